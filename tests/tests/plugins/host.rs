//! A small CLAP host, on clack.

use std::ffi::CString;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use clack_extensions::audio_ports::{AudioPortFlags, AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::preset_discovery::PluginPresetLoad;
use clack_extensions::preset_discovery::preset_data::Location;
use clack_extensions::state::PluginState;
use clack_host::events::event_types::TransportEvent;
use clack_host::prelude::*;
use divisi_tests::Folder;

use crate::callbacks::{Host, MainThread, Record, Shared};

pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub group: String,
    /// The number of steps, for a switch.
    pub steps: Option<f64>,
    pub default: f64,
    pub is_bypass: bool,
}

pub struct Plugin {
    pub processor: Option<PluginAudioProcessor<Host>>,
    pub instance: PluginInstance<Host>,
    pub record: Arc<Record>,
    /// The events that the plugin has sent, and the transport that each block gets.
    pub sent: EventBuffer,
    pub transport: Option<TransportEvent>,
    /// The id, the name, the vendor and the version.
    pub identity: [String; 4],
    /// Makes each call to the plugin on the audio thread.
    pub on_audio_thread: fn(&mut dyn FnMut()),
}

/// A stream that moves only a few bytes at a time, as a host's may.
struct Trickle<T>(T);

impl<T: Read> Read for Trickle<T> {
    fn read(&mut self, room: &mut [u8]) -> std::io::Result<usize> {
        (&mut self.0).take(17).read(room)
    }
}

impl<T: Write> Write for Trickle<T> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.write(&bytes[..bytes.len().min(23)])
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.into()).unwrap()
}

impl Plugin {
    /// Exports the folder's `p.dsp` as a CLAP, and loads it.
    pub fn export(folder: &Folder, options: &str) -> Plugin {
        let path = folder.succeed(&format!("export p.dsp --format clap {options}"));
        Plugin::load(&folder.path(path.trim_end())).unwrap()
    }

    /// Writes the loaders in the folder, and loads the `Effect` or the `Instrument`.
    pub fn loader(folder: &Folder, kind: &str) -> Plugin {
        let path = folder.path(&format!("Divisi {kind}.clap"));
        if !path.exists() {
            folder.succeed("loader -o . --format clap");
        }
        Plugin::load(&path).unwrap()
    }

    pub fn load(path: &Path) -> Option<Plugin> {
        Plugin::load_with(path, false)
    }

    pub fn load_with(path: &Path, lends_threads: bool) -> Option<Plugin> {
        // SAFETY: the library is our own.
        let entry = unsafe { PluginEntry::load(path) }.ok()?;
        let factory = entry.get_plugin_factory().unwrap();
        assert_eq!(factory.plugin_count(), 1);
        let who = factory.plugin_descriptor(0).unwrap();
        let identity = [who.id(), who.name(), who.vendor(), who.version()].map(|field| text(field.unwrap().to_bytes()));
        let host = HostInfo::new("Divisi's tests", "", "", "1").unwrap();
        let record = Arc::new(Record { lends_threads, ..Record::default() });
        let instance = PluginInstance::new(
            |_| Shared(record.clone(), OnceLock::new()),
            |shared| MainThread(shared, std::thread::current().id()),
            &entry,
            who.id().unwrap(),
            &host,
        );
        let (instance, sent) = (instance.unwrap(), EventBuffer::with_capacity(1000));
        Some(Plugin {
            processor: None,
            instance,
            record,
            sent,
            transport: None,
            identity,
            on_audio_thread: |call| call(),
        })
    }

    /// Has a loader open a file.
    pub fn open(&mut self, path: &Path) -> bool {
        let (handle, path) = (self.instance.plugin_handle(), CString::new(path.to_str().unwrap()).unwrap());
        let presets: PluginPresetLoad = handle.get_extension().unwrap();
        presets.load_from_location(&handle, Location::File { path: &path }, None).is_ok()
    }

