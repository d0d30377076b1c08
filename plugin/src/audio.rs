//! A block's events on their way to the player, and changes of values on their way to the host.

use std::sync::atomic::Ordering::Relaxed;

use divisi_player::{Event, Knob, Loaded, Notes, Player, Ramp, Transport};
use rtrb::Consumer;

use crate::buffers::{Buffers, Channel, Port};
use crate::instance::Core;
use crate::slots::is_on;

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

/// What the host believes a slot to be at. Working out a position's value is put off, and seldom needed.
#[derive(Clone, Copy)]
enum Belief {
    Value(f64),
    Position(f64),
}

pub struct Audio {
    /// While the plugin is active.
    pub player: Option<Player>,
    buffers: Buffers,
    events: Vec<(usize, Event)>,
    edits: Consumer<(usize, Edit)>,
    /// For each slot, and the program and the count of changes by others than the host when they were last compared.
    believed: Vec<Belief>,
    compared: Option<(u64, u64)>,
    /// What the player has last been told of the bypass.
    is_bypassed: bool,
    /// The program whose fault the main thread has been told of.
    faulted: Option<u64>,
}

impl Audio {
    pub fn new(slots: usize, edits: Consumer<(usize, Edit)>) -> Audio {
        let (events, believed) = (Vec::with_capacity(MOST_EVENTS + 1), vec![Belief::Value(f64::NAN); slots]);
        let buffers = Buffers::default();
        Audio { player: None, buffers, events, edits, believed, compared: None, is_bypassed: false, faulted: None }
    }

    pub fn start(&mut self, player: Player, buffers: Buffers) {
        (self.player, self.buffers, self.is_bypassed) = (Some(player), buffers, false);
    }

    #[inline(always)]
    pub fn push(&mut self, frame: usize, event: Event) {
        if self.events.len() < MOST_EVENTS && self.events.last().is_none_or(|&(last, _)| last <= frame) {
            self.events.push((frame, event));
        } else {
            self.insert(frame, event);
        }
    }

