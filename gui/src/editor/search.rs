//! The bar that finds text.

use std::ops::Range;

use egui::text::{CCursor, CCursorRange};
use egui::text_edit::TextEditState;
use egui::{Context, Id, Key, TextEdit, Ui};

use super::buffer::Buffer;
use crate::theme;

#[derive(Default)]
pub struct Search {
    pub is_open: bool,
    query: String,
    found: Vec<Range<usize>>,
    /// The query and the text's revision that those are for.
    searched: (String, u64),
}

impl Search {
    pub fn id() -> Id {
        Id::unique("search")
    }

    /// Looks for what is selected, or else offers the last query to be typed over.
    pub fn open(&mut self, context: &Context, buffer: &Buffer) {
        let selected = &buffer.text()[buffer.selection()];
        if (1..200).contains(&selected.len()) && !selected.contains('\n') && !self.is_open {
            self.query = selected.into();
        }
        self.is_open = true;
        let mut state = TextEditState::default();
        state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(self.query.chars().count()))));
        state.store(context, Search::id());
        context.memory_mut(|memory| memory.request_focus(Search::id()));
    }

    /// The matches, in order. Case counts only if the query has a capital.
    fn matches(&mut self, buffer: &Buffer) -> &[Range<usize>] {
        if (&self.query, buffer.revision()) != (&self.searched.0, self.searched.1) {
            self.searched = (self.query.clone(), buffer.revision());
            let lower = (!self.query.contains(char::is_uppercase)).then(|| buffer.text().to_ascii_lowercase());
            let found = lower.as_deref().unwrap_or(buffer.text()).match_indices(&self.query);
            self.found = found.take_while(|(_, it)| !it.is_empty()).map(|(at, it)| at..at + it.len()).collect();
        }
        &self.found
    }

    pub fn highlights(&mut self, buffer: &Buffer) -> &[Range<usize>] {
        if self.is_open { self.matches(buffer) } else { &[] }
    }

    /// Selects the next match or the one before, round the ends.
    pub fn step(&mut self, buffer: &mut Buffer, forwards: bool) {
        let selection = buffer.selection();
        self.select(buffer, if forwards { selection.end } else { selection.start }, forwards);
    }

    fn select(&mut self, buffer: &mut Buffer, from: usize, forwards: bool) {
        let found = self.matches(buffer);
        let (before, after) = found.split_at(found.partition_point(|one| one.start < from));
        let mut round = after.iter().chain(before);
        if let Some(one) = if forwards { round.next() } else { round.next_back() } {
            buffer.select(one.start, one.end);
        }
    }

    pub fn show(&mut self, ui: &mut Ui, buffer: &mut Buffer) {
        let edit = TextEdit::singleline(&mut self.query).id(Search::id()).return_key(None).font(theme::CODE);
        let width = (ui.available_width() - 270.0).max(60.0);
        let field = ui.add(edit.hint_text("Find").desired_width(width).margin(4)).accessible_name("Text to find");
        if field.changed() {
            self.select(buffer, buffer.selection().start, true);
        }
        let (is_entered, is_left, shift) =
            ui.input(|it| (it.key_pressed(Key::Enter), it.key_pressed(Key::Escape), it.modifiers.shift));
        if field.has_focus() && is_entered {
            self.step(buffer, !shift);
        }
        for (label, forwards) in [("Previous", false), ("Next", true)] {
            if ui.button(label).clicked() {
                self.step(buffer, forwards);
            }
        }
        self.is_open &= !(ui.button("Close").clicked() || field.lost_focus() && is_left);
        let is_asked = !self.query.is_empty();
        let found = self.matches(buffer);
        match found.binary_search_by_key(&buffer.selection().start, |one| one.start) {
            Ok(index) => ui.weak(format!("{} of {}", index + 1, found.len())),
            Err(_) if found.is_empty() => ui.colored_label(theme::YELLOW, if is_asked { "None" } else { "" }),
            Err(_) => ui.weak(format!("{} found", found.len())),
        };
    }
}
