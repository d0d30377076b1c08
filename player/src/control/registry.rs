//! The controls that a program has had through all its edits, so that each keeps its value and its slot.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::patch::moves::origins;
use crate::patch::parameter::Parameter;
use crate::shared::controls::{Cell, Changes, Controls};

/// The most controls that are remembered after an edit has removed them.
const MOST_ABSENT: usize = 1024;

#[derive(Default)]
pub struct Registry {
    known: BTreeMap<String, Known>,
    /// Counts the tables that have been made.
    edits: u64,
    /// Counts the slots that have been given out.
    claims: u64,
    changes: Arc<Changes>,
}

#[derive(Default)]
struct Known {
    cell: Cell,
    slot: Option<usize>,
    /// The count of claims when it got its slot.
    claim: u64,
    /// The last edit that had it.
    seen: u64,
}

impl Registry {
    /// Forgets every control, and sets these slots aside.
    pub fn restart(&mut self, slots: &BTreeMap<String, usize>, limit: usize) {
        let mut taken = BTreeSet::new();
        let usable = slots.iter().filter(|&(_, &slot)| slot < limit && taken.insert(slot));
        self.known.clear();
        // None of them is of the last edit, so that no control takes another's slot for its own.
        self.edits += 1;
        for (id, &slot) in usable {
            self.claims += 1;
            self.known.insert(id.clone(), Known { slot: Some(slot), claim: self.claims, ..Known::default() });
        }
    }

    /// The ids of the last edit, and which of them each of these parameters is.
    fn origins(&self, parameters: &[Parameter]) -> (Vec<String>, Vec<Option<usize>>) {
        let last = self.known.iter().filter(|(_, known)| known.seen == self.edits);
        let old: Vec<_> = last.map(|(id, _)| id.as_str()).collect();
        let found = origins(&old, &parameters.iter().map(|parameter| parameter.id.as_str()).collect::<Vec<_>>());
        (old.into_iter().map(String::from).collect(), found)
    }

    /// How many of the last edit's controls are among these, if most are.
    pub fn kinship(&self, parameters: &[Parameter]) -> Option<usize> {
        let (old, origins) = self.origins(parameters);
        Some(origins.iter().flatten().count()).filter(|kept| 2 * kept > old.len())
    }

    pub fn controls(&mut self, parameters: &[Parameter], limit: usize) -> Controls {
        let (old, origins) = self.origins(parameters);
        let take = |(origin, parameter): (Option<usize>, &Parameter)| {
            // One that comes back has its own slot waiting.
            let is_back = self.known.get(&parameter.id).is_some_and(|known| known.seen < self.edits);
            Some((parameter.id.clone(), self.known.remove(&old[origin.filter(|_| !is_back)?])?))
        };
        let moved: Vec<_> = origins.into_iter().zip(parameters).filter_map(take).collect();
        self.known.extend(moved);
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
                self.claims += 1;
                self.known.entry(parameter.id.clone()).and_modify(|it| (it.slot, it.claim) = (slot, self.claims));
            }
            cells.push((self.known[&parameter.id].cell.clone(), slot));
        }
        let claims = self.known.iter().filter_map(|(id, known)| Some((known.slot?, (id.clone(), known.claim))));
        Controls::new(parameters, cells, claims.collect(), self.changes.clone())
    }
}
