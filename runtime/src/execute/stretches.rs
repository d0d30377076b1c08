//! Cuts a round into stretches, after each of which threads meet, and runs what is [`Around`] the tasks between them.

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Around, Chunked, Pass, Plan, SHORTEST_STRETCH, Transfer};

use super::tasks::Round;
use crate::engine::cell::{as_int, from_int};

impl<R: Real> Round<'_, R> {
    /// See [`Work::stretch`](crate::schedule::Work::stretch), whose promise this needs.
    pub(super) unsafe fn next_stretch(&self, mut done: usize) -> Range<usize> {
        let (plan, frames) = (&self.executable.plan, self.call.frames);
        let Some(around) = &plan.around else { return even(done..frames, plan.meeting, plan.target.lanes) };
        let [Pass::Chunked(network)] = &around.network.passes[..] else { unreachable!("a network is one pass") };
        // What is around the network has to meet too, after so many frames.
        let window = |frame: usize| {
            let start = frame - frame % plan.meeting;
            start..frames.min(start + plan.meeting)
        };
        // SAFETY: no other thread is running, and in each window the three parts run in order.
        unsafe {
            let cells = || std::slice::from_raw_parts_mut(self.call.cells, plan.cells);
            loop {
                if done > 0 && window(done - 1).end == done {
                    self.run_task(0, &around.after, window(done - 1));
                }
                if done == frames {
                    return done..done;
                } else if window(done).start == done {
                    self.run_task(0, &around.before, window(done));
                }
                let left = done..window(done).end;
                let reach = |delays| self.reach(delays, &self.call.part(done, left.len()));
                let reach = reach(&network.reach).min(reach(&around.reach)).min(around.longest);
                let chunk = reach - reach % plan.target.lanes;
                if chunk >= SHORTEST_STRETCH.min(left.len()) {
                    part(around, network, cells());
                    return even(left, chunk, plan.target.lanes);
                }
                join(plan, cells());
                done = left.end;
                self.run_task(0, &around.network, left);
            }
        }
    }
}

/// The first of the fewest equal pieces of `frames` that are whole vectors and no longer than `most`.
fn even(frames: Range<usize>, most: usize, lanes: usize) -> Range<usize> {
    let piece = frames.len().div_ceil(frames.len().div_ceil(most).max(1)).next_multiple_of(lanes);
    frames.start..frames.end.min(frames.start + piece)
}

/// Hands a network's state to its parts, unless they have it.
fn part<R: Real>(around: &Around, network: &Chunked, cells: &mut [R]) {
    if as_int(cells[around.is_parted as usize]) == 0 {
        cells[around.is_parted as usize] = from_int(1);
        use_first_variant(network, cells);
        transfer(cells, &around.enter);
    }
}

/// Takes it back.
pub(super) fn join<R: Real>(plan: &Plan, cells: &mut [R]) {
    if let Some(around) = &plan.around
        && as_int(std::mem::take(&mut cells[around.is_parted as usize])) != 0
    {
        transfer(cells, &around.leave);
    }
}

pub(super) fn use_first_variant<R: Real>(chunked: &Chunked, cells: &mut [R]) {
    if let Some(in_use) = chunked.in_use {
        let variant = &chunked.variants[as_int(std::mem::take(&mut cells[in_use as usize])) as usize];
        variant.leave.iter().for_each(|&(from, to)| cells[to as usize] = cells[from as usize]);
    }
}

pub(super) fn transfer<R: Copy>(cells: &mut [R], transfers: &[Transfer]) {
    transfers.iter().for_each(|(from, to)| cells.copy_within(from.clone(), *to));
}
