//! Writes a linear recurrence as a weighted sum of its past values, with the weights computed outside it.

use rustc_hash::FxHashMap;

use crate::back::graph::{Age, Graph, Id, Node, ONE};
use crate::op::Op;
use crate::plan::Target;

/// Beyond this, the square of weights costs more than the shorter path saves.
const MOST_DELAYS: usize = 4;
/// Larger recurrences are not tried, so that trying stays cheap.
const MOST_MEMBERS: usize = 64;

/// The poles that are slow enough for [`smooth_ahead`], and not so slow that rounding would stop them.
const SMOOTHERS: std::ops::Range<f64> = 0.998..0.999_999;

/// A signal as a weight for each of the recurrence's delays, and then an input. `None` is zero.
pub(super) type Weights = Vec<Option<Id>>;

pub(super) struct Linear {
    pub delays: Vec<Id>,
    /// Each signal that is delayed.
    pub states: Vec<(Id, Weights)>,
}

/// An operand times a factor from outside the recurrence.
struct Part {
    factor: Id,
    operand: Id,
    negative: bool,
}

impl Linear {
    /// Adds nodes for the weights, which nothing uses yet. `members` is ascending.
    pub fn of(graph: &mut Graph, members: &[Id]) -> Option<Linear> {
        let source =
            |graph: &Graph, id: Id| if let Node::Delay { signal, .. } = graph[id] { Some(signal) } else { None };
        let delays: Vec<Id> = members.iter().copied().filter(|&id| source(graph, id).is_some()).collect();
        if delays.len() > MOST_DELAYS || members.len() > MOST_MEMBERS {
            return None;
        }
        let is_int = graph.is_int(members[0]);
        let one = graph.convert(ONE, is_int);
        let mut forms: FxHashMap<Id, Weights> = FxHashMap::default();
        for &id in members {
            if delays.contains(&id) {
                forms.insert(id, delays.iter().map(|&delay| (delay == id).then_some(one)).chain([None]).collect());
                continue;
            }
            let parts = parts(graph, id, one, |operand| members.binary_search(&operand).is_ok())?;
            let weight = |slot: usize| {
                let of_part = |part: &Part| match forms.get(&part.operand) {
                    Some(weights) => weights[slot],
                    None => (slot == delays.len()).then_some(part.operand),
                };
                let scaled = parts.iter().filter_map(|part| Some(Part { operand: of_part(part)?, ..*part }));
                total(graph, scaled.collect(), is_int)
            };
            let weights = (0..=delays.len()).map(weight).collect();
            forms.insert(id, weights);
        }
        let mut sources: Vec<Id> = delays.iter().filter_map(|&delay| source(graph, delay)).collect();
        sources.sort_unstable();
        sources.dedup();
        Some(Linear { delays, states: sources.into_iter().map(|id| (id, forms[&id].clone())).collect() })
    }

    /// The weight and the input of `y = weight * y' + input`, if that is all it is.
    pub fn first_order(&self, graph: &Graph) -> Option<(Id, Id)> {
        let ([delay], [(_, weights)]) = (&self.delays[..], &self.states[..]) else { return None };
        let by_one = matches!(graph[*delay], Node::Delay { age, .. } if age.fixed == 1);
        weights[0].zip(weights[1]).filter(|_| by_one)
    }

    /// The pole and the input of a filter that slowly follows a control.
    pub fn smoother(&self, graph: &Graph) -> Option<(f64, Id)> {
        let (weight, input) = self.first_order(graph).filter(|&(_, input)| graph.is_uniform(input))?;
        Some((graph.number(weight).filter(|pole| SMOOTHERS.contains(pole))?, input))
    }

    /// Redefines each state by its weights.
    pub fn apply(&self, graph: &mut Graph) {
        for (state, weights) in &self.states {
            let signals = self.delays.iter().copied().chain([ONE]);
            let parts = signals.zip(weights).filter_map(|(operand, weight)| Some((operand, (*weight)?)));
            let terms = parts.map(|(operand, weight)| graph.term(weight, operand, false)).collect();
            let sum = graph.sum(terms);
            graph.define(*state, sum);
        }
    }
}

