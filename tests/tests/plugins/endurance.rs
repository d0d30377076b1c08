//! A loader through many loads and reloads. Each test has a process to itself, whose threads and memory it counts.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use divisi_tests::{Folder, executable, in_repository};

use crate::allocation::{LIVE, calls_in};
use crate::host::Plugin;
use crate::{noise, save};

/// Gives the folder with the loaders to a test that has its process to itself, and otherwise runs it in one.
fn alone() -> Option<Folder> {
    const FLAG: &str = "DIVISI_TEST_ALONE";
    executable();
    if env::var_os(FLAG).is_some() {
        return Some(Folder::default()).inspect(|folder| drop(folder.succeed("loader -o . --format clap")));
    }
    let mut test = Command::new(env::current_exe().unwrap());
    let output =
        test.args(["--exact", thread::current().name().unwrap(), "--nocapture"]).env(FLAG, "1").output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    println!("{said}");
    assert!(output.status.success() && said.contains("1 passed"));
    None
}

fn threads() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

fn thread_names() -> String {
    let tasks = fs::read_dir("/proc/self/task").unwrap();
    tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("comm")).ok()).collect()
}

/// The bytes that `malloc` has given out, and the bytes of executable memory that belong to no file.
fn memory() -> [usize; 2] {
    let code = |line: &str| {
        let [range, "r-xp", _, _, _] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
        let (start, end) = range.split_once('-')?;
        Some(usize::from_str_radix(end, 16).ok()? - usize::from_str_radix(start, 16).ok()?)
    };
    [LIVE.load(Ordering::Relaxed), fs::read_to_string("/proc/self/maps").unwrap().lines().filter_map(code).sum()]
}

#[test]
fn loading_and_unloading_a_hundred_times_leaks_no_threads() {
    let Some(folder) = alone() else { return };
    fs::copy(in_repository("examples/rms.dsp"), folder.path("p.dsp")).unwrap();
    folder.write("wide.dsp", "process = _ <: par(i, 2, seq(j, 40, sin : + ~ (*(0.1 + i / 9) : atan)));");
    folder.succeed("export wide.dsp --format clap --scheduler steal --threads 2");
    let before = threads();
    for _ in 0..100 {
        let mut loader = Plugin::load(&folder.path("Divisi Effect.clap")).unwrap();
        let mut export = Plugin::load(&folder.path("wide.clap")).unwrap();
        assert!(loader.open(&folder.path("p.dsp")));
        for (plugin, inputs) in [(&mut loader, 4), (&mut export, 1)] {
            plugin.activate(48_000).unwrap();
            plugin.play(600, &noise(inputs, 600), &[]);
        }
        // A thread names itself when it first runs, and no block waits for a worker to do so.
        let began = Instant::now();
        while !["divisi-loader", "divisi-worker"].iter().all(|name| thread_names().contains(name)) {
            assert!(began.elapsed() < Duration::from_secs(60), "{}", thread_names());
            thread::sleep(Duration::from_millis(1));
        }
    }
    // The kernel can list a thread for a moment after it has been joined.
    let began = Instant::now();
    while threads() > before {
        assert!(began.elapsed() < Duration::from_secs(10), "{} threads, from {before}", threads());
        thread::yield_now();
    }
}

#[test]
fn a_thousand_reloads_neither_allocate_on_the_audio_thread_nor_leave_a_gap_nor_grow() {
    static FOUND: AtomicUsize = AtomicUsize::new(0);
    // A crossfade lasts 400 frames at this rate.
    const RATE: u32 = 8000;
    let Some(folder) = alone() else { return };
    let source = |edit: usize| {
        let level = 1 + edit % 2;
        format!(
            r#"declare nvoices "2"; process = button("gate") * {level} + hslider("x", 0, 0, {edit}, 1) * (1 : @(9999));"#
        )
    };
    folder.write("p.dsp", source(0));
    let mut plugin = Plugin::load(&folder.path("Divisi Instrument.clap")).unwrap();
    assert!(plugin.open(&folder.path("p.dsp")));
    plugin.on_audio_thread = |call| _ = FOUND.fetch_add(calls_in(call), Ordering::Relaxed);
    plugin.activate(RATE).unwrap();
    let mut last = plugin.play(1, &[], &crate::playback::midi(&[(0, [0x90, 60, 99])]))[0][0];
    let mut early = [0; 2];
    for edit in 1..=1000 {
        save(&folder, "p.dsp", &source(edit));
        let began = Instant::now();
        while last != (1 + edit % 2) as f32 {
            for sample in plugin.play(405, &[], &[]).swap_remove(0) {
                assert!(
                    (1.0..=2.0).contains(&sample) && (sample - last).abs() < 0.0026,
                    "{last} to {sample} at {edit}"
                );
                last = sample;
            }
            assert!(began.elapsed() < Duration::from_secs(60), "edit {edit} is not heard: {:?}", plugin.calls());
            thread::sleep(Duration::from_millis(3));
        }
        plugin.calls();
        if edit == 100 {
            // The loader's thread drops the program before at its next look.
            thread::sleep(Duration::from_millis(500));
            early = memory();
        }
    }
    let began = Instant::now();
    while matches!(memory(), [heap, code] if heap > early[0] + 4096 || code > early[1]) {
        assert!(began.elapsed() < Duration::from_secs(20), "{early:?} has grown to {:?}", memory());
        thread::sleep(Duration::from_millis(50));
    }
    println!("bytes of heap and of code: {early:?} after 100 reloads, {:?} after 1,000", memory());
    assert_eq!(FOUND.load(Ordering::Relaxed), 0);
}
