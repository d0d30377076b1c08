//! Improves a placement by simulated annealing.
//!
//! There is one kind of move: a job goes to another cell, and drags along every neighbour that would otherwise be out of
//! order. That shifts a whole branch to another thread, or a whole tail to another phase, and always leaves a valid grid.

use super::grid::{Grid, Place};

/// The jobs, edges and cells that one annealing may visit: so many for each job, up to a limit.
const EFFORT_PER_JOB: usize = 5_000;
const MOST_EFFORT: usize = 750_000;
/// The seeds that are annealed.
const FINALISTS: usize = 3;
/// The first temperature, as a share of the seed's time.
const HEAT: f64 = 0.015;

/// Anneals the most promising of `seeds`, unless one takes less than `enough`, and returns the best result.
pub(super) fn best<'a>(seeds: impl Iterator<Item = Grid<'a>>, enough: f64) -> Option<Grid<'a>> {
    let by_time = |a: &Grid, b: &Grid| a.time().total_cmp(&b.time());
    let mut finalists: Vec<Grid> = Vec::new();
    for seed in seeds {
        finalists.push(seed);
        finalists.sort_by(by_time);
        finalists.dedup_by(|a, b| a.time() == b.time());
        finalists.truncate(FINALISTS);
    }
    if finalists.first()?.time() < enough {
        return finalists.into_iter().next();
    }
    finalists.into_iter().map(anneal).min_by(by_time)
}

fn anneal(mut grid: Grid) -> Grid {
    let jobs = grid.places().len();
    let budget = (jobs * EFFORT_PER_JOB).min(MOST_EFFORT);
    let mut random = Random(0x9e37_79b9_7f4a_7c15);
    let seed = grid.clone();
    let mut time = grid.time();
    let mut moved = Vec::new();
    let mut effort = 0;
    while effort < budget {
        let job = random.below(jobs);
        let from = grid.places()[job];
        let phase = (from.phase + random.below(3)).saturating_sub(1).min(grid.phases - 1);
        let thread = if random.below(2) == 0 { from.thread } else { random.below(grid.threads) };
        effort += 1;
        if (Place { phase, thread }) == from {
            continue;
        }
        effort += grid.phases * grid.threads + drag(&mut grid, job, Place { phase, thread }, &mut moved);
        // The last fifth runs cold, to undo what the heat left.
        let temperature = HEAT * time * (0.8 - effort as f64 / budget as f64).max(0.0);
        let new_time = grid.time();
        if new_time <= time + 2.0 * temperature * random.unit() * random.unit() + 1e-9 {
            time = new_time;
        } else {
            moved.iter().rev().for_each(|&(job, place)| grid.put(job, place));
        }
    }
    if time < seed.time() { grid } else { seed }
}

/// Moves `job` and all that must follow it to `to`, and lists where each was. Returns the edges and jobs visited.
fn drag(grid: &mut Grid, job: usize, to: Place, moved: &mut Vec<(usize, Place)>) -> usize {
    let dag = grid.dag;
    moved.clear();
    moved.push((job, grid.places()[job]));
    grid.put(job, to);
    let (mut next, mut effort) = (0, 0);
    while let Some(&(job, _)) = moved.get(next) {
        next += 1;
        let inputs = dag.jobs[job].after.iter().map(|&(other, _)| (other, true));
        for (other, is_input) in inputs.chain(dag.feeds[job].iter().map(|&(other, _)| (other, false))) {
            let place = grid.places()[other];
            let in_order = if is_input { place.phase < to.phase } else { place.phase > to.phase };
            if !in_order && place != to {
                moved.push((other, place));
                grid.put(other, to);
            }
            effort += 2;
        }
    }
    effort + moved.len()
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
