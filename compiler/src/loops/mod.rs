//! Gives every signal a loop shape, and makes the instructions that compute it.

mod choice;
mod code;
mod emitter;
mod lanes;
mod packs;
mod recurrence;
mod region;
mod skew;
mod sums;
mod time;

pub(crate) use code::{Code, Region, Step};
pub(crate) use emitter::deep;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::limits::{Budget, Excess};
use crate::normal::{Graph, Id, Node};
use crate::plan::{Axis, Buffer, Kind, Request, Storage};
use crate::recurrences::{Cut, Cycles, families};
use emitter::{Context, Current, Emitter};
use packs::{Class, Pack};

/// The instructions of a whole program.
pub(crate) fn emit(
    graph: &Graph,
    cycles: &Cycles,
    request: &Request,
    storage: &mut Storage,
    budget: &RefCell<Budget>,
) -> Result<Code, Excess> {
    catch_unwind(AssertUnwindSafe(|| program(graph, cycles, request, storage, budget)))
        .map_err(|payload| *payload.downcast().unwrap_or_else(|panic| resume_unwind(panic)))
}

fn program(graph: &Graph, cycles: &Cycles, request: &Request, storage: &mut Storage, budget: &RefCell<Budget>) -> Code {
    let every_frame = needed_at_every_frame(graph);
    let nodes: Vec<Id> = graph.ids().filter(|&id| every_frame[id as usize] && !graph.is_uniform(id)).collect();
    let watched = storage.scalars.meters(graph, &every_frame);
    let (uses, families) = (graph.use_counts(), families(graph, cycles));
    let mut emitter = Emitter::new(
        Context {
            graph,
            cycles,
            uses: &uses,
            families: &families,
            target: request.target,
            without: request.without,
            budget,
        },
        storage,
        Cut::Span,
    );
    if request.scalar {
        emitter.one_loop(&nodes, &watched);
        return emitter.finish(&nodes);
    }
    let mut is_exported = vec![false; graph.nodes.len()];
    graph.roots().for_each(|id| is_exported[id as usize] = true);
    for id in graph.ids() {
        graph[id].each_operand(|operand| is_exported[operand as usize] |= !cycles.together(Cut::Span, id, operand));
    }
    emitter.cycles(&nodes, &is_exported);
    for (&id, channel) in graph.outputs.iter().zip(0..) {
        emitter.store(id, Buffer::Output(channel));
    }
    watched.into_iter().for_each(|id| emitter.watch(id));
    emitter.finish(&nodes)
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

impl Emitter<'_> {
    /// Emits every cycle among `nodes`, and what leads to it.
    fn cycles(&mut self, nodes: &[Id], is_exported: &[bool]) {
        let packs = packs::choose(self.context, self.cut, nodes);
        let slacks = packs::slacks(self.graph, self.context.cycles, self.cut, &packs);
        let mut at = 0;
        while let Some(Pack { class, cycles }) = packs.get(at) {
            let skewed = if let Class::Frames(..) = class { self.skewable(&packs[at..]) } else { None };
            match *class {
                Class::Frames(..) if let Some((stages, stride)) = skewed => {
                    _ = self.skew(&packs[at..at + stages], stride)
                }
                Class::Frames(..) => self.pack(cycles, if self.context.target.interpreted { 0.0 } else { slacks[at] }),
                Class::Region { hopeful, .. } => self.region(cycles, hopeful, is_exported),
                Class::Vectors => cycles[0].iter().for_each(|&id| _ = self.time(id)),
            }
            at += skewed.map_or(1, |(stages, _)| stages);
        }
    }

    /// Keeps a signal's last sample for a meter.
    fn watch(&mut self, id: Id) {
        let (value, lane) = match self.homes.get(&id) {
            Some(home) if self.code[home.value].axis == Axis::Serial => (home.value, home.lane),
            _ => (self.time(id), self.lanes_of_target() as u32 - 1),
        };
        self.watch_lane(id, value, lane);
    }

    fn watch_lane(&mut self, id: Id, value: crate::plan::Val, lane: u32) {
        let record = self.record(value, None, Vec::new());
        let past = self.past(self.code[value].axis, self.code.width(value), record, 1);
        self.code.watched.push((id, past, lane));
    }

    /// The baseline: everything in one loop, a frame at a time.
    fn one_loop(&mut self, nodes: &[Id], watched: &[Id]) {
        self.open_recurrence(&[nodes], &self.singly(nodes), Current::default());
        for (&id, channel) in self.graph.outputs.iter().zip(0..) {
            let value = self.scalar(id);
            self.code.push(Axis::Serial, 1, Kind::Store { buffer: Buffer::Output(channel), lag: 0, value }, Vec::new());
        }
        for &id in watched {
            let value = self.scalar(id);
            self.watch_lane(id, value, 0);
        }
        let steps: Vec<_> = (0..self.code.steps.len() as u32).filter(|&step| !self.code[step].is_leaf()).collect();
        self.code.ties.extend(steps.windows(2).map(|pair| (pair[0], pair[1])));
    }
}
