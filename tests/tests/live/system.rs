//! `divisi play` on ALSA, with a device that is a pair of files, and what it refuses.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use divisi_tests::{Folder, executable};

use crate::process::{Process, play};
use crate::wait_until;

/// The output is a pipe, which also sets the pace.
const DEVICES: &str = r#"
    pcm.nothing { type null }
    pcm.pipe { type file; slave.pcm nothing; file "out.raw"; format raw; hint { show on; description "A Test Pipe" } }
    pcm.source { type file; slave.pcm nothing; file "/dev/null"; infile "in.raw"; hint { show on; description "A Test Source" } }
"#;

const REFUSED: &str = "warning: the system refuses real-time priority";

fn folder(source: &str) -> Folder {
    let folder = Folder::with_program(source);
    folder.write("alsa.conf", DEVICES);
    folder
}

fn pipe(folder: &Folder, name: &str) -> File {
    assert!(Command::new("mkfifo").arg(folder.path(name)).status().unwrap().success());
    // Opening it for both reading and writing means that neither end waits for the other.
    File::options().read(true).write(true).open(folder.path(name)).unwrap()
}

/// Takes the output at about a device's pace, for as long as the count of blocks that it returns is kept.
fn listen(folder: &Folder) -> Arc<AtomicU64> {
    let (mut pipe, blocks) = (pipe(folder, "out.raw"), Arc::<AtomicU64>::default());
    let kept = Arc::downgrade(&blocks);
    std::thread::spawn(move || {
        while pipe.read_exact(&mut [0; 4096]).is_ok()
            && let Some(blocks) = kept.upgrade()
        {
            blocks.fetch_add(1, Relaxed);
            std::thread::sleep(Duration::from_millis(10));
        }
        // A pipe without a reader would fail, and this one is only to fill up.
        std::mem::forget(pipe);
    });
    blocks
}

/// Takes away the right to real-time priority.
fn unprivileged(mut command: Command) -> Command {
    const CAP_SYS_NICE: libc::c_ulong = 23;
    // SAFETY: both are plain system calls, which may follow a fork, and the pointer is to a live value.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_SYS_NICE);
            libc::setrlimit(libc::RLIMIT_RTPRIO, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            Ok(())
        })
    };
    command
}

/// Plays until a stereo frame is as wanted.
fn play_until(folder: &Folder, words: &str, wanted: [f32; 2]) -> String {
    let mut pipe = pipe(folder, "out.raw");
    let wanted = wanted.map(f32::to_le_bytes).concat();
    // The pipe is read from first to last. ALSA holds the device's lock while it waits on a full one, and the player
    // can then neither finish starting nor stop.
    let reader = std::thread::spawn(move || {
        let mut block = [0; 4096];
        while pipe.read_exact(&mut block).is_ok() && !block.chunks(8).all(|frame| frame == wanted) {}
        std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
    });
    let mut divisi = Process::start(&mut unprivileged(play(folder, words)));
    divisi.wait_to_say("Playing on");
    wait_until("the sound", || reader.is_finished());
    divisi.interrupt();
    divisi.said()
}

