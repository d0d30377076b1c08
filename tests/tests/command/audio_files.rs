//! The audio files that `render -i` reads.

use std::f32::consts::TAU;
use std::io::Write;
use std::process::Stdio;

use divisi_tests::Folder;

use crate::samples::{self, chunk, fixture, format, wav};

#[test]
fn wav_files_of_every_depth_read_alike() {
    let folder = Folder::with_program("process = _;");
    for (tag, bits, data) in [
        (1, 8, vec![0xc0, 0x00]),
        (1, 16, vec![0, 0x40, 0, 0x80]),
        (1, 24, vec![0, 0, 0x40, 0, 0, 0x80]),
        (1, 32, vec![0, 0, 0, 0x40, 0, 0, 0, 0x80]),
        (3, 32, [0.5, -1.0].map(f32::to_le_bytes).concat()),
        (3, 64, [0.5, -1.0].map(f64::to_le_bytes).concat()),
    ] {
        folder.write("in.wav", wav(tag, bits, 1, &data));
        assert_eq!(folder.render("-i in.wav"), [[0.5, -1.0]], "format {tag} with {bits} bits");
    }
}

#[test]
fn other_formats_give_the_sine_that_they_hold() {
    let folder = Folder::with_program("process = _;");
    for (extension, tolerance) in [("flac", 1e-4), ("aiff", 1e-4), ("ogg", 0.05), ("mp3", 0.05)] {
        folder.write("in", fixture(&format!("sine.{extension}")));
        let heard = folder.render("-i in").remove(0);
        assert_eq!(heard.len(), 4410, "{extension}");
        for (frame, sample) in heard.iter().enumerate().take(4000).skip(400) {
            assert!((sample - 0.5 * (frame as f32 * TAU / 100.0).sin()).abs() < tolerance, "{extension} at {frame}");
        }
    }
}

#[test]
fn many_channels_keep_their_order() {
    for channels in [3, 19, 33, 100] {
        let folder = Folder::with_program(&format!("process = par(i, {channels}, _);"));
        let audio: Vec<_> = (0..channels).map(|channel| vec![f32::from(channel); 3000]).collect();
        folder.write(
            "plain.wav",
            wav(3, 32, channels, &audio.iter().flat_map(|one| one[0].to_le_bytes()).collect::<Vec<_>>().repeat(3000)),
        );
        assert_eq!(folder.render("-i plain.wav"), audio);
        assert_eq!(folder.render("-i out.wav"), audio, "render reads what it writes");
    }
}

#[test]
fn the_rate_follows_the_file_and_mono_feeds_every_input() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = _, *(2), ma.SR;"#);
    folder.write_wav("in.wav", 22_050, &[vec![3.0]]);
    assert_eq!(folder.render("-i in.wav"), [[3.0], [6.0], [22_050.0]]);
    assert_eq!(hound::WavReader::open(folder.path("out.wav")).unwrap().spec().sample_rate, 22_050);
}

#[test]
fn an_input_that_does_not_fit_is_explained() {
    let folder = Folder::with_program("process = _; none = 1; three = _, _, _;");
    folder.write_wav("in.wav", 44_100, &[vec![0.0], vec![0.0]]);
    folder.write_wav("mono.wav", 44_100, &[vec![0.0]]);
    folder.write("empty.wav", "");
    folder.write("no-channels.wav", wav(1, 16, 0, &[0; 4]));
    let expect = |options: &str, message| folder.expect(1, &format!("render p.dsp -o out.wav {options}"), message);
    expect("-i in.wav -pn three", "a mono file, or one with 3 channels or a multiple of that");
    expect("-i in.wav -pn none", "the program has no inputs");
    expect("-i mono.wav --rate 9999999", "cannot resample mono.wav from 44100 to 9999999 Hz");
    folder.write_wav("wide.wav", 44_100, &vec![vec![0.0]; 257]);
    expect("-i wide.wav", "257 copies of the program, and the limit is 256");
    expect("-i -", "cannot read standard input");
    expect("-i missing.wav", "cannot read missing.wav");
    expect("-i empty.wav", "cannot read empty.wav");
    expect("-i no-channels.wav", "cannot read no-channels.wav");
}

