//! From an impulse response to its magnitude and phase, on a logarithmic scale of frequencies.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// The level of nothing, in decibels.
pub const SILENCE: f64 = -300.0;
const LOWEST_FREQUENCY: f64 = 10.0;
const POINTS_IN_AN_OCTAVE: f64 = 96.0;

/// The response at one frequency, and in the band that reaches halfway to the next points. Levels are in decibels.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// In hertz.
    pub frequency: f64,
    /// At exactly that frequency.
    pub level: f64,
    /// There too, in degrees from -180 to 180.
    pub phase: f64,
    /// The mean power around it. An echo or a reverb has many peaks in one band, and `level` falls on them by chance.
    pub mean: f64,
    /// The band's lowest level.
    pub least: f64,
    /// Its highest.
    pub greatest: f64,
    /// Whether the phase turns slowly enough in the band for a line to follow it.
    pub is_smooth: bool,
}

pub struct Analyser {
    planner: RealFftPlanner<f64>,
    rate: f64,
    latency: f64,
    /// The size of the shortest transform. The others are multiples of it, and so have its frequencies too.
    size: usize,
    /// The bin of that transform at each point.
    bins: Vec<usize>,
}

impl Analyser {
    /// The phase will be without a delay of `latency` frames.
    pub fn new(rate: u32, latency: f64) -> Analyser {
        let (size, rate) = ((rate as usize).next_power_of_two().clamp(1 << 12, 1 << 18), f64::from(rate));
        let first = (LOWEST_FREQUENCY.min(rate / 2000.0) / rate * size as f64).floor().max(1.0);
        let rising = (0..).map(|step| (first * (f64::from(step) / POINTS_IN_AN_OCTAVE).exp2()).round() as usize);
        let mut bins: Vec<_> = rising.take_while(|&bin| bin < size / 2).chain([size / 2]).collect();
        bins.dedup();
        Analyser { planner: RealFftPlanner::new(), rate, latency, size, bins }
    }

    /// The response is faded out over the frames in `fade`, since a sudden end would ripple through the curve.
    pub fn points(&mut self, impulse: &[f64], fade: Option<Range<usize>>) -> Vec<Point> {
        let size = self.size.max((2 * impulse.len()).next_power_of_two());
        let transform = self.planner.plan_fft_forward(size);
        let (mut samples, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
        samples[..impulse.len()].copy_from_slice(impulse);
        if let Some(fade) = fade {
            for (step, sample) in samples.iter_mut().skip(fade.start).take(fade.len()).enumerate() {
                *sample *= 0.5 + 0.5 * (PI * step as f64 / fade.len() as f64).cos();
            }
        }
        transform.process(&mut samples, &mut spectrum).expect("the transform has made both buffers");

        let advance = |bins: usize| Complex64::cis(TAU * self.latency * bins as f64 / size as f64);
        let (step, bin) = (advance(1), |index: usize| self.bins[index.min(self.bins.len() - 1)] * (size / self.size));
        let point = |index: usize| {
            let (below, own, above) = (bin(index.saturating_sub(1)), bin(index), bin(index + 1));
            // The band is as wide on both sides, so that its mean on a slope is the level in its middle. Past half the
            // rate, the spectrum is its own mirror image.
            let reach = (own - below).max(above - own).min(own);
            let power = |bin: usize| spectrum[bin.min(size - bin)].norm_sqr();
            let powers = || (own - reach / 2..=own + reach / 2).map(power);
            // Weights that fall off keep a peak from counting wholly or not at all.
            let weighted = (own - reach..=own + reach).map(|bin| (reach - bin.abs_diff(own)) as f64 * power(bin));
            let mut turned = 0.0;
            let is_smooth = spectrum[below..=own].array_windows().all(|[from, to]| {
                turned += (to * from.conj() * step).arg().abs();
                turned < FRAC_PI_2
            });
            let level = decibels(spectrum[own].norm_sqr());
            Point {
                frequency: self.rate * own as f64 / size as f64,
                level,
                phase: if level > SILENCE { (spectrum[own] * advance(own)).arg().to_degrees() } else { 0.0 },
                mean: decibels(weighted.sum::<f64>() / (reach * reach) as f64),
                least: decibels(powers().fold(f64::INFINITY, f64::min)),
                greatest: decibels(powers().fold(0.0, f64::max)),
                is_smooth,
            }
        };
        (0..self.bins.len()).map(point).collect()
    }
}

fn decibels(power: f64) -> f64 {
    (10.0 * power.log10()).max(SILENCE)
}
