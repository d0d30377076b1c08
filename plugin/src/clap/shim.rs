//! Corrects what nice-plug's CLAP wrapper tells a host: the descriptor, the ports, and the end of the parameter list.
//!
//! Every `unsafe` call here hands the host's own arguments on to the wrapper's function of the same name.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::{Arc, OnceLock};

use clap_sys::ext::audio_ports::*;
use clap_sys::ext::audio_ports_config::*;
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_param_info, clap_plugin_params};
use clap_sys::host::clap_host;
use clap_sys::id::clap_id;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use nice_plug::wrapper::clap::Wrapper;

use super::is;
use crate::channels::Channels;
use crate::export::Export;
use crate::guard;
use crate::plugin::Exported;

/// The wrapper's functions, which are the same for every instance, and ours.
struct Tables {
    get_extension: unsafe extern "C" fn(*const clap_plugin, *const c_char) -> *const c_void,
    get_parameter: unsafe extern "C" fn(*const clap_plugin, u32, *mut clap_param_info) -> bool,
    get_port: unsafe extern "C" fn(*const clap_plugin, u32, bool, *mut clap_audio_port_info) -> bool,
    select: unsafe extern "C" fn(*const clap_plugin, clap_id) -> bool,
    params: clap_plugin_params,
    ports: clap_plugin_audio_ports,
}

static TABLES: OnceLock<Option<Tables>> = OnceLock::new();

static CONFIGS: clap_plugin_audio_ports_config =
    clap_plugin_audio_ports_config { count: Some(config_count), get: Some(get_config), select: Some(select_config) };

fn tables() -> Option<&'static Tables> {
    TABLES.get()?.as_ref()
}

impl Tables {
    /// # Safety
    /// `plugin` belongs to a live wrapper, and has not been changed yet.
    unsafe fn of(plugin: &clap_plugin) -> Option<Tables> {
        let get_extension = plugin.get_extension?;
        // SAFETY: an extension's id decides its type, and the wrapper holds it.
        let (params, ports, configs) = unsafe {
            let get = |id: &CStr| get_extension(plugin, id.as_ptr());
            (
                *get(CLAP_EXT_PARAMS).cast::<clap_plugin_params>().as_ref()?,
                *get(CLAP_EXT_AUDIO_PORTS).cast::<clap_plugin_audio_ports>().as_ref()?,
                *get(CLAP_EXT_AUDIO_PORTS_CONFIG).cast::<clap_plugin_audio_ports_config>().as_ref()?,
            )
        };
        Some(Tables {
            get_extension,
            get_parameter: params.get_info?,
            get_port: ports.get?,
            select: configs.select?,
            params: clap_plugin_params { get_info: Some(get_parameter), ..params },
            ports: clap_plugin_audio_ports { get: Some(get_port), ..ports },
        })
    }
}

/// Makes an instance, which lives until the host calls its `destroy`.
///
/// # Safety
/// `host` and `descriptor` outlive the instance.
pub unsafe fn create(
    host: *const clap_host,
    descriptor: &clap_plugin_descriptor,
    channels: Channels,
) -> *const clap_plugin {
    // SAFETY: the caller's promise.
    let wrapper = unsafe { Wrapper::<Exported>::new(host) };
    let mut plugin = wrapper.clap_plugin.borrow_mut();
    // SAFETY: the wrapper is new.
    let Some(tables) = TABLES.get_or_init(|| unsafe { Tables::of(&plugin) }) else { return ptr::null() };
    // SAFETY: the plugin is the wrapper's own, and is not active.
    unsafe { (tables.select)(&*plugin, channels.index() as clap_id) };
    plugin.desc = descriptor;
    plugin.get_extension = Some(get_extension);
    drop(plugin);
    // SAFETY: the pointer is fresh from the `Arc`, which the wrapper's `destroy` takes back.
    unsafe { (*Arc::into_raw(wrapper)).clap_plugin.as_ptr() }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    let Some(tables) = tables() else { return ptr::null() };
    let ours: [(&CStr, *const c_void); 3] = [
        (CLAP_EXT_PARAMS, ptr::from_ref(&tables.params).cast()),
        (CLAP_EXT_AUDIO_PORTS, ptr::from_ref(&tables.ports).cast()),
        (CLAP_EXT_AUDIO_PORTS_CONFIG, ptr::from_ref(&CONFIGS).cast()),
    ];
    // SAFETY: the host's arguments.
    unsafe {
        ours.iter()
            .find(|(name, _)| is(id, name.to_bytes()))
            .map_or_else(|| (tables.get_extension)(plugin, id), |found| found.1)
    }
}

/// The wrapper panics when it is asked for the parameter just past the last.
unsafe extern "C" fn get_parameter(plugin: *const clap_plugin, index: u32, info: *mut clap_param_info) -> bool {
    // SAFETY: the host's arguments.
    tables().is_some_and(|tables| unsafe {
        tables.params.count.is_some_and(|count| index < count(plugin)) && (tables.get_parameter)(plugin, index, info)
    })
}

unsafe extern "C" fn get_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    info: *mut clap_audio_port_info,
) -> bool {
    // SAFETY: the host's arguments.
    let found = tables().is_some_and(|tables| unsafe { (tables.get_port)(plugin, index, is_input, info) });
    if found {
        // SAFETY: the wrapper has just filled it in.
        unsafe { (*info).flags |= CLAP_AUDIO_PORT_IS_MAIN };
    }
    found
}

/// The channels of a configuration. Its id is its index.
fn offered(id: clap_id) -> Option<Channels> {
    guard(None, || Export::get()?.channels.get(id as usize).copied())
}

extern "C" fn config_count(_: *const clap_plugin) -> u32 {
    (0..).map_while(offered).count() as u32
}

unsafe extern "C" fn get_config(_: *const clap_plugin, index: u32, config: *mut clap_audio_ports_config) -> bool {
    let Some(Channels { inputs, outputs }) = offered(index).filter(|_| !config.is_null()) else { return false };
    let port_type = |channels| match channels {
        1 => CLAP_PORT_MONO.as_ptr(),
        2 => CLAP_PORT_STEREO.as_ptr(),
        _ => ptr::null(),
    };
    let name = format!("{inputs} in, {outputs} out");
    let found = clap_audio_ports_config {
        id: index,
        name: std::array::from_fn(|at| name.as_bytes().get(at).map_or(0, |&byte| byte as c_char)),
        input_port_count: u32::from(inputs > 0),
        output_port_count: 1,
        has_main_input: inputs > 0,
        main_input_channel_count: inputs as u32,
        main_input_port_type: port_type(inputs),
        has_main_output: true,
        main_output_channel_count: outputs as u32,
        main_output_port_type: port_type(outputs),
    };
    // SAFETY: the host gives room for one.
    unsafe { config.write(found) };
    true
}

unsafe extern "C" fn select_config(plugin: *const clap_plugin, id: clap_id) -> bool {
    let Some((tables, channels)) = tables().zip(offered(id)) else { return false };
    // SAFETY: the host's plugin.
    unsafe { (tables.select)(plugin, channels.index() as clap_id) }
}
