//! Pairs the memories of an edited program with those that it had, by the strongest likeness first.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Version;
use super::prints::{Extent, INPUTS, LANDMARK, Passages, Print, Prints};

/// How many memories away from one that has a pair its neighbours can be told by it.
const NEIGHBOURS: usize = 3;
/// Passages from this level on, of 8 signals, are seldom equal by chance. Their shapes need one level more.
const TELLING: usize = 3;

/// What a memory of the new program takes over.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// The old program's signal.
    pub old: u32,
    /// The lower, the surer. Where several memories keep one signal's past, a recursion's own comes first.
    pub rank: (bool, u32),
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
    if pairing.unpaired(NEW).next().is_some() {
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
                let rank = (!self.sides[NEW].is_recursive(new), self.rank);
                self.pairs.insert(new, Pair { old, rank, has_same_source: false, factor: 1.0 });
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
        if self.unpaired(NEW).next().is_none() {
            return;
        }

        let [parts, shapes] = [true, false].map(|is_exact| sides.map(|side| side.sources(is_exact, Extent::Part)));
        let plain = sides.map(Prints::plain);
        let inputs = |side: usize, sig: usize| sources[side][sig].reach & INPUTS;
        let is_long = |side: usize, sig: usize| sides[side].is_long(sig as u32);
        let length = |side: usize, sig: usize| sides[side].length(sig as u32, &exact[side]);
        let shape =
            |side: usize, sig: usize| (shapes[side][sig].hash, length(side, sig).filter(|_| !is_long(side, sig)));

        // A part in a long passage that the edit has left alone, or in which it has changed only constants.
        let written = [OLD, NEW].map(|side| sides[side].passages(Some(&exact[side])));
        let outlined = sides.map(|side| side.passages(None));
        let part = |side: usize, sig: usize| {
            (sides[side].is_recursive(sig as u32) || is_long(side, sig)).then_some(parts[side][sig])
        };
        // A new filter before an old one delays the very signal that the old one did, and both need its past.
        let lend = |(&new, pair): (&u32, &Pair)| {
            let (old, new) = (pair.old as usize, new as usize);
            let is_other = written[OLD].at(old, TELLING, true) != written[NEW].at(new, TELLING, true);
            (pair.rank == (true, 0) && is_other && !is_long(OLD, old)).then_some(old)
        };
        let lent = Vec::from_iter(self.pairs.iter().filter_map(lend));
        lent.iter().for_each(|&old| self.is_taken[old] = false);
        for level in (TELLING..Passages::LEVELS).rev() {
            self.by_passages(&written, level, |side, sig| Some(parts[side][sig]));
        }
        self.pair(Ties::Leave, |side, sig| Some((part(side, sig)?, inputs(side, sig))));
        for level in (TELLING + 1..Passages::LEVELS).rev() {
            self.by_passages(&outlined, level, |side, sig| Some(shape(side, sig)));
        }
        lent.iter().for_each(|&old| self.is_taken[old] = true);

        // The same part, with other stages before it or after it.
        self.pair(Ties::Leave, |side, sig| Some((part(side, sig)?, uses[side][sig])));
        self.pair(Ties::Leave, |side, sig| Some((part(side, sig)?, sources[side][sig])));
        self.pair(Ties::InOrder, |side, sig| Some((part(side, sig)?, inputs(side, sig))));
        self.pair(Ties::InOrder, |side, sig| part(side, sig).filter(|_| !plain[side][sig]));

        // A part with other constants, where what comes after it or before it is as it was.
        self.pair(Ties::InOrder, |side, sig| Some((shape(side, sig), uses[side][sig])));
        self.pair(Ties::InOrder, |side, sig| {
            let source = sources[side][sig];
            let is_safe = !plain[side][sig] || source.reach != 0 || sides[side].is_fed(sig as u32);
            is_safe.then_some((source, shape(side, sig)))
        });

        // A part that has gained or lost a stage: its lines by their lengths, and the rest by their neighbours.
        self.pair(Ties::InOrder, |side, sig| {
            Some((length(side, sig).filter(|_| is_long(side, sig))?, inputs(side, sig)))
        });
        self.by_neighbours();
        self.pair(Ties::InOrder, |side, sig| (!plain[side][sig]).then_some((shape(side, sig), inputs(side, sig))));
        if self.pair(Ties::Leave, |side, sig| is_long(side, sig).then_some(inputs(side, sig))) {
            self.by_neighbours();
        }

        // What is left has little to tell it by. Whatever comes from an input is likely to be as large as audio is.
        for level in (0..=TELLING).rev() {
            let key = |side: usize, sig: usize| (inputs(side, sig) != 0).then(|| (shape(side, sig), inputs(side, sig)));
            self.by_passages(&written, level, |side, sig| Some(parts[side][sig]).filter(|_| level > 1));
            self.by_passages(&written, level, key);
            self.by_passages(&outlined, level, key);
        }
    }

    /// Pairs memories that have the same key, and the same passage after them or else before them.
    fn by_passages<K: Hash>(
        &mut self,
        passages: &[Passages; 2],
        level: usize,
        key: impl Fn(usize, usize) -> Option<K>,
    ) {
        for begins in [true, false] {
            self.pair(Ties::IfEven, |side, sig| Some((key(side, sig)?, passages[side].at(sig, level, begins)?)));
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
            let pairs =
                Vec::from_iter(sides[NEW].memories.iter().filter_map(|new| Some([self.pairs.get(new)?.old, *new])));
            let stored =
                pairs.iter().filter_map(|&[old, new]| Some([sides[OLD].stored(old)?, sides[NEW].stored(new)?]));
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
