//! Runs a slice of a task: span by span, where feedback is short chunk by chunk, and where a control moves cut by cut.

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Buffer, Chunked, Pass, Reach, Task, Variant};

use super::Executable;
use super::cuts::Cuts;
use crate::engine::Call;
use crate::engine::cell::{as_int, from_int};
use crate::prefetch::Intent;
use crate::schedule::Work;

/// One round of one instance.
pub(super) struct Round<'a, R> {
    pub executable: &'a Executable<R>,
    /// The whole round, with the settings of its last frame.
    pub call: Call<R>,
    /// `None` if there are none, so that a worker need not fetch them.
    cuts: Option<&'a Cuts<R>>,
    scratch_share: usize,
}

// SAFETY: tasks that a scheduler runs at once write different cells, and each thread has its own scratch.
unsafe impl<R: Real> Sync for Round<'_, R> {}

impl<'a, R: Real> Round<'a, R> {
    /// # Safety
    ///
    /// `call` must describe a whole round in memory that was laid out for the plan, that nothing else uses meanwhile,
    /// and that has `scratch_share` cells of scratch for each thread that will run it.
    pub unsafe fn new(executable: &'a Executable<R>, call: Call<R>, cuts: &'a Cuts<R>, scratch_share: usize) -> Self {
        Round { executable, call, cuts: (!cuts.list.is_empty()).then_some(cuts), scratch_share }
    }

    /// The indices of the cuts that fall after the first frame of `part`, and within it.
    #[inline(always)]
    fn cuts_in(&self, part: &Call<R>) -> Range<usize> {
        let Some(cuts) = self.cuts else { return 0..0 };
        let before = |frame: usize| cuts.list.partition_point(|cut| cut.frame < frame);
        before(part.round_row + 1)..before(part.round_row + part.frames)
    }

    /// The settings that hold until the cut with this index, or after the last one.
    fn settings(&self, cut: usize) -> *const R {
        self.cuts.and_then(|cuts| cuts.before(cut)).unwrap_or(self.call.settings)
    }

    /// The shortest of the varying delays in a span.
    ///
    /// # Safety
    ///
    /// What computes them has run on the span.
    pub unsafe fn reach(&self, delays: &Reach, span: &Call<R>) -> usize {
        // SAFETY: the plan's cells and buffers lie in the instance, and these were written before this pass.
        let cells = |first: usize, count: usize| unsafe { std::slice::from_raw_parts(span.cells.add(first), count) };
        let varying = match delays.varying {
            Some(Buffer::Span(cell)) => cells(cell as usize + span.span_row, span.frames),
            Some(Buffer::Round(cell)) => cells(cell as usize + span.round_row, span.frames),
            _ => &[],
        };
        // No chunk is as long as 16 bits can say, and every x86 has vector instructions for their least.
        let short = |&cell: &R| as_int(cell).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        let (cuts, least) = (self.cuts_in(span), varying.iter().map(short).fold(i16::MAX, i16::min).into());
        // SAFETY: each copy of the settings has all of the plan's.
        let uniform = |cut| Some(as_int(unsafe { *self.settings(cut).add(delays.uniform? as usize) }));
        (cuts.start..cuts.end + 1).filter_map(uniform).fold(least, i32::min).max(0) as usize
    }

    /// Picks the first variant that a span allows, and hands it the state if another ran last. Gives its kernels and
    /// the frames in a chunk.
    ///
    /// # Safety
    ///
    /// As for [`Round::reach`], and the caller is running the task that `chunked` is in.
    unsafe fn variant(&self, chunked: &Chunked, span: &Call<R>) -> (Range<usize>, usize) {
        let variants = &chunked.variants;
        let Some(in_use) = chunked.in_use else { return (variants[0].kernels.clone(), variants[0].frames) };
        // SAFETY: the caller's promise is the same.
        let reach = unsafe { self.reach(&chunked.reach, span) };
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
        let (lanes, task) = (self.executable.plan.target.lanes, &self.executable.plan.tasks[task]);
        // Every slice starts on a vector, so only the round's last can be ragged.
        let on_vector = |frame: usize| if frame == self.call.frames { frame } else { frame & !(lanes - 1) };
        // SAFETY: the caller's promise is the same.
        unsafe { self.run_task(seat, task, on_vector(frames.start)..on_vector(frames.end)) }
    }

