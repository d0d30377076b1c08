//! Finds the state that each copy of a program has to itself.

use crate::back::graph::{Graph, Id, Node};
use crate::back::memory::Storage;
use crate::back::normal::Copies;
use crate::plan::{Cell, OwnState};

/// `histories` are the cells that hold past values, each with its signal and age.
pub(super) fn own_states(
    graph: &Graph,
    (copies, owners): (&Copies, &[Owner]),
    histories: &[(Id, u32, Cell)],
    storage: &mut Storage,
) -> Vec<OwnState> {
    let owner = |id: Id| owners[id as usize].copy();
    let mut states = vec![OwnState::default(); copies.count];
    for (copy, cell) in histories.iter().filter_map(|&(id, _, cell)| Some((owner(id)?, cell))) {
        states[copy].cells.push(cell);
    }
    for (copy, id) in graph.ids().filter_map(|id| Some((owner(id)?, id))) {
        states[copy].rings.extend(storage.made_ring(id));
        if let Node::Write { .. } = graph[id] {
            states[copy].tables.push(storage.cells.own_table(graph, id));
        }
    }
    states
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Nobody,
    One(usize),
    Several,
}

impl Owner {
    pub fn copy(self) -> Option<usize> {
        if let Owner::One(copy) = self { Some(copy) } else { None }
    }
}

/// For each node, the copies whose outputs and meters need it.
pub(super) fn owners(graph: &Graph, copies: &Copies) -> Vec<Owner> {
    let outputs = graph.outputs.iter().enumerate().map(|(output, &id)| (id, output / copies.outputs.len()));
    let meters = graph.meters.iter().map(|&(meter, id)| (id, meter as usize / copies.meters));
    let mut pending: Vec<_> = outputs.chain(meters).map(|(id, copy)| (id, Owner::One(copy))).collect();
    let mut owners = vec![Owner::Nobody; graph.nodes.len()];
    while let Some((id, user)) = pending.pop() {
        let known = owners[id as usize];
        let owner = if known == Owner::Nobody || known == user { user } else { Owner::Several };
        if owner != known {
            owners[id as usize] = owner;
            graph[id].each_operand(|operand| pending.push((operand, owner)));
        }
    }
    owners
}
