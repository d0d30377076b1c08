//! Draws bargraphs, with a scale if they are in decibels, and LEDs.

use divisi_compiler::{Widget, WidgetKind};
use divisi_player::lookup;
use egui::{Align2, Color32, Painter, Rect, Role, Sense, Ui, Vec2b, WidgetInfo, pos2, vec2};

use super::control::{FIELD, LINE};
use super::faders::{shelf, stack};
use super::tree::{Caption, Content, Node, WIDEST_LABEL, tidy};
use crate::theme;

const THICKNESS: f32 = 9.0;
/// The colours of a level, each with the decibels at which the next takes over.
const ZONES: [(Color32, f64); 3] = [(theme::GREEN, -6.0), (theme::YELLOW, 0.0), (theme::RED, f64::INFINITY)];

#[derive(Clone, Copy, PartialEq)]
enum Face {
    Bar { across: bool },
    Led,
    Number,
}

pub struct Meter {
    pub caption: Caption,
    pub index: usize,
    face: Face,
    bar: Bar,
    unit: String,
    value_width: f32,
}

/// A range of values, drawn as a bar.
pub struct Bar {
    pub min: f64,
    pub max: f64,
    /// `None` for a level in decibels, which has colours of its own.
    pub colour: Option<Color32>,
}

/// An amplitude in decibels, from -200 up.
pub fn decibels(amplitude: f32) -> f32 {
    20.0 * amplitude.max(1e-10).log10()
}

impl Bar {
    /// From 0 to 1, whatever the value and the range.
    fn fraction(&self, value: f64) -> f32 {
        let fraction = ((value - self.min) / (self.max - self.min)) as f32;
        if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) }
    }

    /// Fills `rect` from the left, or from the bottom if it is tall.
    pub fn paint(&self, painter: &Painter, rect: Rect, value: f64) {
        painter.rect_filled(rect, 2, theme::WELL);
        let (inside, top) = (rect.shrink(1.0), self.fraction(value));
        let mut from = 0.0;
        for (colour, limit) in ZONES {
            let to = self.fraction(limit).min(top);
            let part = match rect.width() > rect.height() {
                true => [vec2(from, 0.0), vec2(to, 1.0)],
                false => [vec2(0.0, 1.0 - to), vec2(1.0, 1.0 - from)],
            };
            if to > from {
                let part = Rect::from_min_max(inside.lerp_inside(part[0]), inside.lerp_inside(part[1]));
                painter.rect_filled(part, 0, self.colour.unwrap_or(colour));
                from = to;
            }
        }
    }

    /// Marks round numbers below `rect`, or to its right if it is tall.
    fn scale(&self, painter: &Painter, rect: Rect) {
        let across = rect.width() > rect.height();
        let most = f64::from(if across { rect.width() / 30.0 } else { rect.height() / 16.0 });
        let (least, span) = (self.min.min(self.max), (self.max - self.min).abs());
        let steps = [1.0, 3.0, 6.0, 10.0, 20.0, 30.0, 60.0, 100.0];
        let Some(step) = steps.into_iter().find(|step| span / step <= most) else { return };
        let marks = (0..=(span / step) as usize).map(|index| ((least / step).ceil() + index as f64) * step);
        for mark in marks.filter(|&mark| mark <= least + span) {
            let fraction = self.fraction(mark);
            let (at, align) = match across {
                true => {
                    let x = rect.x_range().shrink(8.0).clamp(rect.left() + fraction * rect.width());
                    (pos2(x, rect.bottom() + 1.0), Align2::CENTER_TOP)
                }
                false => (pos2(rect.right() + 22.0, rect.bottom() - fraction * rect.height()), Align2::RIGHT_CENTER),
            };
            painter.text(at, align, mark + 0.0, theme::SMALL, theme::FAINT);
        }
    }
}

