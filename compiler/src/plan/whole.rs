//! A second set of kernels for a program that was cut into tasks, for rounds that one thread runs alone.
//!
//! Cutting costs fusion and interleaving, so one thread runs the tasks more slowly than it would the uncut program. With
//! both at hand, a cut that turns out not to pay costs nothing. The two share rings and tables, but not histories.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Cell, Task};

/// Cells to copy, and the first cell to copy them to.
pub type Transfer = (Range<usize>, usize);

/// All the tasks as one.
#[derive(Clone, Debug, PartialEq)]
pub struct Whole {
    /// It computes the same bits as they do.
    pub task: Task,
    /// What hands it their state.
    pub enter: Vec<Transfer>,
    /// What hands the state back.
    pub leave: Vec<Transfer>,
    /// What lets the meters see its last frame.
    pub show: Vec<Transfer>,
}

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
}

impl Whole {
    pub(super) fn new(task: Task, own: &Kept, of_tasks: &Kept) -> Whole {
        let show = own.watched.iter().zip(&of_tasks.watched).map(|(&from, &to)| transfer(from, to, 1)).collect();
        Whole { task, enter: transfers(of_tasks, own), leave: transfers(own, of_tasks), show }
    }
}

fn transfer(from: Cell, to: Cell, cells: u32) -> Transfer {
    (from as usize..from.saturating_add(cells) as usize, to as usize)
}

fn transfers(from: &Kept, to: &Kept) -> Vec<Transfer> {
    let mut deepest: FxHashMap<_, &Memory> = FxHashMap::default();
    for memory in &from.memories {
        let known = deepest.entry(memory.source).or_insert(memory);
        if memory.depth > known.depth {
            *known = memory;
        }
    }
    to.memories.iter().map(|to| transfer(deepest[&to.source].cell, to.cell, to.cells)).collect()
}
