//! The parameters as a host sees them on its main thread: slots with positions from 0 to 1.
//!
//! The player holds the only copy of each value. An export has a slot for each control. A loader has a fixed number,
//! which its program's controls take, so their ranges and their steps never change under a host. The slots after those
//! have no control: they are the places of an export's removed controls, and an effect's bypass.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard};

use divisi_bundles::State;
use divisi_player::{Controls, Kind, Knob, Remote};

use crate::export::Export;
use crate::lock;

const BYPASS_TEXTS: [&str; 2] = ["Off", "On"];

#[derive(Default)]
pub struct Info {
    pub name: String,
    pub group: String,
    pub unit: String,
    pub default: f64,
    pub is_menu: bool,
    pub is_bypass: bool,
}

pub struct Slots {
    export: Arc<Export>,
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
    pub fn new(export: Arc<Export>, remote: Remote) -> Slots {
        let (slots, controls) = (0..export.numbers.len(), remote.controls());
        let steps =
            |slot| if export.bypass == Some(slot) { Some(1) } else { controls.knob(controls.in_slot(slot)?).steps() };
        Slots {
            steps: slots.clone().map(steps).collect(),
            given: slots.map(|slot| AtomicU64::new(vacant_default(&export, slot).to_bits())).collect(),
            awaits_block: AtomicBool::new(false),
            is_rescanned: AtomicBool::new(false),
            promised: Mutex::default(),
            export,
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
                is_bypass: false,
            }
        };
        self.with_control(slot, info).unwrap_or_else(|| {
            let is_bypass = self.export.bypass == Some(slot);
            let name = if is_bypass {
                "Bypass".into()
            } else if self.export.manifest.is_loader {
                // Some hosts keep a loader's first names for good, whatever its slots come to hold.
                format!("Parameter {}", slot + 1)
            } else {
                format!("Unused {}", self.export.order.iter().position(|&other| other == slot).unwrap_or(slot) + 1)
            };
            Info { name, is_bypass, default: vacant_default(&self.export, slot), ..Info::default() }
        })
    }

    pub fn position(&self, slot: usize) -> f64 {
        let of_control = |controls: &Controls, control| controls.knob(control).position(controls.kept(control));
        let position = self.promised().get(&slot).copied().or_else(|| self.with_control(slot, of_control));
        position.filter(|position| position.is_finite()).unwrap_or(self.given(slot))
    }

    /// The position that the host last gave a slot. This is for the audio thread too.
    pub fn given(&self, slot: usize) -> f64 {
        f64::from_bits(self.given[slot].load(Relaxed))
    }

    /// The value at a position, without its unit.
    pub fn text(&self, slot: usize, position: f64) -> String {
        let position = if position.is_nan() { 0.0 } else { position.clamp(0.0, 1.0) };
        if self.export.bypass == Some(slot) {
            return BYPASS_TEXTS[usize::from(is_on(position))].into();
        }
        self.with_control(slot, |controls, control| controls.knob(control).text(position))
            .unwrap_or_else(|| format!("{position:.3}"))
    }

    pub fn parse(&self, slot: usize, text: &str) -> Option<f64> {
        let text = text.trim();
        self.with_control(slot, |controls, control| controls.knob(control).parse(text)).unwrap_or_else(|| {
            let named = BYPASS_TEXTS.iter().position(|name| name.eq_ignore_ascii_case(text));
            let named = named.filter(|_| self.export.bypass == Some(slot)).map(|index| index as f64);
            named.or(text.parse().ok().filter(|position| (0.0..=1.0).contains(position)))
        })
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

    /// The values, the positions of the unused slots that have been moved, and the bypass.
    pub fn save(&self) -> State {
        let controls = self.remote.controls();
        let mut memory = controls.memory();
        for (&slot, &position) in self.promised().iter() {
            if let Some(control) = controls.in_slot(slot)
                && let Some(value) = memory.values.get_mut(&controls.parameters()[control].id)
            {
                *value = controls.knob(control).value(position);
            }
        }
        let unused = (0..self.export.for_controls).filter(|&slot| controls.in_slot(slot).is_none());
        let moved = unused.map(|slot| (slot, self.position(slot))).filter(|&(_, position)| position != Knob::RESET);
        let bypassed = self.export.bypass.is_some_and(|slot| is_on(self.position(slot)));
        State { controls: memory, unused_slots: moved.collect(), bypassed, ..State::default() }
    }

    /// Restores the slots that have no control.
    pub fn restore_vacant(&self, state: &State) {
        self.promised().clear();
        for slot in 0..self.given.len() {
            let position = match state.unused_slots.get(&slot) {
                _ if self.export.bypass == Some(slot) => f64::from(u8::from(state.bypassed)),
                Some(position) => position.clamp(0.0, 1.0),
                None => vacant_default(&self.export, slot),
            };
            self.note(slot, position);
        }
    }
}

/// Whether a bypass at this position is on.
pub fn is_on(position: f64) -> bool {
    position >= 0.5
}

/// The default position of a slot without a control. A host may keep it when a control comes, and reset it to there.
fn vacant_default(export: &Export, slot: usize) -> f64 {
    if slot < export.for_controls { Knob::RESET } else { 0.0 }
}
