//! `divisi render --midi`.

use divisi_tests::Folder;
use divisi_tests::midi::{at_frames, file};

use crate::steps;

const KEYS: &str = r#"declare options "[nvoices:2]"; process = button("gate") * nentry("key", 1, 0, 127, 1);"#;
/// 60 and 240 beats a minute.
const SLOW: &[u8] = &[0xff, 0x51, 3, 0x0f, 0x42, 0x40];
const FAST: &[u8] = &[0xff, 0x51, 3, 0x03, 0xd0, 0x90];

#[test]
fn files_of_type_0_and_1_play_with_their_tempo_changes() {
    let folder = Folder::with_program(KEYS);
    // The second note has running status, and ends with a velocity of 0.
    let notes: [(u32, &[u8]); 4] = [(48, &[0x90, 60, 9]), (144, &[7, 9]), (240, &[0x80, 60, 0]), (288, &[0x90, 7, 0])];
    let tempos = [(96, SLOW), (192, FAST)];
    let merged = [notes[0], tempos[0], (144, &[0x90, 7, 9]), tempos[1], notes[2], notes[3]];
    for bytes in [file(1, 96, &[&tempos, &notes]), file(0, 96, &[&merged])] {
        folder.write("a.mid", bytes);
        let played = folder.render("--midi a.mid --rate 1000").concat();
        assert_eq!(steps(&played), [(250, 60.0), (1000, 67.0), (1625, 7.0), (1750, 0.0)]);
        assert_eq!(played.len(), 3750);
    }
    // With 25 frames a second of 40 ticks each, tempo does not move the notes.
    folder.write("a.mid", file(1, 0xe728, &[&tempos, &notes]));
    assert_eq!(steps(&folder.render("--midi a.mid --rate 1000")[0]), [(48, 60.0), (144, 67.0), (240, 7.0), (288, 0.0)]);
}

#[test]
fn running_status_outlasts_meta_events_and_system_exclusives() {
    let folder = Folder::with_program(KEYS);
    let track: [(u32, &[u8]); 5] =
        [(1, &[0x90, 60, 9]), (2, &[0xff, 6, 1, 65]), (3, &[60, 0]), (4, &[0xf0, 2, 0x7d, 0xf7]), (5, &[7, 9])];
    folder.write("a.mid", file(0, 500, &[&track]));
    assert_eq!(steps(&folder.render("--midi a.mid --rate 1000")[0]), [(1, 60.0), (3, 0.0), (5, 7.0)]);
}

#[test]
fn the_files_tempo_and_signature_reach_the_program() {
    let folder = Folder::with_program(
        r#"process = nentry("a [host:bpm]", 1, 0, 999, 1), nentry("b [host:numerator]", 1, 0, 9, 1);"#,
    );
    folder.write("a.mid", file(0, 96, &[&[(96, SLOW), (192, &[0xff, 0x58, 4, 7, 3, 24, 8])]]));
    let played = folder.render("--midi a.mid --rate 1000");
    assert_eq!([steps(&played[0]), steps(&played[1])], [[(0, 120.0), (500, 60.0)], [(0, 4.0), (1500, 7.0)]]);
}

#[test]
fn voices_can_be_chosen_and_controls_set() {
    let folder = Folder::with_program(&KEYS.replace("= button", r#"= hslider("level", 1, 0, 9, 1) * button"#));
    folder.write("a.mid", at_frames(&[1, 2, 4].map(|key| (0, [0x90, key, 9]))));
    let last = |options: &str| folder.render(&format!("--frames 999 {options}"))[0][998];
    assert_eq!(["", "--voices 3", "--voices 1"].map(|voices| last(&format!("--midi a.mid {voices}"))), [6.0, 7.0, 4.0]);
    assert_eq!(steps(&folder.render("--midi a.mid --voices 3 --set level=2@301")[0]), [(0, 7.0), (301, 14.0)]);
    assert_eq!(last("--set gate=1"), 1.0, "without --midi it runs as written");
    folder.expect(0, "render p.dsp -o out.wav --voices 2", "silent without notes");
    folder.expect(2, "render p.dsp -o out.wav --voices 257", "0..=256");
}

#[test]
fn bad_files_are_explained() {
    let folder = Folder::with_program(KEYS);
    let good = at_frames(&[(5, [0x90, 60, 9]), (9, [0x80, 60, 9])]);
    for (bytes, code, message) in [
        (b"RIFF".to_vec(), 1, "cannot read a.mid: it is not a standard MIDI file"),
        (file(2, 96, &[&[]]), 1, "type 2"),
        (file(0, 0, &[&[]]), 1, "no length for a tick"),
        (good[..good.len() - 6].to_vec(), 0, "cut short"),
        (file(0, 96, &[&[(0, &[0xff, 0x2f, 0]), (5, &[0x90, 60, 9])]]), 0, "some of it may be missing"),
        (file(0, 1, &[&[(0x0fff_ffff, SLOW)]]), 1, "the limit of 2^38 samples"),
    ] {
        folder.write("a.mid", bytes);
        folder.expect(code, "render p.dsp -o out.wav --midi a.mid", message);
    }
    folder.expect(1, "render p.dsp -o out.wav --midi none.mid", "cannot read none.mid");
    folder.write("a.mid", good);
    folder.write("p.dsp", "process = 1;");
    folder.expect(0, "render p.dsp -o out.wav --midi a.mid", "no voices");
}

#[test]
fn graph_and_bench_take_voices_side_by_side() {
    let folder = Folder::with_program(r#"process = button("gate") : + ~ (sin : *(hslider("freq", 1, 0, 2, 1)));"#);
    assert!(
        !folder.succeed("graph p.dsp").contains("packed")
            && folder.succeed("graph p.dsp --voices 8").contains("packed")
    );
    assert!(
        folder
            .succeed("bench p.dsp --voices 8 --json --scheduler serial --threads 1 --seconds 0.01")
            .contains("ns_per_frame")
    );
}
