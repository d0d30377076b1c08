//! The player: takes in programs and events, and cuts a host's block into chunks in which only controls change.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use divisi_runtime::FlushDenormals;

use super::buffer::{CHUNK, Chunk, Host, copy, flush_denormals, from, within};
use super::bypass::{Bypass, Dry};
use super::event::Event;
use super::notes::{Effect, HeldNotes};
use super::output::Output;
use super::ramps::Ramps;
use super::running::RunningProgram;
use super::timeline::Timeline;
use crate::patch::midi::{Message, Subject};
use crate::shared::link::AudioEnd;
use crate::shared::loaded::Loaded;
use crate::shared::monitor::Monitor;

/// How long one program takes to fade into the next, in seconds.
const CROSSFADE: f64 = 0.05;
/// How many cells of delay lines and tables go to the next program in a second of sound. Memory is ten times as fast.
const CARRIED: usize = 200_000_000;
/// Reading the clock would add much to a block that is quicker than this. Unless someone is looking, so many of the
/// blocks that follow one go untimed.
const QUICK: Duration = Duration::from_micros(10);
const UNTIMED: u8 = 31;

/// Plays whatever its [`Remote`](crate::Remote) has loaded. Only dropping it allocates, frees or locks.
pub struct Player {
    program: Option<Box<RunningProgram>>,
    /// The program that is fading out, and the frames that the crossfade has left.
    fading: Option<Box<RunningProgram>>,
    fade_left: usize,
    fade: usize,
    link: AudioEnd<RunningProgram>,
    /// What is taken from its inbox waits here while it is handed the program's state.
    next: Option<Box<RunningProgram>>,
    /// Whether it has news that it has yet to see to.
    must_swap: bool,
    monitor: Arc<Monitor>,
    is_compiling: Arc<AtomicBool>,
    notes: HeldNotes,
    timeline: Timeline,
    ramps: Ramps,
    bypass: Bypass,
    rate: u32,
    pass_through: bool,
    is_offline: bool,
    /// The blocks that have not been timed since one that was quick.
    untimed: Option<u8>,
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
            must_swap: false,
            monitor,
            is_compiling,
            notes,
            timeline: Timeline::new(rate),
            ramps: Ramps::new(slots),
            bypass: Bypass::new(main_inputs, rate),
            rate,
            pass_through,
            is_offline: false,
            untimed: None,
            is_fresh: true,
            is_broken: false,
        }
    }

    /// The program that it plays, which can be some blocks behind the remote's.
    #[inline]
    pub fn loaded(&self) -> Option<&Loaded> {
        self.program.as_ref().map(|program| &*program.loaded)
    }

    /// Whether the program has run away or failed since it was loaded. The remote's status says how.
    #[inline]
    pub fn has_faulted(&self) -> bool {
        self.is_broken || self.loaded().is_some_and(|loaded| loaded.runaways.any())
    }

    /// Offline there are no deadlines, so a block waits for a program that is being compiled. Nor is anyone listening,
    /// so a program is not silenced for being too loud.
    #[inline]
    pub fn set_offline(&mut self, is_offline: bool) {
        self.is_offline = is_offline;
    }

    /// Ends all notes and clears all state, as in a new player. Controls keep their values.
    pub fn reset(&mut self) {
        if let Some(program) = self.program.as_mut().filter(|_| !self.is_fresh) {
            program.clear();
        }
        self.next.iter_mut().for_each(|next| _ = next.catch_up(None, 0));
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
        let (host, began) = (&mut Host { inputs, outputs }, self.begin_block(frames));
        if !self.is_broken && catch_unwind(AssertUnwindSafe(|| self.run(frames, host, events))).is_err() {
            self.break_down();
        }
        if self.is_broken {
            host.outputs.iter_mut().for_each(|output| within(output, 0, frames).fill(0.0));
        }
        if frames > 0 {
            self.is_fresh = false;
            self.monitor.show(host.outputs, frames);
            began.into_iter().for_each(|began| self.time(began, frames));
        }
    }

    /// Gives the time, if the block is to be timed.
    #[inline]
    fn begin_block(&mut self, frames: usize) -> Option<Instant> {
        while self.is_offline && frames > 0 && self.is_compiling.load(Acquire) {
            std::thread::sleep(Duration::from_millis(1));
        }
        if self.must_swap || self.link.inbox.has_news() {
            self.swap(frames);
        }
        match &mut self.untimed {
            Some(untimed @ ..UNTIMED) if !self.monitor.is_watched() => *untimed += 1,
            _ => return Some(Instant::now()),
        }
        None
    }

    fn time(&mut self, began: Instant, frames: usize) {
        let (took, work) = (began.elapsed(), self.program.as_mut().map(|program| program.work()).unwrap_or_default());
        let blocks = 1 + std::mem::replace(&mut self.untimed, (took < QUICK).then_some(0)).unwrap_or(0);
        self.monitor.time(took.as_secs_f32(), frames as f32 / self.rate as f32, blocks, !self.is_offline, work);
    }

    /// After a panic.
    fn break_down(&mut self) {
        self.is_broken = true;
        self.monitor.has_panicked.store(true, Relaxed);
        self.end_crossfade();
        // Their releases will go unheard, so they would hang in the next program.
        self.notes.clear();
    }

    /// Starts to play the newest program, once any crossfade is over and it has caught up.
    fn swap(&mut self, frames: usize) {
        if self.link.inbox.must_close.swap(false, Acquire) {
            self.end_crossfade();
            [self.program.take(), self.next.take()].into_iter().for_each(|program| self.retire(program));
        }
        // Each program follows the last that was taken, so only one that starts from zero can take another's place.
        if let Some(urgent) = self.link.inbox.urgent.take() {
            let skipped = self.next.replace(urgent);
            self.retire(skipped);
        } else if self.next.is_none() && self.fade_left == 0 {
            self.next = self.link.inbox.program.take();
        }
        self.must_swap = self.next.is_some() || self.fade_left > 0;
        let has_caught_up = self.catch_up(frames.min(CHUNK));
        let Some(mut program) = self.next.take_if(|_| has_caught_up) else { return };
        self.end_crossfade();
        self.untimed = None;
        self.notes.channels.expects_mpe = program.loaded.patch().expects_mpe();
        let is_seamless =
            program.take_over(self.program.as_deref_mut(), &self.notes, (frames, self.monitor.is_watched()));
        let cuts = is_seamless || program.cuts_in || self.is_fresh || self.is_broken;
        (self.fading, self.fade_left, self.is_broken) = (self.program.replace(program), self.fade, false);
        self.monitor.has_panicked.store(false, Relaxed);
        if cuts || self.fade == 0 {
            self.end_crossfade();
        }
    }

    /// Hands the next program as much state as there is time for in so many frames, and tells whether it has it all.
    fn catch_up(&mut self, frames: usize) -> bool {
        let budget = if self.is_offline { usize::MAX } else { frames * (CARRIED / self.rate as usize) };
        let earlier = self.program.as_deref_mut().filter(|_| !self.is_fresh && !self.is_broken);
        self.next.as_mut().is_some_and(|next| next.catch_up(earlier, budget))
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

    fn run(
        &mut self,
        frames: usize,
        host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>,
        mut events: &[(usize, Event)],
    ) {
        let mode = FlushDenormals::new();
        if self.has_news(frames) {
            self.take_news(frames);
        }
        self.ramps.clear();
        let mut start = 0;
        while start < frames {
            let end = if events.is_empty() && self.has_nothing_due() {
                self.timeline.advance(CHUNK.min(frames - start));
                frames.min(start + CHUNK)
            } else {
                self.gather(start, frames, &mut events, &mode)
            };
            self.compute(host, Chunk { start, frames: end - start, is_live: !self.is_offline, mode: &mode });
            if end < frames && self.next.is_some() {
                self.catch_up(end - start);
            }
            start = end;
        }
        events.iter().for_each(|(_, event)| self.take(event, frames));
        self.program.iter().filter(|_| frames > 0).for_each(|program| program.show_meters());
    }

    /// Takes in what has happened since the last block.
    #[inline(never)]
    fn take_news(&mut self, frames: usize) {
        let is_timed = self.monitor.is_watched();
        self.program.iter_mut().for_each(|program| program.begin_block(frames, is_timed, false));
        self.fading.iter_mut().for_each(|program| program.begin_block(frames, is_timed, true));
        self.follow_transport();
        while let Ok(bytes) = self.link.midi.pop() {
            self.take(&Event::Midi(bytes), 0);
        }
    }

    /// Whether [`Player::take_news`] has anything to do. In most blocks it has not.
    #[inline(always)]
    fn has_news(&self, frames: usize) -> bool {
        let is_behind = |program: &RunningProgram| program.is_behind(frames, self.monitor.is_watched());
        self.fading.is_some() || self.program.as_deref().is_some_and(is_behind) || !self.link.midi.is_empty()
    }

    /// Whether only an event could give [`Player::gather`] anything to do.
    #[inline(always)]
    fn has_nothing_due(&self) -> bool {
        self.fading.is_none() && self.ramps.is_empty() && self.program.as_ref().is_some_and(|it| it.has_nothing_due())
    }

    /// Takes the events of the chunk that begins at `start`, and returns its end. That is as late as it can be, since
    /// the programs can be told of a control's changes ahead of time.
    fn gather(&mut self, start: usize, frames: usize, events: &mut &[(usize, Event)], mode: &FlushDenormals) -> usize {
        let mut now = start;
        loop {
            while let Some((_, event)) = events.first().filter(|(frame, _)| *frame <= now) {
                if now > start && !event.only_moves_controls() {
                    return now;
                }
                match (event, &mut self.program) {
                    (&Event::Slot(slot, position), Some(program)) => program.turn(slot, position),
                    _ => self.take(event, now),
                }
                *events = &events[1..];
            }
            let mut length = events.first().map_or(frames, |(frame, _)| frames.min(*frame)) - now;
            if let Some(program) = &mut self.program {
                length = length.min(self.ramps.step(now, |slot, position| program.turn(slot, position)));
            }
            if self.program.as_ref().is_some_and(|program| program.takes_clock) {
                while let Some(status) = self.timeline.take_tick() {
                    self.follow_midi([status, 0, 0]);
                }
                length = length.min(self.timeline.until_tick().unwrap_or(length));
            }
            let settle = |program: &mut Option<Box<RunningProgram>>| program.as_mut().map_or(CHUNK, |it| it.settle());
            let end = start + CHUNK.min(settle(&mut self.program)).min(settle(&mut self.fading));
            length = length.min(end - now);
            self.timeline.advance(length);
            now += length;
            let defer = |program: &mut Option<Box<RunningProgram>>| {
                program.as_mut().is_none_or(|it| it.defer(now - start, mode))
            };
            if now == end.min(frames) || !defer(&mut self.program) || !defer(&mut self.fading) {
                return now;
            }
        }
    }

    fn take(&mut self, event: &Event, frame: usize) {
        match (*event, &mut self.program) {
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
        if let Some(program) = self.program.as_mut().filter(|program| program.takes_transport)
            && let Some(transport) = self.timeline.now()
        {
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
        let Player { program, fading, notes, is_fresh, untimed, .. } = self;
        // A note can make a quick block a slow one.
        (*is_fresh, *untimed) = (false, None);
        act(notes, &mut |effect| match effect {
            Effect::Stroke(stroke) => program.iter_mut().chain(&mut *fading).for_each(|program| program.play(stroke)),
            Effect::Message(message) => program.iter_mut().for_each(|program| program.follow_midi(message)),
        });
    }

    #[inline(always)]
    fn compute(&mut self, host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>, chunk: Chunk) {
        match (&mut self.program, self.fade_left) {
            (Some(program), 0) => program.play_into(host, chunk),
            _ => self.crossfade(host, chunk),
        }
        match &mut self.program {
            Some(program) => self.bypass.mix(&mut program.dry, host, chunk),
            None => self.bypass.mix(&mut Dry::default(), host, chunk),
        }
    }

    /// Computes a chunk while there are two programs, or one that fades in, or none.
    #[inline(never)]
    fn crossfade(&mut self, host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>, chunk: Chunk) {
        let Chunk { start, frames, .. } = chunk;
        self.program.iter_mut().chain(&mut self.fading).for_each(|program| program.process(host.inputs, chunk));
        for (channel, output) in host.outputs.iter_mut().enumerate() {
            let mix = chunk.of(output);
            match &self.fading {
                Some(fading) => copy(mix, fading.output(channel)),
                None if self.pass_through => copy(mix, from(host.inputs, channel, start)),
                None => mix.fill(0.0),
            }
            if let Some(program) = &self.program {
                let new = program.output(channel).iter().chain(std::iter::repeat(&0.0));
                for (frame, (old, new)) in mix.iter_mut().zip(new).enumerate() {
                    *old = new + (*old - new) * (self.fade_left.saturating_sub(frame) as f32 / self.fade as f32);
                }
            }
            flush_denormals(mix);
        }
        self.fade_left = self.fade_left.saturating_sub(frames);
        if self.fade_left == 0 {
            self.end_crossfade();
        }
    }
}
