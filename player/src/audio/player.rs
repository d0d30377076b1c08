//! The player: takes in programs and events, and cuts a host's block into chunks in which nothing changes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use super::buffer::{CHUNK, Host, copy, deliver, peak};
use super::bypass::{Bypass, Dry};
use super::notes::{Action, Effect, HeldNotes, Notes, Stroke};
use super::output::Output;
use super::ramps::{Ramp, Ramps};
use super::running::RunningProgram;
use super::timeline::Timeline;
use crate::patch::midi::{Message, Subject};
use crate::patch::transport::Transport;
use crate::shared::link::AudioEnd;
use crate::shared::loaded::Loaded;
use crate::shared::monitor::{Monitor, Work};

/// How long one program takes to fade into the next, in seconds.
const CROSSFADE: f64 = 0.05;

/// Something that happens at a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A MIDI message, with zeros after it if it is shorter.
    Midi([u8; 3]),
    /// The control with this index in the description of [`Player::loaded`] gets this value.
    Control(usize, f64),
    /// The control in this slot gets the value at this position, from 0 to 1.
    Slot(usize, f64),
    /// The song is here, and moves on from here until the next such event.
    Transport(Transport),
    /// A host does this to these notes, which MIDI cannot always say.
    #[doc(hidden)]
    Notes(Notes, Action),
    /// A slot sets out for its next position.
    #[doc(hidden)]
    Ramp(Ramp),
    /// The main inputs are heard in place of the program, or no longer are.
    #[doc(hidden)]
    Bypass(bool),
}

/// Plays whatever its [`Remote`](crate::Remote) has loaded. Only dropping it allocates, frees or locks.
pub struct Player {
    program: Option<Box<RunningProgram>>,
    /// The program that is fading out, and the frames that the crossfade has left.
    fading: Option<Box<RunningProgram>>,
    fade_left: usize,
    fade: usize,
    link: AudioEnd<RunningProgram>,
    /// What is taken from its inbox waits here for a crossfade to end.
    next: Option<Box<RunningProgram>>,
    monitor: Arc<Monitor>,
    is_compiling: Arc<AtomicBool>,
    notes: HeldNotes,
    timeline: Timeline,
    ramps: Ramps,
    bypass: Bypass,
    rate: u32,
    pass_through: bool,
    is_offline: bool,
    /// Whether nothing has been computed or played since it was made or reset.
    is_fresh: bool,
    /// After a panic, until another program comes.
    is_broken: bool,
}

impl Player {
    pub(crate) fn new(
        program: Option<Box<RunningProgram>>,
        link: AudioEnd<RunningProgram>,
        &Output { rate, main_inputs, .. }: &Output,
        slots: usize,
        pass_through: bool,
        monitor: Arc<Monitor>,
        is_compiling: Arc<AtomicBool>,
    ) -> Player {
        monitor.has_panicked.store(false, Relaxed);
        let mut notes = HeldNotes::new();
        notes.channels.expects_mpe = program.as_ref().is_some_and(|program| program.loaded.patch().expects_mpe());
        Player {
            program,
            fading: None,
            fade_left: 0,
            fade: (CROSSFADE * f64::from(rate)) as usize,
            link,
            next: None,
            monitor,
            is_compiling,
            notes,
            timeline: Timeline::new(rate),
            ramps: Ramps::new(slots),
            bypass: Bypass::new(main_inputs, rate),
            rate,
            pass_through,
            is_offline: false,
            is_fresh: true,
            is_broken: false,
        }
    }

    /// The program that it plays, which can be a block or a crossfade behind the remote's.
    pub fn loaded(&self) -> Option<&Loaded> {
        self.program.as_ref().map(|program| &*program.loaded)
    }

    /// Whether the program has run away or failed since it was loaded. The remote's status says how.
    pub fn has_faulted(&self) -> bool {
        self.is_broken || self.loaded().is_some_and(|loaded| loaded.runaways.any())
    }

    /// Offline there are no deadlines, so a block waits for a program that is being compiled. Nor is anyone listening,
    /// so a program is not silenced for being too loud.
    pub fn set_offline(&mut self, is_offline: bool) {
        self.is_offline = is_offline;
    }

