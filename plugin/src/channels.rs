//! A plugin's channels, and how nice-plug comes to know them.
//!
//! nice-plug's list of layouts is a constant. So the list holds every layout that a program can have, and each
//! format's shim selects one and hides the rest. The inputs are an auxiliary port in all of them, because a main port
//! cannot have more inputs than outputs there. The shims show that port to the host as the main one.

use std::num::NonZeroU32;
use std::slice;

use divisi_bundles::MOST_CHANNELS;
use nice_plug::prelude::{AudioIOLayout, PortNames};

/// The channels of a plugin's input port and of its output port.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channels {
    pub inputs: usize,
    pub outputs: usize,
}

impl Channels {
    /// The program's own channels, and then stereo if it is mono on either side.
    pub fn offered(inputs: usize, outputs: usize) -> Vec<Channels> {
        let own = Channels { inputs, outputs };
        let stereo = Channels { inputs: if inputs == 0 { 0 } else { 2 }, outputs: 2 };
        if inputs <= 2 && outputs <= 2 && own != stereo { vec![own, stereo] } else { vec![own] }
    }

    pub fn of(layout: &AudioIOLayout) -> Channels {
        let count = |channels: Option<&NonZeroU32>| channels.map_or(0, |channels| channels.get() as usize);
        Channels { inputs: count(layout.aux_input_ports.first()), outputs: count(layout.main_output_channels.as_ref()) }
    }

    /// The index in [`LAYOUTS`].
    pub fn index(self) -> usize {
        self.inputs * MOST_CHANNELS + self.outputs - 1
    }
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
            layouts[index].names = PortNames { aux_inputs: &["Input"], ..PortNames::const_default() };
        }
        index += 1;
    }
    layouts
};
