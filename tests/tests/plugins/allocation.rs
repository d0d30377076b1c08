//! Nothing in an exported plugin allocates or frees on the audio thread.
//!
//! The plugin is a library with its own Rust allocator, which `assert_no_alloc` cannot see. So this executable
//! defines the C functions beneath that allocator, and the dynamic linker gives them to the plugin.

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering};

use divisi_tests::{Folder, in_repository};

use crate::host::Plugin;
use crate::playback::midi;
use crate::{EFFECT, SONG, noise};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// The bytes that the whole process has allocated and not freed. glibc's own count includes its caches.
pub static LIVE: AtomicUsize = AtomicUsize::new(0);

macro_rules! counted {
    ($($name:ident = $glibc:ident($($argument:ident: $type:ty),*) -> $result:ty $(=> frees $old:ident)? $(, gives $new:ident)?;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            unsafe extern "C" {
                fn $glibc($($argument: $type),*) -> $result;
            }
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the caller's arguments, for glibc's own function.
            unsafe {
                $(LIVE.fetch_sub(libc::malloc_usable_size($old), Ordering::Relaxed);)?
                $(let $new =)? $glibc($($argument),*);
                $(LIVE.fetch_add(libc::malloc_usable_size($new), Ordering::Relaxed); $new)?
            }
        }
    )*};
}

counted! {
    malloc = __libc_malloc(size: usize) -> *mut c_void, gives new;
    calloc = __libc_calloc(count: usize, size: usize) -> *mut c_void, gives new;
    realloc = __libc_realloc(old: *mut c_void, size: usize) -> *mut c_void => frees old, gives new;
    memalign = __libc_memalign(alignment: usize, size: usize) -> *mut c_void, gives new;
    free = __libc_free(old: *mut c_void) -> () => frees old;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn posix_memalign(place: *mut *mut c_void, alignment: usize, size: usize) -> i32 {
    // SAFETY: the caller's arguments, for the older function that does the same.
    unsafe {
        place.write(memalign(alignment, size));
        if place.read().is_null() { libc::ENOMEM } else { 0 }
    }
}

pub fn calls_in(work: &mut dyn FnMut()) -> usize {
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

#[test]
fn the_audio_thread_never_allocates() {
    static FOUND: AtomicUsize = AtomicUsize::new(0);
    let rack = std::fs::read_to_string(in_repository("tests/peer/programs/rack.dsp")).unwrap();
    let synth = std::fs::read_to_string(in_repository("examples/synth.dsp")).unwrap();
    let moves = [(0, "gain", "1"), (100, "cutoff", "300"), (101, "mode", "loud")];
    for (source, options, moves) in [
        (EFFECT, "", &moves[..]),
        (EFFECT, "--double --engine interp", &moves),
        (&synth, "--scheduler steal --threads 2", &[(9, "detune", "3")]),
        (&rack, "--scheduler steal --threads 2", &[]),
        (&rack, "--scheduler static --threads 2", &[]),
    ] {
        let folder = Folder::with_program(source);
        let mut plugin = Plugin::export(&folder, options);
        // The host's share of saving is a handful of calls, so more show that the plugin's are counted.
        assert!(calls_in(&mut || drop(plugin.save())) > 8);
        plugin.on_audio_thread = |call| _ = FOUND.fetch_add(calls_in(call), Ordering::Relaxed);
        let (input, mut cues) = (noise(plugin.channels()[0], 5000), plugin.cues(moves));
        cues.extend(midi(SONG));
        plugin.activate(48_000).unwrap();
        plugin.play(5000, &input, &cues);
        assert_eq!(FOUND.load(Ordering::Relaxed), 0, "with {options:?}");
    }
}
