//! Audio that is cut short, damaged or in another codec gets a clear answer.

use divisi_compiler::{Options, Program};
use divisi_tests::Folder;

use crate::samples::*;

fn files_with_a_length() -> Vec<(&'static str, Vec<u8>)> {
    SINES.iter().map(|&(name, _)| (name, fixture(name))).chain(containers(&ramp(500).0)).collect()
}

#[test]
fn a_file_that_is_cut_anywhere_is_never_short_in_silence() {
    for (name, file) in files_with_a_length() {
        let whole = decode(&file).unwrap();
        for length in (0..file.len()).filter(|length| length % 23 == 0 || *length < 130 || file.len() - length < 30) {
            assert!(decode(&file[..length]).ok().is_none_or(|heard| heard == whole), "{name}, cut to {length} bytes");
        }
    }
}

#[test]
fn the_command_refuses_what_it_cannot_salvage() {
    let folder = Folder::with_program(r#"process = _; sound = 0, 0 : soundfile("in", 1);"#);
    let salvaged = ["WAV", "AIFC", "sine.aiff", "sine.mp3", "audio/frames.flac", "audio/pages.ogg"];
    for (name, file) in files_with_a_length() {
        folder.write("in", &file[..file.len() - 20]);
        folder.write("out.wav", "precious");
        if salvaged.contains(&name) {
            folder.expect(0, "render p.dsp -i in -o out.wav", "warning: in ends after");
            folder.expect(0, "check p.dsp -pn sound", "the sound file \"in\" ends after");
        } else if !name.ends_with(".ogg") && !name.ends_with(".flac") {
            folder.expect(1, "render p.dsp -i in -o out.wav", "error: cannot read in");
            folder.expect(1, "check p.dsp -pn sound", "cannot read the sound file \"in\"");
            assert_eq!(folder.read("out.wav"), b"precious");
        }
    }
}

#[test]
fn a_stored_program_opens_with_what_there_is_of_its_sound() {
    let (folder, options) = (Folder::with_program(r#"process = 0, 0 : soundfile("in", 1);"#), Options::default());
    let joined = ["sine.mp3", "audio/unstated.mp3"].map(fixture).concat();
    folder.write("in", fixture("sine.mp3"));
    let files = Program::from_file(folder.path("p.dsp"), &options).unwrap().files().into_iter();
    let files = files.map(|(key, bytes)| (key.clone(), if key.ends_with("-in") { joined.clone() } else { bytes }));
    let warnings = Program::from_files(&files.collect(), &options).unwrap().warnings(None);
    assert!(warnings.concat().contains("\"in\" is read only in part: its rate in Hz changes"), "{warnings:?}");
    folder.write("in", joined);
    folder.expect(1, "check p.dsp", "its rate in Hz changes");
}

#[test]
fn a_hole_in_the_middle_is_noticed() {
    for name in ["sine.mp3", "audio/unstated.mp3", "audio/frames.flac", "audio/pages.ogg"] {
        let mut file = fixture(name);
        let start = if name.ends_with("ogg") { file.len() - 200 } else { file.len() / 8 };
        file[start..].iter_mut().take(if name.ends_with("mp3") { 600 } else { 1 }).for_each(|byte| *byte ^= 0x55);
        assert!(decode(&file).unwrap_err().contains("is damaged"), "{name}");
    }
    let ogg = fixture("audio/pages.ogg");
    let pages: Vec<_> = (0..ogg.len()).filter(|&at| ogg[at..].starts_with(b"OggS")).collect();
    assert!(decode(&[&ogg[..pages[3]], &ogg[pages[4]..]].concat()).unwrap_err().contains("a page is missing"));
}

#[test]
fn a_joined_file_whose_header_is_lost_is_not_dropped_in_silence() {
    for (name, file) in [("Ogg", fixture("audio/surround.ogg")), ("WAV", wav(1, 16, 1, &ramp(1500).0))] {
        let spoilt = [b"?", &file[1..]].concat();
        for (joined, from) in [([&spoilt[..], &file].concat(), 0), ([&file[..], &spoilt].concat(), file.len())] {
            let place = format!("from byte {from} to {}, which is left out", from + file.len());
            assert!(decode(&joined).is_err_and(|loss| loss.contains(&place)), "{name} from {from}");
        }
    }
}

#[test]
fn a_codec_that_is_left_out_is_named() {
    let files = [
        ("Opus", fixture("audio/opus.ogg")),
        ("Opus", fixture("audio/opus.mp4")),
        ("Opus", ["sine.ogg", "audio/opus.ogg"].map(fixture).concat()),
        ("Opus", caf(b"opus", [0, 0, 960, 1, 0], &[0; 9])),
        ("GSM", wav(0x31, 0, 1, &[0; 65])),
        ("AC-3", wav(0x2000, 16, 2, &[0; 8])),
        ("MACE", aifc(b"MAC3", 8, 1, &[0; 8])),
        ("WavPack", b"wvpk\0\0\0\0".into()),
        ("WMA", b"\x30\x26\xb2\x75\x8e\x66\xcf\x11".into()),
        ("Matroska or WebM", [b"\x1a\x45\xdf\xa3".into(), fixture("audio/bare.mp2")].concat()),
    ];
    for (name, file) in files {
        assert_eq!(
            decode(&file).unwrap_err(),
            format!("it is {name}, which Divisi does not read: convert it to WAV or FLAC")
        );
    }
}

#[test]
fn damage_gives_an_error_or_audio_of_a_likely_length() {
    for (name, whole) in files_with_a_length().into_iter().chain(STREAMS.map(|(name, _)| (name, fixture(name)))) {
        let most = 100 * decode(&whole).unwrap().len();
        for seed in divisi_tests::seeds(0..150) {
            let (mut random, mut file) = (fastrand::Rng::with_seed(seed), whole.clone());
            for _ in 0..random.usize(1..4) {
                // Headers are at either end.
                let near = random.usize(..200.min(file.len()));
                let at = [near, file.len() - 1 - near, random.usize(..file.len())][random.usize(..3)];
                let (fill, end) = ([0, 0x7f, 0xff][random.usize(..3)], file.len().min(at + random.usize(1..9)));
                match random.u8(..8) {
                    0..4 => file[at] = random.u8(..),
                    4..7 => file[at..end].fill(fill),
                    _ => drop(file.drain(at..end)),
                }
            }
            assert!(decode(&file).map_or(0, |samples| samples.len()) <= most, "{name} with seed {seed}");
        }
    }
}

#[test]
fn a_file_that_makes_the_decoder_panic_is_only_called_damaged() {
    let folder = Folder::with_program(r#"process = _; sound = 0, 0 : soundfile("in", 1);"#);
    // The fragment's audio is said to be further on than any file reaches.
    let mut file = fixture("audio/fragments.m4a");
    let offset = place(&file, b"tfhd") + 12;
    file[offset..offset + 4].fill(0xff);
    folder.write("in", file);
    for command in ["render p.dsp -i in -o out.wav", "check p.dsp -pn sound"] {
        let (_, error) = folder.run(1, command);
        assert!(error.contains("it is damaged") && !error.contains("panicked"), "{error}");
    }
}