impl Meter {
    pub fn node(painter: &Painter, caption: Caption, widget: &Widget, index: usize) -> Node {
        let face = match lookup(&widget.meta, "style") {
            Some("led") => Face::Led,
            Some("numerical") => Face::Number,
            _ => Face::Bar { across: widget.kind == WidgetKind::HBargraph },
        };
        let unit = lookup(&widget.meta, "unit").map(tidy).unwrap_or_default();
        let colour = (!unit.to_lowercase().starts_with("db")).then_some(caption.accent);
        let bar = Bar { min: widget.min, max: widget.max, colour };
        let mut meter = Meter { caption, index, face, bar, unit, value_width: 0.0 };

        let width = |text: &str| theme::width(painter, text, theme::BODY).min(WIDEST_LABEL);
        let value = width(&meter.text(widget.min)).max(width(&meter.text(widget.max))) + 4.0;
        meter.value_width = value;
        let label = width(&meter.caption.label);
        let (size, grows) = match face {
            Face::Led => (vec2(label + 24.0, LINE + 2.0), Vec2b::FALSE),
            Face::Number => (vec2(label.max(value + 20.0), LINE + 2.0 + FIELD), Vec2b::FALSE),
            Face::Bar { across: true } => {
                let height = LINE + if colour.is_none() { 26.0 } else { 18.0 };
                (vec2((label + value + 16.0).max(140.0), height), Vec2b::new(true, false))
            }
            Face::Bar { across: false } => (vec2(label.max(value).max(34.0), 160.0), Vec2b::new(false, true)),
        };
        Node { size, grows, content: Content::Meter(meter) }
    }

    fn text(&self, value: f64) -> String {
        let Bar { min, max, colour } = self.bar;
        let decimals = if colour.is_none() { 1.0 } else { (3.0 - (max - min).abs().log10().floor()).clamp(0.0, 6.0) };
        // A level far below its scale is silence, and its digits are noise.
        let value = if colour.is_none() && value < min.min(max) { min.min(max) } else { value };
        // Adding zero turns -0 into 0.
        let value = (value * 10_f64.powf(decimals)).round() / 10_f64.powf(decimals) + 0.0;
        format!("{value:.*} {}", decimals as usize, self.unit).trim_end().into()
    }

    pub fn show(&self, ui: &Ui, rect: Rect, value: f64) {
        let painter = ui.painter();
        let write = |rect, align, text: &str, colour| theme::write(painter, rect, align, text, theme::BODY, colour);
        let (label, align) = match self.face {
            Face::Led => {
                let zone = ZONES.into_iter().find(|&(_, limit)| value < limit).map_or(theme::RED, |(colour, _)| colour);
                let (colour, glow) = (self.bar.colour.unwrap_or(zone), self.bar.fraction(value));
                let centre = rect.left_center() + vec2(8.0, 0.0);
                painter.circle_filled(centre, 9.0, colour.gamma_multiply(0.25 * glow));
                painter.circle(centre, 5.5, theme::WELL.lerp_to_gamma(colour, 0.1 + 0.9 * glow), (1.0, theme::WELL));
                (rect.with_min_x(rect.left() + 22.0), Align2::LEFT_CENTER)
            }
            Face::Number => {
                let (label, field) = rect.split_top_bottom_at_y(rect.bottom() - FIELD);
                painter.rect_filled(field, 4, theme::WELL);
                write(field, Align2::CENTER_CENTER, &self.text(value), self.caption.accent);
                (label, Align2::LEFT_TOP)
            }
            Face::Bar { across } => {
                let [label, body, number] = if across { shelf(rect, self.value_width) } else { stack(rect) };
                let scaled = self.bar.colour.is_none();
                let bar = if across {
                    Rect::from_min_size(body.min + vec2(0.0, 4.0), vec2(body.width(), THICKNESS))
                } else {
                    let centre = body.center() - vec2(if scaled { 11.0 } else { 0.0 }, 0.0);
                    Rect::from_center_size(centre, vec2(THICKNESS, body.height() - 13.0))
                };
                self.bar.paint(painter, bar, value);
                if scaled {
                    self.bar.scale(painter, bar);
                }
                write(
                    number,
                    if across { Align2::RIGHT_CENTER } else { Align2::CENTER_CENTER },
                    &self.text(value),
                    theme::FAINT,
                );
                (label, if across { Align2::LEFT_CENTER } else { Align2::CENTER_CENTER })
            }
        };
        let elided = write(label, align, &self.caption.label, theme::LABEL);
        let response = ui.interact(rect, self.caption.id, Sense::hover());
        response.widget_info(|| WidgetInfo {
            value: Some(value),
            ..WidgetInfo::labeled(Role::Meter, true, &self.caption.label)
        });
        self.caption.explain(response, elided);
    }
}
