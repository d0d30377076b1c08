//! Divides a program's instructions into the loop DAG, and clusters that into the tasks that threads are given.
//!
//! [`jobs`] are placed on a [`grid`] of phases and threads, and each cell that is not empty becomes a task. A few quick
//! [`seeds`] and [`cones`] place them in different ways, [`anneal`] improves the best of those, and one model of time
//! judges them all. The search is bounded and has a fixed seed, so the same jobs always give the same tasks.

mod anneal;
mod cones;
mod dag;
mod grid;
mod jobs;
mod network;
mod seeds;
mod tally;
#[cfg(test)]
mod tests;
mod weights;

pub(crate) use dag::{LoopDag, divide};
use grid::{Grid, Mode, Place};
use jobs::Dag;
pub(crate) use network::Network;

use crate::back::loops::Code;
use crate::plan::{Request, USUAL_RATE};

/// The frames in the round that tasks are made for. A delay so long parts its reader from its writer.
pub(crate) const USUAL_ROUND: usize = 256;
/// The least nanoseconds a frame that are worth a thread.
pub(crate) const LEAST_PER_THREAD: f64 = 12.0;
/// The least predicted speed-up for which to cut a program. It is low, because `auto` measures the rest.
const LEAST_GAIN: f64 = 1.1;
/// No cut gains that much if one loop has more than this share of the work.
const MOST_IN_ONE: f64 = 0.85;
/// The search ends at a placement that takes no more than so many times the ideal.
const NEARLY_IDEAL: f64 = 1.07;

/// The share of one core's time up to which a program can play there for a while, and fade from another besides.
const BEARABLE: f64 = 0.3;

/// The jobs of one task, which one thread runs together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cluster {
    /// Its jobs, ascending. Other tasks may repeat some.
    pub jobs: Vec<usize>,
    /// The earlier tasks that it reads, ascending.
    pub after: Vec<usize>,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// Whether all its jobs are stateless, so that threads can share its frames.
    pub splittable: bool,
    /// Where it was planned to run, unless it is a stage of a pipeline.
    pub place: Option<Place>,
}

impl Cluster {
    /// One of `jobs` that reads no other.
    fn of(dag: &Dag, jobs: Vec<usize>) -> Cluster {
        let cost = jobs.iter().map(|&job| dag.jobs[job].cost).sum();
        Cluster {
            splittable: jobs.iter().all(|&job| dag.jobs[job].stateless),
            jobs,
            after: Vec::new(),
            cost,
            place: None,
        }
    }
}

/// How many of `threads` so many nanoseconds a frame can keep busy, if they meet after so many frames.
fn worthwhile(cost: f64, frames: f64, threads: usize) -> usize {
    threads.min((cost * frames / USUAL_ROUND as f64 / LEAST_PER_THREAD) as usize).min(u64::BITS as usize)
}

/// How a program is shared.
pub(crate) enum Sharing {
    /// Its loops make these tasks.
    Loops(Vec<Cluster>),
    /// The tasks are the parts of one network, and the caller does the rest.
    Network(Box<Network>),
}

/// Whether there is a search for [`share`] to make, and a draft can do without it.
pub(crate) fn can_wait(LoopDag { dag, .. }: &LoopDag, request: &Request) -> bool {
    let load = dag.cost * 1e-9 * f64::from(request.rate.unwrap_or(USUAL_RATE));
    request.allows_draft && worthwhile(dag.cost, dag.frames, request.threads) > 1 && load < BEARABLE
}

/// Whichever way is estimated to be faster.
pub(crate) fn share(code: &Code, loops: &LoopDag, request: &Request) -> Sharing {
    let (clusters, time) = cluster_as_asked(&loops.dag, request);
    network::part(code, loops, request, time / LEAST_GAIN).map_or(Sharing::Loops(clusters), Sharing::Network)
}

fn cluster_as_asked(dag: &Dag, request: &Request) -> (Vec<Cluster>, f64) {
    match request.scatter.filter(|_| request.threads > 1 && !dag.jobs.is_empty()) {
        Some(seed) => (tasks(&anneal::at_random(dag, request.threads, seed)), dag.cost),
        None => cluster(dag, request.threads),
    }
}

/// Clusters jobs for `threads` threads, and predicts their nanoseconds a frame. The tasks come in an order that can
/// run, and there is at least one.
fn cluster(dag: &Dag, threads: usize) -> (Vec<Cluster>, f64) {
    let whole = (vec![Cluster::of(dag, (0..dag.jobs.len()).collect())], dag.cost);
    let threads = worthwhile(dag.cost, dag.frames, threads);
    if threads < 2
        || dag.jobs.len() < 2
        || dag.jobs.iter().any(|job| !job.stateless && job.cost > MOST_IN_ONE * dag.cost)
    {
        return whole;
    }

    let counts = || std::iter::successors(Some(threads), |&count| (count > 2).then(|| count.div_ceil(2)));
    let enough = NEARLY_IDEAL * dag.cost / threads as f64;
    let has_layers = dag.longest_path() * LEAST_GAIN < dag.cost;
    let layered = anneal::best(counts().filter(|_| has_layers).flat_map(|count| seeds::layered(dag, count)), enough);
    // No pipeline comes as near.
    let is_enough = layered.as_ref().is_some_and(|grid| grid.time() < 1.2 * enough);
    let pipelined = anneal::best(counts().filter(|_| !is_enough).flat_map(|count| seeds::pipelined(dag, count)), 0.0);
    // Layers work under every scheduler and at every block length, so a pipeline must be clearly better.
    let rank = |grid: &Grid| grid.time() * if grid.mode == Mode::Pipelined { 1.05 } else { 1.0 };
    match layered.into_iter().chain(pipelined).min_by(|a, b| rank(a).total_cmp(&rank(b))) {
        Some(grid) if grid.time() * LEAST_GAIN < dag.cost => (tasks(&grid), grid.time()),
        _ => whole,
    }
}

/// Makes a task of each cell.
fn tasks(grid: &Grid) -> Vec<Cluster> {
    let dag = grid.dag;
    let mut all = Vec::from_iter((0..dag.jobs.len()).flat_map(|job| grid.copies(job).map(move |place| (place, job))));
    all.sort_unstable();
    let cells = Vec::from_iter(all.chunk_by(|a, b| a.0 == b.0));
    let task = |cell: &&[(Place, usize)]| {
        let (place, jobs) = (cell[0].0, Vec::from_iter(cell.iter().map(|&(_, job)| job)));
        let sources = jobs.iter().flat_map(|&job| &dag.before[job]).filter_map(|&before| grid.places()[before]);
        let others = sources.filter(|&source| source != place);
        let mut after = Vec::from_iter(others.map(|source| cells.partition_point(|cell| cell[0].0 < source)));
        after.sort_unstable();
        after.dedup();
        Cluster { after, place: (grid.mode == Mode::Layered).then_some(place), ..Cluster::of(dag, jobs) }
    };
    cells.iter().map(task).collect()
}
