//! Vorbis with more than two channels, which lewton decodes: Symphonia 0.6.1 garbles it at the usual qualities.

use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::packet::Packet;

use super::part::damaged;

const IDENTITY_BYTES: usize = 30;

pub(super) struct Surround {
    identity: IdentHeader,
    setup: SetupHeader,
    overlap: PreviousWindowRight,
    /// Interleaved samples. lewton can be ahead of the lengths that the packets have.
    ready: Vec<f32>,
}

impl Surround {
    /// Takes headers that Symphonia has accepted, since only it limits the size of their tables.
    pub fn new(codec: &AudioCodecParameters) -> Result<Surround, String> {
        let headers = codec.extra_data.as_ref().and_then(|headers| headers.split_at_checked(IDENTITY_BYTES));
        let (identity, setup) = headers.ok_or_else(|| damaged("in its Vorbis headers"))?;
        let identity = read_header_ident(identity).map_err(damaged)?;
        let blocks = (identity.blocksize_0, identity.blocksize_1);
        let setup = read_header_setup(setup, identity.audio_channels, blocks).map_err(damaged)?;
        Ok(Surround { identity, setup, overlap: PreviousWindowRight::new(), ready: Vec::new() })
    }

    /// Adds a packet's frames to `samples`, with the channels in the order of a WAV file.
    pub fn decode(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> Result<(), String> {
        let channels: Vec<Vec<f32>> =
            read_audio_packet_generic(&self.identity, &self.setup, &packet.data, &mut self.overlap).map_err(damaged)?;
        let order: &[usize] = match channels.len() {
            3 | 5 => &[0, 2, 1],
            6 => &[0, 2, 1, 5, 3, 4],
            7 => &[0, 2, 1, 6, 5, 3, 4],
            8 => &[0, 2, 1, 7, 5, 6, 3, 4],
            _ => &[],
        };
        for frame in 0..channels[0].len() {
            self.ready.extend((0..channels.len()).map(|place| channels[*order.get(place).unwrap_or(&place)][frame]));
        }
        samples.extend(self.ready.drain(..self.ready.len().min(packet.dur.get() as usize * channels.len())));
        Ok(())
    }
}
