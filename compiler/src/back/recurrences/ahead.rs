//! Rewrites `y = weight * y' + input` to reach back a whole vector, so that its frames can share one.
//!
//! Substituting the recurrence into itself doubles its reach: `y = (w * w') * y'' + (x + w * x')`. That holds for
//! weights that vary too, and gives the same bits however a block is cut.

use rustc_hash::FxHashSet;

use super::linear::{Part, Weight, total};
use crate::back::graph::{Age, Graph, Id, Node, ONE, ZERO};
use crate::back::types::sure_intervals;
use crate::front::description::Widget;
use crate::op::Op;
use crate::plan::Target;

/// A filter that keeps more than this of its state across a vector is slow: rounding that share to single precision
/// would change its gain by more than a millionth.
const SLOW: f64 = 0.97;

/// Those of the `weights` that may be slow.
pub(super) fn slow(
    graph: &Graph,
    controls: &[Widget],
    weights: impl Iterator<Item = Id>,
    target: Target,
) -> FxHashSet<Id> {
    let is_whole = |id: Id| graph.is_int(id) || matches!(graph[id], Node::Op { op: Op::ToReal, .. });
    let weights = Vec::from_iter(weights.filter(|&id| !target.double && !is_whole(id)));
    let ranges = weights.iter().zip(sure_intervals(graph, controls, &weights));
    ranges.filter(|(_, range)| range.abs().high.powi(target.lanes as i32) > SLOW).map(|(&id, _)| id).collect()
}

/// Redefines `state`, a filter or an integer.
pub(super) fn filter(graph: &mut Graph, state: Id, weight: Weight, is_slow: bool, input: Id, lanes: u32) {
    if !is_slow {
        return with_weights(graph, state, weight.total, input, lanes);
    }
    let offset = graph.real(weight.whole - 1.0);
    let change = add_product(graph, offset, ONE, weight.rest.unwrap_or(ZERO));
    with_changes(graph, state, (weight.total, change), input, lanes);
}

/// Redefines `state`, a smoothed control, which must not pass its target: a program may take the root of what is left.
///
/// The input is scaled to make up for the rounding of the weights, which leaves the limit within a few ULP of the
/// target. A slow pole comes to rest further off than that, once its steps are too small to round to anything.
pub(super) fn smooth(graph: &mut Graph, state: Id, pole: f64, input: Id, target: Target) {
    let rounded = |weight: f64| if target.double { weight } else { f64::from(weight as f32) };
    let (mut weight, mut gain) = (pole, 1.0 - pole);
    for _ in 0..target.lanes.ilog2() {
        (weight, gain) = (weight * weight, gain * (1.0 + rounded(weight)));
    }
    let (pole, scale) = (graph.real(pole), graph.real((1.0 - rounded(weight)) / gain));
    let input = graph.product(scale, input);
    with_weights(graph, state, pole, input, target.lanes as u32);
}

fn with_weights(graph: &mut Graph, state: Id, mut weight: Id, mut input: Id, lanes: u32) {
    for reach in (0..lanes.ilog2()).map(|step| 1 << step) {
        input = add_earlier(graph, input, weight, reach);
        let earlier = earlier_weight(graph, weight, reach);
        weight =
            if graph.is_int(state) { graph.op(Op::Mul, &[weight, earlier]) } else { graph.product(weight, earlier) };
    }
    let earlier = graph.delay(state, Age::fixed(lanes));
    let value = add_product(graph, input, weight, earlier);
    graph.define(state, value);
}

/// The same by way of `change`, which is `weight - 1`, and keeps its digits however near 1 the weight is.
fn with_changes(graph: &mut Graph, state: Id, (mut weight, mut change): (Id, Id), mut input: Id, lanes: u32) {
    for reach in (0..lanes.ilog2()).map(|step| 1 << step) {
        input = add_earlier(graph, input, weight, reach);
        let earlier = earlier_weight(graph, change, reach);
        change = add_product(graph, change, weight, earlier);
        weight = add_product(graph, ONE, ONE, change);
    }
    // With the input added last, a weight of 0 still forgets every bit of the past.
    let earlier = graph.delay(state, Age::fixed(lanes));
    let kept = add_product(graph, earlier, change, earlier);
    let value = add_product(graph, input, ONE, kept);
    graph.define(state, value);
}

/// A weight as it was `reach` frames ago. What it was before the first frame only ever multiplies silence.
fn earlier_weight(graph: &mut Graph, weight: Id, reach: u32) -> Id {
    if graph.constant(weight).is_some() { weight } else { graph.delay(weight, Age::fixed(reach)) }
}

fn add_earlier(graph: &mut Graph, input: Id, weight: Id, reach: u32) -> Id {
    let earlier = graph.delay(input, Age::fixed(reach));
    add_product(graph, input, weight, earlier)
}

/// `addend + factor * operand`, for integers or for reals.
fn add_product(graph: &mut Graph, addend: Id, factor: Id, operand: Id) -> Id {
    let is_int = graph.is_int(addend);
    let parts = [(graph.convert(ONE, is_int), addend), (factor, operand)];
    let parts = parts.map(|(factor, operand)| Part { factor, operand, negative: false });
    total(graph, parts.into(), is_int).unwrap_or_else(|| graph.convert(ZERO, is_int))
}
