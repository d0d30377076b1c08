//! Which kind of file a render writes, and whether that kind can hold it.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::wav::Header;
use crate::destination;

/// A longer output is a slip of the hand, which would fill the disk.
const MOST_SAMPLES: u64 = 1 << 38;
const MOST_FLAC_CHANNELS: usize = 8;
const HIGHEST_FLAC_RATE: u32 = (1 << 20) - 1;

/// Names that promise a format that is not written, or that would cost a source file.
const REFUSED: &str = "3gp aac ac3 aif aifc aiff alac amr ape au avi caf dff dsf dts eac3 gsm m4a m4b m4r mka mkv mov \
    mp2 mp3 mp4 mpc oga ogg opus pcm raw sd2 snd spx tta voc w64 webm wma wv \
    json mat npy npz tsv dsp lib mid midi preset";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bits {
    /// Integers, clipped at full scale
    #[value(name = "16")]
    Int16 = 16,
    /// Integers, clipped at full scale
    #[value(name = "24")]
    Int24 = 24,
    /// Floating point, never clipped
    #[value(name = "32")]
    Float32 = 32,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Wav(Header),
    Flac,
    /// A line for each frame, with this between the channels.
    Text(char),
}

#[derive(Clone, Copy)]
pub struct Format {
    pub kind: Kind,
    pub channels: usize,
    pub rate: u32,
    /// 32 is floating point.
    pub bits: u16,
}

/// Checks the name of the output.
pub fn output_path(path: PathBuf) -> Result<PathBuf, String> {
    match destination::extension(&path) {
        name if REFUSED.split(' ').any(|refused| refused == name) => {
            Err(format!("render writes only WAV, FLAC and text (.csv or .txt), not .{name}"))
        }
        _ => Ok(path),
    }
}

impl Format {
    /// The format that an extension stands for. `frames` is the length, if that is certain.
    pub fn new(extension: &str, channels: usize, rate: u32, bits: Option<Bits>, frames: Option<u64>) -> Result<Format> {
        let bits = bits.map_or(if extension == "flac" { 24 } else { 32 }, |bits| bits as u16);
        let kind = match extension {
            "flac" => {
                ensure!(bits < 32, "FLAC has no floating point: use --bits 24 or 16, or write a WAV file");
                ensure!(
                    channels <= MOST_FLAC_CHANNELS,
                    "FLAC holds up to 8 channels, not {channels}: write a WAV file"
                );
                ensure!(rate <= HIGHEST_FLAC_RATE, "FLAC holds up to {HIGHEST_FLAC_RATE} Hz: write a WAV file");
                Kind::Flac
            }
            "csv" => Kind::Text(','),
            "txt" => Kind::Text('\t'),
            _ => Kind::Wav(Header::new(channels, rate, bits, frames)?),
        };
        Ok(Format { kind, channels, rate, bits })
    }

    pub fn check_length(&self, frames: u64) -> Result<()> {
        let most = MOST_SAMPLES / self.channels as u64;
        let seconds = most / u64::from(self.rate);
        ensure!(frames <= most, "the output would pass the limit of 2^38 samples: {most} frames or {seconds} seconds");
        Ok(())
    }
}
