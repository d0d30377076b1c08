//! Holds a stream on a thread of its own, since any call to a server or a driver that has hung may never return.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result};
use divisi_player::Remote;

use crate::jack::{self, Jack};
use crate::pulse::Watch;
use crate::stream::Stream;
use crate::system::System;
use crate::{Backend, DEFAULT_DEVICE, Report, Request, TICK};

/// The ticks that a stream gets to close in, before it is left behind.
const GRACE: usize = 80;

/// A stream that is being opened, is playing, or is being closed. Nothing here waits for it without end.
pub struct Holder {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

/// How a stream that has started is doing.
#[derive(Clone)]
pub struct Playing {
    pub backend: Backend,
    pub device: String,
    pub xruns: u64,
}

#[derive(Default)]
struct Shared {
    must_close: AtomicBool,
    /// It is never locked during a call to the stream.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    playing: Option<Playing>,
    watches: Vec<Watch>,
    reports: Vec<Report>,
    failure: Option<anyhow::Error>,
}

impl Holder {
    pub fn open(remote: &Remote, request: &Arc<Request>, backend: Option<Backend>) -> Holder {
        let (shared, remote, request) = (Arc::<Shared>::default(), remote.clone(), request.clone());
        let own = shared.clone();
        let thread = thread::spawn(move || {
            // The failure is told before the stream is dropped, which can hang.
            let mut stream = None;
            let outcome = open(&remote, &request, backend, &|report| own.say(report))
                .and_then(|(backend, opened)| own.tend(backend, &mut **stream.insert(opened)));
            own.state().failure = outcome.err();
        });
        Holder { shared, thread: Some(thread) }
    }

    /// `None` if it has not started. It stays as it last was when the sound stops.
    pub fn playing(&self) -> Option<Playing> {
        self.shared.state().playing.clone()
    }

    pub fn take_reports(&self) -> Vec<Report> {
        std::mem::take(&mut self.shared.state().reports)
    }

    /// An error means that the sound has stopped, or has failed to start. It is to be called on each tick.
    pub fn check(&mut self) -> Result<()> {
        self.has_ended();
        let mut state = self.shared.state();
        state.failure.take().map_or(Ok(()), Err)?;
        state.watches.iter_mut().try_for_each(|watch| watch.look(Instant::now()))
    }

    /// Asks for the stream to be closed, and tells whether it has been.
    pub fn close(&mut self) -> bool {
        self.shared.must_close.store(true, Relaxed);
        self.has_ended()
    }

    /// The same, but it waits a little.
    pub fn close_soon(&mut self) -> bool {
        (0..GRACE).any(|_| {
            self.close() || {
                thread::sleep(TICK);
                false
            }
        })
    }

    fn has_ended(&mut self) -> bool {
        if let Some(Err(panic)) = self.thread.take_if(|thread| thread.is_finished()).map(JoinHandle::join) {
            std::panic::resume_unwind(panic);
        }
        self.thread.is_none()
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn say(&self, report: Report) {
        self.state().reports.push(report);
    }

    fn tend(&self, backend: Backend, stream: &mut dyn Stream) -> Result<()> {
        self.state().watches = stream.watches();
        while !self.must_close.load(Relaxed) {
            stream.tend(&|report| self.say(report))?;
            let playing = Playing { backend, device: stream.describe(), xruns: stream.xruns() };
            self.state().playing = Some(playing);
            thread::sleep(TICK);
        }
        Ok(())
    }
}

fn open(
    remote: &Remote,
    request: &Request,
    backend: Option<Backend>,
    say: &dyn Fn(Report),
) -> Result<(Backend, Box<dyn Stream>)> {
    let Request { name, device, input_device, rate, block, .. } = request;
    let system = || Ok((Backend::System, Box::new(System::start(remote, request)?) as _));
    let names_device = device.is_some() || input_device.as_ref().is_some_and(|name| name != DEFAULT_DEVICE);
    if backend == Some(Backend::System) || backend.is_none() && names_device {
        return system();
    }
    let client = match jack::connect(name) {
        Err(error) if backend.is_none() => {
            return system().with_context(|| format!("{error:#}, and the system has no sound either"));
        }
        connected => connected?,
    };
    if names_device
        || rate.is_some_and(|rate| rate != client.sample_rate())
        || block.is_some_and(|block| block != client.buffer_size())
    {
        let text = "the JACK server chooses the device, the rate and the buffer size; --backend system lets you";
        say(Report::Warning(text.into()));
    }
    Ok((Backend::Jack, Box::new(Jack::start(client, remote, request)?)))
}
