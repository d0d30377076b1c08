//! One version of a program on the audio thread: its controls and its channels.

use std::sync::Arc;

use crate::buffer::{Buffer, Host, buffers, copy};
use crate::guard::Guard;
use crate::keys::Stroke;
use crate::midi::{Message, Subject};
use crate::monitor::Work;
use crate::rig::{Plans, Rig};
use crate::voices::{Keyboard, Role};
use crate::{Loaded, Output, Transport};

pub struct Deck {
    pub loaded: Arc<Loaded>,
    /// Whether it takes over at once, without a crossfade.
    pub cuts_in: bool,
    /// Whether the program has controls that a MIDI clock sets.
    pub takes_clock: bool,
    /// One, or one for each side of a mono effect.
    rigs: Vec<Rig>,
    /// Plays the controls of a program without voices.
    keyboard: Keyboard,
    /// A note opens the gate without setting its value, which a project could save while the note is held.
    is_gate_open: bool,
    stereo: bool,
    inputs: Vec<Buffer>,
    outputs: Vec<Buffer>,
    /// The values that the instances have, and the count of changes that they were last compared at.
    values: Vec<f64>,
    changes: Option<u64>,
    guard: Guard,
}

impl Deck {
    pub fn new(loaded: Arc<Loaded>, plans: &Plans, output: &Output, cuts_in: bool) -> Deck {
        let (patch, description) = (loaded.patch(), loaded.description());
        let copies = if output.stereo && (description.inputs, description.outputs) == (1, 1) { 2 } else { 1 };
        let mut rigs: Vec<_> = (0..copies).map(|_| Rig::new(plans, patch)).collect();
        for rig in rigs.iter_mut().filter(|_| output.threads.is_some()) {
            rig.each_instance(|_, instance| instance.lend_threads(output.threads.clone()));
        }
        Deck {
            cuts_in,
            takes_clock: patch.0.bindings.iter().any(|binding| binding.subject == Subject::Clock),
            rigs,
            keyboard: Keyboard::new(1, 1, output.rate),
            is_gate_open: false,
            stereo: output.stereo,
            inputs: buffers(copies * description.inputs),
            outputs: buffers(copies * description.outputs),
            values: vec![f64::NAN; description.controls.len()],
            changes: None,
            guard: Guard::new(patch.0.output_limit, copies * description.outputs, output.rate),
            loaded,
        }
    }

    pub fn clear(&mut self) {
        self.rigs.iter_mut().for_each(|rig| rig.clear(false));
        self.keyboard.clear();
        self.guard.clear();
        (self.is_gate_open, self.changes) = (false, None);
    }

    /// Takes on the values that other threads have set.
    pub fn begin_block(&mut self, frames: usize, is_timed: bool) {
        let changes = Some(self.loaded.controls().changes());
        if std::mem::replace(&mut self.changes, changes) != changes {
            (0..self.values.len()).for_each(|control| self.apply(control));
        }
        for rig in &mut self.rigs {
            rig.each_instance(|_, instance| {
                instance.set_host_block(Some(frames));
                instance.set_timed(is_timed);
            });
        }
    }

    /// Shows the meters.
    pub fn end_block(&mut self) -> Work {
        for (index, &(part, meter)) in self.loaded.patch().0.interface.meters.iter().enumerate() {
            self.loaded.show(index, self.rigs[0].meter(part, meter));
        }
        let mut work = Work::default();
        for rig in &mut self.rigs {
            rig.each_instance(|_, instance| {
                work.schedule = std::cmp::max_by_key(instance.schedule(), work.schedule, |&(_, threads)| threads);
                instance.take_busy(&mut work.busy);
            });
        }
        work
    }

    pub fn set(&mut self, control: usize, value: f64) {
        if control < self.values.len() {
            self.loaded.controls().set(control, value);
            self.apply(control);
        }
    }

    fn apply(&mut self, control: usize) {
        let is_held = self.is_gate_open && self.loaded.patch().0.played.contains(&(control, Role::Gate));
        let value = if is_held { 1.0 } else { self.loaded.controls().get(control) };
        if std::mem::replace(&mut self.values[control], value) == value {
            return;
        }
        let indices = self.loaded.patch().0.interface.controls[control];
        for rig in &mut self.rigs {
            rig.each_instance(|part, instance| {
                indices[part as usize].into_iter().for_each(|index| instance.set_control(index, value));
            });
        }
    }

    pub fn follow_midi(&mut self, message: Message) {
        for index in 0..self.loaded.patch().0.bindings.len() {
            let binding = &self.loaded.patch().0.bindings[index];
            if let Some(value) = binding.value(message, || self.values[binding.control]) {
                self.set(binding.control, value);
            }
        }
    }

    pub fn follow_transport(&mut self, transport: &Transport) {
        for index in 0..self.loaded.patch().0.host_fields.len() {
            let (control, field) = self.loaded.patch().0.host_fields[index];
            self.set(control, field.value(transport));
        }
    }

    pub fn play(&mut self, stroke: Stroke) {
        self.rigs.iter_mut().for_each(|rig| rig.play(stroke));
        if !self.loaded.patch().0.played.is_empty() {
            self.keyboard.play(stroke);
        }
    }

    /// Starts and ends the notes that are due, and returns the most frames that [`Deck::process`] may be asked for.
    pub fn settle(&mut self) -> usize {
        let mut changed = None;
        let until_due = self.keyboard.settle(|_, tone| changed = Some(tone));
        if let Some(tone) = changed {
            self.is_gate_open = tone.gate;
            for index in 0..self.loaded.patch().0.played.len() {
                match self.loaded.patch().0.played[index] {
                    (control, Role::Gate) => self.apply(control),
                    (control, role) if tone.gate => self.set(control, role.value(tone)),
                    _ => {}
                }
            }
        }
        if self.guard.resting > 0 {
            return until_due.min(self.guard.resting);
        }
        self.rigs.iter_mut().map(Rig::settle).fold(until_due, usize::min)
    }

    /// Computes up to a chunk from the host's inputs.
    pub fn process(&mut self, host: &dyn Host, start: usize, frames: usize, is_live: bool) {
        self.keyboard.advance(frames);
        if self.guard.resting > 0 {
            self.guard.resting -= frames;
            return;
        }
        let is_mono = self.stereo && self.loaded.description().inputs == 1;
        for (channel, input) in self.inputs.iter_mut().enumerate() {
            let channel = if is_mono && host.inputs() == 1 { 0 } else { channel };
            copy(&mut input.0[..frames], host.input(channel, start));
        }
        if let (true, [mean]) = (is_mono, &mut self.inputs[..]) {
            let pairs = mean.0[..frames].iter_mut().zip(host.input(1, start));
            pairs.for_each(|(left, right)| *left = 0.5 * (*left + right));
        }
        let (inputs, outputs) = (self.inputs.len() / self.rigs.len(), self.outputs.len() / self.rigs.len());
        for (side, rig) in self.rigs.iter_mut().enumerate() {
            rig.process(
                frames,
                &self.inputs[side * inputs..][..inputs],
                &mut self.outputs[side * outputs..][..outputs],
            );
        }
        if self.guard.check(&mut self.outputs, frames, is_live, &self.loaded.runaways) {
            self.rigs.iter_mut().for_each(|rig| rig.clear(true));
        }
    }

    /// What it has computed for one of the host's outputs.
    pub fn output(&self, channel: usize) -> &[f32] {
        let channel = if self.stereo && self.outputs.len() == 1 && channel == 1 { 0 } else { channel };
        self.outputs.get(channel).map_or(&[], |output| &output.0)
    }
}
