//! A host's bypass: fades to the main inputs, which come as late as the program's outputs do.
//!
//! The program goes on running, so that it has nothing stale to play when it comes back.

use super::buffer::{CHUNK, Chunk, Host, copy, from, within};

/// The seconds that a fade takes.
const FADE: f64 = 0.01;

/// The latest frames of each main input: as many as one program is late.
#[derive(Default)]
pub struct Dry {
    lines: Vec<Box<[f32]>>,
    /// Where the oldest frame is.
    oldest: usize,
}

impl Dry {
    pub fn new(channels: usize, latency: usize) -> Dry {
        // Writing every page now keeps page faults off the audio thread.
        let line = |_| std::iter::repeat_n(std::hint::black_box(0.0), latency).collect();
        Dry { lines: (0..if latency > 0 { channels } else { 0 }).map(line).collect(), oldest: 0 }
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().for_each(|line| line.fill(0.0));
    }

    /// Takes over what the program before has heard.
    pub fn carry_on(&mut self, earlier: &Dry) {
        for (line, earlier_line) in self.lines.iter_mut().zip(&earlier.lines) {
            let (newer, older) = earlier_line.split_at(earlier.oldest);
            line.iter_mut().rev().zip(older.iter().chain(newer).rev()).for_each(|(to, from)| *to = *from);
        }
    }

    /// Exchanges the samples of a channel for those that are due.
    fn delay(&mut self, channel: usize, mut samples: &mut [f32]) {
        let Some(line) = self.lines.get_mut(channel) else { return };
        let mut at = self.oldest;
        while let Some(part) = samples.split_off_mut(..samples.len().min(line.len() - at)).filter(|it| !it.is_empty()) {
            part.swap_with_slice(&mut line[at..][..part.len()]);
            at = 0;
        }
    }
}

pub struct Bypass {
    pub is_on: bool,
    /// The main inputs.
    inputs: usize,
    /// From 0, with only the program heard, to the length of a fade. The first frame has nothing to fade from.
    level: Option<usize>,
    fade: usize,
}

impl Bypass {
    pub fn new(inputs: usize, rate: u32) -> Bypass {
        Bypass { is_on: false, inputs, level: None, fade: (FADE * f64::from(rate)) as usize + 1 }
    }

    pub fn restart(&mut self) {
        self.level = None;
    }

    /// Mixes into a chunk of the outputs. A mono input goes to the first two, and those without one fall silent.
    #[inline]
    pub fn mix(&mut self, dry: &mut Dry, host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>, chunk: Chunk) {
        let first = *self.level.get_or_insert(if self.is_on { self.fade } else { 0 });
        if self.is_on || first > 0 || !dry.lines.is_empty() {
            self.mix_from(first, dry, host, chunk);
        }
    }

    #[inline(never)]
    fn mix_from(
        &mut self,
        first: usize,
        dry: &mut Dry,
        host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>,
        Chunk { start, frames, .. }: Chunk,
    ) {
        let is_heard = self.is_on || first > 0;
        let level = |frame| if self.is_on { self.fade.min(first + frame) } else { first.saturating_sub(frame) };
        let samples = &mut [0.0; CHUNK][..frames];
        for (channel, output) in host.outputs.iter_mut().enumerate() {
            if channel < self.inputs {
                copy(samples, from(host.inputs, channel, start));
                dry.delay(channel, samples);
            } else if channel > 1 {
                samples.fill(0.0);
            }
            let outputs = within(output, start, if is_heard { frames } else { 0 });
            for (frame, (output, &dry)) in outputs.iter_mut().zip(&*samples).enumerate() {
                *output = match level(frame) {
                    0 => *output,
                    level if level == self.fade => dry,
                    level => *output + (dry - *output) * (level as f32 / self.fade as f32),
                };
            }
        }
        self.level = Some(level(frames));
        dry.oldest = dry.lines.first().map_or(0, |line| (dry.oldest + frames) % line.len());
    }
}
