//! Pairs the memories of an edited program with those that it had, by the strongest likeness first.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Version;
use super::prints::{Extent, INPUTS, LANDMARK, Print, Prints};

/// How many memories away from one that has a pair its neighbours can be told by it.
const NEIGHBOURS: usize = 3;
/// How many operations after a short delay are compared.
const FURTHEST_USE: usize = 6;

/// What a memory of the new program takes over.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// The old program's signal.
    pub old: u32,
    /// The lower, the surer.
    pub rank: u32,
    /// Whether both delay the very same signal, but for a constant gain.
    pub has_same_source: bool,
    /// What the state is multiplied by.
    pub factor: f64,
}

/// By the new program's signals.
pub(super) type Pairs = FxHashMap<u32, Pair>;

/// What to do where several memories are alike.
#[derive(Clone, Copy, PartialEq)]
enum Ties {
    Leave,
    /// They pair in the order of the source, if both programs have as many.
    IfEven,
    /// The same, whatever their numbers.
    InOrder,
    /// The same, and any that are left over share with the first.
    Share,
}

const OLD: usize = 0;
const NEW: usize = 1;

struct Pairing<'a> {
    sides: &'a [Prints<'a>; 2],
    pairs: Pairs,
    is_taken: Vec<bool>,
    rank: u32,
}

pub(super) fn find(old: Version, new: Version) -> Pairs {
    let sides = &[old, new].map(Prints::new);
    let mut pairing = Pairing { sides, pairs: Pairs::default(), is_taken: vec![false; sides[OLD].len()], rank: 0 };
    let exact = sides.each_ref().map(|side| side.sources(true, Extent::Whole));
    pairing.pair(Ties::Share, |side, sig| Some(exact[side][sig]));
    if pairing.has_both() {
        pairing.by_likeness(&exact);
    }
    let mut pairs = pairing.pairs;
    for (&sig, pair) in &mut pairs {
        let [old, new] = [(old, OLD, pair.old), (new, NEW, sig)].map(|(it, side, sig)| exact[side][source(it, sig)]);
        pair.has_same_source = old == new;
    }
    pairs
}

/// What a delay's line holds: its operand without constant gains.
fn source(version: Version, mut sig: u32) -> usize {
    use crate::front::signals::Node::{Const, Delay, Op};
    use crate::op::Op::{Div, Mul};
    let node = |sig: u32| version.signals.nodes[sig as usize];
    if let Delay { signal, .. } = node(sig) {
        sig = signal.0;
        loop {
            sig = match node(sig) {
                Op(Mul | Div, [a, b, _]) if matches!(node(b.0), Const(_)) => a.0,
                Op(Mul, [a, b, _]) if matches!(node(a.0), Const(_)) => b.0,
                _ => break,
            };
        }
    }
    sig as usize
}

