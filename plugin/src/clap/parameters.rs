//! CLAP's parameters. A switch's value counts its steps, and any other value is a position from 0 to 1.

use std::ffi::c_char;
use std::ptr;

use clap_sys::events::{clap_input_events, clap_output_events};
use clap_sys::ext::params::*;
use clap_sys::id::clap_id;
use clap_sys::plugin::clap_plugin;

use super::shim::{Shim, with};
use super::{answer, c_text, events};
use crate::narrow;

pub static PARAMETERS: clap_plugin_params = clap_plugin_params {
    count: Some(count),
    get_info: Some(get_info),
    get_value: Some(get_value),
    value_to_text: Some(value_to_text),
    text_to_value: Some(text_to_value),
    flush: Some(flush),
};

/// The value of a slot's last position.
pub fn span(shim: &Shim, slot: usize) -> f64 {
    shim.core.slots.steps(slot).unwrap_or(1) as f64
}

/// The value at a position. Hosts cut a switch's value down to a whole number, so it must be one exactly.
pub fn value(shim: &Shim, slot: usize, position: f64) -> f64 {
    shim.core.slots.steps(slot).map_or(position, |steps| (position * steps as f64).round())
}

unsafe extern "C" fn count(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host's plugin.
    unsafe { with(plugin, 0, |shim| Some(shim.core.export.numbers.len() as u32)) }
}

unsafe extern "C" fn get_info(plugin: *const clap_plugin, index: u32, place: *mut clap_param_info) -> bool {
    let describe = |shim: &Shim| {
        let &slot = shim.core.export.order.get(index as usize)?;
        let (id, info) = (shim.core.export.numbers[slot], shim.core.slots.info(slot));
        let bypass = if info.is_bypass { CLAP_PARAM_IS_BYPASS } else { 0 };
        let switch = CLAP_PARAM_IS_STEPPED | if info.is_menu { CLAP_PARAM_IS_ENUM } else { 0 };
        Some(clap_param_info {
            id,
            flags: CLAP_PARAM_IS_AUTOMATABLE | bypass | shim.core.slots.steps(slot).map_or(0, |_| switch),
            cookie: ptr::null_mut(),
            name: narrow(&info.name),
            module: narrow(&info.group),
            min_value: 0.0,
            max_value: span(shim, slot),
            default_value: value(shim, slot, info.default),
        })
    };
    // SAFETY: the host's arguments.
    unsafe { answer(plugin, place, describe) }
}

unsafe extern "C" fn get_value(plugin: *const clap_plugin, id: clap_id, place: *mut f64) -> bool {
    let get = |shim: &Shim| shim.core.export.slot(id).map(|slot| value(shim, slot, shim.core.slots.position(slot)));
    // SAFETY: the host's arguments.
    unsafe { answer(plugin, place, get) }
}

unsafe extern "C" fn value_to_text(
    plugin: *const clap_plugin,
    id: clap_id,
    value: f64,
    place: *mut c_char,
    room: u32,
) -> bool {
    let write = |shim: &Shim| {
        let (slots, slot) = (&shim.core.slots, shim.core.export.slot(id).filter(|_| !place.is_null())?);
        let text = format!("{} {}", slots.text(slot, value / span(shim, slot)), slots.info(slot).unit);
        let length = text.trim_end().floor_char_boundary((room as usize).checked_sub(1)?);
        // SAFETY: the host gives so much room, which holds the text and a null.
        unsafe {
            place.copy_from_nonoverlapping(text.as_ptr().cast(), length);
            place.add(length).write(0);
        }
        Some(true)
    };
    // SAFETY: the host's plugin.
    unsafe { with(plugin, false, write) }
}

unsafe extern "C" fn text_to_value(
    plugin: *const clap_plugin,
    id: clap_id,
    text: *const c_char,
    place: *mut f64,
) -> bool {
    // SAFETY: the host's arguments, and the text is a C string.
    unsafe {
        answer(plugin, place, |shim| {
            let (slot, text) = (shim.core.export.slot(id)?, c_text(text)?.to_str().ok()?);
            Some(value(shim, slot, shim.core.slots.parse(slot, text)?))
        })
    }
}

unsafe extern "C" fn flush(
    plugin: *const clap_plugin,
    input: *const clap_input_events,
    output: *const clap_output_events,
) {
    // SAFETY: the host's arguments.
    unsafe {
        with(plugin, (), |shim| {
            let audio = &mut *shim.core.audio.try_lock()?;
            events::take(shim, audio, input);
            events::give(shim, audio, output);
            Some(())
        });
    }
}
