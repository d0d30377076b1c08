//! The formats that `render` writes.

use std::io::Read;

use divisi_tests::Folder;

use crate::samples::{chunk, decode, format};

#[test]
fn a_wav_file_has_the_header_that_strict_readers_want() {
    let folder = Folder::with_program("process = 0.5;");
    let riff = |chunks: &[Vec<u8>]| chunk(b"RIFF", &[&b"WAVE"[..], &chunks.concat()].concat());
    let written = |options: &str| {
        folder.succeed(&format!("render p.dsp -o out.wav --rate 8000 --frames 3 {options}"));
        folder.read("out.wav")
    };
    let (reals, data) = ([format(3, 32, 1), vec![0, 0]].concat(), 0.5_f32.to_le_bytes().repeat(3));
    assert_eq!(written(""), riff(&[chunk(b"fmt ", &reals), chunk(b"fact", &[3, 0, 0, 0]), chunk(b"data", &data)]));
    assert_eq!(written("--bits 16"), riff(&[chunk(b"fmt ", &format(1, 16, 1)), chunk(b"data", &[0, 0x40].repeat(3))]));
    assert!(written("--bits 24").ends_with(&chunk(b"data", &[0, 0, 0x40].repeat(3))));
}

#[test]
fn flac_holds_the_integers_that_a_wav_file_does() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = no.noise / 2, os.osc(440) / 2, 0;"#);
    for (flac, wav) in [("", "--bits 24"), ("--bits 16", "--bits 16")] {
        folder.succeed(&format!("render p.dsp -o out.FLAC --frames 10001 {flac}"));
        folder.succeed(&format!("render p.dsp -o out.wav --frames 10001 {wav}"));
        assert!(folder.read("out.FLAC").starts_with(b"fLaC"));
        assert!(decode(&folder.read("out.FLAC")).unwrap() == decode(&folder.read("out.wav")).unwrap());
    }
}

#[test]
fn what_flac_cannot_hold_is_explained() {
    let folder = Folder::with_program("process = 2; nine = par(i, 9, 0);");
    folder.expect(1, "render p.dsp -o out.flac --bits 32", "FLAC has no floating point");
    folder.expect(1, "render p.dsp -o out.flac -pn nine", "up to 8 channels");
    folder.expect(1, "render p.dsp -o out.flac --rate 2000000", "up to 1048575 Hz");
    folder.expect(1, "render p.dsp -o out.flac --frames 0", "cannot be empty");
    assert_eq!(folder.names(), ["p.dsp"]);
    folder.expect(0, "render p.dsp -o out.flac --frames 2", "clipped 2 samples; FLAC holds only integers");
}

#[test]
fn text_has_a_line_for_each_frame() {
    let folder = Folder::with_program("process = 1', 1 / 3, -1e-20;");
    folder.succeed("render p.dsp -o out.csv --frames 2");
    assert_eq!(folder.read("out.csv"), b"0.0,0.33333334,-1e-20\n1.0,0.33333334,-1e-20\n");
    folder.succeed("render p.dsp -o out.txt --frames 1");
    assert_eq!(folder.read("out.txt"), b"0.0\t0.33333334\t-1e-20\n");
}

#[test]
fn another_formats_name_is_refused_and_any_other_gets_a_wav_file() {
    let folder = Folder::with_program("process = 1;");
    for name in ["a.mp3", "a.OGG", "a.aiff", "a.m4a", "a.caf", "a.w64", "a.wma", "a.raw", "a.preset"] {
        folder.write(name, "precious");
        folder.expect(2, &format!("render p.dsp -o {name}"), "only WAV, FLAC and text");
        assert_eq!(folder.read(name), b"precious");
    }
    for name in ["out", "take.2", "a.bwf"] {
        folder.succeed(&format!("render p.dsp -o {name} --frames 1"));
        assert_eq!(folder.read_wav(name), [[1.0]]);
    }
}

#[test]
#[ignore = "writes 4 GiB"]
fn past_4_gib_the_file_is_rf64() {
    let folder = Folder::with_program("process = par(i, 16, 0.5);");
    let frames = (1_u64 << 26) + 3;
    folder.succeed(&format!("render p.dsp -o out.wav --block 8192 --frames {frames}"));
    let (mut file, mut head) = (std::fs::File::open(folder.path("out.wav")).unwrap(), [0; 44]);
    file.read_exact(&mut head).unwrap();
    let sizes = [file.metadata().unwrap().len() - 8, frames * 64, frames].map(u64::to_le_bytes).concat();
    assert_eq!(head[..], [&b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0"[..], &sizes].concat());
}
