//! One version of a program, as an interface shows it.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use divisi_runtime::Description;

use super::controls::Controls;
use super::runaways::Runaways;
use crate::patch::Patch;

/// One version of a program, with the values of its controls and its meters.
pub struct Loaded {
    generation: u64,
    patch: Patch,
    controls: Arc<Controls>,
    meters: Vec<AtomicU64>,
    pub(crate) runaways: Runaways,
}

impl Loaded {
    pub(crate) fn new(generation: u64, patch: Patch, controls: Arc<Controls>) -> Loaded {
        let meters = patch.description().meters.iter().map(|meter| AtomicU64::new(meter.min.to_bits())).collect();
        Loaded { generation, patch, controls, meters, runaways: Runaways::default() }
    }

    /// Counts the programs and the edits that a remote has loaded, from 1.
    #[inline]
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The program.
    #[inline]
    pub fn patch(&self) -> &Patch {
        &self.patch
    }

    /// The patch's description.
    pub fn description(&self) -> &Description {
        self.patch.description()
    }

    /// The values of the description's controls. A control that a later version keeps can still be set through these.
    #[inline]
    pub fn controls(&self) -> &Controls {
        &self.controls
    }

    /// The index of the control with this address.
    pub fn find(&self, address: &str) -> Option<usize> {
        self.description().controls.iter().position(|widget| widget.address == address)
    }

    /// What one of the description's meters showed at the end of the last block.
    pub fn meter(&self, index: usize) -> f64 {
        self.meters.get(index).map_or(0.0, |bits| f64::from_bits(bits.load(Relaxed)))
    }

    #[inline]
    pub(crate) fn show(&self, index: usize, value: f64) {
        self.meters[index].store(value.to_bits(), Relaxed);
    }
}
