//! The text with its selection and its history. Places are counted in bytes.

use std::ops::Range;

use divisi_compiler::Lexeme;

/// The most text that is edited.
pub const MOST_BYTES: usize = 8 << 20;
/// The columns between two stops of a tab.
pub const TAB: usize = 4;

/// One step of the history.
struct Change {
    at: usize,
    removed: String,
    inserted: String,
    /// The anchor and the cursor before it.
    selection: (usize, usize),
}

#[derive(Default)]
pub struct Buffer {
    text: String,
    /// Where each line starts.
    starts: Vec<usize>,
    longest_line: usize,
    /// Those at the start of the text, as far as they have been asked for.
    lexemes: Vec<(Lexeme, Range<usize>)>,
    /// The end of the selection that stays.
    anchor: usize,
    cursor: usize,
    /// The column that moving up and down keeps to.
    goal: Option<usize>,
    done: Vec<Change>,
    undone: Vec<Change>,
    /// Whether more typing belongs to the last change.
    is_typing: bool,
    revision: u64,
}

impl Buffer {
    pub fn new(text: &str) -> Buffer {
        let mut buffer = Buffer::default();
        buffer.splice(0..0, text);
        buffer
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Counts the changes.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    pub fn selection(&self) -> Range<usize> {
        self.anchor.min(self.cursor)..self.anchor.max(self.cursor)
    }

    pub fn select(&mut self, anchor: usize, cursor: usize) {
        [self.anchor, self.cursor] = [anchor, cursor].map(|place| self.text.floor_char_boundary(place));
        (self.goal, self.is_typing) = (None, false);
    }

    /// Moves the cursor, and the anchor too unless it `selects`.
    pub fn go(&mut self, to: usize, selects: bool) {
        self.select(if selects { self.anchor } else { to }, to);
    }

    /// Moves down by so many lines, or up.
    pub fn go_down(&mut self, lines: isize, selects: bool) {
        let goal = self.goal.unwrap_or_else(|| self.column(self.cursor));
        let line = self.line_of(self.cursor).checked_add_signed(lines);
        self.go(line.map_or(0, |line| self.place(line, goal as f32)), selects);
        self.goal = Some(goal);
    }

    pub fn lines(&self) -> usize {
        self.starts.len()
    }

    /// In bytes.
    pub fn longest_line(&self) -> usize {
        self.longest_line
    }

    pub fn line_of(&self, place: usize) -> usize {
        self.starts.partition_point(|&start| start <= place) - 1
    }

    /// Without its line feed.
    pub fn line(&self, line: usize) -> Range<usize> {
        self.starts[line]..self.starts.get(line + 1).map_or(self.text.len(), |next| next - 1)
    }

    /// Each character of a line, with its place and the columns that it covers.
    pub fn cells(&self, line: usize) -> impl Iterator<Item = (usize, char, Range<usize>)> {
        let start = self.starts[line];
        self.text[self.line(line)].char_indices().scan(0, move |column, (at, letter)| {
            let from = *column;
            *column += if letter == '\t' { TAB - from % TAB } else { 1 };
            Some((start + at, letter, from..*column))
        })
    }

    pub fn column(&self, place: usize) -> usize {
        self.cells(self.line_of(place)).take_while(|(at, ..)| *at < place).last().map_or(0, |(.., cell)| cell.end)
    }

    /// The place nearest to a column of a line. Below the last line that is the end.
    pub fn place(&self, line: usize, column: f32) -> usize {
        if line >= self.lines() {
            return self.text.len();
        }
        let found = self.cells(line).find(|(.., cell)| (cell.start + cell.end) as f32 > 2.0 * column);
        found.map_or(self.line(line).end, |(at, ..)| at)
    }

    /// The word that touches a place, which may be empty.
    pub fn word(&self, place: usize) -> Range<usize> {
        let (before, after) = self.text.split_at(place);
        before.trim_end_matches(is_word).len()..self.text.len() - after.trim_start_matches(is_word).len()
    }

    /// The lexemes that lie in a range, wholly or in part.
    pub fn lexemes(&mut self, range: Range<usize>) -> &[(Lexeme, Range<usize>)] {
        let known = self.lexemes.last().map_or(0, |(_, last)| last.end);
        if known < range.end {
            for (lexeme, span) in Lexeme::all(&self.text[known..]) {
                self.lexemes.push((lexeme, known + span.start..known + span.end));
                if known + span.end >= range.end {
                    break;
                }
            }
        }
        let rest = &self.lexemes[self.lexemes.partition_point(|(_, span)| span.end <= range.start)..];
        &rest[..rest.partition_point(|(_, span)| span.start < range.end)]
    }

    /// Makes one step of the history, and leaves the cursor after the new text.
    pub fn replace(&mut self, range: Range<usize>, with: &str) {
        if self.text[range.clone()] != *with {
            let selection = (self.anchor, self.cursor);
            let removed = self.splice(range.clone(), with);
            self.done.push(Change { at: range.start, removed, inserted: with.into(), selection });
            self.undone.clear();
        }
        self.go(range.start + with.len(), false);
    }

    /// The same for one key. A word with the spaces after it is one step, and so is a run of erasures.
    pub fn type_over(&mut self, range: Range<usize>, with: &str) {
        let (was_typing, steps) = (self.is_typing, self.done.len());
        self.replace(range, with);
        self.is_typing = self.done.len() > steps;
        let [.., last, new] = &mut self.done[steps.saturating_sub(1)..] else { return };
        let starts_word = last.inserted.ends_with(' ') && with != " ";
        let erases = last.inserted.is_empty() && with.is_empty();
        if !was_typing {
            return;
        } else if new.removed.is_empty() && !last.inserted.is_empty() && !starts_word {
            last.inserted += with;
        } else if erases && new.at == last.at {
            last.removed += &new.removed;
        } else if erases {
            last.at = new.at;
            last.removed.insert_str(0, &new.removed);
        } else {
            return;
        }
        self.done.pop();
    }

    /// Takes another text as one step, and leaves the cursor where it was as far as it can.
    pub fn replace_all(&mut self, with: &str) {
        let (cursor, (start, end)) = (self.cursor, common_ends(&self.text, with));
        let moved = follow(&self.text, with, cursor).unwrap_or(cursor);
        self.replace(start..self.text.len() - end, &with[start..with.len() - end]);
        self.go(moved, false);
    }

    pub fn undo(&mut self) {
        let Some(change) = self.done.pop() else { return };
        self.splice(change.at..change.at + change.inserted.len(), &change.removed);
        self.select(change.selection.0, change.selection.1);
        self.undone.push(change);
    }

    pub fn redo(&mut self) {
        let Some(change) = self.undone.pop() else { return };
        self.splice(change.at..change.at + change.removed.len(), &change.inserted);
        self.go(change.at + change.inserted.len(), false);
        self.done.push(change);
    }

    fn splice(&mut self, range: Range<usize>, with: &str) -> String {
        let removed = self.text[range.clone()].into();
        self.text.replace_range(range.clone(), with);
        self.starts = [0].into_iter().chain(self.text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        self.longest_line = (0..self.lines()).map(|line| self.line(line).len()).max().unwrap_or(0);
        // A lexeme depends on what follows it, though not past the end of its line.
        let line = self.starts[self.line_of(range.start)];
        self.lexemes.truncate(self.lexemes.partition_point(|(_, span)| span.end < line));
        self.revision += 1;
        removed
    }
}

pub fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// How many bytes two texts have in common at their starts, and then at their ends.
fn common_ends(a: &str, b: &str) -> (usize, usize) {
    let start = a.floor_char_boundary(a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count());
    let end = a[start..].bytes().rev().zip(b[start..].bytes().rev()).take_while(|(a, b)| a == b).count();
    (start, a.len() - a.ceil_char_boundary(a.len() - end))
}

/// Where a place in `old` is in `new`, unless it is among what has changed.
pub fn follow(old: &str, new: &str, place: usize) -> Option<usize> {
    let (start, end) = common_ends(old, new);
    let from_end = old.len() - place;
    if from_end <= end { Some(new.len() - from_end) } else { (place < start).then_some(place) }
}
