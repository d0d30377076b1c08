//! Writes a linear recurrence as a weighted sum of its past values, with the weights computed outside it.
//!
//! A low filter adds a little to its state at each frame. Rounding `1 + little` to one weight would lose most digits of
//! that little, and with them the filter's tuning, so the whole part of a weight is kept apart from the rest.

use rustc_hash::FxHashMap;

use crate::back::cost::ARITHMETIC_LATENCY;
use crate::back::graph::{Graph, Id, Node, ONE, ZERO};
use crate::back::types::at_usual_rate;
use crate::op::{Op, Value};

/// Beyond this, the square of weights costs more than looking ahead saves.
const MOST_DELAYS: usize = 8;
/// The same for the shorter path that weights give a loop over single frames.
const MOST_DELAYS_IN_A_FRAME: usize = 4;
/// Larger recurrences are not tried, so that trying stays cheap.
const MOST_MEMBERS: usize = 96;

/// The poles that are slow enough for `ahead::follow`, and not so slow that rounding would stop them.
const SMOOTHERS: std::ops::Range<f64> = 0.997..0.999_999;

/// A weight, which is `whole + rest`.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub total: Id,
    /// What comes through additions and doublings alone. It is 0 for integers.
    pub whole: f64,
    pub rest: Option<Id>,
}

/// A signal as a weight for each of the recurrence's delays, and then an input. `None` is zero.
pub(super) type Weights = Vec<Option<Weight>>;

pub(super) struct Linear {
    pub delays: Vec<Id>,
    /// Each signal that is delayed.
    pub states: Vec<(Id, Weights)>,
}

/// An operand times a factor from outside the recurrence.
pub(super) struct Part {
    pub factor: Id,
    pub operand: Id,
    pub negative: bool,
}

impl Weight {
    pub fn plain(total: Id) -> Weight {
        Weight { total, whole: 0.0, rest: Some(total) }
    }

    /// `offset` plus some weights, with the whole parts added first.
    pub fn added(graph: &mut Graph, offset: f64, weights: &[Option<Weight>]) -> Id {
        let whole = graph.real(weights.iter().flatten().fold(offset, |sum, weight| sum + weight.whole));
        let rests = weights.iter().flatten().filter_map(|weight| weight.rest);
        total(graph, [whole].into_iter().chain(rests).map(Part::plain).collect(), false).unwrap_or(ZERO)
    }

    /// The sum of each part's factor times a weight.
    fn sum<'a>(graph: &mut Graph, parts: impl Iterator<Item = (&'a Part, Weight)>, is_int: bool) -> Option<Weight> {
        let (mut whole, mut rest) = (0.0, Vec::new());
        for (part, weight) in parts {
            let Some((exact, little)) = split(graph, part.factor).filter(|_| weight.whole != 0.0) else {
                rest.push(Part { operand: weight.total, ..*part });
                continue;
            };
            whole += if part.negative { -exact } else { exact } * weight.whole;
            rest.extend(weight.rest.map(|operand| Part { operand, ..*part }));
            rest.extend(little.map(|operand| Part { factor: graph.real(weight.whole), operand, ..*part }));
        }
        let rest = total(graph, rest, is_int);
        if whole == 0.0 {
            return rest.map(Weight::plain);
        }
        let parts = [Some(graph.real(whole)), rest].into_iter().flatten().map(Part::plain).collect();
        Some(Weight { total: total(graph, parts, false)?, whole, rest })
    }
}

