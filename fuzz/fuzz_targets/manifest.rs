//! Any bytes as the end of a plugin's library: `cargo fuzz run manifest fuzz/corpus/manifest tests/fixtures`.
#![no_main]

use std::io::Cursor;

use divisi_bundles::Manifest;
use divisi_player::{Config, Remote};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(manifest) = Manifest::read(Cursor::new(bytes)) else { return };
    // This is what a host's scan does with it.
    let mut config = Config::default();
    (config.settings, config.slots) = (manifest.settings(), manifest.parameters.len());
    let remote = Remote::new(config);
    remote.declare(&manifest.parameters);
    let controls = remote.controls();
    for knob in (0..manifest.parameters.len()).map(|control| controls.knob(control)) {
        knob.steps();
        for position in [0.0, 0.3, 1.0, knob.default_position()] {
            knob.parse(&knob.text(position));
        }
    }
    manifest.latency.frames(48_000);
    manifest.identity.class_id();
});
