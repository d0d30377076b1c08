//! What all the pools of a process share. Each exported plugin is a copy of this library, with a pool of its own.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::os;
use crate::schedule::MAX_THREADS;
use crate::schedule::protocol::Place;

/// Copies that know the same name share the memory. So any change to its layout or its rules needs another number.
const NAME: os::Name = os::Name { text: "divisi-workers", version: 1 };

/// It starts as all zeros, and any other bits are valid too.
#[repr(C)]
pub(super) struct Commons {
    pub places: [Place; 63],
    /// How often a caller has been stalled with workers that are ordinary threads.
    stalls: AtomicU64,
}

const _: () = assert!(size_of::<Commons>() == 16_256 && MAX_THREADS <= 64);

impl Commons {
    /// The process's, or where the system refuses that, this library's own. The first call is not for an audio thread.
    pub fn get() -> &'static Commons {
        static COMMONS: LazyLock<&Commons> = LazyLock::new(|| Commons::named(NAME).unwrap_or_else(Commons::private));
        &COMMONS
    }

    fn named(name: os::Name) -> Option<&'static Commons> {
        // SAFETY: the memory starts on a page, is never freed, and is only ever used as these atomics.
        let commons = unsafe { os::process_memory(name, size_of::<Commons>())?.cast::<Commons>().as_ref() };
        // Using each page now keeps its fault off the audio thread.
        commons.places.iter().filter(|place| place.book()).for_each(Place::release);
        Some(commons)
    }

    pub fn private() -> &'static Commons {
        Box::leak(Box::new(Commons { places: std::array::from_fn(|_| Place::default()), stalls: AtomicU64::new(0) }))
    }

    pub fn stalls(&self) -> u64 {
        self.stalls.load(Relaxed)
    }

    pub fn add_stall(&self) {
        self.stalls.fetch_add(1, Relaxed);
    }
}

#[cfg(all(test, any(target_os = "linux", target_os = "macos", windows)))]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    #[test]
    fn all_who_ask_at_once_get_the_same_memory_and_another_version_gets_its_own() {
        // 1000 comes last, since its name is the start of the others'.
        for version in (10_000..10_010).chain([1_000]) {
            let (name, barrier) = (os::Name { version, ..NAME }, Barrier::new(4));
            let ask = || {
                barrier.wait();
                Commons::named(name).unwrap().add_stall();
            };
            thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(ask))));
            assert_eq!(Commons::named(name).unwrap().stalls(), 4);
        }
    }
}
