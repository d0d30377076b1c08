//! What a host asks of a player within a block.

use super::notes::{Action, Notes};
use super::ramps::Ramp;
use crate::patch::midi::{ALL_SOUND_OFF, Message, SUSTAIN, Subject};
use crate::patch::transport::Transport;

/// Something that happens at a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A MIDI message, with zeros after it if it is shorter.
    Midi([u8; 3]),
    /// The control with this index in the description of [`Player::loaded`](crate::Player::loaded) gets this value.
    Control(usize, f64),
    /// The control in this slot gets the value at this position, from 0 to 1.
    Slot(usize, f64),
    /// The song is here, and moves on from here until the next such event.
    Transport(Transport),
    /// A host does this to these notes, which MIDI cannot always say.
    #[doc(hidden)]
    Notes(Notes, Action),
    /// A slot sets out for its next position.
    #[doc(hidden)]
    Ramp(Ramp),
    /// The main inputs are heard in place of the program, or no longer are.
    #[doc(hidden)]
    Bypass(bool),
}

impl Event {
    /// Whether it can do no more than give controls new values, so that what comes before need not be computed first.
    #[inline]
    pub(super) fn only_moves_controls(&self) -> bool {
        match *self {
            Event::Control(..) | Event::Slot(..) | Event::Transport(_) | Event::Ramp(_) => true,
            Event::Notes(_, action) => matches!(action, Action::Tune(_) | Action::Lean(_)),
            Event::Midi(bytes) => !matches!(
                Message::parse(bytes).map(|message| message.subject),
                Some(Subject::KeyOn(_) | Subject::KeyOff(_) | Subject::Controller(SUSTAIN | ALL_SOUND_OFF..))
            ),
            Event::Bypass(_) => false,
        }
    }
}
