//! Predicts how long a round takes, by replaying a layout over task costs.

use super::Task;
use super::layout::{HANDOFF, Layout, Scheme};

/// Nanoseconds to claim a unit and enter its code.
const CALL: f64 = 60.0;
/// Nanoseconds to move a byte between cores, for each of them.
const BYTE: f64 = 0.05;

/// The ways of stealing that are worth comparing.
pub(super) const STEALING: [Scheme; 3] =
    [Scheme::Stealing { slices: 1 }, Scheme::Stealing { slices: 4 }, Scheme::Stealing { slices: 8 }];

/// The nanoseconds for a round of `frames` if every unit runs at home, with each task's nanoseconds a frame in `tasks`.
pub(super) fn replay(layout: &Layout, tasks: &[Task], frames: usize) -> f64 {
    let units = &layout.units;
    let mut clocks = vec![HANDOFF; layout.seats.len()];
    clocks[0] = 0.0;
    let latest = |clocks: &[f64]| clocks[1..].iter().fold(clocks[0], |latest, clock| latest.max(clock + HANDOFF));
    // A thread runs what others wait for through all its slices, before it turns to the rest.
    let mut is_urgent = vec![false; units.len()];
    for (index, unit) in units.iter().enumerate().rev() {
        is_urgent[index] = unit.streams || unit.feeds.iter().any(|&next| is_urgent[next]);
    }
    let slice = layout.slice(frames).max(1);
    let mut finished = vec![vec![0.0; units.len()]; frames.div_ceil(slice)];
    for turn in [true, false] {
        for (start, finished) in (0..frames).step_by(slice).zip(&mut finished) {
            for (index, unit) in units.iter().enumerate().filter(|&(index, _)| is_urgent[index] == turn) {
                if layout.layers.get(unit.layer).is_some_and(|layer| index > 0 && layer.start == index) {
                    let before = clocks.clone();
                    for (seat, clock) in clocks.iter_mut().enumerate() {
                        let others = before.iter().enumerate().filter(|&(other, _)| other != seat);
                        *clock = others.fold(*clock, |clock, (_, other)| clock.max(other + HANDOFF));
                    }
                }
                let range = unit.range(frames);
                let length = range.end.min(start + slice).saturating_sub(range.start.max(start));
                if length == 0 {
                    continue;
                }
                let arrival =
                    |&before: &usize| finished[before] + if units[before].home == unit.home { 0.0 } else { HANDOFF };
                let ready = unit.after.iter().map(arrival).fold(clocks[unit.home], f64::max);
                let Task { cost, traffic, .. } = tasks[unit.task];
                finished[index] = ready + CALL + (cost + BYTE * traffic as f64) * length as f64;
                clocks[unit.home] = finished[index];
            }
        }
    }
    latest(&clocks)
}
