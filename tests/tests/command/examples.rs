//! The programs in `examples/`.

use std::fs;

use divisi_tests::{Folder, in_repository};

/// A MIDI file that starts middle C.
const NOTE: &[u8] = b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0\x08\0\x90\x3c\x64\x60\xff\x2f\0";

fn example(name: &str) -> Folder {
    Folder::with_program(&fs::read_to_string(in_repository("examples").join(name)).unwrap())
}

#[test]
fn every_example_sounds_and_stays_within_full_scale() {
    let names: Vec<_> =
        fs::read_dir(in_repository("examples")).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert!(names.len() >= 5);
    for name in names {
        let folder = example(name.to_str().unwrap());
        folder.write_wav("in.wav", 48_000, &[(0..48_000).map(|frame| (frame as f32 * 0.05).sin() / 2.0).collect()]);
        folder.write("note.mid", NOTE);
        let options = match folder.succeed("info p.dsp") {
            about if about.contains("[nvoices:") => "--midi note.mid --seconds 1",
            about if about.contains(": 0 inputs") => "--seconds 1",
            _ => "-i in.wav",
        };
        for channel in folder.render(options) {
            let peak = channel.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
            assert!((0.02..1.0).contains(&peak), "{name:?} peaks at {peak}");
        }
    }
}

#[test]
fn the_sliding_rms_follows_a_step_and_returns_to_zero() {
    let folder = example("rms.dsp");
    folder.write_wav("in.wav", 48_000, &[vec![-0.5; 2000]]);
    let rms = &folder.render("-i in.wav --frames 4000")[0];
    assert_eq!([rms[255], rms[1023], rms[1999], rms[3023]], [0.25, 0.5, 0.5, 0.0]);
}

#[test]
fn a_string_rings_at_its_pitch() {
    // Five strings up is an octave above the root: 120 Hz, or 400 frames.
    let sound = &example("strings.dsp").render("--set speed=0 --set position=5 --set root=60 --frames 12000")[0];
    let likeness = |lag: &usize| (8000..11_000).map(|at| sound[at] * sound[at + lag]).sum::<f32>();
    assert_eq!((100..700).max_by(|a, b| likeness(a).total_cmp(&likeness(b))), Some(400));
}