    /// Ends all notes and clears all state, as in a new player. Controls keep their values.
    pub fn reset(&mut self) {
        if let Some(program) = self.program.as_mut().filter(|_| !self.is_fresh) {
            program.clear();
        }
        self.end_crossfade();
        self.notes.clear();
        self.bypass.restart();
        (self.timeline, self.is_fresh) = (Timeline::new(self.rate), true);
    }

    /// Computes a block of any length. Each event takes effect at its frame, and they come in order. One that is past
    /// the end takes effect there, so a block of no frames only takes in its events.
    ///
    /// A missing input is silent, and so is an output that the program does not have.
    pub fn process(
        &mut self,
        frames: usize,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        events: &[(usize, Event)],
    ) {
        self.guarded(frames, &mut (inputs, outputs), events);
    }

    fn guarded(&mut self, frames: usize, host: &mut dyn Host, events: &[(usize, Event)]) {
        while self.is_offline && frames > 0 && self.is_compiling.load(Acquire) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let began = Instant::now();
        self.swap();
        let mut work = Work::default();
        if !self.is_broken && catch_unwind(AssertUnwindSafe(|| work = self.run(frames, host, events))).is_err() {
            self.is_broken = true;
            self.monitor.has_panicked.store(true, Relaxed);
            self.end_crossfade();
            // Their releases will go unheard, so they would hang in the next program.
            self.notes.clear();
        }
        if self.is_broken {
            (0..host.outputs()).for_each(|channel| host.output(channel, 0, frames).fill(0.0));
        }
        if frames > 0 {
            self.is_fresh = false;
            self.show_outputs(host, frames);
            self.monitor.time(began.elapsed().as_secs_f32(), frames as f32 / self.rate as f32, !self.is_offline, work);
        }
    }

    /// Records a block's levels and samples, if anyone is looking.
    fn show_outputs(&self, host: &mut dyn Host, frames: usize) {
        let Some(channels) = self.monitor.attend(host.outputs(), frames) else { return };
        for channel in 0..channels {
            self.monitor.raise_level(channel, peak(host.output(channel, 0, frames)));
        }
        for side in 0..2 {
            self.monitor.write_scope(side, host.output(side.min(channels.saturating_sub(1)), 0, frames));
        }
        self.monitor.advance_scope(frames);
    }

    /// Starts to play the newest program, unless a crossfade is under way.
    fn swap(&mut self) {
        if self.link.inbox.must_close.swap(false, Acquire) {
            self.end_crossfade();
            [self.program.take(), self.next.take()].into_iter().for_each(|program| self.retire(program));
        }
        if let Some(mut newest) = self.link.inbox.program.take() {
            newest.cuts_in |= self.next.as_ref().is_some_and(|skipped| skipped.cuts_in);
            let skipped = self.next.replace(newest);
            self.retire(skipped);
        }
        let Some(mut program) = self.next.take_if(|next| next.cuts_in || self.fade_left == 0) else { return };
        self.end_crossfade();
        let cuts = program.cuts_in || self.is_fresh || self.is_broken;
        if let Some(earlier) = &self.program {
            program.dry.carry_on(&earlier.dry);
        }
        self.notes.channels.expects_mpe = program.loaded.patch().expects_mpe();
        self.notes.held().for_each(|note| program.play(Stroke::Press(note)));
        (self.fading, self.fade_left, self.is_broken) = (self.program.replace(program), self.fade, false);
        self.monitor.has_panicked.store(false, Relaxed);
        if cuts || self.fade == 0 {
            self.end_crossfade();
        }
    }

    fn end_crossfade(&mut self) {
        let faded = self.fading.take();
        self.retire(faded);
        self.fade_left = 0;
    }

    fn retire(&mut self, program: Option<Box<RunningProgram>>) {
        if let Some(program) = program {
            let _ = self.link.retired.push(program);
        }
    }

    fn programs(&mut self) -> impl Iterator<Item = &mut Box<RunningProgram>> {
        self.program.iter_mut().chain(&mut self.fading)
    }

