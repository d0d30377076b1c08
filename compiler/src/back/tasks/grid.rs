//! A placement of jobs on phases and threads, and the model of how long it takes.
//!
//! A job reads only from its own cell and from earlier phases. All times are nanoseconds a frame, for blocks of 256.

use super::Job;

/// To wait for the other threads at the end of a phase.
const PHASE: f64 = 2.0;
/// To claim and enter a task.
const TASK: f64 = 0.6;
/// For each of the writer and the reader, to move a byte between cores, or between two tasks on one core.
const BYTE_BETWEEN_CORES: f64 = 0.12;
const BYTE_BETWEEN_TASKS: f64 = 0.01;
/// The pieces that a block is cut into, for a pipeline or for a split task.
const SLICES: f64 = 4.0;

/// The jobs, with their edges in both directions.
pub(super) struct Dag<'a> {
    pub jobs: &'a [Job],
    pub feeds: Vec<Vec<(usize, f64)>>,
    pub cost: f64,
}

impl Dag<'_> {
    pub fn new(jobs: &[Job]) -> Dag<'_> {
        let mut feeds = vec![Vec::new(); jobs.len()];
        for (index, job) in jobs.iter().enumerate() {
            job.after.iter().for_each(|&(before, bytes)| feeds[before].push((index, bytes)));
        }
        Dag { jobs, feeds, cost: jobs.iter().map(|job| job.cost).sum() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub phase: usize,
    pub thread: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// The cells of a phase run side by side, and the phases one after another.
    Layered,
    /// Each phase has one cell and a core of its own, and they overlap slice by slice.
    Pipelined,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    load: f64,
    jobs: isize,
    stateful: isize,
}

#[derive(Clone)]
pub(super) struct Grid<'a> {
    pub dag: &'a Dag<'a>,
    pub mode: Mode,
    pub phases: usize,
    pub threads: usize,
    places: Vec<Place>,
    cells: Vec<Cell>,
}

impl<'a> Grid<'a> {
    pub fn new(dag: &'a Dag<'a>, mode: Mode, phases: usize, threads: usize, places: Vec<Place>) -> Grid<'a> {
        let mut grid = Grid { dag, mode, phases, threads, places, cells: vec![Cell::default(); phases * threads] };
        for (index, job) in dag.jobs.iter().enumerate() {
            grid.count_job(index, 1);
            grid.count_edges(index, &job.after, 1);
        }
        grid
    }

    pub fn places(&self) -> &[Place] {
        &self.places
    }

    fn cell(&mut self, place: Place) -> &mut Cell {
        &mut self.cells[place.phase * self.threads + place.thread]
    }

    fn count_job(&mut self, index: usize, sign: isize) {
        let job = &self.dag.jobs[index];
        let cell = self.cell(self.places[index]);
        cell.load += sign as f64 * job.cost;
        cell.jobs += sign;
        cell.stateful += sign * isize::from(!job.stateless);
    }

    fn count_edges(&mut self, job: usize, edges: &[(usize, f64)], sign: isize) {
        let here = self.places[job];
        for &(other, bytes) in edges {
            let there = self.places[other];
            if here != there {
                let same_core = self.mode == Mode::Layered && here.thread == there.thread;
                let time = sign as f64 * bytes * if same_core { BYTE_BETWEEN_TASKS } else { BYTE_BETWEEN_CORES };
                self.cell(here).load += time;
                self.cell(there).load += time;
            }
        }
    }

    /// Moves one job, whether or not its neighbours allow it.
    pub fn put(&mut self, job: usize, place: Place) {
        let dag = self.dag;
        for sign in [-1, 1] {
            self.count_job(job, sign);
            self.count_edges(job, &dag.jobs[job].after, sign);
            self.count_edges(job, &dag.feeds[job], sign);
            self.places[job] = place;
        }
    }

    /// The predicted nanoseconds a frame.
    pub fn time(&self) -> f64 {
        let (mut sum, mut longest, mut phases, mut ends_apart) = (0.0, 0.0f64, 0.0, false);
        for phase in self.cells.chunks(self.threads) {
            let used = || phase.iter().filter(|cell| cell.jobs > 0);
            let Some(heaviest) = used().max_by(|a, b| a.load.total_cmp(&b.load)) else { continue };
            let tasks = used().count();
            let mut time = heaviest.load;
            if tasks == 1 && heaviest.stateful == 0 {
                time = time.min(time / SLICES.min(self.threads as f64) + 2.0 * PHASE);
            }
            // The small charge for each further task breaks ties towards fewer of them.
            time += TASK + 0.1 * TASK * tasks as f64;
            (sum, longest, phases, ends_apart) = (sum + time, longest.max(time), phases + 1.0, tasks > 1);
        }
        match self.mode {
            // The caller has nothing to wait for after a last task of its own.
            Mode::Layered => sum + (phases - 1.0 + f64::from(ends_apart)) * PHASE,
            Mode::Pipelined => longest + (sum - longest) / SLICES + SLICES * TASK + (phases - 1.0) * PHASE,
        }
    }
}
