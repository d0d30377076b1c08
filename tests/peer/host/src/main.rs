//! Times a CLAP plugin as a host calls it: `clap-timer PLUGIN BLOCK SECONDS EVERY`.
//!
//! Noise goes in at 48 kHz, and switches whose names hold "gate" are pressed twice a second. Unless `EVERY` is 0, each
//! continuous parameter in turn gets an automation point, one every `EVERY` frames. Prints the median ns a frame over
//! batches of about 8,192 frames, the milliseconds from loading to the first block's end, and the output's level.

use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::zeroed;
use std::ptr::{null, null_mut};
use std::time::Instant;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::entry::clap_plugin_entry;
use clap_sys::events::*;
use clap_sys::ext::{audio_ports::*, params::*};
use clap_sys::factory::plugin_factory::*;
use clap_sys::host::clap_host;
use clap_sys::process::clap_process;

const RATE: usize = 48_000;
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

fn point(parameter: &clap_param_info, time: usize, value: f64) -> clap_event_param_value {
    let size = size_of::<clap_event_param_value>() as u32;
    clap_event_param_value {
        header: clap_event_header { size, time: time as u32, space_id: 0, type_: CLAP_EVENT_PARAM_VALUE, flags: 0 },
        param_id: parameter.id,
        cookie: parameter.cookie,
        note_id: -1,
        port_index: -1,
        channel: -1,
        key: -1,
        value,
    }
}

/// Noise for each channel, aligned as hosts align it.
fn channels(count: u32, block: usize) -> Vec<*mut f32> {
    let mut seed = 1u32;
    let mut noise = move || {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        seed as i32 as f32 / 8_589_934_592.0
    };
    let channel = |_| {
        let samples = Vec::from_iter((0..block + 16).map(|_| noise())).leak().as_mut_ptr();
        samples.wrapping_add(samples.align_offset(64))
    };
    (0..count).map(channel).collect()
}

fn buffer(channels: &mut [*mut f32]) -> clap_audio_buffer {
    let channel_count = channels.len() as u32;
    clap_audio_buffer { data32: channels.as_mut_ptr(), data64: null_mut(), channel_count, latency: 0, constant_mask: 0 }
}

fn main() {
    let words: Vec<String> = std::env::args().collect();
    let (block, every): (usize, usize) = (words[2].parse().unwrap(), words[4].parse().unwrap());
    let seconds: f64 = words[3].parse().unwrap();
    let began = Instant::now();
    // SAFETY: the calls follow the order and the types of CLAP's headers, and every pointer outlives its use.
    unsafe {
        let library = libloading::Library::new(&words[1]).unwrap();
        let entry = &**library.get::<*const clap_plugin_entry>(b"clap_entry").unwrap();
        assert!(entry.init.unwrap()(CString::new(&*words[1]).unwrap().as_ptr()));
        let factory = &*entry.get_factory.unwrap()(CLAP_PLUGIN_FACTORY_ID.as_ptr()).cast::<clap_plugin_factory>();
        let name = c"clap-timer".as_ptr();
        let host = clap_host {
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
        };
        let id = (*factory.get_plugin_descriptor.unwrap()(factory, 0)).id;
        let plugin = &*factory.create_plugin.unwrap()(factory, &host, id);
        assert!(plugin.init.unwrap()(plugin));

        let extension = |id: &CStr| plugin.get_extension.unwrap()(plugin, id.as_ptr());
        let ports = &*extension(CLAP_EXT_AUDIO_PORTS).cast::<clap_plugin_audio_ports>();
        let width = |is_input| {
            let mut port: clap_audio_port_info = zeroed();
            let exists = ports.count.unwrap()(plugin, is_input) > 0;
            if exists && ports.get.unwrap()(plugin, 0, is_input, &mut port) { port.channel_count } else { 0 }
        };
        let (mut inputs, mut outputs) = (channels(width(true), block), channels(width(false), block));
        let (mut knobs, mut gates) = (Vec::new(), Vec::new());
        if let Some(parameters) = extension(CLAP_EXT_PARAMS).cast::<clap_plugin_params>().as_ref() {
            for index in 0..parameters.count.unwrap()(plugin) {
                let mut info: clap_param_info = zeroed();
                parameters.get_info.unwrap()(plugin, index, &mut info);
                if info.flags & CLAP_PARAM_IS_STEPPED == 0 {
                    knobs.push(info);
                } else if CStr::from_ptr(info.name.as_ptr()).to_string_lossy().contains("gate") {
                    gates.push(info);
                }
            }
        }
        assert!(plugin.activate.unwrap()(plugin, RATE as f64, 1, block as u32));
        assert!(plugin.start_processing.unwrap()(plugin));

        let (input, mut output) = (buffer(&mut inputs), buffer(&mut outputs));
        let (mut events, mut frame) = (Events::new(), 0);
        let mut step = || {
            events.clear();
            if frame % (RATE / 4) < block {
                let is_down = (frame / (RATE / 4)).is_multiple_of(2);
                events.extend(gates.iter().map(|gate| point(gate, 0, if is_down { gate.max_value } else { 0.0 })));
            }
            if every > 0 && !knobs.is_empty() {
                for at in (frame.next_multiple_of(every)..frame + block).step_by(every) {
                    let (knob, turn) = (&knobs[at / every % knobs.len()], at / every / knobs.len());
                    let value =
                        knob.default_value + (knob.max_value - knob.min_value) * 0.01 * ((turn % 5) as f64 - 2.0);
                    events.push(point(knob, at - frame, value.clamp(knob.min_value, knob.max_value)));
                }
            }
            let process = clap_process {
                steady_time: frame as i64,
                frames_count: block as u32,
                transport: null(),
                audio_inputs: &input,
                audio_outputs: &mut output,
                audio_inputs_count: u32::from(input.channel_count > 0),
                audio_outputs_count: 1,
                in_events: &clap_input_events { ctx: (&raw mut events).cast(), size: Some(count), get: Some(get) },
                out_events: &clap_output_events { ctx: null_mut(), try_push: Some(discard) },
            };
            plugin.process.unwrap()(plugin, &process);
            frame += block;
        };

        step();
        let first = began.elapsed().as_secs_f64() * 1e3;
        let mut energy = 0.0;
        for _ in 0..RATE / 4 / block {
            step();
            let samples = outputs.iter().flat_map(|&channel| std::slice::from_raw_parts(channel, block));
            energy += samples.map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
        }
        let (blocks, mut batches) = ((8192 / block).max(1), Vec::new());
        let timing = Instant::now();
        while timing.elapsed().as_secs_f64() < seconds || batches.len() < 5 {
            let start = Instant::now();
            (0..blocks).for_each(|_| step());
            batches.push(start.elapsed().as_secs_f64() * 1e9 / (blocks * block) as f64);
        }
        batches.sort_by(f64::total_cmp);
        println!("{} {first} {}", batches[batches.len() / 2], energy.sqrt());
        std::process::exit(0);
    }
}
