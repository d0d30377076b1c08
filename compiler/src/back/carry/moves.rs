//! Lists the moves from one plan's cells to another's.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::pairs::Pairs;
use crate::plan::{Mark, Moves, Pasts, Ring, SEEN, Share, Store, Stretch, Traits};

/// No history is older than this.
const OLDEST: u32 = 16;

/// A factor, and where a value is, at what age.
type Term = (f64, Store, u32);
/// A copy of the program, and one of its signals.
type Key = (u32, u32);

impl Pasts {
    fn traits(&self, signal: u32) -> Traits {
        self.signals[signal as usize]
    }

    fn key(&self, signal: u32) -> Key {
        (self.traits(signal).copy, self.traits(signal).plain)
    }

    fn store(&self, signal: u32, cell: u32, size: u32) -> Store {
        Store { cell, size, is_int: self.traits(signal).is_int }
    }

    /// Where each history's values are, by signal and age.
    fn cells(&self) -> FxHashMap<(u32, u32), Term> {
        self.histories.iter().map(|&(id, age, cell)| ((id, age), (1.0, self.store(id, cell, 1), 1))).collect()
    }

    /// Each ring with the frames that it holds, by `key` of its signal.
    fn lines<K: Eq + std::hash::Hash>(&self, key: impl Fn(u32) -> K) -> FxHashMap<K, (Store, u32)> {
        self.rings.iter().map(|&(id, ring, held)| (key(id), (self.store(id, ring.cell, ring.size), held))).collect()
    }

    /// Each written table with its journal.
    fn written(&self) -> impl Iterator<Item = (u32, (Store, Option<Store>))> {
        let journal = |Ring { cell, size, .. }| Store { cell, size, is_int: true };
        self.tables
            .iter()
            .map(move |&(id, table, ring)| (id, (self.store(id, table.cell, table.size), ring.map(journal))))
    }
}

/// The moves of each copy.
struct Copies<'a>(&'a Pasts, Vec<Moves>);

impl<'a> Copies<'a> {
    fn new(to: &'a Pasts, count: usize) -> Self {
        Copies(to, vec![Moves { sums: Vec::new(), terms: Vec::new(), lines: Vec::new(), tables: Vec::new() }; count])
    }

    fn of(&mut self, signal: u32) -> Option<&mut Moves> {
        self.1.get_mut(self.0.traits(signal).copy as usize)
    }

    fn add(&mut self, signal: u32, (to, age): (Store, u32), terms: impl IntoIterator<Item = Term>) {
        let Some(moves) = self.of(signal) else { return };
        let first = moves.terms.len() as u32;
        moves.terms.extend(terms);
        let terms = first..moves.terms.len() as u32;
        moves.sums.extend((!terms.is_empty()).then_some((to, age, terms)));
    }
}

/// Between plans of one graph.
pub(super) fn exact(from: &Pasts, to: &Pasts, count: usize) -> Vec<Moves> {
    let (cells, lines, tables) = (from.cells(), from.lines(|id| id), FxHashMap::from_iter(from.written()));
    let mut copies = Copies::new(to, count);
    for &(id, age, cell) in &to.histories {
        copies.add(id, (to.store(id, cell, 1), 1), cells.get(&(id, age)).copied());
    }
    for &(id, ring, room) in &to.rings {
        if let Some((&(from, held), moves)) = lines.get(&id).zip(copies.of(id)) {
            let (to, ages) = (to.store(id, ring.cell, ring.size), 1..held.min(room) + 1);
            moves.lines.push(Stretch { from, to, ages, shift: 0, factor: 1.0 });
        }
    }
    for (id, (to, _)) in to.written() {
        if let Some((&(from, journal), moves)) = tables.get(&id).zip(copies.of(id)) {
            moves.tables.push((from, to, journal));
        }
    }
    copies.1
}

/// Between plans of programs that have these `pairs` in common.
pub(super) fn paired(from: &Pasts, to: &Pasts, pairs: &Pairs, count: usize) -> Vec<Moves> {
    let (known, mut copies) = (Known::new(from, to, pairs), Copies::new(to, count));
    let mut starts = FxHashMap::<u32, Vec<Share>>::default();
    to.trail.starts.iter().for_each(|&share| starts.entry(share.to.0).or_default().push(share));
    for &(id, age, cell) in to.histories.iter().filter(|&&(_, age, _)| age < SEEN) {
        let own = [Share { to: (id, age), factor: 1.0, from: (id, age) }];
        let shares = starts.get(&id).map_or(&own[..], |shares| shares).iter().filter(|share| share.to.1 == age);
        let terms = shares.flat_map(|share| scaled(known.past(to.key(share.from.0), share.from.1), share.factor));
        copies.add(id, (to.store(id, cell, 1), 1), terms);
    }
    for &(id, ring, room) in &to.rings {
        let (key, store) = (to.key(id), to.store(id, ring.cell, ring.size));
        let lines = known.stretches(key, store, room);
        for age in (1..=OLDEST.min(room)).filter(|age| !lines.iter().any(|line| line.ages.contains(age))) {
            copies.add(id, (store, age), known.past(key, age));
        }
        copies.of(id).into_iter().for_each(|moves| moves.lines.extend_from_slice(&lines));
    }
    let tables = FxHashMap::from_iter(from.written().map(|(id, table)| (from.key(id), table)));
    for (id, (table, _)) in to.written() {
        let found = known.sources(to.key(id)).iter().find_map(|source| tables.get(&source.key));
        if let Some((&(from, journal), moves)) = found.zip(copies.of(id)) {
            moves.tables.push((from, table, journal));
        }
    }
    copies.1
}

