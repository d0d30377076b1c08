//! The editor's pane: its bars around the text.

use std::ops::Range;
use std::path::Path;

use divisi_player::Status;
use egui::{
    Align, Button, CentralPanel, Color32, Frame, Label, Layout, Margin, Panel, Response, RichText, Sense, Ui,
    ViewportCommand,
};

use super::commands::Command;
use super::view::Marks;
use super::{Editor, View};
use crate::{Host, theme};

const CONTROL: &str = if cfg!(target_os = "macos") { "Cmd" } else { "Ctrl" };

fn bar<T>(ui: &mut Ui, panel: Panel, height: f32, contents: impl FnOnce(&mut Ui) -> T) -> T {
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(Margin::symmetric(10, 0));
    panel.resizable(false).exact_size(height).frame(frame).show(ui, |ui| ui.horizontal_centered(contents).inner).inner
}

/// Puts a question above the text, and returns the index of the answer that has been clicked.
fn ask(ui: &mut Ui, id: &'static str, colour: Color32, question: &str, answers: &[&str]) -> Option<usize> {
    let contents = |ui: &mut Ui| {
        ui.colored_label(colour, question);
        let buttons = |ui: &mut Ui| (0..answers.len()).filter(|&index| ui.button(answers[index]).clicked()).last();
        ui.horizontal_wrapped(buttons).inner
    };
    theme::banner(id, colour).show(ui, contents).inner
}

impl Editor {
    pub fn is_untitled(&self, path: &Path) -> bool {
        path == self.untitled
    }

    /// The file that is being edited, if it is one.
    pub fn file(&self) -> Option<&Path> {
        self.path().filter(|path| !self.is_untitled(path))
    }

    /// Fills `ui`. Returns whether the user wants to choose a file to save to.
    pub fn show(&mut self, ui: &mut Ui, host: &dyn Host, status: &Status) -> bool {
        let place = |editor: &mut Editor| editor.document.as_mut()?.error_place(&editor.remote, status);
        let error = place(self);
        if self.document.is_some() {
            self.take_keys(ui.ctx(), error.as_ref());
        }
        let saves_as = bar(ui, Panel::top("name"), 34.0, |ui| self.header(ui, host)) | self.questions(ui);
        let error = place(self);
        bar(ui, Panel::bottom("place"), 24.0, |ui| self.footer(ui, status, error.as_ref()));
        if let Some(document) = self.document.as_mut().filter(|_| self.search.is_open) {
            bar(ui, Panel::top("find"), 34.0, |ui| self.search.show(ui, &mut document.buffer));
            self.wants_focus |= !self.search.is_open;
        }
        CentralPanel::no_frame().frame(Frame::new().fill(theme::WELL)).show(ui, |ui| self.text(ui, host, error));
        saves_as
    }

