//! Calls from the plugin to a CLAP host.

use std::ffi::{CStr, CString};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::sync::{Arc, OnceLock};

use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_host_gui};
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::log::{CLAP_EXT_LOG, CLAP_LOG_WARNING, clap_host_log};
use clap_sys::ext::params::*;
use clap_sys::ext::preset_load::{CLAP_EXT_PRESET_LOAD, clap_host_preset_load};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::thread_pool::{CLAP_EXT_THREAD_POOL, clap_host_thread_pool};
use clap_sys::factory::preset_discovery::CLAP_PRESET_DISCOVERY_LOCATION_FILE;
use clap_sys::host::clap_host;
use divisi_runtime::HostThreads;

use crate::audio::Edit;
use crate::complain;
use crate::instance::{Core, Host};

type Job<'a> = &'a (dyn Fn(usize) + Sync);

pub struct ClapHost {
    raw: *const clap_host,
    /// A plugin may ask for these only from its `init` on.
    extensions: OnceLock<Extensions>,
    pub is_active: AtomicBool,
    /// Points to a [`Job`] while the host's threads are running it.
    job: AtomicPtr<()>,
}

// SAFETY: the host outlives the instance, and each of its functions is called on a thread that CLAP allows for it.
unsafe impl Send for ClapHost {}
// SAFETY: as for `Send`.
unsafe impl Sync for ClapHost {}

struct Extensions {
    gui: Option<clap_host_gui>,
    latency: Option<clap_host_latency>,
    log: Option<clap_host_log>,
    params: Option<clap_host_params>,
    preset_load: Option<clap_host_preset_load>,
    state: Option<clap_host_state>,
    thread_pool: Option<clap_host_thread_pool>,
}

/// Calls a function of the host or of one of its extensions, if it has that.
macro_rules! call {
    ($host:ident.$extension:ident.$function:ident($($argument:expr),*)) => {
        // SAFETY: the host's own function, with the host.
        $host.extensions.get().and_then(|all| all.$extension?.$function).map(|call| unsafe { call($host.raw $(, $argument)*) })
    };
    ($host:ident.$function:ident()) => {
        // SAFETY: the host's own function, with the host.
        unsafe { (*$host.raw).$function.map(|call| call($host.raw)) }
    };
}

impl ClapHost {
    /// # Safety
    /// `raw` outlives the result.
    pub unsafe fn new(raw: *const clap_host) -> ClapHost {
        ClapHost { raw, extensions: OnceLock::new(), is_active: AtomicBool::new(false), job: AtomicPtr::default() }
    }

    pub fn init(&self) {
        // SAFETY: each id goes with its extension's type.
        self.extensions.get_or_init(|| unsafe {
            Extensions {
                gui: self.extension(CLAP_EXT_GUI),
                latency: self.extension(CLAP_EXT_LATENCY),
                log: self.extension(CLAP_EXT_LOG),
                params: self.extension(CLAP_EXT_PARAMS),
                preset_load: self.extension(CLAP_EXT_PRESET_LOAD),
                state: self.extension(CLAP_EXT_STATE),
                thread_pool: self.extension(CLAP_EXT_THREAD_POOL),
            }
        });
    }

    /// # Safety
    /// `T` is the type of the extension `id`.
    unsafe fn extension<T: Copy>(&self, id: &CStr) -> Option<T> {
        // SAFETY: the caller's promise.
        unsafe { (*self.raw).get_extension?(self.raw, id.as_ptr()).cast::<T>().as_ref().copied() }
    }

    /// nice-plug would end the process if a host without this extension made an editor.
    pub fn shows_editors(&self) -> bool {
        self.extensions.get().is_some_and(|all| all.gui.is_some())
    }

    /// Only inside `activate` may the latency change.
    pub fn fix_latency(&self, core: &Core) {
        let latency = core.program_latency();
        if core.latency.swap(latency, Relaxed) != latency {
            call!(self.latency.changed());
        }
    }

    /// Says that a file which the host asked for has been loaded, or why not.
    pub fn confirm_load(&self, path: &CStr, error: Option<String>) {
        let (kind, path) = (CLAP_PRESET_DISCOVERY_LOCATION_FILE, path.as_ptr());
        match error.map(without_nulls) {
            Some(error) => call!(self.preset_load.on_error(kind, path, ptr::null(), 0, error.as_ptr())),
            None => call!(self.preset_load.loaded(kind, path, ptr::null())),
        };
    }

    /// Does one part of the present job, on one of the host's threads.
    pub fn work(&self, index: usize) {
        // SAFETY: `run` keeps the job alive until the host has finished with it.
        if let Some(job) = unsafe { self.job.load(Acquire).cast::<Job>().as_ref() } {
            job(index);
        }
    }
}

fn without_nulls(text: String) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

impl Host for ClapHost {
    /// The audio thread may call this too.
    fn wake(&self) {
        call!(self.request_callback());
    }

    fn tell(&self, core: &Core) {
        let news = core.take_news();
        for &slot in &news.cleared {
            call!(self.params.clear(core.export.numbers[slot], CLAP_PARAM_CLEAR_ALL));
        }
        let names = if news.names { CLAP_PARAM_RESCAN_INFO | CLAP_PARAM_RESCAN_TEXT } else { 0 };
        if news.names || news.values {
            call!(self.params.rescan(names | CLAP_PARAM_RESCAN_VALUES));
        }
        if news.is_dirty {
            call!(self.state.mark_dirty());
        }
        if news.latency && self.is_active.load(Relaxed) {
            call!(self.request_restart());
        }
        for message in news.messages {
            complain(&message);
            let message = without_nulls(message);
            call!(self.log.log(CLAP_LOG_WARNING, message.as_ptr()));
        }
    }

    /// The edit itself goes out with the next block or flush.
    fn edit(&self, _: u32, _: Edit) {
        call!(self.params.request_flush());
    }

    fn threads(self: Arc<Self>) -> Option<Arc<dyn HostThreads>> {
        self.extensions.get()?.thread_pool?.request_exec?;
        Some(self)
    }
}

impl HostThreads for ClapHost {
    fn run(&self, count: usize, job: Job) {
        self.job.store(ptr::from_ref(&job).cast_mut().cast(), Release);
        // If the host refuses, the runtime does the work on this thread.
        call!(self.thread_pool.request_exec(count as u32));
        self.job.store(ptr::null_mut(), Release);
    }
}
