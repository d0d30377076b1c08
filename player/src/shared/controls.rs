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
use crate::patch::moves;
use crate::patch::parameter::Parameter;

/// A control that is at its default holds this, and so follows an edit of the default.
const AT_DEFAULT: u64 = f64::NAN.to_bits();

/// The controls of one program, by their indices in its description. Only [`Controls::memory`] and
/// [`Controls::recall`] allocate.
#[derive(Default)]
pub struct Controls {
    parameters: Vec<Parameter>,
    entries: Vec<Entry>,
    slots: Vec<Option<usize>>,
    claims: Claims,
    changes: Arc<Changes>,
}

/// The counts of changes, which all versions of a program share.
#[derive(Default)]
pub(crate) struct Changes {
    /// Those that a host makes through slots. Only the audio thread counts them, and it need not be told of them.
    turns: AtomicU64,
    others: AtomicU64,
}

struct Entry {
    knob: Knob,
    cell: Cell,
    slot: Option<usize>,
}

/// One control's value. Clones are the same cell, and a new one is at its control's default.
#[derive(Clone)]
pub(crate) struct Cell(Arc<Values>);

struct Values {
    heard: AtomicU64,
    /// The same, but for what a performance has done since: a wheel, a pedal, a key or its pressure.
    kept: AtomicU64,
}

impl Default for Cell {
    fn default() -> Self {
        Cell(Arc::new(Values { heard: AtomicU64::new(AT_DEFAULT), kept: AtomicU64::new(AT_DEFAULT) }))
    }
}

/// For each slot that has a control, or is kept for one that an edit has removed: that control's id, and a number that
/// it keeps when its id changes.
pub(crate) type Claims = BTreeMap<usize, (String, u64)>;

/// What a project keeps of the controls, by their parameters' ids.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Memory {
    /// Each control's value.
    pub values: BTreeMap<String, f64>,
    /// The slot of each control that has one, those that an edit has removed among them.
    pub slots: BTreeMap<String, usize>,
}

impl Controls {
    /// With each parameter's cell and slot, and the count of changes that all versions of the program share.
    pub(crate) fn new(
        parameters: &[Parameter],
        cells: Vec<(Cell, Option<usize>)>,
        claims: Claims,
        changes: Arc<Changes>,
    ) -> Self {
        let (mut entries, mut slots) = (Vec::new(), Vec::new());
        for (control, (parameter, (cell, slot))) in parameters.iter().zip(cells).enumerate() {
            if let Some(slot) = slot {
                slots.resize(slots.len().max(slot + 1), None);
                slots[slot] = Some(control);
            }
            entries.push(Entry { knob: Knob::new(parameter), cell, slot });
        }
        changes.others.fetch_add(1, Release);
        Controls { parameters: parameters.to_vec(), entries, slots, claims, changes }
    }

    /// One for each control.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// A control's positions and texts.
    #[inline]
    pub fn knob(&self, control: usize) -> &Knob {
        &self.entries[control].knob
    }

    /// A control's value, or 0 if there is no such control.
    pub fn get(&self, control: usize) -> f64 {
        self.read(control, |values| &values.heard)
    }

    /// The value that a project keeps and a host sees: without what a wheel, a pedal, a key or its pressure has done.
    #[doc(hidden)]
    pub fn kept(&self, control: usize) -> f64 {
        self.read(control, |values| &values.kept)
    }

    fn read(&self, control: usize, which: impl Fn(&Values) -> &AtomicU64) -> f64 {
        let Some(entry) = self.entries.get(control) else { return 0.0 };
        match which(&entry.cell.0).load(Relaxed) {
            AT_DEFAULT => self.parameters[control].default,
            bits => entry.knob.limit(f64::from_bits(bits)),
        }
    }

    /// Sets a control, from the player's next block on. A value that is not finite is ignored.
    pub fn set(&self, control: usize, value: f64) {
        self.write(control, value, true);
    }

    /// The same, where the value may be only a part of a performance.
    pub(crate) fn write(&self, control: usize, value: f64, is_kept: bool) {
        if self.store(control, value, is_kept) {
            self.changes.others.fetch_add(1, Release);
        }
    }

    /// Gives a control the value at a host's position. This is for the audio thread alone.
    pub(crate) fn turn(&self, control: usize, position: f64) {
        if self.store(control, self.knob(control).value(position), true) {
            self.changes.turns.store(self.changes.turns.load(Relaxed).wrapping_add(1), Release);
        }
    }

    /// Returns whether anything has changed.
    fn store(&self, control: usize, value: f64, is_kept: bool) -> bool {
        let Some(entry) = self.entries.get(control).filter(|_| value.is_finite()) else { return false };
        let bits = if value == self.parameters[control].default { AT_DEFAULT } else { value.to_bits() };
        let replace = |cell: &AtomicU64| (cell.load(Relaxed) != bits).then(|| cell.store(bits, Relaxed)).is_some();
        (is_kept && replace(&entry.cell.0.kept)) | replace(&entry.cell.0.heard)
    }

    /// A number that changes whenever a value does.
    pub fn changes(&self) -> u64 {
        self.changes_but_turns().wrapping_add(self.changes.turns.load(Acquire))
    }

    /// The same, but for what the player's [`Event::Slot`](crate::Event::Slot) and ramps do.
    #[doc(hidden)]
    #[inline]
    pub fn changes_but_turns(&self) -> u64 {
        self.changes.others.load(Acquire)
    }

    /// The slot that a control has. It keeps it through edits.
    pub fn slot(&self, control: usize) -> Option<usize> {
        self.entries.get(control)?.slot
    }

    /// The control that has a slot.
    #[inline]
    pub fn in_slot(&self, slot: usize) -> Option<usize> {
        *self.slots.get(slot)?
    }

    /// Each slot that stands for a control, with a number that changes only when it comes to stand for another.
    #[doc(hidden)]
    pub fn meanings(&self) -> impl Iterator<Item = (usize, u64)> {
        self.claims.iter().map(|(&slot, &(_, meaning))| (slot, meaning))
    }

    /// The values and the slots, to be stored. Buttons, and the controls that follow the host's transport, give no
    /// value. One that a wheel, a pedal, a key or its pressure has moved gives the value that it had before.
    pub fn memory(&self) -> Memory {
        let stored = self.parameters.iter().enumerate().filter(|(_, parameter)| parameter.is_stored());
        let values = stored.map(|(control, parameter)| (parameter.id.clone(), self.kept(control)));
        Memory {
            values: values.filter(|(_, value)| value.is_finite()).collect(),
            slots: self.claims.iter().map(|(&slot, (id, _))| (id.clone(), slot)).collect(),
        }
    }

    /// Gives each control its value in `values`, or else its default. The value is found by the parameter's id, or
    /// after a move to another group by its label, where only one fits. Buttons are released.
    pub fn recall(&self, values: &BTreeMap<String, f64>) {
        let found = moves::values(values, self.parameters.iter().map(|parameter| parameter.id.as_str()));
        for (control, (parameter, found)) in self.parameters.iter().zip(found).enumerate() {
            self.set(control, found.filter(|_| !parameter.is_button).map_or(parameter.default, |(_, value)| value));
        }
    }
}
