//! C++ as text: lines, literals and strings.

/// Adds a line to a `String`. [`indented`] gives it its margin.
macro_rules! put {
    ($out:expr) => {
        $out.push('\n')
    };
    ($out:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $out.push_str(&line);
        $out.push('\n');
    }};
}
pub(crate) use put;

/// Indents lines by the braces that end and begin them. A namespace adds no margin.
pub fn indented(code: &str) -> String {
    let (mut out, mut depth) = (String::with_capacity(code.len() * 5 / 4), 0_usize);
    for line in code.lines() {
        let is_namespace = line.starts_with("namespace ") || line.starts_with("} // namespace");
        depth -= usize::from(line.starts_with('}') && !is_namespace);
        let margin = match line {
            _ if line.is_empty() || line.starts_with('#') => 0,
            "public:" | "private:" => 4 * depth - 2,
            _ => 4 * depth,
        };
        put!(out, "{:margin$}{line}", "");
        depth += usize::from(line.ends_with('{') && !is_namespace);
    }
    out
}

/// `template` with the text of each of the `places` for its name after a `$`. That text is not searched for more.
pub fn filled(template: &str, places: &[(&str, &String)]) -> String {
    let mut pieces = template.split('$');
    let mut out = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.find(|letter| !is_in_name(letter)).unwrap_or(piece.len()));
        out.extend([places.iter().find(|place| place.0 == name).expect("each place has its text").1, rest]);
    }
    out
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// A function's parameter, which has its name only if the `body` uses it.
pub fn parameter(kind: &str, name: &str, body: &str) -> String {
    if body.split(|letter| !is_in_name(letter)).any(|word| word == name) {
        format!("{kind} {name}")
    } else {
        kind.into()
    }
}

/// Some things with commas between them.
pub fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// `base`, or so much more.
pub fn plus(base: &str, offset: impl Into<i64>) -> String {
    match offset.into() {
        0 => base.into(),
        offset @ ..0 => format!("{base} - {}", -offset),
        offset => format!("{base} + {offset}"),
    }
}

/// A literal of type `int`.
pub fn int(value: i32) -> String {
    if value == i32::MIN { "-2147483647 - 1".into() } else { value.to_string() }
}

/// A literal of type `double` or `float`, if the number is finite as that. One that the processor would flush is 0.
pub fn finite(value: f64, double: bool) -> Option<String> {
    let flushed = |is_subnormal: bool| if is_subnormal { 0f64.copysign(value) } else { value };
    match double {
        true => value.is_finite().then(|| format!("{:?}", flushed(value.is_subnormal()))),
        false => (value as f32).is_finite().then(|| format!("{:?}f", flushed((value as f32).is_subnormal()) as f32)),
    }
}

/// A string literal with just these bytes, which is also safe at the end of a comment.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => out.extend(['\\', letter]),
            // Two in a row would begin a trigraph.
            '?' if out.ends_with('?') => out.push_str("\\?"),
            ' '..='~' => out.push(letter),
            // The compiler may take the file for another encoding than UTF-8.
            _ => out.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("\\{byte:03o}"))),
        }
    }
    out + "\""
}
