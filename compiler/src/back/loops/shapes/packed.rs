//! Independent recurrences of one structure, one to a lane. A pack of one is a scalar loop.

use std::rc::Rc;

use super::Shape;
use super::parts::{packed_states, trial_cost};
use crate::back::graph::Id;
use crate::back::loops::emitter::{Budgeted, Emitter, Independent};
use crate::back::loops::packs::{Feedback, Pack};

pub(super) struct Packed;

impl Shape for Packed {
    fn applies(_: &Emitter, packs: &[Pack]) -> Option<Self> {
        matches!(packs[0].feedback, Feedback::Short(..)).then_some(Packed)
    }

    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize> {
        emit(emitter, &packs[0].cycles, packs[0].slack).map(|()| 1)
    }
}

/// The cycles a frame that another shape has to beat.
pub(super) fn cost(emitter: &mut Emitter, pack: &Pack) -> Budgeted<f64> {
    trial_cost(emitter, |trial| emit(trial, &pack.cycles, 0.0))
}

fn emit(emitter: &mut Emitter, cycles: &[&[Id]], slack: f64) -> Budgeted<()> {
    emitter.recurrences(cycles, &packed_states(emitter.graph, cycles), Rc::new(Independent), slack)?;
    emitter.end();
    Ok(())
}
