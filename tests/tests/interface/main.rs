//! The interface, driven through its accessibility tree, with a real player behind it.

mod around;
mod editing;
mod hosted;
mod keeping;
mod presets;
mod response;
mod rig;
mod widgets;
