//! A plugin's channels, and how nice-plug comes to know them.
//!
//! nice-plug's list of layouts is a constant. So the list holds every layout that a program can have, and each
//! format's shim selects one and hides the rest. All inputs are one auxiliary port there, because a main port cannot
//! have more inputs than outputs. The shims gather the host's ports into it.

use std::num::NonZeroU32;
use std::{ptr, slice};

use divisi_bundles::{MOST_CHANNELS, Manifest};
use nice_plug::prelude::AudioIOLayout;

/// The channels of a plugin's ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channels {
    pub inputs: usize,
    /// Only the loader as an effect has this port.
    pub side_chain: Option<usize>,
    pub outputs: usize,
}

impl Channels {
    /// The program's own channels, and then stereo if it is mono on either side. A loader has stereo, and then mono.
    pub fn offered(&Manifest { inputs, outputs, is_loader, .. }: &Manifest) -> Vec<Channels> {
        let side_chain = (is_loader && inputs > 0).then_some(2);
        let own = Channels { inputs, side_chain, outputs };
        let even = |width| Channels { inputs: if inputs == 0 { 0 } else { width }, side_chain, outputs: width };
        match is_loader {
            true => vec![even(2), even(1)],
            false if inputs <= 2 && outputs <= 2 && own != even(2) => vec![own, even(2)],
            false => vec![own],
        }
    }

    /// The name and the channels of each input port, or of each output port.
    pub fn ports(self, is_input: bool) -> impl Iterator<Item = (&'static str, usize)> {
        let ports = match is_input {
            true => [(self.inputs > 0).then_some(("Input", self.inputs)), self.side_chain.map(|it| ("Side chain", it))],
            false => [Some(("Output", self.outputs)), None],
        };
        ports.into_iter().flatten()
    }

    /// The inputs that the player sees. With a side chain each port is a pair, whatever the host has.
    pub fn gathered_inputs(self) -> usize {
        if self.side_chain.is_some() { 4 } else { self.inputs }
    }

    /// The index in [`LAYOUTS`].
    pub fn index(self) -> usize {
        self.gathered_inputs() * MOST_CHANNELS + self.outputs - 1
    }

    /// A host's input ports or output ports as one, up to the first channel that is missing.
    ///
    /// # Safety
    /// Each port is null, or points to so many pointers.
    pub unsafe fn gather(self, is_input: bool, ports: impl Iterator<Item = (*mut *mut f32, usize)>) -> Gathered {
        let mut gathered = Gathered { channels: [ptr::null_mut(); _], count: 0 };
        let is_paired = is_input && self.side_chain.is_some();
        for ((_, expected), (channels, count)) in self.ports(is_input).zip(ports) {
            // SAFETY: the caller's promise.
            let channels = if channels.is_null() { &[] } else { unsafe { slice::from_raw_parts(channels, count) } };
            for index in 0..if is_paired { 2 } else { expected } {
                match channels.get(index).or(channels.first().filter(|_| is_paired)) {
                    Some(&channel) if !channel.is_null() => gathered.channels[gathered.count] = channel,
                    _ => return gathered,
                }
                gathered.count += 1;
            }
        }
        gathered
    }
}

pub struct Gathered {
    pub channels: [*mut f32; MOST_CHANNELS],
    pub count: usize,
}

static COUNTS: [NonZeroU32; MOST_CHANNELS] = {
    let mut counts = [NonZeroU32::MIN; MOST_CHANNELS];
    let mut index = 1;
    while index < counts.len() {
        counts[index] = counts[index - 1].saturating_add(1);
        index += 1;
    }
    counts
};

pub static LAYOUTS: [AudioIOLayout; (MOST_CHANNELS + 1) * MOST_CHANNELS] = {
    let mut layouts = [AudioIOLayout::const_default(); (MOST_CHANNELS + 1) * MOST_CHANNELS];
    let mut index = 0;
    while index < layouts.len() {
        layouts[index].main_output_channels = Some(COUNTS[index % MOST_CHANNELS]);
        if index >= MOST_CHANNELS {
            layouts[index].aux_input_ports = slice::from_ref(&COUNTS[index / MOST_CHANNELS - 1]);
        }
        index += 1;
    }
    layouts
};
