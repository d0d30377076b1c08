use super::anneal::Random;
use super::*;

/// A job, before its flows are numbered.
#[derive(Clone)]
struct Job {
    cost: f64,
    /// The jobs that it reads, each with the bytes that pass.
    after: Vec<(usize, f64)>,
    /// Those that it reads through a long delay.
    delayed: Vec<usize>,
    stateless: bool,
    repeatable: bool,
}

fn job(cost: f64, after: &[usize]) -> Job {
    let after = after.iter().map(|&before| (before, 8.0)).collect();
    Job { cost, after, delayed: Vec::new(), stateless: false, repeatable: false }
}

/// Each job has a flow that is waited for, and one that is delayed.
fn dag(all: &[Job]) -> Dag {
    let flow = |at: usize| jobs::Flow { source: Some(at / 2), bytes: 4.0, is_delayed: at % 2 == 1 };
    let mut flows = Vec::from_iter((0..2 * all.len()).map(flow));
    all.iter().flat_map(|job| &job.after).for_each(|&(before, bytes)| flows[2 * before].bytes = bytes);
    let numbered = |Job { cost, after, delayed, stateless, repeatable }: Job| {
        let reads = after.iter().map(|&(before, _)| 2 * before).chain(delayed.iter().map(|before| 2 * before + 1));
        jobs::Job { cost, reads: reads.collect(), stateless, repeatable, ..jobs::Job::default() }
    };
    Dag::new(all.iter().cloned().map(numbered).collect(), flows, USUAL_ROUND)
}

/// Appends a chain of jobs after `start`, and returns its last.
fn chain(jobs: &mut Vec<Job>, start: &[usize], costs: &[f64]) -> usize {
    for (index, &cost) in costs.iter().enumerate() {
        let last = [jobs.len().wrapping_sub(1)];
        jobs.push(job(cost, if index == 0 { start } else { &last }));
    }
    jobs.len() - 1
}

fn checked(jobs: &[Job], threads: usize) -> Vec<Cluster> {
    check(jobs, cluster(&dag(jobs), threads).0)
}

/// Checks that every job runs after its inputs, and once, unless it is repeated and no other task reads it.
fn check(jobs: &[Job], tasks: Vec<Cluster>) -> Vec<Cluster> {
    let mut tasks_of = vec![Vec::new(); jobs.len()];
    tasks.iter().enumerate().for_each(|(index, task)| task.jobs.iter().for_each(|&job| tasks_of[job].push(index)));
    assert!(jobs.iter().zip(&tasks_of).all(|(job, tasks)| tasks.len() == 1 || job.repeatable && !tasks.is_empty()));
    for (index, task) in tasks.iter().enumerate() {
        assert!(task.jobs.is_sorted() && task.after.iter().all(|&before| before < index));
        assert_eq!(task.splittable, task.jobs.iter().all(|&job| jobs[job].stateless));
        for &(before, _) in task.jobs.iter().flat_map(|&job| &jobs[job].after) {
            let sources = &tasks_of[before];
            assert!(sources.contains(&index) || matches!(sources[..], [source] if task.after.contains(&source)));
        }
    }
    tasks
}

/// All the work over the longest path through the tasks.
fn parallelism(tasks: &[Cluster]) -> f64 {
    let mut ends: Vec<f64> = Vec::new();
    for task in tasks {
        ends.push(task.cost + task.after.iter().map(|&before| ends[before]).fold(0.0, f64::max));
    }
    tasks.iter().map(|task| task.cost).sum::<f64>() / ends.into_iter().fold(0.0, f64::max)
}

#[test]
fn one_thread_or_little_work_gives_one_task() {
    assert_eq!(checked(&[job(500.0, &[]), job(500.0, &[])], 1).len(), 1);
    assert_eq!(checked(&[job(5.0, &[]), job(5.0, &[])], 8).len(), 1);
    assert_eq!(checked(&[job(500.0, &[]), job(5.0, &[])], 8).len(), 1);
    assert_eq!(checked(&[], 8).len(), 1);
}

#[test]
fn two_chains_and_their_sum_are_three_tasks() {
    let mut jobs = Vec::new();
    let ends = [chain(&mut jobs, &[], &[5.0; 6]), chain(&mut jobs, &[], &[5.0; 6])];
    jobs.push(job(1.0, &ends));
    let costs: Vec<f64> = checked(&jobs, 2).iter().map(|task| task.cost).collect();
    assert_eq!(costs, [30.0, 30.0, 1.0]);
}

