//! A whole audio file, decoded into memory.

use std::io::Cursor;
use std::sync::Arc;

use super::AudioFile;
use crate::options::Options;

/// The samples of one file.
#[derive(Debug)]
pub(crate) struct Recording {
    pub rate: u32,
    /// At least one, all of the same length.
    pub channels: Vec<Vec<f32>>,
}

impl Recording {
    /// Decodes a whole file into at most `room` bytes of samples.
    pub fn decode(bytes: Arc<[u8]>, options: &Options, room: u64) -> Result<Recording, String> {
        let mut file = AudioFile::open(Cursor::new(bytes))?;
        let mut channels = vec![Vec::new(); file.channels];
        let mut count = 0;
        while let Some(samples) = file.next_samples()? {
            if options.cancel.is_cancelled() {
                return Err("the compilation was cancelled".into());
            }
            if ((count + samples.len()) * size_of::<f32>()) as u64 > room {
                let limit = options.memory_limit;
                return Err(format!("the decoded sound files take more than the memory limit of {limit} bytes"));
            }
            let width = channels.len();
            for offset in 0..width.min(samples.len()) {
                channels[(count + offset) % width].extend(samples[offset..].iter().step_by(width));
            }
            count += samples.len();
        }
        let frames = count / channels.len();
        if frames == 0 {
            return Err("it holds no audio".into());
        }
        for channel in &mut channels {
            channel.truncate(frames);
            channel.shrink_to_fit();
        }
        Ok(Recording { rate: file.rate, channels })
    }
}
