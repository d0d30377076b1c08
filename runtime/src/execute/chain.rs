//! One round of two instances in series, with a step of the caller's between them, as one graph of tasks.

use std::any::TypeId;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::ROUND;

use super::tasks::Round;
use super::{Channels, State};
use crate::schedule::{Runner, Work};

/// Computes some frames of the second instance's inputs from the first's outputs. It is given the frames of a round in
/// order, on any thread.
pub type Link<'a> = dyn FnMut(Range<usize>, &Rows, &mut Rows) + Send + 'a;

/// The same frames of several channels.
pub struct Rows<'a> {
    firsts: &'a [*mut f32],
    frames: Range<usize>,
    borrow: PhantomData<&'a mut [f32]>,
}

impl Rows<'_> {
    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.firsts.len()
    }

    /// One of them.
    pub fn get(&self, channel: usize) -> &[f32] {
        // SAFETY: whoever made this has those frames of each channel to itself.
        unsafe { std::slice::from_raw_parts(self.firsts[channel].add(self.frames.start), self.frames.len()) }
    }

    /// The same, to write.
    pub fn get_mut(&mut self, channel: usize) -> &mut [f32] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.firsts[channel].add(self.frames.start), self.frames.len()) }
    }
}

/// What a link works on in place of channels of doubles: first the outputs, and then the inputs.
pub(crate) struct Singles {
    rows: Vec<Box<[f32]>>,
    firsts: Vec<*mut f32>,
}

// SAFETY: the pointers are only used by a round, which sets them and has this to itself.
unsafe impl Send for Singles {}
// SAFETY: as above.
unsafe impl Sync for Singles {}

impl Singles {
    pub fn new(channels: usize) -> Singles {
        // Writing every page now keeps page faults off the audio thread.
        let rows = (0..channels).map(|_| std::hint::black_box(vec![1.0; ROUND]).into()).collect();
        Singles { rows, firsts: vec![std::ptr::null_mut(); channels] }
    }
}

struct Chained<'a, 'b, R> {
    rounds: [Round<'a, R>; 2],
    link: UnsafeCell<&'a mut Link<'b>>,
    singles: &'a [*mut f32],
}

// SAFETY: the link is one task that is not splittable, so one thread at a time has it and its rows.
unsafe impl<R: Real> Sync for Chained<'_, '_, R> {}

impl<R: Real> Chained<'_, '_, R> {
    /// The first instance has finished these frames, the second has not begun them, and the link runs nowhere else.
    unsafe fn pass(&self, frames: Range<usize>) {
        let [first, second] = &self.rounds;
        // SAFETY: the ports have a pointer for each channel, to a staged round that only the link uses in these frames.
        unsafe {
            let from = std::slice::from_raw_parts(first.call.outputs, first.executable.outputs);
            let to = std::slice::from_raw_parts(second.call.inputs.cast::<*mut R>(), second.executable.inputs);
            let rows = |firsts| Rows { firsts, frames: frames.clone(), borrow: PhantomData };
            let link = &mut *self.link.get();
            if TypeId::of::<R>() == TypeId::of::<f32>() {
                let same = |all: &[*mut R]| std::slice::from_raw_parts(all.as_ptr().cast(), all.len());
                return link(frames.clone(), &rows(same(from)), &mut rows(same(to)));
            }
            let (outputs, inputs) = self.singles.split_at(from.len());
            for (double, single) in from.iter().zip(outputs) {
                frames.clone().for_each(|frame| *single.add(frame) = (*double.add(frame)).to_f64() as f32);
            }
            link(frames.clone(), &rows(outputs), &mut rows(inputs));
            for (double, single) in to.iter().zip(inputs) {
                frames.clone().for_each(|frame| *double.add(frame) = R::from_f64((*single.add(frame)).into()));
            }
        }
    }
}

/// Its tasks are the first instance's, the link, and the second's.
impl<R: Real> Work for Chained<'_, '_, R> {
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>) {
        // SAFETY: the link comes after all of the first's tasks, and before all of the second's.
        unsafe {
            match task.checked_sub(self.rounds[0].executable.plan.tasks.len()) {
                None => self.rounds[0].run(seat, task, frames),
                Some(0) => self.pass(frames),
                Some(later) => self.rounds[1].run(seat, later - 1, frames),
            }
        }
    }

    unsafe fn stretch(&self, done: usize, frames: usize) -> Range<usize> {
        // SAFETY: neither plan has anything around its tasks, so this computes nothing.
        done..self.rounds.iter().map(|round| unsafe { round.stretch(done, frames) }.end).fold(frames, usize::min)
    }

    unsafe fn run_alone(&self, tasks: usize, frames: usize) {
        // SAFETY: the caller's promise is the same, and the three run in order.
        unsafe {
            self.rounds[0].run_alone(tasks, frames);
            self.pass(0..frames);
            self.rounds[1].run_alone(tasks, frames);
        }
    }
}

/// Computes from 1 to [`ROUND`] frames. `inputs` has no outputs, and `outputs` no inputs.
///
/// # Safety
///
/// `runner` and `singles` were made for these two plans, of which neither has anything around its tasks, and for no more
/// threads than the states were.
pub(crate) unsafe fn process<R: Real>(
    [first, second]: [&mut State<R>; 2],
    (runner, singles): (&mut Runner, &mut Singles),
    frames: usize,
    (inputs, outputs): (&mut impl Channels<f32>, &mut impl Channels<f32>),
    link: &mut Link,
) {
    first.connect(inputs, 0..frames);
    second.connect(outputs, 0..frames);
    singles.firsts.iter_mut().zip(&mut singles.rows).for_each(|(first, row)| *first = row.as_mut_ptr());
    let is_alone = runner.runs_alone(frames);
    // SAFETY: both are connected, and the caller vouches for the runner.
    let rounds = unsafe { [first.begin(is_alone, frames), second.begin(is_alone, frames)] };
    runner.run(&Chained { rounds, link: link.into(), singles: &singles.firsts }, frames);
    first.end(frames);
    second.end(frames);
    second.ports.deliver(outputs, 0..frames);
}
