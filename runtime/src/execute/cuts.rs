//! The frames within a round at which controls change, each with the settings that held until then.

use divisi_compiler::op::Real;

use super::cells::Cells;

/// What the copies may take, and the fewest and the most that there are.
const BYTES: usize = 256 << 10;
const COPIES: (usize, usize) = (4, 64);

#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub frame: usize,
    /// The bits of what changes there.
    pub changes: u64,
}

pub(super) struct Cuts<R> {
    /// The frame at which a change now takes effect.
    pub now: usize,
    /// In order. It never grows.
    pub list: Vec<Cut>,
    /// All their frames, joined by a bitwise or.
    pub frames: usize,
    copies: Cells<R>,
    settings: usize,
}

impl<R: Real> Cuts<R> {
    /// With no room for any.
    pub fn none() -> Self {
        Cuts { now: 0, list: Vec::new(), frames: 0, copies: Cells::new(0), settings: 0 }
    }

    /// For a plan with so many settings.
    pub fn new(settings: usize) -> Self {
        let count = (BYTES / (settings * size_of::<R>()).max(1)).clamp(COPIES.0, COPIES.1);
        let mut copies = Cells::new(count * settings);
        // Writing every page now keeps page faults off the audio thread.
        std::hint::black_box(&mut *copies).fill(R::default());
        Cuts { list: Vec::with_capacity(count), copies, settings, ..Cuts::none() }
    }

    pub fn is_full(&self) -> bool {
        self.list.len() == self.list.capacity()
    }

    /// Cuts now, if that is after the first frame. The settings that are about to change begin `cells`.
    pub fn add(&mut self, changes: u64, cells: &[R]) {
        if let Some(cut) = self.list.last_mut().filter(|cut| cut.frame == self.now) {
            cut.changes |= changes;
        } else if self.now > 0 {
            self.copies[self.list.len() * self.settings..][..self.settings].copy_from_slice(&cells[..self.settings]);
            self.list.push(Cut { frame: self.now, changes });
            self.frames |= self.now;
        }
    }

    /// The settings that hold until the cut with this index, if there is one.
    pub fn before(&self, cut: usize) -> Option<*const R> {
        (cut < self.list.len()).then(|| self.copies.as_ptr().wrapping_add(cut * self.settings))
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.list.clear();
        (self.now, self.frames) = (0, 0);
    }
}
