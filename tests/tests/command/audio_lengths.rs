//! Every format gives all its audio and nothing else, whatever its header says and however it was joined.

use std::f32::consts::TAU;
use std::io::{self, Read, Seek, SeekFrom};

use divisi_compiler::AudioFile;
use divisi_tests::Folder;

use crate::samples::*;

#[track_caller]
fn assert_sine(heard: &[f32], frames: usize, name: &str) {
    assert_eq!(heard.len(), frames, "{name}");
    let errors = (400..4000).map(|frame| (heard[frame] - 0.5 * (frame as f32 * TAU / 100.0).sin()).powi(2));
    // Being one frame late would give 0.022.
    let error = (errors.sum::<f32>() / 3600.0).sqrt();
    assert!(error < 0.02, "{name}: {error}");
}

/// An ID3 tag whose picture looks like audio.
fn id3() -> Vec<u8> {
    [&b"ID3\x03\0\0\0\0\x10\0"[..], &fixture("audio/unstated.mp3")[100..][..2048]].concat()
}

#[test]
fn every_codec_gives_its_sine_in_time_as_an_input_and_as_a_soundfile() {
    let folder = Folder::with_program(r#"process = _; sound = 0, (+(1) ~ _) - 1 : soundfile("in", 1);"#);
    for (name, frames) in SINES {
        folder.write("in", fixture(name));
        let heard = folder.render("-i in").remove(0);
        assert_sine(&heard, frames, name);
        let sound = folder.render(&format!("-pn sound --frames {frames}"));
        assert_eq!(sound, [vec![frames as f32; frames], vec![44_100.0; frames], heard], "{name}");
    }
}

#[test]
fn a_stream_that_states_no_length_is_read_to_its_end() {
    for (name, frames) in STREAMS {
        assert_eq!(decode(&fixture(name)).unwrap().len(), frames, "{name}");
    }
    for name in ["audio/bare.aac", "audio/fragments.m4a"] {
        assert_sine(&decode(&fixture(name)).unwrap()[1024..], 5120, name);
    }
    let mut flac = fixture("audio/frames.flac");
    flac[22..26].fill(0);
    assert_sine(&decode(&flac).unwrap(), 4410, "FLAC");
}

#[test]
fn each_channel_of_surround_vorbis_has_its_own_tone() {
    let heard = decode(&fixture("audio/surround.ogg")).unwrap();
    assert_eq!(heard.len(), 6 * 4800);
    for (channel, hertz) in [300.0, 500.0, 700.0, 60.0, 1100.0, 1300.0].into_iter().enumerate() {
        let error = |frame: usize| heard[6 * frame + channel] - 0.4 * (frame as f32 * TAU * hertz / 48_000.0).sin();
        // The encoder is rough with the subwoofer.
        let most = if channel == 3 { 0.25 } else { 0.05 };
        assert!((1000..3800).all(|frame| error(frame).abs() < most), "channel {channel}");
    }
}

#[test]
fn every_kind_of_sample_has_its_value() {
    let halves = [
        aifc(b"NONE", 8, 1, &[0x40, 0xc0]),
        aifc(b"raw ", 8, 1, &[0xc0, 0x40]),
        aifc(b"twos", 16, 2, &[0x40, 0, 0xc0, 0]),
        aifc(b"in24", 24, 1, &[0x40, 0, 0, 0xc0, 0, 0]),
        aifc(b"fl32", 32, 1, &[0.5, -0.5].map(f32::to_be_bytes).concat()),
        aifc(b"FL64", 64, 1, &[0.5, -0.5].map(f64::to_be_bytes).concat()),
        caf(b"lpcm", [0, 1, 1, 1, 8], &[0x40, 0xc0]),
        caf(b"lpcm", [0, 6, 1, 2, 24], &[0x40, 0, 0, 0xc0, 0, 0]),
        caf(b"lpcm", [3, 4, 1, 1, 32], &[0.5, -0.5].map(f32::to_le_bytes).concat()),
    ];
    halves.iter().for_each(|file| assert_eq!(decode(file).unwrap(), [0.5, -0.5], "{}", file.escape_ascii()));
    for (tag, code, data, loudest) in [(7, b"ulaw", [0x80, 0], 32124.0), (6, b"alaw", [0xaa, 0x2a], 32256.0)] {
        for file in [wav(tag, 8, 1, &data), aifc(code, 16, 1, &data), caf(code, [0, 1, 1, 1, 8], &data)] {
            assert_eq!(decode(&file).unwrap(), [loudest / 32768.0, -loudest / 32768.0]);
        }
    }
    let (data, values) = ramp(6400);
    for file in [aifc(b"sowt", 16, 64, &data), caf(b"lpcm", [2, 128, 1, 64, 16], &data)] {
        assert_eq!(decode(&file).unwrap(), values);
    }
}

#[test]
fn joined_files_are_read_whole_with_or_without_tags() {
    let pcm = containers(&ramp(3000).0);
    let encoded = SINES.iter().chain(&STREAMS).map(|&(name, _)| (name, fixture(name)));
    let old_tag = [&b"TAGtitle"[..], &[0; 120]].concat();
    for (name, file) in encoded.chain(pcm) {
        let once = decode(&file).unwrap();
        assert_eq!(decode(&file.repeat(2)).map(|all| all.len()), Ok(2 * once.len()), "{name}");
        let tagged = [&id3()[..], &file, &old_tag].concat().repeat(3);
        assert!(decode(&tagged).unwrap_or_else(|error| panic!("{name}: {error}")) == once.repeat(3), "{name}");
    }
    let mixed = ["sine.mp3", "audio/bare.mp2", "sine.ogg", "sine.flac"].map(fixture).concat();
    assert_eq!(decode(&mixed).unwrap().len(), 3 * 4410 + 4608);
}

#[test]
fn joined_files_that_differ_are_refused() {
    let rates = ["sine.mp3", "audio/unstated.mp3"].map(fixture).concat();
    assert!(decode(&rates).unwrap_err().contains("rate in Hz changes from 44100 to 8000"));
    let channels = [wav(1, 16, 1, &[0; 8]), wav(1, 16, 2, &[0; 8])].concat();
    assert!(decode(&channels).unwrap_err().contains("channel count changes from 1 to 2"));
}

#[test]
fn a_size_that_was_never_filled_in_hides_nothing() {
    for frames in [4, 20_000] {
        let (data, values) = ramp(frames);
        let [plain, rf64, _, wave64, aifc, caf] = containers(&data).map(|(_, file)| file);
        let mut files = vec![with_size(rf64, b"ds64\x1c\0\0\0", [0; 24]), with_size(caf, b"data", [0xff; 8])];
        files.push(with_size(wave64, &[b"data", WAVE64_NAME].concat(), i64::MAX.to_le_bytes()));
        for size in [0, u32::MAX, u32::MAX >> 1, 0x7fff_f000, 1 << 31] {
            let [little, big] = [size.to_le_bytes(), size.to_be_bytes()];
            files.push(with_size(plain.clone(), b"data", little));
            files.push(with_size(with_size(plain.clone(), b"RIFF", little), b"data", little));
            files.push(with_size(with_size(aifc.clone(), b"FORM", big), b"SSND", big));
        }
        for file in files {
            assert!(decode(&file) == Ok(values.clone()), "{}", file[..60].escape_ascii());
            assert!(decode(&file.repeat(2)) == Ok(values.repeat(2)), "{} twice", file[..60].escape_ascii());
        }
    }
}

#[test]
fn a_wav_file_with_wrong_sizes_gives_its_samples() {
    let (data, values) = ramp(10_000);
    let plain = wav(1, 16, 1, &data);
    let tagged = [&plain[..], &chunk(b"LIST", &[b'x'; 9000])].concat();
    let size = |file: &[u8], name, size: usize| with_size(file.to_vec(), name, (size as u32).to_le_bytes());
    let header = &plain[..plain.len() - data.len()];
    let files = [
        ("a short RIFF size", size(&plain, b"RIFF", plain.len() - 16)),
        ("a long RIFF size", size(&plain, b"RIFF", plain.len())),
        ("a long data size", size(&plain, b"data", plain.len())),
        ("sizes that were last saved earlier", [&wav(1, 16, 1, &data[..6000])[..], &data[6000..]].concat()),
        ("a tag that the RIFF size leaves out", tagged),
        ("padding at the end", [&plain[..], &[0; 500]].concat()),
        (
            "no padding after an odd chunk",
            [&plain[..place(&plain, b"odd") + 3], &plain[place(&plain, b"data")..]].concat(),
        ),
        ("the finished header last", [&wav(1, 16, 1, &[])[..], &data, header].concat()),
    ];
    for (fault, file) in files {
        assert!(decode(&file) == Ok(values.clone()), "{fault}");
    }
}

#[test]
fn long_chunks_and_tags_after_the_audio_are_neither_heard_nor_warned_of() {
    let ((data, values), picture) = (ramp(3000), [b'x'; 9000]);
    // Logic keeps an overview of the waveform there.
    let extras = [caf_chunk(b"ovvw", &picture), caf_chunk(b"uuid", &fixture("sine.mp3"))].concat();
    assert!(decode(&[caf(b"lpcm", [2, 2, 1, 1, 16], &data), extras.clone()].concat()) == Ok(values.clone()));
    assert!(decode(&[fixture("audio/alac.caf"), extras].concat()) == decode(&fixture("audio/alac.caf")));

    let file = [wav(1, 16, 1, &data), chunk(b"LGWV", &picture)].concat();
    for size in [file.len() - 8, file.len() - 44, file.len()] {
        assert!(decode(&with_size(file.clone(), b"RIFF", (size as u32).to_le_bytes())) == Ok(values.clone()), "{size}");
    }
    let footer = [2000, picture.len() as u32 + 32, 1, 0, 0, 0].map(u32::to_le_bytes).concat();
    assert!(
        decode(&[&fixture("sine.mp3")[..], &picture, b"APETAGEX", &footer].concat()) == decode(&fixture("sine.mp3"))
    );
}

/// A header, silence, and a tag, in no memory.
struct Long {
    ends: [Vec<u8>; 2],
    silence: u64,
    at: u64,
}

impl Read for Long {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let [head, tail] = &self.ends;
        let tail_start = head.len() as u64 + self.silence;
        let count = match self.at {
            at if at < head.len() as u64 => (&head[at as usize..]).read(buffer)?,
            at if at < tail_start => io::repeat(0).take(tail_start - at).read(buffer)?,
            at => tail.get((at - tail_start) as usize..).unwrap_or_default().read(buffer)?,
        };
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for Long {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(step) = to else { unreachable!("only steps are taken") };
        self.at = self.at.strict_add_signed(step);
        Ok(self.at)
    }
}

#[test]
#[ignore = "decodes 4 GiB"]
fn a_size_that_wrapped_around_hides_nothing() {
    let head = with_size(wav(3, 64, 1, &[]), b"data", 800_u32.to_le_bytes());
    let long = Long { ends: [head, chunk(b"LIST", b"INFO")], silence: (1 << 32) + 800, at: 0 };
    let (mut file, mut frames) = (AudioFile::open(long).unwrap(), 0);
    while let Some(samples) = file.next_samples().unwrap() {
        frames += samples.len();
    }
    assert_eq!((frames, file.loss), ((1 << 29) + 100, None));
}

#[test]
fn adpcm_ends_where_its_fact_chunk_says() {
    for name in ["audio/ms-adpcm.wav", "audio/ima-adpcm.wav"] {
        assert_sine(&decode(&with_size(fixture(name), b"fact\x04\0\0\0", 4410_u32.to_le_bytes())).unwrap(), 4410, name);
    }
}

#[test]
fn apples_ways_of_stating_the_length_of_aac_count() {
    let (stream, mut data, mut sizes) = (fixture("audio/bare.aac"), Vec::new(), Vec::new());
    let mut rest = &stream[..];
    while let [_, _, _, a, b, c, ..] = *rest {
        let size = (u32::from_be_bytes([0, a & 3, b, c]) >> 5) as usize;
        data.extend(&rest[7..size]);
        sizes.extend([0x80 | ((size - 7) >> 7) as u8, (size - 7) as u8 & 0x7f]);
        rest = &rest[size..];
    }
    let table = [[6, 4410].map(u64::to_be_bytes).concat(), [1024, 710].map(u32::to_be_bytes).concat(), sizes].concat();
    let file = [caf(b"aac ", [2, 0, 1024, 1, 0], &data), caf_chunk(b"pakt", &table)].concat();
    assert_sine(&decode(&file).unwrap(), 4410, "CAF");

    // The file ends with its empty list of tags, so the atoms around that grow with it.
    let atom = |name: &[u8], body: &[u8]| [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat();
    let text = b"\0\0\0\x01\0\0\0\0 00000000 00000464 000002C6 00000000000010D6 00000000";
    let fields = [atom(b"mean", b"\0\0\0\0com.apple.iTunes"), atom(b"name", b"\0\0\0\0iTunSMPB"), atom(b"data", text)];
    let mut file = [fixture("audio/aac.m4a"), atom(b"----", &fields.concat())].concat();
    for name in [b"moov", b"udta", b"meta", b"ilst"] {
        let (start, end) = (place(&file, name) - 4, file.len());
        file[start..start + 4].copy_from_slice(&((end - start) as u32).to_be_bytes());
    }
    assert!(decode(&file).unwrap() == decode(&fixture("audio/aac.m4a")).unwrap()[100..]);
}
