//! Divisi's compiler: Faust source text to a plan of vectorised loops.
#![forbid(unsafe_code)]

mod description;
mod diagram;
mod error;
mod limits;
#[doc(hidden)]
pub mod op;
#[doc(hidden)]
pub mod plan;
mod program;
mod signals;
mod source;
mod syntax;
mod tasks;

pub use description::{Description, Group, GroupKind, Item, SoundFile, Widget, WidgetKind};
pub use error::Error;
pub use program::{Cancel, Options, Precision, Program};
pub use source::Files;
