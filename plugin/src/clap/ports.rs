//! CLAP's ports. A configuration's id is its index.

use std::ffi::c_char;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::ext::audio_ports::*;
use clap_sys::ext::audio_ports_config::*;
use clap_sys::ext::note_ports::*;
use clap_sys::id::{CLAP_INVALID_ID, clap_id};
use clap_sys::plugin::clap_plugin;

use super::answer;
use super::shim::{Shim, with};
use crate::channels::Port;
use crate::narrow;

pub static AUDIO: clap_plugin_audio_ports = clap_plugin_audio_ports { count: Some(count_ports), get: Some(get_port) };
pub static NOTES: clap_plugin_note_ports =
    clap_plugin_note_ports { count: Some(count_note_ports), get: Some(get_note_port) };
pub static CONFIGURATIONS: clap_plugin_audio_ports_config = clap_plugin_audio_ports_config {
    count: Some(count_configurations),
    get: Some(get_configuration),
    select: Some(select),
};

fn port_type(channels: usize) -> *const c_char {
    match channels {
        1 => CLAP_PORT_MONO.as_ptr(),
        2 => CLAP_PORT_STEREO.as_ptr(),
        _ => ptr::null(),
    }
}

unsafe extern "C" fn count_ports(plugin: *const clap_plugin, is_input: bool) -> u32 {
    // SAFETY: the host's plugin.
    unsafe { with(plugin, 0, |shim| Some(shim.core.channels().ports(is_input).count() as u32)) }
}

unsafe extern "C" fn get_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    place: *mut clap_audio_port_info,
) -> bool {
    let describe = |shim: &Shim| {
        let all = shim.core.channels();
        let Port { name, channels, is_main, .. } = all.ports(is_input).nth(index as usize)?;
        Some(clap_audio_port_info {
            id: index,
            name: narrow(name),
            flags: if is_main { CLAP_AUDIO_PORT_IS_MAIN } else { 0 },
            channel_count: channels as u32,
            port_type: port_type(channels),
            in_place_pair: if is_main && all.inputs == all.outputs { 0 } else { CLAP_INVALID_ID },
        })
    };
    // SAFETY: the host's arguments.
    unsafe { answer(plugin, place, describe) }
}

extern "C" fn count_note_ports(_: *const clap_plugin, is_input: bool) -> u32 {
    is_input.into()
}

unsafe extern "C" fn get_note_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    place: *mut clap_note_port_info,
) -> bool {
    let port = clap_note_port_info {
        id: 0,
        supported_dialects: CLAP_NOTE_DIALECT_CLAP | CLAP_NOTE_DIALECT_MIDI | CLAP_NOTE_DIALECT_MIDI_MPE,
        // Only these notes have ids and tunings.
        preferred_dialect: CLAP_NOTE_DIALECT_CLAP,
        name: narrow("MIDI"),
    };
    // SAFETY: the host's arguments.
    unsafe { answer(plugin, place, |_| (is_input && index == 0).then_some(port)) }
}

unsafe extern "C" fn count_configurations(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host's plugin.
    unsafe { with(plugin, 0, |shim| Some(shim.core.export.channels.len() as u32)) }
}

unsafe extern "C" fn get_configuration(
    plugin: *const clap_plugin,
    index: u32,
    place: *mut clap_audio_ports_config,
) -> bool {
    let describe = |shim: &Shim| {
        let channels = *shim.core.export.channels.get(index as usize)?;
        Some(clap_audio_ports_config {
            id: index,
            name: narrow(&format!("{} in, {} out", channels.inputs, channels.outputs)),
            input_port_count: channels.ports(true).count() as u32,
            output_port_count: 1,
            has_main_input: channels.inputs > 0,
            main_input_channel_count: channels.inputs as u32,
            main_input_port_type: port_type(channels.inputs),
            has_main_output: true,
            main_output_channel_count: channels.outputs as u32,
            main_output_port_type: port_type(channels.outputs),
        })
    };
    // SAFETY: the host's arguments.
    unsafe { answer(plugin, place, describe) }
}

unsafe extern "C" fn select(plugin: *const clap_plugin, id: clap_id) -> bool {
    let select =
        |shim: &Shim| Some(!shim.host.is_active.load(Relaxed) && shim.core.choose_channels(id as usize).is_some());
    // SAFETY: the host's plugin.
    unsafe { with(plugin, false, select) }
}
