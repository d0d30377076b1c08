//! A sound that loops as a program's input.

use std::f64::consts::PI;

/// The zero crossings on either side of the resampling filter's centre.
const LOBES: usize = 24;
/// The points of the filter's table between two of them.
const RESOLUTION: usize = 512;

/// A sound in memory.
pub struct Sound {
    /// Frames a second.
    pub rate: u32,
    /// One or more, all of one length, which is not zero.
    pub channels: Vec<Vec<f32>>,
}

/// A sound at the device's rate, and how far it has been played.
pub struct Tape {
    channels: Vec<Vec<f32>>,
    position: usize,
}

impl Tape {
    pub fn new(sound: &Sound, rate: u32) -> Tape {
        let convert = |channel: &Vec<f32>| match sound.rate == rate {
            true => channel.clone(),
            false => resample(channel, f64::from(rate) / f64::from(sound.rate)),
        };
        Tape { channels: sound.channels.iter().map(convert).collect(), position: 0 }
    }

    /// Fills the start of each input. The sound's channels repeat if there are more inputs, so mono feeds them all.
    pub fn play(&mut self, inputs: &mut [Vec<f32>], frames: usize) {
        let length = self.channels[0].len();
        for (input, channel) in inputs.iter_mut().zip(self.channels.iter().cycle()) {
            let samples = channel[self.position..].iter().chain(channel.iter().cycle());
            input[..frames].iter_mut().zip(samples).for_each(|(to, from)| *to = *from);
        }
        self.position = (self.position + frames) % length;
    }
}

/// Stretches one period of a loop by `ratio`, with a windowed sinc that wraps around its ends.
fn resample(samples: &[f32], ratio: f64) -> Vec<f32> {
    let filter = |index: usize| {
        let x = (PI * index as f64 / RESOLUTION as f64).max(1e-9);
        let turn = (x / LOBES as f64).min(PI);
        x.sin() / x * (0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos())
    };
    let table: Vec<f64> = (0..=(LOBES + 1) * RESOLUTION).map(filter).collect();
    let length = (samples.len() as f64 * ratio).round().max(1.0);
    let cutoff = 0.94 * ratio.min(1.0);
    let reach = LOBES as f64 / cutoff;
    let sample = |index: usize| {
        let centre = index as f64 * samples.len() as f64 / length;
        let first = (centre - reach).ceil();
        let around = samples[first.rem_euclid(samples.len() as f64) as usize..].iter().chain(samples.iter().cycle());
        let weigh = |(offset, &sample): (usize, &f32)| {
            let place = (first + offset as f64 - centre).abs() * cutoff * RESOLUTION as f64;
            let below = place as usize;
            f64::from(sample) * (table[below] + (place - below as f64) * (table[below + 1] - table[below]))
        };
        (cutoff * around.take((centre + reach - first) as usize + 1).enumerate().map(weigh).sum::<f64>()) as f32
    };
    (0..length as usize).map(sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(frequency: f64, rate: u32) -> Vec<f32> {
        (0..rate / 10).map(|frame| (2.0 * PI * frequency * f64::from(frame) / f64::from(rate)).sin() as f32).collect()
    }

    fn error(frequency: f64, from: u32, expected: &[f32]) -> f32 {
        let tape = Tape::new(&Sound { rate: from, channels: vec![tone(frequency, from)] }, 48_000);
        assert_eq!(tape.channels[0].len(), expected.len());
        tape.channels[0].iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn another_rate_keeps_the_pitch_and_does_not_alias() {
        for from in [44_100, 96_000] {
            assert!(error(10_000.0, from, &tone(10_000.0, 48_000)) < 1e-3);
        }
        assert!(error(30_000.0, 96_000, &[0.0; 4800]) < 1e-3);
    }

    #[test]
    fn a_short_mono_sound_repeats_in_every_input() {
        let mut tape = Tape::new(&Sound { rate: 1, channels: vec![vec![1.0, 2.0, 3.0]] }, 1);
        let mut inputs = vec![vec![0.0; 7]; 2];
        tape.play(&mut inputs, 7);
        tape.play(&mut inputs, 4);
        assert_eq!(inputs, [[2.0, 3.0, 1.0, 2.0, 2.0, 3.0, 1.0]; 2]);
    }
}
