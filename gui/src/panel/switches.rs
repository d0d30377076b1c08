//! Draws the controls that have a few values: buttons, checkboxes, menus and radio buttons.

use egui::{Align2, Key, Popup, Rect, Role, ScrollArea, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::View;
use super::control::{Control, Face};
use super::faders::{fill, name};
use super::gesture::reveal;
use crate::theme;

impl View<'_> {
    pub(super) fn button(&mut self, ui: &mut Ui, control: &Control, rect: Rect) {
        let momentary = control.face == Face::Button;
        // Sensing drags keeps a button down however long it is held, and wherever the pointer strays.
        let sense = if momentary { Sense::click_and_drag() } else { Sense::click() };
        let response = ui.interact(rect, control.caption.id, sense);
        if momentary {
            let (key, pointer) = ui.input(|input| {
                (input.key_down(Key::Space) || input.key_down(Key::Enter), input.pointer.primary_down())
            });
            if response.is_pointer_button_down_on() && pointer || response.clicked() || response.has_focus() && key {
                self.press(ui, control);
            }
        } else if response.clicked() {
            self.change(control, if self.controls.value(control.index) == 0.0 { 1.0 } else { 0.0 });
        }
        let (on, accent) = (self.controls.value(control.index) != 0.0, control.caption.accent);
        let role = if momentary { Role::Button } else { Role::CheckBox };
        response.widget_info(|| WidgetInfo::selected(role, true, on, control.name()));
        reveal(&response);

        let painter = ui.painter();
        let elided = if momentary {
            painter.rect_filled(rect, 5, if on { accent } else { fill(&response) });
            let colour = if on { theme::WELL } else { theme::TEXT };
            control.write_label(ui, rect.shrink(4.0), Align2::CENTER_CENTER, colour)
        } else {
            painter.rect_filled(rect, 5, fill(&response).lerp_to_gamma(accent, if on { 0.2 } else { 0.0 }));
            painter.circle_filled(rect.left_center() + vec2(14.0, 0.0), 4.5, if on { accent } else { theme::WELL });
            let text = rect.with_min_x(rect.left() + 26.0).with_max_x(rect.right() - 6.0);
            control.write_label(ui, text, Align2::LEFT_CENTER, theme::TEXT)
        };
        control.caption.explain(response, elided);
    }

    pub(super) fn menu(&mut self, ui: &mut Ui, control: &Control, rect: Rect) {
        let (label, field) = rect.split_top_bottom_at_y(rect.top() + control.heading());
        let response = ui.interact(field, control.caption.id, Sense::click());
        let chosen = self.chosen(control);
        Popup::menu(&response).width(field.width()).show(|ui| {
            ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
                for (index, (item, value)) in control.items.iter().enumerate() {
                    if ui.selectable_label(index == chosen, item).clicked() {
                        self.change(control, *value);
                    }
                }
            });
        });
        let item = &control.items[self.chosen(control)].0;
        response.widget_info(|| WidgetInfo {
            current_text_value: Some(item.clone()),
            ..WidgetInfo::labeled(Role::ComboBox, true, control.name())
        });
        reveal(&response);

        let painter = ui.painter();
        painter.rect_filled(field, 4, fill(&response));
        let text = field.with_min_x(field.left() + 9.0).with_max_x(field.right() - 24.0);
        theme::write(painter, text, Align2::LEFT_CENTER, item, theme::BODY, theme::TEXT);
        let tip = pos2(field.right() - 13.0, field.center().y + 2.5);
        painter
            .line(vec![tip + vec2(-4.0, -4.0), tip, tip + vec2(4.0, -4.0)], Stroke::new(1.5, control.caption.accent));
        name(ui, control, response, label, Align2::LEFT_TOP);
    }

    pub(super) fn radio(&mut self, ui: &mut Ui, control: &Control, rect: Rect, across: bool) {
        let (label, field) = rect.split_top_bottom_at_y(rect.top() + control.heading());
        let whole = ui.interact(rect, control.caption.id, Sense::hover());
        ui.painter().rect_filled(field, 5, theme::WELL);
        let axis = usize::from(!across);
        let length = field.size()[axis] / control.items.len() as f32;
        let mut place = field;
        for (index, (item, value)) in control.items.iter().enumerate() {
            place.min[axis] = field.min[axis] + length * index as f32;
            place.max[axis] = place.min[axis] + length;
            let response = ui.interact(place, control.caption.id.with(index), Sense::click());
            if response.clicked() {
                self.change(control, *value);
            }
            let chosen = self.chosen(control) == index;
            response.widget_info(|| WidgetInfo::selected(Role::RadioButton, true, chosen, item));
            reveal(&response);
            if chosen || response.hovered() || response.has_focus() {
                ui.painter().rect_filled(
                    place.shrink(2.0),
                    4,
                    if chosen { control.caption.accent } else { theme::RAISED },
                );
            }
            let colour = if chosen { egui::Color32::BLACK } else { theme::TEXT };
            theme::write(ui.painter(), place.shrink(4.0), Align2::CENTER_CENTER, item, theme::BODY, colour);
            control.caption.explain(response, false);
        }
        name(ui, control, whole, label, Align2::LEFT_TOP);
    }

    /// The item that is nearest to the value.
    fn chosen(&self, control: &Control) -> usize {
        (control.position(self.controls.value(control.index)) * (control.items.len() - 1) as f32).round() as usize
    }
}
