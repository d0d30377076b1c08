//! One version of a program on the audio thread: its controls and its channels.

use std::sync::Arc;

use divisi_runtime::FlushDenormals;

use super::assigner::VoiceAssigner;
use super::buffer::{Buffer, Chunk, Host, buffers, copy};
use super::bypass::Dry;
use super::notes::{HeldNotes, Stroke};
use super::output::Output;
use super::sides::Sides;
use super::succession::Succession;
use crate::patch::midi::{Message, Subject};
use crate::patch::plans::PatchPlans;
use crate::patch::role::{Role, Tone};
use crate::patch::transport::Transport;
use crate::shared::loaded::Loaded;
use crate::shared::monitor::Work;

pub struct RunningProgram {
    pub loaded: Arc<Loaded>,
    /// Whether it takes over at once, without a crossfade.
    pub cuts_in: bool,
    /// Whether the program has controls that a MIDI clock sets, and any that the transport does.
    pub takes_clock: bool,
    pub takes_transport: bool,
    /// For a bypass.
    pub dry: Dry,
    sides: Sides,
    /// Kept for working out what a later program can take over.
    pub plans: Arc<PatchPlans>,
    /// How it takes over the state of the program before it, unless it starts from zero.
    succession: Option<Succession>,
    /// Plays the controls of a program without voices.
    assigner: VoiceAssigner,
    /// A note opens the gate without setting its value, which a project could save while the note is held.
    is_gate_open: bool,
    stereo: bool,
    /// For when it cannot compute straight into the host's.
    outputs: Vec<Buffer>,
    /// The values that the instances have, and the count of changes that they were last compared at.
    values: Vec<f64>,
    changes: Option<u64>,
    /// The length of the last block, and whether it was timed.
    block: Option<(usize, bool)>,
}

impl RunningProgram {
    pub fn new(loaded: Arc<Loaded>, plans: Arc<PatchPlans>, output: &Output, cuts_in: bool) -> RunningProgram {
        let (patch, description) = (loaded.patch(), loaded.description());
        let sides = Sides::new(patch, &plans, output);
        RunningProgram {
            cuts_in,
            takes_clock: patch.bindings().iter().any(|binding| binding.subject == Subject::Clock),
            takes_transport: !patch.host_fields().is_empty(),
            dry: Dry::new(output.main_inputs, patch.latency().frames(output.rate) as usize),
            assigner: VoiceAssigner::new(usize::from(!patch.played().is_empty()), 1, output.rate),
            is_gate_open: false,
            stereo: output.stereo,
            outputs: buffers(sides.outputs),
            sides,
            plans,
            succession: None,
            values: vec![f64::NAN; description.controls.len()],
            changes: None,
            block: None,
            loaded,
        }
    }

    /// Has it take over the state of a program with these plans, which is to be playing when this one comes.
    pub fn follow(&mut self, earlier: &Arc<PatchPlans>) {
        self.succession = Some(Succession::new(earlier, &self.plans, self.sides.count()));
    }

    /// The plans that it follows.
    pub fn followed(&self) -> Option<Arc<PatchPlans>> {
        self.succession.as_ref()?.earlier.upgrade()
    }

    /// See [`Succession::step`]. Without an `earlier` program it starts from zero.
    pub fn catch_up(&mut self, earlier: Option<&mut RunningProgram>, budget: usize) -> bool {
        match (&mut self.succession, earlier) {
            (Some(succession), Some(earlier)) => return succession.step(&mut earlier.sides, &mut self.sides, budget),
            (Some(succession), None) => succession.give_up(&mut self.sides),
            (None, _) => {}
        }
        true
    }

