//! Runs a slice of a task: span by span, and where feedback is short, chunk by chunk.

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Buffer, Chunked, Pass, Task, Variant};

use super::Executable;
use crate::engine::Call;
use crate::engine::cell::{as_int, from_int};
use crate::prefetch::{Intent, prefetch};
use crate::schedule::Work;

/// One round of one instance.
pub(super) struct Round<'a, R> {
    executable: &'a Executable<R>,
    /// The whole round.
    call: Call<R>,
    scratch_share: usize,
}

// SAFETY: tasks that a scheduler runs at once write different cells, and each thread has its own scratch.
unsafe impl<R: Real> Sync for Round<'_, R> {}

/// `call`, for `frames` of its frames from `start` on.
fn part<R: Copy>(call: &Call<R>, start: usize, frames: usize) -> Call<R> {
    let (round_row, span_row, time) =
        (call.round_row + start, call.span_row + start, call.time.wrapping_add(start as u32));
    Call { round_row, span_row, time, frames: frames.min(call.frames - start), ..*call }
}

impl<'a, R: Real> Round<'a, R> {
    /// # Safety
    ///
    /// `call` must describe a whole round in memory that was laid out for the plan, that nothing else uses meanwhile,
    /// and that has `scratch_share` cells of scratch for each thread that will run it.
    pub unsafe fn new(executable: &'a Executable<R>, call: Call<R>, scratch_share: usize) -> Self {
        Round { executable, call, scratch_share }
    }

    /// The shortest of the varying delays in a span.
    ///
    /// # Safety
    ///
    /// The passes before `chunked` have run on the span.
    unsafe fn reach(chunked: &Chunked, span: &Call<R>) -> usize {
        // SAFETY: the plan's cells and buffers lie in the instance, and these were written before this pass.
        let cells = |first: usize, count: usize| unsafe { std::slice::from_raw_parts(span.cells.add(first), count) };
        let varying = match chunked.reach.varying {
            Some(Buffer::Span(cell)) => cells(cell as usize + span.span_row, span.frames),
            Some(Buffer::Round(cell)) => cells(cell as usize + span.round_row, span.frames),
            _ => &[],
        };
        let uniform = chunked
            .reach
            .uniform
            .iter()
            .map(|&(cell, fixed)| as_int(cells(cell as usize, 1)[0]).saturating_add_unsigned(fixed));
        uniform.fold(varying.iter().map(|&cell| as_int(cell)).fold(i32::MAX, i32::min), i32::min).max(0) as usize
    }

    /// Picks the first variant that a span allows, and hands it the state if another ran last. Gives its kernels and
    /// the frames in a chunk.
    ///
    /// # Safety
    ///
    /// As for [`Round::reach`], and the caller is running the task that `chunked` is in.
    unsafe fn variant(chunked: &Chunked, span: &Call<R>) -> (Range<usize>, usize) {
        let variants = &chunked.variants;
        let Some(in_use) = chunked.in_use else { return (variants[0].kernels.clone(), variants[0].frames) };
        // SAFETY: the caller's promise is the same.
        let reach = unsafe { Self::reach(chunked, span) };
        let index = variants.iter().take_while(|variant| variant.lanes.is_some_and(|lanes| lanes > reach)).count();
        let Variant { kernels, frames, lanes, enter, .. } = &variants[index];
        // SAFETY: the index and all the variants' histories lie in the instance, and only this task uses them.
        unsafe {
            let last = as_int(span.cells.add(in_use as usize).replace(from_int(index as i32))) as usize;
            if last != index {
                for &(from, to) in variants[last].leave.iter().chain(enter) {
                    *span.cells.add(to as usize) = *span.cells.add(from as usize);
                }
            }
        }
        (kernels.clone(), lanes.map_or(*frames, |lanes| (reach & !(lanes - 1)).min(*frames)))
    }
}

impl<R: Real> Work for Round<'_, R> {
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>) {
        // SAFETY: the caller's promise is the same.
        unsafe { self.run_task(seat, &self.executable.plan.tasks[task], frames) }
    }

    unsafe fn run_alone(&self, _: usize, frames: usize) {
        let plan = &self.executable.plan;
        // SAFETY: this one task is the whole program, and `State::round` has handed it the state.
        unsafe { self.run_task(0, plan.whole.as_ref().map_or(&plan.tasks[0], |whole| &whole.task), 0..frames) }
    }
}

impl<R: Real> Round<'_, R> {
    /// # Safety
    ///
    /// As for [`Work::run`].
    unsafe fn run_task(&self, seat: usize, task: &Task, frames: Range<usize>) {
        let (plan, kernels) = (&self.executable.plan, &*self.executable.kernels);
        // Every slice starts on a vector, so only the round's last can be ragged.
        let on_vector = |frame: usize| if frame == self.call.frames { frame } else { frame & !(plan.target.lanes - 1) };
        let (mut start, end) = (on_vector(frames.start), on_vector(frames.end));
        for (buffers, intent) in [(&task.reads, Intent::Read), (&task.writes, Intent::Write)] {
            for &(cell, row) in buffers {
                let first = self.call.cells.wrapping_add(cell as usize + start * row as usize);
                prefetch(first.addr(), end.saturating_sub(start) * row as usize * size_of::<R>(), intent);
            }
        }
        while start < end {
            let mut span = part(&self.call, start, task.span.min(end - start));
            span.span_row = if task.splittable { start } else { 0 };
            span.scratch = span.scratch.wrapping_add(seat * self.scratch_share);
            start += span.frames;
            for pass in &task.passes {
                // SAFETY: the scheduler has run what the task reads, and its passes run in order on each span.
                unsafe {
                    match pass {
                        Pass::Whole(range) => kernels.run(range.clone(), &span),
                        Pass::Chunked(chunked) => {
                            let (range, frames) = Self::variant(chunked, &span);
                            let mut start = 0;
                            while start < span.frames {
                                kernels.run(range.clone(), &part(&span, start, frames));
                                start += frames;
                            }
                        }
                    }
                }
            }
        }
    }
}
