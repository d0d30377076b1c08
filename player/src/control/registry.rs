//! The controls that a program has had through all its edits, so that each keeps its value and its slot.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::patch::parameter::Parameter;
use crate::shared::controls::{Cell, Controls};

/// The most controls that are remembered after an edit has removed them.
const MOST_ABSENT: usize = 1024;

#[derive(Default)]
pub struct Registry {
    known: BTreeMap<String, Known>,
    /// Counts the tables that have been made.
    edits: u64,
    changes: Arc<AtomicU64>,
}

#[derive(Default)]
struct Known {
    cell: Cell,
    slot: Option<usize>,
    /// The last edit that had it.
    seen: u64,
}

impl Registry {
    /// Forgets every control, and sets these slots aside.
    pub fn restart(&mut self, slots: &BTreeMap<String, usize>, limit: usize) {
        let mut taken = BTreeSet::new();
        let usable = slots.iter().filter(|&(_, &slot)| slot < limit && taken.insert(slot));
        self.known = usable.map(|(id, &slot)| (id.clone(), Known { slot: Some(slot), ..Known::default() })).collect();
    }

    pub fn controls(&mut self, parameters: &[Parameter], limit: usize) -> Controls {
        self.edits += 1;
        for parameter in parameters {
            let known = self.known.entry(parameter.id.clone()).or_default();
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
        let mut cells = Vec::new();
        for parameter in parameters {
            let mut slot = self.known[&parameter.id].slot;
            if slot.is_none() && !parameter.follows_host {
                slot = unused.next().or_else(|| absent.find_map(|(_, id)| self.known.get_mut(id)?.slot.take()));
                self.known.entry(parameter.id.clone()).and_modify(|known| known.slot = slot);
            }
            cells.push((self.known[&parameter.id].cell.clone(), slot));
        }
        Controls::new(parameters, cells, self.changes.clone())
    }
}
