//! Keeps the state of a program's resting copies aside, since their lanes go on running with the others'.

use divisi_compiler::plan::{OwnState, Ring};

pub(super) struct Shelf<R>(Vec<Kept<R>>);

struct Kept<R> {
    cells: Box<[R]>,
    /// Whether these cells have the copy's state, and whether the instance's do. One of them always has.
    is_here: bool,
    is_in_lane: bool,
}

/// The cells that one copy's state takes on the shelf.
pub(super) fn size(OwnState { cells, rings, tables }: &OwnState) -> usize {
    let lengths = rings.iter().map(|&(_, reach)| reach).chain(tables.iter().map(|table| table.size));
    cells.len() + lengths.map(|length| length as usize).sum::<usize>()
}

impl<R: Copy + Default> Shelf<R> {
    pub fn new(copies: &[OwnState]) -> Self {
        let kept = |own| Kept { cells: vec![R::default(); size(own)].into(), is_here: false, is_in_lane: true };
        Shelf(copies.iter().map(kept).collect())
    }

    /// Takes every copy's state from an instance that has just been cleared, so that its first notes copy less.
    pub fn clear(&mut self, copies: &[OwnState], cells: &mut [R]) {
        for (kept, own) in self.0.iter_mut().zip(copies) {
            kept.pair(own, cells, 0, |here, lane| here.copy_from_slice(lane));
            (kept.is_here, kept.is_in_lane) = (true, true);
        }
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
            (kept.is_here, kept.is_in_lane) = (rests, !rests);
        }
    }
}

impl<R> Kept<R> {
    /// Visits each piece of the state, here and in the instance. Rings are kept here oldest first.
    fn pair(&mut self, own: &OwnState, cells: &mut [R], time: u32, visit: impl Fn(&mut [R], &mut [R])) {
        let mut rest = &mut self.cells[..];
        let mut piece = |first: u32, count: u32| {
            let here = rest.split_off_mut(..count as usize).unwrap_or_default();
            visit(here, &mut cells[first as usize..][..count as usize]);
        };
        own.cells.iter().for_each(|&cell| piece(cell, 1));
        own.tables.iter().for_each(|table| piece(table.cell, table.size));
        for &(Ring { cell, size, .. }, reach) in &own.rings {
            let oldest = time.wrapping_sub(reach) % size;
            let to_end = reach.min(size - oldest);
            piece(cell + oldest, to_end);
            piece(cell, reach - to_end);
        }
    }
}