/// A node as a sum of parts, if it is linear in the operands that are `inside`.
fn parts(graph: &mut Graph, id: Id, one: Id, inside: impl Fn(Id) -> bool) -> Option<Vec<Part>> {
    let product = |a: Id, b: Id, negative: bool| match (inside(a), inside(b)) {
        (true, true) => None,
        (true, false) => Some(Part { factor: b, operand: a, negative }),
        (false, _) => Some(Part { factor: a, operand: b, negative }),
    };
    match graph[id].clone() {
        Node::Sum(terms) => terms.iter().map(|term| product(term.factor, term.signal, term.negative)).collect(),
        Node::Op { op: Op::Div, args: [a, b, _], .. } if !inside(b) => {
            Some(vec![product(graph.op(Op::Div, &[ONE, b]), a, false)?])
        }
        Node::Op { op: op @ (Op::Add | Op::Sub), on_ints: true, args: [a, b, _] } => {
            Some(vec![product(one, a, false)?, product(one, b, op == Op::Sub)?])
        }
        Node::Op { op: Op::Mul, on_ints: true, args: [a, b, _] } => Some(vec![product(a, b, false)?]),
        // Not for reals: a selection stops an infinity, and a weight of zero does not.
        Node::Op { op: Op::Select, on_ints: true, args: [condition, a, b] } if !inside(condition) => {
            let zero = graph.int(0);
            let [off, on] = [Op::Eq, Op::Ne].map(|op| graph.op(op, &[condition, zero]));
            Some(vec![product(off, a, false)?, product(on, b, false)?])
        }
        _ => None,
    }
}

fn total(graph: &mut Graph, parts: Vec<Part>, is_int: bool) -> Option<Id> {
    let sum = if is_int {
        parts.iter().fold(graph.int(0), |sum, part| {
            let product = graph.op(Op::Mul, &[part.factor, part.operand]);
            graph.op(if part.negative { Op::Sub } else { Op::Add }, &[sum, product])
        })
    } else {
        let mut terms: Vec<_> = parts.iter().map(|part| graph.term(part.factor, part.operand, part.negative)).collect();
        graph.lead_with_plain_term(&mut terms);
        graph.sum(terms)
    };
    (graph.number(sum) != Some(0.0)).then_some(sum)
}

/// Redefines `y = weight * y' + input` so that it reaches back a whole vector, and its frames can share one.
///
/// Substituting the recurrence into itself doubles its reach: `y = (w * w') * y'' + (x + w * x')`. That holds for
/// weights that vary too, and gives the same bits however a block is cut.
pub(super) fn look_ahead(graph: &mut Graph, state: Id, mut weight: Id, mut input: Id, lanes: u32) {
    let is_int = graph.is_int(state);
    let delayed = |graph: &mut Graph, id: Id, reach: u32| graph.delay(id, Age::fixed(reach));
    let multiply_add = |graph: &mut Graph, input: Id, factor: Id, operand: Id| {
        let one = graph.convert(ONE, is_int);
        let parts =
            [(one, input), (factor, operand)].map(|(factor, operand)| Part { factor, operand, negative: false });
        total(graph, parts.into(), is_int).unwrap_or(input)
    };
    for reach in (0..lanes.ilog2()).map(|step| 1 << step) {
        let earlier = delayed(graph, input, reach);
        input = multiply_add(graph, input, weight, earlier);
        let earlier = if graph.constant(weight).is_some() { weight } else { delayed(graph, weight, reach) };
        weight = if is_int { graph.op(Op::Mul, &[weight, earlier]) } else { graph.product(weight, earlier) };
    }
    let earlier = delayed(graph, state, lanes);
    let value = multiply_add(graph, input, weight, earlier);
    graph.define(state, value);
}

/// [`look_ahead`] for a smoothed control, which must not pass its target: a program may take the root of what is left.
///
/// The input is scaled to make up for the rounding of the weights, which leaves the limit within a few ULP of the
/// target. A slow pole comes to rest further off than that, once its steps are too small to round to anything.
pub(super) fn smooth_ahead(graph: &mut Graph, state: Id, pole: f64, input: Id, target: Target) {
    let rounded = |weight: f64| if target.double { weight } else { f64::from(weight as f32) };
    let (mut weight, mut gain) = (pole, 1.0 - pole);
    for _ in 0..target.lanes.ilog2() {
        (weight, gain) = (weight * weight, gain * (1.0 + rounded(weight)));
    }
    let (pole, scale) = (graph.real(pole), graph.real((1.0 - rounded(weight)) / gain));
    let input = graph.product(scale, input);
    look_ahead(graph, state, pole, input, target.lanes as u32);
}
