//! A block of cells, aligned to a cache line.

use std::ops::{Deref, DerefMut};

use divisi_compiler::op::Real;

const LINE_BYTES: usize = 64;

pub(super) struct Cells<R> {
    memory: Box<[R]>,
    first: usize,
}

impl<R: Real> Cells<R> {
    /// At least `count` cells of zero, and a spare cache line on each side for a vector that straddles the end.
    pub fn new(count: usize) -> Self {
        let line = LINE_BYTES / size_of::<R>();
        let memory = vec![R::default(); count + 3 * line].into_boxed_slice();
        let first = line + memory.as_ptr().align_offset(LINE_BYTES) % line;
        Cells { memory, first }
    }

    #[inline(always)]
    pub fn as_ptr(&self) -> *const R {
        self.memory.as_ptr().wrapping_add(self.first)
    }

    #[inline(always)]
    pub fn as_mut_ptr(&mut self) -> *mut R {
        self.memory.as_mut_ptr().wrapping_add(self.first)
    }
}

impl<R> Deref for Cells<R> {
    type Target = [R];

    fn deref(&self) -> &[R] {
        &self.memory[self.first..]
    }
}

impl<R> DerefMut for Cells<R> {
    fn deref_mut(&mut self) -> &mut [R] {
        &mut self.memory[self.first..]
    }
}