fn scaled(terms: impl Iterator<Item = Term>, by: f64) -> impl Iterator<Item = Term> {
    terms.map(move |(factor, store, age)| (factor * by, store, age))
}

/// A past in the old plan that a signal of the new one can have, beyond the age `after`.
struct Source {
    key: Key,
    after: u32,
    /// How much older each value was there.
    shift: i64,
    factor: f64,
}

/// What the old plan knows of the pasts of the new one's signals.
struct Known {
    /// For each of those, the surest first.
    sources: FxHashMap<Key, Vec<Source>>,
    /// The old plan's signals as written, by age.
    values: FxHashMap<(Key, u32), Vec<Term>>,
    lines: FxHashMap<Key, (Store, u32)>,
}

impl Known {
    fn new(from: &Pasts, to: &Pasts, pairs: &Pairs) -> Known {
        let (cells, mut values) = (from.cells(), FxHashMap::<_, Vec<Term>>::default());
        for &Share { to: (id, age), factor, from: at } in &from.trail.ends {
            let terms = scaled(cells.get(&at).copied().into_iter(), factor);
            values.entry((from.key(id), age)).or_default().extend(terms);
        }
        let is_rewritten = FxHashSet::from_iter(from.trail.starts.iter().map(|share| share.to.0));
        for &(id, age, _) in from.histories.iter().filter(|(id, age, _)| *age < SEEN && !is_rewritten.contains(id)) {
            values.insert((from.key(id), age), vec![cells[&(id, age)]]);
        }
        Known { sources: sources(from, to, pairs), values, lines: from.lines(|id| from.key(id)) }
    }

    fn sources(&self, key: Key) -> &[Source] {
        self.sources.get(&key).map_or(&[], Vec::as_slice)
    }

    /// The terms of a new signal's value at an age. There are none if it is not known.
    fn past(&self, key: Key, age: u32) -> impl Iterator<Item = Term> {
        let read = |source: &Source| {
            let age = u32::try_from(i64::from(age) + source.shift).ok().filter(|_| age > source.after)?;
            let line = self.lines.get(&source.key).filter(|&&(_, held)| age <= held).map(|&(ring, _)| (1.0, ring, age));
            let terms = if line.is_some() { &[][..] } else { self.values.get(&(source.key, age))? };
            Some(scaled(line.into_iter().chain(terms.iter().copied()), source.factor))
        };
        self.sources(key).iter().find_map(read).into_iter().flatten()
    }

    /// What old rings have for a new signal's ring, which has `room` for so many frames.
    fn stretches(&self, key: Key, to: Store, room: u32) -> Vec<Stretch> {
        let (mut gaps, mut found) = (vec![Range { start: 1, end: room + 1 }], Vec::new());
        for &Source { key, after, shift, factor } in self.sources(key) {
            let Some(&(from, held)) = self.lines.get(&key) else { continue };
            let end = (i64::from(held) + 1 - shift).clamp(0, u32::MAX.into()) as u32;
            for gap in std::mem::take(&mut gaps) {
                let ages = gap.start.max(after.saturating_add(1))..gap.end.min(end);
                if ages.is_empty() {
                    gaps.push(gap);
                } else {
                    gaps.extend([gap.start..ages.start, ages.end..gap.end].into_iter().filter(|gap| !gap.is_empty()));
                    found.push(Stretch { from, to, ages, shift, factor });
                }
            }
        }
        found
    }
}

fn sources(from: &Pasts, to: &Pasts, pairs: &Pairs) -> FxHashMap<Key, Vec<Source>> {
    let key = |pasts: &Pasts, mark: &Mark| (mark.copy, pasts.traits(mark.signal).plain);
    let mut marks = FxHashMap::<_, Vec<&Mark>>::default();
    from.trail.marks.iter().for_each(|mark| marks.entry((mark.copy, mark.memory)).or_default().push(mark));
    let mut paired = Vec::from_iter(to.trail.marks.iter().filter_map(|mark| Some((mark, pairs.get(&mark.memory.0)?))));
    paired.sort_by_key(|(mark, pair)| (pair.rank, mark.offset));
    // A filter's zeros read the same past as its poles.
    let lowered = paired.iter().filter(|(_, pair)| pair.factor != 1.0);
    let lowered = FxHashMap::from_iter(lowered.map(|(mark, pair)| (key(to, mark), pair.factor)));

    let mut sources = FxHashMap::<Key, Vec<Source>>::default();
    for (new, pair) in paired {
        let known = sources.entry(key(to, new)).or_default();
        let olds = marks.get(&(new.copy, (pair.old, new.memory.1))).map_or(&[][..], Vec::as_slice);
        for old in olds {
            // A line holds its signal without constant gains, so with another gain it is as if that had always been.
            let is_same = pair.has_same_source && olds.len() == 1 && old.scale.abs() != new.scale.abs();
            let factor = if is_same { 1.0 } else { old.scale / new.scale } * lowered.get(&key(to, new)).unwrap_or(&1.0);
            let (key, shift) = (key(from, old), i64::from(old.offset) - i64::from(new.offset));
            let is_known = known.iter().any(|it| (it.key, it.shift) == (key, shift) && it.after <= new.offset);
            if factor.is_finite() && !is_known {
                known.push(Source { key, after: new.offset, shift, factor });
            }
        }
    }
    sources
}
