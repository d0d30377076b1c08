//! An exported VST3 in pedalboard, a host built on JUCE.

use std::process::Command;

use divisi_tests::{Audio, Folder, in_repository};
use serde_json::{Value, json};

use crate::{EFFECT, noise};

/// Exports `p.dsp`, and plays `in.wav` through it after saving and restoring these positions.
fn play(folder: &Folder, moves: &[&str]) -> Result<(Audio, Value), String> {
    let bundle = folder.path(folder.succeed("export p.dsp --format vst3").trim_end());
    let mut host = Command::new(in_repository(".deps/venv/bin/python"));
    host.arg(in_repository("tests/vst3_host.py")).args([bundle, folder.path("in.wav"), folder.path("played.wav")]);
    let output = host.args(moves).output().expect("`scripts/dependencies --tests` installs the host");
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok((folder.read_wav("played.wav"), serde_json::from_slice(&output.stdout).unwrap()))
}

#[test]
fn restored_parameters_give_the_samples_that_render_gives() {
    let folder = Folder::with_program(EFFECT);
    folder.write_wav("in.wav", 44_100, &noise(2, 3000));
    let (played, seen) = play(&folder, &["cutoff_hz=0.5", "gain=0.125", "mode=1"]).unwrap();
    assert!(played == folder.render("-i in.wav --set cutoff=1000 --set gain=0.25 --set mode=-1"));
    assert_eq!(seen["identity"], json!(["Tone", "A Vendor", "1.2"]));
    assert_eq!([&seen["shown"]["cutoff_hz"], &seen["shown"]["mode"]], ["1000", "inverted"]);
}

#[test]
fn a_mono_effect_works_in_mono_and_in_stereo_but_no_wider() {
    let folder = Folder::with_program("process = + ~ *(0.5);");
    for channels in [1, 2] {
        folder.write_wav("in.wav", 48_000, &[vec![0.5, 0.0, 0.0], vec![0.0, 0.5, 0.0]][..channels]);
        assert_eq!(play(&folder, &[]).unwrap().0, [[0.5, 0.25, 0.125], [0.0, 0.5, 0.25]][..channels]);
    }
    folder.write_wav("in.wav", 48_000, &noise(4, 9));
    assert!(play(&folder, &[]).unwrap_err().contains("does not support 4-channel"));
}
