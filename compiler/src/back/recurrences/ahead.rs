//! Rewrites `s = weights * s' + inputs` to reach back a whole vector, so that its frames can share one.
//!
//! Substituting the recurrence into itself doubles its reach: `s = (w * w') * s'' + (x + w * x')`. That holds for a
//! matrix of weights, and for weights that vary, and gives the same bits however a block is cut. Weights that only
//! follow controls are taken to have always been what they are, and the filter restarts when they change.

use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{Part, Weight, total};
use crate::back::graph::{Age, Graph, Id, Node, ONE, Restarting, ZERO};
use crate::back::types::sure_intervals;
use crate::front::description::Widget;
use crate::op::{Op, Value};
use crate::plan::{Mend, Share, Target};

/// A row for each state, with a column for each state's past.
pub(super) type Matrix = Vec<Vec<Id>>;

/// A linear recurrence, in which each state is a weighted sum of the last states and an input.
pub(super) struct System {
    /// The names to define.
    pub states: Vec<Id>,
    pub weights: Matrix,
    /// The weights less the identity, if they may be near it. These keep their digits however near that is.
    pub changes: Option<Matrix>,
    pub inputs: Vec<Id>,
    /// For each of the last states, the earlier one whose step from frame to frame it is.
    pub differences: Vec<usize>,
}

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

/// Redefines `state`, an integer or a smoothed control, whose `input` is uniform. What that adds over a whole vector
/// is then uniform too, apart from a ramp after each change.
///
/// A smoothed control must not pass its target: a program may take the root of what is left. So the input is scaled
/// to make up for the rounding of the weight, which leaves the limit within a few ULP of the target. A slow pole comes
/// to rest further off than that, once its steps are too small to round to anything.
pub(super) fn follow(graph: &mut Graph, state: Id, pole: Value, input: Id, target: Target) {
    let one = if pole.is_int() { Value::Int(1) } else { Value::Real(1.0) };
    let times_pole = |value: Value| Op::Mul.fold(&[pole, value]);
    let gains = std::iter::successors(Some(one), |&gain| Some(Op::Add.fold(&[one, times_pole(gain)])));
    let gains = Vec::from_iter(gains.take(target.lanes));
    let (gain, power) = (gains[target.lanes - 1], (0..target.lanes).fold(one, |power, _| times_pole(power)));
    let weight = graph.add(Node::Const(power));
    let weight = graph.rounded(weight, target.double);
    let powers = Vec::from_iter(std::iter::successors(Some(pole), |&power| Some(times_pole(power))).take(target.lanes));
    let (added, watched, factors) = if pole.is_int() {
        let gain = graph.add(Node::Const(gain));
        (graph.op(Op::Mul, &[gain, input]), Some(input), gains)
    } else {
        let scale = graph.real((1.0 - graph.number(weight).unwrap_or(0.0)) / (1.0 - pole.real()));
        (graph.product(scale, input), None, gains.iter().map(|part| Value::Real(part.real() / gain.real())).collect())
    };
    let part = own(graph, added, state);
    let earlier = delayed(graph, &[part, state], target.lanes as u32);
    let value = add_products(graph, earlier[0], &[weight], &earlier[1..]);
    graph.define(state, value);
    // The first restart adds what the input gives, which leaves what the last value does.
    let minus = Op::Sub.fold(&[Value::Int(0), graph.constant(weight).unwrap_or(power)]).real();
    for (age, power) in (1..).zip(powers.iter().rev()) {
        graph.start((part, age), power.real(), (state, 1));
        graph.start((part, age), minus, (state, age));
    }
    let watched = vec![watched.unwrap_or(added)];
    graph.restarting.push(Restarting { watched, stages: vec![vec![part, state]], mend: Mend::Ramp(factors) });
}

