//! The remote: what a user interface or a plugin calls.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use divisi_runtime::{Dsp, Error, Options, Precision, Settings, Unshared};

use super::config::Config;
use super::state::{Source, State};
use super::supplier::{Arrival, Supplier, lock};
use super::watch::Watch;
use crate::audio::output::Output;
use crate::audio::player::Player;
use crate::patch::Patch;
use crate::patch::parameter::Parameter;
use crate::shared::controls::{Controls, Memory};
use crate::shared::loaded::Loaded;
use crate::shared::monitor::Load;

/// Opens programs for a [`Player`], and shows how it is doing. Its methods lock, so it is not for the audio thread.
///
/// Clones are cheap, and are the same remote. Dropping the last one ends its thread.
#[derive(Clone)]
pub struct Remote(Arc<Owner>);

struct Owner {
    supplier: Arc<Supplier>,
    /// Started when it is first needed.
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// What there is to tell a user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The file that was last opened, whether or not it compiled.
    pub path: Option<PathBuf>,
    /// Whether a program is being compiled or planned.
    pub is_compiling: bool,
    /// Why the last attempt to load failed. The program before it plays on.
    pub error: Option<Error>,
    /// What else has happened to this version of the program, a sentence each.
    pub notices: Vec<String>,
}

impl Remote {
    /// A remote with no program.
    pub fn new(config: Config) -> Remote {
        Remote(Arc::new(Owner { supplier: Arc::new(Supplier::new(config)), thread: Mutex::new(None) }))
    }

    fn supplier(&self) -> &Supplier {
        &self.0.supplier
    }

    /// Makes the player, with the present program ready from its first frame. An earlier player gets no more programs.
    /// So for another rate, make another.
    ///
    /// If the program cannot be planned for this rate, the player has none, and the [`Status`] says why.
    pub fn player(&self, output: Output) -> Player {
        self.supplier().player(output)
    }

    /// Compiles a file in the background, and crossfades to it. It does so again whenever that file or one that it
    /// reads is saved. Controls keep their values and their slots through edits, and when the file is
    /// opened again from another place. So does the state of each part that the program still has.
    pub fn open(&self, path: impl AsRef<Path>) {
        self.open_source(path.as_ref(), None);
    }

    /// The same for source text, as if it were the file at `path`.
    pub fn open_text(&self, path: impl AsRef<Path>, text: &str) {
        self.open_source(path.as_ref(), Some(text.into()));
    }

    fn open_source(&self, path: &Path, text: Option<String>) {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let watch = Watch::new(text.is_none().then(|| path.clone()));
        self.request(|state| {
            state.cancel();
            (state.source, state.new_watch, state.must_compile) = (Some(Source { path, text }), Some(watch), true);
        });
    }

    /// Compiles what was last opened again, as if it had been saved.
    pub fn reload(&self) {
        self.request(|state| state.must_compile = true);
    }

    /// Crossfades to the same program as it is at first, with empty delay lines. Controls keep their values, and held
    /// notes start again.
    pub fn clear_state(&self) {
        self.request(|state| state.must_clear = true);
    }

    /// Returns when nothing is being compiled or planned any more.
    pub fn wait(&self) {
        let supplier = self.supplier();
        drop(supplier.signal.wait_while(supplier.state(), |_| supplier.is_compiling.load(Acquire)));
    }

    /// Makes this the program before it returns, without a crossfade and without watching any file. With a `memory`,
    /// the controls get its values and its slots. An error is in the [`Status`] too.
    pub fn play(&self, patch: Patch, memory: Option<&Memory>) -> Result<(), Error> {
        let supplier = self.supplier();
        supplier.state().forget_source();
        let installed = supplier.install(patch, Arrival::Given(memory));
        let mut state = supplier.state();
        match &installed {
            Ok(()) => (state.origin, state.paths) = (None, Vec::new()),
            Err(error) => state.error = Some(error.clone()),
        }
        drop(state);
        supplier.announce();
        installed
    }

    /// Stops playing the program, and forgets it.
    pub fn close(&self) {
        self.supplier().close();
        self.supplier().announce();
    }

    /// Says where the patch that was given to [`Remote::play`] came from. When one of `paths` is next saved, the file at
    /// `path` is loaded as an edit of it.
    pub fn watch(&self, path: PathBuf, paths: Vec<PathBuf>) {
        self.watch_source(path, None, paths);
    }

    /// The same, where any `text` stands in for the file at `path`.
    #[doc(hidden)]
    pub fn watch_source(&self, path: PathBuf, text: Option<String>, paths: Vec<PathBuf>) {
        let watch = Watch::new(paths.iter().cloned());
        self.request(|state| {
            (state.origin, state.paths, state.new_watch) = (Some(path.clone()), paths, Some(watch));
            state.source = Some(Source { path, text });
        });
    }

    /// What was last opened, if that was text and not a file.
    #[doc(hidden)]
    pub fn text(&self) -> Option<String> {
        self.supplier().state().source.as_ref()?.text.clone()
    }

    /// How it finds a program's imports.
    #[doc(hidden)]
    pub fn options(&self) -> &Options {
        &self.supplier().config.options
    }

    /// The file that the loaded program came from, and all the files on disk that it read.
    pub fn origin(&self) -> Option<(PathBuf, Vec<PathBuf>)> {
        let state = self.supplier().state();
        Some((state.origin.clone()?, state.paths.clone()))
    }

    /// The latest program that has loaded.
    pub fn loaded(&self) -> Option<Arc<Loaded>> {
        self.supplier().state().loaded.clone()
    }

