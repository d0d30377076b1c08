//! Clusters the loop DAG into the tasks that schedulers give to threads.

/// A loop, as far as clustering needs to know it.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier jobs that it reads, each with the bytes a frame that pass.
    pub after: Vec<(usize, f64)>,
    /// Whether its frames can be computed in any order.
    pub stateless: bool,
    /// Equal for loops of the same structure.
    pub kind: u64,
}

/// Jobs that one thread runs together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Task {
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
pub(crate) fn cluster(jobs: &[Job], _threads: usize) -> Vec<Task> {
    vec![Task {
        jobs: (0..jobs.len()).collect(),
        after: Vec::new(),
        cost: jobs.iter().map(|job| job.cost).sum(),
        splittable: jobs.iter().all(|job| job.stateless),
    }]
}
