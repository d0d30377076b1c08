//! One instance's parameters, as nice-plug keeps them: it holds positions, and the knobs give them meaning.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use nice_plug::prelude::{FloatParam, FloatRange, IntParam, IntRange, Param, ParamPtr, Params};

use crate::export::Export;
use crate::knob::Knob;
use crate::state;

pub struct Parameters {
    export: Arc<Export>,
    slots: Vec<Slot>,
}

enum Slot {
    Continuous(FloatParam),
    Stepped(IntParam),
}

impl Slot {
    fn new(name: &str, knob: &Arc<Knob>) -> Slot {
        let (writer, reader, unit) = (knob.clone(), knob.clone(), lasting_unit(knob.unit()));
        let Some(steps) = knob.steps() else {
            return Slot::Continuous(
                FloatParam::new(name, knob.default_position(), FloatRange::Linear { min: 0.0, max: 1.0 })
                    .with_unit(unit)
                    .with_value_to_string(Arc::new(move |position| writer.text(position)))
                    .with_string_to_value(Arc::new(move |text| reader.parse(text))),
            );
        };
        let range = IntRange::Linear { min: 0, max: steps as i32 };
        Slot::Stepped(
            IntParam::new(name, range.unnormalize(knob.default_position()), range)
                .with_unit(unit)
                .with_value_to_string(Arc::new(move |step| writer.text(range.normalize(step))))
                .with_string_to_value(Arc::new(move |text| Some(range.unnormalize(reader.parse(text)?)))),
        )
    }
}

/// nice-plug wants a unit to live for ever, so each one is leaked, once.
fn lasting_unit(unit: &str) -> &'static str {
    static UNITS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let spaced = if unit.is_empty() { String::new() } else { format!(" {unit}") };
    let mut units = UNITS.lock().unwrap_or_else(PoisonError::into_inner);
    let unit = units.get(spaced.as_str()).copied().unwrap_or_else(|| spaced.leak());
    units.insert(unit);
    unit
}

impl Parameters {
    pub fn new(export: Arc<Export>) -> Parameters {
        let pairs = export.manifest.parameters.iter().zip(&export.knobs);
        Parameters { slots: pairs.map(|(parameter, knob)| Slot::new(&parameter.name, knob)).collect(), export }
    }

    /// Where each knob stands now, with the host's modulation.
    pub fn positions(&self) -> impl Iterator<Item = f32> {
        self.slots.iter().map(|slot| match slot {
            Slot::Continuous(param) => param.modulated_normalized_value(),
            Slot::Stepped(param) => param.modulated_normalized_value(),
        })
    }
}

// SAFETY: the pointers lead into `slots`, which is never changed, so they are valid for as long as `self` is.
unsafe impl Params for Parameters {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let pointers = self.slots.iter().map(|slot| match slot {
            Slot::Continuous(param) => param.as_ptr(),
            Slot::Stepped(param) => param.as_ptr(),
        });
        let pairs = self.export.manifest.parameters.iter().zip(pointers);
        pairs.map(|(parameter, pointer)| (parameter.id.clone(), pointer, parameter.group.clone())).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        let positions = self.slots.iter().map(|slot| match slot {
            Slot::Continuous(param) => param.unmodulated_normalized_value(),
            Slot::Stepped(param) => param.unmodulated_normalized_value(),
        });
        state::save(&self.export, positions)
    }
}
