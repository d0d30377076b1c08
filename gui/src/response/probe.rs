//! Sends impulses through an instance of its own.

use divisi_player::Patch;
use divisi_runtime::{Dsp, Error, Instance, Precision, Settings};

use super::Method;

/// The frames in a block, which `ma.BS` reads. `divisi render` has the same.
const BLOCK: usize = 256;
/// An output past this has run away. Sums of its squares are still finite.
const RUNAWAY: f64 = 1e30;

/// The part of a patch that sound goes through, ready to be measured.
pub struct Probe {
    instance: Instance,
    /// The index that each of the patch's controls has in the instance.
    controls: Vec<Option<usize>>,
    /// How far rounding may move a signal of 1.
    rounding: f64,
    pub(super) rate: u32,
    /// The frames that the program declares.
    pub(super) latency: u32,
}

impl Probe {
    /// Plans [`Patch::filter`].
    pub fn new(patch: &Patch, rate: u32, settings: &Settings) -> Result<Probe, Error> {
        let (program, controls) = patch.filter().ok_or_else(|| Error::plain("no sound goes through the program"))?;
        let mut instance = Dsp::new(program, rate, settings)?.instance();
        instance.set_host_block(Some(BLOCK));
        let rounding = 16.0 * if patch.precision() == Precision::Single { f32::EPSILON.into() } else { f64::EPSILON };
        Ok(Probe { instance, controls: controls.collect(), rounding, rate, latency: patch.latency().frames(rate) })
    }

    /// Sets one of the patch's controls.
    pub fn set(&mut self, control: usize, value: f64) {
        if let Some(&Some(index)) = self.controls.get(control) {
            self.instance.set_control(index, value);
        }
    }

    /// What an impulse after `settle` seconds adds to the outputs. The program runs once with it and once without.
    pub(super) fn take(
        &mut self,
        method: &Method,
        settle: f64,
        level: f64,
        frames: usize,
        stop: &dyn Fn() -> bool,
    ) -> Result<Take, Error> {
        // A height that either precision holds comes out of a wire as exactly 1.
        let height = f64::from(10_f64.powf(level / 20.0) as f32);
        let wait = (settle * f64::from(self.rate)).round() as usize;
        let idle = self.run(method, wait, 0.0, frames, stop)?;
        let mut channels = self.run(method, wait, height, frames, stop)?;
        for (channel, idle) in channels.iter_mut().zip(&idle) {
            channel.iter_mut().zip(idle).for_each(|(sample, idle)| *sample = (*sample - idle) / height);
        }
        let own: Vec<f64> = idle.iter().map(|idle| peak(idle)).collect();
        Ok(Take { channels, noise: own.iter().map(|own| own * self.rounding / height).collect(), own })
    }

    /// The outputs from the impulse on.
    fn run(
        &mut self,
        method: &Method,
        wait: usize,
        height: f64,
        frames: usize,
        stop: &dyn Fn() -> bool,
    ) -> Result<Vec<Vec<f64>>, Error> {
        self.instance.clear();
        let description = self.instance.description();
        let mut inputs = vec![[0.0; BLOCK]; description.inputs];
        let mut outputs = vec![[0.0; BLOCK]; description.outputs];
        let mut heard: Vec<Vec<f64>> = method.outputs.iter().map(|_| Vec::with_capacity(frames)).collect();
        // The impulse starts a block.
        let blocks = |frames: usize| (0..frames).step_by(BLOCK).map(move |start| (start, BLOCK.min(frames - start)));
        let waiting = blocks(wait).map(|(_, length)| (None, length));
        for (start, length) in waiting.chain(blocks(frames).map(|(start, length)| (Some(start), length))) {
            if stop() {
                return Err(Error::plain("the measurement was stopped"));
            }
            for (index, input) in inputs.iter_mut().enumerate() {
                let is_struck = start == Some(0) && method.input.is_none_or(|only| only == index);
                input[0] = if is_struck { height } else { 0.0 };
            }
            self.instance.process(length, &inputs, &mut outputs);
            if start.is_some() {
                for (heard, &output) in heard.iter_mut().zip(&method.outputs) {
                    heard.extend_from_slice(&outputs[output][..length]);
                }
            }
        }
        Ok(heard)
    }
}

/// The answer to one impulse.
pub struct Take {
    /// Scaled to an impulse of 1.
    channels: Vec<Vec<f64>>,
    /// The peak of each without the impulse.
    own: Vec<f64>,
    /// What the rounding of that may have left in each.
    noise: Vec<f64>,
}

impl Take {
    /// An error if an output is no number, or has run away.
    pub fn check(&self, method: &Method, rate: u32) -> Result<(), Error> {
        for ((channel, own), output) in self.channels.iter().zip(&self.own).zip(&method.outputs) {
            if *own > RUNAWAY {
                return Err(Error::plain(format!("output {output} is NaN or runs away, even without an input")));
            }
            if let Some(frame) = channel.iter().position(|&sample| size(sample) > RUNAWAY) {
                let what = if channel[frame].is_nan() { "is NaN" } else { "has run away" };
                let time = 1e3 * frame as f64 / f64::from(rate);
                return Err(Error::plain(format!("output {output} {what} {time:.1} ms after the impulse")));
            }
        }
        Ok(())
    }

    /// Whether there is more than -120 dB without the impulse.
    pub fn sounds(&self) -> bool {
        self.own.iter().any(|&own| own > 1e-6)
    }

    /// The latest of the frames at which the channels peak.
    pub fn loudest_frame(&self) -> usize {
        let loudest = |channel: &Vec<f64>| {
            let peak = peak(channel);
            channel.iter().position(|sample| sample.abs() == peak)
        };
        self.channels.iter().filter_map(loudest).max().unwrap_or(0)
    }

    /// Whether any channel is further from the other's than this share of its peak, as far as both go.
    pub fn differs(&self, other: &Take, share: f64) -> bool {
        self.channels.iter().zip(&other.channels).enumerate().any(|(index, (ours, theirs))| {
            let allowed = share * peak(theirs) + self.noise[index] + other.noise[index];
            !allowed.is_finite() || ours.iter().zip(theirs).any(|(ours, theirs)| size(ours - theirs) > allowed)
        })
    }

    /// The channels, without ends that are only rounding or that sum to less than -180 dB.
    pub fn trimmed(mut self) -> Vec<Vec<f64>> {
        for (channel, noise) in self.channels.iter_mut().zip(self.noise) {
            let (negligible, mut sum) = (1e-9 * peak(channel), 0.0);
            let last = channel.iter().rposition(|sample| {
                sum += (sample.abs() - noise).max(0.0);
                sum > negligible
            });
            channel.truncate(last.map_or(0, |last| last + 1));
            channel.shrink_to_fit();
        }
        self.channels
    }
}

/// The greatest magnitude, which is infinite if there is a NaN.
pub fn peak(samples: &[f64]) -> f64 {
    samples.iter().map(|&sample| size(sample)).fold(0.0, |peak, size| if size > peak { size } else { peak })
}

fn size(sample: f64) -> f64 {
    if sample.is_nan() { f64::INFINITY } else { sample.abs() }
}
