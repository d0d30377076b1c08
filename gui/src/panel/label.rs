//! A control's label, and before it the number of its parameter in a loader.

use egui::{Align2, Color32, Painter, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::control::Control;
use crate::theme;

const HEIGHT: f32 = 13.0;
/// Between the number and the label.
const GAP: f32 = 4.0;

/// The number that a host knows a control by.
pub struct Tag {
    number: String,
    width: f32,
}

impl Tag {
    pub fn new(painter: &Painter, slot: usize) -> Tag {
        let number = (slot + 1).to_string();
        Tag { width: (theme::width(painter, &number, theme::SMALL) + 6.0).max(HEIGHT), number }
    }
}

impl Control {
    /// The width that the number adds to the label.
    pub fn tag_room(&self) -> f32 {
        self.tag.as_ref().map_or(0.0, |tag| tag.width + if self.caption.label.is_empty() { 0.0 } else { GAP })
    }

    /// Draws both within `rect`, and returns whether the label had to be cut short.
    pub fn write_label(&self, ui: &Ui, rect: Rect, align: Align2, colour: Color32) -> bool {
        let (painter, room) = (ui.painter(), self.tag_room());
        let text = theme::line(painter, &self.caption.label, theme::BODY, colour, rect.width().ceil() + 1.0 - room);
        let (both, elided) = (align.align_size_within_rect(text.size() + vec2(room, 0.0), rect), text.elided);
        painter.galley(both.min + vec2(room, 0.0), text, colour);
        if let Some(tag) = &self.tag {
            let place = Align2::LEFT_CENTER.align_size_within_rect(vec2(tag.width, HEIGHT), both);
            painter.rect_filled(place, 3, theme::WELL);
            theme::write(painter, place, Align2::CENTER_CENTER, &tag.number, theme::SMALL, theme::FAINT);
            let name = || format!("Parameter {}", tag.number);
            let response = ui.interact(place, self.caption.id.with("number"), Sense::hover());
            response.widget_info(|| WidgetInfo::labeled(Role::Label, true, name()));
            response.on_hover_ui(|ui| _ = ui.label(format!("{} in the host", name())));
        }
        elided
    }
}
