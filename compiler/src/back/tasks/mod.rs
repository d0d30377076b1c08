//! Divides a program's instructions into the loop DAG, and clusters that into the tasks that threads are given.
//!
//! Jobs are placed on a [`grid`] of phases and threads, and each cell that is not empty becomes a task. A few quick
//! [`seeds`] place them in different ways, [`anneal`] improves the best of those, and one model of time judges them all.
//! The search is bounded and has a fixed seed, so the same jobs always give the same tasks.

mod anneal;
mod dag;
mod grid;
mod seeds;
#[cfg(test)]
mod tests;

pub(crate) use dag::{LoopDag, divide};
use grid::{Dag, Grid, Mode};

/// The least nanoseconds a frame that are worth a thread.
pub(crate) const LEAST_PER_THREAD: f64 = 16.0;
/// The least predicted speed-up for which to cut a program. It is low, because `auto` measures the rest.
const LEAST_GAIN: f64 = 1.1;
/// With so many nanoseconds a frame for each thread, the search ends at a placement that is nearly ideal. Below that,
/// the last hand-over between threads still matters.
const HEAVY: f64 = 45.0;
const NEARLY_IDEAL: f64 = 1.2;

/// A loop, as far as clustering needs to know it.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier jobs that it reads, each with the bytes a frame that pass.
    pub after: Vec<(usize, f64)>,
    /// Whether its frames can be computed in any order.
    pub stateless: bool,
}

/// The jobs of one task, which one thread runs together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cluster {
    /// Its jobs, ascending.
    pub jobs: Vec<usize>,
    /// The earlier tasks that it reads, ascending.
    pub after: Vec<usize>,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// Whether all its jobs are stateless, so that threads can share its frames.
    pub splittable: bool,
}

/// Clusters `jobs` for `threads` threads. The tasks come in an order that can run, and there is at least one.
pub(crate) fn cluster(jobs: &[Job], threads: usize) -> Vec<Cluster> {
    let whole = Cluster {
        jobs: (0..jobs.len()).collect(),
        after: Vec::new(),
        cost: jobs.iter().map(|job| job.cost).sum(),
        splittable: jobs.iter().all(|job| job.stateless),
    };
    let threads = threads.min((whole.cost / LEAST_PER_THREAD) as usize);
    if threads < 2 || jobs.len() < 2 {
        return vec![whole];
    }

    let dag = Dag::new(jobs);
    let counts = || std::iter::successors(Some(threads), |&count| (count > 2).then(|| count.div_ceil(2)));
    let enough = if whole.cost / threads as f64 > HEAVY { NEARLY_IDEAL * whole.cost / threads as f64 } else { 0.0 };
    let layered = anneal::best(counts().flat_map(|count| seeds::layered(&dag, count)), enough);
    let is_enough = layered.as_ref().is_some_and(|grid| grid.time() < enough);
    let pipelined = anneal::best(counts().filter(|_| !is_enough).flat_map(|count| seeds::pipelined(&dag, count)), 0.0);
    // Layers work under every scheduler and at every block length, so a pipeline must be clearly better.
    let rank = |grid: &Grid| grid.time() * if grid.mode == Mode::Pipelined { 1.05 } else { 1.0 };
    match layered.into_iter().chain(pipelined).min_by(|a, b| rank(a).total_cmp(&rank(b))) {
        Some(grid) if grid.time() * LEAST_GAIN < whole.cost => tasks(jobs, &grid),
        _ => vec![whole],
    }
}

/// Makes a task of each cell.
fn tasks(jobs: &[Job], grid: &Grid) -> Vec<Cluster> {
    let mut cells = grid.places().to_vec();
    cells.sort_unstable();
    cells.dedup();
    let task_of = |job: usize| cells.partition_point(|&cell| cell < grid.places()[job]);
    let mut tasks = vec![Cluster { jobs: Vec::new(), after: Vec::new(), cost: 0.0, splittable: true }; cells.len()];
    for (index, job) in jobs.iter().enumerate() {
        let own = task_of(index);
        let task = &mut tasks[own];
        task.jobs.push(index);
        task.after.extend(job.after.iter().map(|&(before, _)| task_of(before)).filter(|&before| before != own));
        task.cost += job.cost;
        task.splittable &= job.stateless;
    }
    for task in &mut tasks {
        task.after.sort_unstable();
        task.after.dedup();
    }
    tasks
}
