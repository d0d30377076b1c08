//! The list of names at the cursor, beside the documentation of the chosen one.

use divisi_compiler::{Lexeme, Options};
use egui::{Align, Align2, Area, Button, Frame, Id, Label, Layout, Order, Rect, RichText, ScrollArea, Sense, Ui, vec2};

use super::buffer::{Buffer, is_word};
use super::document::Document;
use super::names::{Name, in_reach};
use crate::theme;

const ROWS: usize = 10;
const ROW_HEIGHT: f32 = 19.0;
const LIST_WIDTH: f32 = 190.0;
const WIDTH: f32 = 580.0;

pub struct Completion {
    /// Where the name starts.
    start: usize,
    names: Vec<Name>,
    typed: Option<String>,
    /// The indices of those that fit what has been typed, the best first.
    fitting: Vec<usize>,
    chosen: usize,
    /// Whether the list is to scroll to that one.
    has_moved: bool,
}

impl Completion {
    /// Unless it `is_asked` for, only a name after a dot completes.
    pub fn start(document: &mut Document, options: &Options, is_asked: bool) -> Option<Completion> {
        let buffer = &mut document.buffer;
        let (cursor, start) = (buffer.cursor(), buffer.word(buffer.cursor()).start);
        let lexeme = buffer.lexemes(cursor.saturating_sub(1)..cursor).first().map(|(lexeme, _)| *lexeme);
        let (mut before, mut qualifiers) = (&buffer.text()[..start], Vec::new());
        while let Some(rest) = before.strip_suffix('.') {
            before = rest.trim_end_matches(is_word);
            qualifiers.insert(0, &rest[before.len()..]);
        }
        if !is_asked
            && (qualifiers.is_empty() || matches!(lexeme, Some(Lexeme::Comment | Lexeme::String | Lexeme::Number)))
        {
            return None;
        }
        let names = in_reach(&document.path, buffer.text(), options, &qualifiers)?;
        Completion { start, names, typed: None, fitting: Vec::new(), chosen: 0, has_moved: true }.follow(buffer)
    }

    /// Narrows the list to what has been typed. It ends when nothing fits, or the cursor has left the name.
    pub fn follow(mut self, buffer: &Buffer) -> Option<Completion> {
        let typed = buffer.text().get(self.start..buffer.cursor()).filter(|typed| typed.chars().all(is_word))?;
        if self.typed.as_deref() != Some(typed) {
            let lower = typed.to_lowercase();
            let rank = |(index, name): (usize, &Name)| {
                let word = name.word.to_lowercase();
                Some((name.word != typed, word.find(&lower)? > 0, word, index))
            };
            let mut ranks: Vec<_> = self.names.iter().enumerate().filter_map(rank).collect();
            ranks.sort();
            self.fitting = ranks.into_iter().map(|(.., index)| index).collect();
            (self.typed, self.chosen, self.has_moved) = (Some(typed.into()), 0, true);
        }
        (!self.fitting.is_empty()).then_some(self)
    }

    pub fn step(&mut self, forwards: bool) {
        let count = self.fitting.len();
        (self.chosen, self.has_moved) = ((self.chosen + if forwards { 1 } else { count - 1 }) % count, true);
    }

    fn name(&self) -> &Name {
        &self.names[self.fitting[self.chosen]]
    }

    pub fn is_typed_out(&self) -> bool {
        self.typed.as_ref() == Some(&self.name().word)
    }

    pub fn accept(&self, buffer: &mut Buffer) {
        buffer.replace(self.start..buffer.cursor(), &self.name().word);
    }

    /// Draws it below the cursor, or above. Returns where it is, and whether a name has been clicked.
    pub fn show(&mut self, ui: &Ui, cursor: Rect) -> (Rect, bool) {
        let (room, height) = (ui.ctx().content_rect(), ROWS as f32 * ROW_HEIGHT);
        let (below, above) = (room.bottom() - cursor.bottom(), cursor.top() - room.top());
        let (pivot, corner, space) = match below > height + 20.0 || below > above {
            true => (Align2::LEFT_TOP, cursor.left_bottom(), below),
            false => (Align2::LEFT_BOTTOM, cursor.left_top(), above),
        };
        let (width, height) = (WIDTH.min(room.width() - 30.0), height.min(space - 20.0));
        let area = Area::new(Id::unique("completion")).order(Order::Foreground).fade_in(false).sense(Sense::CLICK);
        let shown = area.pivot(pivot).fixed_pos(corner).show(ui.ctx(), |ui| {
            let contents = |ui: &mut Ui| {
                let column = Layout::top_down_justified(Align::Min);
                let list = ui.allocate_ui_with_layout(vec2(LIST_WIDTH, height), column, |ui| self.list(ui, height));
                let (size, column) = (vec2(width - LIST_WIDTH, height), Layout::top_down(Align::Min));
                ui.allocate_ui_with_layout(size, column, |ui| self.documentation(ui, height));
                list.inner
            };
            Frame::popup(ui.style()).show(ui, |ui| ui.horizontal_top(contents).inner).inner
        });
        (shown.response.rect, shown.inner)
    }

    fn list(&mut self, ui: &mut Ui, height: f32) -> bool {
        let spacing = ui.spacing_mut();
        (spacing.item_spacing.y, spacing.button_padding.y, spacing.interact_size.y) = (0.0, 1.0, ROW_HEIGHT);
        let mut area = ScrollArea::vertical().id_salt("names").auto_shrink(false).max_height(height);
        if std::mem::take(&mut self.has_moved) {
            area = area.vertical_scroll_offset((ROW_HEIGHT * (self.chosen as f32 + 2.0) - height).max(0.0));
        }
        let rows = |ui: &mut Ui, rows: std::ops::Range<usize>| {
            let is_clicked = |&row: &usize| {
                let text = RichText::new(&self.names[self.fitting[row]].word).font(theme::CODE);
                ui.add(Button::selectable(row == self.chosen, text).truncate().sense(Sense::CLICK)).clicked()
            };
            rows.filter(is_clicked).last()
        };
        let clicked = area.min_scrolled_height(height).show_rows(ui, ROW_HEIGHT, self.fitting.len(), rows).inner;
        self.chosen = clicked.unwrap_or(self.chosen);
        clicked.is_some()
    }

    fn documentation(&self, ui: &mut Ui, height: f32) {
        let name = self.name();
        let area = ScrollArea::vertical().id_salt(&name.word).auto_shrink(false).max_height(height);
        area.min_scrolled_height(height).show(ui, |ui| {
            let head = RichText::new(format!("{}{}", name.word, name.parameters));
            ui.add(Label::new(head.font(theme::CODE).color(theme::ACCENT)).wrap());
            for (line, is_code) in name.documentation() {
                let text = RichText::new(line);
                ui.add(Label::new(if is_code { text.font(theme::CODE).color(theme::TEXT) } else { text }).wrap());
            }
        });
    }
}
