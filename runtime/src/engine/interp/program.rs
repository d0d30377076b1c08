//! A compiled kernel, and the loop that cuts a call into runs.

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::Buffer;

use super::cell::as_int;
use super::graph::Limit;
use super::step::{Run, Step, base};
use crate::engine::Call;

pub(super) struct Program<R> {
    pub steps: Vec<Step<R>>,
    pub constants: Vec<R>,
    /// The bases that follow a buffer, and the cells in its rows. A `Span` or `Round` one is at cell 0.
    pub buffers: Vec<(u32, Buffer, u32)>,
    pub limits: Vec<Limit>,
    /// A run that is not the last is a multiple of `lanes` frames, and none is longer than `longest`.
    pub lanes: usize,
    pub longest: usize,
    /// Where the table of bases is in scratch, and where scratch ends.
    pub bases: usize,
    pub scratch_cells: usize,
}

impl<R: Real> Program<R> {
    /// Runs these steps of the kernel's loop. `call` must be valid for the kernel.
    pub unsafe fn run(&self, call: &Call<R>, frames: Range<usize>) {
        // SAFETY: scratch is as large as was asked, and the plan names only cells and channels that the call has.
        unsafe {
            let bases = call.scratch.add(self.bases).cast::<*mut R>();
            *bases.add(base::SCRATCH as usize) = call.scratch;
            *bases.add(base::CELLS as usize) = call.cells;
            *bases.add(base::SETTINGS as usize) = call.settings.cast_mut();
            *bases.add(base::SHARED as usize) = call.shared.cast_mut();
            *bases.add(base::CONSTANTS as usize) = self.constants.as_ptr().cast_mut();

            let delays = self.limits.iter().map(|&(frames, cell)| {
                frames.wrapping_add(cell.map_or(0, |cell| as_int(*call.settings.add(cell as usize)) as u32)) as usize
            });
            let longest = (delays.fold(self.longest, usize::min) & !(self.lanes - 1)).max(self.lanes);

            let mut run = Run { call, bases, first: frames.start, frames: 0 };
            while run.first < frames.end {
                run.frames = longest.min(frames.end - run.first);
                for &(base, buffer, width) in &self.buffers {
                    let (start, row) = match buffer {
                        Buffer::Span(_) => (call.cells, call.span_row),
                        Buffer::Round(_) => (call.cells, call.round_row),
                        Buffer::Input(channel) => ((*call.inputs.add(channel as usize)).cast_mut(), call.round_row),
                        Buffer::Output(channel) => (*call.outputs.add(channel as usize), call.round_row),
                    };
                    *bases.add(base as usize) = start.wrapping_add((row + run.first) * width as usize);
                }
                for step in &self.steps {
                    (step.routine)(step, &run);
                }
                run.first += run.frames;
            }
        }
    }
}
