//! First placements that work back from the outputs, so that threads meet only at the end.
//!
//! The *tail* is what joins large parts of the program, such as a final sum. Each job that feeds it or nothing is a
//! *root*. Roots are dealt to threads, each with its *cone*: all that leads to it. What several threads then need is
//! repeated, or else runs in a first phase.

use super::grid::{Place, Places};
use super::jobs::Dag;

/// The most jobs that one dealing visits to compare threads. After that it fills them in turn.
const MOST_VISITS: usize = 200_000;

pub(super) fn placements(dag: &Dag, threads: usize) -> impl Iterator<Item = Places> {
    let (mut weights, fair) = (Vec::<f64>::new(), dag.cost / threads as f64);
    for (job, before) in dag.jobs.iter().zip(&dag.before) {
        // A job's users share the credit for it.
        weights.push(job.cost + before.iter().map(|&at| weights[at] / dag.feeds[at].len() as f64).sum::<f64>());
    }
    let mut tails = Vec::from([1.02, 0.55, 0.3, 0.12].map(|share| tail(dag, &weights, share * fair)));
    tails.dedup();
    tails.into_iter().flat_map(move |tail| {
        let is_root = |&job: &usize| !tail[job] && dag.feeds[job].iter().all(|&user| tail[user]);
        let in_order = Vec::from_iter((0..dag.jobs.len()).filter(is_root));
        let mut by_weight = in_order.clone();
        by_weight.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let deals = [(&in_order, None), (&by_weight, Some(2.0)), (&by_weight, Some(6.0))];
        let owners = deals.map(|(roots, thrift)| deal(dag, threads, roots, thrift));
        Vec::from_iter(owners.iter().flat_map(|all| [fair, 0.03 * fair].map(|most| place(dag, &tail, all, most))))
    })
}

/// Whether each job is in the tail, which ends where branches weigh no more than `limit`, or where they do not join.
fn tail(dag: &Dag, weights: &[f64], limit: f64) -> Vec<bool> {
    let mut tail = vec![false; dag.jobs.len()];
    for job in 0..dag.jobs.len() {
        let before = &dag.before[job];
        tail[job] = weights[job] > limit && before.len() > 1 && dag.jobs[job].cost < 0.02 * weights[job]
            || before.iter().any(|&at| tail[at]);
    }
    tail
}

/// For each job, a bit for each thread that needs it. A root goes where its load plus `thrift` times the work that it
/// adds is least. Without that, threads are filled in turn, and the caller last, since a sum begins with its first term.
fn deal(dag: &Dag, threads: usize, roots: &[usize], thrift: Option<f64>) -> Vec<u64> {
    let (mut owners, mut loads) = (vec![0u64; dag.jobs.len()], vec![0.0; threads]);
    let (mut cone, mut visits, mut filling) = (Vec::new(), 0, threads - 1);
    let mut left = dag.cost;
    for &root in roots {
        let mut added = |thread: usize, visits: &mut usize| {
            let cost = claim(dag, &mut owners, root, thread, &mut cone);
            cone.iter().for_each(|&job| owners[job] &= !(1 << thread));
            *visits += cone.len();
            cost
        };
        let has_time = visits < MOST_VISITS;
        let thread = if let Some(thrift) = thrift.filter(|_| has_time) {
            let scores = (0..threads).map(|thread| (loads[thread] + thrift * added(thread, &mut visits), thread));
            scores.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, thread)| thread)
        } else {
            let (more, fair) = (added(filling, &mut visits), (left + loads[filling]) / (filling + 1) as f64);
            // A root belongs with any thread that has most of its cone.
            let mut full = (filling + 1..threads).take_while(|_| has_time);
            full.find(|&thread| added(thread, &mut visits) < 0.5 * more).unwrap_or_else(|| {
                let is_full = loads[filling] + more / 2.0 > fair && more > 0.1 * fair || loads[filling] > fair;
                let mut repeats_little = || !has_time || added(filling - 1, &mut visits) < 2.0 * more + 0.1 * fair;
                filling -= usize::from(filling > 0 && is_full && repeats_little());
                filling
            })
        };
        loads[thread] += claim(dag, &mut owners, root, thread, &mut cone);
        left -= cone.iter().filter(|&&job| owners[job] == 1 << thread).map(|&job| dag.jobs[job].cost).sum::<f64>();
    }
    owners
}

/// Gives a thread all of a root's cone that it lacks, lists that in `cone`, and returns its cost.
fn claim(dag: &Dag, owners: &mut [u64], root: usize, thread: usize, cone: &mut Vec<usize>) -> f64 {
    cone.clear();
    cone.push(root);
    owners[root] |= 1 << thread;
    let mut next = 0;
    while let Some(&job) = cone.get(next) {
        next += 1;
        for &before in &dag.before[job] {
            if owners[before] & 1 << thread == 0 {
                owners[before] |= 1 << thread;
                cone.push(before);
            }
        }
    }
    cone.iter().map(|&job| dag.jobs[job].cost).sum()
}

/// Repeats what is shared, if that costs no more than `most`, and with it what one thread could as well repeat.
fn place(dag: &Dag, tail: &[bool], owners: &[u64], most: f64) -> Places {
    let mut places: Places = Vec::new();
    for (job, &owners) in owners.iter().enumerate() {
        let inputs = || dag.before[job].iter().filter_map(|&before| places[before]);
        places.push(match owners.count_ones() {
            // A sum that has all its terms on one thread so far stays there.
            _ if tail[job] => {
                let first = inputs().find(|place| place.phase > 0);
                let is_own = |first: &Place| inputs().all(|place| place.phase == 0 || place == *first);
                first.filter(is_own).or(Some(Place { phase: 2, thread: 0 }))
            }
            1 => Some(Place { phase: 1, thread: owners.trailing_zeros() as usize }),
            _ if dag.repeating[job] <= most => None,
            _ => Some(Place::default()),
        });
    }
    places
}
