//! Hands the state of one instance to a new one, of an edited program or with other settings.

use crate::dsp::{Precise, precisely};
use crate::execute::Carrying;
use crate::{Dsp, Instance};

/// A hand-over from an instance of one plan, which may go on running meanwhile, to one of another that has not run.
///
/// Only making it and dropping it allocate or free. Each use needs its own clone.
#[derive(Clone)]
pub struct Handover {
    copies: Vec<Carrying>,
    is_exact: bool,
}

impl Handover {
    /// Finds the state that two plans for one rate have in common.
    pub fn new(from: &Dsp, to: &Dsp) -> Handover {
        let carry = to.program.carry(to.plan(), (&from.program, from.plan()), to.rate);
        let is_exact = carry.is_exact
            && match (&from.executable, &to.executable) {
                (Precise::Single(a), Precise::Single(b)) => a.has_same_tables(b),
                (Precise::Double(a), Precise::Double(b)) => a.has_same_tables(b),
                _ => false,
            };
        let carrying = |(copy, moves)| Carrying::new(copy, moves, from.plan(), to.plan());
        Handover { copies: carry.copies.into_iter().enumerate().map(carrying).collect(), is_exact }
    }

    /// Whether the new instance will go on just as the old one would have, with the controls that they have now.
    pub fn is_seamless(&self, from: &Instance, to: &Instance) -> bool {
        self.is_exact && from.controls == to.controls
    }

    /// Copies delay lines and large tables: what a round or less has added to them since the last step, and up to
    /// `budget` cells more, which it takes from that. Tells whether they are now up to date.
    pub fn step(&mut self, from: &Instance, to: &mut Instance, budget: &mut usize) -> bool {
        precisely!(&from.state, from => precisely!(&mut to.state, to => {
            self.copies.iter_mut().fold(true, |is_done, copy| copy.step(from, to, budget) & is_done)
        }))
    }

    /// Copies the rest, straight after a step that has caught up. The old instance can go on as before.
    pub fn finish(&self, from: &mut Instance, to: &mut Instance) {
        precisely!(&mut from.state, from => precisely!(&mut to.state, to => {
            from.gather();
            to.take_seed(from);
            self.copies.iter().for_each(|copy| copy.finish(from, to));
        }));
    }
}
