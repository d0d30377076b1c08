//! Finds the states of a linear recurrence of second order or more, for it to look ahead.
//!
//! A signal that is fed back from two frames has its last value and its last difference as states. Its last two values
//! would be nearly equal in a low filter, and the powers of their weights would lose the filter's tuning.

use super::ahead::{Matrix, System, matrix, plus_identity};
use super::linear::{Linear, Part, Weight, total};
use crate::back::graph::{Age, Graph, Id, Node, ZERO};
use crate::plan::Target;

/// The operations on whole vectors that a wide core runs in a cycle, when they are a chain of products and shuffles.
const OPERATIONS_A_CYCLE: f64 = 1.5;
/// A weight of the last value below this puts poles near half the sample rate, where differences are no help.
const NEAR_NYQUIST: f64 = -1.9;

pub(super) struct StateSpace {
    /// The delayed signals, each with its delays of one frame and of two, where it has them.
    signals: Vec<(Id, [Option<Id>; 2])>,
    /// Rows and columns are the signals, and then the differences of those that have a delay of two frames.
    changes: Matrix,
    inputs: Vec<Id>,
    /// Whether every weight is a constant or follows only controls.
    is_steady: bool,
}

impl StateSpace {
    /// Adds nodes for the weights, which nothing uses yet. Only a filter of audio may be one that never decays: an
    /// oscillator would drift.
    pub fn of(graph: &mut Graph, linear: &Linear, is_filter: bool) -> Option<StateSpace> {
        let slot = |graph: &Graph, signal: Id, fixed: u32| {
            linear.delays.iter().position(|&id| graph[id] == Node::Delay { signal, age: Age::fixed(fixed) })
        };
        let slots = Vec::from_iter(linear.states.iter().map(|&(id, _)| [1, 2].map(|age| slot(graph, id, age))));
        let differences = Vec::from_iter((0..slots.len()).filter(|&at| slots[at][1].is_some()));
        let order = slots.len() + differences.len();
        let is_real = linear.states.iter().all(|&(id, _)| !graph.is_int(id));
        if order < 2 || !is_real || slots.iter().flatten().flatten().count() < linear.delays.len() {
            return None;
        }
        let signal_of = |state: usize| state.checked_sub(slots.len()).map_or(state, |at| differences[at]);
        let weights = |row: usize, column: usize| slots[column].map(|slot| linear.states[row].1[slot?]);
        let own = |graph: &Graph, at: usize| {
            weights(at, at).map(|weight| weight.map_or(Some(0.0), |it| graph.number(it.total)))
        };
        if differences.iter().any(|&at| own(graph, at)[0].is_some_and(|last| last < NEAR_NYQUIST)) {
            return None;
        }

        let changes = matrix(order, |row, column| {
            let [last, earlier] = weights(signal_of(row), signal_of(column));
            if column < slots.len() {
                return Weight::added(graph, -f64::from(signal_of(row) == column), &[last, earlier]);
            }
            let (sum, minus) = (Weight::added(graph, f64::from(row == column), &[earlier]), graph.real(-1.0));
            graph.product(minus, sum)
        });
        let is_damped = |at: usize| slots[at][1].is_some() && own(graph, at)[1].is_none_or(|weight| weight.abs() < 1.0);
        let constants: Option<Vec<Vec<f64>>> =
            changes.iter().map(|row| row.iter().map(|&id| graph.number(id)).collect()).collect();
        let is_safe = constants.map_or_else(|| is_filter || (0..slots.len()).all(is_damped), decays);
        let input = |state: usize| linear.states[signal_of(state)].1[linear.delays.len()].map_or(ZERO, |it| it.total);
        let delays = slots.iter().map(|slots| slots.map(|slot| Some(linear.delays[slot?])));
        (is_safe && keeps_all_states(graph, &changes)).then(|| StateSpace {
            signals: linear.states.iter().map(|&(id, _)| id).zip(delays).collect(),
            inputs: (0..order).map(input).collect(),
            is_steady: changes.iter().flatten().all(|&id| graph.is_uniform(id)),
            changes,
        })
    }

    /// Equal for those that would share a loop.
    pub fn kind(&self) -> (usize, usize, bool) {
        (self.signals.len(), self.changes.len(), self.is_steady)
    }

    /// The cycles a frame that looking ahead takes.
    pub fn cost(&self, target: Target) -> f64 {
        let (order, steps) = (self.changes.len() as f64, f64::from(target.lanes.ilog2()));
        // With vectors of 32 bytes, reaching into the vector before takes two shuffles, unless by half of it.
        let shuffles = if target.has_halves() { 2.0 * steps - 1.0 } else { steps };
        let of_a_column = steps * order * order + shuffles * order;
        let columns = if self.is_steady { 1.0 } else { 1.0 + order };
        (columns * of_a_column + order * (order + 2.0)) * target.core.pace() / OPERATIONS_A_CYCLE / target.lanes as f64
    }

    pub fn look_ahead(self, graph: &mut Graph, lanes: u32, has_copies: bool) {
        let mut states = Vec::from_iter(self.signals.iter().map(|&(id, _)| id));
        let mut differences = Vec::new();
        for (at, (signal, [last, earlier])) in self.signals.into_iter().enumerate() {
            let Some(earlier) = earlier else { continue };
            // Successive frames now round apart. A zero of the filter that cancels most of them would leave just that,
            // so the past values are worked out from this frame's.
            let difference = graph.declare(false);
            let previous = less(graph, signal, difference);
            let earlier_difference = graph.delay(difference, Age::fixed(1));
            let before_that = less(graph, previous, earlier_difference);
            last.into_iter().for_each(|last| graph.define(last, previous));
            graph.define(earlier, before_that);
            states.push(difference);
            differences.push(at);
        }
        let weights = plus_identity(graph, &self.changes);
        System { states, weights, changes: Some(self.changes), inputs: self.inputs, differences }
            .look_ahead(graph, lanes, has_copies);
    }
}

fn less(graph: &mut Graph, a: Id, b: Id) -> Id {
    total(graph, vec![Part::plain(a), Part { negative: true, ..Part::plain(b) }], false).unwrap_or(ZERO)
}

/// Whether constant weights, given less the identity, forget the past within a few minutes.
fn decays(changes: Vec<Vec<f64>>) -> bool {
    let order = changes.len();
    let mut power = matrix(order, |row, column| changes[row][column] + f64::from(row == column));
    for _ in 0..24 {
        power = matrix(order, |row, column| (0..order).map(|at| power[row][at] * power[at][column]).sum());
    }
    power.iter().flatten().all(|weight| weight.abs() < 1e-6)
}

/// Whether every state comes to depend on every other. States that only take turns may not need each other a vector
/// later, and one that nothing needs has no history to restart from.
fn keeps_all_states(graph: &Graph, changes: &Matrix) -> bool {
    let order = changes.len();
    let mut reaches =
        matrix(order, |row, column| graph.number(changes[row][column]) != Some(-f64::from(row == column)));
    for _ in 0..8 {
        reaches = matrix(order, |row, column| (0..order).any(|at| reaches[row][at] && reaches[at][column]));
    }
    reaches.iter().flatten().all(|&reaches| reaches)
}
