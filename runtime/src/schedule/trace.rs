//! Records which thread ran what, into memory that is set aside beforehand.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::Work;
use super::sync::now;

/// One run of a task on a range of frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// The task, as in [`LoopInfo::task`](crate::LoopInfo::task), or `None` where the caller ran the whole program.
    pub task: Option<usize>,
    /// The thread. The caller is 0.
    pub thread: usize,
    /// The frames, counted from the start of the trace.
    pub frames: Range<usize>,
    /// When it began, counted from the start of the trace.
    pub start: Duration,
    /// How long it took.
    pub duration: Duration,
}

pub(super) struct Trace {
    /// Each has one writer, so setting it never waits.
    spans: Vec<OnceLock<Span>>,
    count: AtomicUsize,
    began: u64,
    /// The frames before the current round.
    pub frames: usize,
}

impl Trace {
    pub fn new(capacity: usize) -> Trace {
        Trace { spans: vec![OnceLock::new(); capacity], count: AtomicUsize::new(0), began: now(), frames: 0 }
    }

    pub fn into_spans(self) -> Vec<Span> {
        self.spans.into_iter().map_while(OnceLock::into_inner).collect()
    }
}

/// Work that times each run, and writes a span for it until the trace is full.
pub(super) struct Traced<'a> {
    pub work: &'a dyn Work,
    pub trace: Option<&'a Trace>,
    /// Each thread's nanoseconds so far.
    pub busy: &'a [CachePadded<AtomicU64>],
}

impl Traced<'_> {
    fn record(&self, thread: usize, task: Option<usize>, frames: Range<usize>, run: impl FnOnce()) {
        let start = now();
        run();
        let nanoseconds = now().saturating_sub(start);
        self.busy[thread].fetch_add(nanoseconds, Relaxed);
        if let Some(trace) = self.trace
            && let Some(slot) = trace.spans.get(trace.count.fetch_add(1, Relaxed))
        {
            let duration = Duration::from_nanos(nanoseconds);
            let frames = trace.frames + frames.start..trace.frames + frames.end;
            let start = Duration::from_nanos(start.saturating_sub(trace.began));
            let _ = slot.set(Span { task, thread, frames, start, duration });
        }
    }
}

impl Work for Traced<'_> {
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>) {
        // SAFETY: the caller's promise is the same.
        self.record(seat, Some(task), frames.clone(), || unsafe { self.work.run(seat, task, frames) });
    }

    unsafe fn run_alone(&self, tasks: usize, frames: usize) {
        // SAFETY: the caller's promise is the same.
        self.record(0, None, 0..frames, || unsafe { self.work.run_alone(tasks, frames) });
    }
}
