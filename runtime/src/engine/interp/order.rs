//! Puts a graph's values in the order that they are computed, in groups that each become one step.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use divisi_compiler::plan::{Axis, Kind, Val};

use super::graph::{Graph, Work};
use super::recurrence::{self, INTERLEAVED};
use crate::engine::edges::Edges;

/// Independent cycles share a step, so that the processor can overlap them, until it has this many values.
const CYCLE_VALUES: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grouping {
    /// One value, or the lanes of one buffer that are unzipped.
    Flat,
    /// Independent recurrences of one shape and width.
    Recurrences { shape: usize, width: u32, uniform: bool },
    /// Values to compute frame by frame.
    Cycle { width: u32 },
}

pub(super) struct Order {
    values: Vec<Val>,
    /// Each group, and where it ends in `values`.
    ends: Vec<(Grouping, usize)>,
    /// For each value, whether it is the same on every frame and is kept as one vector.
    pub uniform: Vec<bool>,
}

impl Order {
    /// Orders a graph, after fusing the recurrences in it.
    pub fn new(graph: &mut Graph) -> Order {
        if graph.axis != Axis::Time {
            recurrence::fuse(graph);
        }
        let mut order = Order { values: Vec::new(), ends: Vec::new(), uniform: uniform_values(graph) };
        if graph.axis == Axis::Time {
            order.along_tape(graph)
        } else {
            order.by_dependencies(graph)
        }
        order
    }

    pub fn groups(&self) -> impl Iterator<Item = (Grouping, &[Val])> {
        let starts = std::iter::once(0).chain(self.ends.iter().map(|&(_, end)| end));
        self.ends.iter().zip(starts).map(|(&(grouping, end), start)| (grouping, &self.values[start..end]))
    }

    fn push(&mut self, grouping: Grouping, values: &[Val]) {
        self.values.extend(values);
        self.ends.push((grouping, self.values.len()));
    }

    fn along_tape(&mut self, graph: &Graph) {
        let mut unzipped = HashMap::<_, Vec<Val>>::new();
        for value in graph.values() {
            if let Some(&Kind::Unzip { buffer, row, .. }) = graph.kind(value) {
                unzipped.entry((buffer, row)).or_default().push(value);
            }
        }
        for value in graph.values() {
            match graph.kind(value) {
                Some(&Kind::Unzip { buffer, row, .. }) => {
                    if let Some(lanes) = unzipped.remove(&(buffer, row)) {
                        self.push(Grouping::Flat, &lanes);
                    }
                }
                _ => self.push(Grouping::Flat, &[value]),
            }
        }
    }

    /// List scheduling that keeps near the tape's order, but holds a loop back while others could still join it.
    fn by_dependencies(&mut self, graph: &Graph) {
        let needs = graph.dependencies();
        let component = needs.components(graph.values().filter(|&value| has_effect(graph, value)));
        let count = component.iter().flatten().max().map_or(0, |&last| last as usize + 1);
        let (mut members, mut users, mut waiting) = (Vec::new(), Vec::new(), vec![0u32; count]);
        for value in graph.values() {
            let Some(own) = component[value as usize] else { continue };
            members.push((own, value));
            for needed in needs.from(value).iter().filter_map(|&v| component[v as usize]).filter(|&c| c != own) {
                users.push((needed, own));
                waiting[own as usize] += 1;
            }
        }
        let (members, users) = (Edges::new(count, &members), Edges::new(count, &users));

        let mut ready: BinaryHeap<_> = (0..count as u32).filter(|&c| waiting[c as usize] == 0).map(Reverse).collect();
        let mut held = BTreeMap::<Grouping, Vec<u32>>::new();
        loop {
            let grouping = if let Some(Reverse(next)) = ready.pop() {
                let grouping = self.grouping(graph, members.from(next));
                let group = held.entry(grouping).or_default();
                group.push(next);
                let full = match grouping {
                    Grouping::Flat => true,
                    Grouping::Recurrences { uniform, .. } => group.len() == INTERLEAVED / if uniform { 1 } else { 2 },
                    Grouping::Cycle { .. } => {
                        group.iter().map(|&c| members.from(c).len()).sum::<usize>() >= CYCLE_VALUES
                    }
                };
                if !full {
                    continue;
                }
                grouping
            } else if let Some((&oldest, _)) = held.iter().min_by_key(|(_, group)| group[0]) {
                oldest
            } else {
                return;
            };
            for done in held.remove(&grouping).unwrap_or_default() {
                self.values.extend(members.from(done));
                for &user in users.from(done) {
                    waiting[user as usize] -= 1;
                    ready.extend((waiting[user as usize] == 0).then_some(Reverse(user)));
                }
            }
            self.push(grouping, &[]);
        }
    }

    fn grouping(&self, graph: &Graph, members: &[Val]) -> Grouping {
        let node = graph.node(members[0]);
        match node.work {
            _ if members.len() > 1 => {
                let mixed = members.iter().any(|&member| graph.node(member).width != node.width);
                Grouping::Cycle { width: if mixed { 0 } else { node.width } }
            }
            Work::Inst(Kind::Shuffle(_) | Kind::TableWrite { .. }) => Grouping::Cycle { width: node.width },
            Work::Recurrence { shape, ref args, .. } => {
                let uniform = args.iter().skip(1).all(|&arg| self.uniform[arg as usize]);
                Grouping::Recurrences { shape, width: node.width, uniform }
            }
            _ => Grouping::Flat,
        }
    }
}

/// Whether the value is needed even if nothing in the kernel uses it.
fn has_effect(graph: &Graph, value: Val) -> bool {
    let node = graph.node(value);
    node.history.is_some()
        || matches!(
            node.work,
            Work::Recurrence { .. } | Work::Inst(Kind::Store { .. } | Kind::RingWrite { .. } | Kind::TableWrite { .. })
        )
}

fn uniform_values(graph: &Graph) -> Vec<bool> {
    let mut uniform = Vec::<bool>::with_capacity(graph.nodes.len());
    for node in &graph.nodes {
        uniform.push(match node.work {
            Work::Inst(Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_)) => true,
            Work::Inst(Kind::Op { op, on_ints, args }) => {
                node.history.is_none()
                    && args.iter().all(|&arg| uniform[arg as usize])
                    && super::lanewise::is_basic(op, on_ints)
            }
            _ => false,
        });
    }
    uniform
}
