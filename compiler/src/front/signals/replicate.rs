//! Several copies of a program side by side, so that the planner can give each a lane.

use super::{Node, Sig, Signals};
use crate::limits;

/// The graph with `copies` of everything that the controls in `own` or a meter reach. The rest is shared.
///
/// Copy `n` reads its own controls from `controls + n * own.len()` on, and has its meters from `n * meters` on. Its
/// outputs follow those of the copy before it. Copying stops past [`limits::NODES`], where the planner refuses the graph.
pub(crate) fn replicate(
    signals: &Signals,
    outputs: &[Sig],
    copies: usize,
    own: &[usize],
    (controls, meters): (usize, usize),
) -> Signals {
    let is_own = reached(signals, own);
    let mut result = Signals {
        nodes: Vec::new(),
        places: Vec::new(),
        outputs: Vec::new(),
        feedback: Vec::new(),
        waveforms: signals.waveforms.clone(),
        sounds: signals.sounds.clone(),
    };
    let mut map = vec![Sig(0); signals.nodes.len()];
    for copy in std::iter::once(None).chain((0..copies).map(Some)) {
        if result.nodes.len() > limits::NODES {
            break;
        }
        let first_feedback = result.feedback.len();
        for (at, node) in signals.nodes.iter().enumerate().filter(|&(at, _)| is_own[at] == copy.is_some()) {
            let mut node = node.remapped(|operand| map[operand.at()]);
            match (&mut node, copy) {
                (Node::Feedback(index), _) => {
                    result.feedback.push(signals.feedback[*index as usize]);
                    *index = result.feedback.len() as u32 - 1;
                }
                (Node::Control(index), Some(copy)) => {
                    let position = own.iter().position(|&control| control == *index as usize).unwrap_or_default();
                    *index = (controls + copy * own.len() + position) as u32;
                }
                (Node::Meter { meter, .. }, Some(copy)) => *meter += (copy * meters) as u32,
                _ => {}
            }
            map[at] = Sig(result.nodes.len() as u32);
            result.nodes.push(node);
            result.places.push(signals.places[at]);
        }
        result.feedback[first_feedback..].iter_mut().for_each(|source| *source = map[source.at()]);
        if copy.is_some() {
            result.outputs.extend(outputs.iter().map(|output| map[output.at()]));
        }
    }
    result
}

/// Which nodes are one of these controls or a meter, or depend on one.
fn reached(signals: &Signals, controls: &[usize]) -> Vec<bool> {
    let mut users = vec![Vec::new(); signals.nodes.len()];
    let mut pending = Vec::new();
    for (at, &node) in signals.nodes.iter().enumerate() {
        node.remapped(|operand| {
            users[operand.at()].push(at);
            operand
        });
        match node {
            Node::Feedback(index) => users[signals.feedback[index as usize].at()].push(at),
            Node::Control(index) if controls.contains(&(index as usize)) => pending.push(at),
            Node::Meter { .. } => pending.push(at),
            _ => {}
        }
    }
    let mut marks = vec![false; signals.nodes.len()];
    while let Some(at) = pending.pop() {
        if !std::mem::replace(&mut marks[at], true) {
            pending.append(&mut users[at]);
        }
    }
    marks
}
