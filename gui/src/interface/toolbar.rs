//! The bar at the top: the program's name, the menus, and what is shown.

use egui::{Align, Button, Label, Layout, RichText, Ui};

use super::sizing::ZOOMS;
use super::{Drawer, Interface};
use crate::theme;

impl Interface {
    pub(super) fn toolbar(&mut self, ui: &mut Ui) {
        ui.visuals_mut().widgets.inactive.weak_bg_fill = theme::CARDS[0];
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.menu_button(format!("{:.0}%", 100.0 * self.sizing.zoom()), |ui| self.zoom_menu(ui));
            for (drawer, name) in [(Drawer::Performance, "Performance"), (Drawer::Scope, "Scope")] {
                let is_open = self.drawer == Some(drawer);
                if ui.add(Button::new(name).selected(is_open)).clicked() {
                    self.drawer = (!is_open).then_some(drawer);
                }
            }
            if self.takes_notes() {
                self.hides_keyboard ^= ui.add(Button::new("Keys").selected(!self.hides_keyboard)).clicked();
            }
            ui.add_space(8.0);
            if let Some(loaded) = self.loaded.clone() {
                ui.menu_button("Presets", |ui| self.preset_menu(ui, &loaded));
            }
            if self.host.opens_files() {
                let clears = "Empties the delay lines and restarts the program. Controls keep their values.";
                if self.loaded.is_some() && ui.button("Clear").on_hover_text(clears).clicked() {
                    self.remote.clear_state();
                }
                if ui.add(Button::new("Edit").selected(self.editor.is_shown)).clicked() {
                    self.editor.toggle();
                }
                ui.menu_button("Open", |ui| self.open_menu(ui));
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| self.title(ui));
        });
    }

    fn title(&self, ui: &mut Ui) {
        let name = self.loaded.as_ref().map_or("Divisi", |loaded| &loaded.description().name);
        let response = ui.add(Label::new(RichText::new(name).size(18.0).color(theme::TEXT)).truncate());
        if let Some(path) = self.files.program.as_ref().filter(|path| !self.editor.is_untitled(path)) {
            response.on_hover_text(path.to_string_lossy());
        }
        if let Some(preset) = self.files.preset.as_ref().filter(|_| ui.available_width() > 40.0) {
            ui.add(Label::new(RichText::new(preset).color(theme::ACCENT)).truncate());
        }
    }

    fn zoom_menu(&mut self, ui: &mut Ui) {
        for zoom in ZOOMS {
            if ui.selectable_label(zoom == self.sizing.zoom(), format!("Zoom to {:.0}%", 100.0 * zoom)).clicked() {
                ui.ctx().set_zoom_factor(zoom);
            }
        }
        ui.separator();
        if ui.button("Fit the window").clicked() {
            self.sizing.fit_again();
        }
    }
}
