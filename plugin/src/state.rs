//! What a project keeps of a plugin.
//!
//! nice-plug saves positions, which change their meaning when a control's range is edited. So a field beside them
//! holds the values themselves, by parameter id, and loading works the positions out again from those.

use std::collections::BTreeMap;

use nice_plug::plugin::{ParamValue, PluginState};
use serde::{Deserialize, Serialize};

use crate::complain;
use crate::export::Export;

const FIELD: &str = "divisi";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u32,
    values: BTreeMap<String, f64>,
}

/// The fields to save for knobs at these positions.
pub fn save(export: &Export, positions: impl Iterator<Item = f32>) -> BTreeMap<String, String> {
    let ids = export.manifest.parameters.iter().map(|parameter| parameter.id.clone());
    let values = export.knobs.iter().zip(positions).map(|(knob, position)| knob.value(position));
    let saved = serde_json::to_string(&Saved { version: VERSION, values: ids.zip(values).collect() });
    saved.into_iter().map(|text| (FIELD.into(), text)).collect()
}

/// Replaces the positions in `state`. A control that it does not mention gets its default.
/// State that cannot be understood changes nothing.
pub fn restore(export: &Export, state: &mut PluginState) {
    state.params.clear();
    let saved = state.fields.get(FIELD).and_then(|text| serde_json::from_str::<Saved>(text).ok());
    let Some(saved) = saved.filter(|saved| saved.version == VERSION) else {
        let name = &export.manifest.identity.name;
        return complain(format_args!("{name} ignores its saved state, which is damaged or from a newer Divisi"));
    };
    for (parameter, knob) in export.manifest.parameters.iter().zip(&export.knobs) {
        let position = saved.values.get(&parameter.id).map_or(knob.default_position(), |&value| knob.position(value));
        let step = |steps| ParamValue::I32((position * steps as f32).round() as i32);
        state.params.insert(parameter.id.clone(), knob.steps().map_or(ParamValue::F32(position), step));
    }
}