impl Pairing<'_> {
    fn unpaired(&self, side: usize) -> impl Iterator<Item = u32> {
        let is_free =
            move |sig: &u32| if side == OLD { !self.is_taken[*sig as usize] } else { !self.pairs.contains_key(sig) };
        self.sides[side].memories.iter().copied().filter(is_free)
    }

    /// Whether each program has a memory left.
    fn has_both(&self) -> bool {
        [OLD, NEW].iter().all(|&side| self.unpaired(side).next().is_some())
    }

    /// Pairs the memories that are left and have the same key. Tells whether it found any.
    fn pair<K: Hash>(&mut self, ties: Ties, key: impl Fn(usize, usize) -> Option<K>) -> bool {
        let mut groups = BTreeMap::<u64, [Vec<u32>; 2]>::new();
        for (side, sig) in [OLD, NEW].into_iter().flat_map(|side| self.unpaired(side).map(move |sig| (side, sig))) {
            if let Some(key) = key(side, sig as usize) {
                groups.entry(Print::of((self.sides[side].label(sig, false), key)).hash).or_default()[side].push(sig);
            }
        }
        let before = self.pairs.len();
        let is_clear = |[old, new]: &[Vec<u32>; 2]| match ties {
            Ties::Leave => old.len().max(new.len()) == 1,
            Ties::IfEven => old.len() == new.len(),
            Ties::InOrder | Ties::Share => true,
        };
        for [old, new] in groups.into_values().filter(is_clear) {
            let shared = old.first().filter(|_| ties == Ties::Share).into_iter().cycle();
            for (&old, new) in old.iter().chain(shared).zip(new) {
                self.is_taken[old as usize] = true;
                self.pairs.insert(new, Pair { old, rank: self.rank, has_same_source: false, factor: 1.0 });
            }
        }
        self.rank += 1;
        self.pairs.len() > before
    }

    /// For the memories that are no longer the very same signals.
    fn by_likeness(&mut self, exact: &[Vec<Print>; 2]) {
        let sides = self.sides.each_ref();
        let sources = sides.map(|side| side.sources(false, Extent::Whole));
        let uses = sides.map(|side| side.uses(&[]));
        // Only constants have changed.
        self.pair(Ties::InOrder, |side, sig| Some((sources[side][sig], uses[side][sig])));
        if !self.has_both() {
            return;
        }

        // The same part, with other stages before it or after it.
        let (parts, plain) = (sides.map(|side| side.sources(true, Extent::Part)), sides.map(Prints::plain));
        let inputs = |side: usize, sig: usize| sources[side][sig].reach & INPUTS;
        let is_long = |side: usize, sig: usize| sides[side].is_long(sig as u32);
        let part = |side: usize, sig: usize| {
            (sides[side].is_recursive(sig as u32) || is_long(side, sig)).then_some(parts[side][sig])
        };
        self.pair(Ties::Leave, |side, sig| Some((part(side, sig)?, uses[side][sig])));
        self.pair(Ties::Leave, |side, sig| Some((part(side, sig)?, sources[side][sig])));
        self.pair(Ties::InOrder, |side, sig| Some((part(side, sig)?, inputs(side, sig))));
        self.pair(Ties::InOrder, |side, sig| part(side, sig).filter(|_| !plain[side][sig]));

        // A part with other constants, where what comes after it or before it is as it was.
        let shapes = sides.map(|side| side.sources(false, Extent::Part));
        let shape = |side: usize, sig: usize| shapes[side][sig].hash;
        self.pair(Ties::InOrder, |side, sig| Some((shape(side, sig), uses[side][sig])));
        self.pair(Ties::InOrder, |side, sig| {
            let source = sources[side][sig];
            let length = sides[side].length(sig as u32, &exact[side]).filter(|_| !is_long(side, sig));
            (!plain[side][sig] || source.reach != 0 || sides[side].is_fed(sig as u32)).then_some((source, length))
        });

        // A part that has gained or lost a stage: its lines by their lengths, and the rest by their neighbours.
        self.pair(Ties::InOrder, |side, sig| {
            let length = sides[side].length(sig as u32, &exact[side]).filter(|_| is_long(side, sig));
            Some((length?, inputs(side, sig)))
        });
        self.by_neighbours();
        self.pair(Ties::InOrder, |side, sig| (!plain[side][sig]).then_some((shape(side, sig), inputs(side, sig))));
        if self.pair(Ties::Leave, |side, sig| is_long(side, sig).then_some(inputs(side, sig))) {
            self.by_neighbours();
        }
        self.by_nearest_uses(exact, inputs);
    }

    /// For short delays outside recursions, which have little else to tell them by.
    fn by_nearest_uses(&mut self, exact: &[Vec<Print>; 2], inputs: impl Fn(usize, usize) -> u64) {
        let sides = self.sides.each_ref();
        let mut uses = vec![sides.map(|side| vec![Print::default(); side.len()])];
        while uses.len() <= FURTHEST_USE && self.has_both() {
            uses.push([OLD, NEW].map(|side| sides[side].further_uses(&uses[uses.len() - 1][side], &exact[side])));
        }
        for (steps, uses) in uses.iter().enumerate().rev() {
            self.pair(Ties::IfEven, |side, sig| {
                // Whatever comes from an input is likely to be as large as audio is.
                let is_safe = steps >= FURTHEST_USE / 2 || inputs(side, sig) != 0;
                let length = sides[side].length(sig as u32, &exact[side]).filter(|_| is_safe)?;
                Some((length, uses[side][sig], inputs(side, sig)))
            });
        }
    }

    fn by_neighbours(&mut self) {
        let sides = self.sides.each_ref();
        for _ in 0..NEIGHBOURS {
            if !self.has_both() {
                return;
            }
            let mut names = sides.map(|side| vec![None; side.len()]);
            for side in [OLD, NEW] {
                sides[side].memories.iter().for_each(|&sig| names[side][sig as usize] = Some(Print::of(())));
            }
            let pairs = Vec::from_iter(sides[NEW].memories.iter().filter_map(|new| Some([self.pairs.get(new)?.old, *new])));
            let stored = pairs.iter().filter_map(|&[old, new]| Some([sides[OLD].stored(old)?, sides[NEW].stored(new)?]));
            for [old, new] in stored.chain(pairs.iter().copied()) {
                let name = Some(Print::of(old).reaching(LANDMARK));
                (names[OLD][old as usize], names[NEW][new as usize]) = (name, name);
            }
            let mut found = false;
            let sources = [OLD, NEW].map(|side| sides[side].sources(false, Extent::Nearest(&names[side])));
            for prints in [sources, [OLD, NEW].map(|side| sides[side].uses(&names[side]))] {
                let key = |print: Print| (print.reach & LANDMARK != 0).then_some(print.hash);
                found |= self.pair(Ties::IfEven, |side, sig| key(prints[side][sig]));
            }
            if !found {
                return;
            }
        }
    }
}
