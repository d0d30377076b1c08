//! What a project keeps of a plugin, in either format.
//!
//! | Bytes | Content |
//! | --- | --- |
//! | 8 | `DIVISIST` |
//! | 4 | The format's version, little-endian |
//! | 16 | The 128-bit FNV-1a hash of all that follows, little-endian |
//! | any | The header, in JSON, and a line feed |
//! | any | A loader's program: its files, one after another, in one zlib stream |
//!
//! Version 2 adds a draft, and a program that has no file. State with neither is still written as version 1.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use divisi_compiler::Files;
use divisi_player::{Draft, Memory};
use serde::{Deserialize, Serialize};

use crate::identity::fnv1a;
use crate::invalid;
use crate::recipe::Schedule;

const MAGIC: &[u8] = b"DIVISIST";
const VERSION: u32 = 2;
/// The most that a program's files may unpack to.
const MOST_BYTES: usize = 1 << 30;

/// A plugin's values, and a loader's program.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// The values themselves, since positions change their meaning when a range is edited, and a loader's slots.
    pub controls: Memory,
    /// The positions that a host has given to a loader's unused slots.
    pub unused_slots: BTreeMap<usize, f64>,
    /// Whether the host's bypass is on.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bypassed: bool,
    /// Whether a loader's reals have 64 bits.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub double: bool,
    /// The scheduler and the threads, if the user has changed them.
    pub schedule: Option<Schedule>,
    /// The editor's width, height and zoom.
    pub editor_size: Option<[f32; 3]>,
    /// The file that a loader has open. A program without one lives in the project alone.
    pub path: Option<String>,
    /// The last version of it that compiled.
    pub program: Option<Packed>,
    /// What has been typed in a loader's window and is in no file, whether or not it compiles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub draft: Option<Draft>,
}

/// A program's files, compressed. Clones are cheap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packed {
    /// The names and the sizes.
    files: Vec<(String, usize)>,
    /// Where on disk they were, each with a hash of what was there.
    origins: Vec<(String, Option<u64>)>,
    #[serde(skip)]
    bytes: Arc<[u8]>,
}

impl Packed {
    /// Packs `files`, of which some came from `paths`.
    pub fn new(files: &Files, paths: &[PathBuf]) -> Packed {
        let joined = files.iter().map(|(_, bytes)| bytes).collect::<Vec<_>>().concat();
        let origins = paths.iter().map(|path| path.to_string_lossy().into_owned());
        Packed {
            files: files.iter().map(|(name, bytes)| (name.into(), bytes.len())).collect(),
            origins: origins.map(|path| (path.clone(), hash_of_file(&path))).collect(),
            bytes: miniz_oxide::deflate::compress_to_vec_zlib(&joined, 3).into(),
        }
    }

    /// The files again.
    pub fn unpack(&self) -> io::Result<Files> {
        let total = self.files.iter().fold(0_usize, |total, &(_, size)| total.saturating_add(size));
        let joined = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&self.bytes, total.min(MOST_BYTES));
        let joined = joined.ok().filter(|joined| joined.len() == total).ok_or_else(damaged)?;
        let mut rest = &joined[..];
        let file = |(name, size): &(String, usize)| (name.clone(), rest.split_off(..*size).unwrap_or_default().into());
        Ok(self.files.iter().map(file).collect())
    }

    /// Where on disk the files were.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.origins.iter().map(|(path, _)| path.into()).collect()
    }

    /// The first of those that is gone, or has changed since it was packed.
    pub fn first_changed(&self) -> Option<&str> {
        self.origins.iter().find(|(path, hash)| hash_of_file(path) != *hash).map(|(path, _)| path.as_str())
    }
}

fn hash_of_file(path: &str) -> Option<u64> {
    // A project can name any path, and reading a device or a pipe may never end.
    std::fs::metadata(path).ok().filter(|about| about.is_file() && about.len() <= MOST_BYTES as u64)?;
    Some(fnv1a(std::fs::read(path).ok()?) as u64)
}

fn damaged() -> io::Error {
    invalid("it is damaged")
}

impl State {
    /// The same state always gives the same bytes.
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let program = self.program.as_ref().map_or(&[][..], |program| &program.bytes);
        let version = if self.draft.is_some() || self.program.is_some() && self.path.is_none() { 2 } else { 1 };
        Ok(State::seal_as(version, &[&serde_json::to_vec(self)?[..], b"\n", program].concat()))
    }

    /// Puts the version and the hash before a header and a program.
    pub fn seal(body: &[u8]) -> Vec<u8> {
        State::seal_as(VERSION, body)
    }

    fn seal_as(version: u32, body: &[u8]) -> Vec<u8> {
        [MAGIC, &version.to_le_bytes(), &fnv1a(body).to_le_bytes(), body].concat()
    }

    /// Reads what [`State::encode`] gave.
    pub fn decode(bytes: &[u8]) -> io::Result<State> {
        let (version, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if version > VERSION {
            return Err(invalid(format!("it is from a newer Divisi, in version {version} of the format")));
        }
        let is_whole = |(hash, body): &(&[u8; 16], &[u8])| version > 0 && fnv1a(body).to_le_bytes() == **hash;
        let (_, body) = rest.split_first_chunk().filter(is_whole).ok_or_else(damaged)?;
        let end = body.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?;
        let mut state: State = serde_json::from_slice(&body[..end]).map_err(|_| damaged())?;
        state.editor_size = state.editor_size.filter(|size| size.iter().all(|part| part.is_finite() && *part > 0.0));
        if let Some(program) = &mut state.program {
            program.bytes = body[end + 1..].into();
        }
        Ok(state)
    }
}
