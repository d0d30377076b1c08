//! A placement of jobs on phases and threads, and the model of how long it takes.
//!
//! A job reads only from its own cell and from earlier phases. One that is *repeated* has no place: each cell that
//! needs it computes it, and all that leads to it. Thread 0 is the caller's, which has the audio inputs and outputs.

use super::jobs::Dag;
use super::tally::Tally;

/// The nanoseconds from one thread finishing something until another has begun on it.
const HANDOFF: f64 = 400.0;
/// The nanoseconds to claim and enter a task.
const TASK: f64 = 100.0;
/// For each of the writer and the reader, to move a byte between cores, or between two tasks on one core.
const BYTE_BETWEEN_CORES: f64 = 0.09;
const BYTE_BETWEEN_TASKS: f64 = 0.01;
/// For a worker to fetch a byte of input while it computes, and for the caller to fetch one of output afterwards.
const BYTE_OF_INPUT: f64 = 0.02;
const BYTE_OF_OUTPUT: f64 = 0.05;
/// The pieces that a round is cut into, for a pipeline or for a split task.
const SLICES: f64 = 4.0;
/// How much the mean load of a thread counts beside the time. It guides the search where the longest load is flat.
const THRIFT: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub phase: usize,
    pub thread: usize,
}

/// A place for each job, or `None` for one that is repeated.
pub(super) type Places = Vec<Option<Place>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// The cells of a phase run side by side, and the phases one after another.
    Layered,
    /// Each phase has one cell and a core of its own, and they overlap slice by slice.
    Pipelined,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// In nanoseconds a frame.
    load: f64,
    jobs: i32,
    stateful: i32,
}

#[derive(Clone)]
pub(super) struct Grid<'a> {
    pub dag: &'a Dag,
    pub mode: Mode,
    pub phases: usize,
    pub threads: usize,
    /// The jobs and flows that it has visited.
    pub effort: usize,
    places: Places,
    cells: Vec<Cell>,
    /// The nanoseconds a frame in which the caller fetches the outputs that workers wrote.
    delivering: f64,
    /// The jobs that read each flow, and the flows that are read of each repeated job.
    readers: Tally,
    copies: Tally,
    pending: Vec<(usize, usize)>,
}

