//! Hears what the server says, other than that a block is due.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use jack::{AsyncClient, Client, ClientStatus, Control, LatencyType, NotificationHandler, ProcessHandler, jack_sys};

use super::latency::Latency;
use crate::pulse::Pulse;

/// What the client's threads share.
#[derive(Default)]
pub struct News {
    pub has_stopped: AtomicBool,
    pub xruns: AtomicU64,
    pub pulse: Arc<Pulse>,
    pub latency: Latency,
}

pub struct Listener(Arc<News>);

impl NotificationHandler for Listener {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.has_stopped.store(true, Relaxed);
    }

    fn freewheel(&mut self, _: &Client, is_on: bool) {
        self.0.pulse.is_freewheeling.store(is_on, Relaxed);
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.0.xruns.fetch_add(1, Relaxed);
        Control::Continue
    }
}

/// Starts the client, with two callbacks that the `jack` crate does not offer.
pub fn activate<P: ProcessHandler + 'static>(
    client: Client,
    news: &Arc<News>,
    process: P,
) -> Result<AsyncClient<Listener, P>, jack::Error> {
    let pointer = Arc::as_ptr(news).cast_mut().cast();
    // SAFETY: the client is open and not yet active. The listener keeps the news alive until the client is closed.
    unsafe {
        jack_sys::jack_set_latency_callback(client.raw(), Some(on_latency), pointer);
        jack_sys::jack_on_shutdown(client.raw(), Some(on_shutdown), pointer);
    }
    client.activate_async(Listener(news.clone()), process)
}

unsafe extern "C" fn on_latency(mode: jack_sys::jack_latency_callback_mode_t, news: *mut c_void) {
    let mode = if mode == jack_sys::JackCaptureLatency { LatencyType::Capture } else { LatencyType::Playback };
    // SAFETY: it is the pointer that `activate` gave.
    unsafe { &*news.cast::<News>() }.latency.pass_on(mode);
}

/// PipeWire's library calls this older form, and not the one that reaches the [`Listener`].
unsafe extern "C" fn on_shutdown(news: *mut c_void) {
    // SAFETY: it is the pointer that `activate` gave.
    unsafe { &*news.cast::<News>() }.has_stopped.store(true, Relaxed);
}
