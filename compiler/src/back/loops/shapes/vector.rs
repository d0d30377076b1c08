//! Feedback that is all at least a vector long, computed a vector of frames at a time like any other signal.

use super::Shape;
use crate::back::loops::emitter::{Budgeted, Emitter};
use crate::back::loops::packs::{Feedback, Pack};

pub(super) struct Vector;

impl Shape for Vector {
    fn applies(_: &Emitter, packs: &[Pack]) -> Option<Self> {
        (packs[0].feedback == Feedback::Long).then_some(Vector)
    }

    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize> {
        for &id in packs[0].cycles[0] {
            emitter.time(id)?;
        }
        Ok(1)
    }
}
