//! One instance's memory, and what happens to it around the loops: controls, meters and the host's channels.

use std::any::TypeId;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::sync::Arc;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Fill, Pass, ROUND, Transfer, Update};

use super::cells::Cells;
use super::cuts::Cuts;
use super::shelf::Shelf;
use super::tasks::Round;
use super::{Channels, Executable, STAGED};
use crate::engine::Call;
use crate::engine::cell::{as_int, constant, from_int};
use crate::schedule::Runner;

pub(crate) struct State<R> {
    executable: Arc<Executable<R>>,
    cells: Cells<R>,
    shelf: Shelf<R>,
    cuts: Cuts<R>,
    /// The engine's working memory, a share for each thread.
    scratch: Cells<R>,
    scratch_share: usize,
    /// A round of each input and then of each output, for channels that kernels cannot use where they are.
    staging: Cells<R>,
    /// Where each of those channels is, during a round.
    pointers: Box<[Pointer<R>]>,
    /// Whether the state is with [`Plan::whole`](divisi_compiler::plan::Plan::whole), rather than with the tasks.
    alone: bool,
    time: u32,
    seed: i32,
    block_size: usize,
    /// The bits of [`Update::changes`] that are due, or `None` if all code is.
    changes: Option<u64>,
}

#[repr(transparent)]
struct Pointer<R>(*mut R);

impl<R> Pointer<R> {
    /// Writing only a change lets workers keep their copies of the cache line.
    fn set(&mut self, to: *mut R) {
        if self.0 != to {
            *std::hint::black_box(&mut self.0) = to;
        }
    }
}

// SAFETY: each round sets the pointers before it uses them, and has finished with them when it returns.
unsafe impl<R> Send for Pointer<R> {}
// SAFETY: only `State::round` uses them, which has the state to itself.
unsafe impl<R> Sync for Pointer<R> {}

impl<R: Real> State<R> {
    /// The state of a new instance whose controls are all zero, for up to `threads` threads.
    pub fn new(executable: Arc<Executable<R>>, threads: usize) -> Self {
        let channels = executable.inputs + executable.outputs;
        let scratch_share = executable.scratch_share();
        let mut state = State {
            cells: Cells::new(executable.plan.cells),
            shelf: Shelf::new(&executable.plan.copies),
            cuts: Cuts::none(),
            scratch: Cells::new(scratch_share * threads),
            scratch_share,
            staging: Cells::new(channels * STAGED),
            pointers: (0..channels).map(|_| Pointer(std::ptr::null_mut())).collect(),
            alone: false,
            time: 0,
            seed: RandomState::new().hash_one(0) as i32,
            block_size: 0,
            changes: None,
            executable,
        };
        // Writing every page now keeps page faults off the audio thread.
        for memory in [&mut state.scratch, &mut state.staging] {
            std::hint::black_box(&mut **memory).fill(R::default());
        }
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
        let (plan, cells) = (&self.executable.plan, &mut *self.cells);
        if self.shelf.must_copy(&rests) {
            if let Some(whole) = plan.whole.as_ref().filter(|_| std::mem::take(&mut self.alone)) {
                transfer(cells, &whole.leave);
            }
            for pass in plan.tasks.iter().flat_map(|task| &task.passes) {
                if let Pass::Chunked(chunked) = pass
                    && let Some(in_use) = chunked.in_use
                {
                    let variant = &chunked.variants[as_int(std::mem::take(&mut cells[in_use as usize])) as usize];
                    variant.leave.iter().for_each(|&(from, to)| cells[to as usize] = cells[from as usize]);
                }
            }
        }
        self.shelf.arrange(&plan.copies, cells, self.time, rests);
    }

    pub fn set_control(&mut self, index: usize, value: f64) {
        let controls = &self.executable.plan.controls;
        let value = R::from_f64(value);
        if let Some(cell) = controls[index].filter(|&cell| self.cells[cell as usize].raw() != value.raw()) {
            self.cells[cell as usize] = value;
            self.changes = self.changes.map(|changes| changes | Update::bit(index, controls.len()));
        }
    }

