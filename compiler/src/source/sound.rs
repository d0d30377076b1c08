//! Decodes the files of a `soundfile`.

use std::io::Cursor;
use std::sync::Arc;

use super::AudioFile;
use crate::program::Options;
use crate::signals::SoundPart;

/// Decodes a whole file into at most `room` bytes of samples.
pub(super) fn decode(bytes: Arc<[u8]>, options: &Options, room: u64) -> Result<SoundPart, String> {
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
    Ok(SoundPart { rate: file.rate, channels })
}
