//! Turns a source file, however an editor saved it, into UTF-8 with plain line feeds.

use std::borrow::Cow;

/// Windows-1252's characters from 0x80 to 0x9F. The rest are Unicode's first.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}', '\u{90}', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// The text that `bytes` hold.
pub fn decode(bytes: Cow<'static, [u8]>) -> Cow<'static, str> {
    let mut text = match (utf16(&bytes), bytes) {
        (Some(text), _) => Cow::Owned(text),
        (None, Cow::Borrowed(bytes)) => str::from_utf8(bytes).map_or_else(|_| mixed(bytes).into(), Cow::Borrowed),
        (None, Cow::Owned(bytes)) => String::from_utf8(bytes).unwrap_or_else(|error| mixed(error.as_bytes())).into(),
    };
    if text.starts_with('\u{feff}') {
        text = text.trim_start_matches('\u{feff}').to_owned().into();
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

/// Recognises UTF-16 by its byte-order mark, or by the zero half of the ASCII character that starts a program.
fn utf16(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    Some(char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

/// Reads as Windows-1252 whatever is not UTF-8, so that a file that two editors have touched works too.
fn mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| match byte {
            0x80..=0x9f => WINDOWS_1252[usize::from(byte - 0x80)],
            _ => char::from(byte),
        }));
    }
    text
}
