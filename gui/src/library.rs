//! What the interface keeps in the user's folder: presets, recent files, unsaved text, and copies of the examples.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::browser::has_extension;

/// The examples' names and sources.
pub const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));
pub const PRESET_EXTENSION: &str = "preset";
const MOST_LINKS: usize = 40;
const MOST_RECENT: usize = 10;
/// The first line of the list of recent files, which names its format.
const RECENT_HEADING: &str = "# Divisi's recent files, version 1";

/// The folder that every copy of Divisi shares.
pub struct Library(PathBuf);

impl Library {
    /// `divisi` in the place where this system keeps a user's data.
    pub fn of_user() -> Library {
        Library(dirs::data_local_dir().unwrap_or_default().join("divisi"))
    }

    /// Another folder.
    pub fn at(folder: PathBuf) -> Library {
        Library(folder)
    }

    /// The path of every program that has no file. Nothing is there.
    pub fn untitled(&self) -> PathBuf {
        let path = self.drafts().join("untitled.dsp");
        std::path::absolute(&path).unwrap_or(path)
    }

    pub(crate) fn drafts(&self) -> PathBuf {
        self.0.join("drafts")
    }

    /// The programs that were last opened and still exist, latest first.
    pub(crate) fn recent(&self) -> Vec<PathBuf> {
        let mut text = String::new();
        let _ = fs::File::open(self.0.join("recent.txt")).and_then(|file| file.take(1 << 16).read_to_string(&mut text));
        let paths = text.lines().filter(|line| !line.starts_with('#')).map(PathBuf::from);
        paths.filter(|path| path.is_file()).take(MOST_RECENT).collect()
    }

    pub(crate) fn remember(&self, program: &Path) -> io::Result<()> {
        let program = std::path::absolute(program)?;
        let paths = [program.clone()].into_iter().chain(self.recent().into_iter().filter(|path| *path != program));
        let lines: String = paths.filter_map(|path| Some(format!("{}\n", path.to_str()?))).collect();
        write(&self.0.join("recent.txt"), format!("{RECENT_HEADING}\n{lines}"))
    }

    /// The user's own copy of an example, to play and to edit. One that is there already is left as it is.
    pub(crate) fn example(&self, name: &str, source: &str) -> io::Result<PathBuf> {
        let path = self.0.join("examples").join(format!("{name}.dsp"));
        if !path.exists() {
            write(&path, source)?;
        }
        Ok(path)
    }

    /// The folder for the presets of the program with this name.
    pub(crate) fn preset_folder(&self, program: &str) -> PathBuf {
        let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
        let mut name: String = program.chars().map(safe).take(60).collect();
        if name.is_empty() || cfg!(windows) && divisi_player::is_device_name(&name) {
            name.push('_');
        }
        self.0.join("presets").join(name)
    }

    /// The presets in that folder, by name.
    pub(crate) fn presets(&self, program: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.preset_folder(program)).into_iter().flatten().flatten();
        let mut paths: Vec<_> =
            entries.map(|entry| entry.path()).filter(|path| has_extension(path, PRESET_EXTENSION)).collect();
        paths.sort_by_cached_key(|path| path.to_string_lossy().to_lowercase());
        paths
    }
}

/// Writes a whole file or nothing, so that a failure leaves the old one. Links to it and its permissions stay.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> io::Result<()> {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    let path = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default();
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    if let Ok(old) = fs::metadata(&path) {
        // Renaming asks only the folder.
        if old.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        fs::File::options().write(true).open(&path)?;
        // Not every file system has owners and permissions.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(&file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&file, None, Some(old.gid())));
        }
        let _ = file.as_file().set_permissions(old.permissions());
    }
    file.write_all(contents.as_ref())?;
    if path.exists() {
        // Otherwise a power cut could leave neither.
        file.as_file().sync_data()?;
    }
    file.persist(path)?;
    Ok(())
}
