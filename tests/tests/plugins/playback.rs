//! The audio side of the tests' CLAP host.

use clack_host::events::event_types::{MidiEvent, ParamValueEvent};
use clack_host::prelude::*;
use divisi_tests::Audio;

use crate::callbacks::AudioThread;
use crate::host::Plugin;

/// The blocks that audio is cut into, over and over.
const BLOCKS: [usize; 5] = [64, 1, 333, 7, 512];

/// A frame, a parameter's name, and its new value as a user would type it.
pub type Move<'a> = (usize, &'a str, &'a str);

/// An event at a frame. Given its time within a block, it adds itself to that block's.
pub type Cue = (usize, Box<dyn Fn(u32, &mut EventBuffer) + Sync>);

pub fn midi(messages: &[(usize, [u8; 3])]) -> Vec<Cue> {
    let cue = |&(frame, bytes): &(usize, [u8; 3])| -> Cue {
        (frame, Box::new(move |time, events| events.push(&MidiEvent::new(time, 0, bytes))))
    };
    messages.iter().map(cue).collect()
}

impl Plugin {
    pub fn cues(&mut self, moves: &[Move]) -> Vec<Cue> {
        let cue = |&(frame, name, text): &Move| -> Cue {
            let id = self.id(name);
            let value = self.value(id, text).expect(text);
            (
                frame,
                Box::new(move |time, events| events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), value))),
            )
        };
        moves.iter().map(cue).collect()
    }

    pub fn activate(&mut self, rate: u32) -> Result<(), PluginInstanceError> {
        let configuration =
            PluginAudioConfiguration { sample_rate: rate.into(), min_frames_count: 1, max_frames_count: 512 };
        self.processor = Some(self.instance.activate(|shared, _| AudioThread(shared), configuration)?.into());
        Ok(())
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.into_stopped());
        }
    }

    /// Runs `frames` frames through the active plugin, on another thread. `input` has the channels of all its ports.
    pub fn play(&mut self, frames: usize, input: &[Vec<f32>], cues: &[Cue]) -> Audio {
        let (ports, outputs) = (self.ports(true), self.channels()[1]);
        assert_eq!(input.len(), ports.iter().sum::<usize>());
        let (mut input, mut output) = (input.to_vec(), vec![vec![f32::NAN; frames]; outputs]);
        let Plugin { processor, on_audio_thread: call, sent, transport, .. } = self;
        let processor = processor.as_mut().expect("the plugin is active");
        let play = || {
            call(&mut || assert!(processor.ensure_processing_started().is_ok()));
            let (mut ins, mut outs) =
                (AudioPorts::with_capacity(input.len(), 2), AudioPorts::with_capacity(outputs, 1));
            let (mut start, mut blocks) = (0, BLOCKS.iter().cycle());
            while start < frames {
                let block = start..frames.min(start + blocks.next().unwrap());
                let mut events = EventBuffer::new();
                let due = cues.iter().filter(|(frame, _)| block.contains(frame));
                due.for_each(|(frame, add)| add((frame - start) as u32, &mut events));
                events.sort();
                let mut channels = input.iter_mut().map(|channel| InputChannel::variable(&mut channel[block.clone()]));
                let port = |&count| {
                    let channels: Vec<_> = channels.by_ref().take(count).collect();
                    AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_input_only(channels) }
                };
                let ins = ins.with_input_buffers(ports.iter().map(port));
                let channels = output.iter_mut().map(|channel| &mut channel[block.clone()]);
                let port = AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_output_only(channels) };
                let mut outs = outs.with_output_buffers([port]);
                let (started, transport) = (processor.as_started_mut().unwrap(), transport.as_ref());
                call(&mut || {
                    started
                        .process(&ins, &mut outs, &events.as_input(), &mut sent.as_output(), None, transport)
                        .unwrap();
                });
                start = block.end;
            }
        };
        std::thread::scope(|scope| scope.spawn(play).join().unwrap());
        output
    }

    /// Activates the plugin, plays, and deactivates it.
    pub fn run(
        &mut self,
        rate: u32,
        frames: usize,
        input: &[Vec<f32>],
        moves: &[Move],
    ) -> Result<Audio, PluginInstanceError> {
        let cues = self.cues(moves);
        self.activate(rate)?;
        let output = self.play(frames, input, &cues);
        self.deactivate();
        Ok(output)
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.deactivate();
    }
}
