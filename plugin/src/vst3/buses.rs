//! VST3's buses.

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::int32;

use super::shim::Shim;
use super::wide;
use crate::channels::{Channels, Port};
use crate::lock;

fn is_input(direction: BusDirection) -> bool {
    direction == BusDirections_::kInput as BusDirection
}

/// The speakers of each audio bus, as the host named them.
pub struct Speakers {
    inputs: Vec<SpeakerArrangement>,
    outputs: Vec<SpeakerArrangement>,
}

impl Speakers {
    pub fn of(channels: Channels) -> Speakers {
        let speakers =
            |Port { channels: count, .. }| if count == 1 { SpeakerArr::kMono } else { u64::MAX >> (64 - count) };
        let [inputs, outputs] = [true, false].map(|is_input| channels.ports(is_input).map(speakers).collect());
        Speakers { inputs, outputs }
    }

    pub fn get(&self, direction: BusDirection, index: int32) -> Option<SpeakerArrangement> {
        if is_input(direction) { &self.inputs } else { &self.outputs }.get(usize::try_from(index).ok()?).copied()
    }
}

impl Shim {
    pub fn bus(&self, media: MediaType, direction: BusDirection, index: int32) -> Option<BusInfo> {
        let (name, channels, is_main) = if media == MediaTypes_::kAudio as MediaType {
            let Port { name, is_main, .. } =
                self.core.channels().ports(is_input(direction)).nth(usize::try_from(index).ok()?)?;
            (name, lock(&self.speakers).get(direction, index)?.count_ones(), is_main)
        } else {
            let is_notes = media == MediaTypes_::kEvent as MediaType && is_input(direction) && index == 0;
            (is_notes && self.core.export.has_note_port()).then_some(("MIDI", 16, true))?
        };
        Some(BusInfo {
            mediaType: media,
            direction,
            channelCount: channels as int32,
            name: wide(name),
            busType: if is_main { BusTypes_::kMain } else { BusTypes_::kAux } as BusType,
            flags: if is_main { BusInfo_::BusFlags_::kDefaultActive as u32 } else { 0 },
        })
    }

    /// Takes on these speakers, if the plugin offers so many. A side chain can have fewer, and a mono one two.
    pub fn arrange(&self, inputs: &[SpeakerArrangement], outputs: &[SpeakerArrangement]) -> Option<()> {
        let suits = |(port, speakers): (Port, &SpeakerArrangement)| match speakers.count_ones() as usize {
            count if port.is_main => count == port.channels,
            count => count <= port.gathered,
        };
        let fits = |offer: &Channels| {
            [(true, inputs), (false, outputs)].into_iter().all(|(is_input, buses)| {
                offer.ports(is_input).count() == buses.len() && offer.ports(is_input).zip(buses).all(suits)
            })
        };
        let index = self.core.export.channels.iter().position(fits)?;
        if self.is_active.load(Relaxed) && self.core.export.channels[index] != self.core.channels() {
            return None;
        }
        *lock(&self.speakers) = Speakers { inputs: inputs.into(), outputs: outputs.into() };
        self.core.choose_channels(index).map(drop)
    }
}
