//! What this copy of the library was exported as. All the instances of one factory share it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use divisi_bundles::{Holder, Manifest, Place};
use divisi_player::{Parameter, Patch};
use divisi_runtime::Options;
use rustc_hash::FxHashMap;

use crate::channels::Channels;
use crate::complain;

/// The parameters of a loader.
const LOADER_SLOTS: u32 = 256;

pub struct Export {
    pub manifest: Manifest,
    /// What a host can choose from, the default first.
    pub channels: Vec<Channels>,
    /// How programs are read.
    pub options: Options,
    /// The number by which a host knows each slot. Those that a control can have come first.
    pub numbers: Vec<u32>,
    /// How many those are.
    pub for_controls: usize,
    /// The slot of an effect's bypass.
    pub bypass: Option<usize>,
    /// The slot at each of a host's indices.
    pub order: Vec<usize>,
    slots: FxHashMap<u32, usize>,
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
        // Each place's number, and where its slot comes among the others.
        let (unused, bypass) = (usize::MAX - 1, usize::MAX);
        let places: Vec<(u32, usize)> = if manifest.is_loader {
            let bypass = manifest.is_effect().then_some((Place::BYPASS, bypass));
            (0..LOADER_SLOTS).zip(0..).chain(bypass).collect()
        } else {
            let controls: BTreeMap<_, _> = manifest.parameters.iter().map(|parameter| &parameter.id).zip(0..).collect();
            let rank = |holder: &Holder| match holder {
                Holder::Control { id, removed: false, .. } => controls.get(id).copied().unwrap_or(unused),
                Holder::Control { .. } => unused,
                Holder::Bypass => bypass,
            };
            manifest.order.places().iter().map(|place| (place.number, rank(&place.holder))).collect()
        };
        let mut sorted = places.clone();
        sorted.sort_by_key(|&(_, rank)| rank);
        let numbers: Vec<_> = sorted.iter().map(|&(number, _)| number).collect();
        let slots: FxHashMap<_, _> = numbers.iter().copied().zip(0..).collect();
        Arc::new(Export {
            channels: Channels::offered(&manifest),
            options: manifest.options(),
            for_controls: sorted.partition_point(|&(_, rank)| rank < unused),
            bypass: sorted.iter().position(|&(_, rank)| rank == bypass),
            order: places.iter().map(|(number, _)| slots[number]).collect(),
            manifest,
            numbers,
            slots,
            patch: OnceLock::new(),
        })
    }

    /// The slot that a host knows by this number.
    #[inline]
    pub fn slot(&self, number: u32) -> Option<usize> {
        self.slots.get(&number).copied()
    }

    pub fn is_instrument(&self) -> bool {
        !self.manifest.is_effect()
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
            // The first manifests do not say which controls are buttons.
            let plain = |parameter: &Parameter| {
                let mut parameter = parameter.clone();
                parameter.is_button = false;
                parameter
            };
            let fits = (found.inputs, found.outputs) == (manifest.inputs, manifest.outputs)
                && patch.parameters().iter().map(plain).eq(manifest.parameters.iter().map(plain));
            fits.then_some(patch).ok_or("the program does not match its manifest: export it again".into())
        };
        self.patch.get_or_init(compile).clone()
    }
}
