//! Gives the exponentials, logarithms and powers within recurrences forms that are ready in half the time.
//! Exponentials outside them get that form too, since it also takes less work.
//!
//! They go by way of base 2, and the factors that takes join the sums around them. A power of ten is then no longer
//! exact, so whatever may be truncated or tested for equality stays as it is.

use std::f64::consts::{LN_2, LOG2_10, LOG2_E, LOG10_2};

use rustc_hash::FxHashMap;

use super::{Cut, Cycles};
use crate::back::graph::{Graph, Id, Node, ONE, Term};
use crate::back::types::sure_intervals;
use crate::front::description::Widget;
use crate::interval::Interval;
use crate::op::Op;

/// An exponent multiplies the error of its logarithm.
const GREATEST_EXPONENT: f64 = 8.0;

/// Tells whether it changed anything. The graph is then not tidy.
pub(super) fn hurry(graph: &mut Graph, cycles: &Cycles, controls: &[Widget]) -> bool {
    use Op::*;
    let is_slow = |&id: &Id| match graph[id] {
        _ if graph.is_uniform(id) => false,
        Node::Op { op: Exp | Exp2 | Exp10, .. } => true,
        Node::Op { op: Pow, on_ints: false, args } if graph.constant(args[0]).is_some() => true,
        Node::Op { op: Log | Log2 | Log10 | Pow, on_ints: false, .. } => cycles.is_on_cycle(Cut::Hopeful, id),
        _ => false,
    };
    let slow = Vec::from_iter(graph.ids().filter(is_slow));
    if slow.is_empty() {
        return false;
    }
    let must_be_exact = must_be_exact(graph);
    let is_power =
        |&&id: &&Id| matches!(graph[id], Node::Op { op: Pow, args, .. } if graph.constant(args[0]).is_none());
    let operands = Vec::from_iter(slow.iter().filter(is_power).flat_map(|&id| graph[id].operands()));
    let ranges = FxHashMap::from_iter(operands.iter().copied().zip(sure_intervals(graph, controls, &operands)));
    for id in slow.into_iter().filter(|&id| !must_be_exact[id as usize]) {
        let Node::Op { op, args: [a, b, _], .. } = graph[id] else { continue };
        graph.place = graph.facts[id as usize].place;
        let value = match (op, graph.number(a)) {
            (Exp, _) => power_of_two(graph, LOG2_E, a),
            (Exp2, _) => power_of_two(graph, 1.0, a),
            (Exp10, _) => power_of_two(graph, LOG2_10, a),
            (Log, _) => logarithm(graph, LN_2, a),
            (Log2, _) => logarithm(graph, 1.0, a),
            (Log10, _) => logarithm(graph, LOG10_2, a),
            (_, Some(base)) if base.log2().is_normal() => power_of_two(graph, base.log2(), b),
            (_, None) if is_tame(ranges[&a], ranges[&b]) => {
                let logarithm = logarithm(graph, 1.0, a);
                let product = graph.product(b, logarithm);
                power_of_two(graph, 1.0, product)
            }
            _ => continue,
        };
        graph.define(id, value);
    }
    true
}

/// Whether a power can go by way of its logarithm. Zero to the power of zero would be NaN.
fn is_tame(base: Interval, exponent: Interval) -> bool {
    (base.low > 0.0 || base.low == 0.0 && exponent.low > 0.0) && exponent.abs().high <= GREATEST_EXPONENT
}

/// The factor joins those of a short sum, and so is no further rounding.
fn power_of_two(graph: &mut Graph, factor: f64, x: Id) -> Id {
    let (factor, mut terms) = (graph.real(factor), vec![Term { factor: ONE, signal: x, negative: false }]);
    if let Node::Sum(own) = &graph[x]
        && own.iter().filter(|term| !graph.is_uniform(term.signal)).count() == 1
        && own.iter().all(|term| graph.is_uniform(term.factor))
        && own.len() <= 2
    {
        terms = own.clone();
    }
    for term in &mut terms {
        let scale = graph.product(factor, term.factor);
        *term = graph.term(scale, term.signal, false);
        if graph.is_uniform(term.signal) {
            *term = Term { factor: ONE, signal: graph.sum(vec![*term]), negative: false };
        }
    }
    let exponent = graph.sum(terms);
    graph.op(Op::QuickExp2, &[exponent])
}

/// The logarithm of a root, as in any level detector, is half that of its square. A floor between them goes last.
fn logarithm(graph: &mut Graph, factor: f64, x: Id) -> Id {
    let (mut floored, mut floor) = (x, 0.0);
    while let Node::Op { op: Op::Max, args: [inner, limit, _], .. } = graph[floored]
        && let Some(limit) = graph.number(limit).filter(|&limit| limit >= f32::MIN_POSITIVE.into())
    {
        (floored, floor) = (inner, limit.max(floor));
    }
    if let Node::Op { op: Op::Sqrt, args: [square, ..], .. } = graph[floored] {
        let (half, mut twice) = (graph.real(factor / 2.0), graph.op(Op::QuickLog2, &[square]));
        if floor > 0.0 {
            let least = graph.real(2.0 * floor.log2());
            twice = graph.op(Op::Max, &[twice, least]);
        }
        return graph.product(half, twice);
    }
    let (factor, logarithm) = (graph.real(factor), graph.op(Op::QuickLog2, &[x]));
    graph.product(factor, logarithm)
}

/// Whether each signal leads to an operation whose result can jump at a whole number.
fn must_be_exact(graph: &Graph) -> Vec<bool> {
    use Op::*;
    let jumps = |&id: &Id| {
        matches!(graph[id], Node::Op { op: ToInt | Floor | Ceil | Fmod | Rem | Eq | Ne, on_ints: false, .. })
    };
    let (mut pending, mut leads) = (Vec::from_iter(graph.ids().filter(jumps)), vec![false; graph.nodes.len()]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut leads[id as usize], true) {
            graph[id].each_operand(|operand| pending.push(operand));
        }
    }
    leads
}
