//! What each key does to the text.

use std::ops::Range;

use egui::{Key, Modifiers};

use super::buffer::{Buffer, TAB, is_word};

#[derive(Clone, Copy, PartialEq)]
pub enum Stride {
    Letter,
    Word,
    /// To an end of the line.
    Line,
    Text,
}

/// A `bool` after a stride or alone says whether it goes forwards.
#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Move(Stride, bool),
    Row(bool),
    Page(bool),
    Erase(Stride, bool),
    NewLine,
    Indent(bool),
    Comment,
    SelectAll,
    Undo,
    Redo,
    /// The window makes another event of it.
    Clipboard,
    Apply,
    Find,
    FindNext(bool),
    GoToError,
    Complete,
    Escape,
}

impl Command {
    pub fn of(key: Key, modifiers: Modifiers) -> Option<Command> {
        use Command::*;
        let Modifiers { alt, ctrl, shift, mac_cmd, command } = modifiers;
        // Ctrl serves on a Mac too, where a host's menus can take Command. With Alt it is AltGr on Windows.
        let is_shortcut = (command || ctrl) && !alt;
        let is_plain = !(command || ctrl || alt);
        let stride = match () {
            () if mac_cmd => Stride::Line,
            () if is_plain => Stride::Letter,
            () => Stride::Word,
        };
        Some(match key {
            Key::ArrowLeft | Key::ArrowRight => Move(stride, key == Key::ArrowRight),
            Key::ArrowUp | Key::ArrowDown if mac_cmd => Move(Stride::Text, key == Key::ArrowDown),
            Key::ArrowUp | Key::ArrowDown => Row(key == Key::ArrowDown),
            Key::Home | Key::End => Move(if is_shortcut { Stride::Text } else { Stride::Line }, key == Key::End),
            Key::PageUp | Key::PageDown => Page(key == Key::PageDown),
            Key::Backspace | Key::Delete => Erase(stride, key == Key::Delete),
            Key::Enter if is_plain => NewLine,
            Key::Tab if is_plain => Indent(!shift),
            Key::Escape => Escape,
            Key::F3 => FindNext(!shift),
            Key::F8 => GoToError,
            _ if !is_shortcut => return None,
            Key::Enter | Key::S => Apply,
            Key::A => SelectAll,
            Key::C | Key::V | Key::X => Clipboard,
            Key::Z if !shift => Undo,
            Key::Z | Key::Y => Redo,
            Key::F => Find,
            Key::G => FindNext(!shift),
            Key::Slash | Key::K => Comment,
            Key::Space => Complete,
            _ => return None,
        })
    }

    /// Does it, if it needs only the text. A page has so many `rows`.
    pub fn edit(self, buffer: &mut Buffer, selects: bool, rows: isize) {
        let selection = buffer.selection();
        let signed = |count: isize, forwards| if forwards { count } else { -count };
        match self {
            Command::Move(Stride::Letter, forwards) if !selects && !selection.is_empty() => {
                buffer.go(if forwards { selection.end } else { selection.start }, false);
            }
            Command::Move(stride, forwards) => buffer.go(reach(buffer, stride, forwards), selects),
            Command::Row(forwards) => buffer.go_down(signed(1, forwards), selects),
            Command::Page(forwards) => buffer.go_down(signed(rows, forwards), selects),
            Command::Erase(..) if !selection.is_empty() => buffer.replace(selection, ""),
            Command::Erase(stride, forwards) => {
                let end = reach(buffer, stride, forwards);
                buffer.type_over(end.min(selection.start)..end.max(selection.end), "");
            }
            Command::NewLine => {
                let before = &buffer.text()[buffer.line(buffer.line_of(selection.start)).start..selection.start];
                let deeper = if before.trim_end().ends_with(['{', '(']) { indent(buffer) } else { "" };
                buffer.replace(selection, &format!("\n{}{deeper}", margin(before)));
            }
            Command::Indent(true) if !buffer.text()[selection.clone()].contains('\n') => {
                let spaces = &SPACES[buffer.column(selection.start) % TAB..];
                buffer.replace(selection, if indent(buffer) == SPACES { spaces } else { "\t" });
            }
            Command::Indent(true) => {
                let indent = indent(buffer);
                rewrite_lines(buffer, |line| format!("{indent}{line}"));
            }
            Command::Indent(false) => rewrite_lines(buffer, |line| {
                let spaces = line.bytes().take(TAB).take_while(|&byte| byte == b' ').count();
                line.strip_prefix('\t').unwrap_or(&line[spaces..]).into()
            }),
            Command::Comment => toggle_comment(buffer),
            Command::SelectAll => buffer.select(0, buffer.text().len()),
            Command::Undo => buffer.undo(),
            Command::Redo => buffer.redo(),
            _ => {}
        }
    }
}

