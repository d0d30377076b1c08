//! The parameters as a host sees them on its main thread: slots with positions from 0 to 1.
//!
//! The player holds the only copy of each value. An export has a slot for each control. A loader has a fixed number,
//! which its program's controls take, so their ranges and their steps never change under a host.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard};

use divisi_player::{Controls, Kind, Memory, Remote};

use crate::export::Export;
use crate::lock;

#[derive(Default)]
pub struct Info {
    pub name: String,
    pub group: String,
    pub unit: String,
    pub default: f64,
    pub is_menu: bool,
}

pub struct Slots {
    remote: Remote,
    /// For each switch, the number of steps from its first position to its last.
    steps: Vec<Option<usize>>,
    /// The position that the host last gave each slot, which is all that an unused one has.
    given: Vec<AtomicU64>,
    /// Positions that the host has promised to send with the next block, and whether that is still to come.
    promised: Mutex<BTreeMap<usize, f64>>,
    pub awaits_block: AtomicBool,
    /// Whether the host has been asked to read all values again since the last block.
    pub is_rescanned: AtomicBool,
}

impl Slots {
    pub fn new(export: &Export, remote: Remote) -> Slots {
        let (slots, controls) = (0..export.numbers.len(), remote.controls());
        Slots {
            steps: slots.clone().map(|slot| controls.knob(controls.in_slot(slot)?).steps()).collect(),
            given: slots.map(|_| AtomicU64::new(0)).collect(),
            awaits_block: AtomicBool::new(false),
            is_rescanned: AtomicBool::new(false),
            promised: Mutex::default(),
            remote,
        }
    }

    pub fn steps(&self, slot: usize) -> Option<usize> {
        self.steps[slot]
    }

    fn with_control<T>(&self, slot: usize, work: impl FnOnce(&Controls, usize) -> T) -> Option<T> {
        let controls = self.remote.controls();
        controls.in_slot(slot).map(|control| work(&controls, control))
    }

    pub fn info(&self, slot: usize) -> Info {
        let info = |controls: &Controls, control: usize| {
            let (parameter, knob) = (&controls.parameters()[control], controls.knob(control));
            Info {
                name: parameter.name.clone(),
                group: parameter.group.clone(),
                unit: knob.unit().into(),
                default: knob.default_position(),
                is_menu: matches!(parameter.kind, Kind::Menu(_)),
            }
        };
        self.with_control(slot, info)
            .unwrap_or_else(|| Info { name: format!("Unused {}", slot + 1), ..Info::default() })
    }

    pub fn position(&self, slot: usize) -> f64 {
        let of_control = |controls: &Controls, control| controls.knob(control).position(controls.get(control));
        let position = self.promised().get(&slot).copied().or_else(|| self.with_control(slot, of_control));
        position.filter(|position| position.is_finite()).unwrap_or(f64::from_bits(self.given[slot].load(Relaxed)))
    }

    /// The value at a position, without its unit.
    pub fn text(&self, slot: usize, position: f64) -> String {
        let position = if position.is_nan() { 0.0 } else { position.clamp(0.0, 1.0) };
        self.with_control(slot, |controls, control| controls.knob(control).text(position))
            .unwrap_or_else(|| format!("{position:.3}"))
    }

    pub fn parse(&self, slot: usize, text: &str) -> Option<f64> {
        self.with_control(slot, |controls, control| controls.knob(control).parse(text))
            .unwrap_or_else(|| text.trim().parse().ok().filter(|position| (0.0..=1.0).contains(position)))
    }

    /// Records a position that goes to the player as an event. This is for the audio thread too.
    pub fn note(&self, slot: usize, position: f64) {
        self.given[slot].store(position.to_bits(), Relaxed);
    }

    /// Moves a slot at once.
    pub fn set(&self, slot: usize, position: f64) {
        self.note(slot, position);
        self.promised().remove(&slot);
        self.with_control(slot, |controls, control| controls.set(control, controls.knob(control).value(position)));
    }

    /// Shows and saves a position until the next block, without playing it.
    pub fn promise(&self, slot: usize, position: f64) {
        self.promised().insert(slot, position);
    }

    fn promised(&self) -> MutexGuard<'_, BTreeMap<usize, f64>> {
        let mut promised = lock(&self.promised);
        if !self.awaits_block.swap(true, Relaxed) {
            promised.clear();
        }
        promised
    }

    /// The values, and the positions of the unused slots that are not at 0.
    pub fn save(&self) -> (Memory, BTreeMap<usize, f64>) {
        let controls = self.remote.controls();
        let mut memory = controls.memory();
        for (&slot, &position) in self.promised().iter() {
            if let Some(control) = controls.in_slot(slot) {
                memory.values.insert(controls.parameters()[control].id.clone(), controls.knob(control).value(position));
            }
        }
        let unused = (0..self.given.len()).filter(|&slot| controls.in_slot(slot).is_none());
        (memory, unused.map(|slot| (slot, self.position(slot))).filter(|&(_, position)| position != 0.0).collect())
    }

    pub fn restore_unused(&self, positions: &BTreeMap<usize, f64>) {
        self.promised().clear();
        (0..self.given.len())
            .for_each(|slot| self.note(slot, positions.get(&slot).map_or(0.0, |it| it.clamp(0.0, 1.0))));
    }
}
