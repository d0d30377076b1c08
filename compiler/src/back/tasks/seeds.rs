//! First placements, each made in a few passes over the jobs.

use super::cones;
use super::grid::{Grid, Mode, Place, Places};
use super::jobs::Dag;

/// More phases than this cost more in waiting than they can win.
const MOST_PHASES: usize = 8;

/// Placements that run independent jobs side by side.
pub(super) fn layered(dag: &Dag, threads: usize) -> impl Iterator<Item = Grid<'_>> {
    // A first phase takes what many branches share, such as an input's filter, which would join them into one.
    let mut firsts =
        Vec::from([f64::INFINITY, 1.0, 0.5, 0.2].map(|share| hubs(dag, share * dag.cost / threads as f64)));
    firsts.dedup();
    let grown = firsts.into_iter().flat_map(move |first| {
        [1.02, 0.6, 0.3].into_iter().flat_map(move |share| {
            let placed = Vec::from_iter(grow(dag, threads, &first, share).into_iter().map(Some));
            // Each thread can as well compute those for itself.
            let is_repeated = |job: usize| first[job] && dag.repeating[job].is_finite();
            let repeated = (0..).zip(&placed).map(|(job, place)| place.filter(|_| !is_repeated(job))).collect();
            [repeated, placed]
        })
    });
    let split = split_stateless(dag).map(|places| places.into_iter().map(Some).collect());
    cones::placements(dag, threads).chain(grown).chain(split).map(move |mut places: Places| {
        // An empty phase at each end gives annealing room.
        places.iter_mut().flatten().for_each(|place| place.phase += 1);
        let phases = places.iter().flatten().map(|place| place.phase + 2).max().unwrap_or(1);
        Grid::new(dag, Mode::Layered, phases, threads, places)
    })
}

/// Whether each job leads to one that feeds several, and through them more than `work`.
fn hubs(dag: &Dag, work: f64) -> Vec<bool> {
    let (mut fed, mut is_hub) = (vec![0.0; dag.jobs.len()], vec![false; dag.jobs.len()]);
    for (job, feeds) in dag.feeds.iter().enumerate().rev() {
        // A job's inputs share the credit for it.
        let credit = |&next: &usize| (fed[next] + dag.jobs[next].cost) / dag.before[next].len() as f64;
        fed[job] = feeds.iter().map(credit).sum();
        is_hub[job] = feeds.len() > 1 && fed[job] > work || feeds.iter().any(|&next| is_hub[next]);
    }
    is_hub
}

/// Fills phase after phase with groups of connected jobs, starting with those in `first`. A later group may cost
/// `share` of a thread's part of all that is left.
fn grow(dag: &Dag, threads: usize, first: &[bool], share: f64) -> Vec<Place> {
    let mut places = vec![Place { phase: MOST_PHASES - 1, thread: 0 }; dag.jobs.len()];
    let mut left: Vec<usize> = (0..dag.jobs.len()).collect();
    for phase in 0..MOST_PHASES - 1 {
        let cost: f64 = left.iter().map(|&job| dag.jobs[job].cost).sum();
        let is_rest = cost < 0.1 * dag.cost / threads as f64;
        let limit = if phase == 0 || is_rest { f64::INFINITY } else { cost / threads as f64 * share };
        let mut groups = Groups::new(dag);
        let mut taken = Vec::new();
        left.retain(|&job| {
            let inputs = || dag.before[job].iter().copied();
            let fits = (phase > 0 || first[job])
                && inputs().all(|before| places[before].phase <= phase)
                && groups.join(job, inputs().filter(|&before| places[before].phase == phase), limit);
            if fits {
                places[job].phase = phase;
                taken.push(job);
            }
            !fits
        });

        let mut leaders: Vec<usize> = taken.iter().copied().filter(|&job| groups.leader(job) == job).collect();
        leaders.sort_by(|&a, &b| groups.costs[b].total_cmp(&groups.costs[a]));
        let mut loads = vec![0.0f64; threads];
        for leader in leaders {
            let thread = (0..threads).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
            loads[thread] += groups.costs[leader];
            places[leader].thread = thread;
        }
        taken.iter().for_each(|&job| places[job].thread = places[groups.leader(job)].thread);
        if left.is_empty() {
            break;
        }
    }
    places
}

/// Disjoint sets of jobs, each with its cost at its leader.
struct Groups {
    parents: Vec<usize>,
    costs: Vec<f64>,
    leaders: Vec<usize>,
}

impl Groups {
    fn new(dag: &Dag) -> Groups {
        let costs = dag.jobs.iter().map(|job| job.cost).collect();
        Groups { parents: (0..dag.jobs.len()).collect(), costs, leaders: Vec::new() }
    }

    fn leader(&mut self, mut job: usize) -> usize {
        while self.parents[job] != job {
            self.parents[job] = self.parents[self.parents[job]];
            job = self.parents[job];
        }
        job
    }

    /// Joins a lone job and the groups of `others`, unless together they would cost more than `limit`.
    fn join(&mut self, job: usize, others: impl Iterator<Item = usize>, limit: f64) -> bool {
        self.leaders.clear();
        for other in others {
            let leader = self.leader(other);
            self.leaders.push(leader);
        }
        self.leaders.sort_unstable();
        self.leaders.dedup();
        let Some(&first) = self.leaders.first() else { return true };
        let cost = self.costs[job] + self.leaders.iter().map(|&leader| self.costs[leader]).sum::<f64>();
        if cost <= limit {
            self.leaders.iter().chain([&job]).for_each(|&leader| self.parents[leader] = first);
            self.costs[first] = cost;
        }
        cost <= limit
    }
}

/// Gives heavy stateless jobs the odd phases, where threads can share their frames, and stateful jobs the even ones.
fn split_stateless(dag: &Dag) -> Option<Vec<Place>> {
    let mut places = vec![Place::default(); dag.jobs.len()];
    for (index, job) in dag.jobs.iter().enumerate() {
        let earliest = dag.before[index].iter().map(|&before| places[before].phase).max().unwrap_or(0);
        places[index].phase = match job.stateless {
            true if job.cost > 0.05 * dag.cost => earliest | 1,
            true => earliest,
            false => earliest.next_multiple_of(2),
        };
    }
    places.iter().all(|place| place.phase < MOST_PHASES).then_some(places)
}

/// Placements that cut an order of the jobs into `stages` of equal cost: the given order, and by earliest start.
pub(super) fn pipelined(dag: &Dag, stages: usize) -> [Grid<'_>; 2] {
    let jobs = &dag.jobs;
    let mut starts = vec![0.0; jobs.len()];
    for (index, before) in dag.before.iter().enumerate() {
        starts[index] = before.iter().map(|&before| starts[before] + jobs[before].cost).fold(0.0, f64::max);
    }
    let given: Vec<usize> = (0..jobs.len()).collect();
    let mut by_start = given.clone();
    by_start.sort_by(|&a, &b| starts[a].total_cmp(&starts[b]));
    [given, by_start].map(|order| {
        let mut places = vec![None; jobs.len()];
        let (mut before, mut stage) = (0.0, 0);
        for job in order {
            let middle = before + jobs[job].cost / 2.0;
            stage = ((middle / dag.cost * stages as f64) as usize).clamp(stage, stages - 1);
            places[job] = Some(Place { phase: stage, thread: 0 });
            before += jobs[job].cost;
        }
        Grid::new(dag, Mode::Pipelined, stages, 1, places)
    })
}
