//! What is known of a program before it plays: its voices, its effect, its parameters, and what MIDI and the host's
//! transport set. Nothing here changes once it is made, so any thread may read it.

pub(crate) mod banks;
mod filter;
pub(crate) mod knob;
pub(crate) mod merged;
pub(crate) mod metadata;
pub(crate) mod midi;
pub(crate) mod moves;
pub(crate) mod parameter;
pub(crate) mod plans;
pub(crate) mod role;
pub(crate) mod transport;
mod unshared;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use divisi_compiler::{Files, WidgetKind};
use divisi_runtime::{Description, Error, Options, Precision, Program};

use merged::MergedWidgets;
use metadata::{Latency, USUAL_LIMIT, lookup};
use midi::{Binding, Subject};
use parameter::{Parameter, parameters};
use role::Role;
use transport::Field;

/// The most voices of one program.
pub const MOST_VOICES: usize = 256;

/// The definition that all voices go through.
const EFFECT: &str = "effect";
/// What sets the keys of the effect's files apart.
const EFFECT_PREFIX: &str = "effect-";

/// A compiled program with its voices and its effect, for any sample rate. Clones are cheap.
#[derive(Clone)]
pub struct Patch(Arc<Parts>);

struct Parts {
    process: Program,
    effect: Option<Program>,
    voices: usize,
    widgets: MergedWidgets,
    parameters: Vec<Parameter>,
    bindings: Vec<Binding>,
    host_fields: Vec<(usize, Field)>,
    played: Vec<(usize, Role)>,
    expects_mpe: bool,
    memory_limit: u64,
    output_limit: f32,
    latency: Latency,
    notices: Vec<String>,
}

impl Patch {
    /// The highest of [`Patch::controllers`].
    pub const LAST_CONTROLLER: u8 = 130;

    /// Compiles a `.dsp` file, with so many voices, or with `None` as many as it declares. With 0 it runs as written.
    pub fn from_file(path: impl AsRef<Path>, options: &Options, voices: Option<usize>) -> Result<Patch, Error> {
        let compile = |options: &Options| Program::from_file(&path, options);
        Patch::new(compile(options)?, options, voices, || effect(options, compile))
    }

    /// The same for source text, as if it were the file at `path`.
    pub fn from_text(
        path: impl AsRef<Path>,
        text: &str,
        options: &Options,
        voices: Option<usize>,
    ) -> Result<Patch, Error> {
        let compile = |options: &Options| Program::from_text(&path, text, options);
        Patch::new(compile(options)?, options, voices, || effect(options, compile))
    }

    /// The same for what [`Patch::files`] gave, without touching the disk.
    pub fn from_files(files: &Files, options: &Options, voices: Option<usize>) -> Result<Patch, Error> {
        let part = |of_effect: bool| -> Files {
            let files = files.iter().filter(|(key, _)| key.starts_with(EFFECT_PREFIX) == of_effect);
            files.map(|(key, bytes)| (key.trim_start_matches(EFFECT_PREFIX).into(), bytes.into())).collect()
        };
        Patch::new(Program::from_files(&part(false), options)?, options, voices, || match part(true) {
            none if none == Files::default() => Ok(None),
            files => effect(options, |options| Program::from_files(&files, options)),
        })
    }

