//! MIDI from the system's ports, including those that are plugged in later.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use divisi_player::Remote;
use midir::{Ignore, MidiInput, MidiInputConnection};

use crate::devices::quietly;
use crate::pump::short_message;
use crate::{Request, mentions};

const LOOK_EVERY: Duration = Duration::from_secs(2);

pub struct Midi {
    remote: Remote,
    name: String,
    /// A part of the names of the ports that are wanted.
    part: String,
    /// By the ports' ids.
    connections: BTreeMap<String, MidiInputConnection<()>>,
    due: Instant,
}

/// The id and the name of each port that sends MIDI. A system without MIDI has none.
pub fn ports() -> Vec<(String, String)> {
    let Ok(input) = quietly(|| MidiInput::new("divisi")) else { return Vec::new() };
    input.ports().iter().filter_map(|port| Some((port.id(), input.port_name(port).ok()?))).collect()
}

impl Midi {
    /// Fails if a port was named and there is none like it.
    pub fn start(remote: &Remote, request: &Request) -> Result<Midi> {
        let (name, part) = (request.name.replace(char::is_control, "_"), request.midi_port.clone().unwrap_or_default());
        let mut midi = Midi { remote: remote.clone(), name, part, connections: BTreeMap::new(), due: Instant::now() };
        if let Some(part) = &request.midi_port {
            midi.look();
            ensure!(
                !midi.connections.is_empty(),
                "there is no MIDI port '{part}': `divisi play --list-devices` lists them"
            );
        }
        Ok(midi)
    }

    /// Some systems give a port to one program at a time, so none is taken for a program that has no use for it.
    pub fn tend(&mut self) {
        if Instant::now() >= self.due && self.remote.loaded().is_some_and(|loaded| loaded.patch().takes_midi()) {
            self.look();
        }
    }

    fn look(&mut self) {
        self.due = Instant::now() + LOOK_EVERY;
        let ports: BTreeMap<_, _> = ports().into_iter().filter(|(_, name)| mentions(name, &self.part)).collect();
        self.connections.retain(|id, _| ports.contains_key(id));
        for id in ports.into_keys() {
            if !self.connections.contains_key(&id) {
                self.connections.extend(self.connect(&id).map(|connection| (id, connection)));
            }
        }
    }

    fn connect(&self, id: &str) -> Option<MidiInputConnection<()>> {
        let mut input = MidiInput::new(&self.name).ok()?;
        input.ignore(Ignore::SysexAndActiveSense);
        let (port, remote) = (input.find_port_by_id(id)?, self.remote.clone());
        let forward = move |_, bytes: &[u8], (): &mut ()| {
            short_message(bytes).into_iter().for_each(|message| remote.send_midi(message))
        };
        input.connect(&port, "midi_in", forward, ()).ok()
    }
}