    unsafe fn stretch(&self, done: usize, _: usize) -> Range<usize> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.next_stretch(done) }
    }

    #[inline(always)]
    unsafe fn run_alone(&self, _: usize, frames: usize) {
        let plan = &self.executable.plan;
        let task = plan.whole.as_ref().map_or_else(|| &plan.tasks[0], |whole| &whole.task);
        // SAFETY: this one task is the whole program, and `State::round` has handed it the state.
        unsafe { if frames <= task.span { self.run_span(task, &self.call) } else { self.run_task(0, task, 0..frames) } }
    }
}

/// Each of these needs what [`Work::run`] does, and what comes before its own frames and kernels to have run.
impl<R: Real> Round<'_, R> {
    pub unsafe fn run_task(&self, seat: usize, task: &Task, Range { mut start, end }: Range<usize>) {
        let span_from = |first: usize| first.min(end)..end.min(first + task.span);
        self.fetch_rows(&task.reads, span_from(start), Intent::Read);
        while start < end {
            self.fetch_rows(&task.writes, span_from(start), Intent::Write);
            self.fetch_rows(&task.reads, span_from(start + task.span), Intent::Read);
            // Threads keep about the same pace, so the others have done with what is two spans back.
            if let Some(earlier) = start.checked_sub(2 * task.span) {
                self.fetch_rows(&task.awaited, span_from(earlier), Intent::Read);
            }
            let mut span = self.call.part(start, task.span.min(end - start));
            span.span_row = if task.splittable { start } else { 0 };
            span.scratch = span.scratch.wrapping_add(seat * self.scratch_share);
            start += span.frames;
            // SAFETY: the caller's promise is the same.
            unsafe {
                if task.fetches.is_empty() {
                    self.run_span(task, &span);
                } else {
                    self.run_fetching(task, &span);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn run_span(&self, task: &Task, span: &Call<R>) {
        for pass in &task.passes {
            // SAFETY: the scheduler has run what the task reads, and its passes run in order on each span.
            unsafe {
                match pass {
                    Pass::Whole(range) => self.run_kernels(range.clone(), span),
                    Pass::Chunked(chunked) => self.run_chunks(chunked, span),
                }
            }
        }
    }

    #[inline(never)]
    pub unsafe fn run_chunks(&self, chunked: &Chunked, span: &Call<R>) {
        // SAFETY: the caller's promise is the same.
        unsafe {
            let ((range, frames), mut start) = (self.variant(chunked, span), 0);
            while start < span.frames {
                self.run_kernels(range.clone(), &span.part(start, frames));
                start += frames;
            }
        }
    }

    #[inline(always)]
    pub unsafe fn run_kernels(&self, range: Range<usize>, call: &Call<R>) {
        // SAFETY: the caller's promise is the same.
        unsafe {
            match self.cuts {
                None => self.executable.kernels.run(range, call),
                Some(cuts) => self.run_cut(cuts, range, call),
            }
        }
    }

    /// Runs each kernel in as many pieces as the changes that reach it make. A piece may begin on any frame: what its
    /// last vector writes past its end is written again by the next, or is spare.
    #[inline(never)]
    unsafe fn run_cut(&self, cuts: &Cuts<R>, Range { mut start, end }: Range<usize>, call: &Call<R>) {
        let (kernels, follows) = (&*self.executable.kernels, &self.executable.plan.settings.follows);
        let indices = self.cuts_in(call);
        let cuts = &cuts.list[indices.clone()];
        let changes = cuts.iter().fold(0, |all, cut| all | cut.changes);
        let call = Call { settings: self.settings(indices.end), ..*call };
        // SAFETY: the kernels run in order, and each on all the frames in order.
        unsafe {
            for kernel in (start..end).filter(|&kernel| follows[kernel] & changes != 0) {
                if start < kernel {
                    kernels.run(start..kernel, &call);
                }
                start = kernel + 1;
                let mut done = 0;
                for (index, cut) in indices.clone().zip(cuts).filter(|(_, cut)| cut.changes & follows[kernel] != 0) {
                    let piece = call.part(done, cut.frame - call.round_row - done);
                    kernels.run(kernel..start, &Call { settings: self.settings(index), ..piece });
                    done += piece.frames;
                }
                kernels.run(kernel..start, &call.part(done, call.frames));
            }
            kernels.run(start..end, &call);
        }
    }
}
