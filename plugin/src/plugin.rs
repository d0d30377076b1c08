//! The plugin as nice-plug sees it.

use std::sync::Arc;

use nice_plug::prelude::*;

use crate::channels::{Channels, LAYOUTS};
use crate::export::Export;
use crate::parameters::Parameters;
use crate::player::Player;
use crate::{complain, guard, state};

pub struct Exported {
    export: Arc<Export>,
    parameters: Arc<Parameters>,
    player: Option<Player>,
    /// After a panic the player is silent, but is kept: dropping it would free memory on the audio thread.
    broken: bool,
}

impl Default for Exported {
    fn default() -> Self {
        let export = Export::get().expect("the factory that makes a plugin holds the export");
        Exported { parameters: Arc::new(Parameters::new(export.clone())), export, player: None, broken: false }
    }
}

impl Exported {
    /// Returns whether `work` was done.
    fn with_player(&mut self, work: impl FnOnce(&mut Player, &Parameters)) -> bool {
        let Some(player) = self.player.as_mut().filter(|_| !self.broken) else { return false };
        self.broken = guard(true, || {
            work(player, &self.parameters);
            false
        });
        !self.broken
    }
}

// No host sees the names and ids below. The factories give it the manifest's.
impl Plugin for Exported {
    const NAME: &'static str = "Divisi";
    const VENDOR: &'static str = "";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &LAYOUTS;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn filter_state(state: &mut PluginState) {
        guard(None, || Export::get().map(|export| state::restore(&export, state)));
    }

    fn activate(&mut self, layout: &AudioIOLayout, config: &BufferConfig, _: &mut impl ActivateContext<Self>) -> bool {
        self.deactivate();
        let player = || Player::new(&self.export, Channels::of(layout), config.sample_rate.round() as u32);
        self.player = guard(None, || player().map_err(complain).ok());
        self.broken = false;
        self.player.is_some()
    }

    fn deactivate(&mut self) {
        guard((), || self.player = None);
    }

    fn reset(&mut self) {
        self.with_player(|player, _| player.clear());
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let frames = buffer.samples();
        let inputs = aux.inputs.first_mut().map(Buffer::as_slice).unwrap_or_default();
        let played = self.with_player(|player, parameters| {
            player.follow(parameters.positions());
            player.process(frames, inputs, buffer.as_slice());
        });
        if !played {
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
        }
        // Nothing tells how long a program rings, or whether it starts to sound by itself.
        ProcessStatus::KeepAlive
    }
}

impl ClapPlugin for Exported {
    const CLAP_ID: &'static str = "divisi";
    const CLAP_DESCRIPTION: Option<&'static str> = None;
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[];
}

impl Vst3Plugin for Exported {
    const VST3_CLASS_ID: [u8; 16] = [0; 16];
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[];
}
