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

    #[inline(never)]
    fn insert(&mut self, frame: usize, event: Event) {
        if self.events.len() >= MOST_EVENTS {
            self.flush();
        }
        self.events.insert(self.events.partition_point(|&(other, _)| other <= frame), (frame, event));
    }

    /// Moves a slot. While the plugin is not active, this is the main thread.
    #[inline]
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

    /// Moves a slot along a line with these corners, each a frame and a position. It starts from where the block before
    /// left the slot. A switch stays until each corner.
    #[inline]
    pub fn push_line(&mut self, core: &Core, slot: usize, corners: impl Iterator<Item = (i32, f64)>) {
        // Unless something else has moved the control since, it is where the host left it.
        let mut from = if let Belief::Position(position) = self.believed[slot] { Some((-1, position)) } else { None };
        from = from.filter(|&(_, position)| position == core.slots.given(slot));
        let (mut corners, mut is_first) = (corners.peekable(), true);
        while let Some(to) = corners.next() {
            // A corner that only ends a level stretch changes nothing.
            if from.is_none_or(|from| from.1 != to.1) || corners.peek().is_none() {
                let last = from.filter(|_| !is_first);
                if to.0 - 1 > last.map_or(-1, |last| last.0) {
                    self.push_ramp(core, slot, last, to);
                }
                self.push_position(core, to.0 as usize, slot, to.1);
            }
            (from, is_first) = (Some(to), false);
        }
    }

    /// Sets a slot off towards a corner, from the one before it in this block if there is one.
    fn push_ramp(&mut self, core: &Core, slot: usize, from: Option<(i32, f64)>, to: (i32, f64)) -> Option<()> {
        let controls = self.player.as_ref()?.loaded()?.controls();
        let control = controls.in_slot(slot)?;
        let knob = controls.knob(control);
        let from = from.unwrap_or_else(|| {
            // What the host gave is finer than the control's steps, but something else may have moved it since.
            let (value, given) = (controls.kept(control), core.slots.given(slot));
            (-1, if knob.value(given) == value && given != Knob::RESET { given } else { knob.position(value) })
        });
        let moves = to.1 != from.1 && ![from.1, to.1].contains(&Knob::RESET) && knob.steps().is_none();
        moves.then(|| self.push(from.0.max(0) as usize, Event::Ramp(Ramp { slot, from, to })))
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
    #[inline(never)]
    fn flush(&mut self) {
        if let Some(player) = &mut self.player {
            player.process(0, &[] as &[Channel], &mut [] as &mut [Channel], &self.events);
        }
        self.believe_events();
    }

    /// Ends a block, and tells of each slot that has changed. Returns whether the main thread has news.
    #[inline(always)]
    pub fn finish(&mut self, core: &Core, mut tell: impl FnMut(usize, Edit)) -> bool {
        if !self.events.is_empty() {
            self.flush();
        }
        core.slots.awaits_block.store(false, Relaxed);
        let loaded = self.player.as_ref().and_then(Player::loaded);
        let now = loaded.map(|loaded| (loaded.generation(), loaded.controls().changes_but_turns()));
        let has_faulted = self.player.as_ref().is_some_and(Player::has_faulted);
        let faulted = loaded.filter(|_| has_faulted).map(Loaded::generation);
        if now != self.compared || !self.edits.is_empty() || core.slots.is_rescanned.load(Relaxed) {
            self.tell_changes(core, now, &mut tell);
        }
        std::mem::replace(&mut self.faulted, faulted) != faulted && has_faulted
    }

    #[inline(never)]
    fn tell_changes(&mut self, core: &Core, now: Option<(u64, u64)>, tell: &mut dyn FnMut(usize, Edit)) {
        let loaded = self.player.as_ref().and_then(Player::loaded);
        let control = |slot| loaded.and_then(|loaded| Some((loaded.controls(), loaded.controls().in_slot(slot)?)));
        while let Ok((slot, edit)) = self.edits.pop() {
            if let (Edit::Move(_), Some((controls, control))) = (edit, control(slot)) {
                self.believed[slot] = Belief::Value(controls.kept(control));
            }
            tell(slot, edit);
        }
        let before = std::mem::replace(&mut self.compared, now);
        // A host reads every value again after a new program or new state.
        let is_rescanned = core.slots.is_rescanned.swap(false, Relaxed) || before.map(|it| it.0) != now.map(|it| it.0);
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
