//! Puts a class into one of Faust's architecture files.

/// The name that such a file knows the class by.
const PLACEHOLDER: &[u8] = b"mydsp";

/// The bytes of `architecture` with `code` at its `<<includeclass>>`, and the name `class` for each `mydsp`. `None` if
/// it has no such line.
pub fn inserted(architecture: &[u8], code: &str, class: &str) -> Option<Vec<u8>> {
    let (mut out, mut has_class) = (Vec::with_capacity(architecture.len() + code.len()), false);
    for line in architecture.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line).trim_ascii() {
            b"<<includeIntrinsic>>" => {}
            b"<<includeclass>>" => {
                has_class = true;
                out.extend(code.as_bytes());
            }
            _ => renamed(line, class, &mut out),
        }
    }
    has_class.then_some(out)
}

fn renamed(mut line: &[u8], class: &str, out: &mut Vec<u8>) {
    while let Some(at) = line.windows(PLACEHOLDER.len()).position(|word| word == PLACEHOLDER) {
        let rest = &line[at + PLACEHOLDER.len()..];
        out.extend(&line[..at]);
        // This one is a class in Faust's own headers, which keeps its name.
        out.extend(if rest.starts_with(b"_poly") { PLACEHOLDER } else { class.as_bytes() });
        line = rest;
    }
    out.extend(line);
}
