//! Several copies of a program side by side, as voices, so that the planner can give each a lane.
//!
//! A voice rests while its neighbours run, so no two may share any state. Only what has no memory, and follows no
//! voice's own control, is computed once for all.

use crate::back::graph::{Graph, Id, Node, Rate};
use crate::error::Fault;
use crate::front::description::Widget;
use crate::front::signals::Sig;
use crate::limits::{self, Excess};
use crate::op::{Op, Value};
use crate::plan::Mark;

/// Copy `n` reads its own controls from `controls + n * own.len()` on, and has its meters from `n * meters` on. Its
/// outputs follow those of the copy before it.
#[derive(Clone, Debug)]
pub(crate) struct Copies {
    pub count: usize,
    /// The outputs of one copy.
    pub outputs: Vec<Sig>,
    /// The controls that each copy has its own of.
    pub own: Vec<usize>,
    /// The program's controls, with the ranges that a copy gives them.
    pub controls: Vec<Widget>,
    /// The number of the program's meters.
    pub meters: usize,
}

impl Copies {
    /// The normal form of all the copies, from that of one.
    pub(super) fn of(&self, mut graph: Graph) -> Result<Graph, Fault> {
        let mut is_own = self.reached(&graph);
        let tag = graph.int(0);
        if self.count > 1 {
            set_apart(&mut graph, &is_own, tag);
        }
        is_own.resize(graph.nodes.len(), true);
        let own: Vec<Id> = graph.ids().filter(|&id| is_own[id as usize]).collect();
        let (outputs, meters) = (std::mem::take(&mut graph.outputs), std::mem::take(&mut graph.meters));
        let marks = std::mem::take(&mut graph.trail.marks);
        let mut names: Vec<Id> = graph.ids().collect();
        for copy in 0..self.count {
            if graph.nodes.len() > limits::NODES {
                return Err(Excess::Nodes.at(graph.facts[own[0] as usize].place));
            }
            own.iter().zip(graph.ids().end..).for_each(|(&id, name)| names[id as usize] = name);
            for &id in &own {
                let node = match graph[id] {
                    Node::Control(index) => {
                        let position = self.own.iter().position(|&control| control == index as usize).unwrap_or(0);
                        Node::Control((self.controls.len() + copy * self.own.len() + position) as u32)
                    }
                    _ if id == tag => Node::Const(Value::Int(2 + copy as i32)),
                    ref node => node.map(|operand| names[operand as usize]),
                };
                graph.nodes.push(node);
                graph.facts.push(graph.facts[id as usize]);
            }
            graph.outputs.extend(outputs.iter().map(|&id| names[id as usize]));
            let first = (copy * self.meters) as u32;
            graph.meters.extend(meters.iter().map(|&(meter, id)| (first + meter, names[id as usize])));
            let own = |mark: &Mark| Mark { copy: copy as u32, signal: names[mark.signal as usize], ..*mark };
            graph.trail.marks.extend(marks.iter().map(own));
        }
        Ok(graph.tidy())
    }

    /// Which nodes are a copy's own control, have a memory, or depend on such a node.
    fn reached(&self, graph: &Graph) -> Vec<bool> {
        let mut marks = vec![false; graph.nodes.len()];
        // Only a delay reads a node that comes after it.
        for id in graph.ids() {
            marks[id as usize] = match graph[id] {
                Node::Control(index) => self.own.contains(&(index as usize)),
                Node::Delay { .. } | Node::Write { .. } | Node::Call { rate: Rate::Sample, .. } => true,
                ref node => node.operands().iter().any(|&operand| marks[operand as usize]),
            };
        }
        marks
    }
}

/// Equal nodes become one, and so would the memories of copies that are fed alike. So a shared signal is tagged before
/// it is stored, and so is what is added to a recursion that has nothing of its copy's own. Most such signals are
/// constants or controls, whose tags cost nothing a frame.
fn set_apart(graph: &mut Graph, is_own: &[bool], tag: Id) {
    let components = graph.edges().components();
    let is_shared = |id: Id| is_own.get(id as usize) == Some(&false);
    for component in 0..components.len() {
        let members = components.members(component);
        let is_inside = |id: Id| components.of(id) == component;
        let mut is_apart =
            members.iter().flat_map(|&id| graph[id].operands()).any(|id| !is_inside(id) && !is_shared(id));
        for &id in members.iter().filter(|_| components.is_cyclic(component)) {
            let mut node = graph[id].clone();
            let addend = match &mut node {
                Node::Sum(terms) => terms.iter_mut().map(|term| &mut term.signal).find(|id| is_shared(**id)),
                Node::Op { op: Op::Add | Op::Sub, args: [a, b, _], .. } => {
                    [a, b].into_iter().find(|id| is_shared(**id))
                }
                _ => None,
            };
            if let Some(addend) = addend.filter(|_| !is_apart) {
                (*addend, is_apart) = (graph.tagged(*addend, tag), true);
                // Mapping repeats the first operand past the arity again.
                graph.nodes[id as usize] = node.map(|operand| operand);
            }
        }
        for &id in members {
            let mut node = graph[id].clone();
            if let Node::Delay { signal: stored, .. } | Node::Write { value: stored, .. } = &mut node
                && (is_shared(*stored) || is_inside(*stored) && !is_apart)
            {
                *stored = graph.tagged(*stored, tag);
                graph.nodes[id as usize] = node;
            }
        }
    }
}
