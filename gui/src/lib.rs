//! The interface of a Faust program, which the plugins and the standalone app share.
//!
//! `panel` draws a program's own controls. An [`Interface`] puts an editor, files, presets, a keyboard, a scope and
//! load figures around them. Neither knows a plugin format, a device or a window system.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod browser;
pub mod dag;
mod editor;
mod host;
mod interface;
mod keyboard;
mod library;
mod panel;
mod performance;
pub mod response;
mod scope;
mod status;
mod theme;

pub use host::Host;
pub use interface::{Dropped, Interface, LEAST_SIZE};
pub use library::Library;

/// `1 loop`, `2 loops`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
