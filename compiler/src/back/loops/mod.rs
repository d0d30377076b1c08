//! Gives every signal a loop shape, and makes the instructions that compute it.
//!
//! [`packs`] groups and orders the cycles, [`shapes`] gives each pack a loop, and the [`emitter`] that they build on
//! makes the rest on vectors of frames. The result is [`Code`].

mod code;
mod emitter;
mod packs;
mod shapes;

pub(crate) use code::{Code, Distant, Region, Step, occupied};

use crate::back::graph::{Graph, Id, Node};
use crate::back::memory::Storage;
use crate::back::recurrences::{Cut, Cycles, families};
use crate::limits::{Budget, Excess};
use crate::plan::{Buffer, Request};
use emitter::{Context, Emitter};

/// The instructions of a whole program.
pub(crate) fn emit(
    graph: &Graph,
    cycles: &Cycles,
    copies: usize,
    request: &Request,
    storage: &mut Storage,
    budget: &mut Budget,
) -> Result<Code, Excess> {
    let every_frame = needed_at_every_frame(graph);
    let nodes: Vec<Id> = graph.ids().filter(|&id| every_frame[id as usize] && !graph.is_uniform(id)).collect();
    let watched = storage.cells.meters(graph, &every_frame);
    let context = Context {
        graph,
        cycles,
        uses: &graph.use_counts(),
        is_exported: &exported(graph, cycles),
        families: &families(graph, cycles),
        target: request.target,
        without: request.without,
        copies,
    };
    let mut emitter = Emitter::new(context, storage, budget, Cut::Span);
    if request.scalar {
        shapes::scalar::emit(&mut emitter, &nodes, &watched)?;
    } else {
        shapes::emit_cycles(&mut emitter, &nodes)?;
        graph.outputs.iter().zip(0..).try_for_each(|(&id, channel)| emitter.store(id, Buffer::Output(channel)))?;
        watched.into_iter().try_for_each(|id| emitter.watch(id))?;
    }
    emitter.finish(&nodes)
}

fn exported(graph: &Graph, cycles: &Cycles) -> Vec<bool> {
    let mut is_exported = vec![false; graph.nodes.len()];
    graph.roots().for_each(|id| is_exported[id as usize] = true);
    for id in graph.ids() {
        graph[id].each_operand(|operand| is_exported[operand as usize] |= !cycles.together(Cut::Span, id, operand));
    }
    is_exported
}

/// A meter is read once a block, so a function that only meters use is needed only at the block's last frame.
fn needed_at_every_frame(graph: &Graph) -> Vec<bool> {
    let has_memory = |&id: &Id| !matches!(graph[id], Node::Op { .. } | Node::Sum(_) | Node::Read { .. });
    let mut pending: Vec<Id> = graph.outputs.iter().copied().chain(graph.ids().filter(has_memory)).collect();
    let mut needed = vec![false; graph.nodes.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut needed[id as usize], true) {
            graph[id].each_operand(|operand| pending.push(operand));
        }
    }
    needed
}
