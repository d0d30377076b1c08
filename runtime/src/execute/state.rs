//! One instance's memory, and what happens to it around the loops: controls, meters and the host's channels.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::sync::Arc;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Fill, Pass, ROUND, Update};

use super::cells::Cells;
use super::cuts::Cuts;
use super::ports::Ports;
use super::shelf::Shelf;
use super::stretches::{join, transfer, use_first_variant};
use super::tasks::Round;
use super::{Channels, Executable};
use crate::engine::Call;
use crate::engine::cell::{constant, from_int};
use crate::schedule::Runner;

pub(crate) struct State<R> {
    executable: Arc<Executable<R>>,
    pub(super) cells: Cells<R>,
    pub(super) shelf: Shelf<R>,
    cuts: Cuts<R>,
    /// The engine's working memory, a share for each thread.
    scratch: Cells<R>,
    scratch_share: usize,
    pub(super) ports: Ports<R>,
    /// Whether the state is with [`Plan::whole`](divisi_compiler::plan::Plan::whole), rather than with the tasks.
    alone: bool,
    pub(super) time: u32,
    seed: i32,
    block_size: usize,
    /// The bits of [`Update::changes`] that are due, or `None` if all code is.
    changes: Option<u64>,
}

impl<R: Real> State<R> {
    /// The state of a new instance whose controls are all zero, for up to `threads` threads.
    pub fn new(executable: Arc<Executable<R>>, threads: usize) -> Self {
        let scratch_share = executable.scratch_share();
        let mut state = State {
            cells: Cells::new(executable.plan.cells),
            shelf: Shelf::new(&executable.plan.copies),
            cuts: Cuts::none(),
            scratch: Cells::new(scratch_share * threads),
            scratch_share,
            ports: Ports::new(executable.inputs, executable.outputs),
            alone: false,
            time: 0,
            seed: RandomState::new().hash_one(0) as i32,
            block_size: 0,
            changes: None,
            executable,
        };
        // Writing every page now keeps page faults off the audio thread.
        std::hint::black_box(&mut *state.scratch).fill(R::default());
        state.clear();
        state
    }

    /// Returns to the state of a new instance, controls included.
    pub fn clear(&mut self) {
        let (plan, shared) = (&self.executable.plan, &self.executable.shared);
        std::hint::black_box(&mut *self.cells).fill(R::default());
        plan.constants.iter().for_each(|&(cell, value)| self.cells[cell as usize] = constant(value));
        plan.seed.into_iter().for_each(|cell| self.cells[cell as usize] = from_int(self.seed));
        for (table, fill) in &plan.tables {
            let cells = &mut self.cells[table.cell as usize..][..table.size as usize];
            match fill {
                Fill::Constant(value) => cells.fill(constant(*value)),
                Fill::Copy(source) => cells.copy_from_slice(&shared[source.cell as usize..][..cells.len()]),
                _ => unreachable!("an instance's own table is constant or a copy"),
            }
        }
        self.shelf.clear(&plan.copies, &mut self.cells);
        self.cuts.clear();
        (self.time, self.block_size, self.changes) = (0, 0, None);
    }

    /// Says which copies of the program stand still in the frames that come next.
    pub fn rest(&mut self, rests: impl Fn(usize) -> bool) {
        if self.shelf.must_copy(&rests) {
            self.gather();
        }
        self.shelf.arrange(&self.executable.plan.copies, &mut self.cells, self.time, rests);
    }

    /// Brings the histories to where the plan lists them: with the tasks, and in each first variant.
    pub fn gather(&mut self) {
        let (plan, cells) = (&self.executable.plan, &mut *self.cells);
        if let Some(whole) = plan.whole.as_ref().filter(|_| std::mem::take(&mut self.alone)) {
            transfer(cells, &whole.leave);
        }
        join(plan, cells);
        let around = plan.around.iter().flat_map(|around| [&around.before, &around.network, &around.after]);
        for pass in plan.tasks.iter().chain(around).flat_map(|task| &task.passes) {
            if let Pass::Chunked(chunked) = pass {
                use_first_variant(chunked, cells);
            }
        }
    }

    /// Has its random numbers go on from those of another instance, before it has run.
    pub fn take_seed<Q>(&mut self, earlier: &State<Q>) {
        self.seed = earlier.seed;
        self.executable.plan.seed.into_iter().for_each(|cell| self.cells[cell as usize] = from_int(self.seed));
    }

    pub fn set_control(&mut self, index: usize, value: f64) {
        let value = R::from_f64(value);
        if let Some((cell, bit)) = self.executable.plan.controls[index]
            && self.cells[cell as usize].raw() != value.raw()
        {
            self.cells[cell as usize] = value;
            self.changes = self.changes.map(|changes| changes | bit);
        }
    }

    #[inline]
    pub fn set_block_size(&mut self, frames: usize) {
        if let Some(cell) = self.executable.plan.block_size.filter(|_| frames != self.block_size) {
            self.block_size = if self.executable.reads_variables { 0 } else { frames };
            self.cells[cell as usize] = from_int(frames.try_into().unwrap_or(i32::MAX));
            self.changes = self.changes.map(|changes| changes | Update::BLOCK_SIZE);
        }
    }

    pub fn meter(&self, index: usize) -> f64 {
        self.executable.plan.meters.get(index).copied().flatten().map_or(0.0, |cell| self.cells[cell as usize].to_f64())
    }

