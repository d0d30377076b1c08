//! Joins a fault with its source text, in a few lines whatever the size of that text.

use ariadne::{Config, Label, Report, ReportKind, Source};

use super::Sources;
use crate::error::{Error, Fault, Location, Place};

/// The characters of a line that are shown on either side of a fault's start.
const CONTEXT: usize = 70;
/// The characters of the user's text that a message quotes.
const QUOTED: usize = 48;

impl Sources {
    pub(crate) fn report(&self, fault: Fault) -> Error {
        let location = self.locate(fault.place);
        let mut details = self.excerpt(fault.place, location.line);
        if let Some((words, place)) = fault.related {
            details += &format!("\n  note: {words} {}", self.locate(place));
        }
        if let Some(path) = self.replacement.map(|index| self.file(index).path.display()) {
            details += &format!("\n  note: {path} replaces the standard library of that name");
        }
        if let Some(help) = fault.help {
            details += &format!("\n  help: {help}");
        }
        let paths = self.paths().into_iter().chain(self.absent.iter().cloned()).collect();
        Error::located(location, fault.message.chars().map(printable).collect(), &details, paths)
    }

    pub(crate) fn locate(&self, place: Place) -> Location {
        let before = self.text(Place { start: 0, end: place.start, ..place });
        Location {
            file: self.file(place.file).path.clone(),
            line: before.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column: before.chars().rev().take_while(|&c| c != '\n').count() + 1,
        }
    }

    /// The line on which `place` starts, underlined.
    fn excerpt(&self, place: Place, line: usize) -> String {
        let (before, after) = self.file(place.file).text().split_at(place.start as usize);
        let mut shown: Vec<char> = before.chars().rev().take_while(|&c| c != '\n').take(CONTEXT).collect();
        shown.reverse();
        let start = shown.len();
        shown.extend(after.chars().take_while(|&c| c != '\n').take(CONTEXT));
        // There must be something to underline at the end of a line too.
        if shown.len() == start {
            shown.push(' ');
        }
        let span = start..(start + self.text(place).chars().take(CONTEXT).count()).clamp(start + 1, shown.len());
        let source = Source::from(shown.into_iter().map(printable).collect::<String>());

        let mut bytes = Vec::new();
        let report = Report::build(ReportKind::Error, span.clone())
            .with_config(Config::new().with_color(false))
            .with_label(Label::new(span).with_message("here"))
            .finish();
        if report.write(source, &mut bytes).is_err() {
            return String::new();
        }
        // The frame and the heading would repeat the error's first line, and the margin numbers the excerpt from 1.
        let text = String::from_utf8_lossy(&bytes);
        let rows = text.lines().filter_map(|row| row.split_once('│')).skip(1).map(|(_, row)| row.trim_end());
        let number = line.to_string();
        let margins = [number.as_str()].into_iter().chain(std::iter::repeat(""));
        let width = number.len() + 1;
        margins.zip(rows).map(|(margin, row)| format!("{margin:>width$} │{row}")).collect::<Vec<_>>().join("\n")
    }
}

/// Keeps line breaks and a terminal's escape codes out of a report.
fn printable(c: char) -> char {
    if c.is_control() || c.is_whitespace() { ' ' } else { c }
}

/// The user's text, cut to a length that a message can quote.
pub(crate) fn abridged(text: &str) -> String {
    let mut words = text.split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1);
    let mut short: String = words.by_ref().take(QUOTED).collect();
    if words.next().is_some() {
        short.push('…');
    }
    short
}

/// The candidate that `word` is most likely a misspelling of.
pub(crate) fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = (word.len() / 3).min(3);
    let lower = word.to_lowercase();
    candidates
        .filter(|candidate| word.len() <= QUOTED && candidate.len().abs_diff(word.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, candidate)| distance <= allowed && candidate != word)
        .min()
        .map(|(_, candidate)| candidate)
}
