//! Keeps the state of a program's resting copies aside, since their lanes go on running with the others'.

use std::ops::Range;

use divisi_compiler::plan::{Cell, OwnState, Ring};

pub(super) struct Shelf<R>(Vec<Kept<R>>);

struct Kept<R> {
    cells: Box<[R]>,
    /// Whether these cells have the copy's state, and whether the instance's do. One of them always has.
    is_here: bool,
    is_in_lane: bool,
    /// How far round its rings here have gone: the oldest frame of each is at this, modulo its length.
    turn: u64,
    /// The instance's time when it last left its lane, and the frames that it had rested before that.
    left_at: u32,
    rested: u32,
}

/// The cells that one copy's state takes on the shelf.
pub(super) fn size(own: &OwnState) -> usize {
    pieces(own).last().map_or(0, |(_, range)| range.end as usize)
}

/// The first cell of each piece of a copy's state, with the range that it takes on the shelf.
pub(super) fn pieces(OwnState { cells, rings, tables }: &OwnState) -> impl Iterator<Item = (Cell, Range<u32>)> {
    let singles = cells.iter().map(|&cell| (cell, 1)).chain(tables.iter().map(|table| (table.cell, table.size)));
    singles.chain(rings.iter().map(|&(ring, reach)| (ring.cell, reach))).scan(0, |end, (cell, count)| {
        *end += count;
        Some((cell, *end - count..*end))
    })
}

impl<R: Copy + Default> Shelf<R> {
    pub fn new(copies: &[OwnState]) -> Self {
        let kept = |own| {
            let cells = vec![R::default(); size(own)].into();
            Kept { cells, is_here: false, is_in_lane: true, turn: 0, left_at: 0, rested: 0 }
        };
        Shelf(copies.iter().map(kept).collect())
    }

    /// Takes every copy's state from an instance that has just been cleared, so that its first notes copy less.
    pub fn clear(&mut self, copies: &[OwnState], cells: &mut [R]) {
        for (kept, own) in self.0.iter_mut().zip(copies) {
            kept.pair(own, cells, 0, |here, lane| here.copy_from_slice(lane));
            (kept.is_here, kept.is_in_lane, kept.rested) = (true, true, 0);
        }
    }

    /// How many frames a copy has run when the instance's time is this. It wraps.
    pub fn clock(&self, copy: usize, time: u32) -> u32 {
        self.0
            .get(copy)
            .map_or(time, |kept| if kept.is_in_lane { time } else { kept.left_at }.wrapping_sub(kept.rested))
    }

    /// A copy's state and the turn of its rings, unless it is in its lane.
    pub fn resting(&self, copy: usize) -> Option<(&[R], u64)> {
        self.0.get(copy).filter(|kept| !kept.is_in_lane).map(|kept| (&*kept.cells, kept.turn))
    }

    /// A copy's state, to be written with this `turn` before the instance has run.
    pub fn fill(&mut self, copy: usize, turn: u64) -> Option<&mut [R]> {
        let kept = self.0.get_mut(copy)?;
        (kept.is_in_lane, kept.turn, kept.left_at) = (false, turn, 0);
        Some(&mut kept.cells)
    }

    /// Whether [`Shelf::arrange`] would copy anything.
    pub fn must_copy(&self, rests: impl Fn(usize) -> bool) -> bool {
        self.0.iter().enumerate().any(|(copy, kept)| if rests(copy) { !kept.is_here } else { !kept.is_in_lane })
    }

    /// Gets ready for frames, from `time` on, in which some copies rest.
    pub fn arrange(&mut self, copies: &[OwnState], cells: &mut [R], time: u32, rests: impl Fn(usize) -> bool) {
        for (copy, (kept, own)) in self.0.iter_mut().zip(copies).enumerate() {
            let rests = rests(copy);
            if rests && !kept.is_here {
                kept.pair(own, cells, time, |here, lane| here.copy_from_slice(lane));
            } else if !rests && !kept.is_in_lane {
                kept.pair(own, cells, time, |here, lane| lane.copy_from_slice(here));
                for &(Ring { cell, size, .. }, _) in &own.rings {
                    cells.copy_within(cell as usize..(cell + Ring::GUARD) as usize, (cell + size) as usize);
                }
            }
            match (kept.is_in_lane, rests) {
                (true, true) => kept.left_at = time,
                (false, false) => kept.rested = kept.rested.wrapping_add(time.wrapping_sub(kept.left_at)),
                _ => {}
            }
            (kept.is_here, kept.is_in_lane) = (rests, !rests);
        }
    }
}

impl<R> Kept<R> {
    /// Visits each piece of the state, here and in the instance.
    fn pair(&mut self, own: &OwnState, cells: &mut [R], time: u32, visit: impl Fn(&mut [R], &mut [R])) {
        let mut rest = &mut self.cells[..];
        let mut next = |count: u32| rest.split_off_mut(..count as usize).unwrap_or_default();
        own.cells.iter().for_each(|&cell| visit(next(1), &mut cells[cell as usize..][..1]));
        own.tables.iter().for_each(|it| visit(next(it.size), &mut cells[it.cell as usize..][..it.size as usize]));
        for &(Ring { cell, size, .. }, reach) in &own.rings {
            let (ring, mut at) =
                (&mut cells[cell as usize..][..size as usize], (time.wrapping_sub(reach) % size) as usize);
            let (newer, older) = next(reach).split_at_mut(self.turn.checked_rem(reach.into()).unwrap_or(0) as usize);
            for here in [older, newer] {
                let (count, (before, after)) = (here.len(), here.split_at_mut(here.len().min(ring.len() - at)));
                visit(before, &mut ring[at..][..before.len()]);
                visit(after, &mut ring[..after.len()]);
                at = (at + count) & (ring.len() - 1);
            }
        }
    }
}