    fn insert(&mut self, frame: usize, event: Event) {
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
            if core.export.bypass == Some(slot) {
                self.follow_bypass(core, frame);
            } else {
                self.push(frame, Event::Slot(slot, position));
            }
        } else {
            core.slots.set(slot, position);
        }
    }

    /// Tells the player if the bypass has changed, which state and the main thread can do too.
    #[inline]
    pub fn follow_bypass(&mut self, core: &Core, frame: usize) {
        let is_bypassed = core.export.bypass.is_some_and(|slot| is_on(core.slots.given(slot)));
        if std::mem::replace(&mut self.is_bypassed, is_bypassed) != is_bypassed {
            self.push(frame, Event::Bypass(is_bypassed));
        }
    }

    /// Moves a slot in a straight line to a frame and a position, from those of its last point in this block, or else
    /// from where the block before left it. A switch stays until that frame.
    pub fn push_corner(&mut self, core: &Core, slot: usize, from: Option<(i32, f64)>, to: (i32, f64)) {
        let ramp = || {
            let controls = self.player.as_ref()?.loaded()?.controls();
            let control = controls.in_slot(slot)?;
            let (knob, value, given) = (controls.knob(control), controls.kept(control), core.slots.given(slot));
            // What the host gave is finer than the control's steps, but something else may have moved it since.
            let is_given = knob.value(given) == value && given != Knob::RESET;
            let from = from.unwrap_or((-1, if is_given { given } else { knob.position(value) }));
            let moves = to.0 - 1 > from.0 && to.1 != from.1 && ![from.1, to.1].contains(&Knob::RESET);
            (moves && knob.steps().is_none()).then_some(Ramp { slot, from, to })
        };
        if let Some(ramp) = ramp() {
            self.push(ramp.from.0.max(0) as usize, Event::Ramp(ramp));
        }
        self.push_position(core, to.0 as usize, slot, to.1);
    }

    /// Computes a block from the host's input ports into its output ports. Fails if the plugin is not active.
    ///
    /// # Safety
    /// Each channel of the ports is null, or has so many frames.
    #[inline]
    pub unsafe fn process(
        &mut self,
        core: &Core,
        frames: usize,
        ports: [impl Iterator<Item = Port>; 2],
        at: Option<Transport>,
    ) -> Option<()> {
        let player = self.player.as_mut()?;
        if let Some(transport) = at {
            self.events.insert(0, (0, Event::Transport(transport)));
        }
        player.set_offline(core.is_offline.load(Relaxed));
        // SAFETY: the caller's promise.
        let (inputs, outputs) = unsafe { self.buffers.take(frames, ports) };
        player.process(frames, inputs, outputs, &self.events);
        self.believe_events();
        Some(())
    }

    /// Forgets the events that the player has had.
    #[inline]
    fn believe_events(&mut self) {
        for &(_, event) in &self.events {
            if let Event::Slot(slot, position) = event {
                self.believed[slot] = Belief::Position(position);
            }
        }
        self.events.clear();
    }

    /// Takes in the events that no block has.
    fn flush(&mut self) {
        if !self.events.is_empty() {
            self.player
                .iter_mut()
                .for_each(|player| player.process(0, &[] as &[Channel], &mut [] as &mut [Channel], &self.events));
            self.believe_events();
        }
    }

    /// Ends a block, and tells of each slot that has changed. Returns whether the main thread has news.
    #[inline]
    pub fn finish(&mut self, core: &Core, mut tell: impl FnMut(usize, Edit)) -> bool {
        self.flush();
        core.slots.awaits_block.store(false, Relaxed);
        let loaded = self.player.as_ref().and_then(Player::loaded);
        let control = |slot| loaded.and_then(|loaded| Some((loaded.controls(), loaded.controls().in_slot(slot)?)));
        while let Ok((slot, edit)) = self.edits.pop() {
            if let (Edit::Move(_), Some((controls, control))) = (edit, control(slot)) {
                self.believed[slot] = Belief::Value(controls.kept(control));
            }
            tell(slot, edit);
        }
        let now = loaded.map(|loaded| (loaded.generation(), loaded.controls().changes_but_turns()));
        let before = std::mem::replace(&mut self.compared, now);
        // A host reads every value again after a new program or new state.
        let is_asked = core.slots.is_rescanned.load(Relaxed) && core.slots.is_rescanned.swap(false, Relaxed);
        let is_rescanned = is_asked || before.map(|it| it.0) != now.map(|it| it.0);
        for (slot, believed) in self.believed.iter_mut().enumerate().take(if before == now { 0 } else { usize::MAX }) {
            let Some((controls, control)) = control(slot) else { continue };
            let value = controls.kept(control);
            let before = match std::mem::replace(believed, Belief::Value(value)) {
                Belief::Value(value) => value,
                Belief::Position(position) => controls.knob(control).value(position),
            };
            if before != value && !is_rescanned {
                tell(slot, Edit::Follow(controls.knob(control).position(value)));
            }
        }
        let has_faulted = self.player.as_ref().is_some_and(Player::has_faulted);
        let faulted = loaded.filter(|_| has_faulted).map(Loaded::generation);
        std::mem::replace(&mut self.faulted, faulted) != faulted && has_faulted
    }
}

/// The notes that a host's event names. Both formats have -1 for any.
pub fn notes(channel: i16, key: i16, id: i32) -> Notes {
    // The player ignores a number that is out of range.
    let given = |number: i16| (number != -1).then(|| number.try_into().unwrap_or(u8::MAX));
    Notes { channel: given(channel), key: given(key), id: (id != -1).then_some(id as u32) }
}

/// A velocity or a pressure from 0 to 1, as MIDI has it.
pub fn seven_bits(value: f64) -> u8 {
    (value * 127.0).round() as u8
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
