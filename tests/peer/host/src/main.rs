//! Times a plugin as a host calls it: `clap-timer PLUGIN BLOCK SECONDS EVERY [LOADER PROGRAM]`.
//!
//! `PLUGIN` is a CLAP, or the library in a VST3 bundle. With a `LOADER`, that is timed instead: it opens `PROGRAM`, and
//! gets the channels and the automation that `PLUGIN` would.
//!
//! Noise goes in at 48 kHz, and switches whose names hold "gate" are pressed twice a second. Unless `EVERY` is 0, each
//! continuous parameter in turn jumps to a new value, one every `EVERY` frames. Prints the median ns a frame over
//! batches of about 8,192 frames, the milliseconds from loading to the first block's end, and the output's level.

mod clap;
mod vst3;

use std::time::Instant;

const RATE: usize = 48_000;

/// Its values run from 0 to `most`.
struct Parameter {
    id: u32,
    /// Its place among the plugin's.
    index: usize,
    name: String,
    is_stepped: bool,
    default: f64,
    most: f64,
}

trait Plugin {
    fn parameters(&self) -> Vec<Parameter>;

    /// The channels of the main input, and of the output.
    fn widths(&self) -> [usize; 2];

    fn start(&mut self, block: usize);

    /// Has a parameter jump at a frame of the next block. These come in order.
    fn set(&mut self, parameter: &Parameter, frame: usize, value: f64);

    /// Computes the block that starts at the frame `time`. The channels are as many as [`Plugin::widths`] says.
    fn process(&mut self, time: usize, frames: usize, inputs: &mut [*mut f32], outputs: &mut [*mut f32]);
}

/// Noise for each channel, aligned as hosts align it.
fn channels(count: usize, block: usize) -> Vec<*mut f32> {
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

fn time(mut plugin: impl Plugin, parameters: Vec<Parameter>, words: &[String], began: Instant) {
    let (block, every): (usize, usize) = (words[2].parse().unwrap(), words[4].parse().unwrap());
    let seconds: f64 = words[3].parse().unwrap();
    let [mut inputs, mut outputs] = plugin.widths().map(|count| channels(count, block));
    let (mut gates, knobs): (Vec<_>, Vec<_>) = parameters.into_iter().partition(|it| it.is_stepped);
    gates.retain(|switch| switch.name.contains("gate"));
    plugin.start(block);

    let (heard, mut frame) = (outputs.clone(), 0);
    let mut step = || {
        if frame % (RATE / 4) < block {
            let is_down = (frame / (RATE / 4)).is_multiple_of(2);
            gates.iter().for_each(|gate| plugin.set(gate, 0, if is_down { gate.most } else { 0.0 }));
        }
        if every > 0 && !knobs.is_empty() {
            for at in (frame.next_multiple_of(every)..frame + block).step_by(every) {
                let (knob, turn) = (&knobs[at / every % knobs.len()], at / every / knobs.len());
                let value = knob.default + knob.most * 0.01 * ((turn % 5) as f64 - 2.0);
                plugin.set(knob, at - frame, value.clamp(0.0, knob.most));
            }
        }
        plugin.process(frame, block, &mut inputs, &mut outputs);
        frame += block;
    };

    step();
    let first = began.elapsed().as_secs_f64() * 1e3;
    let mut energy = 0.0;
    for _ in 0..RATE / 4 / block {
        step();
        // SAFETY: each channel has a block, and the plugin has finished with it.
        let samples = heard.iter().flat_map(|&channel| unsafe { std::slice::from_raw_parts(channel, block) });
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

fn main() {
    let (words, began): (Vec<String>, _) = (std::env::args().collect(), Instant::now());
    if !words[1].ends_with(".clap") {
        let plugin = vst3::Vst3::load(&words[1]);
        let parameters = plugin.parameters();
        return time(plugin, parameters, &words, began);
    }
    let plugin = clap::Clap::load(&words[1]);
    let parameters = plugin.parameters();
    let [loader, program] = &words[5..] else { return time(plugin, parameters, &words, began) };

    let (began, loader) = (Instant::now(), clap::Clap::load(loader));
    loader.open(program, plugin.widths());
    // A loader has only so many slots, and none of them is a switch.
    let mut slots = loader.parameters();
    let in_slot = |parameter: Parameter| {
        let slot = slots.remove(slots.iter().position(|slot| slot.name == parameter.name)?);
        Some(Parameter { is_stepped: parameter.is_stepped, ..slot })
    };
    let parameters = parameters.into_iter().filter_map(in_slot).collect();
    time(loader, parameters, &words, began);
}
