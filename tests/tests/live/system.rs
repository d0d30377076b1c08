//! `divisi play` on ALSA, with a device that is a pair of files, and what it refuses.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use divisi_tests::{Folder, executable};

use crate::process::{Process, play};

/// The output is a pipe, which also sets the pace.
const DEVICES: &str = r#"
    pcm.nothing { type null }
    pcm.pipe { type file; slave.pcm nothing; file "out.raw"; format raw; hint { show on; description "A Test Pipe" } }
    pcm.source { type file; slave.pcm nothing; file "/dev/null"; infile "in.raw"; hint { show on; description "A Test Source" } }
"#;

fn folder(source: &str) -> Folder {
    let folder = Folder::with_program(source);
    folder.write("alsa.conf", DEVICES);
    folder
}

/// Plays until a stereo frame is as wanted.
fn play_until(folder: &Folder, words: &str, wanted: [f32; 2]) -> String {
    assert!(Command::new("mkfifo").arg(folder.path("out.raw")).status().unwrap().success());
    // Opening it for writing too means that neither end waits for the other.
    let mut pipe = File::options().read(true).write(true).open(folder.path("out.raw")).unwrap();
    let wanted = wanted.map(f32::to_le_bytes).concat();
    // The pipe is read from first to last. ALSA holds the device's lock while it waits on a full one, and the player
    // can then neither finish starting nor stop.
    let reader = std::thread::spawn(move || {
        let mut block = [0; 4096];
        while pipe.read_exact(&mut block).is_ok() && !block.chunks(8).all(|frame| frame == wanted) {}
        std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
    });
    let mut divisi = Process::start(&mut play(folder, words));
    divisi.wait_to_say("Playing on");
    crate::wait_until("the sound", || reader.is_finished());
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
