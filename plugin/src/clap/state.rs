//! CLAP's streams, and its way for a host to open a file in a loader.

use std::ffi::c_char;

use clap_sys::ext::preset_load::clap_plugin_preset_load;
use clap_sys::ext::state::clap_plugin_state;
use clap_sys::factory::preset_discovery::CLAP_PRESET_DISCOVERY_LOCATION_FILE;
use clap_sys::plugin::clap_plugin;
use clap_sys::stream::{clap_istream, clap_ostream};

use super::c_text;
use super::shim::with;
use crate::instance::Host;
use crate::state::{read_all, write_all};

pub static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };
pub static PRESET_LOAD: clap_plugin_preset_load = clap_plugin_preset_load { from_location: Some(open) };

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: the host's arguments. It reads no more than the bytes' length.
    unsafe {
        with(plugin, false, |shim| {
            let write = stream.as_ref()?.write?;
            Some(write_all(&shim.core.save()?, |bytes| write(stream, bytes.as_ptr().cast(), bytes.len() as u64)))
        })
    }
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host's arguments. It writes no more than the room's length.
    unsafe {
        with(plugin, false, |shim| {
            let read = stream.as_ref()?.read?;
            let is_loaded = shim.core.load(read_all(|room| read(stream, room.as_mut_ptr().cast(), room.len() as u64))?);
            shim.host.tell(&shim.core);
            Some(is_loaded)
        })
    }
}

unsafe extern "C" fn open(plugin: *const clap_plugin, kind: u32, location: *const c_char, _key: *const c_char) -> bool {
    // SAFETY: the host's arguments, and the location is a C string.
    unsafe {
        with(plugin, false, |shim| {
            let location = c_text(location).filter(|_| kind == CLAP_PRESET_DISCOVERY_LOCATION_FILE)?;
            shim.core.remote.open(location.to_str().ok()?);
            shim.core.remote.wait();
            let error = shim.core.remote.status().error;
            shim.host.tell(&shim.core);
            shim.host.confirm_load(location, error.as_ref().map(ToString::to_string));
            Some(error.is_none())
        })
    }
}
