//! Chooses among the channel counts, rates and sample formats that a device offers.

use anyhow::{Result, bail, ensure};
use cpal::{BufferSize, Device, SampleFormat, StreamConfig, SupportedBufferSize, SupportedStreamConfigRange};

use crate::devices::Direction;
use crate::pump::MOST_CHANNELS;

/// The formats that the callbacks convert, best first.
const FORMATS: [SampleFormat; 4] = [SampleFormat::F32, SampleFormat::I32, SampleFormat::I24, SampleFormat::I16];
/// Short enough to play an instrument through. Some systems' own choice is a tenth of a second.
const USUAL_BLOCK: u32 = 512;

/// The fewest channels that hold the program's and a stereo pair, or else as many as there are.
pub fn choose(
    device: &Device,
    direction: Direction,
    channels: usize,
    rate: Option<u32>,
    block: Option<u32>,
) -> Result<(StreamConfig, SampleFormat)> {
    let mut offers = direction.supported(device)?;
    offers.retain(|offer| {
        FORMATS.contains(&offer.sample_format()) && (1..=MOST_CHANNELS).contains(&offer.channels().into())
    });
    ensure!(!offers.is_empty(), "it takes no 16-bit, 24-bit or 32-bit samples");
    let sample_rate = match rate {
        Some(rate) => rate,
        None => direction.preferred(device)?.sample_rate(),
    };
    let rank = |offer: &&SupportedStreamConfigRange| {
        let (has, wants) = (usize::from(offer.channels()), channels.max(2));
        (has < wants, has.abs_diff(wants), FORMATS.iter().position(|&format| format == offer.sample_format()))
    };
    let Some(offer) = offers.iter().filter(|offer| offer.contains_rate(sample_rate)).min_by_key(rank) else {
        let mut rates: Vec<_> = offers.iter().map(|offer| (offer.min_sample_rate(), offer.max_sample_rate())).collect();
        rates.sort_unstable();
        rates.dedup();
        let range = |(least, most)| if least == most { format!("{least}") } else { format!("{least} to {most}") };
        bail!("it runs at {} Hz, not at {sample_rate}", rates.into_iter().map(range).collect::<Vec<_>>().join(", "));
    };
    let buffer_size = match (block, *offer.buffer_size()) {
        (Some(block), SupportedBufferSize::Range { min, max }) if !(min..=max).contains(&block) => {
            bail!("its buffers hold {min} to {max} frames, not {block}")
        }
        (Some(block), _) => BufferSize::Fixed(block),
        (None, SupportedBufferSize::Range { min, max }) if (min..=max).contains(&USUAL_BLOCK) => {
            BufferSize::Fixed(USUAL_BLOCK)
        }
        (None, _) => BufferSize::Default,
    };
    Ok((StreamConfig { channels: offer.channels(), sample_rate, buffer_size }, offer.sample_format()))
}
