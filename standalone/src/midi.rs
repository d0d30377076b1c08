//! MIDI from the system's ports, including those that are plugged in later.
//!
//! CoreMIDI tells of a new port only through a run loop, which this thread lacks, so macOS keeps to the first list.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use divisi_player::Remote;
use midir::{Ignore, MidiInput, MidiInputConnection, MidiInputPort};

use crate::devices::quietly;
use crate::pump::short_message;
use crate::{Request, mentions};

const LOOK_EVERY: Duration = Duration::from_secs(2);

pub struct Midi {
    remote: Remote,
    name: String,
    /// A part of the names of the ports that are wanted.
    part: String,
    /// Lists the ports. It is kept, since on macOS a client is never freed.
    lister: Option<MidiInput>,
    connections: BTreeMap<Port, MidiInputConnection<()>>,
    due: Instant,
}

/// Neither field is enough: two devices can have one name, and on Windows the id is the whole device's.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Port {
    id: String,
    name: String,
}

/// `None` on a system without MIDI.
fn client(name: &str) -> Option<MidiInput> {
    quietly(|| MidiInput::new(name)).ok()
}

/// The ports that send MIDI, each with its handle.
fn ports(client: &MidiInput) -> impl Iterator<Item = (Port, MidiInputPort)> {
    let identify = |handle| Some((Port { name: client.port_name(&handle).ok()?, id: handle.id() }, handle));
    client.ports().into_iter().filter_map(identify)
}

/// The names of the ports that send MIDI.
pub fn port_names() -> Vec<String> {
    client("divisi").iter().flat_map(ports).map(|(port, _)| port.name).collect()
}

impl Midi {
    /// Fails if a port was named and there is none like it.
    pub fn start(remote: &Remote, request: &Request) -> Result<Midi> {
        let (name, part) = (request.name.replace(char::is_control, "_"), request.midi_port.clone().unwrap_or_default());
        let mut midi = Midi {
            remote: remote.clone(),
            name,
            part,
            lister: None,
            connections: BTreeMap::new(),
            due: Instant::now(),
        };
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
        self.lister = self.lister.take().or_else(|| client(&self.name));
        let wanted: BTreeMap<_, _> =
            self.lister.iter().flat_map(ports).filter(|(port, _)| mentions(&port.name, &self.part)).collect();
        self.connections.retain(|port, _| wanted.contains_key(port));
        for (port, handle) in wanted {
            if !self.connections.contains_key(&port) {
                self.connections.extend(self.connect(&handle).map(|connection| (port, connection)));
            }
        }
    }

    fn connect(&self, port: &MidiInputPort) -> Option<MidiInputConnection<()>> {
        let mut input = client(&self.name)?;
        input.ignore(Ignore::SysexAndActiveSense);
        let remote = self.remote.clone();
        let forward = move |_, bytes: &[u8], (): &mut ()| {
            short_message(bytes).into_iter().for_each(|message| remote.send_midi(message))
        };
        input.connect(port, "midi_in", forward, ()).ok()
    }
}
