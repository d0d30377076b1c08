//! Draws the continuous controls: knobs, sliders and number entries.

use std::f32::consts::PI;

use egui::{
    Align, Align2, Color32, Painter, Pos2, Rect, Response, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2,
};

use super::View;
use super::control::{Control, LINE};
use crate::theme;

/// A knob crosses its range in a drag of 200 points, upwards or to the right.
const KNOB_PACE: Vec2 = vec2(1.0 / 200.0, -1.0 / 200.0);
const KNOB_RADIUS: f32 = 22.0;
/// Half the length of a slider's cap.
const CAP: f32 = 6.0;

/// A label on top, a value at the bottom, and what is between them.
pub fn stack(rect: Rect) -> [Rect; 3] {
    let (label, rest) = rect.split_top_bottom_at_y(rect.top() + LINE);
    let (body, value) = rest.split_top_bottom_at_y(rect.bottom() - LINE);
    [label, body, value]
}

/// A label on the left and a value on the right, and what is below them.
pub fn shelf(rect: Rect, value_width: f32) -> [Rect; 3] {
    let (line, body) = rect.split_top_bottom_at_y(rect.top() + LINE);
    let (label, value) = line.split_left_right_at_x(rect.right() - value_width);
    [label, body, value]
}

impl View<'_> {
    pub(super) fn knob(&mut self, ui: &mut Ui, control: &Control, rect: Rect) {
        let [label, body, value] = stack(rect);
        let centre = body.center() + vec2(0.0, 2.0);
        let body = Rect::from_center_size(centre, Vec2::splat(2.0 * KNOB_RADIUS));
        let response = self.operate(ui, control, rect, body, KNOB_PACE);
        let position = control.position(self.controls.value(control.index));
        let painter = ui.painter();
        arc(painter, centre, 0.0, 1.0, theme::WELL);
        arc(painter, centre, control.origin, position, control.caption.accent);
        painter.circle_filled(centre + vec2(0.0, 1.5), 16.5, Color32::from_black_alpha(90));
        painter.circle(centre, 15.5, fill(&response), (1.0, theme::HOVERED));
        painter.line_segment([6.0, 14.5].map(|radius| centre + radius * direction(position)), (2.2, theme::TEXT));
        self.readout(ui, control, &response, value, Align::Center);
        name(ui, control, response, label, Align2::CENTER_CENTER);
    }

    pub(super) fn slider(&mut self, ui: &mut Ui, control: &Control, rect: Rect, across: bool) {
        let [label, body, value] = if across { shelf(rect, control.value_width) } else { stack(rect) };
        let (start, end) = match across {
            true => (body.left_center() + vec2(CAP, 0.0), body.right_center() - vec2(CAP, 0.0)),
            false => (body.center_bottom() - vec2(0.0, CAP + 3.0), body.center_top() + vec2(0.0, CAP + 3.0)),
        };
        let response = self.operate(ui, control, rect, body, (end - start) / (end - start).length_sq());
        let at = |position: f32| start.lerp(end, position);
        let cap = at(control.position(self.controls.value(control.index)));
        let painter = ui.painter();
        painter.rect_filled(Rect::from_two_pos(start, end).expand(2.5), 3, theme::WELL);
        painter.rect_filled(Rect::from_two_pos(at(control.origin), cap).expand(1.5), 2, control.caption.accent);
        if across {
            let fill = if response.hovered() || response.dragged() { Color32::WHITE } else { theme::LABEL };
            painter.circle(cap, CAP, fill, (1.5, theme::WELL));
        } else {
            for tick in (0..=4).map(|tick| at(tick as f32 / 4.0)) {
                for side in [-10.0, 10.0] {
                    painter.hline(tick.x + side - 2.5..=tick.x + side + 2.5, tick.y, (1.0, theme::HOVERED));
                }
            }
            let cap = Rect::from_center_size(cap, vec2(26.0, 2.0 * CAP + 2.0));
            painter.rect_filled(cap.translate(vec2(0.0, 2.0)), 3, Color32::from_black_alpha(90));
            painter.rect(cap, 3, fill(&response), (1.0, theme::HOVERED), egui::StrokeKind::Inside);
            painter.hline(cap.x_range().shrink(4.0), cap.center().y, (2.0, theme::TEXT));
        }
        self.readout(ui, control, &response, value, if across { Align::Max } else { Align::Center });
        name(ui, control, response, label, if across { Align2::LEFT_CENTER } else { Align2::CENTER_CENTER });
    }

    pub(super) fn entry(&mut self, ui: &mut Ui, control: &Control, rect: Rect) {
        let (label, field) = rect.split_top_bottom_at_y(rect.top() + control.heading());
        let response = self.operate(ui, control, rect, field, KNOB_PACE);
        ui.painter().rect_filled(field, 4, theme::WELL);
        let ends = [(-1.0, "Decrease", field.left() + 11.0), (1.0, "Increase", field.right() - 11.0)];
        for (steps, verb, x) in ends {
            let place = Rect::from_center_size(pos2(x, field.center().y), vec2(22.0, field.height()));
            let button = ui.interact(place, control.caption.id.with(verb), Sense::CLICK);
            button.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{verb} {}", control.name())));
            if button.clicked() {
                self.change(control, control.stepped(self.controls.value(control.index), steps));
            }
            let stroke = Stroke::new(1.5, if button.hovered() { theme::TEXT } else { control.caption.accent });
            let arms = if steps > 0.0 { &[Vec2::X, Vec2::Y][..] } else { &[Vec2::X] };
            for &arm in arms {
                ui.painter().line_segment([place.center() - 4.0 * arm, place.center() + 4.0 * arm], stroke);
            }
        }
        self.readout(ui, control, &response, field.shrink2(vec2(22.0, 2.0)), Align::Center);
        name(ui, control, response, label, Align2::LEFT_TOP);
    }
}

/// Draws the label, and gives the control its tooltip.
pub fn name(ui: &Ui, control: &Control, response: Response, rect: Rect, align: Align2) {
    let colour = if response.hovered() { theme::TEXT } else { theme::LABEL };
    let elided = control.write_label(ui, rect, align, colour);
    control.caption.explain(response, elided);
}

pub fn fill(response: &Response) -> Color32 {
    if response.hovered() || response.dragged() || response.has_focus() { theme::HOVERED } else { theme::RAISED }
}

/// A knob turns through three quarters of a circle.
fn direction(position: f32) -> Vec2 {
    Vec2::angled(PI * (0.75 + 1.5 * position))
}

fn arc(painter: &Painter, centre: Pos2, from: f32, to: f32, colour: Color32) {
    let segments = ((to - from).abs() * 32.0).ceil().max(1.0);
    let point = |index: usize| centre + KNOB_RADIUS * direction(from + (to - from) * index as f32 / segments);
    if (to - from).abs() > 0.002 {
        painter.line((0..=segments as usize).map(point).collect(), Stroke::new(3.5, colour));
    }
    for end in [0, segments as usize] {
        painter.circle_filled(point(end), 1.75, colour);
    }
}
