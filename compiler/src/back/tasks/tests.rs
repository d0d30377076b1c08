use super::anneal::Random;
use super::*;

fn job(cost: f64, after: &[usize]) -> Job {
    Job { cost, after: after.iter().map(|&before| (before, 8.0)).collect(), stateless: false }
}

/// Appends a chain of jobs after `start`, and returns its last.
fn chain(jobs: &mut Vec<Job>, start: &[usize], costs: &[f64]) -> usize {
    for (index, &cost) in costs.iter().enumerate() {
        let last = [jobs.len().wrapping_sub(1)];
        jobs.push(job(cost, if index == 0 { start } else { &last }));
    }
    jobs.len() - 1
}

/// Clusters, and checks that every job runs once and after its inputs.
fn checked(jobs: &[Job], threads: usize) -> Vec<Cluster> {
    let tasks = cluster(jobs, threads);
    let mut task_of = vec![None; jobs.len()];
    for (index, task) in tasks.iter().enumerate() {
        assert!(task.jobs.is_sorted() && task.after.iter().all(|&before| before < index));
        assert_eq!(task.splittable, task.jobs.iter().all(|&job| jobs[job].stateless));
        for &job in &task.jobs {
            assert_eq!(task_of[job].replace(index), None);
            for &(before, _) in &jobs[job].after {
                assert!(task_of[before].is_some_and(|source| source == index || task.after.contains(&source)));
            }
        }
    }
    assert!(task_of.iter().all(Option::is_some));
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
                Job { stateless: random.below(3) == 0, ..job(random.below(20) as f64, &after) }
            })
            .collect();
        let threads = 2 + random.below(7);
        assert_eq!(checked(&jobs, threads), cluster(&jobs, threads));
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
