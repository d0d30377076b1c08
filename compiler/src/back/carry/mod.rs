//! Works out how one plan takes over the state of another, after an edit or with other settings.
//!
//! [`pairs`] finds the memories that two programs have in common, by the [`prints`] of their signals as written. Each
//! plan's trail leads from those to its cells, whatever it has rewritten, and [`moves`] joins the two.

mod levels;
mod moves;
mod pairs;
mod prints;

use crate::front::description::Widget;
use crate::front::signals::Signals;
use crate::plan::{Carry, Plan};

/// A program, and one of its plans.
#[derive(Clone, Copy)]
pub(crate) struct Version<'a> {
    pub signals: &'a Signals,
    pub controls: &'a [Widget],
    pub plan: &'a Plan,
}

/// Both plans are for this `rate`.
pub(crate) fn carry(old: Version, new: Version, rate: u32) -> Carry {
    let count = old.plan.copies.len().min(new.plan.copies.len()).max(1);
    let (from, to) = (&old.plan.pasts, &new.plan.pasts);
    if from.digest == to.digest {
        return Carry { copies: moves::exact(from, to, count), is_exact: true };
    }
    let mut pairs = pairs::find(old, new);
    levels::limit(&mut pairs, old, new, rate);
    Carry { copies: moves::paired(from, to, &pairs, count), is_exact: false }
}
