//! What this copy of the library was exported as. All the instances of one factory share it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use divisi_bundles::Manifest;
use divisi_player::Patch;

use crate::channels::Channels;
use crate::complain;

/// The parameters of a loader.
const LOADER_SLOTS: u32 = 256;

pub struct Export {
    pub manifest: Manifest,
    /// What a host can choose from, the default first.
    pub channels: Vec<Channels>,
    /// The number by which a host knows each slot.
    pub numbers: Vec<u32>,
    slots: BTreeMap<u32, usize>,
    /// Compiled when it is first needed, so that a scan compiles nothing.
    patch: OnceLock<Result<Patch, String>>,
}

impl Export {
    /// The export that the library's file describes.
    pub fn read() -> Option<Arc<Export>> {
        let manifest =
            process_path::get_dylib_path().ok_or("the plugin cannot find its own file".into()).and_then(|path| {
                divisi_bundles::manifest_of_library(&path)
                    .map_err(|error| format!("cannot load {}: {error}", path.display()))
            });
        manifest.map_err(|message: String| complain(message)).ok().map(Export::new)
    }

    pub fn new(manifest: Manifest) -> Arc<Export> {
        let numbers: Vec<u32> = if manifest.is_loader {
            (0..LOADER_SLOTS).collect()
        } else {
            let automatable = manifest.parameters.iter().filter(|parameter| !parameter.follows_host);
            automatable.map(|parameter| parameter.number()).collect()
        };
        let slots = numbers.iter().copied().zip(0..).collect();
        Arc::new(Export { channels: Channels::offered(&manifest), manifest, numbers, slots, patch: OnceLock::new() })
    }

    /// The slot that a host knows by this number.
    pub fn slot(&self, number: u32) -> Option<usize> {
        self.slots.get(&number).copied()
    }

    pub fn is_instrument(&self) -> bool {
        self.manifest.inputs == 0
    }

    /// Some hosts refuse an instrument that has no input for notes.
    pub fn has_note_port(&self) -> bool {
        self.manifest.controllers.is_some() || self.is_instrument()
    }

    pub fn patch(&self) -> Result<Patch, String> {
        let compile = || {
            let manifest = &self.manifest;
            let patch = manifest.compile().map_err(|error| error.to_string())?;
            let found = patch.description();
            let fits = (found.inputs, found.outputs) == (manifest.inputs, manifest.outputs)
                && patch.parameters() == manifest.parameters;
            fits.then_some(patch).ok_or("the program does not match its manifest: export it again".into())
        };
        self.patch.get_or_init(compile).clone()
    }
}
