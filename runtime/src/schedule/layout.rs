//! Which thread should run which task, and in what order. A layout is only a preference: any thread may run anything.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{MAX_ROUND, Task};

/// The round length that layouts are made for.
pub(super) const USUAL_ROUND: usize = 256;
/// Nanoseconds from one core finishing something until another has begun on it.
pub(super) const HANDOFF: f64 = 350.0;
/// Threads that share a task cut it at multiples of this many frames.
pub(super) const PART_FRAMES: usize = 64;
/// Pipeline stages pass on multiples of this many frames.
const SLICE_FRAMES: usize = 32;
/// The least nanoseconds a frame that are worth a thread's share of a split task.
const LEAST_PART: f64 = 8.0;

/// How threads go through a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheme {
    /// Layer by layer, with a barrier after each.
    Layered,
    /// As soon as ready. A task that feeds another thread passes on its frames in so many slices.
    Stealing { slices: usize },
}

/// What one thread runs at a time: a task, or one part of a split task's frames.
#[derive(Clone, Debug, Default)]
pub(super) struct Unit {
    pub task: usize,
    pub part: usize,
    pub parts: usize,
    /// The whole task's estimated nanoseconds a frame.
    pub cost: f64,
    pub layer: usize,
    /// The seat that should run it. Seat 0 is the caller's.
    pub home: usize,
    /// The units that it reads, which all come before it.
    pub after: Vec<usize>,
    /// The units that read it.
    pub feeds: Vec<usize>,
    /// Whether it runs a slice at a time, because another seat waits for it.
    pub streams: bool,
    /// Whether it gives way after each slice, because its seat has another unit that streams.
    pub takes_turns: bool,
}

impl Unit {
    /// Its share of a round of `frames`. Only the first part is never empty.
    #[inline]
    pub fn range(&self, frames: usize) -> Range<usize> {
        if self.parts == 1 {
            return 0..frames;
        }
        let cut = |part: usize| ((frames.div_ceil(PART_FRAMES) * part).div_ceil(self.parts) * PART_FRAMES).min(frames);
        cut(self.part)..cut(self.part + 1)
    }
}

/// The tasks of a plan, dealt to a number of seats.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub scheme: Scheme,
    /// In an order that can run, and by layer if the scheme is layered.
    pub units: Vec<Unit>,
    /// Each seat's units, the most urgent first. Workers' seats that would have none are left out.
    pub seats: Vec<Vec<usize>>,
    /// The units of each layer, if the scheme is layered.
    pub layers: Vec<Range<usize>>,
    /// The units that nothing reads. A round is over when they have finished.
    pub sinks: Vec<usize>,
    /// The caller's first unit, if it needs no other, and thieves could take none of the caller's meanwhile.
    pub opening: Option<usize>,
    /// Whether a seat has units side by side, so that one can lie waiting for a thief while its thread runs another.
    pub has_spares: bool,
}

impl Layout {
    /// Deals `tasks` to at most `threads` seats.
    pub fn new(tasks: &[Task], scheme: Scheme, threads: usize) -> Layout {
        // The planner knew what passes between tasks, so its places hold wherever there are seats for them.
        let is_planned = tasks.iter().all(|task| task.place.is_some_and(|(_, seat)| seat < threads));
        let mut units = units(tasks, scheme, threads, is_planned);
        let home = |unit: &Unit| tasks[unit.task].place.filter(|_| is_planned && unit.parts == 1).map(|place| place.1);
        let mut seats = deal(&mut units, scheme, threads, home);
        let mut layers = Vec::new();
        match scheme {
            Scheme::Layered => {
                for layer in units.chunk_by(|a, b| a.layer == b.layer) {
                    let start = layers.last().map_or(0, |last: &Range<usize>| last.end);
                    layers.push(start..start + layer.len());
                }
            }
            Scheme::Stealing { slices: 1 } => {}
            Scheme::Stealing { .. } => mark_streams(&mut units, &mut seats),
        }
        let sinks = (0..units.len()).filter(|&unit| units[unit].feeds.is_empty()).collect();
        let mut roots = seats[0].iter().copied().filter(|&unit| units[unit].after.is_empty() && units[unit].layer == 0);
        let opening = roots.next().filter(|_| scheme == Scheme::Layered || roots.next().is_none());
        let has_twins =
            |own: &Vec<usize>| BTreeSet::from_iter(own.iter().map(|&unit| units[unit].layer)).len() < own.len();
        let has_spares = seats.iter().any(has_twins);
        Layout { scheme, units, seats, layers, sinks, opening, has_spares }
    }

    /// The frames in one slice of a round of `frames`.
    #[inline]
    pub fn slice(&self, frames: usize) -> usize {
        match self.scheme {
            Scheme::Layered => frames,
            Scheme::Stealing { slices } => frames.div_ceil(slices).next_multiple_of(SLICE_FRAMES),
        }
    }
}

