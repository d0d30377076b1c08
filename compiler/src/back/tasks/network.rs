//! Parts a network that runs in chunks, so that threads share each chunk and meet after it.
//!
//! Such a network has delays that are shorter than a round, or that vary and may be. To the rest of the program it is
//! one step, a [`Region`](crate::back::loops::Region). Within a chunk none of those delays is waited for, so its code is
//! a DAG like any other.

use super::{Cluster, LoopDag, USUAL_ROUND, cluster_as_asked, divide};
use crate::back::loops::Code;
use crate::plan::{LoopInfo, Request, SHORTEST_STRETCH, Val};

pub(crate) struct Network {
    /// The step that stands for it, the loop that has that step, and its region.
    pub step: Val,
    job: usize,
    pub region: usize,
    /// The loops of its first variant, and their tasks.
    pub loops: LoopDag,
    pub clusters: Vec<Cluster>,
}

/// The parts of the network that takes most of the time, if with them the program takes less than `most`.
pub(super) fn part(code: &Code, outer: &LoopDag, request: &Request, most: f64) -> Option<Box<Network>> {
    let is_forced = request.scatter.is_some_and(|seed| seed % 3 != 0);
    let job = outer.loops.iter().position(|one| one.cost > outer.dag.cost / 2.0).filter(|_| request.threads > 1)?;
    let parted = outer.steps[job].iter().filter_map(|&step| {
        let region = code[step].region?;
        let (found, frames) = (&code.regions[region], code.regions[region].stretch.usual.min(USUAL_ROUND));
        let is_long = is_forced || found.usual == 0 && frames >= SHORTEST_STRETCH;
        is_long.then(|| (step, region, divide(&found.variants[0].code, request, frames.max(1))))
    });
    let (step, region, loops) = parted.max_by(|a, b| a.2.dag.cost.total_cmp(&b.2.dag.cost))?;
    let (clusters, time) = cluster_as_asked(&loops.dag, request);
    let pays = clusters.len() > 1 && (is_forced || outer.dag.cost - loops.dag.cost + time < most);
    pays.then(|| Box::new(Network { step, job, region, loops, clusters }))
}

impl Network {
    /// The steps that must come before it, or can, and those that come after it.
    pub fn around(&self, code: &Code, outer: &LoopDag) -> [Vec<Val>; 2] {
        let edges = code.edges(code.tie_edges());
        let atoms = edges.components();
        let mut follows = vec![false; atoms.len()];
        for atom in 0..atoms.len() {
            let mut needs = atoms.members(atom).iter().flat_map(|&step| edges.of(step));
            follows[atom] = needs.any(|&need| need == self.step || follows[atoms.of(need)]);
        }
        let others = outer.steps.iter().flatten().copied().filter(|&step| step != self.step);
        let (after, before) = others.partition(|&step| follows[atoms.of(step)]);
        [before, after]
    }

    /// The program's loops, with its own put before the one that stood for it.
    pub fn among(self, mut outer: Vec<LoopInfo>) -> Vec<LoopInfo> {
        let (first, count, mut own) = (self.job, self.loops.loops.len(), self.loops.loops);
        for one in &mut outer {
            one.after.iter_mut().chain(&mut one.delayed).filter(|at| **at >= first).for_each(|at| *at += count);
        }
        let sinks = (0..count).filter(|&at| self.loops.dag.feeds[at].is_empty()).map(|at| first + at).collect();
        let before = std::mem::replace(&mut outer[first].after, sinks);
        for one in &mut own {
            one.after.iter_mut().chain(&mut one.delayed).for_each(|at| *at += first);
            if one.after.is_empty() {
                one.after.clone_from(&before);
            }
            outer[first].cost = (outer[first].cost - one.cost).max(0.0);
            outer[first].operations = outer[first].operations.saturating_sub(one.operations);
        }
        outer.splice(first..first, own);
        for at in first..outer.len() {
            outer[at].layer = outer[at].after.iter().map(|&before| outer[before].layer + 1).max().unwrap_or(0);
        }
        outer
    }
}
