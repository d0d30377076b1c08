//! Reads tables in place of a long chain of selections, such as a list of values or the break points of a curve make.
//!
//! Every selection must compare one signal with a whole number, and choose between constants or straight lines in that
//! signal. Each line is then computed as it was written, from its own entries.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::back::graph::{Content, Graph, Id, Node, ONE, TableSource, Term};
use crate::op::{Op, Value};

/// Fewer selections cost less than the reads do.
const FEWEST_SELECTIONS: usize = 12;
/// The most entries in a table, which also bounds the search for them.
const MOST_SEGMENTS: f64 = 1024.0;

/// A selection by `signal op threshold`.
#[derive(Clone, Copy)]
struct Choice {
    op: Op,
    signal: Id,
    threshold: f64,
    arms: [Id; 2],
}

/// `offset + slope * (signal + shift)`.
#[derive(Clone, Copy)]
struct Line {
    offset: f64,
    slope: f64,
    shift: f64,
}

/// The same program, tidy.
pub(super) fn tabulate(mut graph: Graph) -> Graph {
    let (mut seen, mut tables, count) = (FxHashSet::default(), FxHashMap::default(), graph.nodes.len());
    for id in graph.ids().rev() {
        let Some(root) = choice(&graph, id).filter(|_| !seen.contains(&id)) else { continue };
        let Some((first, lines)) = segments(&graph, id, root, &mut seen) else { continue };
        graph.place = graph.facts[id as usize].place;
        let (is_int, last) = (graph.is_int(id), first + (lines.len() - 1) as f64);
        let limits = [(Op::Min, last), (Op::Max, first)];
        // The first limit takes a NaN to the end that the comparisons do.
        let limits = if root.op == Op::Lt { limits } else { [limits[1], limits[0]] };
        let within = limits.into_iter().fold(root.signal, |signal, (op, limit)| {
            let limit = graph.int(limit as i32);
            graph.op(op, &[signal, limit])
        });
        let whole = if graph.is_int(within) { within } else { graph.op(Op::Floor, &[within]) };
        let start = graph.int(-first as i32);
        let index =
            if graph.is_int(whole) { graph.op(Op::Add, &[whole, start]) } else { plus(&mut graph, -first, whole) };
        let index = graph.convert(index, true);
        let mut read = |graph: &mut Graph, entry: fn(&Line) -> f64| {
            let typed = |number: f64| if is_int { Value::Int(number as i32) } else { Value::Real(number) };
            let table = *tables.entry(Arc::from_iter(lines.iter().map(entry).map(typed))).or_insert_with_key(
                |values: &Arc<[Value]>| {
                    let (size, content) = (values.len() as u32, Content::Values(values.clone()));
                    graph.tables.push(TableSource { size, is_int, content, place: graph.place });
                    graph.tables.len() as u32 - 1
                },
            );
            graph.read(table, index)
        };
        let mut value = read(&mut graph, |line| line.offset);
        if lines.iter().any(|line| line.slope != 0.0) {
            let (slope, shift) = (read(&mut graph, |line| line.slope), read(&mut graph, |line| line.shift));
            let shifted = graph.sum(vec![plain(shift), plain(within)]);
            value = graph.sum(vec![plain(value), Term { factor: slope, ..plain(shifted) }]);
        }
        graph.define(id, value);
    }
    if graph.nodes.len() > count { graph.tidy() } else { graph }
}

fn plain(signal: Id) -> Term {
    Term { factor: ONE, signal, negative: false }
}

fn plus(graph: &mut Graph, constant: f64, signal: Id) -> Id {
    let constant = graph.real(constant);
    graph.sum(vec![plain(constant), plain(signal)])
}

fn choice(graph: &Graph, id: Id) -> Option<Choice> {
    let Node::Op { op: Op::Select, args: [condition, a, b], .. } = graph[id] else { return None };
    let Node::Op { op, on_ints, args: [signal, threshold, _] } = graph[condition] else { return None };
    let threshold = graph.number(threshold).filter(|number| number.fract() == 0.0 && number.abs() < 1e6)?;
    // Only these two give one answer from a whole number up to the next.
    let is_stepped = matches!(op, Op::Lt | Op::Ge) || on_ints && op.compares();
    (is_stepped && !graph.is_uniform(signal)).then_some(Choice { op, signal, threshold, arms: [a, b] })
}

/// The first whole number that matters, and the line from each one up to the next. Both ends are level.
fn segments(graph: &Graph, id: Id, root: Choice, seen: &mut FxHashSet<Id>) -> Option<(f64, Vec<Line>)> {
    let is_alike = |it: &Choice| it.signal == root.signal && (it.op == root.op || graph.is_int(root.signal));
    let (mut pending, mut choices) = (vec![id], FxHashMap::default());
    while let Some(id) = pending.pop().filter(|_| choices.len() <= 2 * MOST_SEGMENTS as usize) {
        if let Some(choice) = choice(graph, id).filter(is_alike)
            && choices.insert(id, choice).is_none()
        {
            pending.extend(choice.arms);
        }
    }
    seen.extend(choices.keys());
    let thresholds = || choices.values().map(|choice| choice.threshold);
    let (first, last) = (thresholds().fold(f64::MAX, f64::min) - 1.0, thresholds().fold(f64::MIN, f64::max) + 1.0);
    if choices.len() < FEWEST_SELECTIONS || last - first >= MOST_SEGMENTS {
        return None;
    }
    let at = |whole: i32| {
        let mut id = id;
        while let Some(choice) = choices.get(&id) {
            id = choice.arms[choice.op.on_ints(whole, choice.threshold as i32) as usize];
        }
        // With the usual shift for a constant too, curves with the same break points share that table.
        graph
            .number(id)
            .map(|offset| Line { offset, slope: 0.0, shift: -f64::from(whole) })
            .or_else(|| line(graph, id, root.signal))
    };
    let lines: Vec<Line> = (first as i32..=last as i32).map(at).collect::<Option<_>>()?;
    (lines[0].slope == 0.0 && lines[lines.len() - 1].slope == 0.0).then_some((first, lines))
}

fn line(graph: &Graph, id: Id, signal: Id) -> Option<Line> {
    let scaled = |id: Id| match &graph[id] {
        _ if id == signal => Some((0.0, 1.0, id)),
        Node::Sum(terms) => match terms[..] {
            [term] => Some((0.0, graph.number(term.factor)?, term.signal)),
            [first, term] => Some((
                graph.number(first.factor)? * graph.number(first.signal)?,
                graph.number(term.factor)?,
                term.signal,
            )),
            _ => None,
        },
        _ => None,
    };
    let (offset, slope, shifted) = scaled(id).filter(|_| !graph.is_int(signal))?;
    let (shift, ..) = scaled(shifted).filter(|&(_, slope, inner)| slope == 1.0 && inner == signal)?;
    Some(Line { offset, slope, shift })
}