const SPACES: &str = "    ";

/// Tabs in a text that has them.
fn indent(buffer: &Buffer) -> &'static str {
    if buffer.text().contains("\n\t") { "\t" } else { SPACES }
}

fn margin(line: &str) -> &str {
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

/// Where a stride from the cursor ends.
fn reach(buffer: &Buffer, stride: Stride, forwards: bool) -> usize {
    let (cursor, line) = (buffer.cursor(), buffer.line(buffer.line_of(buffer.cursor())));
    let (before, after) = buffer.text().split_at(cursor);
    let length = |letters: &mut dyn Iterator<Item = char>| -> usize {
        if stride == Stride::Letter {
            return letters.next().map_or(0, char::len_utf8);
        }
        let mut kind = None;
        let goes_on = |letter: &char| match letter.is_whitespace() {
            true => kind.is_none(),
            false => *kind.get_or_insert(is_word(*letter)) == is_word(*letter),
        };
        letters.take_while(goes_on).map(char::len_utf8).sum()
    };
    match (stride, forwards) {
        (Stride::Letter | Stride::Word, true) => cursor + length(&mut after.chars()),
        (Stride::Letter | Stride::Word, false) => cursor - length(&mut before.chars().rev()),
        (Stride::Line, true) => line.end,
        (Stride::Line, false) => {
            let first = line.start + margin(&buffer.text()[line.clone()]).len();
            if cursor == first { line.start } else { first }
        }
        (Stride::Text, true) => buffer.text().len(),
        (Stride::Text, false) => 0,
    }
}

/// The lines that the selection is on, without the last line feed.
pub fn selected_lines(buffer: &Buffer) -> Range<usize> {
    let Range { start, end } = buffer.selection();
    buffer.line(buffer.line_of(start)).start..buffer.line(buffer.line_of(end.saturating_sub(1).max(start))).end
}

/// Changes each of those that is not blank.
fn rewrite_lines(buffer: &mut Buffer, change: impl Fn(&str) -> String) {
    let (range, selection) = (selected_lines(buffer), buffer.selection());
    let lines = buffer.text()[range.clone()].split('\n');
    let new: Vec<_> = lines.map(|line| if line.is_empty() { String::new() } else { change(line) }).collect();
    buffer.replace(range.clone(), &new.join("\n"));
    let end = buffer.cursor();
    match selection.is_empty() {
        true => buffer.go(end.saturating_sub(range.end - selection.end).max(range.start), false),
        false => buffer.select(range.start, end),
    }
}

fn toggle_comment(buffer: &mut Buffer) {
    let mut lines = buffer.text()[selected_lines(buffer)].lines().map(str::trim);
    let are_comments = lines.all(|line| line.is_empty() || line.starts_with("//"));
    rewrite_lines(buffer, |line| {
        let (margin, rest) = line.split_at(margin(line).len());
        match are_comments {
            true => format!("{margin}{}", rest.strip_prefix("// ").or(rest.strip_prefix("//")).unwrap_or(rest)),
            false => format!("{margin}// {rest}"),
        }
    });
}
