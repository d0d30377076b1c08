//! The memory that loops use: rings, buffers and single cells. Refuses a program that needs too much.

use rustc_hash::FxHashMap;

use super::scalars::Scalars;
use super::{Buffer, ROUND, Request, Ring};
use crate::error::{Fault, Place};
use crate::normal::{Graph, Id, Node};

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
    /// Sizes the rings, and checks that they and the tables fit in `limit` bytes. A long delay counts as a ring.
    pub(super) fn new(
        graph: &Graph,
        request: &Request,
        scalars: Scalars,
        cell_bytes: u64,
        limit: u64,
    ) -> Result<Storage, Fault> {
        // The writer may run ahead of a reader by a span, or by a round on another thread, and then by a vector more.
        let ahead = if request.threads > 1 { ROUND } else { request.longest_span() } as u64 + u64::from(Ring::GUARD);
        let mut longest: FxHashMap<Id, (u64, Place)> = FxHashMap::default();
        let mut needs: Vec<(u64, Place, String)> = Vec::new();
        let table = |source: u32| {
            let table = &graph.tables[source as usize];
            (u64::from(table.size), table.place, format!("this table has {} entries", table.size))
        };
        let mut is_read = vec![false; graph.tables.len()];
        for id in graph.ids() {
            match graph[id] {
                Node::Delay { age, .. } if age.most() <= Ring::GUARD => {}
                Node::Tap { line, age } | Node::Delay { signal: line, age } => {
                    let entry = longest.entry(line).or_default();
                    if u64::from(age.most()) >= entry.0 {
                        *entry = (age.most().into(), graph.facts[id as usize].place);
                    }
                }
                Node::Write { table: source, .. } => needs.push(table(source)),
                Node::Read { table: source, .. } if !std::mem::replace(&mut is_read[source as usize], true) => {
                    needs.push(table(source));
                }
                _ => {}
            }
        }
        let size = |most: u64| (most + ahead).next_power_of_two().max(64);
        let lines = || graph.ids().filter_map(|id| Some((id, *longest.get(&id)?)));
        needs.extend(
            lines().map(|(_, (most, place))| (size(most), place, format!("this delay can be {most} samples long"))),
        );

        let bytes = needs.iter().map(|need| need.0).sum::<u64>() * cell_bytes;
        if let Some((_, place, what)) =
            needs.into_iter().max_by_key(|need| need.0).filter(|_| bytes > limit.min(MOST_BYTES))
        {
            let (needed, allowed) = (readable(bytes), readable(limit.min(MOST_BYTES)));
            let help = if bytes > MOST_BYTES {
                "check its units and its range: no program can have 2 GiB"
            } else {
                "check its units and its range, or raise the limit with --memory-limit"
            };
            return Err(Fault::new(
                place,
                format!("{what}: delays and tables would take {needed}, and the limit is {allowed}"),
            )
            .help(help));
        }
        let sizes = lines().map(|(line, (most, _))| (line, size(most) as u32)).collect();
        Ok(Storage { scalars, sizes, ..Storage::default() })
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

pub(super) fn readable(bytes: u64) -> String {
    let (shift, unit) = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes >> shift > 0)
        .unwrap_or((0, "bytes"));
    format!("{} {unit}", (bytes as f64 / (1u64 << shift) as f64 * 10.0).round() / 10.0)
}
