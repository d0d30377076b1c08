//! Saves an instance into a project, and restores it.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use divisi_bundles::{Packed, Schedule, State};
use divisi_gui::Library;
use divisi_player::{Draft, Memory, Patch};
use divisi_runtime::Precision;

use crate::instance::Core;
use crate::lock;

/// The most that is read from a host.
const MOST_BYTES: usize = 1 << 30;
/// The most that one call to a host's stream moves.
const PIECE: usize = 1 << 16;

/// Reads a host's stream to its end. `read` gives the number of bytes, or less than 0 for an error.
pub fn read_all(mut read: impl FnMut(&mut [u8]) -> i64) -> Option<Vec<u8>> {
    let (mut bytes, mut piece) = (Vec::new(), vec![0; PIECE]);
    while bytes.len() <= MOST_BYTES {
        match usize::try_from(read(&mut piece)).ok()? {
            0 => return Some(bytes),
            count => bytes.extend(piece.get(..count)?),
        }
    }
    None
}

/// Writes to a host's stream, which may take only a part each time.
pub fn write_all(mut bytes: &[u8], mut write: impl FnMut(&[u8]) -> i64) -> bool {
    while !bytes.is_empty() {
        match usize::try_from(write(&bytes[..bytes.len().min(PIECE)])) {
            Ok(count @ 1..) if count <= bytes.len() => bytes = &bytes[count..],
            _ => return false,
        }
    }
    true
}

/// What saving needs from earlier saves and loads.
#[derive(Default)]
pub struct Kept {
    /// A loader's program, with its generation. Hosts save often, and packing takes a while.
    packed: Option<(u64, Packed)>,
    /// State that could not be loaded, with the generation, the values and the draft at that time. Until the user
    /// changes one, it is what gets saved, so that opening a project in the wrong Divisi loses nothing.
    refused: Option<(Vec<u8>, Work)>,
}

type Work = (Option<u64>, Memory, Option<Draft>);

/// The text in a loader's window that is in no file.
#[derive(Default)]
pub struct Typed {
    draft: Option<Draft>,
    /// Whether it has come from a project, and the window has yet to take it.
    is_restored: bool,
    /// Whether the host has heard of a change since it last saved. Some make a step of their undo for each.
    is_told: bool,
}

impl Core {
    pub fn keep_draft(&self, draft: Option<Draft>) {
        let mut typed = lock(&self.typed);
        if typed.is_restored || typed.draft == draft {
            return;
        }
        typed.draft = draft;
        if !std::mem::replace(&mut typed.is_told, true) {
            drop(typed);
            lock(&self.told).news.is_dirty = true;
            self.host.wake();
        }
    }

    pub fn take_restored(&self) -> Option<Option<Draft>> {
        let mut typed = lock(&self.typed);
        std::mem::take(&mut typed.is_restored).then(|| typed.draft.clone())
    }

    pub fn save(&self) -> Option<Vec<u8>> {
        let mut kept = lock(&self.kept);
        // A reload in between would pair one program with another's slots.
        let (loaded, of_slots, origin) = loop {
            let generation = self.generation();
            let parts = (self.remote.loaded(), self.slots.save(), self.remote.origin());
            if generation == self.generation() {
                break parts;
            }
        };
        let draft = {
            let mut typed = lock(&self.typed);
            typed.is_told = false;
            typed.draft.clone()
        };
        if let Some((bytes, (generation, values, typed))) = &kept.refused {
            if (*generation, values, typed) == (self.generation(), &of_slots.controls, &draft) {
                return Some(bytes.clone());
            }
            kept.refused = None;
            self.remote.set_notice(None);
        }
        let (path, paths) = origin.map_or((self.remote.status().path, Vec::new()), |(path, paths)| (Some(path), paths));
        let precision = loaded.as_ref().map_or(self.remote.precision(), |loaded| loaded.patch().precision());
        let program = loaded.filter(|_| self.is_loader()).map(|loaded| {
            kept.packed.take_if(|(generation, _)| *generation != loaded.generation());
            let pack = || (loaded.generation(), Packed::new(&loaded.patch().files(), &paths));
            kept.packed.get_or_insert_with(pack).1.clone()
        });
        let schedule = Schedule::of(&self.remote.settings());
        let state = State {
            double: self.is_loader() && precision == Precision::Double,
            schedule: (schedule != Schedule::of(&self.export.manifest.settings())).then_some(schedule),
            editor_size: *lock(&self.editor_size),
            path: path.filter(|path| *path != Library::of_user().untitled()).map(|path| path.to_string_lossy().into()),
            program,
            draft,
            ..of_slots
        };
        state.encode().ok()
    }

