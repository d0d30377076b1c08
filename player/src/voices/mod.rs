//! Voices: which note each one plays, and running them in banks that share SIMD lanes.

mod banks;
mod keyboard;
mod role;

pub use banks::{BankPlans, Banks, bank};
pub use keyboard::Keyboard;
pub use role::Role;
