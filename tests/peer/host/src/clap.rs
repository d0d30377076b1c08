//! The least of a CLAP host.
//!
//! The calls follow the order and the types of CLAP's headers, and whatever a plugin is given to keep is leaked.

use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::entry::clap_plugin_entry;
use clap_sys::events::*;
use clap_sys::ext::{audio_ports::*, audio_ports_config::*, params::*, preset_load::*};
use clap_sys::factory::plugin_factory::*;
use clap_sys::factory::preset_discovery::CLAP_PRESET_DISCOVERY_LOCATION_FILE;
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::clap_process;

use crate::{Parameter, Plugin, RATE};

type Events = Vec<clap_event_param_value>;

unsafe extern "C" fn no_extension(_: *const clap_host, _: *const c_char) -> *const c_void {
    null()
}
unsafe extern "C" fn ignore(_: *const clap_host) {}
unsafe extern "C" fn count(list: *const clap_input_events) -> u32 {
    unsafe { (&*(*list).ctx.cast::<Events>()).len() as u32 }
}
unsafe extern "C" fn get(list: *const clap_input_events, index: u32) -> *const clap_event_header {
    unsafe { &(&*(*list).ctx.cast::<Events>())[index as usize].header }
}
unsafe extern "C" fn discard(_: *const clap_output_events, _: *const clap_event_header) -> bool {
    true
}

fn buffer(channels: &mut [*mut f32]) -> clap_audio_buffer {
    let channel_count = channels.len() as u32;
    clap_audio_buffer { data32: channels.as_mut_ptr(), data64: null_mut(), channel_count, latency: 0, constant_mask: 0 }
}

pub struct Clap {
    plugin: &'static clap_plugin,
    events: Events,
}

impl Clap {
    pub fn load(path: &str) -> Clap {
        let name = c"clap-timer".as_ptr();
        let host = Box::leak(Box::new(clap_host {
            clap_version: clap_sys::version::CLAP_VERSION,
            host_data: null_mut(),
            name,
            vendor: name,
            url: name,
            version: name,
            get_extension: Some(no_extension),
            request_restart: Some(ignore),
            request_process: Some(ignore),
            request_callback: Some(ignore),
        }));
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
            let entry = &**library.get::<*const clap_plugin_entry>(b"clap_entry").unwrap();
            assert!(entry.init.unwrap()(CString::new(path).unwrap().as_ptr()));
            let factory = &*entry.get_factory.unwrap()(CLAP_PLUGIN_FACTORY_ID.as_ptr()).cast::<clap_plugin_factory>();
            let id = (*factory.get_plugin_descriptor.unwrap()(factory, 0)).id;
            let plugin = &*factory.create_plugin.unwrap()(factory, host, id);
            assert!(plugin.init.unwrap()(plugin));
            Clap { plugin, events: Events::new() }
        }
    }

    /// `T` must be the type that `id` stands for.
    unsafe fn extension<T>(&self, id: &CStr) -> Option<&T> {
        unsafe { self.plugin.get_extension.unwrap()(self.plugin, id.as_ptr()).cast::<T>().as_ref() }
    }

    /// Has a loader open a program, in mono if an export of it has these `widths`.
    pub fn open(&self, program: &str, widths: [usize; 2]) {
        let (kind, path) = (CLAP_PRESET_DISCOVERY_LOCATION_FILE, CString::new(program).unwrap());
        unsafe {
            let configurations = self.extension::<clap_plugin_audio_ports_config>(CLAP_EXT_AUDIO_PORTS_CONFIG).unwrap();
            assert!(configurations.select.unwrap()(self.plugin, u32::from(widths[0] <= 1 && widths[1] == 1)));
            let presets = self.extension::<clap_plugin_preset_load>(CLAP_EXT_PRESET_LOAD).unwrap();
            assert!(presets.from_location.unwrap()(self.plugin, kind, path.as_ptr(), null()));
        }
    }
}

impl Plugin for Clap {
    fn parameters(&self) -> Vec<Parameter> {
        unsafe {
            let Some(parameters) = self.extension::<clap_plugin_params>(CLAP_EXT_PARAMS) else { return Vec::new() };
            let parameter = |index| {
                let mut info: clap_param_info = zeroed();
                assert!(parameters.get_info.unwrap()(self.plugin, index, &mut info) && info.min_value == 0.0);
                let name = CStr::from_ptr(info.name.as_ptr()).to_string_lossy().into_owned();
                let is_stepped = info.flags & CLAP_PARAM_IS_STEPPED != 0;
                Parameter {
                    id: info.id,
                    index: index as usize,
                    name,
                    is_stepped,
                    default: info.default_value,
                    most: info.max_value,
                }
            };
            (0..parameters.count.unwrap()(self.plugin)).map(parameter).collect()
        }
    }

    fn widths(&self) -> [usize; 2] {
        [true, false].map(|is_input| unsafe {
            let ports = self.extension::<clap_plugin_audio_ports>(CLAP_EXT_AUDIO_PORTS).unwrap();
            let mut port: clap_audio_port_info = zeroed();
            let exists = ports.count.unwrap()(self.plugin, is_input) > 0;
            if exists && ports.get.unwrap()(self.plugin, 0, is_input, &mut port) { port.channel_count as _ } else { 0 }
        })
    }

    fn start(&mut self, block: usize) {
        unsafe {
            assert!(self.plugin.activate.unwrap()(self.plugin, RATE as f64, 1, block as u32));
            assert!(self.plugin.start_processing.unwrap()(self.plugin));
        }
    }

    fn set(&mut self, &Parameter { id: param_id, .. }: &Parameter, frame: usize, value: f64) {
        let (size, time) = (size_of::<clap_event_param_value>() as u32, frame as u32);
        let header = clap_event_header { size, time, space_id: 0, type_: CLAP_EVENT_PARAM_VALUE, flags: 0 };
        let (cookie, note_id, port_index, channel, key) = (null_mut(), -1, -1, -1, -1);
        self.events.push(clap_event_param_value { header, param_id, cookie, note_id, port_index, channel, key, value });
    }

    fn process(&mut self, time: usize, frames: usize, inputs: &mut [*mut f32], outputs: &mut [*mut f32]) {
        let (input, mut output) = (buffer(inputs), buffer(outputs));
        let process = clap_process {
            steady_time: time as i64,
            frames_count: frames as u32,
            transport: null(),
            audio_inputs: &input,
            audio_outputs: &mut output,
            audio_inputs_count: u32::from(input.channel_count > 0),
            audio_outputs_count: 1,
            in_events: &clap_input_events { ctx: (&raw mut self.events).cast(), size: Some(count), get: Some(get) },
            out_events: &clap_output_events { ctx: null_mut(), try_push: Some(discard) },
        };
        unsafe { self.plugin.process.unwrap()(self.plugin, &process) };
        self.events.clear();
    }
}
