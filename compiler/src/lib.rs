//! Divisi's compiler: Faust source text to a plan of vectorised loops.
#![forbid(unsafe_code)]

mod cost;
mod description;
mod diagram;
mod error;
mod limits;
mod loops;
mod normal;
#[doc(hidden)]
pub mod op;
mod order;
#[doc(hidden)]
pub mod plan;
mod program;
mod recurrences;
mod signals;
mod source;
mod syntax;
mod tasks;
mod types;

pub use description::{Description, Group, GroupKind, Item, SoundFile, Widget, WidgetKind};
pub use error::Error;
pub use program::{Cancel, Options, Precision, Program};
pub use source::Files;
#[doc(hidden)]
pub use source::{AudioFile, decode_text};
