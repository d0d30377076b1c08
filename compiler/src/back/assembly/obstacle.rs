//! Finds what keeps a program on one thread, in the terms of its source.

use crate::back::cost;
use crate::back::graph::{Age, Graph, Id, Node};
use crate::back::loops::{Code, occupied};
use crate::back::tasks::{Cluster, LEAST_PER_THREAD, LoopDag};
use crate::order::{Components, Edges};
use crate::plan::{Feedback, Kind, Obstacle, Request, Val};

/// Why `clusters` have no work for a second thread, if they have none. Feedback that takes most of the time is named
/// either way, since it also bounds what several tasks can gain.
pub(super) fn find(
    graph: &Graph,
    code: &Code,
    dag: &LoopDag,
    clusters: &[Cluster],
    request: &Request,
) -> (Option<Obstacle>, Option<Feedback>) {
    let total: f64 = dag.loops.iter().map(|one| one.cost).sum();
    if request.threads < 2 || request.scalar {
        return (Some(Obstacle::Request), None);
    } else if clusters.len() == 1 && total < 2.0 * LEAST_PER_THREAD {
        return (Some(Obstacle::Light), None);
    }
    let heaviest = dag.loops.iter().zip(&dag.steps).find(|(one, _)| one.cost > total / 2.0);
    let feedback = heaviest.and_then(|(one, steps)| feedback(graph, code, steps, one.cost / total, request));
    let is_shared = clusters.len() > 1 || clusters[0].splittable;
    ((!is_shared).then_some(if feedback.is_some() { Obstacle::Feedback } else { Obstacle::Chain }), feedback)
}

/// The feedback among `steps`, if there is any.
fn feedback(graph: &Graph, code: &Code, steps: &[Val], share: f64, request: &Request) -> Option<Feedback> {
    // A delay after another loop's output is not feedback.
    let cycles =
        code.edges(code.distant.iter().map(|link| (link.read, link.write))).components_from(steps.iter().copied());
    let feeds_back = |&step: &Val| code[step].region.is_some() || cycles.is_cyclic(cycles.of(step));
    let mut remembered = Vec::new();
    list_remembered(code, &mut steps.iter().copied().filter(feeds_back), &mut remembered);
    let components = graph.edges().components();
    let mut loops = Vec::from_iter(remembered.iter().map(|&id| components.of(id)));
    loops.sort_unstable();
    loops.dedup();
    loops.retain(|&component| components.is_cyclic(component));
    let members = heaviest(graph, &components, loops.iter().copied())?;
    let path = longest_path(graph, members);
    Some(Feedback {
        share,
        loops: loops.len(),
        is_one_sample: is_one_sample(graph, members, path, request.target.lanes),
        place: graph.facts[path.start as usize].place,
    })
}

/// Appends the signals that `steps` keep in registers, and the taps that they read. Every cycle has one of those.
fn list_remembered(code: &Code, steps: &mut dyn Iterator<Item = Val>, found: &mut Vec<Id>) {
    let mut is_listed = vec![false; code.steps.len()];
    for step in steps {
        is_listed[step as usize] = true;
        if let Some(region) = code[step].region {
            let inner = &code.regions[region].variants[0].code;
            list_remembered(inner, &mut (0..inner.steps.len() as Val), found);
        } else if let Kind::Past { history, .. } = code[step].inst.kind {
            found.extend(occupied(&code.records[history as usize].signals).map(|(id, _)| id));
        }
    }
    found.extend(code.taps.iter().filter(|&&(step, _)| is_listed[step as usize]).map(|&(_, tap)| tap));
}

fn work(graph: &Graph, signals: &[Id]) -> f64 {
    signals.iter().map(|&id| cost::of_node(graph, id).busy).sum()
}

/// The members of the one of `among` that has the most work.
fn heaviest<'a>(graph: &Graph, components: &'a Components, among: impl Iterator<Item = usize>) -> Option<&'a [Id]> {
    let weighed = among.map(|component| components.members(component)).map(|members| (work(graph, members), members));
    weighed.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, members)| members)
}

/// Whether, without its longer delays, a loop's longest `path` or most of its work is still on one cycle. Small filters
/// inside do not make it so.
fn is_one_sample(graph: &Graph, members: &[Id], path: Path, lanes: usize) -> bool {
    let is_long = |id: Id| match graph[id] {
        // Only a recurrence that was made to look ahead keeps a whole vector in a register.
        Node::Delay { age, .. } => age != Age::fixed(1) && (age.fixed as usize) < lanes,
        Node::Tap { .. } => true,
        _ => false,
    };
    let edges = Edges::new(graph.nodes.len(), |at, out| {
        if members.binary_search(&(at as Id)).is_ok() && !is_long(at as Id) {
            graph.nodes[at].each_operand(|operand| out.push(operand));
        }
    });
    let tight = edges.components_from(members.iter().copied());
    let is_closed = path.length > 1 && [path.start, path.second].map(|id| tight.of(id)) == [tight.of(path.end); 2];
    is_closed
        || heaviest(graph, &tight, tight.cycles()).is_some_and(|cycle| work(graph, cycle) > work(graph, members) / 2.0)
}

/// A way through a loop within one frame.
#[derive(Clone, Copy)]
struct Path {
    length: usize,
    /// The delay that it starts from, and the signal after that.
    start: Id,
    second: Id,
    end: Id,
}

/// The longest starts at a delay that belongs to the loop as a whole, and not only to a filter inside it.
fn longest_path(graph: &Graph, members: &[Id]) -> Path {
    // A filter at the head of the loop starts as long a path, but its delay does not read the end of a long one.
    let longest = paths(graph, members, |path| path.length);
    let depth = |id: Id| members.binary_search(&id).map_or(0, |at| longest[at].length);
    let rank = |path: &Path| match graph[path.start] {
        Node::Delay { signal, .. } | Node::Tap { line: signal, .. } => 2 * path.length + depth(signal),
        _ => 2 * path.length,
    };
    paths(graph, members, rank).into_iter().max_by_key(rank).expect("a loop has members")
}

/// For each member, the path to it of the highest rank.
fn paths(graph: &Graph, members: &[Id], rank: impl Fn(&Path) -> usize) -> Vec<Path> {
    let mut paths: Vec<Path> = Vec::with_capacity(members.len());
    for (at, &end) in members.iter().enumerate() {
        let mut best = Path { length: 0, start: end, second: end, end };
        graph[end].each_current_operand(|operand| {
            let Ok(before) = members[..at].binary_search(&operand) else { return };
            let Path { length, start, second, .. } = paths[before];
            let path = Path { length: length + 1, start, second: if length == 0 { end } else { second }, end };
            best = std::cmp::max_by_key(path, best, &rank);
        });
        paths.push(best);
    }
    paths
}
