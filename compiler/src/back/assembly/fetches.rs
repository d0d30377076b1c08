//! Finds what passes between threads, and spreads the fetching of it over each task's work. Asking for all
//! at once would stall a core for as long as reading them does.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::pace::busy;
use crate::plan::{Cell, Core, Fetch, Kernel, Kind, Pass, Ring, Task};

pub(super) fn add(tasks: &mut [Task], kernels: &[Kernel], core: Core) {
    if tasks.len() < 2 {
        return;
    }
    let (mut writers, mut reads) = (FxHashMap::default(), Vec::new());
    for (index, task) in tasks.iter().enumerate() {
        for inst in task.passes.iter().flat_map(|pass| &kernels[pass.kernels()]).flat_map(|kernel| &kernel.tape) {
            match inst.kind {
                Kind::RingWrite { ring, .. } => drop(writers.insert(ring.cell, index)),
                Kind::RingRead { ring, .. } => reads.push((index, ring)),
                _ => {}
            }
        }
    }
    // What a task writes is needed sooner, and so comes first.
    let mut shared = vec![BTreeMap::<(bool, Cell), Ring>::new(); tasks.len()];
    for (reader, ring) in reads {
        if let Some(&writer) = writers.get(&ring.cell)
            && writer != reader
            && !tasks[writer].is_beside(&tasks[reader])
        {
            shared[reader].insert((true, ring.cell), ring);
            shared[writer].insert((false, ring.cell), ring);
        }
    }
    for (task, rings) in tasks.iter_mut().zip(shared).filter(|(_, rings)| !rings.is_empty()) {
        let pauses = pauses(task, kernels, core);
        let (count, total) = (rings.len() as f64, pauses[pauses.len() - 1].1);
        let fetch = |(index, ((is_read, _), ring)): (usize, ((bool, Cell), Ring))| {
            let pause = pauses.partition_point(|&(_, done)| done < total * (index as f64 + 0.5) / count);
            Fetch { kernel: pauses[pause].0, ring, is_written: !is_read }
        };
        task.fetches = rings.into_iter().enumerate().map(fetch).collect();
    }
}

/// Each kernel that a task can pause before, with the work up to the next pause.
fn pauses(task: &Task, kernels: &[Kernel], core: Core) -> Vec<(usize, f64)> {
    let (mut pauses, mut done) = (Vec::<(usize, f64)>::new(), 0.0);
    for pass in &task.passes {
        let (range, is_whole) = match pass {
            Pass::Whole(range) => (range.clone(), true),
            Pass::Chunked(chunked) => (chunked.variants[0].kernels.clone(), false),
        };
        for kernel in range.clone() {
            done += busy(&kernels[kernel], core);
            match pauses.last_mut() {
                Some(last) if kernel > range.start && (!is_whole || kernels[kernel - 1].overlaps_next) => last.1 = done,
                _ => pauses.push((kernel, done)),
            }
        }
    }
    pauses
}

/// Has each task fetch for the next one on its thread what the others write meanwhile.
pub(super) fn look_ahead(tasks: &mut [Task]) {
    for index in 0..tasks.len() {
        let (task, phase) = (&tasks[index], |task: &Task| task.place.map(|(phase, _)| phase));
        let Some(next) = tasks[index + 1..].iter().find(|next| next.is_beside(task)) else { continue };
        let meanwhile = next.after.iter().map(|&other| &tasks[other]).filter(|other| phase(other) == phase(task));
        let written = FxHashSet::from_iter(meanwhile.flat_map(|other| &other.writes));
        tasks[index].awaited = next.reads.iter().filter(|buffer| written.contains(buffer)).copied().collect();
    }
}
