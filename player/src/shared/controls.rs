//! The values of controls, which every thread shares.
//!
//! Each value is one atomic cell, found by its parameter's id. A reloaded program gets the same cells, so nothing has
//! to be carried over, and no change can be lost on the way.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use serde::{Deserialize, Serialize};

use crate::patch::knob::Knob;
use crate::patch::parameter::Parameter;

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
    cell: Cell,
    slot: Option<usize>,
}

/// One control's value. Clones are the same cell, and a new one is at its control's default.
#[derive(Clone)]
pub(crate) struct Cell(Arc<AtomicU64>);

impl Default for Cell {
    fn default() -> Self {
        Cell(Arc::new(AtomicU64::new(AT_DEFAULT)))
    }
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
    /// With each parameter's cell and slot, and the count of changes that all versions of the program share.
    pub(crate) fn new(parameters: &[Parameter], cells: Vec<(Cell, Option<usize>)>, changes: Arc<AtomicU64>) -> Self {
        let (mut entries, mut slots) = (Vec::new(), Vec::new());
        for (control, (parameter, (cell, slot))) in parameters.iter().zip(cells).enumerate() {
            if let Some(slot) = slot {
                slots.resize(slots.len().max(slot + 1), None);
                slots[slot] = Some(control);
            }
            entries.push(Entry { knob: Knob::new(parameter), cell, slot });
        }
        changes.fetch_add(1, Release);
        Controls { parameters: parameters.to_vec(), entries, slots, changes }
    }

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
        match entry.cell.0.load(Relaxed) {
            AT_DEFAULT => self.parameters[control].default,
            bits => entry.knob.limit(f64::from_bits(bits)),
        }
    }

    /// Sets a control, from the player's next block on. A value that is not finite is ignored.
    pub fn set(&self, control: usize, value: f64) {
        let Some(entry) = self.entries.get(control).filter(|_| value.is_finite()) else { return };
        let bits = if value == self.parameters[control].default { AT_DEFAULT } else { value.to_bits() };
        if entry.cell.0.swap(bits, Relaxed) != bits {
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
