//! Asks early for what passes between cores, a little at a time, so that a task computes while it comes.

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Cell, Fetch, Pass, Task};

use super::tasks::Round;
use crate::engine::Call;
use crate::prefetch::{Intent, prefetch};

impl<R: Real> Round<'_, R> {
    /// Asks for the rows of some frames in buffers that pass between cores.
    pub fn fetch_rows(&self, buffers: &[(Cell, u32)], frames: Range<usize>, intent: Intent) {
        for &(cell, row) in buffers {
            let first = self.call.cells.wrapping_add(cell as usize + frames.start * row as usize);
            prefetch(first.addr(), frames.len() * row as usize * size_of::<R>(), intent);
        }
    }

    fn fetch_ring(&self, &Fetch { ring, is_written, .. }: &Fetch, span: &Call<R>) {
        let last_stretch = span.time.wrapping_sub(self.call.frames.min(self.executable.plan.meeting) as u32);
        let (time, intent) = if is_written { (span.time, Intent::Write) } else { (last_stretch, Intent::Read) };
        let first = time & (ring.size - 1);
        let bytes = span.frames.min((ring.size - first) as usize) * size_of::<R>();
        prefetch(span.cells.wrapping_add((ring.cell + first) as usize).addr(), bytes, intent);
    }

    /// Runs a span, and makes the task's fetches on the way.
    ///
    /// # Safety
    ///
    /// As for any span of the task.
    #[inline(never)]
    pub unsafe fn run_fetching(&self, task: &Task, span: &Call<R>) {
        let mut fetches = task.fetches.iter().peekable();
        for pass in &task.passes {
            let Range { mut start, end } = pass.kernels();
            while start < end {
                while let Some(fetch) = fetches.next_if(|fetch| fetch.kernel == start) {
                    self.fetch_ring(fetch, span);
                }
                let next = fetches.peek().map_or(end, |fetch| fetch.kernel.min(end));
                // SAFETY: the passes run in order, and their kernels too.
                unsafe {
                    match pass {
                        Pass::Whole(_) => self.run_kernels(start..next, span),
                        Pass::Chunked(chunked) => self.run_chunks(chunked, span),
                    }
                }
                start = next;
            }
        }
    }
}
