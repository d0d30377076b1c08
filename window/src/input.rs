//! From a window's events to egui's input.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use baseview::{DropData, DropEffect, EventStatus, MouseButton, MouseEvent, ScrollDelta, WindowEvent, WindowSize};
use copypasta::{ClipboardContext, ClipboardProvider};
use divisi_gui::Dropped;
use egui::{
    Context, Event, HoveredFile, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, RawInput, Rect, ViewportId, pos2,
    vec2,
};
use keyboard_types::{Code, KeyState, KeyboardEvent};

pub struct Input {
    raw: RawInput,
    start: Instant,
    pointer: Pos2,
    modifiers: Modifiers,
    /// The keys whose presses the interface has had, and whose releases it is owed.
    held: HashSet<Code>,
    /// Opened on first use, since on X11 it starts a thread.
    clipboard: Option<ClipboardContext>,
}

impl Input {
    pub fn new(max_texture_side: usize) -> Input {
        let raw = RawInput { max_texture_side: Some(max_texture_side), ..RawInput::default() };
        let (start, held) = (Instant::now(), HashSet::new());
        Input { raw, start, pointer: Pos2::ZERO, modifiers: Modifiers::NONE, held, clipboard: None }
    }

    /// All that has happened since the last frame.
    pub fn take(&mut self, size: WindowSize, zoom: f32) -> RawInput {
        let mut raw = self.raw.take();
        self.raw.max_texture_side = raw.max_texture_side;
        raw.time = Some(self.start.elapsed().as_secs_f64());
        let points = vec2(size.logical.width as f32, size.logical.height as f32) / zoom;
        raw.screen_rect = Some(Rect::from_min_size(Pos2::ZERO, points));
        raw.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(size.scale_factor as f32);
        raw
    }

    /// Whether something has happened since the last frame that can move the keyboard's focus.
    pub fn may_move_focus(&self) -> bool {
        let moves = |event: &Event| {
            matches!(
                event,
                Event::WindowFocused(_) | Event::PointerButton { .. } | Event::Key { pressed: true, repeat: false, .. }
            )
        };
        self.raw.events.iter().any(moves)
    }

    pub fn copy(&mut self, text: String) {
        let _ = self.clipboard().map(|clipboard| clipboard.set_contents(text));
    }

    pub fn paste(&mut self) {
        let text = self.clipboard().and_then(|clipboard| clipboard.get_contents().ok());
        self.raw.events.extend(text.map(Event::Paste));
    }

    fn clipboard(&mut self) -> Option<&mut ClipboardContext> {
        self.clipboard = self.clipboard.take().or_else(|| ClipboardContext::new().ok());
        self.clipboard.as_mut()
    }

    /// Takes any event but a key's.
    pub fn add(&mut self, event: baseview::Event, context: &Context, scale: f64) -> EventStatus {
        match event {
            baseview::Event::Mouse(event) => return self.mouse(event, scale as f32 * context.zoom_factor()),
            baseview::Event::Window(event @ (WindowEvent::Focused | WindowEvent::Unfocused)) => {
                self.raw.focused = matches!(event, WindowEvent::Focused);
                self.raw.events.push(Event::WindowFocused(self.raw.focused));
            }
            _ => {}
        }
        EventStatus::Captured
    }