    /// The controls of the latest program, or those that were declared.
    pub fn controls(&self) -> Arc<Controls> {
        self.supplier().state().controls.clone()
    }

    /// Gives a program that has yet to be compiled its controls, so that they can be read and set already.
    pub fn declare(&self, parameters: &[Parameter]) {
        let mut state = self.supplier().state();
        state.controls = Arc::new(state.registry.controls(parameters, self.supplier().config.slots));
    }

    /// What there is to tell a user.
    pub fn status(&self) -> Status {
        let (supplier, state) = (self.supplier(), self.supplier().state());
        // What has silenced the program comes first, since a window shows only a few.
        let mut notices = Vec::from_iter(state.notice.clone());
        if supplier.monitor.has_panicked.load(Relaxed) {
            notices.push("an internal error in Divisi has silenced the program until it is loaded again".into());
        }
        if let Some(loaded) = &state.loaded {
            notices.extend(loaded.runaways.notices(loaded.patch().output_limit(), loaded.patch().precision()));
            notices.extend(loaded.patch().notices(state.player.as_ref().map(|(output, _)| output.rate)));
        }
        let room = state.player.as_ref().and_then(|(output, _)| output.channels);
        if let Some((loaded, (inputs, outputs))) = state.loaded.as_ref().zip(room) {
            let own = loaded.description();
            if own.inputs > inputs {
                notices.push(format!("only {inputs} of the program's {} inputs are connected", own.inputs));
            }
            if own.outputs > outputs {
                notices.push(format!("only {outputs} of the program's {} outputs are connected", own.outputs));
            }
        }
        Status {
            path: state.source.as_ref().map(|source| source.path.clone()),
            is_compiling: supplier.is_compiling.load(Acquire),
            error: state.error.clone().or(state.player_error.clone()),
            notices,
        }
    }

    /// Shows a notice of the caller's in the [`Status`], until the next program loads.
    pub fn set_notice(&self, notice: Option<String>) {
        self.supplier().state().notice = notice;
    }

    /// Sends a MIDI message to the player's next block. It is lost if there is no player, or a thousand are waiting.
    pub fn send_midi(&self, message: [u8; 3]) {
        if let Some((_, link)) = &mut self.supplier().state().player {
            let _ = link.midi.push(message);
        }
    }

    /// How programs run.
    pub fn settings(&self) -> Settings {
        self.supplier().state().settings.clone()
    }

    /// Plans the program again in the background, and hands over to it. Its controls, notes and state go on.
    pub fn set_settings(&self, settings: Settings) {
        self.request(|state| (state.settings, state.must_plan) = (settings, true));
    }

    /// The size of the reals in the programs that it compiles.
    pub fn precision(&self) -> Precision {
        self.supplier().state().precision
    }

    /// Compiles the program again in the background, with reals of this size, and crossfades to it.
    pub fn set_precision(&self, precision: Precision) {
        if self.precision() != precision {
            self.request(|state| (state.precision, state.must_convert) = (precision, true));
        }
    }

    /// The latest player's sample rate.
    pub fn rate(&self) -> Option<u32> {
        self.supplier().state().player.as_ref().map(|(output, _)| output.rate)
    }

    /// The latest plan, with its engine and its loop DAG. With voices, it is the plan of their widest bank.
    pub fn dsp(&self) -> Option<Dsp> {
        self.supplier().state().dsp.clone()
    }

    /// Why the latest plan runs on one thread whenever [`Remote::load`] says that it does, as a clause.
    #[doc(hidden)]
    pub fn why_one_thread(&self) -> Option<String> {
        if let Some(reason) = self.supplier().monitor.restraint() {
            return Some(Unshared::from(reason).to_string());
        }
        self.supplier().state().why_one_thread.clone()
    }

    /// How hard the player works.
    pub fn load(&self) -> Load {
        self.supplier().monitor.load()
    }

    /// The greatest magnitude of each output since the last call. They are measured only while calls keep coming.
    pub fn take_peaks(&self) -> Vec<f32> {
        self.supplier().monitor.take_peaks()
    }

    /// The latest frames of the first two outputs, up to 8,192. They are recorded only while calls keep coming.
    pub fn scope(&self, frames: usize) -> [Vec<f32>; 2] {
        self.supplier().monitor.scope(frames)
    }

    /// Leaves work for the thread.
    fn request(&self, change: impl FnOnce(&mut State)) {
        let (supplier, mut thread) = (self.0.supplier.clone(), lock(&self.0.thread));
        if thread.is_none() {
            match thread::Builder::new().name("divisi-loader".into()).spawn(move || supplier.serve()) {
                Ok(started) => *thread = Some(started),
                Err(error) => {
                    self.supplier().state().error = Some(Error::plain(format!("cannot start a thread: {error}")));
                    return;
                }
            }
        }
        let mut state = self.supplier().state();
        change(&mut state);
        self.supplier().is_compiling.fetch_or(state.has_work(), Release);
        self.supplier().signal.notify_all();
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        let mut state = self.supplier.state();
        state.is_closed = true;
        state.cancel();
        drop(state);
        self.supplier.signal.notify_all();
        // The thread itself can be the last owner, through what `on_change` calls.
        if let Some(thread) = lock(&self.thread).take_if(|it| it.thread().id() != thread::current().id()) {
            // A panic there has been reported already.
            let _ = thread.join();
        }
        self.supplier.is_compiling.store(false, Release);
    }
}
