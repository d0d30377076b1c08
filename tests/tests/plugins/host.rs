//! A small CLAP host, on clack.

use std::ffi::CString;
use std::path::Path;

use clack_extensions::audio_ports::{AudioPortFlags, AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;
use divisi_tests::{Audio, Folder};

/// The blocks that audio is cut into, over and over.
const BLOCKS: [usize; 5] = [64, 1, 333, 7, 512];

/// A frame, a parameter's name, and its new value as a user would type it.
pub type Move<'a> = (usize, &'a str, &'a str);

pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub group: String,
    /// The number of steps, for a switch.
    pub steps: Option<f64>,
}

pub struct Plugin {
    instance: PluginInstance<()>,
    /// The id, the name, the vendor and the version.
    pub identity: [String; 4],
    /// Makes each call to the plugin on the audio thread.
    pub on_audio_thread: fn(&mut dyn FnMut()),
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

    pub fn load(path: &Path) -> Option<Plugin> {
        // SAFETY: the library is our own.
        let entry = unsafe { PluginEntry::load(path) }.ok()?;
        let factory = entry.get_plugin_factory().unwrap();
        assert_eq!(factory.plugin_count(), 1);
        let who = factory.plugin_descriptor(0).unwrap();
        let identity = [who.id(), who.name(), who.vendor(), who.version()].map(|field| text(field.unwrap().to_bytes()));
        let host = HostInfo::new("Divisi's tests", "", "", "1").unwrap();
        let instance = PluginInstance::new(|_| (), |_| (), &entry, who.id().unwrap(), &host).unwrap();
        Some(Plugin { instance, identity, on_audio_thread: |call| call() })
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
            Some(Parameter { id: info.id, name: text(info.name), group: text(info.module), steps })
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

    /// The channels of the input port and of the output port, which must be the main ones.
    pub fn channels(&mut self) -> [usize; 2] {
        let handle = self.instance.plugin_handle();
        let ports: PluginAudioPorts = handle.get_extension().unwrap();
        [true, false].map(|is_input| match ports.count(&handle, is_input) {
            0 => 0,
            count => {
                let mut buffer = AudioPortInfoBuffer::new();
                let port = ports.get(&handle, 0, is_input, &mut buffer).unwrap();
                assert!(count == 1 && port.flags.contains(AudioPortFlags::IS_MAIN));
                port.channel_count as usize
            }
        })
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
        handle.get_extension::<PluginState>().unwrap().save(&handle, &mut bytes).unwrap();
        bytes
    }

    pub fn restore(&mut self, mut bytes: &[u8]) -> bool {
        let handle = self.instance.plugin_handle();
        handle.get_extension::<PluginState>().unwrap().load(&handle, &mut bytes).is_ok()
    }

    /// Activates the plugin, runs `frames` frames through it on another thread, and deactivates it.
    pub fn run(
        &mut self,
        rate: u32,
        frames: usize,
        input: &[Vec<f32>],
        moves: &[Move],
    ) -> Result<Audio, PluginInstanceError> {
        let [inputs, outputs] = self.channels();
        assert_eq!(input.len(), inputs);
        let mut resolve = |&(frame, name, text): &Move| {
            let id = self.id(name);
            (frame, id, self.value(id, text).expect(text))
        };
        let moves: Vec<_> = moves.iter().map(&mut resolve).collect();
        let (mut input, mut output) = (input.to_vec(), vec![vec![f32::NAN; frames]; outputs]);
        let configuration =
            PluginAudioConfiguration { sample_rate: rate.into(), min_frames_count: 1, max_frames_count: 512 };
        let (processor, call) = (self.instance.activate(|_, _| (), configuration)?, self.on_audio_thread);

        let play = || {
            let mut processor = PluginAudioProcessor::from(processor);
            call(&mut || assert!(processor.start_processing().is_ok()));
            let (mut ins, mut outs) = (AudioPorts::with_capacity(inputs, 1), AudioPorts::with_capacity(outputs, 1));
            let (mut start, mut blocks) = (0, BLOCKS.iter().cycle());
            while start < frames {
                let block = start..frames.min(start + blocks.next().unwrap());
                let mut events = EventBuffer::new();
                for &(frame, id, value) in moves.iter().filter(|(frame, ..)| block.contains(frame)) {
                    events.push(&ParamValueEvent::new((frame - start) as u32, id, Pckn::match_all(), value));
                }
                let channels = input.iter_mut().map(|channel| InputChannel::variable(&mut channel[block.clone()]));
                let port = AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_input_only(channels) };
                let ins = ins.with_input_buffers((inputs > 0).then_some(port));
                let channels = output.iter_mut().map(|channel| &mut channel[block.clone()]);
                let port = AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_output_only(channels) };
                let mut outs = outs.with_output_buffers([port]);
                let started = processor.as_started_mut().unwrap();
                call(&mut || {
                    started
                        .process(&ins, &mut outs, &events.as_input(), &mut OutputEvents::void(), None, None)
                        .unwrap();
                });
                start = block.end;
            }
            processor.into_stopped()
        };
        let processor = std::thread::scope(|scope| scope.spawn(play).join().unwrap());
        self.instance.deactivate(processor);
        Ok(output)
    }
}
