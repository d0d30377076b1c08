//! What this copy of the library was exported as. All its instances share one.

use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use divisi_bundles::Manifest;
use divisi_runtime::{Dsp, Error, Program};

use crate::channels::Channels;
use crate::complain;
use crate::knob::Knob;

/// nice-plug makes plugins and reads their state through functions with no context, so this has to be global.
/// It is weak so that the memory goes when the host is done, even if the library itself stays loaded.
static CURRENT: Mutex<Weak<Export>> = Mutex::new(Weak::new());

pub struct Export {
    pub manifest: Manifest,
    /// One for each of the manifest's parameters.
    pub knobs: Vec<Arc<Knob>>,
    /// What a host can choose from, the default first.
    pub channels: Vec<Channels>,
    /// Compiled at the first activation, so that a scan compiles nothing.
    program: OnceLock<Result<Program, Error>>,
}

impl Export {
    /// The export in use, or else the one that the library's file describes.
    pub fn get() -> Option<Arc<Export>> {
        let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
        let export = current.upgrade().or_else(|| Export::read().map_err(complain).ok().map(Arc::new))?;
        *current = Arc::downgrade(&export);
        Some(export)
    }

    fn read() -> Result<Export, String> {
        let path = process_path::get_dylib_path().ok_or("the plugin cannot find its own file")?;
        let manifest = divisi_bundles::manifest_of_library(&path)
            .map_err(|error| format!("cannot load {}: {error}", path.display()))?;
        Ok(Export {
            knobs: manifest.parameters.iter().map(|parameter| Arc::new(Knob::new(parameter))).collect(),
            channels: Channels::offered(manifest.inputs, manifest.outputs),
            manifest,
            program: OnceLock::new(),
        })
    }

    /// Plans the program for a sample rate.
    pub fn plan(&self, rate: u32) -> Result<Dsp, String> {
        let manifest = &self.manifest;
        let program = self.program.get_or_init(|| manifest.compile()).as_ref().map_err(Error::to_string)?;
        let found = program.description();
        let has_controls = manifest.parameters.iter().all(|parameter| parameter.control < found.controls.len());
        if (found.inputs, found.outputs) != (manifest.inputs, manifest.outputs) || !has_controls {
            return Err("the program does not match its manifest: export it again".into());
        }
        Dsp::new(program, rate, &manifest.settings()).map_err(|error| error.to_string())
    }
}
