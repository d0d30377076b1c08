//! Any bytes are a preset or get a message, and a preset that is saved again reads the same.
#![no_main]

use divisi_player::Preset;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Preset::from_bytes(bytes) {
        Ok(preset) => assert_eq!(Preset::from_bytes(preset.to_text().as_bytes()), Ok(preset)),
        Err(message) => assert!(message.chars().count() < 300 && !message.contains(char::is_control)),
    }
});
