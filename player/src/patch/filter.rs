//! The part of a patch that sound can be sent through without a note, to measure its response.

use divisi_runtime::Program;

use super::Patch;

impl Patch {
    /// The program as written, or with voices their effect, if that has inputs and outputs. With it comes the index
    /// that each of the patch's controls has there.
    #[doc(hidden)]
    pub fn filter(&self) -> Option<(&Program, impl Iterator<Item = Option<usize>>)> {
        let (program, part) = if self.voices() == 0 { (&self.0.process, 0) } else { (self.0.effect.as_ref()?, 1) };
        let passes_sound = program.description().inputs > 0 && program.description().outputs > 0;
        passes_sound.then(|| (program, self.0.widgets.controls.iter().map(move |indices| indices[part])))
    }
}