    fn new(
        process: Program,
        options: &Options,
        voices: Option<usize>,
        effect: impl FnOnce() -> Result<Option<Program>, Error>,
    ) -> Result<Patch, Error> {
        let own = process.description();
        let roles = Role::all(&own.controls);
        let voices = count_voices(own, voices)?;
        let effect = if voices > 0 { effect()? } else { None };
        if let Some(effect) = &effect {
            check_fit(own.outputs, effect.description().inputs)?;
        }
        let hidden: Vec<_> = roles.iter().filter(|_| voices > 0).map(|&(control, _)| control).collect();
        let widgets = MergedWidgets::new(own, &hidden, effect.as_ref().map(Program::description));

        let (controls, mut notices) = (&widgets.description.controls, Vec::new());
        let bindings = Binding::all(controls, &mut notices);
        let mut host_fields = Vec::new();
        for (control, widget) in controls.iter().enumerate() {
            match (Field::of(widget), lookup(&widget.meta, "host")) {
                (Some(field), _) => host_fields.push((control, field)),
                (None, Some(text)) => {
                    notices.push(format!("[host:{text}] of {} is not understood, and is ignored", widget.address));
                }
                (None, None) => {}
            }
        }
        if voices > 0 && !roles.iter().any(|&(_, role)| role == Role::Gate) {
            notices.push("the program has voices but no control called `gate`, so a note cannot end".into());
        }
        let latency = Latency::of(own).unwrap_or_else(|notice| {
            notices.push(notice);
            Latency::default()
        });
        let output_limit = metadata::output_limit(own).unwrap_or_else(|notice| {
            notices.push(notice);
            USUAL_LIMIT
        });
        notices.extend(metadata::side_chain(own).err());
        let mut played = if voices == 0 { Role::all(controls) } else { Vec::new() };
        played.retain(|&(control, _)| lookup(&controls[control].meta, "midi").is_none());
        if !played.iter().any(|&(control, role)| role == Role::Gate && controls[control].kind == WidgetKind::Button) {
            played.clear();
        }
        let (parameters, expects_mpe) = (parameters(&widgets.description), metadata::expects_mpe(own));
        let parts = Parts {
            process,
            effect,
            voices,
            widgets,
            parameters,
            bindings,
            host_fields,
            played,
            expects_mpe,
            memory_limit: options.memory_limit,
            output_limit,
            latency,
            notices,
        };
        Ok(Patch(Arc::new(parts)))
    }

    /// The name, channels, metadata and widgets, with the effect's. The controls that each voice has its own of are not
    /// among them.
    pub fn description(&self) -> &Description {
        &self.0.widgets.description
    }

    /// The process's own description and then the effect's, each with the indices that its controls have here.
    #[doc(hidden)]
    pub fn parts(&self) -> Vec<(&Description, Vec<Option<usize>>)> {
        let parts = [&self.0.process].into_iter().chain(&self.0.effect).map(Program::description);
        let mut parts: Vec<_> = parts.map(|own| (own, vec![None; own.controls.len()])).collect();
        for (control, places) in self.0.widgets.controls.iter().enumerate() {
            for ((_, indices), place) in parts.iter_mut().zip(places) {
                place.iter().for_each(|&place| indices[place] = Some(control));
            }
        }
        parts
    }

    /// One for each of the description's controls.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// The size of its reals.
    pub fn precision(&self) -> Precision {
        self.0.process.precision()
    }

    /// The most notes that sound at once, or 0 if the program runs as written.
    pub fn voices(&self) -> usize {
        self.0.voices
    }

    /// Whether notes play it, as voices or through its `gate` button.
    pub fn takes_notes(&self) -> bool {
        self.0.voices > 0 || !self.0.played.is_empty()
    }

    /// Whether any MIDI message has an effect.
    pub fn takes_midi(&self) -> bool {
        self.takes_notes() || !self.0.bindings.is_empty()
    }

    /// The controllers that have an effect, in order. As in VST3, 128 is channel pressure, 129 the pitch wheel, and 130
    /// the program.
    pub fn controllers(&self) -> Vec<u8> {
        let bound = self.0.bindings.iter().filter_map(|binding| match binding.subject {
            Subject::Controller(number) => Some(number),
            Subject::ChannelPressure => Some(128),
            Subject::PitchWheel => Some(129),
            Subject::Program => Some(130),
            _ => None,
        });
        let mut all: Vec<_> = bound.collect();
        if self.takes_notes() {
            all.extend([midi::SUSTAIN, midi::ALL_SOUND_OFF, midi::RESET_CONTROLLERS, midi::ALL_NOTES_OFF, 129]);
        }
        if all.contains(&129) {
            all.extend([midi::DATA, midi::DATA_FINE]);
            all.extend(midi::OTHER_NUMBER_FINE..=midi::REGISTERED);
        }
        all.extend(self.0.bindings.iter().any(Binding::is_reset).then_some(midi::RESET_CONTROLLERS));
        all.sort_unstable();
        all.dedup();
        all
    }

