//! The engines, which run a plan's kernels.

pub(crate) mod cell;
mod edges;
pub(crate) mod external;
pub(crate) mod interp;
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), path = "no_jit.rs")]
pub(crate) mod jit;
pub mod math;
pub mod transpose;

/// What a kernel runs on. Generated code reads its fields.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Call<R> {
    /// The instance's cells.
    pub cells: *mut R,
    /// The plan's settings, as they are for these frames.
    pub settings: *const R,
    /// The constant cells that instances share.
    pub shared: *const R,
    /// For each audio input, the round's first frame. Each is readable up to the end of a kernel's last vector.
    pub inputs: *const *const R,
    /// For each audio output, the round's first frame. Each is writable as far.
    pub outputs: *const *mut R,
    /// Working memory that no other thread is using, 64-byte aligned, and as large as the engine asked.
    pub scratch: *mut R,
    /// The first frame's row in a `Round`, `Input` or `Output` buffer.
    pub round_row: usize,
    /// The first frame's row in a `Span` buffer.
    pub span_row: usize,
    /// From 1 to 512.
    pub frames: usize,
    /// The first frame's time, which wraps, and can be any number.
    pub time: u32,
}

impl<R: Copy> Call<R> {
    /// The same, for up to `frames` of its frames from `start` on.
    #[inline]
    pub fn part(&self, start: usize, frames: usize) -> Self {
        let (round_row, span_row) = (self.round_row + start, self.span_row + start);
        let (time, frames) = (self.time.wrapping_add(start as u32), frames.min(self.frames - start));
        Call { round_row, span_row, time, frames, ..*self }
    }

    /// One frame, for control-rate code, which has neither settings nor channels.
    pub fn once(cells: &mut [R], shared: &[R], scratch: &mut [R]) -> Self {
        let (cells, shared, scratch) = (cells.as_mut_ptr(), shared.as_ptr(), scratch.as_mut_ptr());
        let (settings, inputs, outputs) = (std::ptr::null(), std::ptr::null(), std::ptr::null());
        Call { cells, settings, shared, inputs, outputs, scratch, round_row: 0, span_row: 0, frames: 1, time: 0 }
    }
}

/// A set of kernels made ready to run.
pub(crate) trait Kernels<R>: Send + Sync {
    /// The cells of working memory that any of the kernels needs. Nothing is kept there between calls.
    fn scratch_cells(&self) -> usize;

    /// Runs these kernels in order, each over all the frames.
    ///
    /// # Safety
    ///
    /// `call` must describe memory laid out by the plan that the kernels came from, and no other thread may be
    /// writing what they read, or using what they write.
    unsafe fn run(&self, kernels: std::ops::Range<usize>, call: &Call<R>);
}
