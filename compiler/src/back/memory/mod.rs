//! The memory that loops use: rings, buffers and single cells.

mod cells;
mod limit;

pub(crate) use cells::{Cells, Line};
pub(crate) use limit::{check_limit, check_reach};

use rustc_hash::FxHashMap;

use crate::back::graph::{Graph, Id, Node};
use crate::plan::{Buffer, Cell, ROUND, Request, Ring};

/// Written tables with more cells than this in all take too long to hand to an edited program between two blocks. They
/// go over several, so each has a *journal*: a ring with the indices of a round's writes.
const MOST_UNJOURNALLED: u64 = 1 << 17;

#[derive(Default)]
pub(crate) struct Storage {
    pub cells: Cells,
    /// The cells in a row of each buffer.
    pub rows: Vec<u32>,
    /// How far back each line, and the journal of each write, is read.
    reaches: FxHashMap<Id, u32>,
    /// The size of each line's ring.
    sizes: FxHashMap<Id, u32>,
    rings: FxHashMap<Id, Ring>,
    /// Whether a kernel on the time axis reads the ring at each cell.
    read_by_vectors: FxHashMap<u32, bool>,
    seen: FxHashMap<(Id, Id), Cell>,
}

impl Storage {
    /// Sizes the rings of a graph whose normal form has passed [`check_limit`].
    pub fn new(graph: &Graph, request: &Request, cells: Cells) -> Storage {
        let mut reaches = FxHashMap::default();
        for node in &graph.nodes {
            if let Node::Tap { line, age } = *node {
                let reach = reaches.entry(line).or_default();
                *reach = age.most().max(*reach);
            }
        }
        let size = |id: Id| {
            if let Node::Write { table, .. } = graph[id] { Some(graph.tables[table as usize].size) } else { None }
        };
        if graph.ids().filter_map(size).map(u64::from).sum::<u64>() > MOST_UNJOURNALLED {
            reaches.extend(graph.ids().filter(|&id| size(id).is_some()).map(|write| (write, ROUND as u32)));
        }
        let sizes = reaches.iter().map(|(&line, &reach)| (line, ring_size(reach, request) as u32)).collect();
        Storage { cells, reaches, sizes, ..Storage::default() }
    }

    /// A new buffer, whose cells are chosen later.
    pub fn buffer(&mut self, row: usize) -> Buffer {
        self.rows.push(row as u32);
        Buffer::Span(self.rows.len() as u32 - 1)
    }

    /// A line's ring. Whether vectors read it is known only in the end, from [`Storage::completed`].
    pub fn ring(&mut self, line: Id, read_by_vectors: bool) -> Ring {
        let ring = *self.rings.entry(line).or_insert_with(|| {
            let size = self.sizes.get(&line).copied().unwrap_or_default();
            let cell = self.cells.allocate(size + 3 * Ring::GUARD, Ring::GUARD).saturating_add(Ring::GUARD);
            Ring { cell, size, read_by_vectors: false }
        });
        *self.read_by_vectors.entry(ring.cell).or_default() |= read_by_vectors;
        ring
    }

    /// The journal of a write, if it needs one.
    pub fn journal(&mut self, write: Id) -> Option<Ring> {
        self.sizes.contains_key(&write).then(|| self.ring(write, false))
    }

    /// The cell in which the recurrence of this state keeps a uniform signal, as it last ran with it.
    pub fn seen(&mut self, state: Id, signal: Id) -> Cell {
        *self.seen.entry((state, signal)).or_insert_with(|| self.cells.allocate(1, 1))
    }

    /// A line's ring and how far back it is read, if any kernel uses it.
    pub fn made_ring(&self, line: Id) -> Option<(Ring, u32)> {
        self.rings.get(&line).map(|&ring| (ring, self.reaches[&line]))
    }

    pub fn completed(&self, ring: Ring) -> Ring {
        Ring { read_by_vectors: self.read_by_vectors[&ring.cell], ..ring }
    }
}

/// The cells of a ring that is read up to `longest` frames back.
fn ring_size(longest: u32, request: &Request) -> u64 {
    // The writer may run ahead of a reader by a span, or by a round on another thread, and then by a vector more.
    let ahead = if request.threads > 1 { ROUND } else { request.longest_span() } as u64 + u64::from(Ring::GUARD);
    (u64::from(longest) + ahead).next_power_of_two().max(64)
}
