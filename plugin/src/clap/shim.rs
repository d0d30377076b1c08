//! One CLAP instance. The host gets our `clap_plugin`, whose data pointer is still that of nice-plug's wrapper. So the
//! wrapper's functions work on it as they are, and ours find the shim around it.

use std::ffi::{c_char, c_void};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::audio_ports::CLAP_EXT_AUDIO_PORTS;
use clap_sys::ext::audio_ports_config::CLAP_EXT_AUDIO_PORTS_CONFIG;
use clap_sys::ext::gui::CLAP_EXT_GUI;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_plugin_latency};
use clap_sys::ext::note_ports::CLAP_EXT_NOTE_PORTS;
use clap_sys::ext::params::CLAP_EXT_PARAMS;
use clap_sys::ext::preset_load::{CLAP_EXT_PRESET_LOAD, CLAP_EXT_PRESET_LOAD_COMPAT};
use clap_sys::ext::render::*;
use clap_sys::ext::state::CLAP_EXT_STATE;
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::ext::thread_pool::{CLAP_EXT_THREAD_POOL, clap_plugin_thread_pool};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use nice_plug::wrapper::clap::Wrapper;

use super::host::ClapHost;
use super::{c_text, events, parameters, ports, state};
use crate::buffers::{Port, silence};
use crate::export::Export;
use crate::guard;
use crate::instance::{Core, Host};
use crate::plugin::{Divisi, ENDLESS_TAIL};

#[repr(C)]
pub struct Shim {
    outer: clap_plugin,
    /// The wrapper's own.
    inner: clap_plugin,
    pub core: Arc<Core>,
    pub host: Arc<ClapHost>,
}

/// Does `work` on the shim of a host's plugin, and gives `failed` if it cannot, or panics.
///
/// # Safety
/// `plugin` is null, or came from [`create`] and has not been destroyed.
pub unsafe fn with<T>(plugin: *const clap_plugin, failed: T, work: impl FnOnce(&Shim) -> Option<T>) -> T {
    // SAFETY: the caller's promise. The plugin is the shim's first field.
    guard(None, || work(unsafe { plugin.cast::<Shim>().as_ref() }?)).unwrap_or(failed)
}

/// Makes an instance, which lives until the host calls its `destroy`.
///
/// # Safety
/// `host` and `descriptor` outlive the instance.
pub unsafe fn create(
    host: *const clap_host,
    descriptor: &clap_plugin_descriptor,
    export: Arc<Export>,
) -> *const clap_plugin {
    // SAFETY: the caller's promise.
    let ours = Arc::new(unsafe { ClapHost::new(host) });
    let core = Core::new(export, ours.clone());
    // SAFETY: the caller's promise.
    let wrapper = Divisi::wrapped(&core, || unsafe { Wrapper::<Divisi>::new(host) });
    let inner = *wrapper.clap_plugin.borrow();
    // The wrapper's `destroy` takes this reference back.
    let _ = Arc::into_raw(wrapper);
    let outer = clap_plugin {
        desc: descriptor,
        init: Some(init),
        destroy: Some(destroy),
        activate: Some(activate),
        deactivate: Some(deactivate),
        process: Some(process),
        get_extension: Some(get_extension),
        on_main_thread: Some(on_main_thread),
        ..inner
    };
    Box::into_raw(Box::new(Shim { outer, inner, core, host: ours })).cast()
}

unsafe extern "C" fn init(plugin: *const clap_plugin) -> bool {
    // SAFETY: the host's plugin, for the wrapper's function of the same name.
    unsafe {
        with(plugin, false, |shim| {
            shim.host.init();
            Some(shim.inner.init?(plugin))
        })
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the host's plugin, which it never uses again.
    unsafe {
        if with(plugin, false, |shim| shim.inner.destroy.map(|destroy| destroy(plugin)).map(|()| true)) {
            guard((), || drop(Box::from_raw(plugin.cast::<Shim>().cast_mut())));
        }
    }
}

unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, least_frames: u32, most_frames: u32) -> bool {
    // SAFETY: the host's arguments, for the wrapper's function of the same name.
    unsafe {
        with(plugin, false, |shim| {
            let is_active = shim.inner.activate?(plugin, rate, least_frames, most_frames);
            if is_active {
                shim.host.fix_latency(&shim.core);
            } else {
                shim.host.tell(&shim.core);
            }
            shim.host.is_active.store(is_active, Relaxed);
            Some(is_active)
        })
    }
}

