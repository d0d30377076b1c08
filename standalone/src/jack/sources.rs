//! Brings MIDI devices to the client: through JACK if it has ports for them, and otherwise from the system.
//!
//! It never does both, since a bridge makes JACK's ports out of the system's, and each note would come twice.

use std::time::{Duration, Instant};

use anyhow::Result;
use divisi_player::Remote;
use jack::{Client, MidiIn, Port, PortFlags, PortSpec, Unowned};

use crate::midi::Midi;
use crate::{Report, Request, mentions};

const LOOK_EVERY: Duration = Duration::from_millis(250);

/// The ports that send MIDI, with these flags too.
pub fn midi_sources(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(MidiIn::default().jack_port_type()), PortFlags::IS_OUTPUT | flags)
}

pub struct Sources {
    /// A part of the names of the ports that are wanted, or `None` for the hardware's.
    part: Option<String>,
    /// JACK's ports that have been connected once. After that they are left as the user has them.
    known: Vec<String>,
    system: Midi,
    due: Instant,
}

impl Sources {
    /// Fails if a port was named, and neither JACK nor the system has one like it.
    pub fn new(client: &Client, remote: &Remote, request: &Request) -> Result<Sources> {
        let (part, system) = (request.midi_port.clone(), Midi::new(remote, request));
        let mut sources = Sources { part, known: Vec::new(), system, due: Instant::now() };
        if sources.wanted(client).is_empty() {
            sources.system.find_named()?;
        }
        Ok(sources)
    }

    fn wanted(&self, client: &Client) -> Vec<String> {
        let Some(part) = &self.part else { return midi_sources(client, PortFlags::IS_PHYSICAL) };
        midi_sources(client, PortFlags::empty()).into_iter().filter(|source| mentions(source, part)).collect()
    }

    /// Follows devices and bridges as they come and go.
    pub fn tend(&mut self, client: &Client, input: &Port<Unowned>, say: &dyn Fn(Report)) -> Result<()> {
        if Instant::now() < self.due {
            return Ok(());
        }
        self.due = Instant::now() + LOOK_EVERY;
        let (mut wanted, name) = (self.wanted(client), input.name()?);
        if wanted.is_empty() {
            self.system.tend(say);
            if self.part.is_none() && self.system.has_found_none() && input.connected_count()? == 0 {
                let advice = format!("Plug one in, start a bridge such as `a2jmidid -e`, or connect a port to {name}");
                say(Report::Warning(format!("no MIDI device was found, in JACK or outside it. {advice}.")));
            }
        } else {
            self.system.close();
        }
        // A port whose client is not yet active refuses, and is tried again.
        wanted.retain(|source| {
            self.known.contains(source)
                || input.is_connected_to(source).unwrap_or(false)
                || client.connect_ports_by_name(source, &name).is_ok()
        });
        self.known = wanted;
        Ok(())
    }
}
