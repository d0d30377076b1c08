//! Passes what the user does on to the host.
//!
//! A value reaches the program at once. The host hears of it on its main thread, as VST3 demands: on X11 the window has
//! a thread of its own, and must never wait for a host that may be waiting for it.

use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use divisi_gui::Host;
use divisi_player::{Draft, Loaded};
use divisi_window::baseview::WindowSize;
use nice_plug::editor::HostMainThreadCaller;

use crate::audio::Edit;
use crate::instance::Core;
use crate::lock;

#[derive(Clone)]
pub struct Relay(Arc<Parts>);

struct Parts {
    core: Arc<Core>,
    /// Each with its control's slot, if that has one.
    waiting: Mutex<Vec<(Option<usize>, Edit)>>,
    /// The size that the window wants, until the host has been asked.
    wanted_size: Mutex<Option<WindowSize>>,
    /// The main thread and the way to it, while there is a window.
    main: Mutex<Option<(ThreadId, Box<dyn HostMainThreadCaller>)>>,
}

impl Relay {
    pub fn new(core: Arc<Core>) -> Relay {
        Relay(Arc::new(Parts {
            core,
            waiting: Mutex::default(),
            wanted_size: Mutex::default(),
            main: Mutex::default(),
        }))
    }

    pub fn core(&self) -> &Core {
        &self.0.core
    }

    /// For the main thread.
    pub fn set_caller(&self, caller: Option<Box<dyn HostMainThreadCaller>>) {
        *lock(&self.0.main) = caller.map(|caller| (thread::current().id(), caller));
    }

    /// Has the host call back on its main thread, and returns true, unless this is that thread.
    fn wake(&self) -> bool {
        let mut main = lock(&self.0.main);
        main.as_mut()
            .filter(|(id, _)| *id != thread::current().id())
            .map(|(_, caller)| caller.call_main_thread())
            .is_some()
    }

    /// For the main thread.
    pub fn deliver(&self) {
        let waiting = std::mem::take(&mut *lock(&self.0.waiting));
        waiting.into_iter().for_each(|(slot, edit)| self.core().edit(slot, edit));
    }

    pub fn want_size(&self, size: WindowSize) {
        *lock(&self.0.wanted_size) = Some(size);
        self.wake();
    }

    pub fn take_wanted_size(&self) -> Option<WindowSize> {
        lock(&self.0.wanted_size).take()
    }

    fn send(&self, loaded: &Loaded, control: usize, edit: Edit) {
        let mut waiting = lock(&self.0.waiting);
        waiting.push((loaded.controls().slot(control), edit));
        let is_first = waiting.len() == 1;
        drop(waiting);
        if is_first && !self.wake() {
            self.deliver();
        }
    }
}

impl Host for Relay {
    fn opens_files(&self) -> bool {
        self.core().is_loader()
    }

    fn numbers_controls(&self) -> bool {
        self.core().is_loader()
    }

    fn begin(&self, loaded: &Loaded, control: usize) {
        self.send(loaded, control, Edit::Begin);
    }

    fn set(&self, loaded: &Loaded, control: usize, value: f64) {
        loaded.controls().set(control, value);
        self.send(loaded, control, Edit::Move(loaded.controls().knob(control).position(value)));
    }

    fn end(&self, loaded: &Loaded, control: usize) {
        self.send(loaded, control, Edit::End);
    }

    fn settings_changed(&self) {
        self.core().touch();
    }

    fn is_effect(&self) -> bool {
        !self.core().export.is_instrument()
    }

    fn has_project(&self) -> bool {
        true
    }

    fn keep_draft(&self, draft: Option<Draft>) {
        self.core().keep_draft(draft);
    }

    fn take_restored(&self) -> Option<Option<Draft>> {
        self.core().take_restored()
    }

    fn kept_size(&self) -> Option<[f32; 3]> {
        *lock(&self.core().editor_size)
    }

    fn keep_size(&self, size: Option<[f32; 3]>) {
        *lock(&self.core().editor_size) = size;
    }
}
