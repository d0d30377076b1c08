//! The copies that pass a program's state between its tasks and its [`Whole`].

use rustc_hash::FxHashMap;

use crate::back::graph::Id;
use crate::plan::{Cell, Task, Transfer, Whole};

/// Cells that a kernel keeps from one span to the next.
pub(super) struct Memory {
    /// The address of the code that it belongs to, and its record there, or `None` for the index of a region's variant.
    pub source: (usize, Option<u32>),
    /// A deeper memory of the same source begins with all that this one holds.
    pub depth: u32,
    pub cell: Cell,
    pub cells: u32,
}

/// What one assembly of a program keeps.
#[derive(Default)]
pub(super) struct Kept {
    pub memories: Vec<Memory>,
    /// The cell of each signal that a meter watches.
    pub watched: Vec<Cell>,
    /// Each cell that holds a signal at some age, while every region is in its first variant.
    pub histories: Vec<(Id, u32, Cell)>,
}

pub(super) fn whole(task: Task, own: &Kept, of_tasks: &Kept) -> Whole {
    let show = own.watched.iter().zip(&of_tasks.watched).map(|(&from, &to)| transfer(from, to, 1)).collect();
    Whole { task, enter: transfers(of_tasks, own), leave: transfers(own, of_tasks), show }
}

fn transfer(from: Cell, to: Cell, cells: u32) -> Transfer {
    (from as usize..from.saturating_add(cells) as usize, to as usize)
}

/// The copies that give `to` whatever `from` has of its state.
pub(super) fn transfers(from: &Kept, to: &Kept) -> Vec<Transfer> {
    let mut deepest: FxHashMap<_, &Memory> = FxHashMap::default();
    for memory in &from.memories {
        let known = deepest.entry(memory.source).or_insert(memory);
        if memory.depth > known.depth {
            *known = memory;
        }
    }
    to.memories.iter().filter_map(|to| Some(transfer(deepest.get(&to.source)?.cell, to.cell, to.cells))).collect()
}
