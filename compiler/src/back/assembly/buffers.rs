//! Gives buffers their cells, and each task a span short enough that its buffers stay in the first-level cache.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::back::memory::Storage;
use crate::plan::{Buffer, Inst, Kernel, Kind, Pass, ROUND, Request, Task};

/// What a task's buffers may take of the first-level cache.
const CACHE_BYTES: usize = 24 << 10;
/// A shorter span spends more on entering kernels than it saves.
const SHORTEST_SPAN: usize = 32;
/// The same for one of several tasks, which also fetches before each span. One that fetches rings has no longer spans
/// than this, or it would ask for more at once than the core can have under way.
const SHARING_SPAN: usize = 64;

/// Where a buffer is used.
struct Life {
    /// Its index in the code.
    buffer: u32,
    /// The tasks that use it, and the last of them that writes it.
    tasks: Vec<usize>,
    writer: usize,
    kernels: Range<usize>,
}

/// Gives cells to the buffers of `tasks`.
pub(super) fn allocate(tasks: &mut [Task], kernels: &mut [Kernel], storage: &mut Storage, request: &Request) {
    let (lives, indices) = lives(tasks, kernels);
    let mut placed: Vec<Buffer> = vec![Buffer::Span(0); lives.len()];
    let mut own = vec![Vec::new(); tasks.len()];
    let rows = Vec::from_iter(lives.iter().map(|life| storage.rows[life.buffer as usize]));
    let mut last_writer = None;
    for (buffer, (life, &row)) in lives.iter().zip(&rows).enumerate() {
        match life.tasks[..] {
            [_, _, ..] => {
                let (writer, readers) = (life.writer, life.tasks.iter().filter(|&&task| task != life.writer));
                if last_writer.replace(writer) != Some(writer) {
                    storage.cells.keep_apart();
                }
                let cell = storage.cells.allocate(room(row, ROUND, request), 16);
                placed[buffer] = Buffer::Round(cell);
                let abroad = Vec::from_iter(readers.filter(|&&reader| !tasks[reader].is_beside(&tasks[writer])));
                tasks[writer].writes.extend((!abroad.is_empty()).then_some((cell, row)));
                abroad.into_iter().for_each(|&reader| tasks[reader].reads.push((cell, row)));
            }
            _ => own[life.tasks[0]].push((life.kernels.clone(), buffer)),
        }
    }
    let is_shared = tasks.len() > 1;
    let shortest = if is_shared { SHARING_SPAN } else { SHORTEST_SPAN };
    for ((task, mut buffers), indices) in tasks.iter_mut().zip(own).zip(indices) {
        buffers.sort_by_key(|&(_, buffer)| lives[buffer].buffer);
        let (slots, rows) = share(buffers, &rows);
        let bytes_a_frame = rows.iter().sum::<u32>() as usize * request.target.cell_bytes();
        task.span = request.longest_span();
        if request.vec_size.is_none() && !task.fetches.is_empty() {
            task.span = SHARING_SPAN;
        }
        while request.vec_size.is_none() && task.span > shortest && task.span * bytes_a_frame > CACHE_BYTES {
            task.span /= 2;
        }
        if is_shared {
            storage.cells.keep_apart();
        }
        let frames = if task.splittable { ROUND } else { task.span };
        let cells: Vec<_> = rows.iter().map(|row| storage.cells.allocate(room(*row, frames, request), 16)).collect();
        slots.into_iter().for_each(|(buffer, slot)| placed[buffer] = Buffer::Span(cells[slot]));
        let place = |buffer: &mut Buffer| {
            if let Buffer::Span(index) = *buffer {
                *buffer = placed[indices[&index]];
            }
        };
        for pass in &mut task.passes {
            let insts = kernels[pass.kernels()].iter_mut().flat_map(|kernel| &mut kernel.tape);
            insts.filter_map(|inst| inst.kind.buffer_mut()).for_each(place);
            if let Pass::Chunked(chunked) = pass {
                chunked.reach.varying.iter_mut().for_each(place);
            }
        }
    }
}

