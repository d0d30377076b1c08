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

mod buffer;
mod config;
mod controls;
mod deck;
mod guard;
mod interface;
mod keys;
mod knob;
mod loaded;
mod metadata;
mod midi;
mod monitor;
mod parameter;
mod patch;
mod player;
mod preset;
mod remote;
mod rig;
mod session;
mod transport;
mod voices;
mod watch;

pub use config::{Config, Output};
pub use controls::{Controls, Memory};
pub use knob::Knob;
pub use loaded::Loaded;
pub use metadata::Latency;
#[doc(hidden)]
pub use metadata::{lookup, one_line};
pub use monitor::Load;
pub use parameter::{Kind, Parameter, Scale};
pub use patch::{MOST_VOICES, Patch};
pub use player::{Event, Player};
pub use preset::Preset;
pub use remote::{Remote, Status};
pub use transport::Transport;
#[doc(hidden)]
pub use voices::bank;
