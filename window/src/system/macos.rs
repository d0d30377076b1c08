//! On macOS baseview itself passes a key that is ignored on to the host.

use baseview::WindowContext;
use egui::Vec2;
use keyboard_types::KeyboardEvent;

/// baseview does not tell.
pub fn screen_size() -> Option<Vec2> {
    None
}

/// There is no need for one.
pub enum HostKeys {}

impl HostKeys {
    pub fn new(_: &WindowContext) -> Option<HostKeys> {
        None
    }

    pub fn follow(&self, _: &KeyboardEvent, _is_ours: bool) {
        match *self {}
    }
}
