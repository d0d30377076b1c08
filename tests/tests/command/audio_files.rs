//! The audio files that `render -i` reads.

use std::f32::consts::TAU;

use divisi_tests::{Folder, in_repository};

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

/// The plain part of a format chunk, at 8 kHz.
fn format(tag: u16, bits: u16, channels: u16) -> Vec<u8> {
    let frame = channels * bits / 8;
    let rates = [8000, 8000 * u32::from(frame)].map(u32::to_le_bytes).concat();
    [[tag, channels].map(u16::to_le_bytes).concat(), rates, [frame, bits].map(u16::to_le_bytes).concat()].concat()
}

/// A WAV file with the plain header, and a chunk of odd length before the samples.
fn wav(tag: u16, bits: u16, channels: u16, data: &[u8]) -> Vec<u8> {
    let format = chunk(b"fmt ", &format(tag, bits, channels));
    chunk(b"RIFF", &[b"WAVE".into(), format, chunk(b"note", b"odd"), chunk(b"data", data)].concat())
}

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
        folder.write("in", std::fs::read(in_repository(&format!("tests/fixtures/sine.{extension}"))).unwrap());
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
    expect("-i in.wav", "in.wav has 2 channels, but the program has 1 input: it takes a mono file\n");
    expect("-i in.wav -pn three", "a mono file, or one with 3 channels");
    expect("-i in.wav -pn none", "the program has no inputs");
    expect("-i mono.wav --rate 48000", "mono.wav is at 44100 Hz");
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