/// As [`follow`], for a smoothed control whose `pole` is not a constant. Such a plan takes no state over.
pub(super) fn glide(graph: &mut Graph, state: Id, pole: Weight, input: Id, lanes: u32) {
    let less = |graph: &mut Graph, whole: f64, factor: Id, operand: Id| {
        let parts = vec![Part::plain(graph.real(whole)), Part { factor, operand, negative: true }];
        total(graph, parts, false).unwrap_or(ZERO)
    };
    // What a pole lacks of 1 keeps its digits: `1 - p^2` is `(1 - p) * (2 - (1 - p))`.
    let (change, least) = (Weight::added(graph, -1.0, &[Some(pole)]), graph.real(f32::MIN_POSITIVE.into()));
    let little = less(graph, 0.0, ONE, change);
    let little = graph.op(Op::Max, &[little, least]);
    let lacking = (0..lanes.ilog2()).fold(little, |lacking, _| {
        let rest = less(graph, 2.0, ONE, lacking);
        graph.product(lacking, rest)
    });
    let weight = less(graph, 1.0, ONE, lacking);
    let as_rounded = less(graph, 1.0, ONE, weight);
    let scale = graph.op(Op::Div, &[as_rounded, little]);
    let added = graph.product(scale, input);
    let part = own(graph, added, state);
    let earlier = delayed(graph, &[part, state], lanes);
    let value = add_products(graph, earlier[0], &[weight], &earlier[1..]);
    graph.define(state, value);
    let watched = vec![added, little];
    graph.restarting.push(Restarting { watched, stages: vec![vec![part, state]], mend: Mend::Glide });
}

impl System {
    /// Defines the states. If the graph holds copies of a program, none comes to share a past with another.
    pub fn look_ahead(self, graph: &mut Graph, lanes: u32, has_copies: bool) {
        let System { states, mut weights, mut changes, mut inputs, differences } = self;
        let mut moving = changes.as_ref().unwrap_or(&weights).concat();
        moving.retain(|&id| graph.constant(id).is_none());
        moving.sort_unstable();
        moving.dedup();
        let restarts = !moving.is_empty() && moving.iter().all(|&id| graph.is_uniform(id));
        // A state enters through the pasts of the inputs. With constant weights a difference can share its signal's.
        let written = Written { signals: &states[..states.len() - differences.len()], differences: &differences };
        let shared = moving.is_empty().then(|| weights.clone());
        for (at, input) in inputs.iter_mut().enumerate() {
            *input = own(graph, *input, if shared.is_some() { written.signal(at) } else { states[at] });
        }
        for id in changes.iter_mut().chain([&mut weights]).flatten().flatten() {
            if has_copies && !restarts && graph.constant(*id).is_none() {
                *id = own(graph, *id, states[0]);
            }
        }

        let mut stages = vec![Vec::new(); states.len()];
        for reach in (0..lanes.ilog2()).map(|step| 1 << step) {
            stages.iter_mut().zip(&inputs).for_each(|(stages, &input)| stages.push(input));
            let earlier = delayed(graph, &inputs, reach);
            inputs = weights.iter().zip(inputs).map(|(row, input)| add_products(graph, input, row, &earlier)).collect();
            // What a weight was before the first frame only ever multiplies silence.
            let mut columns = transposed(changes.as_ref().unwrap_or(&weights));
            for id in columns.iter_mut().flatten() {
                if !restarts && graph.constant(*id).is_none() {
                    *id = graph.delay(*id, Age::fixed(reach));
                }
            }
            let zero = graph.convert(ZERO, graph.is_int(states[0]));
            let product = matrix(states.len(), |row, column| {
                let start = changes.as_ref().map_or(zero, |changes| changes[row][column]);
                add_products(graph, start, &weights[row], &columns[column])
            });
            (weights, changes) = match changes {
                Some(_) => (plus_identity(graph, &product), Some(product)),
                None => (product, None),
            };
        }

        // A restart or an edit clears these pasts, so any other delay of a state needs its own.
        let cleared = Vec::from_iter(states.iter().map(|&state| own(graph, state, state)));
        let earlier = delayed(graph, &cleared, lanes);
        for (at, (&state, &input)) in states.iter().zip(&inputs).enumerate() {
            let value = match &changes {
                None => add_products(graph, input, &weights[at], &earlier),
                // With the input added last, a weight of 0 still forgets every bit of the past.
                Some(changes) => {
                    let mut others = changes[at].clone();
                    let change = std::mem::replace(&mut others[at], ZERO);
                    let kept = add_products(graph, earlier[at], &[change], &[earlier[at]]);
                    let added = add_products(graph, input, &others, &earlier);
                    add_products(graph, added, &[ONE], &[kept])
                }
            };
            graph.define(state, value);
            stages[at].push(cleared[at]);
        }
        written.leave_trail(graph, &stages, shared.as_ref());
        graph.restarting.extend(restarts.then_some(Restarting { watched: moving, stages, mend: Mend::Clear }));
    }
}

/// A [`System`]'s states, as the program has them.
struct Written<'a> {
    signals: &'a [Id],
    differences: &'a [usize],
}

