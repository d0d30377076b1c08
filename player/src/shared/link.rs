//! The queues between the two halves. Programs, of type `P`, go to the audio thread, and come back to be dropped.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::atomic::AtomicCell;
use rtrb::{Consumer, Producer, RingBuffer};

/// What the control half leaves for a player.
pub struct Inbox<P> {
    pub program: AtomicCell<Option<Box<P>>>,
    /// In place of that, one that waits for nothing.
    pub urgent: AtomicCell<Option<Box<P>>>,
    /// Whether to stop playing any program. It is cleared before a program is left.
    pub must_close: AtomicBool,
    /// Set after any of those, so that a block without news need only look here.
    is_new: AtomicBool,
}

impl<P> Inbox<P> {
    /// Takes back a program that the player has not taken.
    pub fn withdraw(&self) -> Option<Box<P>> {
        self.urgent.take().or(self.program.take())
    }

    pub fn announce(&self) {
        self.is_new.store(true, Release);
    }

    /// Whether anything has been announced since the last call.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.is_new.load(Relaxed) && self.is_new.swap(false, Acquire)
    }
}

pub struct AudioEnd<P> {
    pub inbox: Arc<Inbox<P>>,
    pub retired: Producer<Box<P>>,
    pub midi: Consumer<[u8; 3]>,
}

pub struct ControlEnd<P> {
    pub inbox: Arc<Inbox<P>>,
    pub retired: Consumer<Box<P>>,
    pub midi: Producer<[u8; 3]>,
}

pub fn link<P>() -> (AudioEnd<P>, ControlEnd<P>) {
    // The control half empties this before each program that it sends, so it has room for all that a player can hold.
    let (retired, to_drop) = RingBuffer::new(8);
    let (to_send, midi) = RingBuffer::new(1024);
    let (program, urgent, must_close, is_new) = Default::default();
    let inbox = Arc::new(Inbox { program, urgent, must_close, is_new });
    (AudioEnd { inbox: inbox.clone(), retired, midi }, ControlEnd { inbox, retired: to_drop, midi: to_send })
}
