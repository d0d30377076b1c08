//! Has a peak follower, `y = max(x, weight * y' + offset)`, look ahead. A peak that falls for two frames is one that
//! falls once by twice as much, so its reach doubles as a linear filter's does.

use super::ahead::own;
use super::linear::{Part, total};
use crate::back::graph::{Age, Graph, Id, Node, ONE, ZERO};
use crate::op::Op;

pub(super) struct Peak {
    state: Id,
    pub input: Id,
    weight: f64,
    offset: f64,
    /// Whether a NaN in the input comes out, for that one frame.
    passes_nan: bool,
}

impl Peak {
    /// One that falls by a constant step or by a constant share.
    pub fn of(graph: &Graph, members: &[Id]) -> Option<Peak> {
        let &[last, fallen, state] = members else { return None };
        let (Node::Sum(terms), &Node::Op { op: Op::Max, args: [a, b, _], .. }) = (&graph[fallen], &graph[state]) else {
            return None;
        };
        let (mut weight, mut offset) = (0.0, 0.0);
        for term in terms {
            let factor = graph.number(term.factor)?;
            if term.signal == last { weight += factor } else { offset += factor * graph.number(term.signal)? }
        }
        let falls = weight == 1.0 && offset <= 0.0 || (0.0..1.0).contains(&weight) && weight > 0.0 && offset == 0.0;
        let input = if a == fallen { b } else { a };
        let is_plain = graph[last] == Node::Delay { signal: state, age: Age::fixed(1) } && input != last;
        (falls && is_plain).then_some(Peak { state, input, weight, offset, passes_nan: a == fallen })
    }

    pub fn look_ahead(self, graph: &mut Graph, lanes: u32) {
        let (lowest, state) = (graph.real(f64::NEG_INFINITY), own(graph, self.state, self.state));
        let mut peak = if self.passes_nan { self.input } else { graph.op(Op::Max, &[self.input, lowest]) };
        peak = own(graph, peak, self.state);
        graph.end((self.state, 1), 1.0, (state, 1));
        for reach in (0..=lanes.ilog2()).map(|step| 1 << step) {
            // After an edit it is as if the last peak had always been there.
            let stage = if reach == lanes { state } else { peak };
            (1..=reach).for_each(|age| graph.start((stage, age), 1.0, (self.state, 1)));
            let operand = graph.delay(stage, Age::fixed(reach));
            let (factor, offset) =
                (graph.real(self.weight.powi(reach as i32)), graph.real(self.offset * f64::from(reach)));
            let parts =
                vec![Part { factor: ONE, operand: offset, negative: false }, Part { factor, operand, negative: false }];
            let fallen = total(graph, parts, false).unwrap_or(ZERO);
            peak = graph.op(Op::Max, &[fallen, peak]);
        }
        graph.define(self.state, peak);
    }
}
