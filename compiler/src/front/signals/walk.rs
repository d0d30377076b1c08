//! The operands of a signal.

use super::{Node, Sig};

impl Sig {
    pub(super) fn at(self) -> usize {
        self.0 as usize
    }
}

impl Node {
    /// The same node with each operand replaced.
    pub(super) fn remapped(mut self, mut map: impl FnMut(Sig) -> Sig) -> Node {
        let mut each = |operands: &mut [&mut Sig]| operands.iter_mut().for_each(|operand| **operand = map(**operand));
        match &mut self {
            Node::Const(_) | Node::Input(_) | Node::Control(_) | Node::Feedback(_) | Node::Waveform(_) => {}
            Node::SampleRate | Node::BlockSize | Node::Random => {}
            Node::Meter { signal: a, .. } | Node::Call { arguments: a, .. } => each(&mut [a]),
            Node::SoundLength { part, .. } | Node::SoundRate { part, .. } => each(&mut [part]),
            Node::Delay { signal: a, amount: b }
            | Node::Arguments { first: a, rest: b }
            | Node::Prefix { first: a, rest: b }
            | Node::ReadTable { fill: a, index: b, .. }
            | Node::SoundSample { part: a, index: b, .. }
            | Node::Attach { signal: a, attached: b }
            | Node::Gate { signal: a, condition: b } => each(&mut [a, b]),
            Node::Op(_, [a, b, c]) | Node::AssertBounds { low: a, high: b, signal: c } => each(&mut [a, b, c]),
            Node::WriteTable { fill, write_index, value, index, .. } => each(&mut [fill, write_index, value, index]),
        }
        self
    }

    /// Adds the signals that the node reads, through feedback too.
    pub(super) fn push_sources(self, feedback: &[Sig], sources: &mut Vec<Sig>) {
        self.remapped(|operand| {
            sources.push(operand);
            operand
        });
        if let Node::Feedback(index) = self {
            sources.push(feedback[index as usize]);
        }
    }
}