    fn modifiers(&mut self, held: keyboard_types::Modifiers) -> Modifiers {
        let mac_cmd = cfg!(target_os = "macos") && held.meta();
        let command = if cfg!(target_os = "macos") { mac_cmd } else { held.ctrl() };
        let modifiers = Modifiers { alt: held.alt(), ctrl: held.ctrl(), shift: held.shift(), mac_cmd, command };
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.raw.events.push(Event::ModifiersChanged(modifiers));
        }
        modifiers
    }

    fn mouse(&mut self, event: MouseEvent, pixels_per_point: f32) -> EventStatus {
        let pressed = matches!(event, MouseEvent::ButtonPressed { .. });
        let event = match event {
            MouseEvent::CursorMoved { position, modifiers } => {
                self.modifiers(modifiers);
                self.pointer = pos2(position.x as f32, position.y as f32) / pixels_per_point;
                Event::PointerMoved(self.pointer)
            }
            MouseEvent::ButtonPressed { button, modifiers } | MouseEvent::ButtonReleased { button, modifiers } => {
                let button = match button {
                    MouseButton::Left => PointerButton::Primary,
                    MouseButton::Right => PointerButton::Secondary,
                    _ => return EventStatus::Ignored,
                };
                Event::PointerButton { pos: self.pointer, button, pressed, modifiers: self.modifiers(modifiers) }
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let (phase, source) = (egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
                Event::MouseWheel { unit, delta, phase, source, modifiers: self.modifiers(modifiers) }
            }
            MouseEvent::CursorLeft => Event::PointerGone,
            MouseEvent::DragEntered { data: DropData::Files(paths), .. }
            | MouseEvent::DragMoved { data: DropData::Files(paths), .. } => {
                let hovered = |path| HoveredFile { path: Some(path), mime: String::new() };
                self.raw.hovered_files = paths.into_iter().map(hovered).collect();
                return EventStatus::AcceptDrop(DropEffect::Copy);
            }
            MouseEvent::DragDropped { data: DropData::Files(paths), .. } => {
                self.raw.hovered_files.clear();
                self.raw.dropped_files.extend(paths.into_iter().map(|path| Arc::new(Dropped(path)) as _));
                return EventStatus::AcceptDrop(DropEffect::Copy);
            }
            MouseEvent::DragLeft => {
                self.raw.hovered_files.clear();
                return EventStatus::Captured;
            }
            _ => return EventStatus::Ignored,
        };
        self.raw.events.push(event);
        EventStatus::Captured
    }

    /// Takes a key if the interface `uses` it, and returns whether it did. A release goes where its press went.
    pub fn key(&mut self, event: &KeyboardEvent, uses: impl Fn(&Event) -> bool) -> bool {
        let (modifiers, pressed) = (self.modifiers(event.modifiers), event.state == KeyState::Down);
        // Both libraries name keys as the web does.
        let (meaning, place) = (event.key.to_string(), event.code.to_string());
        let physical_key = Key::from_name(place.strip_prefix("Key").unwrap_or(&place));
        let key = Key::from_name(&meaning).or(physical_key);
        let stroke = |key, repeat| Event::Key { key, physical_key, pressed, repeat, modifiers };
        // Windows reports AltGr as Ctrl and Alt.
        let shortcut = (modifiers.command || modifiers.ctrl) && !modifiers.alt;
        let text = match &event.key {
            keyboard_types::Key::Character(text) if pressed && !shortcut => Some(Event::Text(text.clone())),
            _ => None,
        };
        let was_held = self.held.remove(&event.code);
        let is_used = || key.is_some_and(|key| uses(&stroke(key, false))) || text.as_ref().is_some_and(&uses);
        if pressed && (was_held && event.repeat || is_used()) {
            self.held.insert(event.code);
        } else if pressed || !was_held {
            return false;
        }
        if let Some(key) = key {
            // X11 repeats a key by releasing it and pressing it again, which would restart a note.
            let released =
                |last: &mut Event| matches!(*last, Event::Key { key: one, pressed: false, .. } if one == key);
            let repeat = pressed && self.raw.events.pop_if(released).is_some() || event.repeat;
            self.raw.events.push(stroke(key, repeat));
        }
        match key.filter(|_| pressed && shortcut) {
            Some(Key::X) => self.raw.events.push(Event::Cut),
            Some(Key::C) => self.raw.events.push(Event::Copy),
            Some(Key::V) => self.paste(),
            _ => self.raw.events.extend(text),
        }
        true
    }
}
