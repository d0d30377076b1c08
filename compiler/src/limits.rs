//! The limits that keep any source text from exhausting time, memory or the stack. `docs/language.md` lists them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use crate::error::{Error, Fault, Place};
use crate::options::Cancel;

/// The bytes of all of a program's source files.
pub(crate) const SOURCE_BYTES: usize = 32 << 20;
/// The source and sound files of one program.
pub(crate) const FILES: usize = 4096;
/// How deeply expressions and calls may nest.
const DEPTH: u32 = 200_000;
/// How deeply groups of widgets may nest. Hosts walk them on stacks of their own.
pub(crate) const GROUP_DEPTH: u32 = 100;
/// The bytes of one label, which may list the paths of 256 sound files.
pub(crate) const LABEL_BYTES: usize = 64 << 10;
/// The bytes of a program's name, which every widget's address can repeat.
pub(crate) const NAME_BYTES: usize = 1 << 10;
/// The steps of parsing, evaluation and propagation, and again those of choosing the shapes of loops.
const WORK: u64 = 70_000_000;
/// The nodes of the syntax tree, of the block diagram, or of a signal graph.
pub(crate) const NODES: usize = 2_000_000;
/// The signals that the outputs need. An FFT of 4,096 points has 350,000. Planning takes up to 2 KiB for each.
pub(crate) const SIGNALS: usize = 1_500_000;
/// The operations that fill all tables: for each, its entries times the operations of one.
pub(crate) const FILL_WORK: u64 = 4_000_000_000;
/// How deeply tables may be filled from other tables.
pub(crate) const TABLE_DEPTH: u32 = 16;
/// The inputs of a program, the outputs of any block, and the count of an iteration.
pub(crate) const WIDTH: u32 = 1_000_000;
/// The inputs of a block inside a program. A split hands them its signals without copying any.
pub(crate) const INNER_INPUTS: u32 = 1_000_000_000;
/// The widgets of one program.
pub(crate) const WIDGETS: usize = 100_000;
/// The blocks on all the pages of a drawing.
pub(crate) const DRAWN: usize = 500_000;

/// The steps that an entry in a hash table counts for, since it takes memory and misses the cache.
pub(crate) const ENTRY: usize = 8;

/// Only the pages that are touched take memory.
const STACK_BYTES: usize = 512 << 20;
const STACK_RESERVE: usize = 1 << 20;
const STEPS_BETWEEN_POLLS: u64 = 1 << 14;

/// The limit that a program has passed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Excess {
    Depth,
    GroupDepth,
    Label,
    Work,
    Planning,
    Nodes,
    Signals,
    Width,
    Widgets,
    Drawn,
    Cancelled,
}

impl Excess {
    #[cold]
    pub(crate) fn at(self, place: Place) -> Fault {
        const ENDLESS: &str = "a recursion ends only when an argument matches a constant, so a count or a filter's \
                               order must be a whole number that is known when compiling";
        let fault = |message: String| Fault::new(place, message);
        match self {
            Excess::Depth => {
                fault(format!("this recursion has no end, or nests past the limit of {DEPTH} levels")).help(ENDLESS)
            }
            Excess::GroupDepth => fault(format!("groups nest past the limit of {GROUP_DEPTH} levels")),
            Excess::Label => fault(format!("this label is longer than the limit of {LABEL_BYTES} bytes")),
            Excess::Work => {
                fault(format!("the program takes more than the limit of {WORK} steps to evaluate")).help(ENDLESS)
            }
            Excess::Planning => fault(format!("the program takes more than the limit of {WORK} steps to plan")),
            Excess::Nodes => fault(format!("the program is larger than the limit of {NODES} nodes")),
            Excess::Signals => fault(format!("the program computes more than the limit of {SIGNALS} signals")),
            Excess::Width => fault(format!("this block has more than the limit of {WIDTH} inputs or outputs")),
            Excess::Widgets => fault(format!("the program has more than the limit of {WIDGETS} widgets")),
            Excess::Drawn => fault(format!("the diagram has more than the limit of {DRAWN} blocks to draw"))
                .help("draw a part of it, with `--process NAME`"),
            Excess::Cancelled => fault("the compilation was cancelled".into()),
        }
    }
}

impl Cancel {
    /// A fault at `place` if the compilation has been cancelled.
    pub(crate) fn check(&self, place: Place) -> Result<(), Fault> {
        if self.is_cancelled() { Err(Excess::Cancelled.at(place)) } else { Ok(()) }
    }
}

/// What one compilation has used of its work and depth.
pub(crate) struct Budget {
    work: u64,
    next_poll: u64,
    depth: u32,
    stack_start: usize,
    cancel: Cancel,
}

impl Budget {
    /// Must be called near the top of the stack that [`on_own_stack`] gives.
    pub(crate) fn new(cancel: &Cancel) -> Self {
        Budget { work: 0, next_poll: 0, depth: 0, stack_start: stack_position(), cancel: cancel.clone() }
    }

    #[cfg(test)]
    pub(crate) fn with_steps_left(steps: u64) -> Self {
        Budget { work: WORK - steps, next_poll: WORK + 1, ..Budget::new(&Cancel::default()) }
    }

    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Result<(), Excess> {
        self.work += steps as u64;
        if self.work < self.next_poll { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&mut self) -> Result<(), Excess> {
        if self.cancel.is_cancelled() {
            return Err(Excess::Cancelled);
        }
        if self.work > WORK {
            return Err(Excess::Work);
        }
        self.next_poll = self.work + STEPS_BETWEEN_POLLS;
        Ok(())
    }

    /// Goes one level deeper, for one step. The stack is measured too, as frames are larger in unoptimised builds.
    #[inline]
    pub(crate) fn enter(&mut self) -> Result<(), Excess> {
        self.depth += 1;
        if self.depth > DEPTH || self.stack_start.abs_diff(stack_position()) > STACK_BYTES - STACK_RESERVE {
            return Err(Excess::Depth);
        }
        self.spend(1)
    }

    #[inline]
    pub(crate) fn leave(&mut self) {
        self.depth -= 1;
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// Runs a recursive step on a stack that is large enough for any graph within the limits. A recursion that has no end
/// becomes an error, and does not take all of a host's memory.
pub(crate) fn deep<T>(step: impl FnOnce() -> T) -> T {
    const SEGMENT: usize = 8 << 20;
    const MOST_SEGMENTS: usize = 128;
    thread_local!(static SEGMENTS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
    if stacker::remaining_stack().is_some_and(|left| left > 128 << 10) {
        return step();
    }
    let before = SEGMENTS.replace(SEGMENTS.get() + 1);
    assert!(before < MOST_SEGMENTS, "the planner recursed too deeply");
    let result = stacker::grow(SEGMENT, step);
    SEGMENTS.set(before);
    result
}

/// Runs `stage` on a thread with a large stack, and turns its panic into an error.
pub(crate) fn on_own_stack<T: Send>(stage: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("divisi-compile".into()).stack_size(STACK_BYTES);
        let thread = builder
            .spawn_scoped(scope, || catch_unwind(AssertUnwindSafe(stage)))
            .map_err(|error| Error::plain(format!("cannot start the compiler's thread: {error}")))?;
        thread.join().flatten().unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Error::plain(format!("internal error in Divisi's compiler: {}", text.unwrap_or("a panic"))))
        })
    })
}
