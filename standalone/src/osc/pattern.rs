//! OSC's wildcards. Nothing backtracks, so a match takes at most the pattern's length times the text's.

use std::collections::BTreeSet;

pub struct Pattern<'a> {
    text: &'a str,
    /// The steps that each byte of a text may take, or 0 without wildcards.
    pub weight: usize,
}

/// Where a pattern leads, on the way to a widget.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Group,
    Widget,
}

impl Pattern<'_> {
    pub fn new(text: &str) -> Pattern<'_> {
        Pattern { text, weight: if text.contains(['*', '?', '[', '{']) { text.len() } else { 0 } }
    }

    /// Whether it matches all of a text. A wildcard here can stand for a slash.
    pub fn matches(&self, text: &str) -> bool {
        if self.weight == 0 { self.text == text } else { matches(self.text, text) }
    }

    /// Matches an address part by part.
    pub fn reach(&self, address: &str) -> Option<Reach> {
        if self.weight == 0 {
            let rest = address.strip_prefix(self.text)?;
            return if rest.is_empty() { Some(Reach::Widget) } else { rest.starts_with('/').then_some(Reach::Group) };
        }
        let mut parts = address.split('/');
        let fits = self.text.split('/').all(|pattern| parts.next().is_some_and(|part| matches(pattern, part)));
        fits.then(|| if parts.next().is_some() { Reach::Group } else { Reach::Widget })
    }
}

fn matches(mut pattern: &str, text: &str) -> bool {
    // Where in the text the pattern so far can end, in order.
    let mut ends = vec![0];
    while let (Some(first), Some(&earliest)) = (pattern.chars().next(), ends.first()) {
        let after = &pattern[first.len_utf8()..];
        let parts = match first {
            '[' => after.split_once(']'),
            '{' => after.split_once('}'),
            _ => Some(("", after)),
        };
        let Some((inside, rest)) = parts else { return false };
        let fits = |&letter: &char| match first {
            '?' => true,
            '[' => inside.strip_prefix(['!', '^']).map_or(lists(inside, letter), |others| !lists(others, letter)),
            _ => letter == first,
        };
        ends = match first {
            '*' => (earliest..=text.len()).filter(|&end| text.is_char_boundary(end)).collect(),
            '{' => {
                let words = |end: usize| inside.split(',').filter(move |word| text[end..].starts_with(word));
                let all = ends.iter().flat_map(|&end| words(end).map(move |word| end + word.len()));
                all.collect::<BTreeSet<_>>().into_iter().collect()
            }
            _ => {
                ends.iter().filter_map(|&end| Some(end + text[end..].chars().next().filter(fits)?.len_utf8())).collect()
            }
        };
        pattern = rest;
    }
    ends.last() == Some(&text.len())
}

/// Whether a class such as `a-z_` has a letter.
fn lists(class: &str, letter: char) -> bool {
    let mut rest = class.chars();
    while let Some(low) = rest.next() {
        let high = rest.as_str().strip_prefix('-').and_then(|after| after.chars().next());
        if high.is_some() {
            rest.nth(1);
        }
        if (low..=high.unwrap_or(low)).contains(&letter) {
            return true;
        }
    }
    false
}
