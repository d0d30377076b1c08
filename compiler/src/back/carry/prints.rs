//! Fingerprints of a program's signals as they are written: of what each is made from, and of where it goes.
//!
//! A *part* is one recursion, or one signal that is on none. A print of a *shape* leaves out constants and gains, and
//! takes all that follows only controls to be the same.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::Version;
use crate::back::normal::operands;
use crate::front::description::Widget;
use crate::front::signals::{Node, Sig};
use crate::op::Op;
use crate::order::{Components, Edges};

/// How many times a print goes round a recursion.
const ROUNDS: usize = 4;
/// A delay up to this long is a filter's, and says nothing of where it belongs.
const SHORT: f64 = 8.0;

/// The bits of [`Print::reach`].
pub(super) const LANDMARK: u64 = 1;
pub(super) const INPUTS: u64 = 0xfffe;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Print {
    pub hash: u64,
    /// A bit for each input and control that went into it, and one for any channel or memory that has a name.
    pub reach: u64,
}

impl Print {
    /// Anything.
    const BLANK: u64 = 0;

    pub fn of(value: impl Hash) -> Print {
        let hash = FxBuildHasher.hash_one((1u8, value));
        // Sums of these have to differ too, which takes more mixing.
        Print { hash: (hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31), reach: 0 }
    }

    pub fn reaching(self, bits: u64) -> Print {
        Print { reach: self.reach | bits, ..self }
    }

    fn then(self, next: Print) -> Print {
        Print::of((self.hash, next.hash)).reaching(self.reach | next.reach)
    }

    /// The same in any order.
    fn and(self, other: Print) -> Print {
        Print { hash: self.hash.wrapping_add(other.hash), reach: self.reach | other.reach }
    }
}

/// How far a print looks.
#[derive(Clone, Copy)]
pub(super) enum Extent<'a> {
    Whole,
    Part,
    /// To the nearest signals that have one of these names. Every memory has.
    Nearest(&'a [Option<Print>]),
}

/// The prints of runs of 1, 2, 4 and more signals in the order of the source, which an edit disturbs only where it is.
pub(super) struct Passages {
    places: Vec<usize>,
    levels: Vec<Vec<Print>>,
}

impl Passages {
    pub const LEVELS: usize = 7;

    /// Of the run that a signal begins, or else ends, if the program is long enough for that.
    pub fn at(&self, sig: usize, level: usize, begins: bool) -> Option<Print> {
        let first = self.places[sig].checked_sub(if begins { 0 } else { (1 << level) - 1 })?;
        self.levels[level].get(first).copied()
    }
}

pub(super) struct Prints<'a> {
    version: Version<'a>,
    operands: Edges,
    /// Each signal's users, and which of their operands it is.
    users: Vec<Vec<(u32, usize)>>,
    parts: Components,
    is_uniform: Vec<bool>,
    /// The signals that have a memory, in the order of the source.
    pub memories: Vec<u32>,
}

fn has_memory(node: Node) -> bool {
    use Node::*;
    matches!(node, Delay { .. } | Feedback(_) | Prefix { .. } | Waveform(_) | WriteTable { .. } | Gate { .. } | Random)
}