/// The cells for so many rows, and for those of a vector that starts in the last of them. With an odd number of cache
/// lines, the same row of successive buffers falls in different cache sets.
fn room(row: u32, frames: usize, request: &Request) -> u32 {
    ((row * (frames + request.target.lanes) as u32).div_ceil(16) | 1) * 16
}

/// The life of each buffer, and for each task the index of each that it uses. Tasks that repeat a buffer's writer
/// have a buffer each, unless another task reads it: a network and its parts leave their results in the same place.
fn lives(tasks: &[Task], kernels: &mut [Kernel]) -> (Vec<Life>, Vec<FxHashMap<u32, usize>>) {
    let (mut lives, mut indices) = (Vec::<Life>::new(), vec![FxHashMap::default(); tasks.len()]);
    let mut latest = FxHashMap::default();
    let mut touch = |buffer: Buffer, writes: bool, task: usize, kernels: Range<usize>| {
        let Buffer::Span(buffer) = buffer else { return };
        let index = *indices[task].entry(buffer).or_insert_with(|| {
            if writes && latest.get(&buffer).is_none_or(|&known: &usize| lives[known].tasks.len() == 1) {
                latest.insert(buffer, lives.len());
                lives.push(Life { buffer, tasks: Vec::new(), writer: task, kernels: kernels.clone() });
            }
            lives[latest[&buffer]].tasks.push(task);
            latest[&buffer]
        });
        let life = &mut lives[index];
        life.writer = if writes { task } else { life.writer };
        life.kernels = life.kernels.start.min(kernels.start)..life.kernels.end.max(kernels.end);
    };
    let mut regions = Vec::new();
    for (at, pass) in tasks.iter().enumerate().flat_map(|(at, task)| task.passes.iter().map(move |pass| (at, pass))) {
        let range = pass.kernels();
        if let Pass::Chunked(chunked) = pass {
            let during = range.start.saturating_sub(1)..range.end;
            chunked.reach.varying.into_iter().for_each(|buffer| touch(buffer, false, at, during.clone()));
            regions.push(range.clone());
        }
        for kernel in range {
            for Inst { kind, .. } in &mut kernels[kernel].tape {
                let writes = matches!(kind, Kind::Store { .. } | Kind::Zip { .. });
                kind.buffer_mut().into_iter().for_each(|buffer| touch(*buffer, writes, at, kernel..kernel + 1));
            }
        }
    }
    // A region's kernels run again for each chunk, so what enters or leaves it must last through all of them.
    let region_of = |kernel: usize| {
        regions.get(regions.partition_point(|range| range.end <= kernel)).filter(|range| range.contains(&kernel))
    };
    for Life { kernels, .. } in &mut lives {
        let (first, last) = (region_of(kernels.start), region_of(kernels.end - 1));
        if first != last {
            *kernels = first.map_or(kernels.start, |range| range.start)..last.map_or(kernels.end, |range| range.end);
        }
    }
    (lives, indices)
}

/// Lets buffers with rows of one width and lives apart share a slot. Gives each buffer's slot, and each slot's row.
fn share(mut buffers: Vec<(Range<usize>, usize)>, rows: &[u32]) -> (Vec<(usize, usize)>, Vec<u32>) {
    buffers.sort_by_key(|(kernels, _)| kernels.start);
    let (mut slots, mut widths) = (Vec::new(), Vec::new());
    let mut free: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
    let mut busy = std::collections::BinaryHeap::<(std::cmp::Reverse<usize>, usize)>::new();
    for (kernels, buffer) in buffers {
        while let Some(&(_, slot)) = busy.peek().filter(|(end, _)| end.0 <= kernels.start) {
            busy.pop();
            free.entry(widths[slot]).or_default().push(slot);
        }
        let slot = free.get_mut(&rows[buffer]).and_then(Vec::pop).unwrap_or_else(|| {
            widths.push(rows[buffer]);
            widths.len() - 1
        });
        busy.push((std::cmp::Reverse(kernels.end), slot));
        slots.push((buffer, slot));
    }
    (slots, widths)
}
