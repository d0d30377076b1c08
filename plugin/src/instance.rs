//! What the shim, nice-plug's plugin and the editor of one instance share.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex, OnceLock};

use divisi_player::{Config, Output, Remote};
use divisi_runtime::HostThreads;
use rtrb::{Producer, RingBuffer};
use try_lock::TryLock;

use crate::audio::{Audio, Edit};
use crate::buffers::Buffers;
use crate::channels::Channels;
use crate::export::Export;
use crate::lock;
use crate::slots::Slots;
use crate::state::{Kept, Typed};

/// What a format does for an instance. Unless the format says otherwise, nothing here is for the audio thread.
pub trait Host: Send + Sync {
    /// Has the main thread call [`Host::tell`] soon.
    fn wake(&self);

    /// Passes on [`Core::take_news`], on the main thread.
    fn tell(&self, core: &Core);

    /// Passes on what the user does in the editor to the parameter with this number.
    fn edit(&self, number: u32, edit: Edit);

    /// The threads that the host lends, if it does.
    fn threads(self: Arc<Self>) -> Option<Arc<dyn HostThreads>>;

    /// Offers a way to the main thread, through nice-plug.
    fn offer_waker(&self, _waker: Box<dyn Fn() + Send + Sync>) {}
}

/// What the host has yet to hear of.
#[derive(Default)]
pub struct News {
    /// The parameters' names and texts have changed.
    pub names: bool,
    pub values: bool,
    /// The slots that no longer stand for the control that the host may have automated in them.
    pub cleared: Vec<usize>,
    /// The project has something new to save.
    pub is_dirty: bool,
    pub latency: bool,
    pub messages: Vec<String>,
}

/// What the host has heard of.
#[derive(Default)]
pub struct Told {
    pub generation: Option<u64>,
    pub meanings: BTreeMap<usize, u64>,
    pub news: News,
    messages: Vec<String>,
}

pub struct Core {
    pub export: Arc<Export>,
    pub remote: Remote,
    pub host: Arc<dyn Host>,
    pub slots: Slots,
    /// Only the host's calls that exclude each other take this, so it is always free.
    pub audio: TryLock<Audio>,
    /// The index of the channels in [`Export::channels`].
    choice: AtomicU32,
    pub rate: AtomicU32,
    /// The latency that the host has been given.
    pub latency: AtomicU32,
    pub is_offline: AtomicBool,
    /// The editor's width, height and zoom, which the project keeps.
    pub editor_size: Mutex<Option<[f32; 3]>>,
    pub typed: Mutex<Typed>,
    pub kept: Mutex<Kept>,
    pub told: Mutex<Told>,
    edits: Mutex<Producer<(usize, Edit)>>,
    started: OnceLock<()>,
}

impl Core {
    pub fn new(export: Arc<Export>, host: Arc<dyn Host>) -> Arc<Core> {
        let (manifest, waker) = (&export.manifest, host.clone());
        let mut config = Config::with_options(export.options.clone());
        (config.settings, config.slots) = (manifest.settings(), export.for_controls);
        config.pass_through = manifest.is_loader;
        config.on_change = Some(Arc::new(move || waker.wake()));
        let remote = Remote::new(config);
        remote.declare(&manifest.parameters);
        let (edits, to_report) = RingBuffer::new(4096);
        Arc::new(Core {
            slots: Slots::new(export.clone(), remote.clone()),
            audio: TryLock::new(Audio::new(export.numbers.len(), to_report)),
            export,
            remote,
            host,
            choice: AtomicU32::new(0),
            rate: AtomicU32::new(0),
            latency: AtomicU32::new(0),
            is_offline: AtomicBool::new(false),
            editor_size: Mutex::new(None),
            typed: Mutex::default(),
            kept: Mutex::default(),
            told: Mutex::default(),
            edits: Mutex::new(edits),
            started: OnceLock::new(),
        })
    }

    pub fn is_loader(&self) -> bool {
        self.export.manifest.is_loader
    }

