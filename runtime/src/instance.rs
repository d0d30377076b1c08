//! One running copy of a program.

use crate::{Description, Error};

/// `f32` or `f64`. Either works with a program of either precision.
pub trait Sample: divisi_compiler::op::Real {}
impl Sample for f32 {}
impl Sample for f64 {}

/// One running copy of a program. Only [`Instance::set_rate`] and dropping it allocate or free.
pub struct Instance {
    pub(crate) runner: crate::schedule::Runner,
}

impl Instance {
    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        todo!()
    }

    /// Plans the program again for another sample rate. Controls keep their values, and state is cleared.
    pub fn set_rate(&mut self, rate: u32) -> Result<(), Error> {
        todo!()
    }

    /// Silences delay lines and refills tables, as in a new instance. Controls keep their values.
    pub fn clear(&mut self) {
        todo!()
    }

    /// Gives every control its default value.
    pub fn reset_controls(&mut self) {
        todo!()
    }

    /// Sets the control with this index in [`Description::controls`], from the next frame on.
    pub fn set_control(&mut self, index: usize, value: f64) {
        todo!()
    }

    /// The value of the control with this index in [`Description::controls`].
    pub fn control(&self, index: usize) -> f64 {
        todo!()
    }

    /// What the meter with this index in [`Description::meters`] showed at the last frame.
    pub fn meter(&self, index: usize) -> f64 {
        todo!()
    }

    /// Fixes what `ma.BS` reads, for a caller that cuts its host's block into several calls.
    /// With `None`, which is the default, it reads the length of each call.
    pub fn set_host_block(&mut self, frames: Option<usize>) {
        todo!()
    }

    /// Computes `frames` frames. A missing input is silent, and a missing output is dropped.
    pub fn process<S: Sample>(&mut self, frames: usize, inputs: &[impl AsRef<[S]>], outputs: &mut [impl AsMut<[S]>]) {
        todo!()
    }

    /// Computes `frames` frames, with input and output `n` both in `channels[n]`.
    pub fn process_in_place<S: Sample>(&mut self, frames: usize, channels: &mut [impl AsMut<[S]>]) {
        todo!()
    }
}
