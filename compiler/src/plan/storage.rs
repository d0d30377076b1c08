//! The memory that loops use: rings, buffers and single cells. Refuses a program that needs too much.

use rustc_hash::FxHashMap;

use super::scalars::Scalars;
use super::{Buffer, ROUND, Request, Ring};
use crate::error::Fault;
use crate::normal::{Graph, Id, Node};
use crate::recurrences::SHORT_DELAY;

/// Generated code reaches cells by signed 32-bit offsets.
pub(super) const MOST_BYTES: u64 = i32::MAX as u64;

#[derive(Default)]
pub(crate) struct Storage {
    pub scalars: Scalars,
    /// The cells in a row of each buffer.
    pub rows: Vec<u32>,
    /// The size of each line's ring.
    sizes: FxHashMap<Id, u32>,
    rings: FxHashMap<Id, Ring>,
    /// Whether a kernel on the time axis reads the ring at each cell.
    read_by_vectors: FxHashMap<u32, bool>,
}

impl Storage {
    /// Sizes the rings of a graph whose normal form has passed [`check_memory`].
    pub(super) fn new(graph: &Graph, request: &Request, scalars: Scalars) -> Storage {
        let mut sizes = FxHashMap::default();
        for node in &graph.nodes {
            if let Node::Tap { line, age } = *node {
                let size = sizes.entry(line).or_default();
                *size = u32::max(*size, ring_size(age.most(), request) as u32);
            }
        }
        Storage { scalars, sizes, ..Storage::default() }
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
            let cell = self.scalars.allocate(size + 3 * Ring::GUARD, Ring::GUARD).saturating_add(Ring::GUARD);
            Ring { cell, size, read_by_vectors: false }
        });
        *self.read_by_vectors.entry(ring.cell).or_default() |= read_by_vectors;
        ring
    }

    pub(super) fn completed(&self, ring: Ring) -> Ring {
        Ring { read_by_vectors: self.read_by_vectors[&ring.cell], ..ring }
    }
}

/// The cells of a ring that is read up to `longest` frames back.
fn ring_size(longest: u32, request: &Request) -> u64 {
    // The writer may run ahead of a reader by a span, or by a round on another thread, and then by a vector more.
    let ahead = if request.threads > 1 { ROUND } else { request.longest_span() } as u64 + u64::from(Ring::GUARD);
    (u64::from(longest) + ahead).next_power_of_two().max(64)
}

/// Checks that the rings and tables of a normal form fit in `limit` bytes. A delay that may get a ring counts as one.
pub(super) fn check_memory(graph: &Graph, request: &Request, limit: u64) -> Result<(), Fault> {
    // For each signal, its longest delay and the node that has it.
    let mut lines: FxHashMap<Id, (u32, Id)> = FxHashMap::default();
    let (mut tables, mut is_read) = (Vec::new(), vec![false; graph.tables.len()]);
    for id in graph.ids() {
        match graph[id] {
            Node::Delay { signal, age } if age.varying.is_some() || age.fixed > SHORT_DELAY => {
                let longest = lines.entry(signal).or_default();
                *longest = (age.most(), id).max(*longest);
            }
            Node::Write { table, .. } => tables.push(&graph.tables[table as usize]),
            Node::Read { table, .. } if !std::mem::replace(&mut is_read[table as usize], true) => {
                tables.push(&graph.tables[table as usize]);
            }
            _ => {}
        }
    }
    let ring_cells = lines.values().map(|&(longest, _)| ring_size(longest, request));
    let cells: u64 = ring_cells.chain(tables.iter().map(|table| table.size.into())).sum();
    let (bytes, limit) = (cells * request.target.cell_bytes() as u64, limit.min(MOST_BYTES));
    if bytes <= limit {
        return Ok(());
    }

    let tables = tables.into_iter().max_by_key(|table| table.size);
    let table = tables.map(|table| (table.size.into(), table.place, format!("this table has {} entries", table.size)));
    let line = lines.into_values().max().map(|(longest, id)| {
        (
            ring_size(longest, request),
            graph.facts[id as usize].place,
            format!("this delay can be {longest} samples long"),
        )
    });
    let (_, place, largest) = table.into_iter().chain(line).max_by_key(|need| need.0).expect("something takes memory");
    let help = if bytes > MOST_BYTES {
        "check its units and its range: no program can have 2 GiB"
    } else {
        "check its units and its range, or raise the limit with --memory-limit"
    };
    let (needed, allowed) = (readable(bytes), readable(limit));
    Err(Fault::new(place, format!("{largest}: delays and tables would take {needed}, and the limit is {allowed}"))
        .help(help))
}

pub(super) fn readable(bytes: u64) -> String {
    let (shift, unit) = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes >> shift > 0)
        .unwrap_or((0, "bytes"));
    format!("{} {unit}", (bytes as f64 / (1u64 << shift) as f64 * 10.0).round() / 10.0)
}
