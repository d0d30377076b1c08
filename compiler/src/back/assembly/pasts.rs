//! Lists where a plan keeps each signal's past.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::owners::Owner;
use crate::back::graph::{Graph, Id, Node};
use crate::back::memory::Storage;
use crate::plan::{Cell, Pasts, Ring, Traits};

/// `owners` has each node's copy, if there are copies.
pub(super) fn pasts(
    graph: &Graph,
    owners: Option<&[Owner]>,
    histories: Vec<(Id, u32, Cell)>,
    storage: &mut Storage,
) -> Pasts {
    let copy = |id: Id| owners.and_then(|owners| owners[id as usize].copy()).unwrap_or(0) as u32;
    let traits = |id: Id| Traits { plain: graph.untagged(id), copy: copy(id), is_int: graph.is_int(id) };
    let (mut rings, mut tables) = (Vec::new(), Vec::new());
    for id in graph.ids() {
        match (&graph[id], storage.made_ring(id)) {
            // A copy that rests keeps only what it reads.
            (&Node::Line(signal), Some((ring, reach))) => {
                rings.push((signal, ring, if owners.is_some() { reach } else { held(ring, reach) }));
            }
            (Node::Write { .. }, journal) => {
                tables.push((id, storage.cells.own_table(graph, id), journal.map(|(ring, _)| ring)));
            }
            _ => {}
        }
    }
    Pasts {
        trail: graph.trail.clone(),
        signals: graph.ids().map(traits).collect(),
        histories,
        rings,
        tables,
        digest: FxBuildHasher.hash_one((&graph.nodes, &graph.outputs)),
    }
}

/// A ring holds more than is read of it, which a longer delay can use. More threads make it larger still, but that is
/// left out, since they are to change no bit.
fn held(ring: Ring, reach: u32) -> u32 {
    let spare = 2 * Ring::GUARD;
    let size = reach.saturating_add(spare).checked_next_power_of_two().unwrap_or(ring.size);
    reach.max(size.min(ring.size) - spare)
}