    pub fn channels(&self) -> Channels {
        self.export.channels[self.choice.load(Relaxed) as usize]
    }

    /// Takes on one of [`Export::channels`], from the next activation on.
    pub fn choose_channels(&self, index: usize) -> Option<Channels> {
        self.export.channels.get(index).copied().inspect(|_| self.choice.store(index as u32, Relaxed))
    }

    /// Compiles an export's program, unless that has been done. An error goes to the remote's status.
    pub fn ensure_program(&self) {
        self.started.get_or_init(|| match (!self.is_loader()).then(|| self.export.patch()) {
            Some(Ok(patch)) => drop(self.remote.play(patch, None)),
            Some(Err(message)) => self.remote.set_notice(Some(message)),
            None => {}
        });
    }

    /// Makes the player. An export fails without its program, but a loader goes on to wait for a better one.
    pub fn activate(&self, rate: u32, most_frames: usize) -> bool {
        self.deactivate();
        self.ensure_program();
        self.rate.store(rate, Relaxed);
        let (channels, mut output) = (self.channels(), Output::new(rate));
        (output.stereo, output.is_mono) = (channels.is_fitted, channels.outputs == 1);
        (output.main_inputs, output.side_chain) = (channels.gathered_main(), channels.gathered_side_chain());
        output.channels = self.is_loader().then_some((channels.gathered_inputs(), 2));
        output.threads = self.host.clone().threads();
        let player = self.remote.player(output);
        self.host.wake();
        let is_ready = self.is_loader() || player.loaded().is_some();
        let buffers = Buffers::new(channels, most_frames);
        is_ready && self.audio.try_lock().map(|mut audio| audio.start(player, buffers)).is_some()
    }

    pub fn deactivate(&self) {
        if let Some(mut audio) = self.audio.try_lock() {
            audio.player = None;
        }
    }

    /// The program's latency at the present rate.
    pub fn program_latency(&self) -> u32 {
        let latency = self.remote.loaded().map_or(self.export.manifest.latency, |loaded| loaded.patch().latency());
        latency.frames(self.rate.load(Relaxed))
    }

    /// For the main thread.
    pub fn take_news(&self) -> News {
        let (status, generation) = (self.remote.status(), self.generation());
        let mut told = lock(&self.told);
        let mut news = std::mem::take(&mut told.news);
        if std::mem::replace(&mut told.generation, generation) != generation {
            (news.names, news.values, news.is_dirty) = (true, true, true);
        }
        let meanings: BTreeMap<_, _> = self.remote.controls().meanings().collect();
        let changed = told.meanings.iter().filter(|&(slot, meaning)| meanings.get(slot) != Some(meaning));
        news.cleared = changed.map(|(&slot, _)| slot).collect();
        told.meanings = meanings;
        news.latency = self.program_latency() != self.latency.load(Relaxed);
        let messages: Vec<_> = status.error.iter().map(ToString::to_string).chain(status.notices).collect();
        news.messages = messages.iter().filter(|message| !told.messages.contains(message)).cloned().collect();
        told.messages = messages;
        news
    }

    /// Tells a loader's programs apart.
    pub fn generation(&self) -> Option<u64> {
        self.remote.loaded().filter(|_| self.is_loader()).map(|loaded| loaded.generation())
    }

    /// Tells the host that many values, or something else that the project keeps, have changed.
    pub fn touch(&self) {
        let mut told = lock(&self.told);
        (told.news.values, told.news.is_dirty) = (true, true);
        drop(told);
        self.host.wake();
    }

    /// Tells the host what the user has done in the editor to the control in this slot, or to one without.
    pub fn edit(&self, slot: Option<usize>, edit: Edit) {
        match slot {
            Some(slot) => {
                let _ = lock(&self.edits).push((slot, edit));
                self.host.edit(self.export.numbers[slot], edit);
            }
            None if edit == Edit::End => self.touch(),
            None => {}
        }
    }
}
