//! What computes a render: the program once as written, or the player with its voices and MIDI.

use std::collections::VecDeque;
use std::path::Path;

use anyhow::Result;
use divisi_player::{Config, Event, Output, Patch, Player, Remote};
use divisi_runtime::{Description, Dsp, Instance, Program, Settings};

use super::Args;
use super::midi::Song;
use crate::changes::{self, Change};
use crate::output;

/// The seconds after a MIDI file's end in which its last notes die away.
const RELEASE: f64 = 2.0;

/// What is to be performed.
pub enum Score {
    AsWritten(Program),
    Played(Patch, Option<Song>),
}

impl Score {
    pub fn read(args: &Args) -> Result<Score> {
        if args.midi.is_none() && args.voices.count.is_none() {
            return Ok(Score::AsWritten(args.compile.compile(&args.program)?));
        }
        let patch = Patch::from_file(&args.program, &args.compile.options(), args.voices.count)?;
        let song = args.midi.as_deref().map(Song::read).transpose()?;
        let follows_song = patch.takes_midi() || patch.parameters().iter().any(|parameter| parameter.follows_host);
        match song {
            Some(_) if !follows_song => output::warn("the program has no voices, `gate` button or [midi:…] controls"),
            None if patch.voices() > 0 => output::warn("the voices are silent without notes: give some with --midi"),
            _ => {}
        }
        Ok(Score::Played(patch, song))
    }

    pub fn description(&self) -> &Description {
        match self {
            Score::AsWritten(program) => program.description(),
            Score::Played(patch, _) => patch.description(),
        }
    }

    /// The length that a MIDI file asks for.
    pub fn seconds(&self) -> Option<f64> {
        if let Score::Played(_, Some(song)) = self { Some(song.length + RELEASE) } else { None }
    }

    /// What a preset sets, at the first frame.
    pub fn preset(&self, path: &Path, args: &Args) -> Result<Vec<Change>> {
        let patch = match self {
            Score::AsWritten(_) => Patch::from_file(&args.program, &args.compile.options(), Some(0))?,
            Score::Played(patch, _) => patch.clone(),
        };
        changes::from_preset(path, patch)
    }

    /// So many copies, which share nothing that they remember.
    pub fn performers(&self, copies: usize, rate: u32, settings: Settings) -> Result<Vec<Performer>> {
        let (patch, song) = match self {
            Score::AsWritten(program) => {
                output::warn_of(program, Some(rate));
                let dsp = Dsp::new(program, rate, &settings)?;
                return Ok((0..copies).map(|_| Performer::Instance(Box::new(dsp.instance()))).collect());
            }
            Score::Played(patch, song) => (patch, song),
        };
        let player = |_| {
            let mut config = Config::default();
            config.settings = settings.clone();
            let remote = Remote::new(config);
            let mut player = Box::new(remote.player(Output::new(rate)));
            remote.play(patch.clone(), None)?;
            player.set_offline(true);
            let events = song.iter().flat_map(|song| &song.events);
            let events = events.map(|&(second, event)| ((second * f64::from(rate)).round() as u64, event)).collect();
            Ok(Performer::Player { player, remote, events })
        };
        (0..copies).map(player).collect()
    }
}

pub enum Performer {
    Instance(Box<Instance>),
    Player { player: Box<Player>, remote: Remote, events: VecDeque<(u64, Event)> },
}

impl Performer {
    /// Computes the block that starts at the frame `now`, in which these controls change.
    pub fn process(
        &mut self,
        now: u64,
        frames: usize,
        changes: &[Change],
        inputs: &[Vec<f32>],
        outputs: &mut [Vec<f32>],
    ) {
        let offset = |frame: u64| (frame - now) as usize;
        match self {
            Performer::Instance(instance) => {
                instance.set_host_block(Some(frames));
                let mut start = 0;
                for change in changes.iter().map(Some).chain([None]) {
                    let end = change.map_or(frames, |change| offset(change.frame));
                    let inputs: Vec<_> = inputs.iter().map(|channel| &channel[start..end]).collect();
                    let mut outputs: Vec<_> = outputs.iter_mut().map(|channel| &mut channel[start..end]).collect();
                    instance.process(end - start, &inputs, &mut outputs);
                    change.into_iter().for_each(|change| instance.set_control(change.control, change.value));
                    start = end;
                }
            }
            Performer::Player { player, events, .. } => {
                let due = events.partition_point(|&(frame, _)| frame < now + frames as u64);
                let changes = changes.iter().map(|change| (change.frame, Event::Control(change.control, change.value)));
                let mut all: Vec<_> =
                    changes.chain(events.drain(..due)).map(|(at, event)| (offset(at), event)).collect();
                all.sort_by_key(|&(frame, _)| frame);
                player.process(frames, inputs, outputs, &all);
            }
        }
    }

    /// What the player has noticed.
    pub fn notices(&self) -> Vec<String> {
        if let Performer::Player { remote, .. } = self { remote.status().notices } else { Vec::new() }
    }
}
