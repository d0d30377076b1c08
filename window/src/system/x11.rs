//! What baseview leaves undone on X11: passing keys on to the host, reading the layout, and measuring the screen.

use baseview::WindowContext;
use egui::{Vec2, vec2};
use keyboard_types::{Code, Key, KeyState, KeyboardEvent};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, EventMask, KeyButMask, KeyPressEvent, Window};
use x11rb::rust_connection::RustConnection;

use crate::layout::{Meaning, is_modifier};

/// The bit of an event's type which says that a program has sent it, and not a keyboard.
const SENT: u8 = 0x80;

/// baseview knows it, once there is a window.
pub fn system_scale(_parent: Option<&dyn HasWindowHandle>) -> Option<f64> {
    None
}

/// In physical pixels.
pub fn screen_size() -> Option<Vec2> {
    let (x, screen) = RustConnection::connect(None).ok()?;
    x.setup().roots.get(screen).map(|screen| vec2(screen.width_in_pixels.into(), screen.height_in_pixels.into()))
}

/// baseview hides the server's event for a key. So a second connection hears the same keys.
struct Listener {
    x: RustConnection,
    window: Window,
}

impl Listener {
    fn new(window: &WindowContext) -> Option<Listener> {
        let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else { return None };
        let (x, window) = (RustConnection::connect(None).ok()?.0, handle.window as Window);
        let keys = ChangeWindowAttributesAux::new().event_mask(EventMask::KEY_PRESS | EventMask::KEY_RELEASE);
        x.change_window_attributes(window, &keys).ok()?.check().ok()?;
        Some(Listener { x, window })
    }

    /// Our copy of the key that baseview has just had. There is none if a program sent it to the window's maker alone.
    fn next(&self, state: KeyState) -> Option<KeyPressEvent> {
        // The copy comes before the answer to any later question.
        self.x.get_input_focus().ok()?.reply().ok()?;
        std::iter::from_fn(|| self.x.poll_for_event().ok()?).find_map(|event| match (event, state) {
            (Event::KeyPress(event), KeyState::Down) | (Event::KeyRelease(event), KeyState::Up) => Some(event),
            _ => None,
        })
    }

    /// Sends a key to the nearest window around ours that listens for it, as the server would if ours did not.
    fn send(&self, event: KeyPressEvent, kind: EventMask) -> Option<()> {
        let mut child = self.window;
        loop {
            let parent = Some(self.x.query_tree(child).ok()?.reply().ok()?.parent).filter(|&one| one != event.root)?;
            if self.x.get_window_attributes(parent).ok()?.reply().ok()?.all_event_masks.contains(kind) {
                let event = KeyPressEvent { event: parent, child, ..event };
                return self.x.send_event(false, parent, kind, event).ok()?.check().ok();
            }
            child = parent;
        }
    }
}

/// baseview drops a key that is ignored.
pub struct HostKeys(Listener);

impl HostKeys {
    pub fn new(window: &WindowContext) -> Option<HostKeys> {
        Listener::new(window).map(HostKeys)
    }

    /// Must be called for every key that baseview reports. The host gets it unless it `is_ours`.
    pub fn follow(&self, key: &KeyboardEvent, is_ours: bool) {
        // A host reads modifiers from the other keys' events. If it got them it could hand one back late, or only its
        // press, and baseview would then take Shift to be held for good.
        let is_for_host = !is_ours && !is_modifier(key.code);
        // What a host has sent here does not go back, or the two would pass it to and fro for ever.
        if let Some(event) = self.0.next(key.state).filter(|event| is_for_host && event.response_type & SENT == 0) {
            self.0.send(event, if key.state == KeyState::Down { EventMask::KEY_PRESS } else { EventMask::KEY_RELEASE });
        }
    }
}

/// baseview knows no dead keys. It takes the layout to be American with Ctrl, and for the key beside the left Shift.
pub struct Layout(Listener);

impl Layout {
    pub fn new(window: &WindowContext) -> Option<Layout> {
        Listener::new(window).map(Layout)
    }

    /// Must be called for every key that baseview reports.
    pub fn meaning(&self, key: &KeyboardEvent) -> Option<Meaning> {
        let event = self.0.next(key.state)?;
        let Key::Character(text) = &key.key else { return None };
        if !(text.is_empty() || key.modifiers.ctrl() || key.code == Code::IntlBackslash) {
            return None;
        }
        let symbols = self.0.x.get_keyboard_mapping(event.detail, 1).ok()?.reply().ok()?.keysyms;
        // The first layout's symbols for AltGr come after two of the second layout's.
        let level = usize::from(key.modifiers.shift()) + 4 * usize::from(event.state.contains(KeyButMask::MOD5));
        let dead = |letter| Some(Meaning { letter, is_dead: true });
        match *symbols.get(level)? {
            symbol @ (0x20..0x7f | 0xa0..=0xff) => Some(Meaning { letter: char::from(symbol as u8), is_dead: false }),
            0xfe50 => dead('`'),
            0xfe51 => dead('\''),
            0xfe52 => dead('^'),
            0xfe53 => dead('~'),
            0xfe57 => dead('"'),
            _ => None,
        }
    }
}