/// Splits the tasks that outweigh the rest of their layer, and puts the units in order of urgency.
fn units(tasks: &[Task], scheme: Scheme, threads: usize, is_planned: bool) -> Vec<Unit> {
    let mut layers = vec![0; tasks.len()];
    let mut layer_costs = vec![0.0; tasks.len()];
    for (index, task) in tasks.iter().enumerate() {
        // Planned tasks come layer by layer.
        let phase = |task: &Task| task.place.map(|place| place.0);
        layers[index] = match index.checked_sub(1).filter(|_| is_planned) {
            Some(last) => layers[last] + usize::from(phase(&tasks[last]) != phase(task)),
            None => task.after.iter().map(|&before| layers[before] + 1).max().unwrap_or(0),
        };
        layer_costs[layers[index]] += task.cost;
    }
    let mut paths_to_end: Vec<f64> = tasks.iter().map(|task| task.cost).collect();
    for (index, task) in tasks.iter().enumerate().rev() {
        for &before in &task.after {
            paths_to_end[before] = paths_to_end[before].max(tasks[before].cost + paths_to_end[index]);
        }
    }
    let mut order: Vec<usize> = (0..tasks.len()).collect();
    order.sort_by(|&a, &b| match scheme {
        Scheme::Layered => layers[a].cmp(&layers[b]).then(tasks[b].cost.total_cmp(&tasks[a].cost)),
        Scheme::Stealing { .. } => paths_to_end[b].total_cmp(&paths_to_end[a]),
    });

    let mut units: Vec<Unit> = Vec::new();
    let mut units_of = vec![0..0; tasks.len()];
    for task in order {
        let (cost, layer) = (tasks[task].cost, layers[task]);
        let fair_share = (cost / layer_costs[layer] * threads as f64).round().min(cost / LEAST_PART) as usize;
        let parts = if tasks[task].splittable { fair_share.clamp(1, MAX_ROUND / PART_FRAMES) } else { 1 };
        units_of[task] = units.len()..units.len() + parts;
        for part in 0..parts {
            let overlapping = |&before: &usize| match units_of[before].clone() {
                alike if alike.len() == parts => alike.start + part..alike.start + part + 1,
                all => all,
            };
            let after: Vec<usize> = tasks[task].after.iter().flat_map(overlapping).collect();
            let index = units.len();
            after.iter().for_each(|&before| units[before].feeds.push(index));
            units.push(Unit { task, part, parts, cost, layer, after, ..Unit::default() });
        }
    }
    units
}

/// Gives each unit in turn to its `planned` seat, or else to the one where it would finish first, and returns each seat's units.
fn deal(
    units: &mut [Unit],
    scheme: Scheme,
    threads: usize,
    planned: impl Fn(&Unit) -> Option<usize>,
) -> Vec<Vec<usize>> {
    let slices = match scheme {
        Scheme::Layered => 1.0,
        Scheme::Stealing { slices } => slices as f64,
    };
    let mut seats = vec![Vec::new()];
    let mut free_at = vec![HANDOFF; threads];
    free_at[0] = 0.0;
    // When each unit has finished its first slice, and its last.
    let mut times: Vec<(f64, f64)> = Vec::with_capacity(units.len());
    for index in 0..units.len() {
        let unit = &units[index];
        if scheme == Scheme::Layered && index > 0 && units[index - 1].layer != unit.layer {
            let barrier = free_at.iter().copied().fold(0.0, f64::max);
            free_at.fill(barrier);
        }
        let duration = unit.cost * USUAL_ROUND as f64 / unit.parts as f64;
        let times_on = |seat: usize| {
            let (mut start, mut last_input) = (free_at[seat], 0.0f64);
            for &before in &unit.after {
                let handoff = if units[before].home == seat { 0.0 } else { HANDOFF };
                start = start.max(times[before].0 + handoff);
                last_input = last_input.max(times[before].1 + handoff);
            }
            (start + duration / slices, (start + duration).max(last_input + duration / slices))
        };
        let finish = |seat| match times_on(seat) {
            // The caller copies the outputs, so a sink elsewhere has both its end and its data to pass back.
            (_, last) if unit.feeds.is_empty() => last + if seat == 0 { 0.0 } else { 2.0 * HANDOFF },
            // A late first slice holds up all the stages after it.
            (first, last) => first.midpoint(last),
        };
        let choices = 0..threads.min(seats.len() + 1);
        let soonest = || choices.min_by(|&a, &b| finish(a).total_cmp(&finish(b))).filter(|_| index > 0);
        let home = planned(unit).or_else(soonest).unwrap_or(0);
        let time = times_on(home);
        times.push(time);
        free_at[home] = time.1;
        units[index].home = home;
        seats.resize(seats.len().max(home + 1), Vec::new());
        seats[home].push(index);
    }
    let mut seat = 0;
    seats.retain(|own| {
        own.iter().for_each(|&unit| units[unit].home = seat);
        let is_kept = seat == 0 || !own.is_empty();
        seat += usize::from(is_kept);
        is_kept
    });
    seats
}

/// Marks the units that another seat waits for, directly or not, and moves them to the front of their seats.
fn mark_streams(units: &mut [Unit], seats: &mut [Vec<usize>]) {
    for index in (0..units.len()).rev() {
        let unit = &units[index];
        let awaited = unit.feeds.iter().any(|&next| units[next].home != unit.home || units[next].streams);
        units[index].streams = awaited && unit.parts == 1;
    }
    for own in seats {
        own.sort_by_key(|&unit| !units[unit].streams);
        let streaming = own.iter().filter(|&&unit| units[unit].streams).count();
        own[..streaming].iter().for_each(|&unit| units[unit].takes_turns = streaming > 1);
    }
}