impl Part {
    /// A real, as it is.
    pub fn plain(operand: Id) -> Part {
        Part { factor: ONE, operand, negative: false }
    }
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
        let unit = if is_int { Weight::plain(one) } else { Weight { total: ONE, whole: 1.0, rest: None } };
        let mut forms: FxHashMap<Id, Weights> = FxHashMap::default();
        for &id in members {
            if delays.contains(&id) {
                forms.insert(id, delays.iter().map(|&delay| (delay == id).then_some(unit)).chain([None]).collect());
                continue;
            }
            let parts = parts(graph, id, one, |operand| members.binary_search(&operand).is_ok())?;
            let weight = |slot: usize| {
                let of_part = |part: &Part| match forms.get(&part.operand) {
                    Some(weights) => weights[slot],
                    None => (slot == delays.len()).then_some(Weight::plain(part.operand)),
                };
                Weight::sum(graph, parts.iter().filter_map(|part| Some((part, of_part(part)?))), is_int)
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
    pub fn first_order(&self, graph: &Graph) -> Option<(Weight, Id)> {
        let ([delay], [(_, weights)]) = (&self.delays[..], &self.states[..]) else { return None };
        let by_one = matches!(graph[*delay], Node::Delay { age, .. } if age.fixed == 1);
        weights[0].zip(weights[1].map(|input| input.total)).filter(|_| by_one)
    }

    /// The pole and the input of an integer whose input is uniform, or of a filter that slowly follows a control.
    pub fn follower(&self, graph: &Graph) -> Option<(Value, Id)> {
        let (weight, input) = self.first_order(graph).filter(|&(_, input)| graph.is_uniform(input))?;
        Some((graph.constant(weight.total).filter(|pole| pole.is_int() || SMOOTHERS.contains(&pole.real()))?, input))
    }

    /// The weight and the input of such a filter, if its pole follows from a sample rate that is not yet known.
    pub fn follower_at_any_rate(&self, graph: &Graph) -> Option<(Weight, Id)> {
        let is_smoother = |pole: Id| at_usual_rate(graph, pole).is_some_and(|pole| SMOOTHERS.contains(&pole));
        self.first_order(graph).filter(|&(weight, input)| graph.is_uniform(input) && is_smoother(weight.total))
    }

    /// Whether it feeds back several signals, by weights that change at every frame.
    pub fn is_swept(&self, graph: &Graph) -> bool {
        let mut weights = self.states.iter().flat_map(|(_, weights)| &weights[..self.delays.len()]).flatten();
        self.states.len() > 1 && weights.any(|weight| !graph.is_uniform(weight.total))
    }

    /// The cycles that a frame waits after [`Linear::apply`].
    pub fn latency(&self, double: bool) -> f64 {
        // A weight's two parts are added separately, which takes a second step.
        let mut weights = self.states.iter().flat_map(|(_, weights)| weights).flatten();
        let has_halves = !double && weights.any(|weight| weight.whole != 0.0 && weight.rest.is_some());
        let steps = (2 * self.states.len() - 1).max(1 + usize::from(has_halves));
        if self.delays.len() > MOST_DELAYS_IN_A_FRAME { f64::INFINITY } else { ARITHMETIC_LATENCY * steps as f64 }
    }

    /// Redefines each state by its weights.
    pub fn apply(&self, graph: &mut Graph, double: bool) {
        for &(state, ref weights) in &self.states {
            let (mut own, mut others) = (Vec::new(), Vec::new());
            for (operand, &weight) in self.delays.iter().copied().chain([ONE]).zip(weights) {
                let Some(Weight { total, whole, rest }) = weight else { continue };
                let is_own = matches!(graph[operand], Node::Delay { signal, .. } if signal == state);
                match rest.filter(|_| is_own && whole != 0.0 && !double) {
                    Some(rest) => own.extend([graph.real(whole), rest].map(|part| graph.term(part, operand, false))),
                    None => others.push(graph.term(total, operand, false)),
                }
            }
            // The two halves are computed side by side, so with other states the path gets no longer.
            let halves = [others, own].map(|terms| Part::plain(graph.sum(terms)));
            let sum = total(graph, halves.into(), false).unwrap_or(ZERO);
            graph.define(state, sum);
        }
    }
}

/// A factor that is ±1 or ±2, or that plus something, as those two.
fn split(graph: &mut Graph, factor: Id) -> Option<(f64, Option<Id>)> {
    let exact = |id: Id| graph.number(id).filter(|number| matches!(number.abs(), 1.0 | 2.0));
    let Node::Sum(terms) = &graph[factor] else { return Some((exact(factor)?, None)) };
    let mut constants = terms.iter().enumerate().filter(|(_, term)| term.factor == ONE);
    let (at, whole) = constants.find_map(|(at, term)| Some((at, exact(term.signal)?)))?;
    let others = [&terms[..at], &terms[at + 1..]].concat();
    Some((whole, Some(graph.sum(others))))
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

/// The sum of `parts`, unless it is zero.
pub(super) fn total(graph: &mut Graph, parts: Vec<Part>, is_int: bool) -> Option<Id> {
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
