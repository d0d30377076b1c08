//! Folds constants and drops the operands that Faust drops, while every signal keeps its type.

use rustc_hash::FxHashMap;

use super::algebra::{Shortcut, shortcut};
use super::draft::Draft;
use super::{Node, Sig, meters};
use crate::front::syntax::{ExprId, Tree};
use crate::op::{Domain, Op, Value};

/// The nodes that repeated passes may visit. Stopping early can only leave a widget that has no effect.
const REPEATED_WORK: usize = 2_000_000;

/// The simplified graph, its outputs, and the signals that they need, operands first.
pub(super) fn prune(draft: &Draft, outputs: &[Sig], tree: &Tree) -> (Draft, Vec<Sig>, Vec<Sig>) {
    let (mut draft, mut outputs) = pass(draft, outputs, tree, &FxHashMap::default());
    // What is fed back is seen to be zero only after its readers have been passed.
    let mut work = draft.len();
    while work < REPEATED_WORK && (0..draft.len() as u32).any(|index| feeds_back_zero(&draft, Sig(index))) {
        (draft, outputs) = pass(&draft, &outputs, tree, &FxHashMap::default());
        work += draft.len() + draft.feedback.len();
    }
    let mut needed = draft.needed(&outputs);
    if meters::has_repeats(&draft, &needed) {
        let repeats = meters::repeats(&draft, &needed, &find_reals(&draft, &needed, tree));
        if !repeats.is_empty() {
            (draft, outputs) = pass(&draft, &outputs, tree, &repeats);
            needed = draft.needed(&outputs);
        }
    }
    (draft, outputs, needed)
}

fn feeds_back_zero(draft: &Draft, signal: Sig) -> bool {
    let Node::Feedback(index) = draft.node(signal) else { return false };
    matches!(draft.node(draft.feedback[index as usize]), Node::Const(value) if value.real() == 0.0)
}

/// Each key of `repeats` gives way to its value, which is an earlier signal.
fn pass(draft: &Draft, outputs: &[Sig], tree: &Tree, repeats: &FxHashMap<Sig, Sig>) -> (Draft, Vec<Sig>) {
    let needed = draft.needed(outputs);
    let is_real = find_reals(draft, &needed, tree);
    let mut pruned = Pruned { draft: Draft::default(), is_real: Vec::new(), has_dropped_real: false };
    let mut map = vec![Sig(0); draft.len()];
    for signal in needed {
        if let Some(first) = repeats.get(&signal) {
            map[signal.at()] = map[first.at()];
            continue;
        }
        let node = if feeds_back_zero(draft, signal) { Node::Const(Value::Int(0)) } else { draft.node(signal) };
        let node = node.remapped(|operand| map[operand.at()]);
        map[signal.at()] = pruned.simplified(node, is_real[signal.at()], draft.origin(signal));
    }
    let mapped = |signals: &[Sig]| signals.iter().map(|signal| map[signal.at()]).collect();
    pruned.draft.feedback = mapped(&draft.feedback);
    let outputs: Vec<Sig> = mapped(outputs);
    if pruned.has_dropped_real {
        pruned.keep_recursions_real(&outputs, tree);
    }
    (pruned.draft, outputs)
}

struct Pruned {
    draft: Draft,
    is_real: Vec<bool>,
    has_dropped_real: bool,
}

impl Pruned {
    /// A dropped operand, as in `+(1) ~ *(1.0)`, may be all that made a recursion real. Adds 0.0 to such a recursion.
    fn keep_recursions_real(&mut self, outputs: &[Sig], tree: &Tree) {
        let needed = self.draft.needed(outputs);
        let is_still_real = find_reals(&self.draft, &needed, tree);
        for signal in needed.into_iter().filter(|signal| self.is_real[signal.at()] && !is_still_real[signal.at()]) {
            if let Node::Feedback(index) = self.draft.node(signal) {
                let (source, origin) = (self.draft.feedback[index as usize], self.draft.origin(signal));
                let zero = self.draft.add(Node::Const(Value::Real(0.0)), origin);
                self.draft.feedback[index as usize] = self.draft.add(Node::Op(Op::Add, [source, zero, source]), origin);
            }
        }
    }

