//! The interface, driven through its accessibility tree, with a real player behind it.

mod around;
mod presets;
mod rig;
mod widgets;
