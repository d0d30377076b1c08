//! Uses intervals to size delays, and to clamp the delays and indices that might leave their bounds.

use super::interval_of_sum;
use super::usual::usual_ranges;
use crate::back::graph::{Age, Content, Graph, Id, Node};
use crate::error::Fault;
use crate::front::description::Widget;
use crate::interval::Interval;
use crate::op::Op;

/// Passes over a recursion before a bound that still moves is given up.
const PASSES_BEFORE_WIDENING: usize = 3;
/// Passes over a recursion before all its bounds are given up.
const MOST_PASSES: usize = 24;
/// How far a nest of minima and maxima is searched for a limit. One that is missed is only applied again.
const DEEPEST_LIMIT: usize = 64;
/// What `ma.SR` is limited to, for a program that reads the rate itself.
const HIGHEST_NOMINAL_RATE: f64 = 192_000.0;

/// What may be assumed of signals.
#[derive(Clone, Copy, PartialEq)]
enum Trust {
    Nothing,
    /// As in Faust: audio stays within ±1, and `assertbounds` tells the truth.
    Nominal,
}

/// The values that a control can be given. Some programs put the default outside the range.
pub(crate) fn control_range(control: &Widget) -> Interval {
    Interval::spanning([control.min, control.max, control.init])
}

/// Gives each varying delay its bounds, and keeps indices from going negative. The result is not tidy.
pub(crate) fn bound(mut graph: Graph, controls: &[Widget]) -> Result<Graph, Fault> {
    let bounded = |node: &Node| match *node {
        Node::Delay { age, .. } => age.varying.map(|varying| varying.node),
        Node::Read { index, .. } | Node::Write { index, .. } | Node::Fetch { index, .. } => Some(index),
        _ => None,
    };
    let roots: Vec<Id> = graph.nodes.iter().filter_map(bounded).collect();
    let [sure, nominal] = [Trust::Nothing, Trust::Nominal].map(|trust| intervals(&graph, controls, &roots, trust));
    let usual = usual_ranges(&graph, controls, &roots, &nominal);
    for id in graph.ids() {
        graph.place = graph.facts[id as usize].place;
        let mut node = graph[id].clone();
        match &mut node {
            Node::Delay { age: Age { varying: Some(varying), .. }, .. } => {
                let (sure, nominal) = (sure[varying.node as usize], nominal[varying.node as usize]);
                let unbounded = Interval::ANY_INT.high;
                let most = if sure.high < unbounded { sure.high } else { nominal.high };
                if most >= unbounded {
                    return Err(Fault::new(graph.place, "the length of this delay has no upper bound")
                        .help("limit it, as in `@(min(48000, length))` or `de.delay(48000, length)`"));
                }
                (varying.least, varying.most) = (sure.low.min(most).max(0.0) as u32, most.max(0.0) as u32);
                varying.usual = usual[varying.node as usize].low as u32;
                // Rounding and NaN can defeat an interval, but not a limit that is spelt out.
                if !is_limited(&graph, varying.node, Op::Min, most) {
                    varying.node = limit(&mut graph, varying.node, Op::Min, varying.most);
                }
                if varying.least > 0 || !is_limited(&graph, varying.node, Op::Max, 0.0) {
                    varying.node = limit(&mut graph, varying.node, Op::Max, varying.least);
                }
            }
            // The engines limit an index from above.
            Node::Read { index, .. } | Node::Write { index, .. } | Node::Fetch { index, .. }
                if sure[*index as usize].low < 0.0 =>
            {
                *index = limit(&mut graph, *index, Op::Max, 0);
            }
            Node::Promise { signal, .. } => node = Node::Alias(*signal),
            _ => {}
        }
        graph.nodes[id as usize] = node;
    }
    Ok(graph)
}

fn limit(graph: &mut Graph, id: Id, op: Op, bound: u32) -> Id {
    let bound = graph.int(bound as i32);
    graph.op(op, &[id, bound])
}

/// Whether `id` is a nest of minima and maxima with constants that keeps it on the near side of `bound`.
fn is_limited(graph: &Graph, mut id: Id, by: Op, bound: f64) -> bool {
    let within = |value: f64| if by == Op::Min { value.trunc() <= bound } else { value >= bound };
    for _ in 0..DEEPEST_LIMIT {
        match graph[id] {
            Node::Op { op: Op::ToInt | Op::ToReal, args, .. } => id = args[0],
            Node::Op { op: op @ (Op::Min | Op::Max), args: [a, b, _], .. } => {
                let (constant, other) = if graph.number(a).is_some() { (a, b) } else { (b, a) };
                let holds = graph.number(constant).is_some_and(within);
                if op == by && holds || op != by && !holds {
                    return holds;
                }
                id = other;
            }
            _ => break,
        }
    }
    false
}

