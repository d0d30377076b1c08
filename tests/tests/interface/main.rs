//! The interface, driven through its accessibility tree, with a real player behind it.

mod around;
mod hosted;
mod presets;
mod response;
mod rig;
mod widgets;
