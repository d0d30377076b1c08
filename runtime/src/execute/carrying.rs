//! Carries out the moves that give one copy of a program the state of another, a little at a time.
//!
//! The old instance goes on running. What it writes to a ring never changes, so rings are copied oldest first, each
//! frame to where it will be whenever the new instance starts. A table is copied from end to end, and its journal says
//! which cells to copy again.

use std::collections::HashMap;
use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Moves, Plan, ROUND, Ring, Store, Stretch};

use super::{State, shelf};
use crate::engine::cell::{as_int, from_int};

/// Where a store is in an instance's cells, and on its shelf.
#[derive(Clone, Copy)]
struct Place {
    store: Store,
    shelved: (u32, u32),
}

/// The memory that holds one copy's state.
struct View<C> {
    cells: C,
    is_shelf: bool,
    /// Where its rings get their next frame, modulo their lengths.
    turn: i64,
}

impl<C> View<C> {
    fn range(&self, Place { store, shelved }: Place) -> Range<usize> {
        let (first, count) = if self.is_shelf { shelved } else { (store.cell, store.size) };
        first as usize..first as usize + count as usize
    }

    /// The cells from the frame of this age to the end of its ring.
    fn at(&self, place: Place, age: i64) -> Range<usize> {
        let Range { start, end } = self.range(place);
        let length = (end - start) as i64;
        start + if length > 1 { (self.turn - age).rem_euclid(length) as usize } else { 0 }..end
    }
}

#[derive(Clone)]
pub(crate) struct Carrying {
    copy: usize,
    moves: Moves<Place>,
    /// The old copy's clock at the last step, and the frames that it has run since the first.
    clock: Option<u32>,
    now: i64,
    /// For each line, what `now` was when the next frame to copy had age 0.
    lines: Vec<i64>,
    /// For each table, the cells that have been copied.
    tables: Vec<usize>,
}

/// A line that is no longer than a round has nothing left of what an earlier step would copy.
fn is_short(line: &Stretch<Place>) -> bool {
    line.ages.len() <= ROUND
}

impl Carrying {
    pub fn new(copy: usize, Moves { sums, terms, lines, tables }: Moves, from: &Plan, to: &Plan) -> Carrying {
        let [old, new] = [from, to].map(|plan| {
            let pieces: HashMap<_, _> = plan.copies.get(copy).into_iter().flat_map(shelf::pieces).collect();
            move |store: Store| Place {
                store,
                shelved: pieces.get(&store.cell).map_or((0, 0), |it| (it.start, it.len() as u32)),
            }
        });
        let line =
            |Stretch { from, to, ages, shift, factor }| Stretch { from: old(from), to: new(to), ages, shift, factor };
        let moves = Moves {
            sums: sums.into_iter().map(|(to, age, terms)| (new(to), age, terms)).collect(),
            terms: terms.into_iter().map(|(factor, from, age)| (factor, old(from), age)).collect(),
            lines: lines.into_iter().map(line).collect(),
            tables: tables.into_iter().map(|(from, to, journal)| (old(from), new(to), journal.map(&old))).collect(),
        };
        let (lines, tables) = (vec![i64::MIN; moves.lines.len()], vec![0; moves.tables.len()]);
        Carrying { copy, moves, clock: None, now: 0, lines, tables }
    }

