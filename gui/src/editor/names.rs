//! The names that a program can use, each with the comment that documents it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use divisi_compiler::{Imports, Lexeme, Options};

use super::buffer::is_word;

/// The most characters of a comment that are shown.
const MOST_LETTERS: usize = 4000;

#[derive(Clone, Default)]
pub struct Name {
    pub word: String,
    /// Such as `(n, x)`, or nothing.
    pub parameters: String,
    comment: String,
    /// Where the names after it and a dot are.
    inside: Option<Inside>,
}

#[derive(Clone)]
enum Inside {
    /// A file, by the name that this other file gives it.
    Library(u32, String),
    /// A stretch of a file.
    Environment(u32, Range<usize>),
}

/// The names that can follow `qualifiers` and a dot, or with none all that are in reach. They are in order.
pub fn in_reach(path: &Path, text: &str, options: &Options, qualifiers: &[&str]) -> Option<Vec<Name>> {
    let mut imports = Imports::new(path, text, options)?;
    let mut names = gather(&mut imports, Imports::MAIN, None);
    for &qualifier in qualifiers {
        names = match names.remove(qualifier)?.inside? {
            Inside::Library(from, name) => {
                let file = imports.find(from, &name)?;
                gather(&mut imports, file, None)
            }
            Inside::Environment(file, range) => gather(&mut imports, file, Some(range)),
        };
    }
    let reserved = Lexeme::reserved().filter(|_| qualifiers.is_empty());
    names.extend(reserved.map(|word| (word.into(), Name { word: word.into(), ..Name::default() })));
    Some(names.into_values().collect())
}

/// The definitions in a file, or in a part of it, and in all that this imports.
fn gather(imports: &mut Imports, file: u32, range: Option<Range<usize>>) -> BTreeMap<String, Name> {
    let (mut names, mut seen, mut waiting) = (BTreeMap::new(), BTreeSet::from([file]), vec![(file, range)]);
    while let Some((file, range)) = waiting.pop() {
        let text = imports.text(file);
        let imported = outline(text, file, range.unwrap_or(0..text.len()), &mut names);
        let found = imported.iter().filter_map(|name| imports.find(file, name));
        waiting.extend(found.filter(|&file| seen.insert(file)).map(|file| (file, None)));
    }
    names
}

/// Adds the definitions in a stretch of text, which need not be a program yet. Returns what it imports.
fn outline(whole: &str, file: u32, range: Range<usize>, names: &mut BTreeMap<String, Name>) -> Vec<String> {
    let text = &whole[range.clone()];
    let (mut tokens, mut comment, mut titled) = (Vec::new(), "", BTreeMap::new());
    for (lexeme, span) in Lexeme::all(text) {
        if lexeme == Lexeme::Comment {
            comment = &text[span];
            titled.extend(titles(comment));
        } else {
            tokens.push((lexeme, span, std::mem::take(&mut comment)));
        }
    }
    let spelt = |index: usize| tokens.get(index).map_or("", |(_, span, _)| &text[span.clone()]);
    // As in `import("name")`.
    let argument = |index: usize| {
        let is_there = spelt(index + 1) == "(" && tokens.get(index + 2)?.0 == Lexeme::String;
        is_there.then(|| spelt(index + 2).trim_matches(['"', '“', '”', '„']).to_owned())
    };
    let (mut imported, mut braces, mut brackets, mut opened) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for (index, (_, span, _)) in tokens.iter().enumerate() {
        match spelt(index) {
            "import" if braces.is_empty() => imported.extend(argument(index)),
            "(" => brackets.push(index),
            ")" => opened = brackets.pop().unwrap_or(0),
            "{" => braces.push(index),
            "}" => {
                let Some(open) = braces.pop().filter(|&open| open > 2 && spelt(open - 1) == "environment") else {
                    continue;
                };
                if let Some(name) = names.get_mut(spelt(open - 3)).filter(|_| braces.is_empty()) {
                    let inside = range.start + tokens[open].1.end..range.start + span.start;
                    name.inside.get_or_insert(Inside::Environment(file, inside));
                }
            }
            // The program's own local definitions may be in reach of the cursor.
            "=" if index > 0 && (braces.is_empty() || file == Imports::MAIN) => {
                let after = if spelt(index - 1) == ")" { opened } else { index };
                let Some((Lexeme::Name, head, comment)) = after.checked_sub(1).map(|head| &tokens[head]) else {
                    continue;
                };
                let word = &text[head.clone()];
                names.entry(word.into()).or_insert_with(|| Name {
                    word: word.into(),
                    parameters: text[head.end..span.start].trim().chars().take(200).collect(),
                    comment: titled.get(word).unwrap_or(&just_above(comment)).chars().take(MOST_LETTERS).collect(),
                    inside: argument(index + 1)
                        .filter(|_| spelt(index + 1) == "library")
                        .map(|name| Inside::Library(file, name)),
                });
            }
            _ => {}
        }
    }
    imported
}

/// The standard libraries name what a comment documents in its first line, as in ``//---`(os.)osc`---``.
fn titles(comments: &str) -> impl Iterator<Item = (&str, &str)> {
    let starts = comments.match_indices("//-").map(|(at, _)| at);
    starts.filter(|&at| at == 0 || comments[..at].ends_with('\n')).flat_map(|at| {
        let (title, rest) = comments[at..].split_once('\n').unwrap_or_default();
        let body = title.contains('`').then(|| rest.split("\n//---").next()).flatten().unwrap_or_default();
        title.split('`').skip(1).step_by(2).filter_map(move |name| {
            let name = name.split_once(".)").map_or(name, |(_, name)| name);
            Some((name.split(|letter| !is_word(letter)).next()?, body))
        })
    })
}

/// The lines of comment that end where a definition starts. The first line is the rest of the one before.
fn just_above(comments: &str) -> &str {
    let below = comments.split_once('\n').map_or(comments, |(first, rest)| if rest.is_empty() { first } else { rest });
    below.rsplit("\n\n").next().unwrap_or_default()
}

impl Name {
    /// Its comment without the marks of Faust and Markdown, in lines. With each is whether it is code.
    pub fn documentation(&self) -> Vec<(String, bool)> {
        if let Some(Inside::Library(_, name)) = &self.inside {
            return vec![(format!("library(\"{name}\")"), true)];
        }
        let (mut lines, mut is_code, mut is_test, mut goes_on) = (Vec::<(String, bool)>::new(), false, false, false);
        for line in self.comment.lines() {
            let line = line.trim().trim_start_matches("/*").trim_end_matches("*/").trim_start_matches('/').trim();
            let is_heading = line.starts_with("##");
            is_test = if is_heading { line.ends_with("Test") } else { is_test };
            let was_prose = std::mem::take(&mut goes_on);
            if line.starts_with("```") {
                is_code = !is_code;
            } else if is_code && !is_test {
                lines.push((line.into(), true));
            } else if !is_test && line.contains(char::is_alphanumeric) {
                let words = line.trim_start_matches(['#', ' ']).replace('`', "");
                match (words.strip_prefix("* "), lines.last_mut()) {
                    (Some(item), _) => lines.push((format!("• {item}"), false)),
                    (None, Some((last, _))) if was_prose && !is_heading => *last += &format!(" {words}"),
                    (None, _) => lines.push((words, false)),
                }
                goes_on = !is_heading;
            }
        }
        lines
    }
}
