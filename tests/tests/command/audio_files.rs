//! The audio files that `render -i` reads.

use std::f32::consts::TAU;

use divisi_tests::{Folder, in_repository};

/// A WAV file at 8 kHz with the plain header, and a chunk of odd length before the samples.
fn wav(tag: u16, bits: u16, channels: u16, data: &[u8]) -> Vec<u8> {
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat();
    let frame = channels * bits / 8;
    let rates = [8000, 8000 * u32::from(frame)].map(u32::to_le_bytes).concat();
    let format = [[tag, channels].map(u16::to_le_bytes).concat(), rates, [frame, bits].map(u16::to_le_bytes).concat()];
    let chunks = [b"WAVE".into(), chunk(b"fmt ", &format.concat()), chunk(b"note", b"odd"), chunk(b"data", data)];
    chunk(b"RIFF", &chunks.concat())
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
