//! What baseview leaves undone on macOS: the dead tilde, measuring the screen, and ending the event loop.

use baseview::WindowContext;
use egui::{Vec2, vec2};
use keyboard_types::{Key, KeyboardEvent};
use objc2::MainThreadMarker;
use objc2_app_kit::{NSApplication, NSEvent, NSEventModifierFlags, NSEventType, NSScreen};
use raw_window_handle::HasWindowHandle;

use crate::layout::Meaning;

/// baseview knows it, once there is a window.
pub fn system_scale(_parent: Option<&dyn HasWindowHandle>) -> Option<f64> {
    None
}

/// In physical pixels.
pub fn screen_size() -> Option<Vec2> {
    let screen = NSScreen::mainScreen(MainThreadMarker::new()?)?;
    let points = screen.frame().size;
    Some(vec2(points.width as f32, points.height as f32) * screen.backingScaleFactor() as f32)
}

/// AppKit sees that it was told to stop only after its next event. So a window that a timer closes must post one.
pub fn wake_event_loop() {
    let event = NSEvent::otherEventWithType_location_modifierFlags_timestamp_windowNumber_context_subtype_data1_data2(
        NSEventType::ApplicationDefined,
        Default::default(),
        NSEventModifierFlags::empty(),
        0.0,
        0,
        None,
        0,
        0,
        0,
    );
    if let Some((main_thread, event)) = MainThreadMarker::new().zip(event) {
        NSApplication::sharedApplication(main_thread).postEvent_atStart(&event, true);
    }
}

/// A dead key has no text, so baseview gives the key's own letter. Option and N is the tilde on most layouts.
pub struct Layout;

impl Layout {
    pub fn new(_: &WindowContext) -> Option<Layout> {
        Some(Layout)
    }

    pub fn meaning(&self, event: &KeyboardEvent) -> Option<Meaning> {
        let is_tilde = event.modifiers.alt() && matches!(&event.key, Key::Character(text) if text == "n");
        is_tilde.then_some(Meaning { letter: '~', is_dead: true })
    }
}

/// There is no need for one: baseview itself passes a key that is ignored on to the host.
pub enum HostKeys {}

impl HostKeys {
    pub fn new(_: &WindowContext) -> Option<HostKeys> {
        None
    }

    pub fn follow(&self, _: &KeyboardEvent, _is_ours: bool) {
        match *self {}
    }
}
