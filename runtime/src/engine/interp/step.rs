//! What a kernel is compiled to: steps, each of which covers a whole run of frames in one dispatch.
//!
//! A value that changes from frame to frame is a *stream*: one row of cells for each frame of the run, with no gaps.
//! So whatever its width, an operation that is not on a cycle is one flat loop over vectors.

use divisi_compiler::op::{Op, Real};
use divisi_compiler::plan::{Cell, Ring};

use super::cycle::Micro;
use super::recurrence::Member;
use super::simd::Simd;
use crate::engine::Call;

/// Runs one step. It needs the step to be the one that it was chosen for, and the run to be of that step's program.
pub(super) type Routine<R> = unsafe fn(&Step<R>, &Run<R>);

/// The source of a routine, for any instruction set. An implementation is `#[inline(always)]`.
pub(super) trait Body {
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>);
}

/// Compiles a function `(simd, step, run)`, which must be `#[inline(always)]`, to a routine.
macro_rules! routine {
    ($simd:expr, $function:expr) => {{
        struct This;
        impl $crate::engine::interp::step::Body for This {
            #[inline(always)]
            unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
                // SAFETY: as for any routine.
                unsafe { $function(simd, step, run) }
            }
        }
        $simd.entry::<This>()
    }};
}

pub(super) use routine;

/// The bases that every program has. The others are buffers and ring reads, which move with each run.
pub(super) mod base {
    pub const SCRATCH: u32 = 0;
    pub const CELLS: u32 = 1;
    pub const SHARED: u32 = 2;
    pub const CONSTANTS: u32 = 3;
    pub const SETTINGS: u32 = 4;
    pub const FIXED: u32 = 5;
}

/// Where a value is.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// An index into the run's table of pointers.
    pub base: u32,
    /// In cells.
    pub offset: u32,
    /// Zero for a stream. Otherwise the value is the same on every frame, and is this many cells repeated.
    pub period: u32,
}

impl Place {
    pub fn stream(base: u32, offset: u32) -> Place {
        Place { base, offset, period: 0 }
    }

    pub fn is_uniform(self) -> bool {
        self.period != 0
    }
}

pub(super) struct Step<R> {
    pub routine: Routine<R>,
    /// The cells in a row. Zero makes a lane-wise operation compute just one vector.
    pub width: u32,
    pub out: Place,
    pub args: [Place; 3],
    pub detail: Detail<R>,
}

impl<R> Step<R> {
    pub fn new(routine: Routine<R>, width: u32, out: Place, operands: &[Place]) -> Self {
        let args = [0, 1, 2].map(|index| operands.get(index).or(operands.first()).copied().unwrap_or_default());
        Step { routine, width, out, args, detail: Detail::None }
    }

    pub fn with(self, detail: Detail<R>) -> Self {
        Step { detail, ..self }
    }
}

/// What a routine needs besides its operands.
pub(super) enum Detail<R> {
    None,
    Op {
        op: Op,
        on_ints: bool,
    },
    /// A maths function's constants.
    Constants([f64; 2]),
    /// `base` is the pointer that a read of consecutive frames sets.
    Ring {
        ring: Ring,
        offset: u32,
        base: u32,
    },
    Table {
        last: u32,
    },
    History {
        cell: Cell,
        depth: u32,
    },
    Lag(u32),
    Places(Box<[Place]>),
    Recurrences(Box<[Member]>),
    Segments(Box<[Step<R>]>),
    Micros(Box<[Micro<R>]>),
}

/// Binds a step's detail, which is always of the kind that its routine takes.
macro_rules! detail {
    ($step:expr, $pattern:pat) => {
        let $pattern = $step.detail else { unreachable!("a step has its routine's kind of detail") };
    };
}

pub(super) use detail;

/// Some consecutive frames of a call. In a skewed kernel they are steps, of which there are more than frames.
#[derive(Clone, Copy)]
pub(super) struct Run<'a, R> {
    pub call: &'a Call<R>,
    pub bases: *mut *mut R,
    /// Counted from the start of the call.
    pub first: usize,
    pub frames: usize,
}

impl<R: Real> Run<'_, R> {
    /// The place must be one of this run's program.
    #[inline(always)]
    pub unsafe fn at(&self, place: Place) -> *mut R {
        // SAFETY: the table has an entry for each of the program's bases.
        unsafe { (*self.bases.add(place.base as usize)).wrapping_add(place.offset as usize) }
    }

    /// The cells in a step's streams.
    #[inline(always)]
    pub fn cells(&self, step: &Step<R>) -> usize {
        self.frames * step.width as usize
    }

    #[inline(always)]
    pub fn time(&self) -> u32 {
        self.call.time.wrapping_add(self.first as u32)
    }
}
