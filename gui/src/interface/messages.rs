//! Errors and notices, which stand above the controls.

use divisi_player::Status;
use egui::{Align2, Color32, FontId, Label, RichText, ScrollArea, Ui};

use crate::theme::{self, banner};

/// `message` is the interface's own, and stays until it is dismissed.
pub fn show(ui: &mut Ui, status: &Status, is_playing: bool, message: &mut Option<String>) {
    if let Some(error) = &status.error {
        banner("error", theme::RED).show(ui, |ui| {
            let report = error.to_string();
            let (heading, source) = report.split_once('\n').unwrap_or((&report, ""));
            // The folder would push the message out of sight.
            let short = error.file().and_then(|file| {
                Some(format!("{}{}", file.file_name()?.display(), heading.strip_prefix(file.to_str()?)?))
            });
            let text = RichText::new(short.as_deref().unwrap_or(heading)).font(theme::TITLE).color(theme::RED);
            ui.add(Label::new(text).selectable(true)).on_hover_text(heading);
            if !source.is_empty() {
                let text = RichText::new(source).font(FontId::monospace(12.0)).color(theme::TEXT);
                ScrollArea::horizontal().show(ui, |ui| ui.add(Label::new(text).extend().selectable(true)));
            }
            if is_playing {
                ui.weak("The last good version is still playing.");
            }
        });
    }
    if !status.notices.is_empty() || message.is_some() {
        banner("notices", theme::YELLOW).show(ui, |ui| {
            for notice in status.notices.iter().take(4).chain(&*message) {
                let mut letters = notice.chars();
                let sentence: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
                ui.colored_label(theme::YELLOW, sentence);
            }
            if message.is_some() && ui.button("Dismiss").clicked() {
                *message = None;
            }
        });
    }
}

/// Stands in for the controls.
pub fn placeholder(ui: &mut Ui, text: &str) {
    ui.centered_and_justified(|ui| ui.label(RichText::new(text).size(15.0).color(theme::FAINT)));
}

/// Stands in for them while there is no program. Returns whether the user wants a new one.
pub fn welcome(ui: &mut Ui, offers_new: bool) -> bool {
    theme::middle(ui, 54.0, |ui| {
        ui.label(RichText::new("Open a Faust program, or drop a .dsp file here.").size(15.0).color(theme::FAINT));
        ui.add_space(8.0);
        offers_new && ui.button("Write a new program").clicked()
    })
}

/// Covers the window while a file is dragged over it.
pub fn invite_drop(ui: &Ui) {
    let painter = ui.ctx().layer_painter(egui::LayerId::new(egui::Order::Foreground, egui::Id::unique("drop")));
    let rect = ui.ctx().content_rect();
    painter.rect(rect, 0, Color32::from_black_alpha(190), (2.0, theme::ACCENT), egui::StrokeKind::Inside);
    painter.text(rect.center(), Align2::CENTER_CENTER, "Drop to open", FontId::proportional(20.0), theme::TEXT);
}
