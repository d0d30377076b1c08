//! An instance with the standard stimulus: noise on every input, and every button pressed twice a second.

use std::time::{Duration, Instant};

use divisi_compiler::WidgetKind;
use divisi_runtime::{Dsp, Instance, Precision, Sample};

use super::{Bench, quantile};

/// About so many frames are timed together.
const BATCH_FRAMES: usize = 8_192;
/// The pieces that a timing is made in.
pub const TURNS: usize = 7;
/// The longest warm-up beyond the first quarter second of audio. In it the workers wake and `auto` compares its choices.
const WARM_UP: Duration = Duration::from_millis(50);

/// A block of samples that starts on a cache line, as a host's would.
struct Channel<S> {
    samples: Vec<S>,
    start: usize,
}

impl<S: Default + Clone> Channel<S> {
    fn new(frames: usize, sample: impl FnMut() -> S) -> Channel<S> {
        let mut samples: Vec<S> = Vec::with_capacity(frames + 32);
        let start = samples.as_ptr().align_offset(64).min(16);
        samples.resize(start, S::default());
        samples.resize_with(start + frames, sample);
        Channel { samples, start }
    }
}

impl<S> AsRef<[S]> for Channel<S> {
    fn as_ref(&self) -> &[S] {
        &self.samples[self.start..]
    }
}

impl<S> AsMut<[S]> for Channel<S> {
    fn as_mut(&mut self) -> &mut [S] {
        &mut self.samples[self.start..]
    }
}

/// Calls `process` on buffers of its own.
type Call = Box<dyn FnMut(&mut Instance) + Send>;

fn call<S: Sample + From<f32> + Default + Send + 'static>(dsp: &Dsp, block: usize) -> Call {
    let mut seed = 1u32;
    let mut noise = || {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        S::from(seed.cast_signed() as f32 / 2f32.powi(33))
    };
    let mut channels = |count| (0..count).map(|_| Channel::new(block, &mut noise)).collect::<Vec<_>>();
    let (inputs, mut outputs) = (channels(dsp.description().inputs), channels(dsp.description().outputs));
    Box::new(move |instance| instance.process(block, &inputs, &mut outputs))
}

pub struct Rig {
    pub instance: Instance,
    call: Call,
    buttons: Vec<usize>,
    pressed: bool,
    /// The frames until the buttons change, and between changes.
    countdown: isize,
    quarter_second: usize,
    block: usize,
    length: Duration,
}

impl Rig {
    pub fn new(bench: &Bench, dsp: &Dsp) -> Rig {
        let controls = dsp.description().controls.iter().enumerate();
        let call = if bench.precision == Precision::Double { call::<f64> } else { call::<f32> };
        Rig {
            instance: dsp.instance(),
            call: call(dsp, bench.block),
            buttons: controls
                .filter(|(_, control)| control.kind == WidgetKind::Button)
                .map(|(index, _)| index)
                .collect(),
            pressed: false,
            countdown: 0,
            quarter_second: (bench.rate as usize / 4).max(1),
            block: bench.block,
            length: bench.length,
        }
    }

    /// Processes one block.
    #[inline]
    pub fn step(&mut self) {
        while self.countdown <= 0 {
            self.countdown += self.quarter_second.cast_signed();
            self.pressed = !self.pressed;
            self.buttons.iter().for_each(|&button| self.instance.set_control(button, self.pressed.into()));
        }
        (self.call)(&mut self.instance);
        self.countdown -= self.block.cast_signed();
    }

    pub fn warm_up(&mut self) {
        (0..self.quarter_second.div_ceil(self.block)).for_each(|_| self.step());
        let began = Instant::now();
        while began.elapsed() < WARM_UP.min(self.length / 2) {
            self.batch();
        }
    }

    pub fn batch_frames(&self) -> usize {
        (BATCH_FRAMES / self.block).max(1) * self.block
    }

    /// Processes a batch of blocks, and returns the nanoseconds a frame.
    fn batch(&mut self) -> f64 {
        let began = Instant::now();
        (0..self.batch_frames() / self.block).for_each(|_| self.step());
        began.elapsed().as_nanos().max(1) as f64 / self.batch_frames() as f64
    }

    /// Takes one of [`TURNS`] turns at a timing, and returns the nanoseconds a frame of its batches, at least one.
    pub fn turn(&mut self) -> Vec<f64> {
        let (began, mut batches) = (Instant::now(), Vec::new());
        while batches.is_empty() || began.elapsed() < self.length / TURNS as u32 {
            batches.push(self.batch());
        }
        batches
    }
}

/// Gives each of `timed` its turns in rotation, so that a machine whose speed drifts treats them alike.
/// Returns the median of each one's figures.
pub fn in_turns<T>(timed: &mut [T], mut turn: impl FnMut(&mut T) -> Vec<f64>) -> Vec<f64> {
    let mut figures = vec![Vec::new(); timed.len()];
    for _ in 0..TURNS {
        timed.iter_mut().zip(&mut figures).for_each(|(one, figures)| figures.extend(turn(one)));
    }
    figures.iter_mut().map(|figures| quantile(figures, 0.5)).collect()
}
