//! Guesses what signals settle to, with silent inputs and every control at its default. Only speed depends on it.

use crate::description::Widget;
use crate::normal::{Content, Graph, Id, Node};
use crate::op::Value;

/// The usual values of `roots` and of all that they need.
pub(super) fn usual_values(graph: &Graph, controls: &[Widget], roots: &[Id]) -> Vec<f64> {
    let mut values = vec![0.0; graph.nodes.len()];
    let components = graph.edges().components_from(roots.iter().copied());
    for component in 0..components.len() {
        let members = components.members(component);
        let mut pass = || {
            members.iter().for_each(|&id| values[id as usize] = value(graph, controls, &values, id));
            Vec::from_iter(members.iter().map(|&id| values[id as usize]))
        };
        let first = pass();
        if components.is_cyclic(component) {
            // A smoother's steps shrink by a constant ratio, which tells where they end.
            let (second, third) = (pass(), pass());
            for (at, &id) in members.iter().enumerate() {
                let (step, next) = (second[at] - first[at], third[at] - second[at]);
                if next.abs() < step.abs() {
                    values[id as usize] = first[at] + step / (1.0 - next / step);
                }
            }
        }
    }
    values
}

fn value(graph: &Graph, controls: &[Widget], values: &[f64], id: Id) -> f64 {
    let of = |id: Id| values[id as usize];
    match graph[id] {
        Node::Const(value) => value.real(),
        Node::Control(index) => controls[index as usize].init,
        Node::Op { op, args, .. } => {
            let typed = |id: Id| if graph.is_int(id) { Value::Int(of(id) as i32) } else { Value::Real(of(id)) };
            op.fold(&args.map(typed)[..op.arity()]).real()
        }
        Node::Sum(ref terms) => {
            terms.iter().map(|term| of(term.factor) * of(term.signal) * if term.negative { -1.0 } else { 1.0 }).sum()
        }
        Node::Delay { signal, .. } | Node::Promise { signal, .. } | Node::Alias(signal) => of(signal),
        Node::Read { table, index } => match &graph.tables[table as usize].content {
            Content::Values(entries) => entries.get(of(index) as usize).map_or(0.0, |entry| entry.real()),
            _ => 0.0,
        },
        _ => 0.0,
    }
}
