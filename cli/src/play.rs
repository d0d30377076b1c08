//! `divisi play`: a program on the sound card, in a window or in the terminal.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use divisi_player::{Config, Loaded, Remote};
use divisi_standalone::{Backend, Report, Request, Sound, osc};

use crate::changes::{self, Setting};
use crate::input::Input;
use crate::options::{self, CompileArgs, RunArgs, VoiceArgs, between};
use crate::output::{self, count};
use crate::signals;

/// The longest sound that `-i` holds in memory.
const MOST_MINUTES: usize = 10;

/// Aborts if an audio callback allocates or frees, so that every test of `play` checks that none does.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

const EXAMPLES: &str = "Examples:
  divisi play examples/gong.dsp
  divisi play examples/echo.dsp -i drums.wav
  divisi play examples/gong.dsp --osc 5510
  divisi play synth.dsp --no-gui --backend jack --name lead --preset soft.preset";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file, which is loaded again whenever it is saved. Without one, the window opens empty
    #[arg(required_if_eq("no_gui", "true"))]
    program: Option<PathBuf>,
    /// Loop an audio file as the input
    #[arg(short, long, value_name = "FILE", conflicts_with = "input_device")]
    input: Option<PathBuf>,
    /// Start with a control at a value, by its address or its label (repeatable)
    #[arg(long, value_name = "ADDRESS=VALUE", requires = "program")]
    set: Vec<Setting>,
    /// Start with a preset, to which --set is then applied
    #[arg(long, value_name = "FILE", requires = "program")]
    preset: Option<PathBuf>,
    #[command(flatten)]
    voices: VoiceArgs,
    /// Run in the terminal, without a window
    #[arg(long)]
    no_gui: bool,
    #[command(flatten)]
    devices: DeviceArgs,
    #[command(flatten)]
    osc: OscArgs,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Devices")]
struct DeviceArgs {
    /// List the audio and MIDI devices, and exit
    #[arg(long)]
    list_devices: bool,
    /// What carries the sound [default: jack if it is running and no device is named]
    #[arg(long)]
    backend: Option<BackendName>,
    /// The name of the JACK client
    #[arg(long, value_name = "CLIENT", default_value = "divisi", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: String,
    /// The output device, by its id or a part of its name
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Take the input from a device. `default` is the system's own, or JACK's capture ports
    #[arg(long, value_name = "NAME")]
    input_device: Option<String>,
    /// Listen only to the MIDI ports with this in their names [default: all the hardware's]
    #[arg(long, value_name = "NAME")]
    midi_port: Option<String>,
    /// The sample rate [default: the device's]
    #[arg(long, value_name = "HZ", value_parser = options::rate())]
    rate: Option<u32>,
    /// The frames in a buffer [default: 512]
    #[arg(long, value_name = "N", value_parser = between::<u32>(1, 1 << 16))]
    block: Option<u32>,
    /// Do not connect to JACK's playback ports, or to any MIDI port that is not named
    #[arg(long)]
    no_connect: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "OSC")]
struct OscArgs {
    /// Take Faust's OSC messages on this UDP port. Faust's own is 5510, and 0 is any that is free
    #[arg(long, value_name = "PORT")]
    osc: Option<u16>,
    /// The address to listen on. 0.0.0.0 lets in other machines, such as a tablet
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST, requires = "osc")]
    osc_listen: Ipv4Addr,
    /// The port that answers and changes go to
    #[arg(long, value_name = "PORT", default_value_t = 5511, value_parser = between::<u16>(1, 65535), requires = "osc")]
    osc_outport: u16,
    /// The port that errors go to
    #[arg(long, value_name = "PORT", default_value_t = 5512, value_parser = between::<u16>(1, 65535), requires = "osc")]
    osc_errport: u16,
    /// The host that changes and errors go to [default: this one, until another sends a message]
    #[arg(long, value_name = "HOST", requires = "osc")]
    osc_desthost: Option<String>,
    /// 1 sends meters and controls as they change. 2 sends and takes only their aliases
    #[arg(long, value_name = "MODE", default_value_t = 0, value_parser = between::<u8>(0, 2), requires = "osc")]
    osc_xmit: u8,
    /// Do not send the changes of the addresses that match (repeatable)
    #[arg(long, value_name = "PATTERN", requires = "osc")]
    osc_xmitfilter: Vec<String>,
    /// Send changes in bundles
    #[arg(long, requires = "osc")]
    osc_bundle: bool,
}

