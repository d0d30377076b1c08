//! Guesses where signals stay, with silent inputs and every control at its default. Only speed depends on it.

use rustc_hash::FxHashMap;

use super::interval_of_sum;
use crate::back::graph::{Content, Graph, Id, Node, Rate};
use crate::front::description::Widget;
use crate::interval::Interval;
use crate::limits::deep;
use crate::op::Value;
use crate::plan::USUAL_RATE;

/// Steps that shrink by less are a ramp's, which differ only by rounding.
const SLOWEST_DECAY: f64 = 1.0 - 1e-9;

/// The usual ranges of `roots` and of all that they need: a point, unless an oscillator moves it within its `bounds`.
pub(super) fn usual_ranges(graph: &Graph, controls: &[Widget], roots: &[Id], bounds: &[Interval]) -> Vec<Interval> {
    let (mut values, mut ranges) = (vec![0.0; graph.nodes.len()], vec![Interval::ZERO; graph.nodes.len()]);
    let components = graph.edges().components_from(roots.iter().copied());
    for component in 0..components.len() {
        let members = components.members(component);
        if components.is_cyclic(component) {
            let settles = settle(graph, controls, &mut values, members);
            for at in members.iter().map(|&id| id as usize) {
                ranges[at] = if settles { Interval::spanning([values[at]]) } else { bounds[at].clamp(-1.0, 1.0) };
            }
        } else {
            let (id, at) = (members[0], members[0] as usize);
            values[at] = value(graph, controls, |id| values[id as usize], id);
            ranges[at] = swing(graph, &ranges, id, bounds[at]).unwrap_or(Interval::spanning([values[at]]));
        }
    }
    ranges
}

/// Finds where a recursion ends up. Tells whether it stays there, as a smoother does and an oscillator does not.
fn settle(graph: &Graph, controls: &[Widget], values: &mut [f64], members: &[Id]) -> bool {
    let [first, second, third] = [(); 3].map(|()| {
        members.iter().for_each(|&id| values[id as usize] = value(graph, controls, |id| values[id as usize], id));
        Vec::from_iter(members.iter().map(|&id| values[id as usize]))
    });
    // A resonator is struck by an impulse, which these passes do not see.
    let delays = members.iter().filter(|&&id| matches!(graph[id], Node::Delay { .. })).count();
    let mut settles = delays < 2 || third.iter().any(|&value| value != 0.0);
    for (at, &id) in members.iter().enumerate() {
        // A smoother's steps shrink by a constant ratio, which tells where they end.
        let (step, next) = (second[at] - first[at], third[at] - second[at]);
        if next.abs() < step.abs() * SLOWEST_DECAY {
            values[id as usize] = first[at] + step / (1.0 - next / step);
        } else if step != 0.0 {
            settles = false;
        }
    }
    settles
}

/// The range of a signal outside any recursion, if one of its operands moves.
fn swing(graph: &Graph, ranges: &[Interval], id: Id, bounds: Interval) -> Option<Interval> {
    let of = |id: Id| ranges[id as usize];
    let moves = |id: Id| of(id).low < of(id).high;
    graph[id].operands().into_iter().any(moves).then(|| match graph[id] {
        Node::Op { op, on_ints, args } => Interval::apply(op, on_ints, args.map(of)),
        Node::Sum(ref terms) => interval_of_sum(terms, of),
        Node::Delay { signal, .. } | Node::Promise { signal, .. } | Node::Alias(signal) => of(signal),
        _ => bounds,
    })
}

/// What a signal usually is, if it follows from the sample rate alone.
pub(crate) fn at_usual_rate(graph: &Graph, id: Id) -> Option<f64> {
    fn find(graph: &Graph, id: Id, known: &mut FxHashMap<Id, f64>) -> Option<f64> {
        if !known.contains_key(&id) {
            matches!(graph[id], Node::Const(_) | Node::SampleRate | Node::Op { .. } | Node::Sum(_)).then_some(())?;
            graph[id].operands().into_iter().try_for_each(|operand| deep(|| find(graph, operand, known)).map(drop))?;
            known.insert(id, value(graph, &[], |id| known[&id], id));
        }
        Some(known[&id])
    }
    (graph.rate(id) <= Rate::Init).then(|| find(graph, id, &mut FxHashMap::default()))?
}

fn value(graph: &Graph, controls: &[Widget], of: impl Fn(Id) -> f64, id: Id) -> f64 {
    match graph[id] {
        Node::Const(value) => value.real(),
        Node::SampleRate => USUAL_RATE.into(),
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
