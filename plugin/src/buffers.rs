//! A host's buffers as the player takes them: in place, unless the host uses the same memory for two things.

use std::{ptr, slice};

use crate::channels::{self, Channels};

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

/// The channels that the player gets one way.
#[derive(Default)]
struct Side {
    /// For each port, its channels, and whether a mono one stands for two.
    ports: Vec<(usize, bool)>,
    channels: Vec<Channel>,
}

impl Side {
    fn new(channels: Channels, is_input: bool) -> Side {
        let is_paired = |port: channels::Port| is_input && port.gathered == 2 && (channels.is_fitted || !port.is_main);
        let ports = Vec::from_iter(channels.ports(is_input).map(|port| (port.gathered, is_paired(port))));
        Side { channels: Vec::with_capacity(ports.iter().map(|port| port.0).sum()), ports }
    }

    /// Lists the channels of all the ports, up to the first that is missing.
    ///
    /// # Safety
    /// Each port is null, or points to so many pointers.
    #[inline]
    unsafe fn gather(&mut self, ports: impl Iterator<Item = Port>, frames: usize) {
        self.channels.clear();
        for (&(wanted, is_paired), (given, count)) in self.ports.iter().zip(ports) {
            // SAFETY: the caller's promise.
            let given = if given.is_null() { &[] } else { unsafe { slice::from_raw_parts(given, count) } };
            for index in 0..wanted {
                match given.get(index).or(given.first().filter(|_| is_paired)) {
                    Some(&samples) if !samples.is_null() => self.channels.push(Channel { samples, frames }),
                    _ => return,
                }
            }
        }
    }
}

#[derive(Default)]
pub struct Buffers {
    inputs: Side,
    outputs: Side,
    /// A block for each channel, to stand in for it.
    spares: Vec<Vec<f32>>,
}

impl Buffers {
    /// For blocks of up to so many frames.
    pub fn new(channels: Channels, frames: usize) -> Buffers {
        // Writing every page now keeps page faults off the audio thread.
        let spare = |_| std::iter::repeat_n(std::hint::black_box(0.0), frames).collect();
        let spares = (0..channels.gathered_inputs() + channels.outputs).map(spare).collect();
        Buffers { inputs: Side::new(channels, true), outputs: Side::new(channels, false), spares }
    }

    /// The inputs and the outputs of a block.
    ///
    /// # Safety
    /// Each channel of the ports is null or has so many frames, for as long as the result is borrowed.
    #[inline]
    pub unsafe fn take(
        &mut self,
        frames: usize,
        [inputs, outputs]: [impl Iterator<Item = Port>; 2],
    ) -> (&[Channel], &mut [Channel]) {
        // SAFETY: the caller's promise.
        unsafe {
            self.inputs.gather(inputs, frames);
            self.outputs.gather(outputs, frames);
        }
        let (inputs, outputs) = (&mut self.inputs.channels[..], &mut self.outputs.channels[..]);
        let mut spares = self.spares.iter_mut();
        let mut spare = || {
            let spare = spares.next().expect("each channel has a spare");
            // Only a host that sends a longer block than it has announced makes this allocate.
            spare.resize(spare.len().max(frames), 0.0);
            spare.as_mut_ptr()
        };
        for input in inputs.iter_mut().filter(|input| outputs.iter().any(|output| output.overlaps(input))) {
            let copy = spare();
            // SAFETY: both have so many frames, and the spare is our own.
            unsafe { ptr::copy_nonoverlapping(input.samples, copy, frames) };
            input.samples = copy;
        }
        // A host may point all the outputs that it does not use at one buffer.
        for index in 1..outputs.len() {
            if outputs[..index].iter().any(|earlier| earlier.overlaps(&outputs[index])) {
                outputs[index].samples = spare();
            }
        }
        (inputs, outputs)
    }
}
