//! Divisi's runtime: runs a compiled Faust program on SIMD lanes and on several cores.

mod chain;
mod dsp;
mod engine;
mod execute;
mod handover;
mod instance;
mod prefetch;
mod schedule;
mod settings;
mod survey;
mod unshared;

pub use divisi_compiler::{Cancel, Description, Error, Options, Precision, Program};
pub use dsp::{Dsp, LoopInfo};
#[doc(hidden)]
pub use engine::{math, transpose};
#[doc(hidden)]
pub use execute::{Link, Rows};
#[doc(hidden)]
pub use handover::Handover;
pub use instance::{Instance, Sample};
#[doc(hidden)]
pub use schedule::{FlushDenormals, JoinToken, Workgroup, set_workgroup};
pub use schedule::{HostThreads, Span};
pub use settings::{Engine, InstructionSet, Scheduler, Settings, Without};
#[doc(hidden)]
pub use survey::Survey;
#[doc(hidden)]
pub use unshared::{Reason, Unshared};
