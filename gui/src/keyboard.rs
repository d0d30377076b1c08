//! A piano keyboard, played with the pointer or with the computer's keys.

use std::collections::BTreeMap;

use egui::{Align2, Color32, Event, Key, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use crate::theme;

/// The keys that play an octave and a half upwards from C, by their places on a US keyboard.
const ROW: [Key; 16] = {
    use Key::*;
    [A, W, S, E, D, F, T, G, Y, H, U, J, K, O, L, P]
};
const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
/// The middle of each note's key, in white keys from the start of its octave.
const MIDDLES: [f32; 12] = [0.5, 0.95, 1.5, 2.05, 2.5, 3.5, 3.93, 4.5, 5.0, 5.5, 6.07, 6.5];
const KEY_WIDTH: f32 = 22.0;
const TYPED_VELOCITY: u8 = 100;

pub struct Keyboard {
    /// The octave of the first of the computer's keys, as MIDI counts: middle C is in 5.
    octave: u8,
    /// The note that each of the computer's keys is holding.
    typed: BTreeMap<Key, u8>,
    /// The notes that are on, with their velocities.
    sounding: BTreeMap<u8, u8>,
}

impl Default for Keyboard {
    fn default() -> Keyboard {
        Keyboard { octave: 5, typed: BTreeMap::new(), sounding: BTreeMap::new() }
    }
}

impl Keyboard {
    /// Fills `ui`, and sends MIDI messages for whatever has changed.
    pub fn show(&mut self, ui: &mut Ui, send: &dyn Fn([u8; 3])) {
        let mut wanted = self.read_keys(ui);
        let rect = ui.available_rect_before_wrap();
        ui.allocate_rect(rect, Sense::hover());
        let keys = self.lay_out(rect);
        let mut held = false;
        for &(note, place) in &keys {
            let response = ui.interact(place, ui.make_persistent_id(note), Sense::CLICK | Sense::DRAG);
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name(note)));
            held |= response.is_pointer_button_down_on() || response.clicked();
        }
        if let Some(pointer) = ui.input(|input| input.pointer.interact_pos()).filter(|_| held)
            && let Some((note, place)) = keys.iter().rfind(|(_, place)| place.contains(pointer))
        {
            wanted.insert(*note, egui::remap(pointer.y, place.y_range(), 30.0..=127.0) as u8);
        }
        self.sound(wanted, send);

        for &(note, place) in &keys {
            let colour = match is_black(note) {
                _ if self.sounding.contains_key(&note) => theme::ACCENT,
                true => theme::BACKGROUND,
                false => Color32::from_rgb(0xdd, 0xe0, 0xe6),
            };
            let corners = egui::CornerRadius { nw: 0, ne: 0, sw: 3, se: 3 };
            ui.painter().rect_filled(place.shrink2(vec2(0.6, 0.0)), corners, colour);
            if note.is_multiple_of(12) {
                let foot = place.center_bottom() - vec2(0.0, 5.0);
                ui.painter().text(foot, Align2::CENTER_BOTTOM, name(note), theme::SMALL, Color32::BLACK);
                if note / 12 == self.octave {
                    ui.painter().hline(place.x_range().shrink(4.0), foot.y + 1.0, (2.0, theme::ACCENT));
                }
            }
        }
    }

    /// Whether the key in this place plays a note or changes the octave.
    pub fn uses(key: Key) -> bool {
        ROW.contains(&key) || matches!(key, Key::Z | Key::X)
    }

    /// Ends every note.
    pub fn let_go(&mut self, send: &dyn Fn([u8; 3])) {
        self.typed.clear();
        self.sound(BTreeMap::new(), send);
    }

    fn sound(&mut self, wanted: BTreeMap<u8, u8>, send: &dyn Fn([u8; 3])) {
        for (&note, &velocity) in wanted.iter().filter(|(note, _)| !self.sounding.contains_key(note)) {
            send([0x90, note, velocity]);
        }
        for &note in self.sounding.keys().filter(|note| !wanted.contains_key(note)) {
            send([0x80, note, 0]);
        }
        self.sounding = wanted;
    }

    /// The notes that the computer's keys hold, or have touched since the last frame.
    fn read_keys(&mut self, ui: &Ui) -> BTreeMap<u8, u8> {
        let writing = ui.ctx().text_edit_focused();
        let mut notes = BTreeMap::new();
        for event in ui.input(|input| input.events.clone()) {
            match event {
                Event::Key { key, physical_key, pressed: false, .. } => {
                    _ = self.typed.remove(&physical_key.unwrap_or(key))
                }
                Event::Key { key, physical_key, repeat: false, modifiers, .. } if !writing && modifiers.is_none() => {
                    let key = physical_key.unwrap_or(key);
                    if let Some(place) = ROW.iter().position(|&one| one == key) {
                        let note = *self.typed.entry(key).or_insert(12 * self.octave + place as u8);
                        notes.insert(note, TYPED_VELOCITY);
                    }
                    self.octave = (self.octave + u8::from(key == Key::X) - u8::from(key == Key::Z)).clamp(1, 9);
                }
                Event::WindowFocused(false) => self.typed.clear(),
                _ => {}
            }
        }
        notes.extend(self.typed.values().map(|&note| (note, TYPED_VELOCITY)));
        notes
    }

    /// As many whole octaves as fit, around the computer's keys. Black keys come last, since they lie on top.
    fn lay_out(&self, rect: Rect) -> Vec<(u8, Rect)> {
        let octaves = ((rect.width() / (7.0 * KEY_WIDTH)).round() as u8).clamp(2, 9);
        let first = self.octave.saturating_sub(octaves / 2).min(10 - octaves);
        let width = rect.width() / f32::from(7 * octaves + 1);
        let key = |index: u8| {
            let middle = rect.left() + width * (f32::from(index / 12 * 7) + MIDDLES[usize::from(index % 12)]);
            let size = vec2(width, rect.height()) * if is_black(index) { 0.62 } else { 1.0 };
            (12 * first + index, Rect::from_min_size(pos2(middle - size.x / 2.0, rect.top()), size))
        };
        let mut keys: Vec<_> = (0..=12 * octaves).map(key).collect();
        keys.sort_by_key(|&(note, _)| is_black(note));
        keys
    }
}

fn is_black(note: u8) -> bool {
    NAMES[usize::from(note % 12)].len() > 1
}

/// Middle C, which is note 60, is C4.
fn name(note: u8) -> String {
    format!("{}{}", NAMES[usize::from(note % 12)], i32::from(note / 12) - 1)
}