    /// Makes room for [`State::defer`].
    pub fn allow_deferring(&mut self) {
        self.cuts = Cuts::new(self.executable.plan.settings.count);
    }

    /// Has the controls that are set from now on take effect at this frame of the next round, if it can.
    pub fn defer(&mut self, frame: usize, runner: &Runner) -> bool {
        self.update();
        // A vector that starts on such a frame can reach into another thread's slice.
        let overlaps = self.executable.splits_controls
            && !frame.is_multiple_of(self.executable.plan.target.lanes)
            && !runner.runs_alone(ROUND);
        let is_possible = (self.cuts.now..ROUND).contains(&frame) && !self.cuts.is_full() && !overlaps;
        if is_possible {
            self.cuts.now = frame;
        }
        is_possible
    }

    /// Runs the control-rate code that is due.
    #[inline(always)]
    pub fn update(&mut self) {
        if self.changes != Some(0) {
            self.take_changes();
        }
    }

    fn take_changes(&mut self) {
        let (due, settings) = (self.changes.replace(0), self.executable.plan.settings.first as usize);
        self.cuts.add(due.unwrap_or(u64::MAX), &self.cells[settings..]);
        // SAFETY: both were made for this executable.
        unsafe { self.executable.update(due, &mut self.cells, &mut self.scratch) };
    }

    /// Gets ready for frames in a host's block of this length.
    #[inline(always)]
    pub fn begin_block(&mut self, frames: usize) {
        self.set_block_size(frames);
        self.update();
    }

    #[inline(always)]
    pub fn end_block(&mut self) {
        if !self.executable.plan.metering.is_empty() {
            self.update_meters();
        }
    }

    fn update_meters(&mut self) {
        if let Some(whole) = self.executable.plan.whole.as_ref().filter(|_| self.alone) {
            transfer(&mut self.cells, &whole.show);
        }
        // SAFETY: both were made for this executable.
        unsafe { self.executable.meter(&mut self.cells, &mut self.scratch) };
    }

    /// Computes a block of at least one frame.
    #[inline(always)]
    pub fn process<S: Real>(&mut self, runner: &mut Runner, frames: usize, channels: &mut impl Channels<S>) {
        if frames <= ROUND && self.is_whole(frames) && self.ports.point(channels, frames).is_some() {
            // SAFETY: each port is a slice of whole vectors, which stays borrowed until the round is over.
            unsafe { self.run(runner, frames) }
        } else {
            self.process_in_rounds(runner, frames, channels);
        }
    }

    #[inline(never)]
    fn process_in_rounds<S: Real>(&mut self, runner: &mut Runner, frames: usize, channels: &mut impl Channels<S>) {
        for round in (0..frames).step_by(ROUND).map(|start| start..frames.min(start + ROUND)) {
            self.connect(channels, round.clone());
            // SAFETY: each port is staged, or else as above.
            unsafe { self.run(runner, round.len()) };
            self.ports.deliver(channels, round);
        }
    }

    /// Kernels touch whole vectors, so they can use the host's memory only if each run of theirs ends with one.
    #[inline(always)]
    fn is_whole(&self, frames: usize) -> bool {
        (frames | self.cuts.frames) & (self.executable.plan.target.lanes - 1) == 0
    }

    /// Points the ports at these frames of the channels, or at copies of them.
    pub(super) fn connect<S: Real>(&mut self, channels: &mut impl Channels<S>, frames: Range<usize>) {
        let is_whole = self.is_whole(frames.len());
        self.ports.connect(channels, frames, is_whole);
    }

    /// The ports must be connected for so many frames.
    #[inline(always)]
    unsafe fn run(&mut self, runner: &mut Runner, frames: usize) {
        let is_alone = self.executable.plan.whole.is_none() || runner.runs_alone(frames);
        // SAFETY: the runner is this instance's, and the caller vouches for the ports.
        runner.run(&unsafe { self.begin(is_alone, frames) }, frames);
        self.end(frames);
    }

    /// The work of a round.
    ///
    /// # Safety
    ///
    /// The ports are connected for so many frames. The round runs on no more threads than this was made for, and if
    /// there are several tasks, `is_alone` tells whether it goes to [`Work::run_alone`](crate::schedule::Work::run_alone).
    #[inline(always)]
    pub(super) unsafe fn begin(&mut self, is_alone: bool, frames: usize) -> Round<'_, R> {
        let executable = &*self.executable;
        if let Some(whole) = &executable.plan.whole
            && self.alone != is_alone
        {
            self.alone = !self.alone;
            join(&executable.plan, &mut self.cells);
            transfer(&mut self.cells, if self.alone { &whole.enter } else { &whole.leave });
        }
        let (cells, (inputs, outputs)) = (self.cells.as_mut_ptr(), self.ports.pointers());
        let call = Call {
            cells,
            settings: cells.wrapping_add(executable.plan.settings.first as usize),
            shared: executable.shared.as_ptr(),
            inputs,
            outputs,
            scratch: self.scratch.as_mut_ptr(),
            round_row: 0,
            span_row: 0,
            frames,
            time: self.time,
        };
        // SAFETY: the cells were laid out for this plan, the scratch has a share for each of the runner's threads, and
        // the caller vouches for the ports.
        unsafe { Round::new(executable, call, &self.cuts, self.scratch_share) }
    }

    #[inline(always)]
    pub(super) fn end(&mut self, frames: usize) {
        self.cuts.clear();
        self.time = self.time.wrapping_add(frames as u32);
    }
}
