//! Refuses a program that needs too much memory.

use rustc_hash::FxHashMap;

use super::ring_size;
use crate::back::graph::{Graph, Id, Node};
use crate::error::{Fault, Place};
use crate::plan::{Plan, Request, SHORT_DELAY};

/// Generated code reaches cells by signed 32-bit offsets.
const MOST_BYTES: u64 = i32::MAX as u64;

/// Checks that the rings and tables of a normal form fit in `limit` bytes. A delay that may get a ring counts as one.
pub(crate) fn check_limit(graph: &Graph, request: &Request, limit: u64) -> Result<(), Fault> {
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

/// Checks that an engine can reach all the cells of a plan.
pub(crate) fn check_reach(plan: &Plan, place: Place) -> Result<(), Fault> {
    if plan.cells.max(plan.shared_cells) as u64 * plan.target.cell_bytes() as u64 > MOST_BYTES {
        return Err(Fault::new(place, format!("this program needs more than {} of memory", readable(MOST_BYTES))));
    }
    Ok(())
}

fn readable(bytes: u64) -> String {
    let (shift, unit) = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes >> shift > 0)
        .unwrap_or((0, "bytes"));
    format!("{} {unit}", (bytes as f64 / (1u64 << shift) as f64 * 10.0).round() / 10.0)
}
