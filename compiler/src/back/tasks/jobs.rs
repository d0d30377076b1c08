//! The loop DAG as far as clustering needs to know it: what each loop costs, and what passes between them.

/// A loop.
#[derive(Clone, Debug, Default)]
pub(crate) struct Job {
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The flows that it reads.
    pub reads: Vec<usize>,
    /// The bytes a frame that it writes for the caller.
    pub output: f64,
    /// Whether its frames can be computed in any order.
    pub stateless: bool,
    /// Whether it writes nothing but its own state and its flows, so that several tasks may each have a copy of it.
    pub repeatable: bool,
}

/// A signal that passes from one loop to others.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    /// `None` if it comes from the caller.
    pub source: Option<usize>,
    /// In each frame.
    pub bytes: f64,
    /// Whether it passes through a delay that is so long that its readers need not wait for it. Otherwise they come
    /// after its source.
    pub is_delayed: bool,
}

/// The jobs, with their edges in both directions.
pub(crate) struct Dag {
    pub jobs: Vec<Job>,
    pub flows: Vec<Flow>,
    /// The jobs that each waits for, ascending, and those that wait for it.
    pub before: Vec<Vec<usize>>,
    pub feeds: Vec<Vec<usize>>,
    /// The flows that each writes.
    pub writes: Vec<Vec<usize>>,
    pub cost: f64,
    /// The frames after which threads meet.
    pub frames: f64,
    /// What it would cost at most to compute each job again with all that leads to it. Infinite if that cannot be.
    pub repeating: Vec<f64>,
    /// What each costs at most with all that waits for it.
    pub trailing: Vec<f64>,
}

impl Dag {
    pub fn new(jobs: Vec<Job>, flows: Vec<Flow>, frames: usize) -> Dag {
        /// The longest chain of jobs that is repeated, which bounds the recursion over it.
        const DEEPEST: usize = 48;
        let (mut feeds, mut writes) = (vec![Vec::new(); jobs.len()], vec![Vec::new(); jobs.len()]);
        let awaited = |job: &Job| {
            let flows = job.reads.iter().map(|&flow| flows[flow]).filter(|flow| !flow.is_delayed);
            let mut sources = Vec::from_iter(flows.filter_map(|flow| flow.source));
            sources.sort_unstable();
            sources.dedup();
            sources
        };
        let before = Vec::from_iter(jobs.iter().map(awaited));
        before.iter().enumerate().for_each(|(job, all)| all.iter().for_each(|&source| feeds[source].push(job)));
        for (index, flow) in flows.iter().enumerate() {
            flow.source.into_iter().for_each(|source| writes[source].push(index));
        }
        let cost = jobs.iter().map(|job| job.cost).sum();
        let (mut repeating, mut depths) = (Vec::<f64>::new(), Vec::<usize>::new());
        for ((job, before), feeds) in jobs.iter().zip(&before).zip(&feeds) {
            let depth = before.iter().map(|&source| depths[source] + 1).max().unwrap_or(0);
            let sum = job.cost + before.iter().map(|&source| repeating[source]).sum::<f64>();
            // One that feeds nothing would then be in no task.
            let can = job.repeatable && !feeds.is_empty() && depth < DEEPEST && sum.is_finite();
            repeating.push(if can { sum.min(cost) } else { f64::INFINITY });
            depths.push(depth);
        }
        let mut trailing = vec![0.0; jobs.len()];
        for (index, job) in jobs.iter().enumerate().rev() {
            trailing[index] = feeds[index].iter().fold(job.cost, |sum, &user| sum + trailing[user]).min(cost);
        }
        Dag { jobs, flows, before, feeds, writes, cost, frames: frames as f64, repeating, trailing }
    }

    /// The cost of the longest path, if threads share the frames of its stateless jobs by halves.
    pub fn longest_path(&self) -> f64 {
        let mut ends = Vec::<f64>::new();
        for (job, before) in self.jobs.iter().zip(&self.before) {
            let cost = if job.stateless { job.cost / 2.0 } else { job.cost };
            ends.push(cost + before.iter().map(|&source| ends[source]).fold(0.0, f64::max));
        }
        ends.into_iter().fold(0.0, f64::max)
    }
}
