//! Several exported files in one process, whose workers take turns.
//!
//! The test plays the part of another version of Divisi, so it has its own idea of the memory that all versions share.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use divisi_tests::Folder;

use crate::host::Plugin;
use crate::noise;

const PROGRAM: &str = "process = _ <: par(i, 2, seq(j, 40, sin : + ~ (*(0.1 + i / 9) : atan)));";
const OPTIONS: &str = "--scheduler steal --threads 2";
const FRAMES: usize = 3_000;
/// No worker has this number.
const STRANGER: u64 = 1;

#[cfg(target_os = "linux")]
fn shared_memory() -> *mut u64 {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let lines: Vec<_> = maps.lines().filter(|line| line.contains("/memfd:divisi-workers-1 ")).collect();
    assert_eq!(lines.len(), 1);
    std::ptr::with_exposed_provenance_mut(usize::from_str_radix(lines[0].split_once('-').unwrap().0, 16).unwrap())
}

#[cfg(windows)]
fn shared_memory() -> *mut u64 {
    use windows_sys::Win32::System::Memory::{FILE_MAP_WRITE, MapViewOfFile, OpenFileMappingW};

    let name: Vec<u16> = format!("Local\\divisi-workers-1-{}\0", std::process::id()).encode_utf16().collect();
    // SAFETY: the name ends in a zero, and mapping fails if opening has.
    let view = unsafe { MapViewOfFile(OpenFileMappingW(FILE_MAP_WRITE, 0, name.as_ptr()), FILE_MAP_WRITE, 0, 0, 0) };
    assert!(!view.Value.is_null());
    view.Value.cast()
}

/// Checks that the plugin calls no worker while the first place is booked, and takes the place once it is only held.
fn assert_takes_turns(plugin: &mut Plugin) {
    // SAFETY: the memory lasts as long as the process, and starts with these two words.
    let [booked, tenant] = [0, 16].map(|word| unsafe { AtomicU64::from_ptr(shared_memory().add(word)) });
    let mut calls_a_worker = || {
        plugin.run(48_000, FRAMES, &noise(1, FRAMES), &[]).unwrap();
        tenant.load(SeqCst) != STRANGER
    };
    while booked.compare_exchange(0, 1, SeqCst, SeqCst).is_err() {
        thread::yield_now();
    }
    tenant.store(STRANGER, SeqCst);
    let has_intruded = calls_a_worker();
    booked.store(0, SeqCst);
    assert!(!has_intruded && calls_a_worker());
}

#[test]
fn exported_files_share_the_places_of_their_workers_and_go_in_any_order() {
    let (folder, input) = (Folder::with_program(PROGRAM), noise(1, FRAMES));
    folder.write_wav("in.wav", 48_000, &input);
    let expected = folder.render(&format!("-i in.wav {OPTIONS}"));
    let load = |name: &str| {
        folder.write(&format!("{name}.dsp"), PROGRAM);
        let path = folder.succeed(&format!("export {name}.dsp --format clap {OPTIONS}"));
        let mut plugin = Plugin::load(&folder.path(path.trim_end())).unwrap();
        assert!(plugin.run(48_000, FRAMES, &input, &[]).unwrap() == expected);
        plugin
    };
    let (mut first, mut second) = (load("first"), load("second"));
    assert_takes_turns(&mut first);
    assert_takes_turns(&mut second);
    drop(first);
    assert_takes_turns(&mut second);
    let mut third = load("third");
    drop(second);
    assert_takes_turns(&mut third);
    drop(third);

    thread::scope(|scope| {
        for name in ["fourth", "fifth", "sixth"] {
            scope.spawn(|| {
                let mut plugin = load(name);
                assert!((0..10).all(|_| plugin.run(48_000, FRAMES, &input, &[]).unwrap() == expected));
            });
        }
    });
}