    /// Gets ready to play a block in place of the program that it has caught up with, if there is one. Tells whether it
    /// sounds just as that would.
    pub fn take_over(&mut self, earlier: Option<&mut RunningProgram>, held: &HeldNotes, block: (usize, bool)) -> bool {
        earlier.iter().for_each(|earlier| self.dry.carry_on(&earlier.dry));
        let earlier = earlier.filter(|_| self.succession.as_ref().is_some_and(Succession::goes_on));
        self.sides.carry_notes(earlier.as_ref().map(|earlier| &earlier.sides), held);
        self.assigner.carry_on(earlier.as_ref().map(|earlier| &earlier.assigner), held);
        let Some(earlier) = earlier else { return false };
        let tone = self.assigner.tones().next();
        if let Some((_, tone)) = tone {
            self.is_gate_open = tone.gate;
            // Controls that the note has set already may have been moved since.
            if self.loaded.patch().played() != earlier.loaded.patch().played() {
                self.sound(tone);
            }
        }
        [&mut *earlier, self].into_iter().for_each(|program| program.begin_block(block.0, block.1, false));
        self.succession.as_ref().is_some_and(|succession| succession.finish(&mut earlier.sides, &mut self.sides))
    }

    pub fn clear(&mut self) {
        self.sides.clear();
        self.assigner.clear();
        self.dry.clear();
        (self.is_gate_open, self.changes) = (false, None);
    }

    /// Whether it has yet to hear of a value, of such a block, or of where the song is.
    #[inline(always)]
    pub fn is_behind(&self, frames: usize, is_timed: bool) -> bool {
        self.changes != Some(self.loaded.controls().changes_but_turns())
            || self.block != Some((frames, is_timed))
            || self.takes_transport
    }

    /// Whether it would go on to the end of any chunk, with no note and no tick to see to.
    #[inline(always)]
    pub fn has_nothing_due(&self) -> bool {
        self.sides.is_plain() && !self.takes_clock && self.assigner.is_idle()
    }

    /// Takes on the values that other threads have set. One that fades out hears of the host's only in this way.
    pub fn begin_block(&mut self, frames: usize, is_timed: bool, is_fading: bool) {
        let changes = Some(self.loaded.controls().changes_but_turns());
        if std::mem::replace(&mut self.changes, changes) != changes || is_fading {
            (0..self.values.len()).for_each(|control| self.apply(control));
        }
        if self.block.replace((frames, is_timed)) != self.block {
            self.sides.each_instance(|_, instance| {
                instance.set_host_block(Some(frames));
                instance.set_timed(is_timed);
            });
        }
    }

    #[inline]
    pub fn show_meters(&self) {
        for (index, &(part, meter)) in self.loaded.patch().widgets().meters.iter().enumerate() {
            self.loaded.show(index, self.sides.meter(part, meter));
        }
    }

    /// What the instances have done since the last call.
    pub fn work(&mut self) -> Work {
        let mut work = Work::default();
        self.sides.each_instance(|_, instance| instance.take_busy(&mut work.busy));
        for instance in self.sides.scheduled() {
            work.schedule = std::cmp::max_by_key(instance.schedule(), work.schedule, |&(_, threads)| threads);
            work.restraint = work.restraint.or(instance.restraint());
        }
        work
    }

    pub fn set(&mut self, control: usize, value: f64) {
        self.write(control, value, true);
    }

    fn write(&mut self, control: usize, value: f64, is_kept: bool) {
        if control < self.values.len() {
            self.loaded.controls().write(control, value, is_kept);
            self.apply(control);
        }
    }

    /// Gives the control in a slot the value at a position.
    pub fn turn(&mut self, slot: usize, position: f64) {
        let controls = self.loaded.controls();
        if let Some(control) = controls.in_slot(slot).filter(|_| position.is_finite()) {
            controls.turn(control, position);
            self.apply(control);
        }
    }

    fn apply(&mut self, control: usize) {
        let is_held = self.is_gate_open && self.loaded.patch().played().contains(&(control, Role::Gate));
        let value = if is_held { 1.0 } else { self.loaded.controls().get(control) };
        if std::mem::replace(&mut self.values[control], value) == value {
            return;
        }
        let indices = self.loaded.patch().widgets().controls[control];
        self.sides.each_instance(|part, instance| {
            indices[part as usize].into_iter().for_each(|index| instance.set_control(index, value));
        });
    }