/// The intervals of `roots`, whatever the inputs are.
pub(crate) fn sure_intervals(graph: &Graph, controls: &[Widget], roots: &[Id]) -> Vec<Interval> {
    let all = intervals(graph, controls, roots, Trust::Nothing);
    roots.iter().map(|&root| all[root as usize]).collect()
}

/// The intervals of `roots` and of all that they need.
fn intervals(graph: &Graph, controls: &[Widget], roots: &[Id], trust: Trust) -> Vec<Interval> {
    if roots.is_empty() {
        return Vec::new();
    }
    let tables = graph.tables.iter().map(|table| match &table.content {
        Content::Values(values) => Interval::spanning(values.iter().map(|value| value.real())),
        Content::Samples(samples) => Interval::spanning(samples.iter().map(|&sample| sample.into())),
        Content::Computed(fill) => intervals(fill, controls, &fill.outputs, trust)[fill.outputs[0] as usize],
    });
    let mut analysis =
        Analysis { graph, controls, trust, tables: tables.collect(), known: vec![Interval::ZERO; graph.nodes.len()] };
    let components = graph.edges().components_from(roots.iter().copied());
    for component in 0..components.len() {
        let members = components.members(component);
        if components.is_cyclic(component) {
            analysis.recursion(members);
        } else {
            analysis.pass(members, |_, new| new);
        }
    }
    analysis.known
}

struct Analysis<'a> {
    graph: &'a Graph,
    controls: &'a [Widget],
    trust: Trust,
    tables: Vec<Interval>,
    known: Vec<Interval>,
}

impl Analysis<'_> {
    /// Grows the intervals from silence until they hold, and then takes back what widening gave away.
    fn recursion(&mut self, members: &[Id]) {
        let widen = |old: Interval, new: Interval| Interval {
            low: if new.low < old.low { f64::NEG_INFINITY } else { old.low },
            high: if new.high > old.high { f64::INFINITY } else { old.high },
        };
        let settled = (0..PASSES_BEFORE_WIDENING).any(|_| !self.pass(members, Interval::join))
            || (0..MOST_PASSES).any(|_| !self.pass(members, widen));
        if !settled {
            self.pass(members, |_, _| Interval::ANY);
        }
        for _ in 0..2 {
            self.pass(members, |_, new| new);
        }
    }

    /// Evaluates `members`, merging old and new at each delay. Tells whether anything changed.
    fn pass(&mut self, members: &[Id], merge: impl Fn(Interval, Interval) -> Interval) -> bool {
        let mut changed = false;
        for &id in members {
            let (old, mut new) = (self.known[id as usize], self.interval(id));
            if matches!(self.graph[id], Node::Delay { .. }) {
                new = merge(old, new);
            }
            if self.graph.is_int(id) {
                new = Interval::apply(Op::ToInt, false, [new; 3]);
            }
            changed |= new != old;
            self.known[id as usize] = new;
        }
        changed
    }

    fn interval(&self, id: Id) -> Interval {
        let (graph, nominal) = (self.graph, self.trust == Trust::Nominal);
        let of = |id: Id| self.known[id as usize];
        match graph[id] {
            Node::Const(value) => Interval::spanning([value.real()]),
            Node::Input(_) if nominal => Interval { low: -1.0, high: 1.0 },
            Node::Control(index) => control_range(&self.controls[index as usize]),
            Node::SampleRate if nominal => Interval { low: 1.0, high: HIGHEST_NOMINAL_RATE },
            Node::BlockSize | Node::SampleRate => Interval { low: 0.0, ..Interval::ANY_INT },
            Node::Op { op: Op::Sub, args: [a, b, _], .. } if graph[b] == floor_of(a) => {
                Interval { low: 0.0, high: 1.0 }
            }
            Node::Op { op: Op::Mul, on_ints, args: [a, b, _] } if a == b => {
                Interval::apply(Op::Mul, on_ints, [of(a).abs(); 3])
            }
            Node::Op { op, on_ints, args } => Interval::apply(op, on_ints, args.map(of)),
            Node::Sum(ref terms) => interval_of_sum(terms, of),
            Node::Delay { signal, .. } => of(signal).join(Interval::ZERO),
            Node::Read { table, .. } => self.tables[table as usize],
            Node::Write { table, value, .. } => self.tables[table as usize].join(of(value)),
            Node::Promise { low, high, .. } if nominal => Interval::spanning([low.real(), high.real()]),
            Node::Fetch { write: signal, .. } | Node::Promise { signal, .. } | Node::Alias(signal) => of(signal),
            Node::Input(_) | Node::Seed | Node::Call { .. } | Node::Line(_) | Node::Tap { .. } => Interval::ANY,
        }
    }
}

fn floor_of(id: Id) -> Node {
    Node::Op { op: Op::Floor, on_ints: false, args: [id; 3] }
}
