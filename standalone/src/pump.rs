//! The audio thread's work that every backend shares.

use divisi_player::{Event, Output, Player, Remote};

use crate::tape::{Sound, Tape};

/// The most channels in either direction.
pub const MOST_CHANNELS: usize = 256;
/// A longer block is computed in pieces.
pub const PIECE: usize = 2048;
const MOST_EVENTS: usize = 1024;

/// A player, with buffers for any program and any block, so that neither a reload nor a new block size allocates.
pub struct Pump {
    pub player: Player,
    pub inputs: Vec<Vec<f32>>,
    pub outputs: Vec<Vec<f32>>,
    events: Vec<(usize, Event)>,
    tape: Option<Tape>,
}

impl Pump {
    pub fn new(remote: &Remote, output: Output, sound: Option<&Sound>) -> Pump {
        let buffers = vec![vec![0.0; PIECE]; MOST_CHANNELS];
        Pump {
            tape: sound.map(|sound| Tape::new(sound, output.rate)),
            player: remote.player(output),
            inputs: buffers.clone(),
            outputs: buffers,
            events: Vec::with_capacity(MOST_EVENTS),
        }
    }

    /// Adds an event to the next piece. In a flood, events come early rather than be lost.
    pub fn add(&mut self, frame: usize, event: Event) {
        if self.events.len() == MOST_EVENTS {
            self.run(0, 0, 0);
        }
        self.events.push((frame, event));
    }

    /// Computes up to a piece, from so many of the inputs to so many of the outputs.
    pub fn run(&mut self, frames: usize, mut inputs: usize, outputs: usize) {
        if let Some(tape) = &mut self.tape {
            inputs = self.player.loaded().map_or(0, |loaded| loaded.description().inputs).clamp(2, MOST_CHANNELS);
            tape.play(&mut self.inputs[..inputs], frames);
        }
        self.player.process(frames, &self.inputs[..inputs], &mut self.outputs[..outputs], &self.events);
        self.events.clear();
    }
}

/// A MIDI message as the player takes it. System-exclusive messages are left out.
pub fn short_message(bytes: &[u8]) -> Option<[u8; 3]> {
    let mut message = [0; 3];
    message.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(message)
}