    fn simplified(&mut self, node: Node, is_real: bool, origin: ExprId) -> Sig {
        let constant = |signal| if let Node::Const(value) = self.draft.node(signal) { Some(value) } else { None };
        let node = match (shortcut(node, constant, Op::fold), node) {
            (Some(Shortcut::Constant(value)), _) if is_real => Node::Const(Value::Real(value.real())),
            (Some(Shortcut::Constant(value)), _) => Node::Const(Value::Int(value.int())),
            (Some(Shortcut::Operand(operand)), _) | (_, Node::Op(Op::ToInt | Op::ToReal, [operand, ..])) => {
                if self.is_real[operand.at()] == is_real {
                    if let Node::Op(_, operands) = node {
                        self.has_dropped_real |=
                            operands.iter().any(|&other| other != operand && self.is_real[other.at()]);
                    }
                    return operand;
                }
                let conversion = if is_real { Op::ToReal } else { Op::ToInt };
                match constant(operand) {
                    Some(value) => Node::Const(conversion.fold(&[value])),
                    None => Node::Op(conversion, [operand; 3]),
                }
            }
            // A table has the type of what first fills it, whatever is written later.
            (_, Node::WriteTable { size, fill, write_index, value, index }) => {
                let conversion = if is_real { Op::ToReal } else { Op::ToInt };
                let value = self.simplified(Node::Op(conversion, [value; 3]), is_real, origin);
                Node::WriteTable { size, fill, write_index, value, index }
            }
            _ => node,
        };
        let signal = self.draft.add(node, origin);
        self.is_real.resize(self.draft.len(), is_real);
        signal
    }
}

/// Which of the needed signals are real. A recursion is an integer unless something real flows into it.
pub(super) fn find_reals(draft: &Draft, needed: &[Sig], tree: &Tree) -> Vec<bool> {
    let mut pending = Vec::new();
    // Pairs of a signal and one that is real if it is.
    let mut flows = Vec::new();
    for &signal in needed {
        let mut follows = |sources: &[Sig]| flows.extend(sources.iter().map(|&source| (source, signal)));
        match draft.node(signal) {
            Node::Const(Value::Int(_)) | Node::SampleRate | Node::BlockSize | Node::Random => {}
            Node::SoundLength { .. } | Node::SoundRate { .. } => {}
            Node::Call { external, .. } if tree.externals[external as usize].gives_int => {}
            Node::Waveform(index) if tree.waveforms[index as usize].iter().all(|value| value.is_int()) => {}
            Node::Op(op, _) if op.gives_int(op.domain() == Domain::Int) => {}
            Node::Op(Op::Select, [_, a, b]) | Node::Prefix { first: a, rest: b } => follows(&[a, b]),
            Node::Op(op, operands) if op.domain() == Domain::Either => follows(&operands[..op.arity()]),
            Node::Feedback(index) => follows(&[draft.feedback[index as usize]]),
            Node::ReadTable { fill, .. } | Node::WriteTable { fill, .. } => follows(&[fill]),
            Node::Delay { signal, .. }
            | Node::Attach { signal, .. }
            | Node::Gate { signal, .. }
            | Node::AssertBounds { signal, .. } => follows(&[signal]),
            _ => pending.push(signal),
        }
    }
    flows.sort_unstable_by_key(|&(source, _)| source);
    let mut is_real = vec![false; draft.len()];
    while let Some(signal) = pending.pop() {
        if !std::mem::replace(&mut is_real[signal.at()], true) {
            let from = &flows[flows.partition_point(|&(source, _)| source < signal)..];
            pending.extend(from.iter().take_while(|&&(source, _)| source == signal).map(|&(_, user)| user));
        }
    }
    is_real
}
