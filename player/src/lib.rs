//! Plays a Faust program live. The plugins, the standalone app and `divisi render --midi` all use it.
//!
//! A [`Remote`] is the control half: it opens and watches programs, and holds the values of their controls. Clones of it
//! go to any thread but the audio thread. It makes a [`Player`], which is the audio thread's half, and never allocates,
//! frees or locks. The two share only atomics and wait-free queues.
//!
//! ```
//! use divisi_player::{Config, Event, Output, Remote};
//!
//! let remote = Remote::new(Config::default());
//! remote.open_text("organ.dsp", r#"declare options "[nvoices:4]"; process = button("gate");"#);
//! remote.wait();
//! let mut player = remote.player(Output::new(48_000));
//! let mut output = [[0.0; 4]];
//! player.process(4, &[[]; 0], &mut output, &[(2, Event::Midi([0x90, 60, 100]))]);
//! assert_eq!(output, [[0.0, 0.0, 1.0, 1.0]]);
//! ```
#![forbid(unsafe_code)]

mod audio;
mod control;
mod file_names;
mod patch;
mod shared;

pub use audio::event::Event;
#[doc(hidden)]
pub use audio::notes::{Action, Notes};
pub use audio::output::Output;
pub use audio::player::Player;
#[doc(hidden)]
pub use audio::ramps::Ramp;
pub use control::config::Config;
#[doc(hidden)]
pub use control::draft::Draft;
pub use control::preset::Preset;
pub use control::remote::{Remote, Status};
#[doc(hidden)]
pub use control::stamp::{Stamp, stamp};
#[doc(hidden)]
pub use file_names::is_device_name;
#[doc(hidden)]
pub use patch::banks::{bank, note_ranges};
pub use patch::knob::Knob;
pub use patch::metadata::Latency;
#[doc(hidden)]
pub use patch::metadata::{lookup, one_line};
#[doc(hidden)]
pub use patch::moves::origins;
pub use patch::parameter::{Kind, Parameter, Scale};
pub use patch::transport::Transport;
pub use patch::{MOST_VOICES, Patch};
pub use shared::controls::{Controls, Memory};
pub use shared::loaded::Loaded;
pub use shared::monitor::Load;
