//! Supplies a player with programs, from a thread that compiles and watches.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Release};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::SystemTime;

use divisi_runtime::{Cancel, Error, Options};

use super::config::Config;
use super::state::{Source, State};
use super::watch::Watch;
use crate::audio::output::Output;
use crate::audio::player::Player;
use crate::audio::running::RunningProgram;
use crate::patch::Patch;
use crate::patch::plans::PatchPlans;
use crate::shared::controls::Memory;
use crate::shared::link::link;
use crate::shared::loaded::Loaded;
use crate::shared::monitor::Monitor;

const USUAL_RATE: u32 = 48_000;

pub struct Supplier {
    pub config: Config,
    pub monitor: Arc<Monitor>,
    /// Whether there is work for the thread, or it is at work.
    pub is_compiling: Arc<AtomicBool>,
    /// Wakes the thread, and those who wait for it.
    pub signal: Condvar,
    /// Held from planning a program until it is handed over, and taken before `state`.
    pub building: Mutex<()>,
    state: Mutex<State>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How a program arrives.
pub enum Arrival<'a> {
    /// From the thread, with a crossfade, unless the flag has been cancelled.
    Compiled(&'a Path, &'a Cancel),
    /// The same for the loaded program in another precision.
    Converted(&'a Cancel),
    /// From a caller, at once, with these values and slots or else with the present ones.
    Given(Option<&'a Memory>),
}

/// What a program starts with.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// Whatever it can have of the state of the one before.
    Carried,
    Empty,
    /// The same, and without a crossfade.
    AtOnce,
}

impl Supplier {
    pub fn new(config: Config) -> Supplier {
        let (settings, precision) = (config.settings.clone(), config.options.precision);
        Supplier {
            state: Mutex::new(State { settings, precision, ..State::default() }),
            config,
            monitor: Arc::new(Monitor::new()),
            is_compiling: Arc::default(),
            signal: Condvar::new(),
            building: Mutex::new(()),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn announce(&self) {
        if let Some(on_change) = &self.config.on_change {
            on_change();
        }
    }

    /// Plans a patch for the player, if there is one.
    fn plan(&self, patch: &Patch, allows_draft: bool) -> Result<Option<(Arc<PatchPlans>, Output)>, Error> {
        let (output, mut settings) = {
            let state = self.state();
            (state.playing().cloned(), state.settings.clone())
        };
        settings.allows_draft = allows_draft;
        output.map(|output| Ok((Arc::new(PatchPlans::new(patch, output.rate, &settings)?), output))).transpose()
    }

    /// The caller holds `building`.
    fn hand_over(&self, loaded: Arc<Loaded>, planned: Option<(Arc<PatchPlans>, Output)>, start: Start) {
        let Some((plans, output)) = planned else { return };
        let mut program = Box::new(RunningProgram::new(loaded, plans.clone(), &output, start == Start::AtOnce));
        let why_one_thread = plans.why_one_thread();
        let mut state = self.state();
        (state.player_error, state.why_one_thread) = (None, why_one_thread);
        state.must_plan |= plans.are_drafts();
        let _unused = (state.take_retired(), std::mem::replace(&mut state.dsp, plans.main().cloned()));
        let latest = std::mem::replace(&mut state.plans, Arc::downgrade(&plans));
        let Some(inbox) = state.player.as_ref().map(|(_, link)| link.inbox.clone()) else { return };
        drop(state);

        let skipped = inbox.withdraw();
        let earlier = skipped.as_ref().map_or_else(|| latest.upgrade(), |skipped| skipped.followed());
        if let Some(earlier) = earlier.filter(|_| start == Start::Carried) {
            program.follow(&earlier);
        }
        program.cuts_in |= inbox.must_close.swap(false, AcqRel) || skipped.as_ref().is_some_and(|it| it.cuts_in);
        if program.cuts_in { &inbox.urgent } else { &inbox.program }.store(Some(program));
        inbox.announce();
    }

    /// Makes a patch the program. On an error the one before plays on.
    pub fn install(&self, patch: Patch, arrival: Arrival) -> Result<(), Error> {
        let _building = lock(&self.building);
        let planned = self.plan(&patch, matches!(arrival, Arrival::Compiled(..)))?;
        if planned.is_none() && !matches!(arrival, Arrival::Given(_)) && self.state().loaded.is_some() {
            // An edit that cannot be planned must not take the place of a good program, even while nothing plays.
            let settings = self.state().settings.clone();
            PatchPlans::new(&patch, USUAL_RATE, &settings)?;
        }
        let mut state = self.state();
        let mut start = if let Arrival::Given(_) = arrival { Start::AtOnce } else { Start::Carried };
        match arrival {
            Arrival::Compiled(_, cancel) | Arrival::Converted(cancel) if cancel.is_cancelled() => return Ok(()),
            Arrival::Converted(_) => state.cancel = Cancel::default(),
            Arrival::Compiled(path, _) => {
                if !state.is_same_program(&patch, path) {
                    state.registry.restart(&Default::default(), 0);
                    start = Start::Empty;
                }
                state.origin = Some(path.into());
                state.paths = patch.paths();
                // The patch keeps its flag for later plans, so that one must never be cancelled.
                state.cancel = Cancel::default();
            }
            Arrival::Given(Some(memory)) => state.registry.restart(&memory.slots, self.config.slots),
            Arrival::Given(None) => {}
        }
        state.controls = Arc::new(state.registry.controls(patch.parameters(), self.config.slots));
        if let Arrival::Given(Some(memory)) = arrival {
            state.controls.recall(&memory.values);
        }
        state.generation += 1;
        let loaded = Arc::new(Loaded::new(state.generation, patch, state.controls.clone()));
        let _earlier = state.loaded.replace(loaded.clone());
        if !matches!(arrival, Arrival::Converted(_)) {
            (state.error, state.notice) = (None, None);
        }
        drop(state);
        self.hand_over(loaded, planned, start);
        Ok(())
    }

    pub fn close(&self) {
        let _building = lock(&self.building);
        let mut state = self.state();
        state.forget_source();
        (state.loaded, state.dsp, state.origin, state.error, state.notice) = (None, None, None, None, None);
        (state.controls, state.player_error, state.why_one_thread) = (Arc::default(), None, None);
        state.plans = Weak::new();
        state.take_retired();
        if let Some((_, link)) = &state.player {
            link.inbox.withdraw();
            link.inbox.must_close.store(true, Release);
            link.inbox.announce();
        }
    }

    pub fn player(&self, output: Output) -> Player {
        let _building = lock(&self.building);
        let (loaded, settings, _earlier) = {
            let mut state = self.state();
            (state.player_error, state.plans) = (None, Weak::new());
            (state.loaded.clone(), state.settings.clone(), state.player.take())
        };
        let mut program = None;
        if let Some(loaded) = loaded {
            match PatchPlans::new(loaded.patch(), output.rate, &settings).map(Arc::new) {
                Ok(plans) => {
                    program = Some(Box::new(RunningProgram::new(loaded, plans.clone(), &output, true)));
                    self.state().plans = Arc::downgrade(&plans);
                    self.state().dsp = plans.main().cloned();
                    self.state().why_one_thread = plans.why_one_thread();
                }
                Err(error) => self.state().player_error = Some(error),
            }
        }
        let (monitor, is_compiling) = (self.monitor.clone(), self.is_compiling.clone());
        let Config { slots, pass_through, .. } = self.config;
        let (audio_end, control_end) = link();
        let player = Player::new(program, audio_end, &output, slots, pass_through, monitor, is_compiling);
        self.state().player = Some((output, control_end));
        player
    }

    /// The thread's work, until the last remote is dropped.
    pub fn serve(&self) {
        let mut watch = Watch::default();
        loop {
            let is_saved = watch.look();
            let mut state = self.state();
            if state.is_closed {
                return;
            }
            match state.new_watch.take() {
                Some(new) => watch = new,
                None => state.must_compile |= is_saved,
            }
            let retired = state.take_retired();
            let has_work = state.has_work();
            let must_compile = std::mem::take(&mut state.must_compile);
            let (source, cancel) = (state.source.clone().filter(|_| must_compile), state.cancel.clone());
            // An edit is to be heard before the program that it replaces is planned again.
            let must_plan = !must_compile && std::mem::take(&mut state.must_plan);
            let must_clear = std::mem::take(&mut state.must_clear);
            let must_convert = std::mem::take(&mut state.must_convert);
            if self.is_compiling.swap(has_work, Release) && !has_work {
                self.signal.notify_all();
            }
            if !has_work && retired.is_empty() {
                drop(self.signal.wait_timeout(state, watch.pause()));
                continue;
            }
            drop((state, retired));
            let work = || {
                if must_clear {
                    self.clear();
                }
                let planned = if must_plan { self.plan_again() } else { Ok(()) };
                let compiled = source.map_or(Ok(()), |source| self.compile(&source, &cancel, &mut watch));
                compiled.and(if must_convert { self.convert(&watch) } else { Ok(()) }).and(planned)
            };
            // If this thread ended, whoever waits for it would wait for ever.
            let panicked = |_| Err(Error::plain("internal error in Divisi while loading the program"));
            if let Err(error) = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked) {
                let mut state = self.state();
                if !cancel.is_cancelled() {
                    state.error = Some(error);
                }
            }
            if has_work {
                self.announce();
            }
        }
    }

    fn plan_again(&self) -> Result<(), Error> {
        let _building = lock(&self.building);
        let Some(loaded) = self.state().loaded.clone() else { return Ok(()) };
        let planned = self.plan(loaded.patch(), false)?;
        self.hand_over(loaded, planned, Start::Carried);
        Ok(())
    }

    /// New instances are cleared here, so the audio thread need not.
    fn clear(&self) {
        let _building = lock(&self.building);
        let state = self.state();
        let (loaded, planned) = (state.loaded.clone(), state.plans.upgrade().zip(state.playing().cloned()));
        drop(state);
        if let Some(loaded) = loaded {
            self.hand_over(loaded, planned, Start::Empty);
        }
    }

    fn options(&self, cancel: &Cancel) -> Options {
        let mut options = self.config.options.clone();
        (options.cancel, options.precision) = (cancel.clone(), self.state().precision);
        options
    }

    /// Compiles the loaded program from its own copy of its files, since those on disk may have changed or gone.
    fn convert(&self, watch: &Watch) -> Result<(), Error> {
        let (loaded, cancel) = {
            let state = self.state();
            (state.loaded.clone(), state.cancel.clone())
        };
        let mut options = self.options(&cancel);
        // The copy has none of the author's own C, and does not say where that was.
        options.include.extend(watch.folders());
        let Some(loaded) = loaded.filter(|loaded| loaded.patch().precision() != options.precision) else {
            return Ok(());
        };
        let patch = Patch::from_files(&loaded.patch().files(), &options, Some(loaded.patch().voices()))?;
        self.install(patch, Arrival::Converted(&cancel))
    }

    fn compile(&self, Source { path, text }: &Source, cancel: &Cancel, watch: &mut Watch) -> Result<(), Error> {
        let options = self.options(cancel);
        let (began, voices) = (SystemTime::now(), self.config.voices);
        let compiled = match text {
            Some(text) => Patch::from_text(path, text, &options, voices),
            None => Patch::from_file(path, &options, voices),
        };
        // The fault may be in a new import, or be that one is missing.
        let patch = compiled.inspect_err(|error| watch.add(error.paths().to_vec(), Some(began)))?;
        let paths = patch.watched_paths();
        watch.retain(&paths);
        watch.add(paths, Some(began));
        self.install(patch, Arrival::Compiled(path, cancel))
    }
}
