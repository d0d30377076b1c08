//! A private JACK server on the dummy driver, and a client that sends MIDI and a ramp, and records.

use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use divisi_tests::Folder;
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, Control, MidiOut, Port, PortFlags, ProcessHandler,
    ProcessScope, RawMidi,
};

use crate::process::{Process, play};
use crate::{wait_for, wait_until};

/// JACK's library serves one server at a time, and takes its name from the environment.
static NAME: LazyLock<Mutex<String>> = LazyLock::new(|| {
    let name = format!("divisi-test-{}", std::process::id());
    // SAFETY: only JACK reads the environment from C in this process, and every use of it waits for this.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", &name) };
    Mutex::new(name)
});

/// Waits for every client in every cycle, so that a busy machine cannot lose a block.
pub const PATIENT: &str = "--no-realtime --sync --timeout 30000";

pub struct Server {
    pub process: Process,
    name: MutexGuard<'static, String>,
}

impl Server {
    pub fn start(options: &str) -> Server {
        let name = NAME.lock().unwrap_or_else(PoisonError::into_inner);
        Server { process: Server::run(&name, options), name }
    }

    fn run(name: &str, options: &str) -> Process {
        let mut command = Command::new("jackd");
        command.args(["--name", name]).args(options.split_whitespace()).args("-d dummy -r 48000 -p 256".split(' '));
        let mut process = Process::start(command.env("JACK_NO_AUDIO_RESERVATION", "1"));
        jack::set_logger(jack::LoggerType::None);
        wait_until("the server", || {
            assert!(process.is_running());
            Client::new("knock", ClientOptions::NO_START_SERVER).is_ok()
        });
        process
    }

    pub fn restart(&mut self) {
        self.process.wait();
        self.process = Server::run(&self.name, PATIENT);
    }

    pub fn command(&self, folder: &Folder, words: &str) -> Command {
        let mut command = play(folder, words);
        command.env("JACK_DEFAULT_SERVER", &*self.name);
        command
    }

    /// Returns once it is playing.
    pub fn play(&self, folder: &Folder, words: &str) -> Process {
        let mut process = Process::start(&mut self.command(folder, words));
        process.wait_to_say("Playing on JACK");
        process
    }
}

#[derive(Default)]
struct Tape {
    /// For the next cycle, each with its frame.
    midi: Vec<(u32, [u8; 3])>,
    recorded: Vec<f32>,
    wanted: usize,
}

struct Cycle {
    midi: Port<MidiOut>,
    ramp: Port<AudioOut>,
    input: Port<AudioIn>,
    tape: Arc<Mutex<Tape>>,
}

impl ProcessHandler for Cycle {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let (mut tape, mut writer) = (self.tape.lock().unwrap(), self.midi.writer(scope));
        for (time, bytes) in tape.midi.drain(..) {
            writer.write(&RawMidi { time, bytes: &bytes }).unwrap();
        }
        self.ramp.as_mut_slice(scope).iter_mut().enumerate().for_each(|(frame, sample)| *sample = frame as f32);
        if tape.recorded.len() < tape.wanted {
            tape.recorded.extend(self.input.as_slice(scope));
        }
        Control::Continue
    }
}

/// Its ports are `probe:midi`, `probe:ramp`, which counts the frames of each block, and `probe:in`.
pub struct Probe {
    client: AsyncClient<(), Cycle>,
    tape: Arc<Mutex<Tape>>,
}

impl Probe {
    pub fn new(_: &Server) -> Probe {
        let (client, _) = Client::new("probe", ClientOptions::NO_START_SERVER).unwrap();
        let tape = Arc::<Mutex<Tape>>::default();
        let cycle = Cycle {
            midi: client.register_port("midi", MidiOut::default()).unwrap(),
            ramp: client.register_port("ramp", AudioOut::default()).unwrap(),
            input: client.register_port("in", AudioIn::default()).unwrap(),
            tape: tape.clone(),
        };
        Probe { client: client.activate_async((), cycle).unwrap(), tape }
    }

    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    /// The server takes up a connection in a later cycle.
    pub fn connect(&self, from: &str, to: &str) {
        self.client().connect_ports_by_name(from, to).unwrap();
        wait_until("the connection", || self.connections(from).iter().any(|port| port == to));
    }

    pub fn connections(&self, port: &str) -> Vec<String> {
        self.client().port_by_name(port).map(|port| port.get_connections()).unwrap_or_default()
    }

    /// A client's ports, in order, joined by spaces.
    pub fn ports(&self, client: &str) -> String {
        let ports = self.client().ports(None, None, PortFlags::empty());
        let mut names: Vec<_> = ports.iter().filter_map(|port| port.strip_prefix(client)?.strip_prefix(':')).collect();
        names.sort();
        names.join(" ")
    }

    /// Sends the messages in one cycle, and records from the start of that cycle.
    pub fn record(&self, frames: usize, midi: &[(u32, [u8; 3])]) -> Vec<f32> {
        *self.tape.lock().unwrap() = Tape { midi: midi.into(), recorded: Vec::new(), wanted: frames };
        wait_for("the recording", || self.tape.lock().unwrap().recorded.get(..frames).map(Vec::from))
    }

    #[track_caller]
    pub fn wait_to_hear(&self, level: f32) {
        wait_until(&format!("a level of {level}"), || self.record(512, &[]) == [level; 512]);
    }
}
