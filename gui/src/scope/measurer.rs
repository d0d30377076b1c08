//! Keeps a program's response up to date, on a thread of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use divisi_player::{Loaded, Remote};
use divisi_runtime::{Cancel, Error, Scheduler, Settings};

use crate::response::{Method, Probe, Response};

/// A measurement that takes longer cannot follow a hand, so a draft comes before it.
const QUICK: Duration = Duration::from_millis(100);

/// The thread starts with the first request, and sleeps between them.
#[derive(Default)]
pub struct Measurer {
    worker: Option<Worker>,
    asked: Option<Request>,
    latest: Option<Outcome>,
}

struct Worker {
    /// `None` has it free its instance.
    requests: Sender<Option<Request>>,
    /// Each with the flag that says whether it has become unwanted.
    outcomes: Receiver<(Cancel, Outcome)>,
    thread: JoinHandle<()>,
}

pub struct Outcome {
    pub response: Result<Response, Error>,
    /// Whether it has heard only the start of the response.
    pub is_draft: bool,
}

#[derive(Clone)]
struct Request {
    loaded: Arc<Loaded>,
    rate: u32,
    settings: Settings,
    values: Vec<f64>,
    /// Set when a control has moved since.
    outdated: Cancel,
    /// Set when the program has changed, or is no longer shown.
    unwanted: Cancel,
}

impl Request {
    fn is_for(&self, loaded: &Arc<Loaded>, rate: u32) -> bool {
        Arc::ptr_eq(&self.loaded, loaded) && self.rate == rate
    }
}

impl Measurer {
    /// The latest outcome, which may be a little behind. Asks for another if anything has changed. It never waits.
    pub fn follow(&mut self, remote: &Remote, loaded: &Arc<Loaded>, rate: u32) -> Option<&Outcome> {
        let values: Vec<_> = (0..loaded.description().controls.len()).map(|it| loaded.controls().get(it)).collect();
        if self.asked.as_ref().is_some_and(|asked| !asked.is_for(loaded, rate)) {
            self.cancel();
        }
        let is_same =
            |asked: &Request| asked.values.iter().map(|it| it.to_bits()).eq(values.iter().map(|it| it.to_bits()));
        if !self.asked.as_ref().is_some_and(is_same) {
            let before = self.asked.take().inspect(|before| before.outdated.cancel());
            let (unwanted, outdated) = (before.map(|before| before.unwanted).unwrap_or_default(), Cancel::default());
            let request =
                Request { loaded: loaded.clone(), rate, settings: remote.settings(), values, outdated, unwanted };
            self.asked = Some(request.clone());
            if let Err(error) = self.send(request) {
                let response = Err(Error::plain(format!("cannot start a thread: {error}")));
                self.latest = Some(Outcome { response, is_draft: false });
            }
        }
        let outcomes = self.worker.iter().flat_map(|worker| worker.outcomes.try_iter());
        if let Some((_, outcome)) = outcomes.filter(|(unwanted, _)| !unwanted.is_cancelled()).last() {
            self.latest = Some(outcome);
        }
        self.latest.as_ref()
    }

    /// Stops measuring, and frees the instance.
    pub fn rest(&mut self) {
        self.cancel();
        self.latest = None;
    }

    fn cancel(&mut self) {
        if let Some((asked, worker)) = self.asked.take().zip(self.worker.as_ref()) {
            asked.unwanted.cancel();
            let _ = worker.requests.send(None);
        }
    }

    fn send(&mut self, request: Request) -> std::io::Result<()> {
        let worker = match &mut self.worker {
            Some(worker) => worker,
            none => {
                let ((requests, inbox), (outbox, outcomes)) = (channel(), channel());
                let thread = thread::Builder::new().name("divisi-response".into());
                none.insert(Worker { requests, outcomes, thread: thread.spawn(move || serve(&inbox, &outbox))? })
            }
        };
        let _ = worker.requests.send(Some(request));
        Ok(())
    }
}

/// A host may unload the plugin next, so the thread must have ended.
impl Drop for Measurer {
    fn drop(&mut self) {
        self.cancel();
        if let Some(Worker { requests, thread, .. }) = self.worker.take() {
            drop(requests);
            let _ = thread.join();
        }
    }
}

fn serve(requests: &Receiver<Option<Request>>, outcomes: &Sender<(Cancel, Outcome)>) {
    let (mut probe, mut is_quick) = (None, false);
    while let Ok(first) = requests.recv() {
        let waiting: Vec<_> = [first].into_iter().chain(requests.try_iter()).collect();
        if waiting.iter().any(Option::is_none) {
            (probe, is_quick) = (None, false);
        }
        let Some(Some(request)) = waiting.last() else { continue };
        let began = Instant::now();
        let mut pass = |is_draft, stop: &dyn Fn() -> bool| {
            let start = Instant::now();
            let response = catch_unwind(AssertUnwindSafe(|| measure(&mut probe, request, is_draft, stop)));
            let response = response.unwrap_or_else(|_| Err(Error::plain("an internal error in Divisi")));
            let is_done = response.is_ok() || !stop();
            if is_done {
                let _ = outcomes.send((request.unwanted.clone(), Outcome { response, is_draft }));
            }
            is_done && start.elapsed() < QUICK
        };
        // The first pass ends even if a control has moved on, or a long drag would show nothing.
        is_quick = if is_quick {
            pass(false, &|| request.unwanted.is_cancelled())
        } else {
            pass(true, &|| request.unwanted.is_cancelled());
            pass(false, &|| request.unwanted.is_cancelled() || request.outdated.is_cancelled())
        };
        // Automation never stops, and must not take a whole core.
        if !request.unwanted.is_cancelled() {
            thread::sleep(began.elapsed().min(QUICK));
        }
    }
}

fn measure(
    probe: &mut Option<Probe>,
    request: &Request,
    is_draft: bool,
    stop: &dyn Fn() -> bool,
) -> Result<Response, Error> {
    let probe = match probe {
        Some(probe) => probe,
        none => {
            // The pool's threads belong to the sound.
            let mut settings = request.settings.clone();
            (settings.scheduler, settings.threads) = (Scheduler::Serial, Some(1));
            none.insert(Probe::new(request.loaded.patch(), request.rate, &settings)?)
        }
    };
    request.values.iter().enumerate().for_each(|(control, &value)| probe.set(control, value));
    let mut method = Method::new(request.loaded.description().outputs.min(2));
    if is_draft {
        (method.settle, method.seconds) = (Some(0.25), Some(1.0));
    }
    Response::measure(probe, &method, stop)
}
