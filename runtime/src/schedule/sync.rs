//! The atomics, cells and waiting that [`protocol`](super::protocol) is built from. The model checker has its own.

use std::sync::LazyLock;
pub(super) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, fence};
use std::time::Instant;

/// Nanoseconds on a steady clock that all threads share. The first call must not be made while processing.
#[inline]
pub(super) fn now() -> u64 {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    ORIGIN.elapsed().as_nanos() as u64
}

/// [`std::cell::UnsafeCell`] with the accessors of the model checker's.
pub(super) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub fn new(value: T) -> Self {
        UnsafeCell(value.into())
    }

    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// How often a waiting thread looks beyond its own work, in nanoseconds. A look costs the other threads a cache miss.
const LOOK_EVERY: u64 = 700;

/// One spell of spinning.
pub(super) struct Wait {
    yield_every: u64,
    began: Option<u64>,
    looked: u64,
    yielded: u64,
    waited: u64,
}

impl Wait {
    /// A wait that offers its core to other threads every so many nanoseconds. The thread that is waited for may be
    /// queued behind this one, and at real-time priority nothing else would let it run.
    pub fn yielding_every(nanoseconds: u64) -> Wait {
        Wait { yield_every: nanoseconds, began: None, looked: 0, yielded: 0, waited: 0 }
    }

    /// Starts the wait afresh.
    pub fn reset(&mut self) {
        *self = Wait::yielding_every(self.yield_every);
    }

    /// Spins once. Returns whether it is time to look at other threads' work.
    pub fn pause(&mut self) -> bool {
        std::hint::spin_loop();
        let now = now();
        self.waited = now.saturating_sub(*self.began.get_or_insert(now));
        if self.waited >= self.yielded + self.yield_every {
            self.yielded = self.waited;
            std::thread::yield_now();
        }
        let look = self.waited >= self.looked + LOOK_EVERY;
        if look {
            self.looked = self.waited;
        }
        look
    }

    /// The nanoseconds since the first pause.
    pub fn waited(&self) -> u64 {
        self.waited
    }
}
