//! What the tests of both formats' shims share. They do what the hosts in `tests` cannot.

use std::sync::Arc;

use divisi_bundles::Manifest;
use divisi_player::Event;
use rtrb::RingBuffer;

use crate::audio::Audio;
use crate::export::Export;
use crate::instance::Core;

pub fn effect_loader() -> Arc<Export> {
    let [effect, _] = Manifest::loaders();
    Export::new(effect)
}

pub fn open(core: &Core, source: &str) {
    core.remote.open_text("p.dsp", source);
    core.remote.wait();
    assert!(core.remote.status().error.is_none());
}

/// Makes every block from now on panic after its sound is computed, on a move of a slot that there is no room for. The
/// plugin is active, and its program has a control.
pub fn sabotage(core: &Core) {
    let (mut audio, mut broken) = (core.audio.try_lock().unwrap(), Audio::new(0, RingBuffer::new(1).1));
    broken.player = audio.player.take();
    broken.push(0, Event::Slot(0, 1.0));
    *audio = broken;
}
