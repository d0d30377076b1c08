//! Improves a placement by simulated annealing.
//!
//! There is one kind of move: a job goes to another cell, or comes to be repeated, and drags along every neighbour that
//! would otherwise be out of order. That shifts a whole branch to another thread, or a whole tail to another phase, and
//! always leaves a valid grid. Some steps make two moves, so that threads can swap work.

use super::grid::{Grid, Mode, Place};
use super::jobs::Dag;

/// The jobs, flows and cells that one annealing may visit: so many for each job, up to a limit.
const EFFORT_PER_JOB: usize = 3_000;
const MOST_EFFORT: usize = 600_000;
/// The seeds that are annealed.
const FINALISTS: usize = 3;
/// The first temperature, as a share of the seed's score.
const HEAT: f64 = 0.01;

/// Anneals the most promising of `seeds`, unless one takes less than `enough`, and returns the best result.
pub(super) fn best<'a>(seeds: impl Iterator<Item = Grid<'a>>, enough: f64) -> Option<Grid<'a>> {
    let by_score = |a: &Grid, b: &Grid| a.score().total_cmp(&b.score());
    let mut finalists: Vec<Grid> = Vec::new();
    for mut seed in seeds {
        if seed.time() < enough {
            polish(&mut seed);
            return Some(seed);
        }
        finalists.push(seed);
        finalists.sort_by(by_score);
        finalists.dedup_by(|a, b| (a.score() - b.score()).abs() < 1e-9);
        finalists.truncate(FINALISTS);
    }
    // No move of a few jobs gives the caller the heaviest share.
    let either_way = |grid: Grid<'a>| {
        let mut mirrored = grid.mirrored();
        polish(&mut mirrored);
        std::cmp::min_by(grid, mirrored, by_score)
    };
    finalists.into_iter().map(either_way).map(anneal).min_by(by_score).map(either_way)
}

fn anneal(mut grid: Grid) -> Grid {
    let budget =
        (grid.places().len() * EFFORT_PER_JOB).min(MOST_EFFORT) / if grid.mode == Mode::Pipelined { 5 } else { 1 };
    let mut random = Random(0x9e37_79b9_7f4a_7c15);
    let (seed, fair) = (grid.clone(), grid.dag.cost / grid.threads.max(2) as f64);
    let mut score = grid.score();
    let mut moved = Vec::new();
    grid.effort = 0;
    while grid.effort < budget {
        moved.clear();
        for _ in 0..1 + usize::from(random.below(4) == 0) {
            let (job, to) = propose(&grid, &mut random);
            let [repeat, defer] = [(); 2].map(|()| [-1.0, 0.02, 0.06, 0.2][random.below(4)] * fair);
            drag(&mut grid, job, to, Leeway { repeat, defer }, &mut moved);
        }
        grid.effort += if moved.is_empty() { 1 } else { grid.phases * grid.threads };
        // The last fifth runs cold, to undo what the heat left.
        let temperature = HEAT * score * (0.8 - grid.effort as f64 / budget as f64).max(0.0);
        let new_score = if moved.is_empty() { score } else { grid.score() };
        if new_score <= score + 2.0 * temperature * random.unit() * random.unit() + 1e-9 {
            score = new_score;
        } else {
            undo(&mut grid, &mut moved, 0);
        }
    }
    grid = if score < seed.score() { grid } else { seed };
    polish(&mut grid);
    grid
}

/// Any valid placement.
pub(super) fn at_random(dag: &Dag, threads: usize, seed: u64) -> Grid<'_> {
    let mut random = Random((seed | 1 << 63).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let (mode, phases, threads) = if random.below(4) == 0 {
        (Mode::Pipelined, threads, 1)
    } else {
        (Mode::Layered, 1 + random.below(4), threads)
    };
    let mut grid = Grid::new(dag, mode, phases, threads, vec![Some(Place::default()); dag.jobs.len()]);
    let leeway = Leeway { repeat: random.unit() * dag.cost, defer: random.unit() * random.unit() * dag.cost };
    for _ in 0..2 * dag.jobs.len().min(100) {
        let (job, to) = propose(&grid, &mut random);
        drag(&mut grid, job, to, leeway, &mut Vec::new());
    }
    grid
}

