//! MIDI from the system's ports, including those that are plugged in later.
//!
//! CoreMIDI tells of a new port only through a run loop, which this thread lacks, so macOS keeps to the first list.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use divisi_player::{Remote, one_line};
use midir::{Ignore, MidiInput, MidiInputConnection, MidiInputPort};

use crate::devices::quietly;
use crate::pump::short_message;
use crate::{Report, Request, mentions};

const LOOK_EVERY: Duration = Duration::from_secs(2);
const BUSY: &str = "another program may have it";

pub struct Midi {
    remote: Remote,
    name: String,
    /// A part of the names of the ports that are wanted, or `None` for all.
    part: Option<String>,
    /// Lists the ports. It is kept, since on macOS a client is never freed.
    lister: Option<MidiInput>,
    connections: BTreeMap<Port, MidiInputConnection<()>>,
    /// The wanted ports at the last look, or `None` before the first.
    found: Option<usize>,
    untold: Vec<Report>,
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
    pub fn new(remote: &Remote, request: &Request) -> Midi {
        Midi {
            remote: remote.clone(),
            name: request.name.replace(char::is_control, "_"),
            part: request.midi_port.clone(),
            lister: None,
            connections: BTreeMap::new(),
            found: None,
            untold: Vec::new(),
            due: Instant::now(),
        }
    }

    /// Fails if a port was named and there is none like it.
    pub fn find_named(&mut self) -> Result<()> {
        let Some(part) = self.part.clone() else { return Ok(()) };
        self.look();
        ensure!(self.found != Some(0), "there is no MIDI port '{part}': `divisi play --list-devices` lists them");
        ensure!(!self.connections.is_empty(), "cannot open the MIDI port '{part}': {BUSY}");
        Ok(())
    }

    /// Some systems give a port to one program at a time, so none is taken for a program that has no use for it.
    pub fn tend(&mut self, say: &dyn Fn(Report)) {
        if Instant::now() >= self.due && self.remote.loaded().is_some_and(|loaded| loaded.patch().takes_midi()) {
            self.look();
        }
        self.untold.drain(..).for_each(say);
    }

    /// Whether it has looked for ports, and there were none.
    pub fn has_found_none(&self) -> bool {
        self.found == Some(0)
    }

    /// Lets go of every port, until it is next tended.
    pub fn close(&mut self) {
        self.connections.clear();
        (self.found, self.due) = (None, Instant::now());
    }

    fn look(&mut self) {
        self.due = Instant::now() + LOOK_EVERY;
        self.lister = self.lister.take().or_else(|| client(&self.name));
        let part = self.part.as_deref().unwrap_or_default();
        let mut wanted: BTreeMap<_, _> =
            self.lister.iter().flat_map(ports).filter(|(port, _)| mentions(&port.name, part)).collect();
        self.found = Some(wanted.len());
        self.connections.retain(|port, _| wanted.remove(port).is_some());
        for (port, handle) in wanted {
            let (connection, name) = (self.connect(&handle), one_line(&port.name));
            self.untold.push(match connection {
                Some(_) => Report::Progress(format!("Listening to the MIDI port {name}.")),
                None => Report::Warning(format!("cannot open the MIDI port {name}: {BUSY}")),
            });
            self.connections.extend(connection.map(|connection| (port, connection)));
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
