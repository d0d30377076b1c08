//! The picture of the loop DAG, which the Performance panel and `divisi graph` share.

mod layout;
mod view;

use std::collections::BTreeSet;

use divisi_runtime::LoopInfo;

pub use layout::{BOX_WIDTH, Content, Layout, Node};
pub(crate) use view::Picture;

use crate::count;

/// The indices of each layer's loops.
pub fn layers(loops: &[LoopInfo]) -> Vec<Vec<usize>> {
    let mut layers = vec![Vec::new(); loops.iter().map(|one| one.layer + 1).max().unwrap_or(0)];
    for (index, one) in loops.iter().enumerate() {
        layers[one.layer].push(index);
    }
    layers
}

/// The totals, and the costliest path, which no number of cores can shorten within one vector.
pub fn summary(loops: &[LoopInfo]) -> String {
    let mut finish: Vec<f64> = Vec::new();
    for one in loops {
        finish.push(one.cost + one.after.iter().map(|&before| finish[before]).fold(0.0, f64::max));
    }
    format!(
        "{} in {} and {}; an estimated {} ns a frame, {} on the costliest path",
        count(loops.len(), "loop"),
        count(layers(loops).len(), "layer"),
        count(loops.iter().map(|one| one.task + 1).max().unwrap_or(0), "task"),
        cost(loops.iter().fold(0.0, |sum, one| sum + one.cost)),
        cost(finish.into_iter().fold(0.0, f64::max)),
    )
}

/// Nanoseconds, with no more digits than an estimate deserves.
pub fn cost(nanoseconds: f64) -> String {
    let decimals = usize::from(nanoseconds < 100.0) + usize::from(nanoseconds < 1.0);
    format!("{nanoseconds:.decimals$}")
}

/// A shape with its lanes, such as `packed ×16`.
pub fn shape(one: &LoopInfo) -> String {
    if one.lanes > 1 { format!("{} ×{}", one.shape, one.lanes) } else { one.shape.into() }
}

/// A shape's colour, as `#rrggbb`.
pub fn colour(shape: &str) -> &'static str {
    match shape {
        "vector" => "#cfe5f7",
        "chunked" => "#cdeedd",
        "packed" => "#fbe7b2",
        "skewed" => "#e5d8f3",
        "scalar" => "#f8d0c8",
        _ => "#eeeeee",
    }
}

/// The three lines in the box of these loops.
pub fn captions(indices: &[usize], graph: &[LoopInfo]) -> [String; 3] {
    let loops = || indices.iter().map(|&index| &graph[index]);
    let first = &graph[indices[0]];
    let cost = cost(loops().map(|one| one.cost).sum());
    if let [index] = indices {
        return [
            shape(first),
            format!("{}, {cost} ns", count(first.operations, "op")),
            format!("loop {index}, task {}", first.task),
        ];
    }
    let tasks = loops().map(|one| one.task).collect::<BTreeSet<_>>().len();
    [format!("{} {}", indices.len(), first.shape), format!("{cost} ns in all"), count(tasks, "task")]
}
