use std::{mem, ptr};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process};

use super::*;
use crate::testing::{effect_loader, open, sabotage};

extern "C" fn no_extension(_: *const clap_host, _: *const c_char) -> *const c_void {
    ptr::null()
}

#[test]
fn a_panic_in_a_block_gives_silence_and_an_error() {
    let descriptor = Descriptor::new(effect_loader());
    // SAFETY: all zeros is a host without functions, and a block or a port with nothing in it. The calls come in the
    // order that CLAP gives them, and what they point to outlives them.
    unsafe {
        let host = clap_host { get_extension: Some(no_extension), ..mem::zeroed() };
        let plugin = shim::create(&host, &descriptor.raw, descriptor.export.clone());
        let core = shim::with(plugin, None, |shim| Some(Some(shim.core.clone()))).unwrap();
        open(&core, r#"process = hslider("x", 0.5, 0, 1, 0);"#);
        assert!((*plugin).init.unwrap()(plugin) && (*plugin).activate.unwrap()(plugin, 48_000.0, 1, 4));
        let play = || {
            let mut samples = [[9.0; 4]; 2];
            let mut channels = samples.each_mut().map(|channel| channel.as_mut_ptr());
            let mut port = clap_audio_buffer { data32: channels.as_mut_ptr(), channel_count: 2, ..mem::zeroed() };
            let block =
                clap_process { frames_count: 4, audio_outputs: &mut port, audio_outputs_count: 1, ..mem::zeroed() };
            ((*plugin).process.unwrap()(plugin, &block), samples)
        };
        assert_eq!(play(), (CLAP_PROCESS_CONTINUE, [[0.5; 4]; 2]));
        sabotage(&core);
        assert_eq!([play(), play()], [(CLAP_PROCESS_ERROR, [[0.0; 4]; 2]); 2]);
        (*plugin).deactivate.unwrap()(plugin);
        (*plugin).destroy.unwrap()(plugin);
    }
}
