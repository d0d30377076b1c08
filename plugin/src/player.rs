//! Runs a program on a host's channels. Only making and dropping a player allocate or free.

use std::sync::Arc;

use divisi_runtime::Instance;

use crate::channels::Channels;
use crate::export::Export;

pub struct Player {
    export: Arc<Export>,
    /// One, or one for each side where a mono effect is on a stereo track.
    instances: Vec<Instance>,
    /// The positions that the instances have been told of.
    positions: Vec<f32>,
}

impl Player {
    pub fn new(export: &Arc<Export>, channels: Channels, rate: u32) -> Result<Player, String> {
        let dsp = export.plan(rate)?;
        let is_mono_effect = (export.manifest.inputs, export.manifest.outputs) == (1, 1);
        Ok(Player {
            export: export.clone(),
            instances: (0..if is_mono_effect { channels.outputs } else { 1 }).map(|_| dsp.instance()).collect(),
            positions: export.knobs.iter().map(|knob| knob.default_position()).collect(),
        })
    }

    pub fn clear(&mut self) {
        self.instances.iter_mut().for_each(Instance::clear);
    }

    /// Sets the controls whose knobs have moved.
    pub fn follow(&mut self, positions: impl Iterator<Item = f32>) {
        for (index, (position, known)) in positions.zip(&mut self.positions).enumerate() {
            if position != *known {
                *known = position;
                let control = self.export.manifest.parameters[index].control;
                let value = self.export.knobs[index].value(position);
                self.instances.iter_mut().for_each(|instance| instance.set_control(control, value));
            }
        }
    }

    /// Computes a block. The inputs are copies of the host's, and may be overwritten.
    pub fn process(&mut self, frames: usize, inputs: &mut [&mut [f32]], outputs: &mut [&mut [f32]]) {
        let [instance] = &mut self.instances[..] else {
            for (side, instance) in self.instances.iter_mut().enumerate() {
                instance.process(frames, &inputs[side..=side], &mut outputs[side..=side]);
            }
            return;
        };
        let own = &self.export.manifest;
        if let (1, [left, right]) = (own.inputs, &mut *inputs) {
            left.iter_mut().zip(&**right).for_each(|(left, right)| *left = 0.5 * (*left + right));
        }
        instance.process(frames, &inputs[..own.inputs], &mut outputs[..own.outputs]);
        if let (1, [left, right]) = (own.outputs, outputs) {
            right.copy_from_slice(left);
        }
    }
}