    /// How late the program says that its output is.
    pub fn latency(&self) -> Latency {
        self.0.latency
    }

    /// How many of its last inputs it declares to be a side chain, or what is wrong with that declaration.
    #[doc(hidden)]
    pub fn side_chain(&self) -> Result<usize, String> {
        metadata::side_chain(self.description())
    }

    /// Whether all channels are a zone of MPE, until MIDI says otherwise.
    pub(crate) fn expects_mpe(&self) -> bool {
        self.0.expects_mpe
    }

    /// Where each of the description's controls and meters is in the process and in the effect.
    #[inline]
    pub(crate) fn widgets(&self) -> &MergedWidgets {
        &self.0.widgets
    }

    /// The controls that MIDI sets.
    pub(crate) fn bindings(&self) -> &[Binding] {
        &self.0.bindings
    }

    /// The controls that the host's transport sets.
    pub(crate) fn host_fields(&self) -> &[(usize, Field)] {
        &self.0.host_fields
    }

    /// The controls that notes set in a program without voices.
    pub(crate) fn played(&self) -> &[(usize, Role)] {
        &self.0.played
    }

    /// The magnitude that an output may swing to while it is played live.
    pub(crate) fn output_limit(&self) -> f32 {
        self.0.output_limit
    }

    /// What its author should know, though it plays at this rate.
    pub(crate) fn notices(&self, rate: Option<u32>) -> Vec<String> {
        let mut notices = self.0.process.warnings(rate);
        let of_effect = self.0.effect.iter().flat_map(|effect| effect.warnings(rate));
        notices.extend(of_effect.filter(|notice| !notices.contains(notice)).collect::<Vec<_>>());
        notices.extend_from_slice(&self.0.notices);
        notices
    }

    /// The decoded text of the file that it was compiled from.
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        self.0.process.text()
    }

    /// Every source and sound file that was read.
    pub fn files(&self) -> Files {
        let of_effect = self.0.effect.iter().flat_map(Program::files);
        let of_effect = of_effect.map(|(key, bytes)| (format!("{EFFECT_PREFIX}{key}"), bytes));
        self.0.process.files().into_iter().chain(of_effect).collect()
    }

    /// The files on disk that were read.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let mut paths = self.0.process.paths();
        paths.extend(self.0.effect.iter().flat_map(Program::paths));
        paths.sort();
        paths.dedup();
        paths
    }

    /// Those, and the places where a new file would be read instead.
    pub(crate) fn watched_paths(&self) -> Vec<PathBuf> {
        let absent = [&self.0.process].into_iter().chain(&self.0.effect).flat_map(Program::absent_paths);
        self.paths().into_iter().chain(absent.cloned()).collect()
    }
}

/// Compiles the effect, if there is one.
fn effect(
    options: &Options,
    compile: impl FnOnce(&Options) -> Result<Program, Error>,
) -> Result<Option<Program>, Error> {
    let mut options = options.clone();
    if std::mem::replace(&mut options.process, EFFECT.into()) == EFFECT {
        return Ok(None);
    }
    match compile(&options) {
        Err(error) if error.message() == format!("`{EFFECT}` is not defined") => Ok(None),
        compiled => compiled.map(Some),
    }
}

fn count_voices(description: &Description, asked: Option<usize>) -> Result<usize, Error> {
    let text = asked.map(|count| count.to_string());
    let text = text.as_deref().or(metadata::voices(description)).unwrap_or("0");
    let count = text.parse().ok().filter(|&count| count <= MOST_VOICES);
    count.ok_or_else(|| Error::plain(format!("the number of voices must be from 0 to {MOST_VOICES}, not \"{text}\"")))
}

/// The voices are split or merged into the effect, as by Faust's `<:` and `:>`.
fn check_fit(outputs: usize, inputs: usize) -> Result<(), Error> {
    if outputs.min(inputs) > 0 && outputs.max(inputs).is_multiple_of(outputs.min(inputs)) {
        return Ok(());
    }
    Err(Error::plain(format!(
        "the voices go through `{EFFECT}`, but their {outputs} outputs cannot be split or merged into its {inputs} inputs"
    )))
}
