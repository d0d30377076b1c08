//! What the pool asks of the operating system. Every request may be refused, which only costs speed.

mod bell;
mod memory;
mod priority;
mod processors;

pub use bell::*;
pub use memory::*;
pub use priority::*;
pub use processors::*;
