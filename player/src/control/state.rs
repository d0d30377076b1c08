//! What the clones of a remote and the supplier's thread share, under one lock.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use divisi_runtime::{Cancel, Dsp, Error, Precision, Settings};

use super::registry::Registry;
use super::watch::Watch;
use crate::audio::output::Output;
use crate::audio::running::RunningProgram;
use crate::patch::Patch;
use crate::patch::plans::PatchPlans;
use crate::shared::controls::Controls;
use crate::shared::link::ControlEnd;
use crate::shared::loaded::Loaded;

/// Unrelated programs seldom have so many controls in common.
const ENOUGH: usize = 4;

/// Where a program comes from.
#[derive(Clone, PartialEq)]
pub struct Source {
    pub path: PathBuf,
    /// In place of the file.
    pub text: Option<String>,
}

#[derive(Default)]
pub struct State {
    /// What was last opened, whether or not it compiled.
    pub source: Option<Source>,
    pub loaded: Option<Arc<Loaded>>,
    pub generation: u64,
    /// Where that came from, and the files on disk that it has read.
    pub origin: Option<PathBuf>,
    pub paths: Vec<PathBuf>,
    pub controls: Arc<Controls>,
    pub registry: Registry,
    pub settings: Settings,
    pub precision: Precision,
    pub error: Option<Error>,
    /// Why the latest player has no program, though one is loaded.
    pub player_error: Option<Error>,
    pub notice: Option<String>,
    /// The latest player.
    pub player: Option<(Output, ControlEnd<RunningProgram>)>,
    /// The plans of the latest program that was left for it.
    pub plans: Weak<PatchPlans>,
    pub dsp: Option<Dsp>,
    pub why_one_thread: Option<String>,
    pub must_compile: bool,
    pub must_plan: bool,
    pub must_clear: bool,
    /// Whether the loaded program is to be compiled for another precision.
    pub must_convert: bool,
    /// Replaces the thread's watch.
    pub new_watch: Option<Watch>,
    /// Stops the compilation under way, whose result is then not wanted.
    pub cancel: Cancel,
    pub is_closed: bool,
}

impl State {
    pub fn cancel(&mut self) {
        std::mem::take(&mut self.cancel).cancel();
    }

    pub fn has_work(&self) -> bool {
        self.must_compile || self.must_plan || self.must_clear || self.must_convert
    }

    pub fn forget_source(&mut self) {
        self.cancel();
        (self.source, self.new_watch, self.must_compile) = (None, Some(Watch::default()), false);
    }

    /// Whether a patch from `path` is an edit of the loaded one. From another path, that takes two of three signs: the
    /// same name, that the earlier file is gone, and most of its controls. Enough of those count twice.
    pub fn is_same_program(&self, patch: &Patch, path: &Path) -> bool {
        let Some((origin, loaded)) = self.origin.as_ref().zip(self.loaded.as_ref()) else { return false };
        if origin == path {
            return true;
        }
        let has_same_name = loaded.description().name == patch.description().name;
        let is_gone = self.paths.contains(origin) && !origin.exists();
        let kept = self.registry.kinship(patch.parameters());
        [has_same_name, is_gone, kept.is_some(), kept >= Some(ENOUGH)].into_iter().filter(|&sign| sign).count() >= 2
    }

    /// The latest player's output, unless it has been dropped.
    pub fn playing(&self) -> Option<&Output> {
        self.player.as_ref().filter(|(_, link)| !link.midi.is_abandoned()).map(|(output, _)| output)
    }

    /// What the player has finished with, to be dropped outside the lock.
    pub fn take_retired(&mut self) -> Vec<RunningProgram> {
        let Some((_, link)) = &mut self.player else { return Vec::new() };
        std::iter::from_fn(|| link.retired.pop().ok().map(|program| *program)).collect()
    }
}
