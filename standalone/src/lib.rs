//! Plays a program on JACK or on the system's audio and MIDI devices, in a window or in a terminal.
#![doc(hidden)]

mod devices;
mod holder;
mod jack;
mod keeper;
mod listing;
mod midi;
pub mod osc;
mod pulse;
mod pump;
mod session;
mod stream;
mod system;
mod tape;

use std::time::Duration;

pub use listing::list_devices;
pub use session::play;
pub use tape::Sound;

/// What carries the sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// A JACK server that is running already.
    Jack,
    /// CoreAudio, ALSA or WASAPI.
    System,
}

/// Where to play.
pub struct Request {
    /// `None` means JACK if it is running and no device is named, and otherwise the system.
    pub backend: Option<Backend>,
    /// What JACK and the MIDI system call this player.
    pub name: String,
    /// The system's output device, by its id or by a part of its name.
    pub device: Option<String>,
    /// The same for the input, or `default`. With `None` nothing is recorded, so that no microphone can howl.
    pub input_device: Option<String>,
    /// A part of the names of the MIDI ports to listen to. `None` means all the hardware's.
    pub midi_port: Option<String>,
    /// Frames a second.
    pub rate: Option<u32>,
    /// The frames in a buffer.
    pub block: Option<u32>,
    /// Whether to make the connections that were not asked for by name.
    pub connect: bool,
    /// Loops in place of the input.
    pub sound: Option<Sound>,
    /// Whether to open a window, if there is a display.
    pub window: bool,
}

/// Something for the terminal.
pub enum Report {
    /// What is playing, and where.
    Progress(String),
    /// Something that may not be what the user wants.
    Warning(String),
    /// Why an edit did not load.
    Fault(divisi_runtime::Error),
}

/// The time between two looks at the sound.
const TICK: Duration = Duration::from_millis(25);

/// The name of the device that the system or the server prefers.
const DEFAULT_DEVICE: &str = "default";

/// Whether `name` holds `part`, in either case.
fn mentions(name: &str, part: &str) -> bool {
    name.to_lowercase().contains(&part.to_lowercase())
}