    pub fn follow_midi(&mut self, message: Message) {
        for index in 0..self.loaded.patch().bindings().len() {
            let binding = &self.loaded.patch().bindings()[index];
            let (controls, control) = (self.loaded.controls(), binding.control);
            if let Some(value) = binding.value(message, self.values[control], || controls.kept(control)) {
                self.write(control, value, !binding.is_passing());
            }
        }
    }

    pub fn follow_transport(&mut self, transport: &Transport) {
        for index in 0..self.loaded.patch().host_fields().len() {
            let (control, field) = self.loaded.patch().host_fields()[index];
            self.set(control, field.value(transport));
        }
    }

    pub fn play(&mut self, stroke: Stroke) {
        self.sides.play(stroke);
        if !self.loaded.patch().played().is_empty() {
            self.assigner.play(stroke);
        }
    }

    /// Starts and ends the notes that are due, and returns the most frames that [`Self::process`] may be asked for.
    #[inline]
    pub fn settle(&mut self) -> usize {
        let until_due = if self.assigner.is_idle() { usize::MAX } else { self.play_controls() };
        until_due.min(self.sides.settle())
    }

    /// The same for a program without voices.
    fn play_controls(&mut self) -> usize {
        let mut changed = None;
        let until_due = self.assigner.settle(|_, tone| changed = Some(tone));
        changed.into_iter().for_each(|tone| self.sound(tone));
        until_due
    }

    fn sound(&mut self, tone: Tone) {
        self.is_gate_open = tone.gate;
        for index in 0..self.loaded.patch().played().len() {
            match self.loaded.patch().played()[index] {
                (control, Role::Gate) => self.apply(control),
                (control, role) if tone.gate => self.write(control, role.value(tone), false),
                _ => {}
            }
        }
    }

    /// Has what is set from now on take effect at this frame of the next chunk, if it can.
    #[inline]
    pub fn defer(&mut self, frame: usize, mode: &FlushDenormals) -> bool {
        self.assigner.can_lag() && self.sides.defer(frame, mode)
    }

    /// Computes up to a chunk into the host's outputs.
    #[inline(always)]
    pub fn play_into(&mut self, host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>, chunk: Chunk) {
        let Some((own, others)) = host.outputs.split_at_mut_checked(self.outputs.len()) else {
            return self.play_through_copies(host, chunk);
        };
        if own.iter_mut().any(|output| output.as_mut().len() < chunk.start + chunk.frames) {
            return self.play_through_copies(host, chunk);
        }
        self.assigner.advance(chunk.frames);
        self.sides.process(host.inputs, chunk.start, own, chunk, &self.loaded.runaways);
        for (index, other) in others.iter_mut().enumerate() {
            let mono = own.first_mut().filter(|_| self.is_doubled() && index == 0);
            copy(chunk.of(other), mono.map_or(&[], |mono| chunk.of(mono)));
        }
    }

    #[inline(never)]
    fn play_through_copies(&mut self, host: &mut Host<impl AsRef<[f32]>, impl AsMut<[f32]>>, chunk: Chunk) {
        self.process(host.inputs, chunk);
        for (channel, output) in host.outputs.iter_mut().enumerate() {
            copy(chunk.of(output), self.output(channel));
        }
    }

    /// Computes up to a chunk, for [`RunningProgram::output`] to give.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], chunk: Chunk) {
        self.assigner.advance(chunk.frames);
        self.sides.process(inputs, chunk.start, &mut self.outputs, Chunk { start: 0, ..chunk }, &self.loaded.runaways);
    }

    /// Whether its one output goes to both of the host's.
    fn is_doubled(&self) -> bool {
        self.stereo && self.outputs.len() == 1
    }

    /// What it has computed for one of the host's outputs.
    pub fn output(&self, channel: usize) -> &[f32] {
        let channel = if self.is_doubled() && channel == 1 { 0 } else { channel };
        self.outputs.get(channel).map_or(&[], |output| &output.0)
    }
}
