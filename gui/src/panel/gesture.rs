//! What the pointer, the wheel and the keys do to a control. Every gesture that begins here ends here.

use egui::text::{CCursor, CCursorRange};
use egui::{
    Align, Align2, Event, EventFilter, Id, Key, Modifiers, MouseWheelUnit, PointerButton, Rect, Response, Role, Sense,
    TextEdit, Ui, Vec2, WidgetInfo,
};

use super::control::{Control, Face};
use super::{Controls, View};
use crate::theme;

/// How much slower a drag is with Shift.
const FINE: f32 = 0.1;
/// The travel of one notch of the wheel, or of one arrow key.
const NOTCH: f32 = 0.01;
/// The points that a touchpad scrolls for one notch.
const POINTS_A_NOTCH: f32 = 12.0;
/// For so many seconds after the panel has scrolled, the controls that pass under the pointer leave the wheel alone.
const SCROLL_LATCH: f64 = 0.5;
/// A button stays down for at least so many seconds, so that a program with long blocks sees the quickest click.
const SHORTEST_PRESS: f64 = 0.06;

/// What the user is in the middle of.
#[derive(Default)]
pub struct Hand {
    grip: Option<Grip>,
    typing: Option<Typing>,
    /// The last continuous control to have had the keyboard.
    chosen: Option<Id>,
    /// Until when the wheel belongs to the panel.
    scrolling_until: f64,
    /// Until when it belongs to a control, since egui goes on smoothing a notch after it has been used.
    turning_until: f64,
    /// The part of a notch that is left over.
    wheel: f32,
}

struct Grip {
    control: usize,
    /// Finer than the control's steps, so that slow drags add up.
    position: f32,
    /// When a button was pressed.
    pressed: Option<f64>,
    /// Whether it was still held in this frame.
    renewed: bool,
}

struct Typing {
    id: Id,
    text: String,
    since: f64,
    /// Whether the field has yet to be shown.
    fresh: bool,
}

impl Hand {
    pub fn let_go(&mut self, controls: &dyn Controls) {
        self.typing = None;
        self.release(controls);
    }

    /// Whether `focused` is a continuous control that acts on this event.
    pub fn uses(&self, focused: Id, event: &Event) -> bool {
        use Key::*;
        self.chosen == Some(focused)
            && match event {
                Event::Key { key, .. } => matches!(key, PageUp | PageDown | Home | End | Delete | Backspace),
                Event::Text(text) => starts_number(text),
                _ => false,
            }
    }

    fn release(&mut self, controls: &dyn Controls) {
        if let Some(grip) = self.grip.take() {
            if grip.pressed.is_some() {
                controls.set(grip.control, 0.0);
            }
            controls.end(grip.control);
        }
    }

    /// Ends a gesture that no widget has kept up, which covers one that has gone out of sight.
    pub fn finish_frame(&mut self, ui: &Ui, controls: &dyn Controls) {
        let now = ui.input(|input| input.time);
        if let Some(grip) = &mut self.grip
            && !std::mem::take(&mut grip.renewed)
            && grip.pressed.is_none_or(|pressed| now - pressed >= SHORTEST_PRESS)
        {
            self.release(controls);
        }
        if now < self.turning_until {
            ui.input_mut(|input| input.smooth_scroll_delta = Vec2::ZERO);
        } else if ui.input(|input| input.smooth_scroll_delta != Vec2::ZERO) {
            self.scrolling_until = now + SCROLL_LATCH;
        }
    }
}

