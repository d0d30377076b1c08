//! Calls from the plugin to a VST3 host.
//!
//! They must come from its main thread. On macOS and Windows nice-plug has a way there. On Linux only the host's run
//! loop has, so a timer looks for news there: while the editor is open, and always if the host offers it without one.

use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use divisi_runtime::HostThreads;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::RestartFlags_::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};

use crate::audio::Edit;
use crate::instance::{Core, Host};
use crate::{complain, guard, lock};

/// The milliseconds between looks for news without an editor.
const PERIOD: u64 = 100;

#[derive(Default)]
pub struct Vst3Host {
    pub handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    waker: OnceLock<Box<dyn Fn() + Send + Sync>>,
    /// Whether the main thread has been asked for, and has not come yet.
    pub has_news: AtomicBool,
    /// While the plugin is being activated or restored. A host that was asked to restart would call back into that.
    pub is_busy: AtomicBool,
}

impl Vst3Host {
    /// For the main thread.
    pub fn tell_any_news(&self, core: &Core) {
        if self.has_news.load(Relaxed) {
            self.tell(core);
        }
    }
}

impl Host for Vst3Host {
    fn wake(&self) {
        self.has_news.store(true, Relaxed);
        let has_way = cfg!(any(target_os = "macos", windows));
        // The news goes out anyway when the plugin is no longer busy. And a host can activate it from inside `tell`,
        // while nice-plug holds the lock that the waker takes.
        if has_way && !self.is_busy.load(Relaxed) {
            self.waker.get().into_iter().for_each(|wake| wake());
        }
    }

    fn tell(&self, core: &Core) {
        if self.is_busy.load(Relaxed) {
            return;
        }
        self.has_news.store(false, Relaxed);
        let news = core.take_news();
        news.messages.iter().for_each(complain);
        let Some(handler) = lock(&self.handler).clone() else { return };
        if news.latency {
            core.latency.store(core.program_latency(), Relaxed);
        }
        let flags =
            [(news.names, kParamTitlesChanged), (news.values, kParamValuesChanged), (news.latency, kLatencyChanged)];
        let flags = flags.iter().filter(|(is_due, _)| *is_due).fold(0, |flags, (_, flag)| flags | flag);
        // SAFETY: the host's object, on its main thread.
        unsafe {
            if flags != 0 {
                handler.restartComponent(flags);
            }
            if let Some(handler) = handler.cast::<IComponentHandler2>().filter(|_| news.is_dirty) {
                handler.setDirty(1);
            }
        }
    }

    fn edit(&self, number: u32, edit: Edit) {
        let Some(handler) = lock(&self.handler).clone() else { return };
        // SAFETY: the host's object, on its main thread.
        unsafe {
            match edit {
                Edit::Begin => handler.beginEdit(number),
                Edit::Move(position) | Edit::Follow(position) => handler.performEdit(number, position),
                Edit::End => handler.endEdit(number),
            };
        }
    }

    fn threads(self: Arc<Self>) -> Option<Arc<dyn HostThreads>> {
        None
    }

    fn offer_waker(&self, waker: Box<dyn Fn() + Send + Sync>) {
        let _ = self.waker.set(waker);
    }
}

/// Does some work from the host's run loop, until it is dropped.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

struct Tick(Rc<dyn Fn()>);

impl Class for Tick {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Tick {
    unsafe fn onTimer(&self) {
        // The work calls the host, which may end this timer there and then.
        let work = self.0.clone();
        guard((), &*work);
    }
}

impl Timer {
    /// One that looks for news.
    pub fn start(run_loop: ComPtr<IRunLoop>, core: &Arc<Core>, host: &Arc<Vst3Host>) -> Option<Timer> {
        let (core, host) = (Arc::downgrade(core), host.clone());
        Timer::every(PERIOD, run_loop, move || core.upgrade().iter().for_each(|core| host.tell_any_news(core)))
    }

    pub fn every(milliseconds: u64, run_loop: ComPtr<IRunLoop>, work: impl Fn() + 'static) -> Option<Timer> {
        let handler = ComWrapper::new(Tick(Rc::new(work))).to_com_ptr()?;
        // SAFETY: the host's object. The handler lives until it has been unregistered.
        let result = unsafe { run_loop.registerTimer(handler.as_ptr(), milliseconds) };
        (result == kResultOk).then(|| Timer { run_loop, handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the host's object, and the handler that it was given.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}