impl<'a> Grid<'a> {
    pub fn new(dag: &'a Dag, mode: Mode, phases: usize, threads: usize, places: Places) -> Grid<'a> {
        let (readers, copies) = (Tally::new(dag.flows.len()), Tally::new(dag.jobs.len()));
        let cells = vec![Cell::default(); phases * threads];
        let (effort, delivering, pending) = (0, 0.0, Vec::new());
        let mut grid = Grid { dag, mode, phases, threads, effort, places, cells, delivering, readers, copies, pending };
        for job in 0..dag.jobs.len() {
            grid.cell_of(job).into_iter().for_each(|cell| grid.count_job(job, cell, 1));
        }
        grid
    }

    pub fn places(&self) -> &[Option<Place>] {
        &self.places
    }

    /// Wherever a job is computed.
    pub fn copies(&self, job: usize) -> impl Iterator<Item = Place> {
        let place = |cell: usize| Place { phase: cell / self.threads, thread: cell % self.threads };
        self.places[job].into_iter().chain(self.copies.cells(job).map(place))
    }

    fn cell_of(&self, job: usize) -> Option<usize> {
        self.places[job].map(|place| place.phase * self.threads + place.thread)
    }

    fn core(&self, cell: usize) -> usize {
        if self.mode == Mode::Layered { cell % self.threads } else { cell }
    }

    /// Whether a cell's audio passes between cores. A pipeline has that at one end or the other, however it is cut.
    fn is_abroad(&self, cell: usize) -> bool {
        self.mode == Mode::Layered && self.core(cell) != 0
    }

    fn count_job(&mut self, index: usize, cell: usize, sign: i32) {
        let job = &self.dag.jobs[index];
        if self.is_abroad(cell) {
            self.delivering += f64::from(sign) * job.output * BYTE_OF_OUTPUT;
        }
        self.cells[cell].load += f64::from(sign) * job.cost;
        self.cells[cell].jobs += sign;
        self.cells[cell].stateful += sign * i32::from(!job.stateless);
        self.effort += 1 + job.reads.len();
        for &flow in &job.reads {
            if self.readers.add(flow, cell, sign) {
                self.count_flow(flow, cell, sign);
            }
        }
    }

    /// Counts what it takes to have a flow in a cell.
    fn count_flow(&mut self, index: usize, cell: usize, sign: i32) {
        let flow = self.dag.flows[index];
        let bytes = f64::from(sign) * flow.bytes;
        let Some(source) = flow.source else {
            return self.cells[cell].load += if self.is_abroad(cell) { bytes * BYTE_OF_INPUT } else { 0.0 };
        };
        match self.cell_of(source) {
            None if self.copies.add(source, cell, sign) => self.count_job(source, cell, sign),
            Some(from) if from != cell => {
                let is_near = self.core(from) == self.core(cell);
                let time = bytes * if is_near { BYTE_BETWEEN_TASKS } else { BYTE_BETWEEN_CORES };
                self.cells[from].load += time;
                self.cells[cell].load += time;
            }
            _ => {}
        }
    }

    /// Moves one job, whether or not its neighbours allow it.
    pub fn put(&mut self, job: usize, place: Option<Place>) {
        // A delayed flow may lead back to the job itself, so who reads its flows is settled while it is nowhere.
        self.cell_of(job).into_iter().for_each(|cell| self.count_job(job, cell, -1));
        let mut wanted = std::mem::take(&mut self.pending);
        let flows = self.dag.writes[job].iter();
        wanted.extend(flows.flat_map(|&flow| self.readers.cells(flow).map(move |cell| (flow, cell))));
        self.effort += wanted.len();
        wanted.iter().for_each(|&(flow, cell)| self.count_flow(flow, cell, -1));
        self.places[job] = place;
        wanted.drain(..).for_each(|(flow, cell)| self.count_flow(flow, cell, 1));
        self.pending = wanted;
        self.cell_of(job).into_iter().for_each(|cell| self.count_job(job, cell, 1));
    }

    /// The same with the heaviest cell of each phase exchanged with the caller's.
    pub fn mirrored(&self) -> Grid<'a> {
        let heaviest = |cells: &[Cell]| (0..cells.len()).max_by(|&a, &b| cells[a].load.total_cmp(&cells[b].load));
        let heaviest = Vec::from_iter(self.cells.chunks(self.threads).filter_map(heaviest));
        let mirror = |place: Place| match heaviest[place.phase] {
            other if [0, other].contains(&place.thread) => Place { thread: other - place.thread, ..place },
            _ => place,
        };
        let places = self.places.iter().map(|place| place.map(mirror)).collect();
        Grid::new(self.dag, self.mode, self.phases, self.threads, places)
    }

    /// What the search lowers.
    pub fn score(&self) -> f64 {
        let cores = if self.mode == Mode::Layered { self.threads } else { self.phases };
        self.time() + THRIFT * self.cells.iter().map(|cell| cell.load).sum::<f64>() / cores as f64
    }

    /// The predicted nanoseconds a frame.
    pub fn time(&self) -> f64 {
        let (handoff, task) = (HANDOFF / self.dag.frames, TASK / self.dag.frames);
        if self.mode == Mode::Pipelined {
            let loads = self.cells.iter().filter(|cell| cell.jobs > 0).map(|cell| cell.load + SLICES * task);
            let (sum, longest, stages) =
                loads.fold((0.0, 0.0f64, 0.0), |(sum, longest, n), load| (sum + load, longest.max(load), n + 1.0));
            return longest + (sum - longest) / SLICES + stages * handoff;
        }
        let (mut time, mut ends_abroad) = (self.delivering, false);
        for phase in self.cells.chunks(self.threads) {
            let used = || phase.iter().filter(|cell| cell.jobs > 0);
            let Some(heaviest) = used().max_by(|a, b| a.load.total_cmp(&b.load)) else { continue };
            // A worker starts after the caller, and is heard of after it ends.
            let late = phase[1..].iter().filter(|cell| cell.jobs > 0).map(|cell| cell.load + handoff);
            let (tasks, mut longest) = (used().count(), late.fold(phase[0].load - 0.5 * handoff, f64::max));
            if tasks == 1 && heaviest.stateful == 0 {
                longest = longest.min(longest / SLICES.min(self.threads as f64) + 2.0 * handoff);
            }
            // The small charge for each further task breaks ties towards fewer of them.
            time += handoff + longest + task * (1.0 + 0.1 * tasks as f64);
            ends_abroad = phase[1..].iter().any(|cell| cell.jobs > 0);
        }
        // The caller has nothing to wait for after a last task of its own.
        time + if ends_abroad { 0.0 } else { -0.5 * handoff }
    }
}