#[test]
fn unlike_branches_with_a_shared_source_are_balanced() {
    let mut jobs = vec![job(2.0, &[])];
    let mut sum = Vec::new();
    for cost in [9.0, 6.0, 5.0, 4.0, 3.0, 3.0, 2.0, 8.0] {
        sum.push(chain(&mut jobs, &[0], &[cost; 4]));
        sum = vec![chain(&mut jobs, &sum, &[0.2])];
    }
    for (threads, least) in [(2, 1.85), (4, 3.3)] {
        let tasks = checked(&jobs, threads);
        assert!(parallelism(&tasks) > least && tasks.len() <= 3 * threads, "{tasks:?}");
    }
}

#[test]
fn a_light_source_is_repeated_and_one_that_writes_a_ring_is_shared() {
    let tasks_with_source = |repeatable| {
        let mut jobs = vec![Job { repeatable, ..job(0.5, &[]) }];
        (0..4).for_each(|_| _ = chain(&mut jobs, &[0], &[30.0; 4]));
        let tasks = checked(&jobs, 4);
        (tasks.len(), tasks.iter().filter(|task| task.jobs.contains(&0)).count())
    };
    assert_eq!([true, false].map(tasks_with_source), [(4, 4), (5, 1)]);
}

#[test]
fn the_caller_ends_a_sum_that_a_worker_begins() {
    let (mut jobs, mut sum) = (Vec::new(), Vec::new());
    for _ in 0..8 {
        sum.push(chain(&mut jobs, &[], &[10.0; 2]));
        sum = vec![chain(&mut jobs, &sum, &[0.05])];
    }
    let tasks = checked(&jobs, 2);
    let thread = |job: usize| tasks.iter().find(|task| task.jobs.contains(&job)).unwrap().place.unwrap().thread;
    let edges = jobs.iter().enumerate().flat_map(|(at, job)| job.after.iter().map(move |&(before, _)| (before, at)));
    assert_eq!(edges.filter(|&(before, job)| thread(before) != thread(job)).count(), 1);
    assert_eq!(thread(jobs.len() - 1), 0);
}

#[test]
fn a_ring_of_long_delays_is_cut_for_any_number_of_threads() {
    let jobs = Vec::from_iter((0..16).map(|at| Job { delayed: vec![(at + 15) % 16], ..job(40.0, &[]) }));
    for threads in [2, 4, 8, 16] {
        assert!(parallelism(&checked(&jobs, threads)) > 0.99 * threads as f64, "{threads}");
    }
}

#[test]
fn a_chain_is_cut_into_equal_stages_where_little_passes() {
    let mut jobs = Vec::new();
    chain(&mut jobs, &[], &[20.0; 6]);
    let stages = |jobs: &[Job], threads| checked(jobs, threads).iter().map(|task| task.jobs.len()).collect::<Vec<_>>();
    assert_eq!(stages(&jobs, 2), [3, 3]);
    assert_eq!(stages(&jobs, 3), [2, 2, 2]);
    jobs[3].after[0].1 = 1024.0;
    assert_ne!(stages(&jobs, 2), [3, 3]);
}

#[test]
fn a_heavy_stateless_job_becomes_a_splittable_task() {
    let jobs = [job(3.0, &[]), Job { stateless: true, ..job(200.0, &[0]) }, job(3.0, &[1])];
    assert!(checked(&jobs, 4).iter().any(|task| task.splittable && task.jobs == [1]));
}

#[test]
fn random_graphs_give_valid_tasks_and_the_same_ones_twice() {
    let mut random = Random(1);
    for _ in 0..30 {
        let reach = 1 + random.below(30);
        let jobs: Vec<Job> = (0..2 + random.below(60))
            .map(|index| {
                let inputs = if index == 0 { 0 } else { random.below(3) };
                let after: Vec<usize> = (0..inputs).map(|_| index - 1 - random.below(reach.min(index))).collect();
                let (stateless, repeatable) = (random.below(3) == 0, random.below(3) > 0);
                Job { stateless, repeatable, ..job(random.below(20) as f64, &after) }
            })
            .collect();
        let threads = 2 + random.below(7);
        assert_eq!(checked(&jobs, threads), checked(&jobs, threads));
        // What a grid has counted move by move is what it would count afresh.
        let dag = dag(&jobs);
        let grid = anneal::at_random(&dag, threads, reach as u64);
        let afresh = Grid::new(&dag, grid.mode, grid.phases, grid.threads, grid.places().to_vec());
        assert!((grid.score() - afresh.score()).abs() < 1e-6);
        assert_eq!(check(&jobs, tasks(&grid)), tasks(&afresh));
    }
}

#[test]
fn tens_of_thousands_of_jobs_make_few_tasks() {
    let mut jobs = vec![job(1.0, &[])];
    let ends: Vec<usize> = (0..6_000).map(|_| chain(&mut jobs, &[0], &[2.0; 5])).collect();
    jobs.push(job(100.0, &ends));
    let tasks = checked(&jobs, 8);
    assert!(tasks.len() <= 40 && parallelism(&tasks) > 7.0, "{} tasks, {}", tasks.len(), parallelism(&tasks));
}
