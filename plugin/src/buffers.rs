//! A host's buffers as the player takes them: in place, unless the host uses the same memory for two things.

use std::{ptr, slice};

use crate::channels::{self, Channels};

/// The samples of one channel in one block.
#[derive(Clone, Copy, PartialEq)]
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

/// A host may play whatever its outputs hold, even after an error.
///
/// # Safety
/// Each port is null or has so many channels, and each of those is null or has so many frames.
pub unsafe fn silence(outputs: impl Iterator<Item = Port>, frames: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        let ports = outputs.filter(|(first, _)| !first.is_null());
        let channels = ports.flat_map(|(first, count)| slice::from_raw_parts(first, count));
        channels.filter(|channel| !channel.is_null()).for_each(|channel| channel.write_bytes(0, frames));
    }
}

/// The channels that the player gets one way.
#[derive(Default)]
struct Side {
    /// For each port, its channels, and whether a mono one stands for two.
    ports: Vec<(usize, bool)>,
    channels: Vec<Channel>,
    /// How many of those the last block had.
    found: usize,
}

impl Side {
    fn new(channels: Channels, is_input: bool) -> Side {
        let is_paired = |port: channels::Port| is_input && port.gathered == 2 && (channels.is_fitted || !port.is_main);
        let ports = Vec::from_iter(channels.ports(is_input).map(|port| (port.gathered, is_paired(port))));
        let count = ports.iter().map(|&(count, _)| count).sum();
        Side { channels: vec![Channel { samples: ptr::dangling_mut(), frames: 0 }; count], found: 0, ports }
    }

    /// The channels of all the ports, up to the first that is missing, and whether they are the last block's.
    ///
    /// # Safety
    /// Each port is null, or points to so many pointers.
    #[inline(always)]
    unsafe fn gather(&mut self, mut ports: impl Iterator<Item = Port>, frames: usize) -> (&mut [Channel], bool) {
        let (mut found, mut are_same) = (0, true);
        'ports: for &(wanted, is_paired) in &self.ports {
            let Some((given, count @ 1..)) = ports.next().filter(|(given, _)| !given.is_null()) else { break };
            for index in 0..wanted {
                if index >= count && !is_paired {
                    break 'ports;
                }
                // SAFETY: the caller's promise.
                let samples = unsafe { *given.add(index.min(count - 1)) };
                if samples.is_null() {
                    break 'ports;
                }
                let channel = Channel { samples, frames };
                are_same &= std::mem::replace(&mut self.channels[found], channel) == channel;
                found += 1;
            }
        }
        (&mut self.channels[..found], std::mem::replace(&mut self.found, found) == found && are_same)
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
        let ((inputs, same_inputs), (outputs, same_outputs)) =
            unsafe { (self.inputs.gather(inputs, frames), self.outputs.gather(outputs, frames)) };
        // The last block was left with no overlap.
        if same_inputs && same_outputs {
            return (inputs, outputs);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays two channels that change sides, through the buffers with these indices, and gives all three buffers.
    fn swap(inputs: [usize; 2], outputs: [usize; 2], announced: usize) -> [f32; 3] {
        let mut samples = [[1.0; 8], [2.0; 8], [3.0; 8]];
        let addresses = samples.each_mut().map(|channel| channel.as_mut_ptr());
        let mut ports = [inputs, outputs].map(|port| port.map(|index| addresses[index]));
        let mut buffers = Buffers::new(Channels { inputs: 2, side_chain: 0, outputs: 2, is_fitted: false }, announced);
        for _block in 0..2 {
            for (address, value) in addresses.into_iter().zip([1.0, 2.0, 3.0]) {
                // SAFETY: each buffer has 8 frames, and the block before is over.
                unsafe { address.add(7).write(value) };
            }
            // SAFETY: each port has two channels of 8 frames.
            let (inputs, outputs) =
                unsafe { buffers.take(8, ports.each_mut().map(|port| [(port.as_mut_ptr(), 2)].into_iter())) };
            outputs
                .iter_mut()
                .zip(inputs.iter().rev())
                .for_each(|(to, from)| to.as_mut().copy_from_slice(from.as_ref()));
        }
        samples.map(|channel| channel[7])
    }

    #[test]
    fn a_host_may_use_one_buffer_for_several_channels() {
        assert_eq!(swap([0, 1], [0, 1], 8), [2.0, 1.0, 3.0]);
        assert_eq!(swap([0, 1], [1, 2], 8), [1.0, 2.0, 1.0]);
        assert_eq!(swap([0, 1], [2, 2], 8), [1.0, 2.0, 2.0]);
        assert_eq!(swap([0, 1], [0, 1], 4), [2.0, 1.0, 3.0]);
    }
}