impl View<'_> {
    /// A whole gesture at once.
    pub(super) fn change(&mut self, control: &Control, value: f64) {
        if value != self.controls.value(control.index) {
            self.hand.release(self.controls);
            self.controls.begin(control.index);
            self.controls.set(control.index, value);
            self.controls.end(control.index);
        }
    }

    /// Begins a gesture, or keeps it up for this frame.
    fn grip(&mut self, control: &Control) -> &mut Grip {
        if self.hand.grip.as_ref().is_some_and(|grip| grip.control != control.index) {
            self.hand.release(self.controls);
        }
        let grip = self.hand.grip.get_or_insert_with(|| {
            self.controls.begin(control.index);
            let position = control.position(self.controls.value(control.index));
            Grip { control: control.index, position, pressed: None, renewed: true }
        });
        grip.renewed = true;
        grip
    }

    /// Keeps a button down for this frame.
    pub(super) fn press(&mut self, ui: &Ui, control: &Control) {
        let grip = self.grip(control);
        if grip.pressed.is_none() {
            grip.pressed = Some(ui.input(|input| input.time));
            self.controls.set(control.index, 1.0);
        }
    }

    /// Handles a continuous control. A drag in `rect` moves it by `pace` for each point, and the wheel works in `body`.
    pub(super) fn operate(&mut self, ui: &Ui, control: &Control, rect: Rect, body: Rect, pace: Vec2) -> Response {
        let response = ui.interact(rect, control.caption.id, Sense::click_and_drag());
        if response.clicked() || response.drag_started() {
            response.request_focus();
        }
        if response.dragged_by(PointerButton::Primary) {
            // A drag is recognised only some way from where it started.
            let whole = response.total_drag_delta().filter(|_| response.drag_started());
            let travel = whole.unwrap_or(response.drag_delta()).dot(pace);
            let grip = self.grip(control);
            grip.position += travel * if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 };
            grip.position = grip.position.clamp(0.0, 1.0);
            let value = control.value(grip.position);
            if travel != 0.0 && value != self.controls.value(control.index) {
                self.controls.set(control.index, value);
            }
        } else if response.double_clicked() {
            self.change(control, control.default);
        } else if ui.rect_contains_pointer(body) {
            self.wheel(ui, control);
        }
        if response.has_focus() {
            self.keys(ui, control);
        }
        reveal(&response);
        let value = self.controls.value(control.index);
        let role = if control.face == Face::Entry { Role::SpinButton } else { Role::Slider };
        response.widget_info(|| WidgetInfo {
            value: Some(value),
            current_text_value: Some(control.text(value)),
            ..WidgetInfo::labeled(role, true, control.name())
        });
        response
    }

    fn wheel(&mut self, ui: &Ui, control: &Control) {
        let notches = |event: &Event| match *event {
            Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } => delta.y / POINTS_A_NOTCH,
            Event::MouseWheel { delta, .. } => delta.y,
            _ => 0.0,
        };
        let (turn, now, fine) =
            ui.input(|input| (input.events.iter().map(notches).sum::<f32>(), input.time, input.modifiers.shift));
        if turn == 0.0 || now < self.hand.scrolling_until {
            return;
        }
        self.hand.turning_until = now + SCROLL_LATCH / 2.0;
        let turn = self.hand.wheel + turn;
        self.hand.wheel = turn.fract();
        self.turn(control, turn.trunc(), fine);
    }

    fn turn(&mut self, control: &Control, notches: f32, fine: bool) {
        let value = self.controls.value(control.index);
        match notches {
            0.0 => {}
            _ if fine || control.face == Face::Entry => self.change(control, control.stepped(value, notches.into())),
            _ => self.change(control, control.nudged(value, notches * NOTCH)),
        }
    }

    fn keys(&mut self, ui: &Ui, control: &Control) {
        self.hand.chosen = Some(control.caption.id);
        let arrows = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(control.caption.id, arrows));
        for event in ui.input(|input| input.events.clone()) {
            match event {
                Event::Key { key, pressed: true, modifiers, .. } => match key {
                    Key::ArrowUp | Key::ArrowRight => self.turn(control, 1.0, modifiers.shift),
                    Key::ArrowDown | Key::ArrowLeft => self.turn(control, -1.0, modifiers.shift),
                    Key::PageUp => self.turn(control, 10.0, modifiers.shift),
                    Key::PageDown => self.turn(control, -10.0, modifiers.shift),
                    Key::Home => self.change(control, control.value(0.0)),
                    Key::End => self.change(control, control.value(1.0)),
                    Key::Delete | Key::Backspace => self.change(control, control.default),
                    Key::Enter => {
                        ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Enter));
                        self.start_typing(ui, control);
                    }
                    _ => {}
                },
                // The field opens within this frame, so it gets the text too.
                Event::Text(text) if starts_number(&text) => self.start_typing(ui, control),
                _ => {}
            }
        }
    }

    fn start_typing(&mut self, ui: &Ui, control: &Control) {
        let text = control.number(self.controls.value(control.index));
        self.hand.typing =
            Some(Typing { id: control.caption.id, text, since: ui.input(|input| input.time), fresh: true });
    }

    /// Shows the value in `rect`, where a click lets the user type another.
    pub(super) fn readout(&mut self, ui: &mut Ui, control: &Control, response: &Response, rect: Rect, align: Align) {
        let clicked_here = response.interact_pointer_pos().is_some_and(|pointer| rect.contains(pointer));
        if response.clicked() && !response.double_clicked() && clicked_here {
            self.start_typing(ui, control);
        }
        let Some(typing) = self.hand.typing.as_mut().filter(|typing| typing.id == control.caption.id) else {
            let text = control.text(self.controls.value(control.index));
            let colour = if response.dragged() || response.has_focus() { control.caption.accent } else { theme::TEXT };
            theme::write(ui.painter(), rect, Align2([align, Align::Center]), &text, theme::BODY, colour);
            return;
        };
        let id = typing.id.with("typing");
        let fresh = std::mem::take(&mut typing.fresh);
        if fresh {
            let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
            let end = CCursor::new(typing.text.chars().count());
            state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), end)));
            TextEdit::store_state(ui.ctx(), id, state);
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        let colour = if control.parse(&typing.text).is_some() { theme::TEXT } else { theme::RED };
        let edit = TextEdit::singleline(&mut typing.text).id(id).char_limit(40).margin(Vec2::splat(1.0));
        let field = ui.place(rect, edit.align(Align2([align, Align::Center])).text_color(colour));
        let field = field.accessible_name(format!("Value of {}", control.name()));
        let (entered, escaped, age) = ui
            .input(|input| (input.key_pressed(Key::Enter), input.key_pressed(Key::Escape), input.time - typing.since));
        // The first half of a double click has opened the field.
        let reset =
            field.double_clicked() && age < ui.ctx().options(|options| options.input_options.max_double_click_delay);
        if fresh && !entered {
            field.request_focus();
        } else if reset || !field.has_focus() {
            let value = if reset { Some(control.default) } else { control.parse(&typing.text).filter(|_| !escaped) };
            self.hand.typing = None;
            if let Some(value) = value {
                self.change(control, value);
            }
            if entered || escaped || reset {
                response.request_focus();
            }
        }
    }
}

fn starts_number(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || "-.,".contains(c))
}

/// Scrolls to a widget that the Tab key has reached.
pub fn reveal(response: &Response) {
    if response.gained_focus() && response.ctx.input(|input| input.key_pressed(Key::Tab)) {
        response.scroll_to_me(None);
    }
}
