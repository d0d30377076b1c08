//! Gives the exponentials, logarithms and powers within recurrences forms that are ready in half the time.
//!
//! They go by way of base 2, and the factors that takes join the sums around them. A power of ten is then no longer
//! exact, so whatever may be truncated or tested for equality stays as it is.

use std::f64::consts::{LN_2, LOG2_10, LOG2_E, LOG10_2};

use super::{Cut, Cycles};
use crate::back::graph::{Graph, Id, Node};
use crate::back::types::sure_intervals;
use crate::front::description::Widget;
use crate::op::Op;

/// An exponent multiplies the error of its logarithm.
const GREATEST_EXPONENT: f64 = 8.0;

/// Tells whether it changed anything. The graph is then not tidy.
pub(super) fn hurry(graph: &mut Graph, cycles: &Cycles, controls: &[Widget]) -> bool {
    use Op::*;
    let is_slow = |&id: &Id| {
        matches!(graph[id], Node::Op { op: Exp | Exp2 | Exp10 | Log | Log2 | Log10 | Pow, on_ints: false, .. })
    };
    let slow = Vec::from_iter(cycles.each(Cut::Hopeful).flatten().copied().filter(is_slow));
    if slow.is_empty() {
        return false;
    }
    let must_be_exact = must_be_exact(graph);
    let operands = Vec::from_iter(slow.iter().flat_map(|&id| graph[id].operands().into_iter().cycle().take(2)));
    let ranges = sure_intervals(graph, controls, &operands);
    for (&id, ranges) in slow.iter().zip(ranges.chunks(2)).filter(|&(&id, _)| !must_be_exact[id as usize]) {
        let (Node::Op { op, args: [a, b, _], .. }, base, exponent) = (graph[id].clone(), ranges[0], ranges[1]) else {
            continue;
        };
        graph.place = graph.facts[id as usize].place;
        // Zero to the power of zero would be NaN.
        let has_logarithm = base.low > 0.0 || base.low == 0.0 && exponent.low > 0.0;
        let value = match (op, graph.number(a)) {
            (Exp, _) => power_of_two(graph, LOG2_E, a),
            (Exp2, _) => power_of_two(graph, 1.0, a),
            (Exp10, _) => power_of_two(graph, LOG2_10, a),
            (Log, _) => logarithm(graph, LN_2, a),
            (Log2, _) => logarithm(graph, 1.0, a),
            (Log10, _) => logarithm(graph, LOG10_2, a),
            (_, Some(base)) if base.log2().is_normal() => power_of_two(graph, base.log2(), b),
            (_, None) if has_logarithm && exponent.abs().high <= GREATEST_EXPONENT => {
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

fn power_of_two(graph: &mut Graph, factor: f64, x: Id) -> Id {
    let factor = graph.real(factor);
    let exponent = graph.product(factor, x);
    graph.op(Op::QuickExp2, &[exponent])
}

fn logarithm(graph: &mut Graph, factor: f64, x: Id) -> Id {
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
