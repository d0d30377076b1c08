//! Reads a program's file, and writes it back in the form that it had.

use std::collections::{HashMap, VecDeque};
use std::path::Path;
use std::{fs, io};

use divisi_compiler::decode_text;

use super::buffer::MOST_BYTES;
use crate::library;

const BOM: &[u8] = "\u{feff}".as_bytes();

pub fn read(path: &Path) -> io::Result<String> {
    Ok(decode(&bytes(path)?))
}

fn bytes(path: &Path) -> io::Result<Vec<u8>> {
    match fs::metadata(path)? {
        // Reading a pipe or a device may never end.
        about if !about.is_file() => Err(io::Error::other("it is not a file")),
        about if about.len() > MOST_BYTES as u64 => Err(too_long()),
        _ => fs::read(path),
    }
}

pub fn too_long() -> io::Error {
    io::Error::other(format!("the editor takes at most {} MiB", MOST_BYTES >> 20))
}

pub fn write(path: &Path, text: &str) -> io::Result<()> {
    // A project can come from another machine, or from another system.
    if !path.is_absolute() || !path.parent().is_some_and(Path::is_dir) {
        return Err(io::Error::other("its folder is gone"));
    }
    let old = match bytes(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        other => other?,
    };
    library::write(path, encode(text, &old))
}

fn decode(bytes: &[u8]) -> String {
    decode_text(bytes.to_vec().into()).into()
}

/// `text` in the form of `old`, or else as plain UTF-8 if that would read as something else.
fn encode(text: &str, old: &[u8]) -> Vec<u8> {
    let new = match old {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => encode_wide(text, old, u16::from_le_bytes, u16::to_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => encode_wide(text, old, u16::from_be_bytes, u16::to_be_bytes),
        _ => encode_lines(text, old),
    };
    if decode(&new) == text { new } else { text.into() }
}

fn encode_wide(text: &str, old: &[u8], read: fn([u8; 2]) -> u16, write: fn(u16) -> [u8; 2]) -> Vec<u8> {
    let old = String::from_utf16_lossy(&old.as_chunks().0.iter().copied().map(read).collect::<Vec<_>>());
    String::from_utf8_lossy(&encode_lines(text, old.as_bytes())).encode_utf16().flat_map(write).collect()
}

/// A line that was there keeps its bytes, whatever they mean. A new one takes the usual ending and encoding.
fn encode_lines(text: &str, old: &[u8]) -> Vec<u8> {
    let mut new = if old.starts_with(BOM) { BOM.to_vec() } else { Vec::new() };
    let lines: Vec<_> = old[new.len()..].chunk_by(|&a, &b| a != b'\n' && (a != b'\r' || b == b'\n')).collect();
    let count = |ending: &str| lines.iter().filter(|line| line.ends_with(ending.as_bytes())).count();
    let endings = [(count("\r"), "\r"), (count("\r\n"), "\r\n"), (count("\n") - count("\r\n"), "\n")];
    let ending = endings.into_iter().max_by_key(|&(count, _)| count).map_or("\n", |(_, ending)| ending);
    let bytes_of_letters: HashMap<_, _> = match str::from_utf8(old) {
        Ok(_) => HashMap::new(),
        Err(_) => (0x80..=0xff).filter_map(|byte| Some((decode(&[byte]).chars().next()?, byte))).collect(),
    };
    let mut known = HashMap::<_, VecDeque<_>>::new();
    lines.iter().for_each(|&line| known.entry(decode(line)).or_default().push_back(line));
    for line in text.split_inclusive('\n') {
        if let Some(bytes) = known.get_mut(line).and_then(VecDeque::pop_front) {
            new.extend(bytes);
            continue;
        }
        for letter in line.replace('\n', ending).chars() {
            match bytes_of_letters.get(&letter) {
                Some(&byte) => new.push(byte),
                None => new.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }
    new
}
