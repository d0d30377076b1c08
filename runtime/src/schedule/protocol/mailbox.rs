//! Tells a worker where to help, and tells an instance when the worker has left it.
//!
//! This is a hazard pointer. The reader announces the letter that it means to read, and then checks that it is still in
//! the box. The owner takes its letter out of the box, and then checks what is announced. A fence stands between the two
//! steps on each side, so at least one side sees the other's first step: the reader backs off, or the owner waits.

use std::ops::Deref;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::sync::{AtomicPtr, Wait, fence};

/// Holds a pointer to a letter that stays its sender's property, so the reader never frees anything.
pub struct Mailbox<T> {
    letter: AtomicPtr<T>,
    announced: AtomicPtr<T>,
}

impl<T: Sync> Mailbox<T> {
    pub fn new() -> Self {
        Mailbox { letter: AtomicPtr::new(null_mut()), announced: AtomicPtr::new(null_mut()) }
    }

    /// Replaces the letter. Posting the same one again leaves the reader's cache line alone.
    ///
    /// # Safety
    ///
    /// The letter must neither move nor be dropped until it has been [recalled](Mailbox::recall).
    pub unsafe fn post(&self, letter: &T) {
        let letter = std::ptr::from_ref(letter).cast_mut();
        if self.letter.load(Relaxed) != letter {
            self.letter.swap(letter, Release);
        }
    }

    /// Takes any of `letters` out of the box, and waits until the reader has put it down.
    pub fn recall(&self, letters: &[T]) {
        let is_ours = |letter: *mut T| letters.as_ptr_range().contains(&letter.cast_const());
        let posted = self.letter.load(Relaxed);
        if is_ours(posted) {
            // Failure means that another letter has replaced it, which is as good.
            let _ = self.letter.compare_exchange(posted, null_mut(), Relaxed, Relaxed);
        }
        fence(SeqCst);
        let mut wait = Wait::yielding_every(2_000);
        while is_ours(self.announced.load(Acquire)) {
            wait.pause();
        }
    }

    /// The letter in the box, if any.
    ///
    /// # Safety
    ///
    /// Only one letter of a mailbox may be open at a time.
    pub unsafe fn open(&self) -> Option<Letter<'_, T>> {
        let mut seen = self.letter.load(Relaxed);
        while !seen.is_null() {
            self.announced.store(seen, Release);
            fence(SeqCst);
            let letter = self.letter.load(Acquire);
            if letter == seen {
                return Some(Letter { mailbox: self, letter });
            }
            seen = letter;
        }
        self.announced.store(null_mut(), Release);
        None
    }
}

/// An open letter. Its sender cannot finish recalling it until this is dropped.
pub struct Letter<'a, T> {
    mailbox: &'a Mailbox<T>,
    letter: *mut T,
}

impl<T> Letter<'_, T> {
    /// Whether it is still in the box. If not, the reader should put it down soon.
    pub fn is_current(&self) -> bool {
        self.mailbox.letter.load(Relaxed) == self.letter
    }
}

impl<T> Deref for Letter<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: it was in the box after it was announced, so `recall` waits for it.
        unsafe { &*self.letter }
    }
}

impl<T> Drop for Letter<'_, T> {
    fn drop(&mut self) {
        self.mailbox.announced.store(null_mut(), Release);
    }
}
