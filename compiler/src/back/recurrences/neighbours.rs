//! Finds the taps that an interpolating delay reads side by side, and gives them one length to share.
//!
//! Each is written with limits of its own, as `min(high, max(low, length + k))`. Away from those limits they are
//! neighbours in their ring, and one test and one address serve them all.

use std::collections::BTreeMap;

use crate::back::graph::{Age, Graph, Id, Node, Varying};
use crate::op::Op;
use crate::plan::Shift;

/// How far a nest of limits, or of sums, is followed.
const DEEPEST_NEST: usize = 8;

/// The same program, tidy.
pub(super) fn share_lengths(mut graph: Graph) -> Graph {
    let mut groups = BTreeMap::<_, Vec<(Id, i32, [i32; 2])>>::new();
    for id in graph.ids() {
        if let Node::Tap { line, age: Age { fixed, varying: Some(Varying { node, .. }) } } = graph[id]
            && !graph.is_uniform(node)
            && let Some((sum, limits)) = limited(&graph, node)
        {
            let (length, by) = shifted(&graph, sum);
            groups.entry((line, fixed, length)).or_default().push((id, by, limits));
        }
    }
    let mut changed = false;
    for ((.., length), taps) in groups {
        let (mut among, mut free) = ([i32::MAX, i32::MIN], [i32::MIN, i32::MAX]);
        for &(_, by, [low, high]) in &taps {
            among = [among[0].min(by), among[1].max(by)];
            free = [free[0].max(low.saturating_sub(by)), free[1].min(high.saturating_sub(by))];
        }
        if !(1..=Shift::WIDEST).contains(&(among[1] - among[0])) || free[0] > free[1] {
            continue;
        }
        for (id, by, limits) in taps {
            if let Node::Tap { age: Age { varying: Some(varying), .. }, .. } = &mut graph.nodes[id as usize] {
                (varying.node, varying.shift, changed) = (length, Some(Shift { by, among, limits, free }), true);
            }
        }
    }
    if changed { graph.tidy() } else { graph }
}

/// An integer as another and the small constants that are added to that.
fn shifted(graph: &Graph, mut id: Id) -> (Id, i32) {
    let (mut total, small) = (0, |id: Id| graph.number(id).filter(|by| by.abs() < 1e6).map(|by| by as i32));
    for _ in 0..DEEPEST_NEST {
        (id, total) = match graph[id] {
            Node::Op { op: Op::Add, args: [a, b, _], .. } if let Some(by) = small(a) => (b, total + by),
            Node::Op { op: Op::Sub, args: [a, b, _], .. } if let Some(by) = small(b) => (a, total - by),
            _ => break,
        };
    }
    (id, total)
}

/// The integer that a nest of minima and maxima with constants limits, and the least and the most that it then is.
fn limited(graph: &Graph, mut id: Id) -> Option<(Id, [i32; 2])> {
    let mut limits = [i32::MIN, i32::MAX];
    for _ in 0..DEEPEST_NEST {
        let Node::Op { op: op @ (Op::Min | Op::Max), args: [inner, limit, _], .. } = graph[id] else { break };
        let Some(limit) = graph.number(limit) else { break };
        // The outer limits apply to the inner ones too.
        limits[usize::from(op == Op::Min)] = (limit as i32).clamp(limits[0], limits[1]);
        id = inner;
    }
    (limits[0] >= 0 && limits[1] < i32::MAX).then_some((id, limits))
}
