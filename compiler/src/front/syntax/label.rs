//! The little language inside labels: paths of groups, `[key:value]` pairs, and lists of sound files.

use super::GroupKind;

/// One step of the path that a widget's label may start with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step<'a> {
    Root,
    Up,
    Enter(GroupKind, &'a str),
}

/// Splits `../h:group/name` into its steps and its own label.
pub(crate) fn split_path(mut label: &str) -> (Vec<Step<'_>>, &str) {
    let mut steps = Vec::new();
    loop {
        label = match label.as_bytes() {
            [b'.', b'/', ..] => &label[2..],
            [b'/', ..] => {
                steps.push(Step::Root);
                &label[1..]
            }
            [b'.', b'.', b'/', ..] => {
                steps.push(Step::Up);
                &label[3..]
            }
            [letter, b':', ..] => {
                let kind = match letter {
                    b'h' | b'H' => GroupKind::Horizontal,
                    b't' | b'T' => GroupKind::Tabs,
                    _ => GroupKind::Vertical,
                };
                let (group, rest) = label[2..].split_once('/').unwrap_or((&label[2..], ""));
                steps.push(Step::Enter(kind, group));
                rest
            }
            _ => return (steps, label),
        };
    }
}

/// Splits a label into its text and its sorted `[key:value]` pairs. Brackets nest, and a backslash escapes.
pub(crate) fn split_metadata(label: &str) -> (String, Vec<(String, String)>) {
    let trimmed = |text: String| text.trim_matches(' ').to_owned();
    let (mut text, mut key, mut value) = (String::new(), String::new(), None::<String>);
    let mut meta = Vec::new();
    let mut depth = 0u32;
    let mut chars = label.chars();
    while let Some(mut c) = chars.next() {
        match (c, depth) {
            ('\\', _) => match chars.next() {
                Some(escaped) => c = escaped,
                None => break,
            },
            ('[', 0) => {
                depth = 1;
                continue;
            }
            (':', 1) if value.is_none() => {
                value = Some(String::new());
                continue;
            }
            (']', 1) => {
                meta.push((trimmed(std::mem::take(&mut key)), trimmed(value.take().unwrap_or_default())));
                depth = 0;
                continue;
            }
            ('[', _) => depth += 1,
            (']', 2..) => depth -= 1,
            _ => {}
        }
        if depth == 0 { &mut text } else { value.as_mut().unwrap_or(&mut key) }.push(c);
    }
    meta.sort();
    meta.dedup();
    (trimmed(text), meta)
}

/// The `url` of a `soundfile`, which is its label if it has none.
pub(crate) fn sound_url(label: &str) -> String {
    let (text, meta) = split_metadata(label);
    meta.into_iter().find(|(key, _)| key == "url").map_or(text, |(_, url)| url)
}

/// The files that a `soundfile` names: `name[url:a.wav]`, or `name[url:{'a.wav';'b.wav'}]`.
pub(crate) fn sound_names(label: &str) -> Vec<String> {
    let url = sound_url(label);
    let list = url.strip_prefix('{').and_then(|list| list.strip_suffix('}')).unwrap_or(&url);
    list.split(';').map(|name| name.trim().trim_matches(['\'', '‘', '’']).to_owned()).collect()
}