unsafe extern "C" fn deactivate(plugin: *const clap_plugin) {
    // SAFETY: the host's plugin, for the wrapper's function of the same name.
    unsafe {
        with(plugin, (), |shim| {
            shim.host.is_active.store(false, Relaxed);
            shim.inner.deactivate.map(|deactivate| deactivate(plugin))
        });
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: the host's plugin, for the wrapper's function of the same name.
    unsafe {
        with(plugin, (), |shim| {
            shim.host.tell(&shim.core);
            shim.inner.on_main_thread.map(|on_main_thread| on_main_thread(plugin))
        });
    }
}

/// # Safety
/// `first` is null, or points to so many ports, which outlive the result.
unsafe fn buffers(first: *const clap_audio_buffer, count: u32) -> impl Iterator<Item = Port> {
    // SAFETY: the caller's promise.
    let ports = (0..if first.is_null() { 0 } else { count as usize }).map(move |index| unsafe { &*first.add(index) });
    ports.map(|port| (port.data32, port.channel_count as usize))
}

unsafe extern "C" fn process(plugin: *const clap_plugin, block: *const clap_process) -> clap_process_status {
    // SAFETY: the host's block, whose lists and channels are as long as it says.
    unsafe {
        let Some(block) = block.as_ref() else { return CLAP_PROCESS_ERROR };
        let (frames, outputs) =
            (block.frames_count as usize, || buffers(block.audio_outputs, block.audio_outputs_count));
        let status = with(plugin, CLAP_PROCESS_ERROR, |shim| {
            let audio = &mut *shim.core.audio.try_lock().filter(|audio| audio.player.is_some())?;
            let inputs = buffers(block.audio_inputs, block.audio_inputs_count);
            events::take(shim, audio, block.in_events);
            audio.process(
                &shim.core,
                frames,
                [inputs, outputs()],
                block.transport.as_ref().and_then(events::transport),
            )?;
            events::give(shim, audio, block.out_events);
            if block.audio_outputs_count > 0 {
                block.audio_outputs.as_mut()?.constant_mask = 0;
            }
            Some(CLAP_PROCESS_CONTINUE)
        });
        if status == CLAP_PROCESS_ERROR {
            silence(outputs(), frames);
        }
        status
    }
}

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(needs_real_time), set: Some(set_render_mode) };
static THREAD_POOL: clap_plugin_thread_pool = clap_plugin_thread_pool { exec: Some(work) };

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    fn table<T>(table: &'static T) -> Option<*const c_void> {
        Some(ptr::from_ref(table).cast())
    }
    // SAFETY: the host's arguments, and the id is a C string.
    unsafe {
        with(plugin, ptr::null(), |shim| match c_text(id)? {
            name if name == CLAP_EXT_AUDIO_PORTS => table(&ports::AUDIO),
            name if name == CLAP_EXT_AUDIO_PORTS_CONFIG => table(&ports::CONFIGURATIONS),
            name if name == CLAP_EXT_NOTE_PORTS && shim.core.export.has_note_port() => table(&ports::NOTES),
            name if name == CLAP_EXT_PARAMS => table(&parameters::PARAMETERS),
            name if name == CLAP_EXT_STATE => table(&state::STATE),
            name if name == CLAP_EXT_LATENCY => table(&LATENCY),
            name if name == CLAP_EXT_TAIL => table(&TAIL),
            name if name == CLAP_EXT_RENDER => table(&RENDER),
            name if name == CLAP_EXT_THREAD_POOL => table(&THREAD_POOL),
            name if [CLAP_EXT_PRESET_LOAD, CLAP_EXT_PRESET_LOAD_COMPAT].contains(&name) && shim.core.is_loader() => {
                table(&state::PRESET_LOAD)
            }
            name if name == CLAP_EXT_GUI && !shim.host.shows_editors() => None,
            name if name == CLAP_EXT_GUI => Some(shim.inner.get_extension?(plugin, id)),
            _ => None,
        })
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host's plugin.
    unsafe { with(plugin, 0, |shim| Some(shim.core.latency.load(Relaxed))) }
}

extern "C" fn tail(_: *const clap_plugin) -> u32 {
    ENDLESS_TAIL
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    let set = |shim: &Shim| {
        shim.core.is_offline.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
        Some(true)
    };
    // SAFETY: the host's plugin.
    unsafe { with(plugin, false, set) }
}

unsafe extern "C" fn work(plugin: *const clap_plugin, index: u32) {
    let work = |shim: &Shim| {
        shim.host.work(index as usize);
        None
    };
    // SAFETY: the host's plugin.
    unsafe { with(plugin, (), work) }
}
