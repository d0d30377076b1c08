//! One version of a program on the audio thread: its controls and its channels.

use std::sync::Arc;

use super::assigner::VoiceAssigner;
use super::buffer::{Buffer, Host, buffers};
use super::bypass::Dry;
use super::feeds::Feeds;
use super::guard::Guard;
use super::instances::Instances;
use super::notes::Stroke;
use super::output::Output;
use crate::patch::midi::{Message, Subject};
use crate::patch::plans::PatchPlans;
use crate::patch::role::Role;
use crate::patch::transport::Transport;
use crate::shared::loaded::Loaded;
use crate::shared::monitor::Work;

pub struct RunningProgram {
    pub loaded: Arc<Loaded>,
    /// Whether it takes over at once, without a crossfade.
    pub cuts_in: bool,
    /// Whether the program has controls that a MIDI clock sets.
    pub takes_clock: bool,
    /// For a bypass.
    pub dry: Dry,
    /// One, or one for each side of a mono effect.
    sides: Vec<Instances>,
    /// Plays the controls of a program without voices.
    assigner: VoiceAssigner,
    /// A note opens the gate without setting its value, which a project could save while the note is held.
    is_gate_open: bool,
    stereo: bool,
    feeds: Feeds,
    outputs: Vec<Buffer>,
    /// The values that the instances have, and the count of changes that they were last compared at.
    values: Vec<f64>,
    changes: Option<u64>,
    guard: Guard,
}

impl RunningProgram {
    pub fn new(loaded: Arc<Loaded>, plans: &PatchPlans, output: &Output, cuts_in: bool) -> RunningProgram {
        let (patch, description) = (loaded.patch(), loaded.description());
        let feeds = Feeds::new(patch, output);
        let copies = feeds.sides;
        let mut sides: Vec<_> = (0..copies).map(|_| Instances::new(plans)).collect();
        for side in sides.iter_mut().filter(|_| output.threads.is_some()) {
            side.each_instance(|_, instance| instance.lend_threads(output.threads.clone()));
        }
        RunningProgram {
            cuts_in,
            takes_clock: patch.bindings().iter().any(|binding| binding.subject == Subject::Clock),
            dry: Dry::new(output.main_inputs, patch.latency().frames(output.rate) as usize),
            sides,
            assigner: VoiceAssigner::new(1, 1, output.rate),
            is_gate_open: false,
            stereo: output.stereo,
            feeds,
            outputs: buffers(copies * description.outputs),
            values: vec![f64::NAN; description.controls.len()],
            changes: None,
            guard: Guard::new(patch.output_limit(), copies * description.outputs, output.rate),
            loaded,
        }
    }

    pub fn clear(&mut self) {
        self.sides.iter_mut().for_each(|side| side.clear(false));
        self.assigner.clear();
        self.guard.clear();
        self.dry.clear();
        (self.is_gate_open, self.changes) = (false, None);
    }

    /// Takes on the values that other threads have set.
    pub fn begin_block(&mut self, frames: usize, is_timed: bool) {
        let changes = Some(self.loaded.controls().changes());
        if std::mem::replace(&mut self.changes, changes) != changes {
            (0..self.values.len()).for_each(|control| self.apply(control));
        }
        for side in &mut self.sides {
            side.each_instance(|_, instance| {
                instance.set_host_block(Some(frames));
                instance.set_timed(is_timed);
            });
        }
    }

    /// Shows the meters.
    pub fn end_block(&mut self) -> Work {
        for (index, &(part, meter)) in self.loaded.patch().widgets().meters.iter().enumerate() {
            self.loaded.show(index, self.sides[0].meter(part, meter));
        }
        let mut work = Work::default();
        for side in &mut self.sides {
            side.each_instance(|_, instance| {
                work.schedule = std::cmp::max_by_key(instance.schedule(), work.schedule, |&(_, threads)| threads);
                instance.take_busy(&mut work.busy);
            });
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
            self.set(control, controls.knob(control).value(position));
        }
    }

    fn apply(&mut self, control: usize) {
        let is_held = self.is_gate_open && self.loaded.patch().played().contains(&(control, Role::Gate));
        let value = if is_held { 1.0 } else { self.loaded.controls().get(control) };
        if std::mem::replace(&mut self.values[control], value) == value {
            return;
        }
        let indices = self.loaded.patch().widgets().controls[control];
        for side in &mut self.sides {
            side.each_instance(|part, instance| {
                indices[part as usize].into_iter().for_each(|index| instance.set_control(index, value));
            });
        }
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
        self.sides.iter_mut().for_each(|side| side.play(stroke));
        if !self.loaded.patch().played().is_empty() {
            self.assigner.play(stroke);
        }
    }

    /// Starts and ends the notes that are due, and returns the most frames that [`Self::process`] may be asked for.
    pub fn settle(&mut self) -> usize {
        let mut changed = None;
        let until_due = self.assigner.settle(|_, tone| changed = Some(tone));
        if let Some(tone) = changed {
            self.is_gate_open = tone.gate;
            for index in 0..self.loaded.patch().played().len() {
                match self.loaded.patch().played()[index] {
                    (control, Role::Gate) => self.apply(control),
                    (control, role) if tone.gate => self.write(control, role.value(tone), false),
                    _ => {}
                }
            }
        }
        if self.guard.resting > 0 {
            return until_due.min(self.guard.resting);
        }
        self.sides.iter_mut().map(Instances::settle).fold(until_due, usize::min)
    }

    /// Computes up to a chunk from the host's inputs.
    pub fn process(&mut self, host: &dyn Host, start: usize, frames: usize, is_live: bool) {
        self.assigner.advance(frames);
        if self.guard.resting > 0 {
            self.guard.resting -= frames;
            return;
        }
        self.feeds.fill(host, start, frames);
        let (inputs, outputs) = (self.feeds.inputs.len() / self.sides.len(), self.outputs.len() / self.sides.len());
        for (index, side) in self.sides.iter_mut().enumerate() {
            side.process(
                frames,
                &self.feeds.inputs[index * inputs..][..inputs],
                &mut self.outputs[index * outputs..][..outputs],
            );
        }
        if self.guard.check(&mut self.outputs, frames, is_live, &self.loaded.runaways) {
            self.sides.iter_mut().for_each(|side| side.clear(true));
        }
    }

    /// What it has computed for one of the host's outputs.
    pub fn output(&self, channel: usize) -> &[f32] {
        let channel = if self.stereo && self.outputs.len() == 1 && channel == 1 { 0 } else { channel };
        self.outputs.get(channel).map_or(&[], |output| &output.0)
    }
}
