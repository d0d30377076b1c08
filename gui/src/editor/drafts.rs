//! Copies of unsaved text in the user's folder, which outlast a window, a project and a crash.
//!
//! A copy is named after its contents, so that no window overwrites another's.

use std::cmp::Reverse;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use divisi_player::Draft;

use super::buffer::MOST_BYTES;
use crate::browser::has_extension;
use crate::library::{self, Library};

/// How the name of a copy starts that is not offered with its file, since the user has chosen other text.
const REJECTED: &str = "rejected";

pub struct Drafts(PathBuf);

/// A draft in that folder.
#[derive(Clone)]
pub struct Stored {
    pub file: PathBuf,
    pub time: SystemTime,
    pub draft: Draft,
}

impl Drafts {
    pub fn of(library: &Library) -> Drafts {
        Drafts(library.drafts())
    }

    /// Where the copy of a draft is, if it has one.
    pub fn place(&self, draft: &Draft) -> PathBuf {
        self.0.join(format!("{}-{}.json", hash(&draft.path), hash(draft)))
    }

    pub fn keep(&self, draft: &Draft) -> io::Result<PathBuf> {
        let place = self.place(draft);
        if !place.exists() {
            library::write(&place, draft.to_json())?;
        }
        Ok(place)
    }

    pub fn reject(&self, draft: &Draft) -> io::Result<()> {
        library::write(&self.0.join(format!("{REJECTED}-{}.json", hash(draft))), draft.to_json())
    }

    /// The latest first.
    pub fn all(&self) -> impl Iterator<Item = Stored> {
        self.starting(String::new())
    }

    /// Those that were left unsaved for a file.
    pub fn of_file(&self, path: &Path) -> impl Iterator<Item = Stored> {
        self.starting(hash(Some(path.to_string_lossy().into_owned())))
    }

    fn starting(&self, start: String) -> impl Iterator<Item = Stored> {
        let dated = |entry: fs::DirEntry| {
            let is_wanted = entry.file_name().to_str()?.starts_with(&start) && has_extension(&entry.path(), "json");
            let about = is_wanted.then(|| entry.metadata().ok())??;
            (about.is_file() && about.len() < 16 * MOST_BYTES as u64).then_some((about.modified().ok()?, entry.path()))
        };
        let mut files: Vec<_> = fs::read_dir(&self.0).into_iter().flatten().flatten().filter_map(dated).collect();
        files.sort_by_key(|&(time, _)| Reverse(time));
        let read = |(time, file)| Some(Stored { draft: Draft::from_json(&fs::read(&file).ok()?)?, file, time });
        files.into_iter().filter_map(read)
    }
}

impl Stored {
    /// Its file's name, its age, and the first line that was typed in it.
    pub fn label(&self) -> String {
        let Draft { path, base, text } = &self.draft;
        let name = path.as_deref().and_then(|path| path.rsplit(['/', '\\']).next()).unwrap_or("Untitled");
        let same = text.lines().zip(base.lines()).take_while(|(a, b)| a == b).count();
        let line = text.lines().skip(same).map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
        format!("{name}, {}: {}", self.age(), line.chars().take(32).collect::<String>())
    }

    /// Such as `5 minutes ago`.
    pub fn age(&self) -> String {
        let minutes = self.time.elapsed().unwrap_or_default().as_secs() as usize / 60;
        let mut units = [(24 * 60, "day"), (60, "hour"), (1, "minute")].into_iter();
        let found = units.find(|&(length, _)| minutes >= length);
        found.map_or("just now".into(), |(length, unit)| format!("{} ago", crate::count(minutes / length, unit)))
    }
}

fn hash(value: impl Hash) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(value))
}