    pub fn set_block_size(&mut self, frames: usize) {
        if let Some(cell) = self.executable.plan.block_size.filter(|_| frames != self.block_size) {
            self.block_size = frames;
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
    #[inline]
    pub fn update(&mut self) {
        if self.changes != Some(0) {
            let (due, settings) = (self.changes.replace(0), self.executable.plan.settings.first as usize);
            self.cuts.add(due.unwrap_or(u64::MAX), &self.cells[settings..]);
            // SAFETY: both were made for this executable.
            unsafe { self.executable.update(due, &mut self.cells, &mut self.scratch) };
        }
    }

    #[inline]
    pub fn update_meters(&mut self) {
        if self.executable.plan.meters.is_empty() {
            return;
        }
        if let Some(whole) = self.executable.plan.whole.as_ref().filter(|_| self.alone) {
            transfer(&mut self.cells, &whole.show);
        }
        // SAFETY: both were made for this executable.
        unsafe { self.executable.meter(&mut self.cells, &mut self.scratch) };
    }

    /// Computes `frames` of the host's block, from 1 to a round of them.
    #[inline]
    pub fn round<S: Real, C: Channels<S>>(&mut self, runner: &mut Runner, frames: Range<usize>, channels: &mut C) {
        let executable = &*self.executable;
        let (inputs, outputs) = self.pointers.split_at_mut(executable.inputs);
        let staging = self.staging.as_mut_ptr();
        let stage = |channel: usize| staging.wrapping_add(channel * STAGED);
        // Kernels touch whole vectors, so they can use the host's memory only if each run ends with one.
        let lanes = executable.plan.target.lanes;
        let is_whole = frames.len() & (lanes - 1) == 0 && self.cuts.are_aligned(lanes);
        let is_usable = TypeId::of::<S>() == TypeId::of::<R>() && is_whole;

        for (channel, pointer) in inputs.iter_mut().enumerate() {
            let samples = channels.input(channel).get(frames.start..).unwrap_or_default();
            if is_usable && !C::IN_PLACE && samples.len() >= frames.len() {
                pointer.set(samples.as_ptr().cast_mut().cast());
                continue;
            }
            pointer.set(stage(channel));
            // SAFETY: the staging memory has a round for each channel, and nothing else refers to it.
            let staged = unsafe { std::slice::from_raw_parts_mut(pointer.0, frames.len()) };
            let (given, missing) = staged.split_at_mut(samples.len().min(frames.len()));
            convert(samples, given);
            missing.fill(R::default());
        }
        let (mut given, mut any_staged) = (channels.outputs(), false);
        for (channel, pointer) in outputs.iter_mut().enumerate() {
            let direct = given.next().and_then(|samples| samples.get_mut(frames.clone())).filter(|_| is_usable);
            any_staged |= direct.is_none();
            pointer.set(direct.map_or(stage(executable.inputs + channel), |samples| samples.as_mut_ptr().cast()));
        }

        if let Some(whole) = &executable.plan.whole
            && self.alone != runner.runs_alone(frames.len())
        {
            self.alone = !self.alone;
            transfer(&mut self.cells, if self.alone { &whole.enter } else { &whole.leave });
        }
        let cells = self.cells.as_mut_ptr();
        let call = Call {
            cells,
            settings: cells.wrapping_add(executable.plan.settings.first as usize),
            shared: executable.shared.as_ptr(),
            inputs: inputs.as_ptr().cast(),
            outputs: outputs.as_ptr().cast(),
            scratch: self.scratch.as_mut_ptr(),
            round_row: 0,
            span_row: 0,
            frames: frames.len(),
            time: self.time,
        };
        // SAFETY: the cells were laid out for this plan, the scratch has a share for each of the runner's threads, and
        // each channel is either staged or a slice of whole vectors that stays borrowed until the round is over.
        runner.run(&unsafe { Round::new(executable, call, &self.cuts, self.scratch_share) }, frames.len());
        self.cuts.clear();
        self.time = self.time.wrapping_add(frames.len() as u32);
        drop(given);
        if !any_staged {
            return;
        }

        for (channel, (pointer, samples)) in outputs.iter().zip(channels.outputs()).enumerate() {
            if pointer.0 == stage(executable.inputs + channel) {
                // SAFETY: as for the inputs, and the round is over.
                let staged = unsafe { std::slice::from_raw_parts(pointer.0, frames.len()) };
                convert(staged, samples.get_mut(frames.start..).unwrap_or_default());
            }
        }
    }
}

fn transfer<R: Copy>(cells: &mut [R], transfers: &[Transfer]) {
    transfers.iter().for_each(|(from, to)| cells.copy_within(from.clone(), *to));
}

/// Between cells of one size it copies bits, since a table's integers pass this way.
fn convert<A: Real, B: Real>(from: &[A], to: &mut [B]) {
    let same = A::DOUBLE == B::DOUBLE;
    to.iter_mut()
        .zip(from)
        .for_each(|(to, from)| *to = if same { B::from_raw(from.raw()) } else { B::from_f64(from.to_f64()) });
}
