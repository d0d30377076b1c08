//! Turns a draft into the final graph: only what the outputs need, with its sounds read and its C linked.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::prune::prune;
use super::{Node, Placement, Propagator, Sig, Signals, Sound, tables};
use crate::audio::Recording;
use crate::error::{Fault, Outcome, Place};
use crate::external::Linking;
use crate::front::source::{Loader, MAIN};
use crate::front::syntax::{Tree, sound_names};
use crate::limits::{self, Excess};

/// What Faust plays for a part that a `soundfile` does not have: this many silent frames, at this rate.
const SILENT_PART: (usize, u32) = (1024, 44100);
/// The most files that Faust lets one `soundfile` have.
const PARTS: usize = 256;

/// The widgets that the final graph has.
pub(crate) struct UsedWidgets<'a> {
    pub placement: &'a Placement,
    /// Their numbers in it, in the order of the graph's nodes.
    pub numbers: Vec<u32>,
}

/// The final graph. Its controls and meters have the placement's numbers until [`Signals::number_widgets`].
pub(crate) fn finish<'a>(
    propagator: &'a Propagator,
    outputs: &[Sig],
    tree: &Tree,
    loader: &mut Loader,
) -> Outcome<(Signals, UsedWidgets<'a>)> {
    let (draft, outputs, needed) = prune(&propagator.draft, outputs, tree);
    if let Some(&last) = needed.get(limits::SIGNALS) {
        return Excess::Signals.at(tree.place(draft.origin(last))).into();
    }
    let mut map = vec![Sig(0); draft.len()];
    needed.iter().zip(0..).for_each(|(old, new)| map[old.at()] = Sig(new));
    let mut signals = Signals {
        nodes: needed.iter().map(|&signal| draft.node(signal).remapped(|operand| map[operand.at()])).collect(),
        places: needed.iter().map(|&signal| tree.place(draft.origin(signal))).collect(),
        outputs: outputs.iter().map(|output| map[output.at()]).collect(),
        feedback: Vec::new(),
        waveforms: Vec::new(),
        sounds: Vec::new(),
        externals: Vec::new(),
        addresses: Vec::new(),
    };

    let mut widgets = Vec::new();
    let (mut sounds, mut externals, mut first_call) = (FxHashMap::default(), FxHashMap::default(), None);
    for (node, &place) in signals.nodes.iter_mut().zip(&signals.places) {
        match node {
            Node::Feedback(index) => {
                signals.feedback.push(map[draft.feedback[*index as usize].at()]);
                *index = signals.feedback.len() as u32 - 1;
            }
            Node::Waveform(index) => {
                signals.waveforms.push(tree.waveforms[*index as usize].clone());
                *index = signals.waveforms.len() as u32 - 1;
            }
            Node::Control(widget) | Node::Meter { meter: widget, .. } => widgets.push(*widget),
            Node::SoundLength { sound, .. } | Node::SoundRate { sound, .. } | Node::SoundSample { sound, .. } => {
                if !sounds.contains_key(sound) {
                    sounds.insert(*sound, signals.sounds.len() as u32);
                    widgets.push(*sound);
                    let label = &propagator.placement.widget(*sound).label;
                    signals.sounds.push(load(label, propagator.sound_homes[sound], place, loader)?);
                }
                *sound = sounds[sound];
            }
            Node::Call { external, .. } => {
                first_call.get_or_insert(place);
                *external = *externals.entry(*external).or_insert_with(|| {
                    signals.externals.push(tree.externals[*external as usize].clone());
                    signals.externals.len() as u32 - 1
                });
            }
            _ => {}
        }
        if widgets.len() > limits::WIDGETS {
            return Excess::Widgets.at(place).into();
        }
    }
    tables::check(&signals, loader.options.memory_limit)?;
    if let Some((place, link)) = first_call.zip(loader.options.linker) {
        let (program, paths) = (loader.sources.file(MAIN).path.clone(), &mut loader.sources.headers);
        let linking = Linking { externals: &signals.externals, program, options: loader.options, paths };
        signals.addresses = link(linking).map_err(|why| Fault::new(place, why))?;
    }
    Ok((signals, UsedWidgets { placement: &propagator.placement, numbers: widgets }))
}

/// Reads the files of a `soundfile`. One more part follows them, for every part number that is too high.
fn load(label: &str, home: u32, place: Place, loader: &mut Loader) -> Outcome<Arc<Sound>> {
    let names = sound_names(label);
    if names.len() > PARTS {
        return Fault::new(place, format!("this soundfile has {} files, past the limit of {PARTS}", names.len()))
            .into();
    }
    let mut parts = names.iter().map(|name| loader.sound(name, home, place)).collect::<Outcome<Vec<_>>>()?;
    parts.push(Recording { rate: SILENT_PART.1, channels: vec![vec![0.0; SILENT_PART.0]] });
    Ok(Arc::new(Sound { parts }))
}
