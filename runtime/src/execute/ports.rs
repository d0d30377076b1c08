//! Where the kernels find each audio channel during a round: in the host's memory, or else in a copy.

use std::any::TypeId;
use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::ROUND;

use super::Channels;
use super::cells::Cells;

/// The cells that stand in for a channel: a round, and room for a vector that starts at its last frame.
pub(super) const STAGED: usize = ROUND + 16;

#[repr(transparent)]
struct Pointer<R>(*mut R);

impl<R> Pointer<R> {
    /// Writing only a change lets workers keep their copies of the cache line.
    #[inline(always)]
    fn set(&mut self, to: *mut R) {
        if self.0 != to {
            *std::hint::black_box(&mut self.0) = to;
        }
    }
}

// SAFETY: each round sets the pointers before it uses them, and has finished with them when it returns.
unsafe impl<R> Send for Pointer<R> {}
// SAFETY: only a round uses them, which has the state to itself.
unsafe impl<R> Sync for Pointer<R> {}

pub(super) struct Ports<R> {
    inputs: Box<[Pointer<R>]>,
    outputs: Box<[Pointer<R>]>,
    /// The cells for each output, and then for each input.
    staging: Cells<R>,
}

impl<R: Real> Ports<R> {
    pub fn new(inputs: usize, outputs: usize) -> Self {
        let mut staging = Cells::new((inputs + outputs) * STAGED);
        // Writing every page now keeps page faults off the audio thread.
        std::hint::black_box(&mut *staging).fill(R::default());
        let [inputs, outputs] =
            [inputs, outputs].map(|count| (0..count).map(|_| Pointer(std::ptr::null_mut())).collect());
        Ports { inputs, outputs, staging }
    }

    /// The first frame of each input, and of each output.
    #[inline(always)]
    pub fn pointers(&self) -> (*const *const R, *const *mut R) {
        (self.inputs.as_ptr().cast(), self.outputs.as_ptr().cast())
    }

    /// Points at the first `frames` of the channels, if all of them can be used where they are.
    #[inline(always)]
    pub fn point<S: Real, C: Channels<S>>(&mut self, channels: &mut C, frames: usize) -> Option<()> {
        (TypeId::of::<S>() == TypeId::of::<R>() && !C::IN_PLACE).then_some(())?;
        for (channel, pointer) in self.inputs.iter_mut().enumerate() {
            pointer.set(channels.input(channel).get(..frames)?.as_ptr().cast_mut().cast());
        }
        let mut given = channels.outputs();
        for pointer in &mut self.outputs {
            pointer.set(given.next()?.get_mut(..frames)?.as_mut_ptr().cast());
        }
        Some(())
    }

    /// Points at `frames` of each channel: where they are if that can be and `is_whole` allows it, and else at a copy.
    pub fn connect<S: Real, C: Channels<S>>(&mut self, channels: &mut C, frames: Range<usize>, is_whole: bool) {
        let is_usable = TypeId::of::<S>() == TypeId::of::<R>() && is_whole;
        for channel in 0..self.inputs.len() {
            let samples = channels.input(channel);
            let place = match samples.get(frames.clone()) {
                Some(samples) if is_usable && !C::IN_PLACE => samples.as_ptr().cast_mut().cast(),
                _ => self.stage(channel, samples.get(frames.start..).unwrap_or_default(), frames.len()),
            };
            self.inputs[channel].set(place);
        }
        let mut given = channels.outputs();
        for channel in 0..self.outputs.len() {
            let direct = given.next().and_then(|samples| samples.get_mut(frames.clone())).filter(|_| is_usable);
            let place = direct.map_or(self.staged(channel), |samples| samples.as_mut_ptr().cast());
            self.outputs[channel].set(place);
        }
    }

    fn staged(&mut self, index: usize) -> *mut R {
        self.staging.as_mut_ptr().wrapping_add(index * STAGED)
    }

    /// Copies what there is of an input, and fills the rest of `frames` with silence.
    fn stage<S: Real>(&mut self, channel: usize, samples: &[S], frames: usize) -> *mut R {
        let first = self.staged(self.outputs.len() + channel);
        // SAFETY: the staging memory has a round for each channel, and nothing else refers to this one.
        let staged = unsafe { std::slice::from_raw_parts_mut(first, frames.min(ROUND)) };
        let (given, missing) = staged.split_at_mut(samples.len().min(frames));
        convert(samples, given);
        missing.fill(R::default());
        first
    }

    /// Copies the staged outputs to the host's, after the round.
    pub fn deliver<S: Real>(&mut self, channels: &mut impl Channels<S>, frames: Range<usize>) {
        for ((pointer, staged), samples) in self.outputs.iter().zip(self.staging.chunks(STAGED)).zip(channels.outputs())
        {
            if std::ptr::eq(pointer.0, staged.as_ptr()) {
                convert(&staged[..frames.len()], samples.get_mut(frames.start..).unwrap_or_default());
            }
        }
    }
}

/// Between cells of one size it copies bits, since a table's integers pass this way.
fn convert<A: Real, B: Real>(from: &[A], to: &mut [B]) {
    let same = A::DOUBLE == B::DOUBLE;
    to.iter_mut()
        .zip(from)
        .for_each(|(to, from)| *to = if same { B::from_raw(from.raw()) } else { B::from_f64(from.to_f64()) });
}