impl Written<'_> {
    /// The signal that a state is, or is the difference of.
    fn signal(&self, state: usize) -> Id {
        self.signals[state.checked_sub(self.signals.len()).map_or(state, |at| self.differences[at])]
    }

    /// Says how the pasts of the `stages` stand for the last states: as if those were all that had come in, a frame
    /// ago. Differences that share their inputs need the `weights`, and the signals' values from a frame before that.
    fn leave_trail(&self, graph: &mut Graph, stages: &[Vec<Id>], weights: Option<&Matrix>) {
        for (state, stages) in stages.iter().enumerate() {
            let (signal, is_difference, last) = (self.signal(state), state >= self.signals.len(), stages.len() - 1);
            let has_earlier = self.differences.contains(&state);
            if is_difference {
                graph.end((signal, 2), -1.0, (stages[last], 1));
            } else {
                (1..=1 + u32::from(has_earlier)).for_each(|age| graph.end((signal, age), 1.0, (stages[last], 1)));
            }
            for (at, &stage) in stages.iter().enumerate() {
                let is_shared = at == 0 && weights.is_some();
                // Where weights are zero, a stage is the one before.
                if is_shared && is_difference || at > 0 && stage == stages[at - 1] {
                    continue;
                }
                graph.start((stage, 1), 1.0, (signal, 1));
                if is_difference {
                    graph.start((stage, 1), -1.0, (signal, 2));
                }
                let Some(weights) = weights else { continue };
                if has_earlier {
                    graph.start((stage, 2), 1.0, (signal, 2));
                }
                for &other in self.differences.iter().filter(|_| is_shared) {
                    let weight = graph.number(weights[state][other]).unwrap_or_default();
                    graph.start((stage, 1), -weight, (self.signals[other], 2));
                }
            }
        }
    }
}

/// Gives a state that looks ahead one past again, if nothing else reads more of it than the frame that a restart keeps.
///
/// The graph must be tidy, and gain no more delays. It is then not tidy.
pub(super) fn share_pasts(graph: &mut Graph) {
    let far = |node: &Node| match *node {
        Node::Delay { signal, age } if age != Age::fixed(1) => Some(signal),
        _ => None,
    };
    let is_read_far = FxHashSet::from_iter(graph.nodes.iter().filter_map(far));
    let plain = |share: &Share| match graph[share.from.0] {
        Node::Op { args: [_, state, _], .. } if !is_read_far.contains(&state) => Some((share.from.0, state)),
        // A filter that nothing hears has become a constant.
        _ => None,
    };
    let states = FxHashMap::from_iter(graph.trail.ends.iter().filter_map(plain));
    let name = |id: Id| states.get(&id).copied().unwrap_or(id);
    let cleared = graph.restarting.iter_mut().flat_map(|filter| &mut filter.stages).filter_map(|it| it.last_mut());
    cleared.for_each(|id| *id = name(*id));
    graph.trail.rename(name);
    for node in &mut graph.nodes {
        if let Node::Delay { signal, .. } = node {
            *signal = name(*signal);
        }
    }
}

/// The same signal, with a past that only the recurrence of `state` has. No copy of a program has a negative tag.
pub(super) fn own(graph: &mut Graph, id: Id, state: Id) -> Id {
    let tag = graph.int(!state as i32);
    graph.tagged(id, tag)
}

pub(super) fn matrix<T>(order: usize, mut entry: impl FnMut(usize, usize) -> T) -> Vec<Vec<T>> {
    (0..order).map(|row| (0..order).map(|column| entry(row, column)).collect()).collect()
}

fn transposed(rows: &Matrix) -> Matrix {
    matrix(rows.len(), |row, column| rows[column][row])
}

pub(super) fn plus_identity(graph: &mut Graph, changes: &Matrix) -> Matrix {
    matrix(changes.len(), |row, column| {
        let change = changes[row][column];
        if row == column { add_products(graph, ONE, &[ONE], &[change]) } else { change }
    })
}

fn delayed(graph: &mut Graph, signals: &[Id], frames: u32) -> Vec<Id> {
    signals.iter().map(|&signal| graph.delay(signal, Age::fixed(frames))).collect()
}

/// `addend` plus each factor times its operand, for integers or for reals.
fn add_products(graph: &mut Graph, addend: Id, factors: &[Id], operands: &[Id]) -> Id {
    let is_int = graph.is_int(addend);
    let first = (graph.convert(ONE, is_int), addend);
    let pairs = [first].into_iter().chain(factors.iter().copied().zip(operands.iter().copied()));
    let parts = pairs.map(|(factor, operand)| Part { factor, operand, negative: false });
    total(graph, parts.collect(), is_int).unwrap_or_else(|| graph.convert(ZERO, is_int))
}