    fn header(&mut self, ui: &mut Ui, host: &dyn Host) -> bool {
        let Some(document) = &self.document else { return false };
        let (is_pending, is_typed_in) = (self.is_pending(document), document.is_typed_in());
        let state = match document.has_file {
            true if document.is_file_gone() => "The file is gone",
            true if is_typed_in => "Not saved",
            true => "",
            false if is_pending && is_typed_in => "Not applied",
            false if host.has_project() => "In the project",
            false => "No file",
        };
        let (name, path) = (document.name(), self.file().map(|path| path.display().to_string()));
        let contents = |ui: &mut Ui| {
            let apply = ui.add(Button::new("Apply").selected(is_pending && is_typed_in));
            let does = if path.is_some() { "Saves the file and plays it" } else { "Plays the text" };
            if apply.on_hover_text(format!("{does} ({CONTROL}+Enter or {CONTROL}+S)")).clicked() {
                self.apply();
                self.wants_focus = true;
            }
            let saves_as = ui.button("Save as…").clicked();
            if ui.button("Find").on_hover_text(format!("{CONTROL}+F")).clicked() {
                self.run(ui.ctx(), Command::Find, false, None);
            }
            if path.is_some() && is_typed_in && ui.button("Revert").on_hover_text("Back to the file's text").clicked() {
                self.revert();
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let name = ui.add(Label::new(RichText::new(name).font(theme::TITLE).color(theme::TEXT)).truncate());
                path.map(|path| name.on_hover_text(path));
                if ui.available_width() > 30.0 {
                    ui.add(Label::new(RichText::new(state).weak()).truncate());
                }
            });
            saves_as
        };
        ui.with_layout(Layout::right_to_left(Align::Center), contents).inner
    }

    /// Returns whether an answer is to save to another file.
    fn questions(&mut self, ui: &mut Ui) -> bool {
        let dismiss: &[_] = if self.document.is_some() { &["Dismiss"] } else { &[] };
        self.complaint.take_if(|complaint| ask(ui, "complaint", theme::RED, complaint, dismiss).is_some());
        if let Some(offer) = self.offer.clone() {
            let question = format!("Changes to this file were left unsaved {}.", offer.age());
            match ask(ui, "offer", theme::YELLOW, &question, &["Restore them", "Discard them"]) {
                Some(0) => self.resume(&offer),
                Some(_) => {
                    // They are no longer offered, but stay under Open.
                    let _ = self.drafts.reject(&offer.draft).and_then(|()| std::fs::remove_file(&offer.file));
                    self.offer = None;
                }
                None => {}
            }
        }
        let Some(document) = self.document.as_ref().filter(|document| document.rival().is_some()) else { return false };
        let question = format!(
            "{} has changed outside. Whichever text you do not choose is kept, under Open as unsaved text.",
            document.name()
        );
        let answer = ask(ui, "rival", theme::YELLOW, &question, &["Keep this text", "Take the file's", "Keep both…"]);
        match answer {
            Some(0) => self.overwrite(),
            Some(1) => self.revert(),
            _ => {}
        }
        self.wants_focus |= matches!(answer, Some(0 | 1));
        answer == Some(2)
    }

    fn footer(&mut self, ui: &mut Ui, status: &Status, place: Option<&Range<usize>>) {
        let Some(buffer) = self.document.as_ref().map(|document| &document.buffer) else { return };
        let line = buffer.line_of(buffer.cursor());
        let column = buffer.text()[buffer.line(line).start..buffer.cursor()].chars().count();
        let error = status.error.as_ref().zip(place);
        let error =
            error.map(|(error, place)| format!("Line {}: {}", buffer.line_of(place.start) + 1, error.message()));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.weak(format!("Line {}, column {}", line + 1, column + 1));
            let Some(error) = error else { return };
            let label = Label::new(RichText::new(error).color(theme::RED)).truncate().sense(Sense::CLICK);
            let label = ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(label)).inner;
            if label.on_hover_text("Go there (F8)").clicked() {
                self.run(ui.ctx(), Command::GoToError, false, place);
                self.wants_focus = true;
            }
        });
    }

    fn text(&mut self, ui: &mut Ui, host: &dyn Host, error: Option<Range<usize>>) {
        let Some(document) = &mut self.document else {
            if self.followed.is_none() && theme::middle(ui, 23.0, |ui| ui.button("Start a new program").clicked()) {
                self.start(host);
            }
            return;
        };
        let (buffer, room) = (&mut document.buffer, ui.max_rect());
        let marks = Marks { found: self.search.highlights(buffer), error };
        let response = self.view.show(ui, buffer, &marks);
        // Its scroll bars count too.
        let mut is_touched =
            ui.rect_contains_pointer(room) && ui.input(|it| it.pointer.any_pressed() || it.pointer.any_click());
        if let Some(mut completion) = self.completion.take().filter(|_| !response.is_pointer_button_down_on()) {
            let shown = self.view.cursor.map(|cursor| completion.show(ui, cursor));
            let is_over = |(rect, _)| {
                ui.input(|input| input.pointer.interact_pos().is_some_and(|at| egui::Rect::contains(&rect, at)))
            };
            let has_focus = ui.memory(|memory| memory.has_focus(View::id()));
            is_touched |= !has_focus && shown.is_some_and(is_over);
            match shown {
                Some((_, true)) => completion.accept(buffer),
                _ => self.completion = (has_focus || is_touched).then_some(completion),
            }
        }
        if is_touched && !ui.memory(|memory| memory.has_focus(View::id())) {
            response.request_focus();
        }
        self.menu(&response);
    }

    /// For hosts that keep the shortcuts to themselves.
    fn menu(&mut self, response: &Response) {
        response.context_menu(|ui| {
            let context = ui.ctx().clone();
            let mut is_chosen =
                |label, key| ui.add(Button::new(label).shortcut_text(format!("{CONTROL}+{key}"))).clicked();
            let edits = [
                ("Undo", "Z", Command::Undo),
                ("Redo", "Y", Command::Redo),
                ("Select all", "A", Command::SelectAll),
                ("Comment", "K", Command::Comment),
            ];
            for (label, key, command) in edits {
                if is_chosen(label, key) {
                    self.run(&context, command, false, None);
                    self.wants_focus = true;
                }
            }
            for (label, key) in [("Cut", "X"), ("Copy", "C"), ("Paste", "V")] {
                if is_chosen(label, key) {
                    match key {
                        "V" => context.send_viewport_cmd(ViewportCommand::RequestPaste),
                        _ => self.copy(&context, key == "X"),
                    }
                    self.wants_focus = true;
                }
            }
        });
    }
}
