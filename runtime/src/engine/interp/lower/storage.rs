//! The memory of a program being built: scratch that is reused, constants, and bases.

use std::collections::HashMap;

use divisi_compiler::op::Real;
use divisi_compiler::plan::Buffer;

use crate::engine::interp::graph::Limit;
use crate::engine::interp::program::Program;
use crate::engine::interp::step::{Place, Step, base};

/// Scratch for a stream with rows of `width` cells, or for one vector if that is zero.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    width: u32,
    offset: u32,
}

impl Slot {
    pub fn place(self) -> Place {
        Place::stream(base::SCRATCH, self.offset)
    }
}

pub(super) struct Storage<R> {
    lanes: usize,
    longest: usize,
    scratch_cells: usize,
    /// The free slots of each width. The latest is taken first, since it is still in the cache.
    free: Vec<Vec<Slot>>,
    constants: Vec<R>,
    known: HashMap<Vec<u64>, u32>,
    bases: u32,
    buffers: Vec<(u32, Buffer, u32)>,
    buffer_bases: HashMap<(Buffer, u32), u32>,
}

impl<R: Real> Storage<R> {
    /// For runs of up to `longest` frames, a multiple of `lanes`.
    pub fn new(lanes: usize, longest: usize) -> Self {
        Storage {
            lanes,
            longest,
            scratch_cells: 0,
            free: vec![Vec::new(); lanes + 1],
            constants: Vec::new(),
            known: HashMap::new(),
            bases: base::FIXED,
            buffers: Vec::new(),
            buffer_bases: HashMap::new(),
        }
    }

    /// Scratch that nothing else will use, aligned to a vector.
    pub fn reserve(&mut self, cells: usize) -> u32 {
        let start = self.scratch_cells;
        self.scratch_cells += cells.next_multiple_of(self.lanes);
        start as u32
    }

    pub fn take(&mut self, width: u32) -> Slot {
        self.free[width as usize].pop().unwrap_or_else(|| {
            let offset = if width == 0 {
                self.reserve(self.lanes)
            } else {
                // Before the stream there is room for a history on either axis.
                let before = self.lanes.max(4 * width as usize);
                self.reserve(before + self.longest * width as usize) + before as u32
            };
            Slot { width, offset }
        })
    }

    pub fn release(&mut self, slot: Slot) {
        self.free[slot.width as usize].push(slot);
    }

    /// A uniform place that holds these cells, a power of two of them.
    pub fn constant(&mut self, cells: &[R]) -> Place {
        let offset = *self.known.entry(cells.iter().map(|cell| cell.raw()).collect()).or_insert_with(|| {
            self.constants.extend(cells);
            (self.constants.len() - cells.len()) as u32
        });
        Place { base: base::CONSTANTS, offset, period: cells.len() as u32 }
    }

    /// A base that a step will set.
    pub fn new_base(&mut self) -> u32 {
        self.bases += 1;
        self.bases - 1
    }

    /// The run's first row of a buffer.
    pub fn buffer(&mut self, buffer: Buffer, width: u32) -> Place {
        let (start, offset) = match buffer {
            Buffer::Span(cell) => (Buffer::Span(0), cell),
            Buffer::Round(cell) => (Buffer::Round(0), cell),
            channel => (channel, 0),
        };
        let base = *self.buffer_bases.entry((start, width)).or_insert_with(|| {
            self.buffers.push((self.bases, start, width));
            self.bases += 1;
            self.bases - 1
        });
        Place::stream(base, offset)
    }

    pub fn finish(mut self, steps: Vec<Step<R>>, limits: Vec<Limit>) -> Program<R> {
        let bases = self.reserve((self.bases as usize * size_of::<*mut R>()).div_ceil(size_of::<R>())) as usize;
        let Storage { lanes, longest, scratch_cells, constants, buffers, .. } = self;
        Program { steps, constants, buffers, limits, lanes, longest, bases, scratch_cells }
    }
}
