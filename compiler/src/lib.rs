//! Divisi's compiler: Faust source text to a plan of vectorised loops.
//!
//! To run a Faust program, depend on `divisi-runtime`, which is Divisi's supported library API.
//!
//! The items that these pages show are the types that `divisi-runtime` takes and gives, and are as stable as it is.
//! Every other public item is hidden from them and is **internal**: it is public only so that Divisi's own crates can
//! reach it, and may change in any release. Those are:
//!
//! - the modules `external`, `op`, `outline` and `plan`, except for [`LoopInfo`] and [`Without`]
//! - `AudioFile`, `hush_decoders` and `decode_text`
//! - `Description::dropped_options`, `Description::licences` and `Licensed`
//! - `Error::plain`, `Error::paths` and `Location`
//! - `Imports`, `Lexeme` and `Program::text`
//! - `Libraries`, `Options::libraries`, `Options::linker` and `Options::with_libraries`
//! - `Program::plan`, `Program::replicated`, `Program::control_range`, `Program::go_on`, `Program::warnings`,
//!   `Program::carry`, `Program::locate`, `Program::outline`, `Program::absent_paths`, `Program::externals` and
//!   `Program::with_ranges`
#![forbid(unsafe_code)]

mod audio;
mod back;
mod error;
#[doc(hidden)]
pub mod external;
mod front;
mod interval;
mod limits;
#[doc(hidden)]
pub mod op;
mod options;
mod order;
#[doc(hidden)]
pub mod plan;
mod program;

#[doc(hidden)]
pub use audio::{AudioFile, hush_decoders};
pub use error::Error;
#[doc(hidden)]
pub use error::Location;
#[doc(hidden)]
pub use front::description::Licensed;
pub use front::description::{Description, Group, Item, SoundFile, Widget};
#[doc(hidden)]
pub use front::outline;
pub use front::source::Files;
#[doc(hidden)]
pub use front::source::{Imports, decode_text};
#[doc(hidden)]
pub use front::syntax::Lexeme;
pub use front::syntax::{GroupKind, WidgetKind};
#[doc(hidden)]
pub use options::Libraries;
pub use options::{Cancel, Options, Precision};
#[doc(inline)]
pub use plan::{LoopInfo, Without};
pub use program::Program;
