//! The `static` scheduler: each thread runs its own units of a layer, and waits for the layer to finish.
//!
//! The barrier counts units rather than threads, so it does not mind who is absent.

use std::ops::Range;

use super::board::Role;
use super::round::Round;

pub(super) fn perform(round: &mut Round) {
    match round.role {
        Role::Finisher => finish(round),
        Role::Helper => help(round),
    }
}

fn finish(round: &mut Round) {
    let layout = round.layout;
    // Once a seated thread has let this one down, it gets no more time to claim its units.
    let mut patient = true;
    for layer in &layout.layers {
        for unit in layer.clone() {
            if layout.units[unit].home == round.seat {
                round.try_run(unit);
            }
        }
        let mut wait = round.role.wait();
        let (mut pending, mut overdue) = (layer.clone(), !patient);
        while !passed(round, &mut pending) {
            // From the back, where the thread at home would come last.
            for unit in pending.clone().rev() {
                let absent = !round.board.is_taken(layout.units[unit].home);
                if (absent || overdue) && round.try_run(unit) {
                    patient &= absent;
                    wait.reset();
                }
            }
            overdue = wait.pause() || !patient;
        }
    }
}

fn help(round: &mut Round) {
    let layout = round.layout;
    for &unit in &layout.seats[round.seat] {
        let mut pending = layout.units[unit].layer.checked_sub(1).map_or(0..0, |last| layout.layers[last].clone());
        let mut wait = round.role.wait();
        while !passed(round, &mut pending) {
            if round.should_leave(&wait) {
                return;
            }
            wait.pause();
        }
        round.try_run(unit);
    }
}

/// Drops the finished units from the back of `pending`, and returns whether none is left. Looking at those that a
/// thread comes to first would take their words from it.
fn passed(round: &Round, pending: &mut Range<usize>) -> bool {
    pending.end = pending.clone().rfind(|&unit| !round.has_finished(unit)).map_or(pending.start, |unit| unit + 1);
    pending.start == pending.end
}