impl<'a> Prints<'a> {
    pub fn new(version: Version<'a>) -> Prints<'a> {
        let (signals, count) = (version.signals, version.signals.nodes.len());
        let operands = Edges::new(count, |at, out| out.extend(operands(signals, Sig(at as u32)).iter().map(|it| it.0)));
        let parts = operands.components_from(signals.outputs.iter().map(|sig| sig.0));
        let (mut users, mut is_uniform, mut memories) = (vec![Vec::new(); count], vec![false; count], Vec::new());
        for &sig in parts.nodes() {
            let (node, own) = (signals.nodes[sig as usize], operands.of(sig));
            own.iter().enumerate().for_each(|(at, &operand)| users[operand as usize].push((sig, at)));
            is_uniform[sig as usize] =
                !has_memory(node) && !matches!(node, Node::Input(_)) && own.iter().all(|&it| is_uniform[it as usize]);
            memories.extend(has_memory(node).then_some(sig));
        }
        memories.sort_unstable();
        Prints { version, operands, users, parts, is_uniform, memories }
    }

    pub fn len(&self) -> usize {
        self.users.len()
    }

    fn node(&self, sig: u32) -> Node {
        self.version.signals.nodes[sig as usize]
    }

    /// Whether it is a delay line or a written table.
    pub fn is_long(&self, sig: u32) -> bool {
        is_long(self.version, self.node(sig))
    }

    pub fn is_recursive(&self, sig: u32) -> bool {
        self.parts.is_cyclic(self.parts.of(sig))
    }

    /// For each signal, whether its part is only a linear filter, a smoother or a counter. Those look much alike, and
    /// one's state can be far too large for another.
    pub fn plain(&self) -> Vec<bool> {
        let is_plain = |&sig: &u32| is_linear(self.version, self.node(sig));
        let parts = Vec::from_iter((0..self.parts.len()).map(|part| self.parts.members(part).iter().all(is_plain)));
        (0..self.len() as u32).map(|sig| parts.get(self.parts.of(sig)) != Some(&false)).collect()
    }

    /// Whether a signal's part has an operand that changes at every frame.
    pub fn is_fed(&self, sig: u32) -> bool {
        let part = self.parts.of(sig);
        let mut operands = self.parts.members(part).iter().flat_map(|&member| self.operands.of(member));
        operands.any(|&operand| self.parts.of(operand) != part && !self.is_uniform[operand as usize])
    }

    /// What a signal does, without its operands.
    pub fn label(&self, sig: u32, is_exact: bool) -> Print {
        let node = self.node(sig);
        let kind = Print::of((std::mem::discriminant(&node), self.is_long(sig)));
        match node {
            Node::Op(op, _) => Print::of(op),
            Node::Input(index) => Print::of(node).reaching(LANDMARK | 2 << (index % 15)),
            Node::Control(index) => {
                // An address begins with the program's name. A label outlasts a move to another group too.
                let Widget { address, label, .. } = &self.version.controls[index as usize];
                Print::of(address.splitn(3, '/').last()).reaching(1 << (16 + Print::of(label).hash % 48))
            }
            Node::Const(_) if is_exact => Print::of(node),
            Node::Waveform(index) if is_exact => Print::of(&self.version.signals.waveforms[index as usize]),
            Node::ReadTable { size, .. } | Node::WriteTable { size, .. } if is_exact => kind.then(Print::of(size)),
            _ => kind,
        }
    }

    /// The length of a delay, given the `exact` prints of all that each signal is made from.
    pub fn length(&self, sig: u32, exact: &[Print]) -> Option<Print> {
        if let Node::Delay { amount, .. } = self.node(sig) { Some(exact[amount.0 as usize]) } else { None }
    }

    /// The operand that a signal only passes on, or in a shape only scales or converts.
    fn passed(&self, sig: u32, is_exact: bool, is_blank: impl Fn(Sig) -> bool) -> Option<Sig> {
        match self.node(sig) {
            Node::Meter { signal, .. } | Node::Attach { signal, .. } | Node::AssertBounds { signal, .. } => {
                Some(signal)
            }
            _ if is_exact => None,
            Node::Op(Op::ToInt | Op::ToReal, [a, ..]) => Some(a),
            Node::Op(Op::Mul | Op::Div, [a, b, _]) if is_blank(b) => Some(a),
            Node::Op(Op::Mul, [a, b, _]) if is_blank(a) => Some(b),
            _ => None,
        }
    }

    fn commutes(&self, sig: u32) -> bool {
        use Op::*;
        matches!(self.node(sig), Node::Op(Add | Mul | And | Or | Xor | Min | Max | Eq | Ne, _))
    }

    fn rounds(&self, part: usize) -> usize {
        if self.parts.is_cyclic(part) { ROUNDS } else { 1 }
    }

    /// For each signal, the print of what it is made from.
    pub fn sources(&self, is_exact: bool, extent: Extent) -> Vec<Print> {
        let mut prints = vec![Print::default(); self.len()];
        for part in 0..self.parts.len() {
            let members = self.parts.members(part);
            for &sig in (0..self.rounds(part)).flat_map(|_| members) {
                let of = |Sig(operand): Sig| match (extent, prints[operand as usize]) {
                    (_, print) if self.is_uniform[operand as usize] => {
                        Print { hash: if is_exact { print.hash } else { Print::BLANK }, ..print }
                    }
                    (Extent::Part, _) if self.parts.of(operand) != part => Print::default(),
                    (Extent::Nearest(names), print) => names[operand as usize].unwrap_or(print),
                    (_, print) => print,
                };
                let operands = self.operands.of(sig).iter().map(|&operand| of(Sig(operand)));
                prints[sig as usize] = match self.passed(sig, is_exact, |operand| of(operand).hash == Print::BLANK) {
                    Some(operand) => operands.fold(of(operand), |print, other| print.reaching(other.reach)),
                    None if self.commutes(sig) => {
                        self.label(sig, is_exact).then(operands.fold(Print::default(), Print::and))
                    }
                    None => operands.fold(self.label(sig, is_exact), Print::then),
                };
            }
            if self.parts.is_cyclic(part) && !matches!(extent, Extent::Nearest(_)) {
                let memories = members.iter().filter(|&&sig| has_memory(self.node(sig)));
                let all = memories.fold(Print::default(), |all, &sig| all.and(prints[sig as usize]));
                members.iter().for_each(|&sig| prints[sig as usize] = prints[sig as usize].then(all));
            }
        }
        prints
    }

    /// For each signal, the shape of where it goes: to the outputs, or to the nearest signals that have `names`.
    pub fn uses(&self, names: &[Option<Print>]) -> Vec<Print> {
        let mut outputs = vec![Print::default(); self.len()];
        for (channel, sig) in self.version.signals.outputs.iter().enumerate() {
            outputs[sig.0 as usize] = outputs[sig.0 as usize].and(Print::of(channel).reaching(LANDMARK));
        }
        let mut prints = vec![Print::default(); self.len()];
        for part in (0..self.parts.len()).rev() {
            for &sig in (0..self.rounds(part)).flat_map(|_| self.parts.members(part).iter().rev()) {
                let through = |&(user, at): &(u32, usize)| {
                    let print = names.get(user as usize).copied().flatten().unwrap_or(prints[user as usize]);
                    match self.passed(user, false, |operand| self.is_uniform[operand.0 as usize]) {
                        Some(passed) if passed.0 == sig => print,
                        Some(_) => Print::default(),
                        None => print.then(self.label(user, false)).then(Print::of(at * !self.commutes(user) as usize)),
                    }
                };
                let print = self.users[sig as usize].iter().map(through).fold(outputs[sig as usize], Print::and);
                prints[sig as usize] = print;
            }
        }
        prints
    }

    /// The passages that each signal ends and begins. Constants and controls count if there are `exact` prints of them.
    pub fn passages(&self, exact: Option<&[Print]>) -> Passages {
        let (mut places, mut words) = (vec![0; self.len()], Vec::new());
        for sig in (0..self.len() as u32).filter(|&sig| !self.is_uniform[sig as usize]) {
            let uniform = self.operands.of(sig).iter().filter(|&&operand| self.is_uniform[operand as usize]);
            let constants = uniform.filter_map(|&operand| Some(exact?[operand as usize]));
            places[sig as usize] = words.len();
            words.push(constants.fold(self.label(sig, exact.is_some()), Print::then));
        }
        let mut levels = vec![words];
        for level in 1..Passages::LEVELS {
            let halves = levels[level - 1].iter().zip(levels[level - 1].iter().skip(1 << (level - 1)));
            levels.push(halves.map(|(first, second)| first.then(*second)).collect());
        }
        Passages { places, levels }
    }

    /// The signal whose past a delay or a feedback is.
    pub fn stored(&self, sig: u32) -> Option<u32> {
        matches!(self.node(sig), Node::Delay { .. } | Node::Feedback(_)).then(|| self.operands.of(sig)[0])
    }
}

pub(super) fn is_long(version: Version, node: Node) -> bool {
    match node {
        Node::Delay { amount, .. } => {
            !matches!(version.signals.nodes[amount.0 as usize], Node::Const(length) if length.real() <= SHORT)
        }
        node => matches!(node, Node::WriteTable { .. }),
    }
}

/// Whether a linear filter could have such a node.
pub(super) fn is_linear(version: Version, node: Node) -> bool {
    match node {
        Node::Op(op, _) => matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Div | Op::ToReal),
        Node::Delay { .. } => !is_long(version, node),
        node => matches!(node, Node::Feedback(_) | Node::Prefix { .. } | Node::Gate { .. } | Node::Meter { .. }),
    }
}