    /// On success the next block already sounds as the project did.
    pub fn load(&self, bytes: Vec<u8>) -> bool {
        if bytes.is_empty() {
            return false;
        }
        let mut kept = lock(&self.kept);
        let decoded = State::decode(&bytes).map_err(|error| error.to_string());
        let restored = decoded.and_then(|state| self.restore(state, &mut kept));
        kept.refused = restored.err().map(|why| {
            let notice = format!("the state in the project is not loaded, and is saved as it was: {why}");
            self.remote.set_notice(Some(notice));
            (bytes, (self.generation(), self.slots.save().controls, lock(&self.typed).draft.clone()))
        });
        let mut told = lock(&self.told);
        // The automation in the project is for the slots that came with it.
        (told.generation, told.meanings) = (self.generation(), self.remote.controls().meanings().collect());
        (told.news.names, told.news.values) = (self.is_loader(), true);
        kept.refused.is_none()
    }

    fn restore(&self, mut state: State, kept: &mut Kept) -> Result<(), String> {
        let mut options = self.export.options.clone();
        options.precision = if state.double { Precision::Double } else { Precision::Single };
        let program = state.program.take().filter(|_| self.is_loader()).map(|packed| {
            let files = packed.unpack().map_err(|error| error.to_string())?;
            let patch = Patch::from_files(&files, &options, None).map_err(|error| error.to_string())?;
            Ok::<_, String>((packed, patch))
        });
        let program = program.transpose()?;
        self.slots.restore_vacant(&state);
        self.restore_schedule(state.schedule);
        *lock(&self.editor_size) = state.editor_size;
        if let Some((packed, patch)) = program {
            let text = state.path.is_none().then(|| patch.text().to_owned());
            self.remote.play(patch, Some(&state.controls)).map_err(|error| error.to_string())?;
            self.restore_precision(options.precision);
            let (file, mut paths) = (state.path.map(PathBuf::from), packed.paths());
            // What plays may be an edit that could not be written to its file.
            paths.extend(file.clone().filter(|file| !paths.contains(file)));
            self.remote.watch_source(file.unwrap_or_else(|| Library::of_user().untitled()), text, paths);
            self.remote.set_notice(packed.first_changed().map(|path| match Path::new(path).exists() {
                true => format!("{path} has changed: the project's copy plays until that file is saved or opened"),
                false => format!("{path} is gone, so the project's copy plays"),
            }));
            kept.packed = self.generation().map(|generation| (generation, packed));
        } else if self.is_loader() {
            self.remote.close();
            self.restore_precision(options.precision);
            if let Some(path) = state.path.filter(|path| Path::new(path).is_file()) {
                self.remote.open(path);
                self.remote.wait();
            }
        } else {
            self.remote.controls().recall(&state.controls.values);
            self.slots.is_rescanned.store(true, Relaxed);
            if kept.refused.is_some() {
                self.remote.set_notice(None);
            }
        }
        *lock(&self.typed) = Typed { draft: state.draft, is_restored: true, is_told: false };
        Ok(())
    }

    /// For later edits. The program that has been restored has it already.
    fn restore_precision(&self, precision: Precision) {
        self.remote.set_precision(precision);
        self.remote.wait();
    }

    fn restore_schedule(&self, schedule: Option<Schedule>) {
        let mut settings = self.export.manifest.settings();
        if let Some(schedule) = schedule {
            schedule.apply(&mut settings);
        }
        if Schedule::of(&settings) != Schedule::of(&self.remote.settings()) {
            self.remote.set_settings(settings);
            self.remote.wait();
        }
    }
}
