//! Playing as a client of a JACK server. Its library is loaded only now.

mod latency;
mod news;
mod ports;
mod process;
mod sources;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, bail, ensure};
use divisi_player::{Output, Remote};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, MidiIn, Port, PortFlags, PortSpec, Unowned,
};

use crate::pulse::Watch;
use crate::pump::{MOST_CHANNELS, Pump};
use crate::stream::{Changed, Stream};
use crate::{Report, Request};
use news::{Listener, News};
use ports::Ports;
use process::Process;
use sources::Sources;
pub use sources::midi_sources;

/// JACK's own limit, less room for the number that it gives a second copy.
const LONGEST_NAME: usize = 59;

/// Joins the server that is running, and never starts one.
pub fn connect(name: &str) -> Result<Client> {
    ensure!(jack::jack_sys::library().is_ok(), "JACK is not installed: its library was not found");
    // The library would print a screenful of its own for what our messages say.
    jack::set_logger(jack::LoggerType::None);
    let name = name.replace(|c: char| c == ':' || c == '/' || c.is_control(), "_");
    match Client::new(&name[..name.floor_char_boundary(LONGEST_NAME)], ClientOptions::NO_START_SERVER) {
        Ok((client, _)) => Ok(client),
        Err(jack::Error::ClientError(status)) if status.contains(ClientStatus::SERVER_FAILED) => {
            bail!("no JACK server is running")
        }
        Err(error) => Err(error).context("the JACK server refuses another client"),
    }
}

pub struct Jack {
    client: AsyncClient<Listener, Process>,
    remote: Remote,
    news: Arc<News>,
    rate: u32,
    /// Whether the input is a file with two sides, for each of which a mono effect has a copy and an output.
    is_stereo: bool,
    inputs: Ports<AudioIn>,
    outputs: Ports<AudioOut>,
    /// The inputs and the outputs that have been connected, or `None` for those that are left alone.
    connected: [Option<usize>; 2],
    midi_in: Port<Unowned>,
    /// `None` if MIDI is left for the user to connect.
    sources: Option<Sources>,
}

impl Jack {
    pub fn start(client: Client, remote: &Remote, request: &Request) -> Result<Jack> {
        let ((inputs, input_row), (outputs, output_row)) = (Ports::new("in"), Ports::new("out"));
        let (news, rate) = (Arc::<News>::default(), client.sample_rate());
        let midi = client.register_port("midi_in", MidiIn::default()).context("JACK has no room for a MIDI port")?;
        let midi_in = midi.clone_unowned();
        let wants_midi = request.connect || request.midi_port.is_some();
        let sources = wants_midi.then(|| Sources::new(&client, remote, request)).transpose()?;
        let mut output = Output::new(rate);
        output.channels = Some((MOST_CHANNELS, MOST_CHANNELS));
        let is_stereo = request.sound.as_ref().is_some_and(|sound| sound.channels.len() > 1);
        output.stereo = is_stereo;
        let pump = Pump::new(remote, output, request.sound.as_ref());
        let (transport, pulse) = (client.transport(), news.pulse.clone());
        let process = Process { pump, inputs: input_row, outputs: output_row, midi, transport, pulse };
        let client = news::activate(client, &news, process).context("JACK will not start the client")?;
        let connected = [request.input_device.is_some().then_some(0), request.connect.then_some(0)];
        Ok(Jack { client, remote: remote.clone(), news, rate, is_stereo, inputs, outputs, connected, midi_in, sources })
    }

    /// Connects new ports to the hardware's, and leaves the others as the user has them.
    fn connect_new_ports(&mut self) {
        let client = self.client.as_client();
        let hardware =
            |flags| client.ports(None, Some(AudioIn::default().jack_port_type()), PortFlags::IS_PHYSICAL | flags);
        // A connection that fails can still be made by hand.
        let connect = |from: &str, to: &str| _ = client.connect_ports_by_name(from, to);
        let (inputs, outputs) = (&self.inputs.names, &self.outputs.names);
        if let Some(done) = self.connected[0].as_mut().filter(|done| **done != inputs.len()) {
            hardware(PortFlags::IS_OUTPUT).iter().zip(inputs).skip(*done).for_each(|(from, to)| connect(from, to));
            *done = inputs.len();
        }
        if let Some(done) = self.connected[1].as_mut().filter(|done| **done != outputs.len()) {
            let playback = hardware(PortFlags::IS_INPUT);
            outputs.iter().zip(&playback).skip(*done).for_each(|(from, to)| connect(from, to));
            // A mono program is heard on both sides.
            match (&outputs[..], playback.get(1)) {
                ([only], Some(right)) => connect(only, right),
                ([first, ..], Some(right)) if *done == 1 => _ = client.disconnect_ports_by_name(first, right),
                _ => {}
            }
            *done = outputs.len();
        }
    }
}

impl Stream for Jack {
    fn tend(&mut self, say: &dyn Fn(Report)) -> Result<()> {
        ensure!(!self.news.has_stopped.load(Relaxed), "the JACK server has stopped");
        let client = self.client.as_client();
        if client.sample_rate() != self.rate {
            bail!(Changed);
        }
        self.news.pulse.set_period(client.buffer_size(), self.rate);
        if let Some(loaded) = self.remote.loaded() {
            let (inputs, outputs) = (loaded.description().inputs, loaded.description().outputs);
            self.inputs.resize(client, inputs)?;
            self.outputs.resize(client, if self.is_stereo && (inputs, outputs) == (1, 1) { 2 } else { outputs })?;
            let (inputs, outputs) = (self.inputs.handles.iter().chain([&self.midi_in]), self.outputs.handles.iter());
            self.news.latency.set(client, loaded.patch().latency().frames(self.rate), inputs, outputs);
        }
        if let Some(sources) = &mut self.sources {
            sources.tend(client, &self.midi_in, say)?;
        }
        self.connect_new_ports();
        Ok(())
    }

    fn watches(&self) -> Vec<Watch> {
        vec![Watch::new(&self.news.pulse, "the JACK server")]
    }

    fn describe(&self) -> String {
        let client = self.client.as_client();
        format!("JACK as {}, {} Hz, {} frames", client.name(), self.rate, client.buffer_size())
    }

    fn xruns(&self) -> u64 {
        self.news.xruns.load(Relaxed)
    }
}
