//! Gives buffers their cells, and each task a span short enough that its buffers stay in the first-level cache.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::back::memory::Storage;
use crate::plan::{Buffer, Kernel, Kind, Pass, ROUND, Request, Task};

/// What a task's buffers may take of the first-level cache.
const CACHE_BYTES: usize = 24 << 10;
/// A shorter span spends more on entering kernels than it saves.
const SHORTEST_SPAN: usize = 32;

/// Where a buffer is used.
#[derive(Clone)]
struct Life {
    /// The tasks that use it, of which the first writes it.
    tasks: Vec<usize>,
    kernels: Range<usize>,
}

fn buffer_mut(kind: &mut Kind) -> Option<&mut Buffer> {
    match kind {
        Kind::Load { buffer, .. } | Kind::Store { buffer, .. } | Kind::Zip { buffer, .. } => Some(buffer),
        Kind::Unzip { buffer, .. } | Kind::RowSum { buffer, .. } => Some(buffer),
        _ => None,
    }
}

/// The kernels of `tasks` are those from `first` on.
pub(super) fn allocate(
    tasks: &mut [Task],
    kernels: &mut [Kernel],
    first: usize,
    storage: &mut Storage,
    request: &Request,
) {
    let lives = lives(tasks, kernels, storage.rows.len());
    let mut placed: Vec<Buffer> = vec![Buffer::Span(0); lives.len()];
    let mut own = vec![Vec::new(); tasks.len()];
    for (buffer, life) in lives.iter().enumerate().filter_map(|(buffer, life)| Some((buffer, life.as_ref()?))) {
        let row = storage.rows[buffer];
        match life.tasks[..] {
            [writer, ref readers @ ..] if !readers.is_empty() => {
                let cell = storage.cells.allocate(room(row, ROUND, request), 16);
                placed[buffer] = Buffer::Round(cell);
                tasks[writer].writes.push((cell, row));
                readers.iter().for_each(|&reader| tasks[reader].reads.push((cell, row)));
            }
            _ => own[life.tasks[0]].push((life.kernels.clone(), buffer)),
        }
    }
    for (task, buffers) in tasks.iter_mut().zip(own) {
        let (slots, rows) = share(buffers, &storage.rows);
        let bytes_a_frame = rows.iter().sum::<u32>() as usize * request.target.cell_bytes();
        task.span = request.longest_span();
        while request.vec_size.is_none() && task.span > SHORTEST_SPAN && task.span * bytes_a_frame > CACHE_BYTES {
            task.span /= 2;
        }
        let frames = if task.splittable { ROUND } else { task.span };
        let cells: Vec<_> = rows.iter().map(|row| storage.cells.allocate(room(*row, frames, request), 16)).collect();
        slots.into_iter().for_each(|(buffer, slot)| placed[buffer] = Buffer::Span(cells[slot]));
    }
    let reaches = tasks.iter_mut().flat_map(|task| &mut task.passes).filter_map(|pass| match pass {
        Pass::Chunked(chunked) => chunked.reach.varying.as_mut(),
        Pass::Whole(_) => None,
    });
    for buffer in kernels[first..]
        .iter_mut()
        .flat_map(|kernel| &mut kernel.tape)
        .filter_map(|inst| buffer_mut(&mut inst.kind))
        .chain(reaches)
    {
        if let Buffer::Span(index) = *buffer {
            *buffer = placed[index as usize];
        }
    }
}

/// The cells for so many rows, and for those of a vector that starts in the last of them. With an odd number of cache
/// lines, the same row of successive buffers falls in different cache sets.
fn room(row: u32, frames: usize, request: &Request) -> u32 {
    ((row * (frames + request.target.lanes) as u32).div_ceil(16) | 1) * 16
}

fn lives(tasks: &[Task], kernels: &mut [Kernel], count: usize) -> Vec<Option<Life>> {
    let mut lives: Vec<Option<Life>> = vec![None; count];
    let mut touch = |buffer: Buffer, task: usize, kernels: Range<usize>| {
        if let Buffer::Span(index) = buffer {
            let life = lives[index as usize].get_or_insert(Life { tasks: Vec::new(), kernels: kernels.clone() });
            life.tasks.extend((life.tasks.last() != Some(&task)).then_some(task));
            life.kernels = life.kernels.start.min(kernels.start)..life.kernels.end.max(kernels.end);
        }
    };
    let mut regions = Vec::new();
    for (at, pass) in tasks.iter().enumerate().flat_map(|(at, task)| task.passes.iter().map(move |pass| (at, pass))) {
        let range = match pass {
            Pass::Whole(range) => range.clone(),
            Pass::Chunked(chunked) => {
                let (first, last) = (&chunked.variants[0], &chunked.variants[chunked.variants.len() - 1]);
                let range = first.kernels.start..last.kernels.end;
                chunked
                    .reach
                    .varying
                    .into_iter()
                    .for_each(|buffer| touch(buffer, at, range.start.saturating_sub(1)..range.end));
                regions.push(range.clone());
                range
            }
        };
        for kernel in range {
            let buffers = kernels[kernel].tape.iter_mut().filter_map(|inst| buffer_mut(&mut inst.kind));
            buffers.for_each(|buffer| touch(*buffer, at, kernel..kernel + 1));
        }
    }
    // A region's kernels run again for each chunk, so what enters or leaves it must last through all of them.
    let region_of = |kernel: usize| {
        regions.get(regions.partition_point(|range| range.end <= kernel)).filter(|range| range.contains(&kernel))
    };
    for Life { kernels, .. } in lives.iter_mut().flatten() {
        let (first, last) = (region_of(kernels.start), region_of(kernels.end - 1));
        if first != last {
            *kernels = first.map_or(kernels.start, |range| range.start)..last.map_or(kernels.end, |range| range.end);
        }
    }
    lives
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