#[test]
fn it_plays_on_the_chosen_device_at_the_chosen_rate_with_a_preset() {
    let folder = folder(
        r#"process = fconstant(int fSamplingFreq, <math.h>) / 32000 * hslider("a", 0, 0, 1, 0) * hslider("b", 0, 0, 1, 0);"#,
    );
    folder.write("x.preset", r#"{"divisi_preset": 1, "values": {"a": 0.5, "b": 1}}"#);
    let said =
        play_until(&folder, "p.dsp --device pipe --rate 32000 --block 128 --preset x.preset --set b=0.25", [0.125; 2]);
    assert!(said.contains("Playing on A Test Pipe, 32000 Hz, 128 frames."), "{said}");
}

#[test]
fn an_input_device_feeds_the_program() {
    let folder = folder("process = *(2), *(3);");
    folder.write("in.raw", [0.25_f32, -0.125].map(f32::to_le_bytes).concat().repeat(1 << 18));
    play_until(&folder, "p.dsp --device pipe --input-device source", [0.5, -0.375]);
}

#[test]
fn a_device_that_takes_no_more_sound_is_lost() {
    let folder = folder("process = 0;");
    let (blocks, mut divisi) = (listen(&folder), Process::start(&mut play(&folder, "p.dsp --device pipe")));
    divisi.wait_to_say("Playing on");
    drop(blocks);
    divisi.fails_with("error: the audio device has stopped");
}

#[test]
fn an_input_that_gives_no_more_sound_is_lost() {
    let folder = folder("process = _;");
    let (_blocks, mut input) = (listen(&folder), pipe(&folder, "in.raw"));
    let (stop, stopped) = mpsc::channel::<()>();
    let feeder = std::thread::spawn(move || {
        while stopped.recv_timeout(Duration::from_millis(10)) == Err(mpsc::RecvTimeoutError::Timeout) {
            input.write_all(&[0; 4096]).unwrap();
        }
        input
    });
    let mut divisi = Process::start(&mut play(&folder, "p.dsp --device pipe --input-device source"));
    divisi.wait_to_say("Playing on");
    drop(stop);
    divisi.fails_with("error: the audio input has stopped");
    drop(feeder);
}

#[test]
fn the_audio_thread_gets_real_time_priority_where_that_is_allowed() {
    let is_allowed = Command::new("chrt").args(["--fifo", "1", "true"]).output().unwrap().status.success();
    let folder = folder("process = 0;");
    let (_blocks, mut divisi) = (listen(&folder), Process::start(&mut play(&folder, "p.dsp --device pipe")));
    if is_allowed {
        wait_until("the priority", || divisi.real_time_threads() == 1);
    } else {
        divisi.wait_to_say(REFUSED);
    }
    divisi.interrupt();
    assert_eq!(divisi.said().contains(REFUSED), !is_allowed);
}

#[test]
fn without_real_time_priority_it_plays_on_and_says_so_once() {
    let folder = folder("process = 0;");
    let blocks = listen(&folder);
    let mut divisi = Process::start(&mut unprivileged(play(&folder, "p.dsp --device pipe")));
    divisi.wait_to_say(REFUSED);
    let so_far = blocks.load(Relaxed);
    wait_until("more sound", || blocks.load(Relaxed) > so_far + 50);
    divisi.interrupt();
    assert_eq!(divisi.said().matches(REFUSED).count(), 1);
}

#[test]
fn what_is_missing_or_wrong_gets_a_message() {
    let folder = folder(r#"process = hslider("x", 0, 0, 1, 0);"#);
    folder.write("broken.dsp", "process = ;");
    folder.write_wav("empty.wav", 48_000, &[Vec::new()]);
    let mut list = Process::start(&mut play(&folder, "--list-devices"));
    assert!(list.wait().success() && list.said().contains("pipe  A Test Pipe (2 channels"));
    assert!(list.said().starts_with("JACK\n  no JACK server is running\n"));
    for (words, message) in [
        ("p.dsp", "no JACK server is running, and the system has no sound either"),
        ("p.dsp --device tuba", "there is no audio output device 'tuba'"),
        ("p.dsp --device test", "'test' could be any of these output devices"),
        ("p.dsp --device pipe --input-device tuba", "there is no audio input device 'tuba'"),
        ("p.dsp --device pipe --midi-port tuba", "there is no MIDI port 'tuba'"),
        ("p.dsp --set y=1", "there is no control 'y'"),
        ("p.dsp --set x=1@5", "@FRAME only in `divisi render`"),
        ("p.dsp --preset p.dsp", "cannot load p.dsp: it is not a Divisi preset"),
        ("p.dsp -i empty.wav", "empty.wav"),
        ("broken.dsp", "broken.dsp:1:11"),
        ("missing.dsp", "missing.dsp"),
        ("", "there is no display"),
    ] {
        let mut divisi = Process::start(&mut play(&folder, words));
        divisi.fails_with(message);
        assert!(!divisi.said().contains("ALSA lib"), "{}", divisi.said());
    }
}

#[test]
fn the_command_starts_without_the_libraries_of_jack_x11_and_opengl() {
    let needed = Command::new("ldd").arg(executable()).output().unwrap().stdout;
    let needed = String::from_utf8(needed).unwrap();
    assert!(needed.contains("libc.so"));
    assert!(["jack", "libX", "xcb", "GL", "xkb"].iter().all(|library| !needed.contains(library)), "{needed}");
}
