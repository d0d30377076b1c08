//! Which keys the interface has a use for. In a plugin the others are the host's.

use egui::Key::*;
use egui::{Context, Event, Key};

use super::Interface;
use crate::keyboard::Keyboard;

const ARROWS: [Key; 4] = [ArrowLeft, ArrowRight, ArrowUp, ArrowDown];
/// With Ctrl, or Command.
const ZOOMING: [Key; 4] = [Plus, Equals, Minus, Num0];
/// What a text field takes beside text and the arrows, with or without modifiers.
const EDITING: [Key; 4] = [Home, End, Backspace, Delete];
/// What it takes with Ctrl, or Command.
const EDITING_SHORTCUTS: [Key; 6] = [A, C, V, X, Y, Z];

impl Interface {
    /// Whether a key's press, or its text, would do something now. Space counts only as text: it is a host's transport.
    pub fn uses(&self, context: &Context, event: &Event) -> bool {
        if self.editor.uses(context, event) {
            return true;
        }
        let is_writing = context.text_edit_focused() || self.files.shows_dialog();
        // X11 can send keys to the window under the pointer, though it has no focus and its controls ignore them.
        let focused = context.memory(|memory| memory.focused()).filter(|_| context.input(|input| input.focused));
        let control_uses = || focused.is_some_and(|focused| self.panel.uses(focused, event));
        let &Event::Key { key, physical_key, modifiers, .. } = event else { return is_writing || control_uses() };
        if is_writing && (ARROWS.contains(&key) || EDITING.contains(&key)) {
            return true;
        }
        if modifiers.command && !modifiers.alt {
            return ZOOMING.contains(&key) || is_writing && EDITING_SHORTCUTS.contains(&key);
        }
        let plays = self.shows_keyboard() && modifiers.is_none() && Keyboard::uses(physical_key.unwrap_or(key));
        match key {
            _ if modifiers.alt || modifiers.ctrl => false,
            Tab => true,
            Escape => is_writing || focused.is_some() || egui::Popup::is_any_open(context),
            Enter => is_writing || focused.is_some(),
            _ => focused.is_some() && ARROWS.contains(&key) || control_uses() || plays,
        }
    }
}
