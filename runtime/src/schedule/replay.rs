//! Predicts how long a round takes, by replaying a layout over task costs.

use std::collections::VecDeque;

use super::Task;
use super::layout::{HANDOFF, Layout, Scheme};

/// Nanoseconds to claim a unit and enter its code.
const CALL: f64 = 60.0;
/// Nanoseconds to move a byte between cores, for each of them.
const BYTE: f64 = 0.04;

/// The unfinished units among which the next to run is sought, which bounds the work for a huge graph.
const LOOKED_AT: usize = 96;

/// The ways of stealing that are worth comparing.
pub(super) const STEALING: [Scheme; 3] =
    [Scheme::Stealing { slices: 1 }, Scheme::Stealing { slices: 4 }, Scheme::Stealing { slices: 8 }];

/// The nanoseconds for a round of `frames` if every unit runs at home, with each task's nanoseconds a frame in `tasks`.
pub(super) fn replay(layout: &Layout, tasks: &[Task], frames: usize) -> f64 {
    let (units, slice) = (&layout.units, layout.slice(frames).max(1));
    let mut clocks = vec![HANDOFF; layout.seats.len()];
    clocks[0] = 0.0;
    // When each unit finished each of the slices that it has run.
    let mut finished = vec![Vec::<f64>::new(); units.len()];
    let mut pending = VecDeque::from_iter((0..units.len()).filter(|_| frames > 0));
    loop {
        let start = |index: usize| {
            let (unit, next) = (&units[index], finished[index].len());
            let last_layer = unit.layer.checked_sub(1).and_then(|last| layout.layers.get(last)).cloned();
            let mut awaited = unit.after.iter().copied().chain(last_layer.unwrap_or_default());
            awaited.try_fold(clocks[unit.home], |start, before| {
                let handoff = if units[before].home == unit.home { 0.0 } else { HANDOFF };
                Some(start.max(finished[before].get(next)? + handoff))
            })
        };
        // Whatever can start soonest runs next. Of one thread's units, those that others wait for come first.
        let ready =
            pending.iter().take(LOOKED_AT).enumerate().filter_map(|(at, &index)| Some((start(index)?, at, index)));
        let rank = |&(_, _, index): &(f64, usize, usize)| (!units[index].streams, finished[index].len());
        let Some((start, at, index)) = ready.min_by(|a, b| a.0.total_cmp(&b.0).then(rank(a).cmp(&rank(b)))) else {
            return clocks[1..].iter().fold(clocks[0], |latest, clock| latest.max(clock + HANDOFF));
        };
        let (unit, first) = (&units[index], finished[index].len() * slice);
        let (range, Task { cost, traffic, .. }) = (unit.range(frames), &tasks[unit.task]);
        let length = range.end.min(first + slice).saturating_sub(range.start.max(first));
        if length > 0 {
            clocks[unit.home] = start + CALL + (cost + BYTE * *traffic as f64) * length as f64;
        }
        finished[index].push(if length > 0 { clocks[unit.home] } else { 0.0 });
        if first + slice >= frames {
            pending.remove(at);
        }
    }
}