#[test]
fn a_file_that_was_cut_short_gives_what_it_has_with_a_warning() {
    let folder = Folder::with_program("process = _;");
    let whole = wav(1, 16, 1, &[0, 0x40].repeat(10_000));
    folder.write("in.wav", &whole[..whole.len() - 10_000]);
    folder.expect(0, "render p.dsp -i in.wav -o out.wav", "in.wav ends after 5000 frames");
    assert_eq!(folder.read_wav("out.wav"), [[0.5; 5000]]);
    folder.write("p.dsp", r#"process = 0, 0 : soundfile("in.wav", 1);"#);
    folder.expect(0, "render p.dsp -o out.wav --frames 1", "\"in.wav\" ends after 5000 frames");
    assert_eq!(folder.read_wav("out.wav").concat(), [5000.0, 8000.0, 0.5]);
}

#[test]
fn a_soundfile_has_as_many_channels_as_an_input() {
    let folder = Folder::with_program(r#"process = 0, 2999 : soundfile("wide.wav", 25);"#);
    let audio: Vec<Vec<f32>> =
        (0..25).map(|channel| (0..3000).map(|at| (at * 25 + channel) as f32).collect()).collect();
    let samples = (0..75_000).flat_map(|sample| (sample as f32).to_le_bytes());
    folder.write("wide.wav", wav(3, 32, 25, &samples.collect::<Vec<_>>()));
    let last: Vec<_> = [3000.0, 8000.0].into_iter().chain(audio.iter().map(|channel| channel[2999])).collect();
    assert_eq!(folder.render("--frames 1").concat(), last);
}

#[test]
fn extensible_wav_files_of_every_depth_read_alike() {
    let folder = Folder::with_program("process = _, _;");
    for (tag, bits, valid, data) in [
        (1, 16, 16, vec![0, 0x40, 0, 0x80]),
        (1, 24, 20, vec![0, 0, 0x40, 0, 0, 0x80]),
        (1, 32, 24, vec![0, 0, 0, 0x40, 0, 0, 0, 0x80]),
        (3, 32, 32, [0.5, -1.0].map(f32::to_le_bytes).concat()),
    ] {
        for speakers in [0, 3] {
            let guid = [tag, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
            let extension = [&[22, 0, valid, 0, speakers, 0, 0, 0][..], &guid].concat();
            let format = chunk(b"fmt ", &[format(0xfffe, bits, 2), extension].concat());
            let tags = chunk(b"LIST", &[&b"INFO"[..], &chunk(b"INAM", b"caf\xe9\0")].concat());
            let chunks = [
                chunk(b"JUNK", &[0; 28]),
                chunk(b"bext", &[0; 602]),
                format,
                tags.clone(),
                chunk(b"data", &data),
                tags,
            ];
            folder.write("in.wav", chunk(b"RIFF", &[&b"WAVE"[..], &chunks.concat()].concat()));
            assert_eq!(folder.render("-i in.wav"), [[0.5], [-1.0]], "{valid} of {bits} bits, speakers {speakers}");
        }
    }
}

#[test]
fn a_pipe_gives_what_a_file_does_and_need_not_end() {
    let folder = Folder::with_program("process = _;");
    let start = |options: &str| {
        folder.command(&format!("render p.dsp -i - -o piped.wav {options}")).stdin(Stdio::piped()).spawn().unwrap()
    };
    for name in ["sine.flac", "sine.mp3", "sine.ogg", "audio/aac.m4a", "audio/alac.caf"] {
        folder.write("in", fixture(name));
        let mut child = start("");
        child.stdin.take().unwrap().write_all(&fixture(name)).unwrap();
        assert!(child.wait().unwrap().success());
        assert_eq!(folder.read_wav("piped.wav"), folder.render("-i in"), "{name}");
    }
    let mut child = start("--frames 100000");
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&samples::with_size(wav(1, 16, 1, &[]), b"data", u32::MAX.to_le_bytes())).unwrap();
    while pipe.write_all(&[0, 0x40].repeat(1000)).is_ok() {}
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.read_wav("piped.wav"), [vec![0.5; 100_000]]);
}

#[test]
fn further_channels_go_through_copies_that_share_their_controls() {
    let source =
        r#"process = *(hslider("g [midi:ctrl 7]", 1, 0, 127, 1)) : + ~ _; swap(a, b) = b, a; wide = _ <: _, *(2);"#;
    let folder = Folder::with_program(source);
    folder.write_wav("in.wav", 1000, &[vec![0.125; 3], vec![-0.25; 3]]);
    assert_eq!(folder.render("-i in.wav --set g=2@2"), [[0.125, 0.25, 0.5], [-0.25, -0.5, -1.0]]);
    folder.write("a.mid", divisi_tests::midi::file(0, 500, &[&[(0, &[0xb0, 7, 0])]]));
    assert_eq!(folder.render("-i in.wav --midi a.mid"), [[0.0; 3]; 2]);
    folder.expect(0, "render p.dsp -o out.wav -i in.wav -pn wide", "2 copies with 2 outputs each");
    assert_eq!(folder.read_wav("out.wav"), [[0.125; 3], [0.25; 3], [-0.25; 3], [-0.5; 3]]);
    folder.write_wav("in.wav", 1000, &[vec![1.0], vec![2.0], vec![3.0], vec![4.0]]);
    assert_eq!(folder.render("-i in.wav -pn swap"), [[2.0], [1.0], [4.0], [3.0]]);
}

#[test]
fn another_rate_keeps_the_pitch_the_length_and_the_time() {
    let folder = Folder::with_program("process = _, _;");
    let tone = |hertz: f64, rate: u32| -> Vec<f32> {
        (0..rate / 2)
            .map(|frame| (std::f64::consts::TAU * hertz * f64::from(frame) / f64::from(rate)).sin() as f32)
            .collect()
    };
    let pairs = [(44_100, 48_000), (48_000, 44_100), (96_000, 8000), (8000, 192_000), (44_056, 48_000)];
    for (from, to) in pairs {
        // The second tone is near the top when the rate goes up, and has to vanish when it goes down.
        let high = 0.48 * f64::from(from);
        folder.write_wav("in.wav", from, &[tone(1000.0, from), tone(high, from)]);
        let heard = folder.render(&format!("-i in.wav --rate {to}"));
        for (heard, expected) in heard.iter().zip([tone(1000.0, to), tone(if to > from { high } else { 0.0 }, to)]) {
            assert_eq!(heard.len(), expected.len());
            let middle = heard.iter().zip(expected).take(to as usize * 4 / 10).skip(to as usize / 10);
            let error = middle.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
            assert!(error < 1e-5, "{error} from {from} to {to} Hz");
        }
    }
    folder.write_wav("in.wav", 24_000, &[vec![1.0]]);
    assert_eq!(folder.render("-i in.wav --rate 48000")[0].len(), 2);
}
