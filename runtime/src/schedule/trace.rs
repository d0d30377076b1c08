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
    /// Each thread has its own, or the trace would mostly show threads waiting for each other's cache lines.
    lists: Vec<CachePadded<List>>,
    capacity: usize,
    began: u64,
    /// The frames before the current round.
    pub frames: usize,
}

struct List {
    /// Each has one writer, so setting it never waits.
    spans: Vec<OnceLock<Span>>,
    count: AtomicUsize,
}

impl Trace {
    pub fn new(capacity: usize, threads: usize) -> Trace {
        let list = |_| List { spans: vec![OnceLock::new(); capacity], count: AtomicUsize::new(0) }.into();
        Trace { lists: (0..threads).map(list).collect(), capacity, began: now(), frames: 0 }
    }

    pub fn into_spans(self) -> Vec<Span> {
        let written = |list: CachePadded<List>| list.into_inner().spans.into_iter().map_while(OnceLock::into_inner);
        let mut spans = Vec::from_iter(self.lists.into_iter().flat_map(written));
        spans.sort_by_key(|span| span.start + span.duration);
        spans.truncate(self.capacity);
        spans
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
            && let List { spans, count } = &*trace.lists[thread]
            && let Some(slot) = spans.get(count.fetch_add(1, Relaxed))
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

    unsafe fn stretch(&self, done: usize, frames: usize) -> Range<usize> {
        let start = now();
        // SAFETY: the caller's promise is the same.
        let next = unsafe { self.work.stretch(done, frames) };
        self.busy[0].fetch_add(now().saturating_sub(start), Relaxed);
        next
    }

    unsafe fn run_alone(&self, tasks: usize, frames: usize) {
        // SAFETY: the caller's promise is the same.
        self.record(0, None, 0..frames, || unsafe { self.work.run_alone(tasks, frames) });
    }
}