/// A job, and where to try it.
fn propose(grid: &Grid, random: &mut Random) -> (usize, Option<Place>) {
    let (dag, job) = (grid.dag, random.below(grid.places().len()));
    let Some(from) = grid.places()[job] else {
        // What one cell repeats for itself gains from a place only once its users have one.
        let is_last = dag.feeds[job].iter().all(|&user| grid.places()[user].is_some());
        let first = grid.copies(job).min().filter(|_| is_last || random.below(8) == 0);
        return (job, first.map(|at| Place { phase: at.phase.saturating_sub(random.below(2)), ..at }));
    };
    let neighbours = [&dag.before[job], &dag.feeds[job]][random.below(2)];
    match random.below(4) {
        0 if dag.repeating[job].is_finite() => (job, None),
        1 if !neighbours.is_empty() => (job, grid.copies(neighbours[random.below(neighbours.len())]).next()),
        _ => {
            let phase = (from.phase + random.below(3)).saturating_sub(1).min(grid.phases - 1);
            let thread = if random.below(2) == 0 { from.thread } else { random.below(grid.threads) };
            (job, Some(Place { phase, thread }))
        }
    }
}

/// What a move does with a neighbour rather than drag it: an input that costs no more than `repeat` with all that leads
/// to it is repeated, and a user that costs no more than `defer` with all that follows goes to the caller's next phase.
#[derive(Clone, Copy)]
struct Leeway {
    repeat: f64,
    defer: f64,
}

const NO_LEEWAY: Leeway = Leeway { repeat: -1.0, defer: -1.0 };

type Moved = Vec<(usize, Option<Place>)>;

/// Moves `job` to `to` and puts all else in order, and adds where each was to `moved`.
fn drag(grid: &mut Grid, job: usize, to: Option<Place>, leeway: Leeway, moved: &mut Moved) {
    let (dag, first) = (grid.dag, moved.len());
    let put = |grid: &mut Grid, moved: &mut Moved, job: usize, place: Option<Place>| {
        if grid.places()[job] != place {
            moved.push((job, grid.places()[job]));
            grid.put(job, place);
        }
    };
    put(grid, moved, job, to);
    let later = to.map(|to| Place { phase: to.phase + 1, thread: 0 }).filter(|later| later.phase < grid.phases);
    // What is repeated comes before every phase.
    let is_in_order = |input: Option<Place>, user: Option<Place>| {
        input == user || input.map(|place| place.phase) < user.map(|place| place.phase)
    };
    for next in first.. {
        let Some(&(job, _)) = moved.get(next) else { return };
        // A light job may be repeated and deferred in turn for ever.
        if next - first > 2 * dag.jobs.len() {
            return undo(grid, moved, first);
        }
        let place = grid.places()[job];
        for &input in &dag.before[job] {
            if !is_in_order(grid.places()[input], place) {
                put(grid, moved, input, place.filter(|_| dag.repeating[input] > leeway.repeat));
            }
        }
        for &user in &dag.feeds[job] {
            if !is_in_order(place, grid.places()[user]) {
                put(grid, moved, user, later.filter(|_| dag.trailing[user] <= leeway.defer).or(place));
            }
        }
        grid.effort += dag.before[job].len() + dag.feeds[job].len();
    }
}

/// Takes back the moves from `first` on.
fn undo(grid: &mut Grid, moved: &mut Moved, first: usize) {
    moved.drain(first..).rev().for_each(|(job, place)| grid.put(job, place));
}

/// Moves each light job in turn to a neighbour's cell where that gains. This keeps partial sums on their threads.
fn polish(grid: &mut Grid) {
    let (dag, mut moved, mut score) = (grid.dag, Vec::new(), grid.score());
    grid.effort = 0;
    for job in (0..dag.jobs.len()).chain((0..dag.jobs.len()).rev()) {
        let own = grid.places()[job];
        let of = |jobs: &[usize]| jobs.iter().filter_map(|&other| grid.places()[other]).collect::<Vec<_>>();
        let (inputs, users) = (of(&dag.before[job]).into_iter().max(), of(&dag.feeds[job]).into_iter().min());
        for to in [inputs, users].into_iter().filter(|&to| to.is_some() && own.is_some() && to != own) {
            drag(grid, job, to, NO_LEEWAY, &mut moved);
            grid.effort += grid.phases * grid.threads;
            match grid.score() {
                better if better < score - 1e-9 => {
                    score = better;
                    moved.clear();
                }
                _ => undo(grid, &mut moved, 0),
            }
        }
        if grid.effort > MOST_EFFORT / 6 {
            return;
        }
    }
}

/// Xorshift, so that a plan depends on no library's choice of generator.
pub(super) struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.unit() * limit as f64) as usize
    }
}
