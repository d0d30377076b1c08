//! A host's buffers as the player takes them: in place, unless the host uses the same memory for two things.

use std::{ptr, slice};

use divisi_bundles::MOST_CHANNELS;

use crate::channels::Channels;

/// The samples of one channel in one block.
#[derive(Clone, Copy)]
pub struct Channel {
    samples: *mut f32,
    frames: usize,
}

// SAFETY: it is read only within the call of the host's that it was made in.
unsafe impl Send for Channel {}

impl AsRef<[f32]> for Channel {
    fn as_ref(&self) -> &[f32] {
        // SAFETY: [`Buffers::take`] lends channels only for the block, and no output overlaps another channel.
        unsafe { slice::from_raw_parts(self.samples, self.frames) }
    }
}

impl AsMut<[f32]> for Channel {
    fn as_mut(&mut self) -> &mut [f32] {
        // SAFETY: as for `as_ref`, and only outputs are lent mutably.
        unsafe { slice::from_raw_parts_mut(self.samples, self.frames) }
    }
}

impl Channel {
    fn overlaps(&self, other: &Channel) -> bool {
        self.samples.addr().abs_diff(other.samples.addr()) < self.frames * size_of::<f32>()
    }
}

/// One of a host's ports: null or the address of each channel, and their number.
pub type Port = (*mut *mut f32, usize);

#[derive(Default)]
pub struct Buffers {
    inputs: Vec<Channel>,
    outputs: Vec<Channel>,
    /// A block for each input and then for each output, to stand in for it.
    spares: Vec<Vec<f32>>,
}

impl Buffers {
    /// For blocks of up to so many frames.
    pub fn new(channels: Channels, frames: usize) -> Buffers {
        let [inputs, outputs] = [(); 2].map(|()| Vec::with_capacity(MOST_CHANNELS));
        // Writing every page now keeps page faults off the audio thread.
        let spare = |_| std::iter::repeat_n(std::hint::black_box(0.0), frames).collect();
        Buffers { inputs, outputs, spares: (0..channels.gathered_inputs() + channels.outputs).map(spare).collect() }
    }

    /// The inputs and the outputs of a block.
    ///
    /// # Safety
    /// Each channel of the ports is null or has so many frames, for as long as the result is borrowed.
    #[inline]
    pub unsafe fn take(
        &mut self,
        channels: Channels,
        frames: usize,
        [inputs, outputs]: [impl Iterator<Item = Port>; 2],
    ) -> (&[Channel], &mut [Channel]) {
        // SAFETY: the caller's promise.
        unsafe {
            gather(&mut self.inputs, channels, true, inputs, frames);
            gather(&mut self.outputs, channels, false, outputs, frames);
        }
        let mut spares = self.spares.iter_mut();
        let mut spare = || {
            // Only a host that sends a longer block than it has announced makes this allocate.
            let spare = spares.next()?;
            spare.resize(spare.len().max(frames), 0.0);
            Some(spare.as_mut_ptr())
        };
        for input in self.inputs.iter_mut().filter(|input| self.outputs.iter().any(|it| it.overlaps(input))) {
            let Some(copy) = spare() else { return (&[], &mut []) };
            // SAFETY: both have so many frames, and the spare is our own.
            unsafe { ptr::copy_nonoverlapping(input.samples, copy, frames) };
            input.samples = copy;
        }
        // A host may point all the outputs that it does not use at one buffer.
        for index in 1..self.outputs.len() {
            if self.outputs[..index].iter().any(|earlier| earlier.overlaps(&self.outputs[index])) {
                let Some(samples) = spare() else { return (&[], &mut []) };
                self.outputs[index].samples = samples;
            }
        }
        (&self.inputs, &mut self.outputs)
    }
}

/// Lists the channels of all the input ports, or of the output port, up to the first that is missing.
///
/// # Safety
/// Each port is null, or points to so many pointers.
#[inline]
unsafe fn gather(
    list: &mut Vec<Channel>,
    channels: Channels,
    is_input: bool,
    ports: impl Iterator<Item = Port>,
    frames: usize,
) {
    list.clear();
    for (port, (given, count)) in channels.ports(is_input).zip(ports) {
        let is_paired = is_input && port.gathered == 2 && (channels.is_fitted || !port.is_main);
        // SAFETY: the caller's promise.
        let given = if given.is_null() { &[] } else { unsafe { slice::from_raw_parts(given, count) } };
        for index in 0..port.gathered {
            match given.get(index).or(given.first().filter(|_| is_paired)) {
                Some(&samples) if !samples.is_null() => list.push(Channel { samples, frames }),
                _ => return,
            }
        }
    }
}
