//! The values of controls, which every thread shares.
//!
//! Each value is one atomic cell, found by its parameter's id. A reloaded program gets the same cells, so nothing has
//! to be carried over, and no change can be lost on the way.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use serde::{Deserialize, Serialize};

use crate::knob::Knob;
use crate::parameter::Parameter;

/// The most controls that are remembered after an edit has removed them.
const MOST_ABSENT: usize = 1024;
/// A control that is at its default holds this, and so follows an edit of the default.
const AT_DEFAULT: u64 = f64::NAN.to_bits();

/// The controls of one program, by their indices in its description. No method but [`Controls::memory`] allocates.
#[derive(Default)]
pub struct Controls {
    parameters: Vec<Parameter>,
    entries: Vec<Entry>,
    slots: Vec<Option<usize>>,
    changes: Arc<AtomicU64>,
}

struct Entry {
    knob: Knob,
    cell: Arc<AtomicU64>,
    slot: Option<usize>,
}

/// What a project keeps of the controls, by their parameters' ids.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Memory {
    /// Each control's value.
    pub values: BTreeMap<String, f64>,
    /// The slot of each control that has one.
    pub slots: BTreeMap<String, usize>,
}

impl Controls {
    /// One for each control.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// A control's positions and texts.
    pub fn knob(&self, control: usize) -> &Knob {
        &self.entries[control].knob
    }

    /// A control's value, or 0 if there is no such control.
    pub fn get(&self, control: usize) -> f64 {
        let Some(entry) = self.entries.get(control) else { return 0.0 };
        match entry.cell.load(Relaxed) {
            AT_DEFAULT => self.parameters[control].default,
            bits => entry.knob.limit(f64::from_bits(bits)),
        }
    }

    /// Sets a control, from the player's next block on. A value that is not finite is ignored.
    pub fn set(&self, control: usize, value: f64) {
        let Some(entry) = self.entries.get(control).filter(|_| value.is_finite()) else { return };
        let bits = if value == self.parameters[control].default { AT_DEFAULT } else { value.to_bits() };
        if entry.cell.swap(bits, Relaxed) != bits {
            self.changes.fetch_add(1, Release);
        }
    }

    /// A number that changes whenever a value does.
    pub fn changes(&self) -> u64 {
        self.changes.load(Acquire)
    }

    /// The slot that a control has. It keeps it through edits.
    pub fn slot(&self, control: usize) -> Option<usize> {
        self.entries.get(control)?.slot
    }

    /// The control that has a slot.
    pub fn in_slot(&self, slot: usize) -> Option<usize> {
        *self.slots.get(slot)?
    }

    /// The values and the slots, to be stored. The controls that follow the host's transport are left out.
    pub fn memory(&self) -> Memory {
        let kept = || self.parameters.iter().enumerate().filter(|(_, parameter)| !parameter.follows_host);
        let values = kept().map(|(control, parameter)| (parameter.id.clone(), self.get(control)));
        Memory {
            values: values.filter(|(_, value)| value.is_finite()).collect(),
            slots: kept()
                .filter_map(|(control, parameter)| Some((parameter.id.clone(), self.slot(control)?)))
                .collect(),
        }
    }

    /// Gives each control its value in `values`, by its parameter's id, or else its default.
    pub fn recall(&self, values: &BTreeMap<String, f64>) {
        for (control, parameter) in self.parameters.iter().enumerate() {
            self.set(control, values.get(&parameter.id).copied().unwrap_or(parameter.default));
        }
    }
}

/// The controls that a program has had, through all its edits.
#[derive(Default)]
pub(crate) struct Registry {
    known: BTreeMap<String, Known>,
    /// Counts the tables that have been made.
    edits: u64,
    changes: Arc<AtomicU64>,
}

struct Known {
    cell: Arc<AtomicU64>,
    slot: Option<usize>,
    /// The last edit that had it.
    seen: u64,
}

impl Known {
    fn new(slot: Option<usize>) -> Known {
        Known { cell: Arc::new(AtomicU64::new(AT_DEFAULT)), slot, seen: 0 }
    }
}

impl Registry {
    /// Forgets every control, and sets these slots aside.
    pub fn restart(&mut self, slots: &BTreeMap<String, usize>, limit: usize) {
        let mut taken = BTreeSet::new();
        let usable = slots.iter().filter(|&(_, &slot)| slot < limit && taken.insert(slot));
        self.known = usable.map(|(id, &slot)| (id.clone(), Known::new(Some(slot)))).collect();
    }

    pub fn controls(&mut self, parameters: &[Parameter], limit: usize) -> Controls {
        self.edits += 1;
        for parameter in parameters {
            let known = self.known.entry(parameter.id.clone()).or_insert_with(|| Known::new(None));
            (known.seen, known.slot) = (self.edits, known.slot.filter(|_| !parameter.follows_host));
        }
        let absent = self.known.iter().filter(|(_, known)| known.seen < self.edits);
        let mut absent: Vec<_> = absent.map(|(id, known)| (known.seen, id.clone())).collect();
        absent.sort();
        for (_, id) in absent.drain(..absent.len().saturating_sub(MOST_ABSENT)) {
            self.known.remove(&id);
        }

        // The slot of a control that is gone may still have automation, so it is the last to be given away.
        let taken: BTreeSet<_> = self.known.values().filter_map(|known| known.slot).collect();
        let (mut unused, mut absent) = ((0..limit).filter(|slot| !taken.contains(slot)), absent.iter());
        let (mut entries, mut slots) = (Vec::new(), Vec::new());
        for (control, parameter) in parameters.iter().enumerate() {
            let mut slot = self.known[&parameter.id].slot;
            if slot.is_none() && !parameter.follows_host {
                slot = unused.next().or_else(|| absent.find_map(|(_, id)| self.known.get_mut(id)?.slot.take()));
                self.known.entry(parameter.id.clone()).and_modify(|known| known.slot = slot);
            }
            if let Some(slot) = slot {
                slots.resize(slots.len().max(slot + 1), None);
                slots[slot] = Some(control);
            }
            entries.push(Entry { knob: Knob::new(parameter), cell: self.known[&parameter.id].cell.clone(), slot });
        }
        self.changes.fetch_add(1, Release);
        Controls { parameters: parameters.to_vec(), entries, slots, changes: self.changes.clone() }
    }
}