    fn views<'a, Q: Real, R: Real>(
        &self,
        from: &'a State<Q>,
        to: &'a mut State<R>,
    ) -> (View<&'a [Q]>, View<&'a mut [R]>) {
        let old = match from.shelf.resting(self.copy) {
            Some((cells, turn)) => View { cells, is_shelf: true, turn: turn as i64 },
            None => View { cells: &*from.cells, is_shelf: false, turn: from.time.into() },
        };
        let new = match to.shelf.fill(self.copy, self.now as u64) {
            Some(cells) => View { cells, is_shelf: true, turn: self.now },
            None => {
                to.time = self.now as u32;
                View { cells: &mut *to.cells, is_shelf: false, turn: self.now }
            }
        };
        (old, new)
    }

    /// See [`Handover::step`](crate::Handover::step).
    pub fn step<Q: Real, R: Real>(&mut self, from: &State<Q>, to: &mut State<R>, budget: &mut usize) -> bool {
        let clock = from.shelf.clock(self.copy, from.time);
        let passed = clock.wrapping_sub(self.clock.replace(clock).unwrap_or(clock)) as usize;
        self.now += passed as i64;
        let ((old, mut new), mut is_done) = (self.views(from, to), true);
        let mut spend = |wanted: usize, free: usize| {
            let count = wanted.min(budget.saturating_add(free));
            *budget -= count.saturating_sub(free);
            is_done &= count == wanted;
            count
        };
        for (line, next) in self.moves.lines.iter().zip(&mut self.lines).filter(|(line, _)| !is_short(line)) {
            let oldest = self.now.saturating_sub(*next).min(i64::from(line.ages.end) - 1);
            let free = if *next == i64::MIN { 0 } else { passed };
            let count = spend((oldest + 1 - i64::from(line.ages.start)) as usize, free);
            slide(line, oldest, count, &old, &mut new);
            *next = if count > 0 { self.now - oldest + count as i64 } else { *next };
        }
        for (&(from, to, journal), done) in self.moves.tables.iter().zip(&mut self.tables) {
            let Some(journal) = journal else { continue };
            let (source, target) = (&old.cells[old.range(from)], new.range(to));
            let mut copy = |cells: Range<usize>| {
                convert((&source[cells.clone()], from), 1.0, (&mut new.cells[target.clone()][cells], to));
            };
            *done = if passed > ROUND { 0 } else { *done };
            let written = (1..=passed.min(ROUND) as i64).map(|age| as_int(old.cells[old.at(journal, age).start]));
            let written = written.map(|index| (index as u32 as usize).min(source.len() - 1));
            written.filter(|index| index < done).for_each(|index| copy(index..index + 1));
            let count = spend(source.len().min(target.len()) - *done, 0);
            copy(*done..*done + count);
            *done += count;
        }
        is_done
    }

    /// The old state's histories have been gathered.
    pub fn finish<Q: Real, R: Real>(&self, from: &State<Q>, to: &mut State<R>) {
        let (Moves { sums, terms, lines, tables }, (old, mut new)) = (&self.moves, self.views(from, to));
        for line in lines.iter().filter(|line| is_short(line)) {
            slide(line, i64::from(line.ages.end) - 1, line.ages.len(), &old, &mut new);
        }
        for &(from, to, _) in tables.iter().filter(|(.., journal)| journal.is_none()) {
            let target = new.range(to);
            convert((&old.cells[old.range(from)], from), 1.0, (&mut new.cells[target], to));
        }
        for (to, age, range) in sums {
            let terms = terms[range.start as usize..range.end as usize].iter();
            let terms =
                terms.map(|&(factor, from, age)| (factor, value(old.cells[old.at(from, age.into()).start], from)));
            let cell = new.at(*to, (*age).into()).start;
            new.cells[cell] = if to.store.is_int {
                from_int(
                    terms.fold(0, |sum, (factor, value)| (factor as i32).wrapping_mul(value as i32).wrapping_add(sum)),
                )
            } else {
                R::from_f64(terms.fold(-0.0, |sum, (factor, value)| sum + factor * value))
            };
        }
        let rings = lines.iter().map(|line| line.to.store).chain(sums.iter().map(|(to, ..)| to.store));
        for Store { cell, size, .. } in rings.filter(|store| store.size > 1 && !new.is_shelf) {
            new.cells.copy_within(cell as usize..(cell + Ring::GUARD) as usize, (cell + size) as usize);
        }
    }
}

/// Copies so many frames of a line, from the one that has the age `oldest` in the new ring.
fn slide<Q: Real, R: Real>(
    line: &Stretch<Place>,
    oldest: i64,
    count: usize,
    old: &View<&[Q]>,
    new: &mut View<&mut [R]>,
) {
    let mut done = 0;
    while done < count {
        let age = oldest - done as i64;
        let (from, to) = (old.at(line.from, age + line.shift), new.at(line.to, age));
        let piece = from.len().min(to.len()).min(count - done);
        convert((&old.cells[from][..piece], line.from), line.factor, (&mut new.cells[to], line.to));
        done += piece;
    }
}

fn value<Q: Real>(cell: Q, place: Place) -> f64 {
    if place.store.is_int { as_int(cell).into() } else { cell.to_f64() }
}

/// Copies as many cells as both have.
fn convert<Q: Real, R: Real>((from, old): (&[Q], Place), factor: f64, (to, new): (&mut [R], Place)) {
    let pairs = to.iter_mut().zip(from);
    if factor == 1.0 && old.store.is_int == new.store.is_int && Q::DOUBLE == R::DOUBLE {
        pairs.for_each(|(to, from)| *to = R::from_raw(from.raw()));
    } else if new.store.is_int {
        pairs.for_each(|(to, &from)| *to = from_int((factor * value(from, old)) as i32));
    } else {
        pairs.for_each(|(to, &from)| *to = R::from_f64(factor * value(from, old)));
    }
}
