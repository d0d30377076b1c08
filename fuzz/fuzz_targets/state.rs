//! Any bytes as a plugin's state: `cargo fuzz run state fuzz/corpus/state tests/fixtures`.
#![no_main]

use divisi_bundles::State;
use divisi_player::{Config, Patch, Remote};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // No mutation would get past the hash, so the same body is tried under a true one too.
    let sealed = State::seal(bytes.get(28..).unwrap_or_default());
    for state in [bytes, &sealed].into_iter().filter_map(|bytes| State::decode(bytes).ok()) {
        assert_eq!(State::decode(&state.encode().unwrap()).unwrap(), state);
        let mut config = Config::default();
        (config.slots, config.options.memory_limit) = (256, 1 << 24);
        let files = state.program.and_then(|program| program.unpack().ok());
        if let Some(patch) = files.and_then(|files| Patch::from_files(&files, &config.options, None).ok()) {
            let remote = Remote::new(config);
            remote.play(patch, Some(&state.controls)).unwrap();
            assert!(remote.controls().memory().slots.values().all(|&slot| slot < 256));
        }
    }
});
