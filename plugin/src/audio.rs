//! A block's events on their way to the player, and changes of values on their way to the host.

use std::sync::atomic::Ordering::Relaxed;

use divisi_player::{Event, Loaded, Player, Transport};
use rtrb::Consumer;

use crate::instance::Core;

/// The events of one block that keep their frames. With more, the earliest take effect at the start of the block.
const MOST_EVENTS: usize = 4096;

/// What happens to a parameter inside the plugin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Begin,
    /// The user has moved it to this position.
    Move(f64),
    End,
    /// Something else has, such as MIDI. It is not to be recorded.
    Follow(f64),
}

pub struct Audio {
    /// While the plugin is active.
    pub player: Option<Player>,
    events: Vec<(usize, Event)>,
    edits: Consumer<(usize, Edit)>,
    /// The value that the host believes each slot to have, and the program and the count of changes at that time.
    believed: Vec<f64>,
    compared: Option<(u64, u64)>,
    /// The program whose fault the main thread has been told of.
    faulted: Option<u64>,
}

impl Audio {
    pub fn new(slots: usize, edits: Consumer<(usize, Edit)>) -> Audio {
        let (events, believed) = (Vec::with_capacity(MOST_EVENTS + 1), vec![f64::NAN; slots]);
        Audio { player: None, events, edits, believed, compared: None, faulted: None }
    }

    pub fn push(&mut self, frame: usize, event: Event) {
        if self.events.len() >= MOST_EVENTS {
            self.flush();
        }
        self.events.insert(self.events.partition_point(|&(other, _)| other <= frame), (frame, event));
    }

    /// Moves a slot. While the plugin is not active, this is the main thread.
    pub fn push_position(&mut self, core: &Core, frame: usize, slot: usize, position: f64) {
        if !position.is_finite() {
            return;
        }
        let position = position.clamp(0.0, 1.0);
        if self.player.is_some() {
            core.slots.note(slot, position);
            self.push(frame, Event::Slot(slot, position));
        } else {
            core.slots.set(slot, position);
        }
    }

    /// A note, or its pressure, with a value from 0 to 1.
    pub fn push_key(&mut self, frame: usize, status: u8, channel: i16, key: i16, value: f64) {
        if let (0..16, 0..128) = (channel, key) {
            // A velocity of zero would end the note.
            let value = ((value * 127.0).round() as u8).clamp(u8::from(status == 0x90), 127);
            self.push(frame, Event::Midi([status | channel as u8, key as u8, value]));
        }
    }

    pub fn process(&mut self, frames: usize, inputs: &[&mut [f32]], outputs: &mut [&mut [f32]], at: Option<Transport>) {
        if let Some(transport) = at {
            self.events.insert(0, (0, Event::Transport(transport)));
        }
        if let Some(player) = &mut self.player {
            player.process(frames, inputs, outputs, &self.events);
        }
        if let Some(controls) = self.player.as_ref().and_then(Player::loaded).map(|loaded| loaded.controls()) {
            for &(_, event) in &self.events {
                if let Event::Slot(slot, position) = event
                    && let Some(control) = controls.in_slot(slot)
                {
                    self.believed[slot] = controls.knob(control).value(position);
                }
            }
        }
        self.events.clear();
    }

    /// Takes in the events that no block has.
    fn flush(&mut self) {
        if !self.events.is_empty() {
            self.process(0, &[], &mut [], None);
        }
    }

    /// Ends a block, and tells of each slot that has changed. Returns whether the main thread has news.
    pub fn finish(&mut self, core: &Core, mut tell: impl FnMut(usize, Edit)) -> bool {
        self.flush();
        core.slots.awaits_block.store(false, Relaxed);
        let loaded = self.player.as_ref().and_then(Player::loaded);
        let control = |slot| loaded.and_then(|loaded| Some((loaded.controls(), loaded.controls().in_slot(slot)?)));
        while let Ok((slot, edit)) = self.edits.pop() {
            if let (Edit::Move(_), Some((controls, control))) = (edit, control(slot)) {
                self.believed[slot] = controls.get(control);
            }
            tell(slot, edit);
        }
        let now = loaded.map(|loaded| (loaded.generation(), loaded.controls().changes()));
        let before = std::mem::replace(&mut self.compared, now);
        // A host reads every value again after a new program or new state.
        let is_rescanned = core.slots.is_rescanned.swap(false, Relaxed) || before.map(|it| it.0) != now.map(|it| it.0);
        for (slot, believed) in self.believed.iter_mut().enumerate().take(if before == now { 0 } else { usize::MAX }) {
            let Some((controls, control)) = control(slot) else { continue };
            let value = controls.get(control);
            if std::mem::replace(believed, value) != value && !is_rescanned {
                tell(slot, Edit::Follow(controls.knob(control).position(value)));
            }
        }
        let has_faulted = self.player.as_ref().is_some_and(Player::has_faulted);
        let faulted = loaded.filter(|_| has_faulted).map(Loaded::generation);
        std::mem::replace(&mut self.faulted, faulted) != faulted && has_faulted
    }
}

/// A transport from what a host knows of it.
pub fn transport(
    playing: bool,
    bpm: Option<f64>,
    beat: Option<f64>,
    bar_start: Option<f64>,
    signature: Option<(i32, i32)>,
) -> Option<Transport> {
    let mut transport = Transport::default();
    (transport.playing, transport.bpm) = (playing, bpm?);
    (transport.beat, transport.bar_start) = (beat.unwrap_or(0.0), bar_start.unwrap_or(0.0));
    if let Some((numerator @ 1.., denominator @ 1..)) = signature {
        transport.signature = (numerator as u32, denominator as u32);
    }
    Some(transport)
}