impl OscArgs {
    fn options(&self) -> Option<osc::Options> {
        Some(osc::Options {
            listen: SocketAddrV4::new(self.osc_listen, self.osc?),
            desthost: self.osc_desthost.clone(),
            outport: self.osc_outport,
            errport: self.osc_errport,
            xmit: self.osc_xmit,
            xmitfilter: self.osc_xmitfilter.clone(),
            bundle: self.osc_bundle,
        })
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum BackendName {
    /// A JACK server that is running
    Jack,
    /// CoreAudio, ALSA or WASAPI
    System,
}

pub fn run(args: &Args) -> Result<()> {
    if args.devices.list_devices {
        return Ok(output::print(divisi_standalone::list_devices())?);
    }
    let window = !args.no_gui && has_display();
    ensure!(window || args.program.is_some(), "there is no display to open a program in, so name one");
    let stop = catch_signals()?;
    let request = args.request(window)?;
    let mut config = Config::default();
    (config.options, config.settings, config.voices) = (args.compile.options(), args.run.settings(), args.voices.count);
    config.settings.pin = true;
    let remote = Remote::new(config);
    let listener = args.osc.options().map(|options| osc::Listener::open(&remote, &options)).transpose()?;
    if let Some(program) = &args.program {
        remote.open(program);
        while remote.status().is_compiling {
            if stop.load(Relaxed) {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        match (remote.loaded(), remote.status().error) {
            (Some(loaded), _) => args.prepare(&loaded, request.sound.as_ref())?,
            // A window shows the error and waits for the next save, unless that would lose what was asked for.
            (None, Some(_)) if window && program.is_file() && args.set.is_empty() && args.preset.is_none() => {}
            (None, Some(error)) => return Err(error.into()),
            (None, None) => bail!("cannot load {}", program.display()),
        }
    }
    let report = |report| match report {
        Report::Progress(text) => _ = writeln!(io::stderr(), "{text}"),
        Report::Warning(text) => output::warn(text),
        Report::Fault(error) => output::report(&error.into()),
    };
    let play = || divisi_standalone::play(&remote, request, &stop, &report);
    match listener {
        Some(listener) => listener.serve_during(&report, play),
        None => play(),
    }
}

impl Args {
    fn request(&self, window: bool) -> Result<Request> {
        let devices = &self.devices;
        Ok(Request {
            backend: devices.backend.map(|name| match name {
                BackendName::Jack => Backend::Jack,
                BackendName::System => Backend::System,
            }),
            name: devices.name.clone(),
            device: devices.device.clone(),
            input_device: devices.input_device.clone(),
            midi_port: devices.midi_port.clone(),
            rate: devices.rate,
            block: devices.block,
            connect: !devices.no_connect,
            sound: self.input.as_deref().map(read_sound).transpose()?,
            window,
        })
    }

    /// Sets the controls, and says what is odd about the input.
    fn prepare(&self, loaded: &Loaded, sound: Option<&Sound>) -> Result<()> {
        if let Some(path) = &self.preset {
            for (control, value) in changes::of_preset(path, loaded)? {
                loaded.controls().set(control, value);
            }
        }
        ensure!(self.set.iter().all(Setting::is_initial), "--set takes @SECONDS and @FRAME only in `divisi render`");
        for change in changes::resolve(&self.set, loaded.description(), options::DEFAULT_RATE)? {
            loaded.controls().set(change.control, change.value);
        }
        let options = divisi_player::lookup(&loaded.description().meta, "options").unwrap_or_default();
        if self.osc.osc.is_none() && options.replace(' ', "").contains("[osc:on]") {
            let _ = writeln!(io::stderr(), "To take the OSC that the program declares, use --osc 5510.");
        }
        match (sound.map(|sound| sound.channels.len()), loaded.description().inputs) {
            (Some(2), 1) => {}
            (Some(channels), inputs) if channels > inputs || channels > 1 && channels < inputs => {
                let (has, takes) = (count(channels, "channel"), count(inputs, "input"));
                let outcome = if channels > inputs { "the rest is not heard" } else { "they repeat" };
                output::warn(format_args!("the file has {has} and the program has {takes}, so {outcome}"));
            }
            (None, 1..) if self.devices.input_device.is_none() => {
                let _ = writeln!(
                    io::stderr(),
                    "To feed the inputs, use -i FILE or --input-device default, or connect them in JACK."
                );
            }
            _ => {}
        }
        Ok(())
    }
}

/// Returns a flag that Ctrl-C sets. A later one ends the process at once, in case a driver hangs.
fn catch_signals() -> io::Result<Arc<AtomicBool>> {
    let [stop, is_overdue] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    signals::catch(stop.clone(), is_overdue.clone())?;
    // Some wrappers, such as `timeout`, deliver one signal twice.
    let stopped = stop.clone();
    std::thread::spawn(move || {
        while !is_overdue.load(Relaxed) {
            let was_stopped = stopped.load(Relaxed);
            std::thread::sleep(Duration::from_millis(500));
            is_overdue.store(was_stopped, Relaxed);
        }
    });
    Ok(stop)
}

fn has_display() -> bool {
    cfg!(any(windows, target_os = "macos")) || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

fn read_sound(path: &Path) -> Result<Sound> {
    const FRAMES: usize = 4096;
    let mut input = Input::open(path, None)?;
    let mut sound = Sound { rate: input.rate(), channels: vec![Vec::new(); input.channels()] };
    let mut block = vec![vec![0.0; FRAMES]; input.channels()];
    let most = MOST_MINUTES * 60 * sound.rate as usize;
    while let frames @ 1.. = input.read(&mut block, FRAMES)? {
        sound.channels.iter_mut().zip(&block).for_each(|(channel, block)| channel.extend(&block[..frames]));
        if sound.channels[0].len() > most {
            output::warn(format_args!("only the first {MOST_MINUTES} minutes of {} are looped", input.name()));
            break;
        }
    }
    Some(sound).filter(|sound| !sound.channels[0].is_empty()).with_context(|| format!("{} is empty", input.name()))
}
