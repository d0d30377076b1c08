//! Takes the keyboard's events, in their order.

use std::ops::Range;

use egui::text_edit::TextEditState;
use egui::{Context, Event, EventFilter, FocusDirection};

use super::buffer::MOST_BYTES;
use super::commands::{Command, selected_lines};
use super::{Completion, Document, Editor, Search, View, file};

impl Editor {
    /// Whether a key's press, or its text, would do something here now.
    pub fn uses(&self, context: &Context, event: &Event) -> bool {
        let has_focus = |id| context.memory(|memory| memory.has_focus(id));
        let Some(document) = self.document.as_ref().filter(|_| self.is_shown) else { return false };
        let &Event::Key { key, modifiers, .. } = event else { return has_focus(View::id()) };
        match Command::of(key, modifiers) {
            None => false,
            Some(_) if has_focus(View::id()) => true,
            Some(Command::Apply | Command::Find | Command::FindNext(_)) if has_focus(Search::id()) => true,
            // A hand that has gone to a knob can still apply what it has typed. Otherwise saving is the host's.
            Some(Command::Apply) => self.is_pending(document),
            Some(_) => false,
        }
    }

    /// Whether applying would change the sound or the file.
    pub(super) fn is_pending(&self, document: &Document) -> bool {
        let is_playing = self.remote.loaded().is_some_and(|loaded| loaded.patch().text() == document.buffer.text());
        !is_playing || document.has_file && document.is_typed_in()
    }

    pub(super) fn take_keys(&mut self, context: &Context, error: Option<&Range<usize>>) {
        let id = View::id();
        // By this the rest of the interface knows that keys are text.
        TextEditState::default().store(context, id);
        let filter = EventFilter { tab: true, horizontal_arrows: true, vertical_arrows: true, escape: true };
        let is_clicked = context.input(|input| input.pointer.any_click());
        let has_focus = context.memory_mut(|memory| {
            if self.wants_focus && !memory.has_focus(id) {
                memory.request_focus(id);
            }
            // The click or the dialog that led here would take it away again.
            self.wants_focus &= is_clicked || memory.top_modal_layer().is_some();
            if memory.has_focus(id) {
                // The filter holds only from the second frame.
                memory.move_focus(FocusDirection::None);
                memory.set_focus_lock_filter(id, filter);
            }
            memory.has_focus(id)
        });
        let mut events = context.input_mut(|input| std::mem::take(&mut input.events));
        events.retain(|event| {
            match event {
                &Event::Key { key, pressed: true, modifiers, .. } => {
                    match Command::of(key, modifiers).filter(|_| self.uses(context, event)) {
                        Some(command) => self.run(context, command, modifiers.shift, error),
                        // egui would zoom at AltGr, which Windows can report as Ctrl and Alt.
                        None => return !(has_focus && modifiers.alt),
                    }
                }
                Event::Text(text) if has_focus => self.write(text),
                Event::Paste(text) if has_focus => self.paste(text),
                Event::Copy | Event::Cut if has_focus => self.copy(context, *event == Event::Cut),
                _ => return true,
            }
            false
        });
        context.input_mut(|input| input.events = events);
    }

    pub(super) fn run(&mut self, context: &Context, command: Command, shift: bool, error: Option<&Range<usize>>) {
        let Some(document) = &mut self.document else { return };
        let buffer = &mut document.buffer;
        match (command, self.completion.take()) {
            (Command::Row(forwards), Some(mut completion)) if !shift => {
                completion.step(forwards);
                self.completion = Some(completion);
            }
            (Command::Indent(true), Some(completion)) => completion.accept(buffer),
            (Command::NewLine, Some(completion)) if !completion.is_typed_out() => completion.accept(buffer),
            (Command::Escape, Some(_)) => {}
            (Command::Escape, None) if self.search.is_open => self.search.is_open = false,
            (Command::Escape, None) => context.memory_mut(|memory| memory.surrender_focus(View::id())),
            (Command::Apply, _) => self.apply(),
            (Command::Find, _) => self.search.open(context, buffer),
            (Command::FindNext(forwards), _) => self.search.step(buffer, forwards),
            (Command::GoToError, _) => {
                error.iter().for_each(|error| buffer.go(error.start, false));
                self.view.wanted = Some(buffer.cursor());
            }
            (Command::Complete, _) => self.completion = Completion::start(document, self.remote.options(), true),
            (_, completion) => {
                command.edit(buffer, shift, self.view.rows.max(2) - 1);
                self.completion =
                    completion.filter(|_| matches!(command, Command::Erase(..))).and_then(|it| it.follow(buffer));
            }
        }
    }

    fn write(&mut self, text: &str) {
        let text = text.replace(char::is_control, "");
        let Some(document) = self.document.as_mut().filter(|_| !text.is_empty()) else { return };
        document.buffer.type_over(document.buffer.selection(), &text);
        self.completion = match text.as_str() {
            "." => Completion::start(document, self.remote.options(), false),
            _ => self.completion.take().and_then(|completion| completion.follow(&document.buffer)),
        };
    }

    fn paste(&mut self, text: &str) {
        let Some(Document { buffer, .. }) = &mut self.document else { return };
        if buffer.text().len() - buffer.selection().len() + text.len() > MOST_BYTES {
            self.complaint = Some(format!("Cannot paste so much: {}.", file::too_long()));
            return;
        }
        // A file would not read back with these.
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace(['\0', '\u{feff}'], "");
        buffer.replace(buffer.selection(), &text);
        self.completion = None;
    }

    /// With nothing selected, it takes the cursor's line.
    pub(super) fn copy(&mut self, context: &Context, cuts: bool) {
        let Some(Document { buffer, .. }) = &mut self.document else { return };
        let (line, selection) = (selected_lines(buffer), buffer.selection());
        let range = if selection.is_empty() { line.start..buffer.text().len().min(line.end + 1) } else { selection };
        context.copy_text(buffer.text()[range.clone()].into());
        if cuts {
            buffer.replace(range, "");
        }
        self.completion = None;
    }
}
