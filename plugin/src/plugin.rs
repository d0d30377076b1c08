//! The plugin as nice-plug sees it.

use std::sync::{Arc, Mutex};

use divisi_player::Player;
use nice_plug::prelude::*;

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
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[AudioIOLayout::const_default()];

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
        guard(false, || self.core.activate(config.sample_rate.round() as u32, config.max_buffer_size as usize))
    }

    fn deactivate(&mut self) {
        guard((), || self.core.deactivate());
    }

    fn reset(&mut self) {
        guard(None, || self.core.audio.try_lock()?.player.as_mut().map(Player::reset));
    }

    /// The shims take every block themselves.
    fn process(
        &mut self,
        _: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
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