    fn run(&mut self, frames: usize, host: &mut dyn Host, events: &[(usize, Event)]) -> Work {
        let is_timed = self.monitor.is_watched();
        self.programs().for_each(|program| program.begin_block(frames, is_timed));
        self.follow_transport();
        while let Ok(bytes) = self.link.midi.pop() {
            self.take(Event::Midi(bytes), 0);
        }
        self.ramps.clear();
        let (mut start, mut events) = (0, events.iter().peekable());
        while start < frames {
            while let Some(&(_, event)) = events.next_if(|(frame, _)| *frame <= start) {
                self.take(event, start);
            }
            let mut length = events.peek().map_or(frames, |(frame, _)| frames.min(*frame)) - start;
            if let Some(program) = &mut self.program {
                length = length.min(self.ramps.step(start, |slot, position| program.turn(slot, position)));
            }
            if self.program.as_ref().is_some_and(|program| program.takes_clock) {
                while let Some(status) = self.timeline.take_tick() {
                    self.follow_midi([status, 0, 0]);
                }
                length = length.min(self.timeline.until_tick().unwrap_or(length));
            }
            length = self.programs().map(|program| program.settle()).fold(length.min(CHUNK), usize::min);
            self.compute(host, start, length);
            self.timeline.advance(length);
            start += length;
        }
        events.for_each(|&(_, event)| self.take(event, frames));
        self.program.as_mut().filter(|_| frames > 0).map(|program| program.end_block()).unwrap_or_default()
    }

    fn take(&mut self, event: Event, frame: usize) {
        match (event, &mut self.program) {
            (Event::Midi(bytes), _) => {
                self.timeline.is_clocked |= Message::parse(bytes).is_some_and(|it| it.subject == Subject::Clock);
                self.follow_midi(bytes);
            }
            (Event::Transport(transport), _) => {
                if let Some(status) = self.timeline.set(transport) {
                    self.follow_midi([status, 0, 0]);
                }
                self.follow_transport();
            }
            (Event::Control(control, value), Some(program)) => program.set(control, value),
            (Event::Slot(slot, position), Some(program)) => program.turn(slot, position),
            (Event::Notes(notes, action), _) => self.perform(|held, out| held.act(notes, action, out)),
            (Event::Ramp(ramp), _) => self.ramps.start(ramp, frame),
            (Event::Bypass(is_on), _) => self.bypass.is_on = is_on,
            _ => {}
        }
    }

    fn follow_transport(&mut self) {
        if let Some((program, transport)) = self.program.as_mut().zip(self.timeline.now()) {
            program.follow_transport(&transport);
        }
    }

    fn follow_midi(&mut self, bytes: [u8; 3]) {
        if let Some(message) = Message::parse(bytes) {
            self.perform(|held, out| held.follow(message, out));
        }
    }

    /// Does something to the held notes, and passes on what follows from it.
    fn perform(&mut self, act: impl FnOnce(&mut HeldNotes, &mut dyn FnMut(Effect))) {
        let Player { program, fading, notes, is_fresh, .. } = self;
        *is_fresh = false;
        act(notes, &mut |effect| match effect {
            Effect::Stroke(stroke) => program.iter_mut().chain(&mut *fading).for_each(|program| program.play(stroke)),
            Effect::Message(message) => program.iter_mut().for_each(|program| program.follow_midi(message)),
        });
    }

    /// Computes up to a chunk, in which nothing changes.
    fn compute(&mut self, host: &mut dyn Host, start: usize, frames: usize) {
        let is_live = !self.is_offline;
        self.programs().for_each(|program| program.process(host, start, frames, is_live));
        for channel in 0..host.outputs() {
            if let (Some(program), 0) = (&self.program, self.fade_left) {
                deliver(host.output(channel, start, frames), program.output(channel));
                continue;
            }
            let mut mix = [0.0; CHUNK];
            match &self.fading {
                Some(fading) => copy(&mut mix[..frames], fading.output(channel)),
                None if self.pass_through => copy(&mut mix[..frames], host.input(channel, start)),
                None => {}
            }
            if let Some(program) = &self.program {
                let new = program.output(channel).iter().chain(std::iter::repeat(&0.0));
                for (frame, (old, new)) in mix[..frames].iter_mut().zip(new).enumerate() {
                    *old = new + (*old - new) * (self.fade_left.saturating_sub(frame) as f32 / self.fade as f32);
                }
            }
            deliver(host.output(channel, start, frames), &mix);
        }
        let no_delay = &mut Dry::default();
        self.bypass.mix(self.program.as_mut().map_or(no_delay, |program| &mut program.dry), host, start, frames);
        self.fade_left = self.fade_left.saturating_sub(frames);
        if self.fade_left == 0 {
            self.end_crossfade();
        }
    }
}
