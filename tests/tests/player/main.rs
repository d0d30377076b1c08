//! The player: voices, MIDI, the host's transport, and reloading.

mod automation;
mod faults;
mod files;
mod midi;
mod notes;
mod reload;
mod state;
mod voices;

use assert_no_alloc::{AllocDisabler, assert_no_alloc};
use divisi_player::{Config, Event, Output, Player, Remote};
use divisi_tests::Audio;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

const RATE: u32 = 48_000;

/// A remote and its player.
struct Stage {
    remote: Remote,
    player: Player,
    /// The blocks that audio is cut into, over and over.
    blocks: &'static [usize],
}

impl Stage {
    fn empty(config: Config) -> Stage {
        let remote = Remote::new(config);
        Stage { player: remote.player(Output::new(RATE)), remote, blocks: &[64, 1, 333, 7, 1500] }
    }

    #[track_caller]
    fn new(source: &str) -> Stage {
        let stage = Stage::empty(Config::default());
        stage.edit(source);
        stage
    }

    #[track_caller]
    fn edit(&self, source: &str) {
        self.remote.open_text("p.dsp", source);
        self.remote.wait();
        if let Some(error) = self.remote.status().error {
            panic!("{error}");
        }
    }

    /// Every test plays through this, so every test shows that the player does not allocate.
    fn play(&mut self, frames: usize, events: &[(usize, Event)]) -> Audio {
        let channels = self.remote.loaded().map_or(1, |loaded| loaded.description().outputs);
        let mut audio = vec![vec![f32::NAN; frames]; channels];
        let (mut start, mut blocks) = (0, self.blocks.iter().cycle());
        while start < frames {
            let block = start..frames.min(start + blocks.next().unwrap());
            let due = events.iter().filter(|(frame, _)| block.contains(frame));
            let due: Vec<_> = due.map(|&(frame, event)| (frame - start, event)).collect();
            let mut outputs: Vec<_> = audio.iter_mut().map(|channel| &mut channel[block.clone()]).collect();
            assert_no_alloc(|| self.player.process(block.len(), &[[]; 0], &mut outputs, &due));
            start = block.end;
        }
        audio
    }

    /// Each output, one frame after these messages.
    fn after(&mut self, messages: &[[u8; 3]]) -> Vec<f32> {
        let events: Vec<_> = messages.iter().map(|&bytes| (0, Event::Midi(bytes))).collect();
        self.play(1, &events).concat()
    }
}

/// A program with so many voices, whose note controls have ranges that are too narrow.
fn voiced(voices: usize, rest: &str) -> Stage {
    Stage::new(&format!(
        r#"declare options "[midi:on][nvoices:{voices}]"; import("stdfaust.lib");
        freq = hslider("freq", 200, 100, 1000, 1); key = nentry("key", 60, 48, 72, 1);
        gain = hslider("gain", 0.5, 0.4, 0.6, 0.1); vel = nentry("vel", 1, 0, 1, 1); gate = button("gate"); {rest}"#
    ))
}

fn on(frame: usize, key: u8, velocity: u8) -> (usize, Event) {
    (frame, Event::Midi([0x90, key, velocity]))
}

fn off(frame: usize, key: u8) -> (usize, Event) {
    (frame, Event::Midi([0x80, key, 0]))
}

fn controller(frame: usize, number: u8, value: u8) -> (usize, Event) {
    (frame, Event::Midi([0xb0, number, value]))
}

/// Each frame at which a signal changes, with its new value. It starts from 0.
fn steps(samples: &[f32]) -> Vec<(usize, f32)> {
    let before = [0.0].iter().chain(samples);
    samples
        .iter()
        .zip(before)
        .enumerate()
        .filter(|(_, (now, before))| now != before)
        .map(|(at, (now, _))| (at, *now))
        .collect()
}

fn largest_step(samples: &[f32]) -> f32 {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max)
}
