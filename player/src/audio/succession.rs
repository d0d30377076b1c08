//! Hands the state of the program that plays to the one that follows it, over as many blocks as that takes.

use std::sync::{Arc, Weak};

use divisi_runtime::{Dsp, Handover};

use super::instances::Seat;
use super::sides::Sides;
use crate::patch::plans::{PatchPlans, Voicing};

pub struct Succession {
    /// The plans of the program before, for whichever comes in place of this one if it is never played.
    pub earlier: Weak<PatchPlans>,
    /// For each instance that both have, with its side.
    handovers: Vec<(usize, Seat, Handover)>,
    /// Whether both have the same instances, and mix their voices alike.
    is_alike: bool,
    progress: Progress,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    NotBegun,
    Begun,
    GivenUp,
}

fn seats(plans: &PatchPlans) -> Vec<(Seat, &Dsp)> {
    let mut seats = match &plans.process {
        Voicing::AsWritten(dsp) => vec![(Seat::Process, dsp)],
        Voicing::Voices(plans) => plans.banks.iter().enumerate().map(|(at, (_, dsp))| (Seat::Bank(at), dsp)).collect(),
    };
    seats.extend(plans.effect.iter().map(|dsp| (Seat::Effect, dsp)));
    seats
}

impl Succession {
    pub fn new(earlier: &Arc<PatchPlans>, plans: &PatchPlans, sides: usize) -> Succession {
        let (old, new, mut handovers) = (seats(earlier), seats(plans), Vec::new());
        for &(seat, to) in &new {
            if let Some((_, from)) = old.iter().find(|(other, _)| *other == seat) {
                let each = std::iter::repeat_n(Handover::new(from, to), sides).enumerate();
                handovers.extend(each.map(|(side, handover)| (side, seat, handover)));
            }
        }
        let mixes_alike = match (&earlier.process, &plans.process) {
            (Voicing::Voices(old), Voicing::Voices(new)) => old.channels == new.channels,
            _ => true,
        };
        let is_alike = mixes_alike && old.iter().map(|it| it.0).eq(new.iter().map(|it| it.0));
        Succession { earlier: Arc::downgrade(earlier), handovers, is_alike, progress: Progress::NotBegun }
    }

    pub fn goes_on(&self) -> bool {
        self.progress != Progress::GivenUp
    }

    /// Leaves the new program to start from zero.
    pub fn give_up(&mut self, to: &mut Sides) {
        if std::mem::replace(&mut self.progress, Progress::GivenUp) == Progress::Begun {
            to.clear();
        }
    }

    /// Copies up to so many cells, besides what the last chunk has added. Tells whether there is no more to wait for.
    pub fn step(&mut self, from: &mut Sides, to: &mut Sides, mut budget: usize) -> bool {
        // What has just run away may do so again, and has been cleared under what was copied.
        if !from.is_well() {
            self.give_up(to);
        }
        if !self.goes_on() {
            return true;
        }
        self.progress = Progress::Begun;
        self.handovers.iter_mut().fold(true, |is_done, (side, seat, handover)| {
            let pair = from.instance(*side, *seat).zip(to.instance(*side, *seat));
            pair.is_none_or(|(from, to)| handover.step(from, to, &mut budget)) & is_done
        })
    }

    /// Copies the rest, once the new program has its controls. Tells whether it sounds just as the old one would.
    pub fn finish(&self, from: &mut Sides, to: &mut Sides) -> bool {
        self.handovers.iter().fold(self.is_alike && from.is_fed_like(to), |is_seamless, (side, seat, handover)| {
            let Some((from, to)) = from.instance(*side, *seat).zip(to.instance(*side, *seat)) else { return false };
            handover.finish(from, to);
            is_seamless && handover.is_seamless(from, to)
        })
    }
}
