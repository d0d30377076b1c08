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
    /// Those of the main input.
    pub inputs: usize,
    pub side_chain: usize,
    pub outputs: usize,
    /// Whether the player gets the main input as a pair whatever the host has, and fits the program to stereo.
    pub is_fitted: bool,
}

/// One of a plugin's ports.
#[derive(Clone, Copy)]
pub struct Port {
    pub name: &'static str,
    pub channels: usize,
    pub is_main: bool,
    /// The channels that the player gets. A mono port that it gets as a pair is on both sides.
    pub gathered: usize,
}

impl Channels {
    /// The program's own channels, and then stereo if it is mono on either side. A loader has stereo, and then mono.
    pub fn offered(&Manifest { inputs, side_chain, outputs, is_loader, .. }: &Manifest) -> Vec<Channels> {
        let (inputs, side_chain) = (inputs - side_chain, if is_loader { inputs } else { side_chain });
        let own = Channels { inputs, side_chain, outputs, is_fitted: false };
        let even = |width| Channels { inputs: inputs.min(1) * width, side_chain, outputs: width, is_fitted: true };
        match is_loader {
            true => vec![even(2), even(1)],
            false if inputs <= 2 && outputs <= 2 && side_chain <= 2 && (inputs == 1 || outputs == 1) => {
                vec![own, even(2)]
            }
            false => vec![own],
        }
    }

    /// The input ports, or the output port.
    pub fn ports(self, is_input: bool) -> impl Iterator<Item = Port> {
        let port = |name, channels, is_main, gathered| Port { name, channels, is_main, gathered };
        let ports = match is_input {
            true => [
                port("Input", self.inputs, true, self.gathered_main()),
                port("Side chain", self.side_chain, false, self.gathered_side_chain()),
            ],
            false => [port("Output", self.outputs, true, self.outputs), port("", 0, false, 0)],
        };
        ports.into_iter().filter(|port| port.channels > 0)
    }

    pub fn gathered_main(self) -> usize {
        if self.is_fitted && self.inputs > 0 { 2 } else { self.inputs }
    }

    /// Hosts feed a side chain in mono or in stereo, as its source is.
    pub fn gathered_side_chain(self) -> usize {
        if self.side_chain == 1 && self.inputs <= 2 { 2 } else { self.side_chain }
    }

    /// The inputs that the player sees.
    pub fn gathered_inputs(self) -> usize {
        self.gathered_main() + self.gathered_side_chain()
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
        for (port, (channels, count)) in self.ports(is_input).zip(ports) {
            let is_paired = is_input && port.gathered == 2 && (self.is_fitted || !port.is_main);
            // SAFETY: the caller's promise.
            let channels = if channels.is_null() { &[] } else { unsafe { slice::from_raw_parts(channels, count) } };
            for index in 0..port.gathered {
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
