//! Slots that are on their way from one automation point to the next.

/// The most frames for which a slot on a ramp keeps one position. All ramps step together, so that they cut a block no
/// more than one does.
const STEP: usize = 32;

/// A slot's straight way between two positions, within one block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ramp {
    /// The slot.
    pub slot: usize,
    /// The frame and the position that it leaves. The frame is -1 for the end of the block before.
    pub from: (i32, f64),
    /// Those that it arrives at. An [`Event::Slot`](crate::Event::Slot) has to take it there.
    pub to: (i32, f64),
}

pub struct Ramps(Vec<Ramp>);

impl Ramps {
    pub fn new(slots: usize) -> Ramps {
        Ramps(Vec::with_capacity(slots))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Starts a ramp at `frame`.
    pub fn start(&mut self, ramp: Ramp, frame: usize) {
        self.end_before(frame);
        if self.0.len() < self.0.capacity() {
            self.0.push(ramp);
        }
    }

    fn end_before(&mut self, frame: usize) {
        self.0.retain(|ramp| i64::from(ramp.to.0) > frame as i64);
    }

    /// Gives each slot that moves at `frame` with its position, and returns the frames until they next do.
    #[inline]
    pub fn step(&mut self, frame: usize, set: impl FnMut(usize, f64)) -> usize {
        if self.is_empty() { usize::MAX } else { self.step_all(frame, set) }
    }

    fn step_all(&mut self, frame: usize, mut set: impl FnMut(usize, f64)) -> usize {
        self.end_before(frame);
        for Ramp { slot, from, to } in self.0.iter().filter(|_| frame.is_multiple_of(STEP)) {
            let share = (frame as f64 - f64::from(from.0)) / (f64::from(to.0) - f64::from(from.0));
            set(*slot, from.1 + (to.1 - from.1) * share);
        }
        if self.0.is_empty() { usize::MAX } else { STEP - frame % STEP }
    }
}
