//! What runs on the system's audio threads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

use assert_no_alloc::assert_no_alloc;
use cpal::{Data, ErrorKind, FromSample, I24, SizedSample};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::pump::{PIECE, Pump};

/// The frames that can wait between the input and the output.
const QUEUE: usize = 1 << 16;

/// What the streams have said.
#[derive(Default)]
pub struct News {
    pub xruns: AtomicU64,
    pub is_priority_refused: AtomicBool,
    pub failure: OnceLock<cpal::Error>,
}

impl News {
    pub fn listener(self: &Arc<News>) -> impl FnMut(cpal::Error) + Send + use<> {
        let news = self.clone();
        move |error| match error.kind() {
            ErrorKind::Xrun => _ = news.xruns.fetch_add(1, Relaxed),
            ErrorKind::RealtimeDenied => news.is_priority_refused.store(true, Relaxed),
            ErrorKind::DeviceChanged => {}
            _ => _ = news.failure.set(error),
        }
    }
}

/// The two ends of the queue from the input's thread to the output's.
pub fn capture(channels: usize) -> (Recorder, Capture) {
    let (producer, queue) = RingBuffer::new(QUEUE * channels);
    (Recorder(producer), Capture { queue, channels, is_flowing: false, least_spare: usize::MAX, watched: 0 })
}

pub struct Recorder(Producer<f32>);

impl Recorder {
    pub fn take(&mut self, data: &Data) {
        assert_no_alloc(|| {
            self.push::<f32>(data)
                .or_else(|| self.push::<i32>(data))
                .or_else(|| self.push::<I24>(data))
                .or_else(|| self.push::<i16>(data))
        });
    }

    /// `None` if the data is of another type. A block that does not fit is dropped whole, which keeps channels apart.
    fn push<S: SizedSample>(&mut self, data: &Data) -> Option<()>
    where
        f32: FromSample<S>,
    {
        let samples = data.as_slice::<S>()?;
        if let Ok(room) = self.0.write_chunk_uninit(samples.len()) {
            room.fill_from_iter(samples.iter().map(|sample| sample.to_sample()));
        }
        Some(())
    }
}

/// Two devices have clocks of their own, so the queue between them can run dry or grow.
pub struct Capture {
    queue: Consumer<f32>,
    pub channels: usize,
    /// False until there is a block to spare, at the start and after running dry.
    is_flowing: bool,
    /// The fewest frames that were left over, and the frames for which that has been watched.
    least_spare: usize,
    watched: usize,
}

impl Capture {
    /// Fills the start of its channels' buffers, and returns how many it has filled.
    fn read(&mut self, inputs: &mut [Vec<f32>], frames: usize) -> usize {
        let waiting = self.queue.slots() / self.channels;
        self.is_flowing = waiting >= if self.is_flowing { frames } else { 2 * frames };
        if !self.is_flowing {
            return 0;
        }
        for frame in 0..frames {
            inputs[..self.channels].iter_mut().for_each(|input| input[frame] = self.queue.pop().unwrap_or(0.0));
        }
        (self.least_spare, self.watched) = (self.least_spare.min(waiting - frames), self.watched + frames);
        if self.watched >= QUEUE {
            // What was never needed is only delay.
            if self.least_spare > 4 * frames
                && let Ok(excess) = self.queue.read_chunk((self.least_spare - frames) * self.channels)
            {
                excess.commit_all();
            }
            (self.least_spare, self.watched) = (usize::MAX, 0);
        }
        self.channels
    }
}

pub struct Playback {
    pub pump: Pump,
    pub channels: usize,
    pub capture: Option<Capture>,
}

impl Playback {
    pub fn fill(&mut self, data: &mut Data) {
        assert_no_alloc(|| {
            self.write::<f32>(data)
                .or_else(|| self.write::<i32>(data))
                .or_else(|| self.write::<I24>(data))
                .or_else(|| self.write::<i16>(data))
        });
    }

    /// `None` if the data is of another type.
    fn write<S: SizedSample + FromSample<f32>>(&mut self, data: &mut Data) -> Option<()> {
        for piece in data.as_slice_mut::<S>()?.chunks_mut(PIECE * self.channels) {
            let frames = piece.len() / self.channels;
            let inputs = self.capture.as_mut().map_or(0, |capture| capture.read(&mut self.pump.inputs, frames));
            self.pump.run(frames, inputs, self.channels);
            for (frame, samples) in piece.chunks_exact_mut(self.channels).enumerate() {
                for (sample, output) in samples.iter_mut().zip(&self.pump.outputs) {
                    // Full scale itself would wrap around in 24 bits.
                    *sample = S::from_sample(output[frame].clamp(-1.0, 1.0 - f32::EPSILON));
                }
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_input_waits_for_a_spare_block_and_sheds_a_delay_that_it_never_needs() {
        let (Recorder(mut producer), mut capture) = capture(2);
        let mut count = 0.0;
        let mut record = |frames: usize| {
            for _ in 0..frames {
                count += 1.0;
                [count, -count].into_iter().for_each(|sample| producer.push(sample).unwrap());
            }
        };
        let mut inputs = vec![vec![0.0; 64]; 2];
        record(100);
        assert_eq!(capture.read(&mut inputs, 64), 0);
        record(5000);
        assert_eq!((capture.read(&mut inputs, 64), inputs[0][0], inputs[1][63]), (2, 1.0, -64.0));
        for _ in 0..QUEUE / 64 {
            record(64);
            assert_eq!(capture.read(&mut inputs, 64), 2);
        }
        assert_eq!(capture.queue.slots(), 2 * 64);
        assert_eq!((inputs[0][63], inputs[1][63]), (count - 64.0, 64.0 - count));
    }
}
