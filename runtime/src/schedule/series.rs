//! Deals out the tasks of two instances in series, such as a bank of voices and its effect.

use super::layout::USUAL_ROUND;
use super::replay::replay;
use super::runner::layouts;
use super::{Runner, Task};
use crate::Settings;

/// The estimated nanoseconds a frame of the link between them, for each channel that it reads.
const LINK: f64 = 0.08;
/// The least nanoseconds a frame of both that are worth a second thread.
const LEAST_COST: f64 = 24.0;
/// The least predicted speed-up for which they are joined. It is low, because `auto` measures the rest.
const LEAST_GAIN: f64 = 1.1;

impl Runner {
    /// A runner for the `first` tasks, a link that reads so many `channels` of them, and the `second`. `None` if they
    /// would gain nothing from a second thread.
    pub fn in_series(first: &[Task], channels: usize, second: &[Task], settings: &Settings) -> Option<Runner> {
        let threads = settings.thread_count();
        let in_turn = joined(first, channels, second, |thread| thread);
        let cost = in_turn.iter().map(|task| task.cost).sum::<f64>();
        if threads == 1 || cost < LEAST_COST {
            return None;
        }
        // The second follows on the caller, slice by slice, while workers go on with the first.
        let behind = joined(first, channels, second, |thread| 1 + thread % (threads - 1));
        let all = [&in_turn, &behind].map(|tasks| layouts(tasks, settings.scheduler, threads)).concat();
        let mut timed = Vec::from_iter(all.into_iter().map(|layout| (replay(&layout, &in_turn, USUAL_ROUND), layout)));
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        timed.retain(|(time, _)| time * LEAST_GAIN < cost * USUAL_ROUND as f64);
        let layouts = Vec::from_iter(timed.into_iter().map(|(_, layout)| layout));
        (!layouts.is_empty()).then(|| Runner::with(&in_turn, layouts, settings))
    }
}

/// All the tasks, with the first's on the `seat` that is given for each of their threads.
fn joined(first: &[Task], channels: usize, second: &[Task], seat: impl Fn(usize) -> usize) -> Vec<Task> {
    // The stages of a pipeline have a thread each, and the last has the caller.
    let place = |tasks: &[Task], index: usize| tasks[index].place.unwrap_or((index, tasks.len() - 1 - index));
    let mut tasks = first.to_vec();
    for (index, task) in tasks.iter_mut().enumerate() {
        let (phase, thread) = place(first, index);
        task.place = Some((phase, seat(thread)));
    }
    let places = || tasks.iter().filter_map(|task| task.place);
    let next = places().map(|(phase, _)| phase + 1).max().unwrap_or(0);
    // Where one thread has all the first's tasks, only their sum need pass between cores.
    let home = places().map(|(_, seat)| seat).reduce(|a, b| if a == b { a } else { 0 }).unwrap_or(0);
    let (cost, after) = (LINK * channels as f64, (0..first.len()).collect());
    tasks.push(Task { cost, after, place: Some((next, home)), ..Task::default() });
    for (index, task) in second.iter().enumerate() {
        let after = [first.len()].into_iter().chain(task.after.iter().map(|before| first.len() + 1 + before)).collect();
        let (phase, thread) = place(second, index);
        tasks.push(Task { after, place: Some((next + 1 + phase, thread)), ..task.clone() });
    }
    tasks
}
