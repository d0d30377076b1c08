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
    /// Decodes a whole file into at most `room` bytes of samples, and says so if some of it is missing. A file that
    /// `is_stored` in a project has played before and cannot be replaced, so it gives whatever comes before a fault.
    pub fn decode(
        bytes: Arc<[u8]>,
        is_stored: bool,
        options: &Options,
        room: u64,
    ) -> Result<(Recording, Option<String>), String> {
        let mut file = AudioFile::open(Cursor::new(bytes))?;
        let mut channels = vec![Vec::<f32>::new(); file.channels];
        let mut count = 0;
        let loss = loop {
            let samples = match file.next_samples() {
                Ok(Some(samples)) => samples,
                Ok(None) => break file.loss,
                Err(why) if is_stored && count > 0 => break Some(format!("is read only in part: {why}")),
                Err(why) => return Err(why),
            };
            if options.cancel.is_cancelled() {
                return Err("the compilation was cancelled".into());
            }
            if ((count + samples.len()) * size_of::<f32>()) as u64 > room {
                let limit = options.memory_limit;
                return Err(format!("the decoded sound files take more than the memory limit of {limit} bytes"));
            }
            let width = channels.len();
            for (offset, channel) in channels.iter_mut().enumerate() {
                channel.extend(samples.iter().skip(offset).step_by(width));
            }
            count += samples.len();
        };
        if count == 0 {
            return Err("it holds no audio".into());
        }
        channels.iter_mut().for_each(Vec::shrink_to_fit);
        Ok((Recording { rate: file.rate, channels }, loss))
    }
}
