//! What runs on JACK's audio thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use assert_no_alloc::assert_no_alloc;
use divisi_player::{Event, Transport};
use jack::{AudioIn, AudioOut, Client, Control, MidiIn, Port, ProcessHandler, ProcessScope, TransportState};
use rtrb::{Consumer, Producer};

use crate::pulse::Pulse;
use crate::pump::{PIECE, Pump, short_message};

/// The audio thread's ports of one direction, which come and go at the end while it runs.
pub struct Row<P> {
    /// It has room for the most that there can be.
    pub ports: Vec<Port<P>>,
    /// A port to add, or `None` to give the last one back.
    pub changes: Consumer<Option<Port<P>>>,
    pub returned: Producer<Port<P>>,
}

impl<P> Row<P> {
    fn update(&mut self) {
        while let Ok(change) = self.changes.pop() {
            match change {
                Some(port) => self.ports.push(port),
                None => _ = self.ports.pop().map(|port| self.returned.push(port)),
            }
        }
    }
}

pub struct Process {
    pub pump: Pump,
    pub inputs: Row<AudioIn>,
    pub outputs: Row<AudioOut>,
    pub midi: Port<MidiIn>,
    pub transport: jack::Transport,
    pub pulse: Arc<Pulse>,
}

impl ProcessHandler for Process {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        assert_no_alloc(|| self.pulse.clone().beat(|| self.cycle(scope)));
        Control::Continue
    }
}

impl Process {
    fn cycle(&mut self, scope: &ProcessScope) {
        self.inputs.update();
        self.outputs.update();
        self.pump.player.set_offline(self.pulse.is_freewheeling.load(Relaxed));
        if let Some(transport) = self.song_position() {
            self.pump.add(0, Event::Transport(transport));
        }
        let (frames, mut midi) = (scope.n_frames() as usize, self.midi.iter(scope).peekable());
        for start in (0..frames).step_by(PIECE) {
            let length = PIECE.min(frames - start);
            while let Some(raw) = midi.next_if(|raw| (raw.time as usize) < start + length) {
                if let Some(message) = short_message(raw.bytes) {
                    self.pump.add((raw.time as usize).saturating_sub(start), Event::Midi(message));
                }
            }
            // An input that is connected to one of our outputs shares its memory, so both are copied.
            for (port, buffer) in self.inputs.ports.iter().zip(&mut self.pump.inputs) {
                buffer[..length].copy_from_slice(&port.as_slice(scope)[start..][..length]);
            }
            self.pump.run(length, self.inputs.ports.len(), self.outputs.ports.len());
            for (port, buffer) in self.outputs.ports.iter_mut().zip(&self.pump.outputs) {
                port.as_mut_slice(scope)[start..][..length].copy_from_slice(&buffer[..length]);
            }
        }
    }

    /// `None` unless some client gives the server a tempo.
    fn song_position(&self) -> Option<Transport> {
        let now = self.transport.query().ok()?;
        let time = now.pos.bbt()?;
        // JACK counts from 1, in the signature's own beats.
        let quarters = 4.0 / f64::from(time.sig_denom);
        let mut transport = Transport::default();
        transport.playing = now.state == TransportState::Rolling;
        transport.bpm = time.bpm * quarters;
        transport.bar_start = (time.bar as f64 - 1.0) * f64::from(time.sig_num) * quarters;
        transport.beat =
            transport.bar_start + (time.beat as f64 - 1.0 + time.tick as f64 / time.ticks_per_beat) * quarters;
        transport.signature = (time.sig_num as u32, time.sig_denom as u32);
        Some(transport)
    }
}
