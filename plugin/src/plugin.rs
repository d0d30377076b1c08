//! The plugin as nice-plug sees it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use nice_plug::prelude::*;

use crate::audio::{self, Audio};
use crate::channels::LAYOUTS;
use crate::instance::Core;
use crate::{guard, lock};

/// Nothing tells how long a program rings, or whether it starts to sound by itself. Both formats have this number for that.
pub const ENDLESS_TAIL: u32 = u32::MAX;

/// nice-plug makes a plugin through `Default`, which takes no argument, so its core waits here.
static NEXT: Mutex<Option<Arc<Core>>> = Mutex::new(None);

pub struct Divisi {
    core: Arc<Core>,
}

impl Divisi {
    /// Calls `wrap`, in which nice-plug makes one plugin, and gives that plugin this core.
    pub fn wrapped<T>(core: &Arc<Core>, wrap: impl FnOnce() -> T) -> T {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = lock(&TURN);
        *lock(&NEXT) = Some(core.clone());
        wrap()
    }

    fn with_audio(&self, work: impl FnOnce(&mut Audio)) -> bool {
        guard(false, || self.core.audio.try_lock().map(|mut audio| work(&mut audio)).is_some())
    }
}

impl Default for Divisi {
    fn default() -> Self {
        Divisi { core: lock(&NEXT).take().expect("plugins are made through `Divisi::wrapped`") }
    }
}

/// The shims answer for the parameters.
struct NoParameters;

// SAFETY: it gives no pointers.
unsafe impl Params for NoParameters {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        Vec::new()
    }
}

// No host sees the names and ids below. The factories give it the manifest's.
impl Plugin for Divisi {
    const NAME: &'static str = "Divisi";
    const VENDOR: &'static str = "";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &LAYOUTS;

    type Editor = crate::editor::Editor;
    type SysExMessage = ();
    /// The only task is to bring the host up to date.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        Arc::new(NoParameters)
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let core = self.core.clone();
        Box::new(move |()| guard((), || core.host.tell(&core)))
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        self.core.host.offer_waker(Box::new(move || executor.execute_gui(())));
        Some(crate::editor::Editor::new(self.core.clone()))
    }

    fn activate(&mut self, _: &AudioIOLayout, config: &BufferConfig, _: &mut impl ActivateContext<Self>) -> bool {
        guard(false, || self.core.activate(config.sample_rate.round() as u32))
    }

    fn deactivate(&mut self) {
        guard((), || self.core.deactivate());
    }

    fn reset(&mut self) {
        self.with_audio(|audio| audio.player.iter_mut().for_each(|player| player.reset()));
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let at = context.transport();
        let signature = at.time_sig_numerator.zip(at.time_sig_denominator);
        let transport = audio::transport(at.playing, at.tempo, at.pos_beats(), at.bar_start_pos_beats(), signature);
        let inputs = aux.inputs.first_mut().map(Buffer::as_slice).unwrap_or_default();
        let played = self.with_audio(|audio| {
            audio.player.iter_mut().for_each(|player| player.set_offline(self.core.is_offline.load(Relaxed)));
            audio.process(buffer.samples(), inputs, buffer.as_slice(), transport);
        });
        if !played {
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
        }
        ProcessStatus::KeepAlive
    }
}

impl ClapPlugin for Divisi {
    const CLAP_ID: &'static str = "divisi";
    const CLAP_DESCRIPTION: Option<&'static str> = None;
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[];
}

impl Vst3Plugin for Divisi {
    const VST3_CLASS_ID: [u8; 16] = [0; 16];
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[];
}
