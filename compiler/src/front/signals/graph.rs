//! The signal graph that the front end hands to the planner. It has no types and no sample rate yet.

use std::sync::Arc;

use crate::audio::Recording;
use crate::error::Place;
use crate::external::External;
use crate::op::{Op, Value};

/// An index into [`Signals::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Sig(pub u32);

/// One signal. Its operands come before it, so only [`Node::Feedback`] closes a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Const(Value),
    Input(u32),
    /// An integer.
    SampleRate,
    /// The length of the host's block: an integer.
    BlockSize,
    /// A new non-negative integer for every sample.
    Random,
    /// An index into the description's controls.
    Control(u32),
    /// Operands past the arity repeat the first. Conversions are implicit, as in [`Op::fold`].
    Op(Op, [Sig; 3]),
    /// `signal @ amount`.
    Delay {
        signal: Sig,
        amount: Sig,
    },
    /// The previous sample of `Signals::feedback[index]`, and 0 at first.
    Feedback(u32),
    /// `first` for one sample, then `rest` delayed by one.
    Prefix {
        first: Sig,
        rest: Sig,
    },
    /// `Signals::waveforms[index]`, repeated for ever.
    Waveform(u32),
    /// `rdtable`. The table holds the first `size` samples of `fill`, which reads no input or control.
    ReadTable {
        size: u32,
        fill: Sig,
        index: Sig,
    },
    /// `rwtable`. Each sample writes, then reads. `value` has the type of `fill`.
    WriteTable {
        size: u32,
        fill: Sig,
        write_index: Sig,
        value: Sig,
        index: Sig,
    },
    /// The frame count of one part of `Signals::sounds[sound]`.
    SoundLength {
        sound: u32,
        part: Sig,
    },
    /// The sample rate of one part.
    SoundRate {
        sound: u32,
        part: Sig,
    },
    /// One sample of one part.
    SoundSample {
        sound: u32,
        channel: u32,
        part: Sig,
        index: Sig,
    },
    /// `signal`, which is also shown on this one of the description's meters.
    Meter {
        meter: u32,
        signal: Sig,
    },
    /// `signal`, keeping the meters in `attached` alive.
    Attach {
        signal: Sig,
        attached: Sig,
    },
    /// Faust's `control`: `signal` is computed only while `condition` is not zero, and otherwise holds.
    Gate {
        signal: Sig,
        condition: Sig,
    },
    /// The value of `Signals::externals[external]`.
    Call {
        external: u32,
        arguments: Sig,
    },
    /// The first of a call's arguments, and then the rest. After the last comes a constant.
    Arguments {
        first: Sig,
        rest: Sig,
    },
    /// `signal`, which the author says stays within two constants.
    AssertBounds {
        low: Sig,
        high: Sig,
        signal: Sig,
    },
}

/// The files of one `soundfile`.
#[derive(Debug)]
pub(crate) struct Sound {
    /// The last is silent, and stands for every part number past the files. A program that asks for more channels than
    /// a part has gets them again in turn.
    pub parts: Vec<Recording>,
}

/// A whole program. Every node is reachable from an output.
///
/// Delay amounts, indices, part numbers and the conditions of gates are integers. No conversion is to the same type.
#[derive(Debug)]
pub(crate) struct Signals {
    pub nodes: Vec<Node>,
    /// For each node, the place in the user's own source that made it.
    pub places: Vec<Place>,
    pub outputs: Vec<Sig>,
    pub feedback: Vec<Sig>,
    pub waveforms: Vec<Arc<[Value]>>,
    pub sounds: Vec<Arc<Sound>>,
    pub externals: Vec<External>,
    /// What the linker gave for each of those.
    pub addresses: Vec<usize>,
}

impl Signals {
    /// Gives the controls and meters these indices, in the order of their nodes.
    pub fn number_widgets(&mut self, mut indices: impl Iterator<Item = u32>) {
        for node in &mut self.nodes {
            if let Node::Control(index) | Node::Meter { meter: index, .. } = node {
                *index = indices.next().expect("each control and meter has been laid out");
            }
        }
    }
}