    /// Calls the plugin back if it has asked for that, and takes the record of its calls.
    pub fn calls(&mut self) -> Vec<String> {
        if self.record.wants_callback.swap(false, SeqCst) {
            self.instance.call_on_main_thread_callback();
        }
        std::mem::take(&mut self.record.calls.lock().unwrap())
    }

    /// Takes calls until one has these words.
    #[track_caller]
    pub fn wait_for(&mut self, words: &str) -> Vec<String> {
        let (began, mut calls) = (Instant::now(), self.calls());
        while !calls.iter().any(|call| call.contains(words)) {
            assert!(began.elapsed() < Duration::from_secs(60), "no {words:?} in {calls:?}");
            std::thread::sleep(Duration::from_millis(2));
            calls.extend(self.calls());
        }
        calls
    }

    fn params(&self) -> PluginParams {
        self.instance.plugin_shared_handle().get_extension().unwrap()
    }

    pub fn parameters(&mut self) -> Vec<Parameter> {
        let (params, handle) = (self.params(), self.instance.plugin_handle());
        let get = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&handle, index, &mut buffer)?;
            let steps = info.flags.contains(ParamInfoFlags::IS_STEPPED).then_some(info.max_value);
            let (default, is_bypass) = (info.default_value, info.flags.contains(ParamInfoFlags::IS_BYPASS));
            Some(Parameter { id: info.id, name: text(info.name), group: text(info.module), steps, default, is_bypass })
        };
        // Asking until it refuses also tries the index just past the last.
        let found: Vec<_> = (0..).map_while(get).collect();
        assert_eq!(found.len(), params.count(&handle) as usize);
        found
    }

    pub fn id(&mut self, name: &str) -> ClapId {
        self.parameters().iter().find(|parameter| parameter.name == name).expect(name).id
    }

    pub fn text(&mut self, id: ClapId, value: f64) -> String {
        text(self.params().value_to_text(&self.instance.plugin_handle(), id, value, &mut [0; 256]).unwrap())
    }

    pub fn value(&mut self, id: ClapId, text: &str) -> Option<f64> {
        self.params().text_to_value(&self.instance.plugin_handle(), id, &CString::new(text).unwrap())
    }

    /// What every parameter shows now.
    pub fn shown(&mut self) -> Vec<String> {
        let parameters = self.parameters();
        let show = |Parameter { id, .. }| {
            let value = self.params().get_value(&self.instance.plugin_handle(), id).unwrap();
            self.text(id, value)
        };
        parameters.into_iter().map(show).collect()
    }

    /// The channels of each input port, or of each output port. The first must be the main one.
    pub fn ports(&mut self, is_input: bool) -> Vec<usize> {
        let handle = self.instance.plugin_handle();
        let ports: PluginAudioPorts = handle.get_extension().unwrap();
        let channels = |index| {
            let mut buffer = AudioPortInfoBuffer::new();
            let port = ports.get(&handle, index, is_input, &mut buffer).unwrap();
            assert_eq!(port.flags.contains(AudioPortFlags::IS_MAIN), index == 0);
            port.channel_count as usize
        };
        (0..ports.count(&handle, is_input)).map(channels).collect()
    }

    /// The inputs and the outputs of all ports.
    pub fn channels(&mut self) -> [usize; 2] {
        [true, false].map(|is_input| self.ports(is_input).iter().sum())
    }

    /// Chooses the last of the port configurations, and returns how many there are.
    pub fn choose_last_configuration(&mut self) -> u32 {
        let handle = self.instance.plugin_handle();
        let configurations: PluginAudioPortsConfig = handle.get_extension().unwrap();
        let count = configurations.count(&handle);
        let id = configurations.get(&handle, count - 1, &mut Default::default()).unwrap().id;
        configurations.select(&handle, id).unwrap();
        count
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (handle, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        handle.get_extension::<PluginState>().unwrap().save(&handle, &mut Trickle(&mut bytes)).unwrap();
        bytes
    }

    pub fn restore(&mut self, bytes: &[u8]) -> bool {
        let handle = self.instance.plugin_handle();
        handle.get_extension::<PluginState>().unwrap().load(&handle, &mut Trickle(bytes)).is_ok()
    }
}
