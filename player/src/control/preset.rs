//! Presets: the values of a program's controls, in a JSON file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use divisi_compiler::decode_text;
use serde::{Deserialize, Serialize};

use crate::patch::metadata::one_line;
use crate::patch::moves;
use crate::patch::parameter::Parameter;
use crate::shared::loaded::Loaded;

const VERSION: u64 = 1;
const MOST_BYTES: usize = 16 << 20;

/// The values of a program's controls. The default one has none, and so resets them all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Preset {
    /// The name of the program that it was saved from.
    #[serde(default)]
    program: String,
    /// By [`Parameter::id`].
    values: BTreeMap<String, f64>,
}

/// The field that says what a file is, beside those of its version.
#[derive(Serialize, Deserialize)]
#[serde(expecting = "a preset")]
struct Versioned<T> {
    divisi_preset: u64,
    #[serde(flatten)]
    rest: T,
}

impl Preset {
    /// The values that a program has now.
    pub fn of(loaded: &Loaded) -> Preset {
        Preset { program: loaded.description().name.clone(), values: loaded.controls().memory().values }
    }

    /// What its file holds.
    pub fn to_text(&self) -> String {
        serde_json::to_string_pretty(&Versioned { divisi_preset: VERSION, rest: self }).unwrap_or_default() + "\n"
    }

    /// Takes a file's contents, in any encoding and with any line endings that a source file may have.
    pub fn from_bytes(bytes: &[u8]) -> Result<Preset, String> {
        if bytes.len() > MOST_BYTES {
            return Err(format!("it is larger than the limit of {} MiB", MOST_BYTES >> 20));
        }
        let text = decode_text(bytes.to_vec().into());
        let damaged = |error: serde_json::Error| {
            format!("it is not a Divisi preset, or it is damaged ({})", short(&error.to_string()))
        };
        match serde_json::from_str::<Versioned<()>>(&text).map_err(damaged)?.divisi_preset {
            VERSION => serde_json::from_str(&text).map_err(damaged),
            version => Err(format!("its format is version {version}, and this Divisi reads only version {VERSION}")),
        }
    }

    /// Reads a file for a program, with a warning if some of it does not fit. One of which nothing fits is refused.
    pub fn read(path: &Path, loaded: &Loaded) -> Result<(Preset, Option<String>), String> {
        let refusal = |reason: String| format!("cannot load {}: {reason}", path.display());
        let bytes = contents(path).map_err(|error| refusal(error.to_string()))?;
        let preset = Preset::from_bytes(&bytes).map_err(refusal)?;
        let mut unknown: BTreeMap<_, _> = preset.values.keys().cloned().enumerate().collect();
        preset.found(loaded).into_iter().flatten().for_each(|(place, _)| _ = unknown.remove(&place));
        if unknown.len() == preset.values.len().max(1) {
            return Err(refusal(format!(
                "it is for '{}', and this program has none of its controls",
                short(&preset.program)
            )));
        }
        let warning =
            |ids: String| format!("the preset has values for controls that the program lacks: {}", short(&ids));
        let ids = unknown.into_values().reduce(|list, id| list + ", " + &id);
        Ok((preset, ids.map(warning)))
    }

    /// The controls that it would change, with their new values. Those that it does not mention go to their defaults.
    pub fn changes(&self, loaded: &Loaded) -> Vec<(usize, f64)> {
        let (controls, found) = (loaded.controls(), self.found(loaded));
        let value = |control: usize, parameter: &Parameter| match found[control] {
            Some((_, value)) => controls.knob(control).limit(value),
            None => parameter.default,
        };
        let stored = controls.parameters().iter().enumerate().filter(|(_, parameter)| parameter.is_stored());
        let wanted = stored.map(|(control, parameter)| (control, value(control, parameter)));
        wanted.filter(|&(control, value)| value != controls.get(control) || value != controls.kept(control)).collect()
    }

    /// For each control, its place among the values, and its value. A label alone counts only if most of the values
    /// find a control, since the preset may be another program's.
    fn found(&self, loaded: &Loaded) -> Vec<Option<(usize, f64)>> {
        let ids = || loaded.patch().parameters().iter().map(|parameter| parameter.id.as_str());
        let found = moves::values(&self.values, ids());
        let fits = 2 * found.iter().flatten().count() > self.values.len();
        found.into_iter().zip(ids()).map(|(found, id)| found.filter(|_| fits || self.values.contains_key(id))).collect()
    }
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Text from the file, fit to be quoted in a message.
fn short(text: &str) -> String {
    let mut letters = text.chars();
    let start: String = letters.by_ref().take(160).collect();
    one_line(&start) + if letters.next().is_some() { "…" } else { "" }
}
