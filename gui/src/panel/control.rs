//! A control's face, its size, and its values.

use std::sync::Arc;

use divisi_compiler::WidgetKind;
use divisi_player::{Kind, Knob, Loaded, lookup};
use egui::{Painter, Rect, Ui, Vec2b, vec2};

use super::View;
use super::label::Tag;
use super::tree::{Caption, Content, Node, WIDEST_LABEL};
use crate::theme;

/// The height of a label or a value.
pub const LINE: f32 = 17.0;
/// The height of a button or a field.
pub const FIELD: f32 = 24.0;
/// More items than this make a menu, even if the program asks for radio buttons.
const MOST_RADIOS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub enum Face {
    Button,
    Checkbox,
    Menu,
    Radio { across: bool },
    Knob,
    Slider { across: bool },
    Entry,
}

pub struct Control {
    pub caption: Caption,
    pub tag: Option<Tag>,
    pub index: usize,
    pub face: Face,
    pub default: f64,
    /// A menu's names and values.
    pub items: Vec<(String, f64)>,
    /// The position that a filled track starts from: zero's, in a range that has as much below as above.
    pub origin: f32,
    /// The width of its longest value or item.
    pub value_width: f32,
    step: f64,
    loaded: Arc<Loaded>,
}

impl Control {
    pub fn node(painter: &Painter, caption: Caption, tag: Option<Tag>, loaded: &Arc<Loaded>, index: usize) -> Node {
        let (widget, parameter) = (&loaded.description().controls[index], &loaded.controls().parameters()[index]);
        let knob = loaded.controls().knob(index);
        let (items, origin) = match parameter.kind {
            Kind::Menu(ref items) => (items.clone(), 0.0),
            Kind::Range { min, max, .. } => (Vec::new(), if min == -max { knob.position(0.0) as f32 } else { 0.0 }),
        };
        let style = lookup(&widget.meta, "style").unwrap_or_default();
        let across = widget.kind == WidgetKind::HSlider;
        let face = match widget.kind {
            WidgetKind::Button => Face::Button,
            WidgetKind::Checkbox => Face::Checkbox,
            _ if style.starts_with("radio") && (1..=MOST_RADIOS).contains(&items.len()) => Face::Radio { across },
            _ if !items.is_empty() => Face::Menu,
            _ if style == "knob" => Face::Knob,
            _ if style == "hslider" || style == "vslider" => Face::Slider { across: style == "hslider" },
            WidgetKind::NumEntry => Face::Entry,
            _ if style == "numerical" => Face::Entry,
            _ => Face::Slider { across },
        };
        let (default, step) = (parameter.default, widget.step.abs());
        let loaded = loaded.clone();
        let mut control = Control { caption, tag, index, face, default, items, origin, value_width: 0.0, step, loaded };

        let width = |text: &str| theme::width(painter, text, theme::BODY).min(WIDEST_LABEL);
        let ends = [0.0, 1.0].map(|position| width(&control.text(control.value(position))));
        let value = control.items.iter().map(|(name, _)| width(name)).chain(ends).fold(0.0, f32::max);
        control.value_width = value + 8.0;
        let (label, count) = (control.tag_room() + width(&control.caption.label), control.items.len() as f32);
        let heading = control.heading();
        let (size, grows) = match face {
            Face::Button => (vec2(label.max(40.0) + 24.0, FIELD + 2.0), Vec2b::FALSE),
            Face::Checkbox => (vec2(label + 38.0, FIELD + 2.0), Vec2b::FALSE),
            Face::Menu => (vec2(label.max(value + 44.0), heading + FIELD), Vec2b::FALSE),
            Face::Radio { across: true } => (vec2(label.max((value + 20.0) * count), heading + FIELD), Vec2b::FALSE),
            Face::Radio { across: false } => (vec2(label.max(value + 20.0), heading + FIELD * count), Vec2b::FALSE),
            Face::Entry => (vec2(label.max(value + 52.0), heading + FIELD), Vec2b::FALSE),
            Face::Knob => (vec2(label.max(value).max(54.0) + 8.0, 2.0 * LINE + 52.0), Vec2b::FALSE),
            Face::Slider { across: true } => {
                (vec2((label + value + 20.0).max(140.0), LINE + 18.0), Vec2b::new(true, false))
            }
            Face::Slider { across: false } => (vec2(label.max(value).max(34.0) + 8.0, 160.0), Vec2b::new(false, true)),
        };
        Node { size, grows, content: Content::Control(control) }
    }

    fn knob(&self) -> &Knob {
        self.loaded.controls().knob(self.index)
    }

    /// What assistive software calls it.
    pub fn name(&self) -> &str {
        if self.caption.label.is_empty() { "Control" } else { &self.caption.label }
    }

    /// The height of the label above a field, if it has one.
    pub fn heading(&self) -> f32 {
        if self.caption.label.is_empty() && self.tag.is_none() { 0.0 } else { LINE + 2.0 }
    }

    /// From 0 to 1, as a host sees it.
    pub fn position(&self, value: f64) -> f32 {
        self.knob().position(value) as f32
    }

    pub fn value(&self, position: f32) -> f64 {
        self.knob().value(position.clamp(0.0, 1.0).into())
    }

    /// Without its unit.
    pub fn number(&self, value: f64) -> String {
        self.knob().text(self.knob().position(value))
    }

    /// With its unit.
    pub fn text(&self, value: f64) -> String {
        // Faust's libraries write a per cent sign twice.
        format!("{} {}", self.number(value), self.knob().unit().replace("%%", "%")).trim_end().into()
    }

    /// Takes a unit, a decimal comma, and `k` for thousands.
    pub fn parse(&self, text: &str) -> Option<f64> {
        let text = text.trim().trim_end_matches('%').replace(',', ".").replace('−', "-");
        let thousands = || {
            let (number, unit) = text.split_once(['k', 'K'])?;
            self.knob().parse(&format!("{}e3{unit}", number.trim()))
        };
        self.knob().parse(&text).or_else(thousands).map(|position| self.knob().value(position))
    }

    /// The value that is `travel` of the whole way further on, and at least one step.
    pub fn nudged(&self, value: f64, travel: f32) -> f64 {
        let moved = self.value(self.position(value) + travel);
        if (moved - value).abs() >= self.step / 2.0 { moved } else { self.stepped(value, travel.signum().into()) }
    }

    /// The value that is so many steps further on. A range with no step is given a thousand.
    pub fn stepped(&self, value: f64, steps: f64) -> f64 {
        let position = match self.step {
            0.0 => self.knob().position(value) + steps / 1000.0,
            step => self.knob().position(value + steps * step),
        };
        self.knob().value(position)
    }
}

impl View<'_> {
    pub(super) fn control(&mut self, ui: &mut Ui, control: &Control, rect: Rect) {
        match control.face {
            Face::Button | Face::Checkbox => self.button(ui, control, rect),
            Face::Menu => self.menu(ui, control, rect),
            Face::Radio { across } => self.radio(ui, control, rect, across),
            Face::Knob => self.knob(ui, control, rect),
            Face::Slider { across } => self.slider(ui, control, rect, across),
            Face::Entry => self.entry(ui, control, rect),
        }
    }
}
