//! Which voice a note's events reach, and that a voice sounds the same in any company.

use crate::{Stage, controller, off, on, steps, voiced};

/// Sets a registered parameter on a channel.
fn registered(channel: u8, number: u8, value: u8) -> [[u8; 3]; 3] {
    [(101, 0), (100, number), (6, value)].map(|(controller, value)| [0xb0 | channel, controller, value])
}

#[test]
fn a_key_that_is_pressed_twice_needs_two_releases() {
    // The second pair meets at one frame, with the press first, and the third with the release first.
    let events = [on(0, 60, 1), on(10, 60, 2), off(20, 60), on(30, 60, 4), off(30, 60), off(40, 60), on(40, 60, 8)];
    let played = voiced(4, "process = vel * gate;").play(50, &events);
    assert_eq!(steps(&played[0]), [(0, 1.0), (10, 3.0), (20, 2.0), (30, 4.0), (40, 8.0)]);
    for voices in [0, 1] {
        let played = voiced(voices, "process = gate;").play(50, &events);
        let struck = [(0, 1.0), (10, 0.0), (11, 1.0), (30, 0.0), (31, 1.0), (40, 0.0), (41, 1.0)];
        assert_eq!(steps(&played[0]), struck, "{voices} voices");
    }
    let played = Stage::new(r#"process = nentry("a [midi:key 60]", 0, 0, 127, 1);"#).play(50, &events[..6]);
    assert_eq!(steps(&played[0]), [(0, 1.0), (10, 2.0), (30, 4.0), (40, 0.0)]);
}

#[test]
fn a_key_that_is_struck_again_under_the_pedal_sounds_once() {
    let events = [controller(0, 64, 127), on(0, 60, 1), off(5, 60), on(10, 60, 2), off(15, 60), controller(20, 64, 0)];
    assert_eq!(steps(&voiced(4, "process = vel * gate;").play(30, &events)[0]), [(0, 1.0), (10, 2.0), (20, 0.0)]);
}

#[test]
fn more_presses_than_can_be_held_leave_no_note_hanging() {
    let mut stage = voiced(2, "process = gate;");
    stage.after(&[[0x90, 60, 9]; 2100]);
    stage.after(&[[0x80, 60, 9]; 2100]);
    assert_eq!(stage.play(999, &[])[0][998], 0.0);
}

#[test]
fn each_channel_of_an_mpe_zone_bends_its_own_note() {
    let source = r#"process = gate * key * vel, gate * hslider("all [midi:pitchwheel]", 0, -2, 2, 0.01);"#;
    let (mut stage, notes) = (voiced(4, source), [[0x91, 60, 1], [0x92, 70, 100]]);
    stage.after(&notes);
    assert_eq!(stage.after(&[[0xe1, 0, 0]]), [7060.0, -4.0], "without a zone it is everyone's wheel");
    stage.after(&[[0xe1, 0, 64]]);

    stage.after(&registered(0, 6, 3));
    assert_eq!(stage.after(&[[0xe1, 0, 32]]), [7036.0, 0.0]);
    assert_eq!(stage.after(&registered(2, 0, 12)), [7054.0, 0.0], "the members have one range");
    assert_eq!(stage.after(&[[0xe3, 0, 0], [0x93, 20, 2], [0xe0, 0, 32]]), [7070.0, -3.0], "bent before it began");
    assert_eq!(stage.after(&[[0xb0, 64, 127], [0x81, 60, 0], [0xe1, 0, 0]])[0], 7070.0, "the master's pedal holds it");
    assert_eq!(stage.after(&[[0xb0, 121, 0]]), [7040.0, 0.0]);

    let mut stage = Stage::new(
        r#"declare options "[nvoices:2][mpe:on]"; process = button("gate") * hslider("freq", 1, 1, 999, 1);"#,
    );
    assert_eq!(stage.after(&[[0x9f, 69, 9], [0xef, 0, 48]]), [220.0]);
}

#[test]
fn a_guitar_plucks_every_note_under_the_pedal() {
    let mut stage = Stage::new(r#"declare nvoices "8"; import("stdfaust.lib"); process = pm.guitar_ui_MIDI;"#);
    let notes = (0..5).flat_map(|note| {
        [on(note * 24_000, 52 + 3 * note as u8, 100), off(note * 24_000 + 14_000, 52 + 3 * note as u8)]
    });
    let played = stage.play(120_000, &[controller(0, 64, 127)].into_iter().chain(notes).collect::<Vec<_>>());
    let level = |note: &[f32]| note[..9600].iter().map(|sample| sample * sample).sum::<f32>().sqrt();
    let levels: Vec<_> = played[0].chunks(24_000).map(level).collect();
    assert!(levels[0] > 0.1 && levels.iter().all(|&level| level > 0.7 * levels[0]), "{levels:?}");
}

#[test]
fn a_chord_is_the_sum_of_its_notes_played_alone() {
    // A phase, a slow oscillator, noise, a smoother, an impulse and an echo would each show a lane that ran early.
    let source = r#"tone = os.osc(freq) * os.osc(7) + no.noise / 9 + (1 - 1') * 3;
        process = tone * (hslider("level", 1, 0, 1, 0.1) : si.smoo) : + ~ (@(150) * 0.5) : *(gate);"#;
    let notes: Vec<_> = (0..6).map(|note| on(note * 333, 50 + 4 * note as u8, 9)).collect();
    let mut rest = voiced(8, source).play(3000, &notes).concat();
    for note in notes {
        let alone = voiced(1, source).play(3000, &[note]).concat();
        assert!(alone.iter().any(|sample| sample.abs() > 0.3));
        rest.iter_mut().zip(alone).for_each(|(rest, alone)| *rest -= alone);
    }
    let error = rest.iter().fold(0.0_f32, |error, sample| error.max(sample.abs()));
    assert!(error < 2e-3, "off by {error}");
}

#[test]
fn a_voice_that_stops_in_a_sounding_bank_goes_on_from_where_it_stopped() {
    let mut stage = voiced(8, "process = gate * (key == 70) * (ba.time @ 100);");
    // Pressed together, both notes are in one bank.
    stage.play(48_000, &[on(0, 50, 9), on(0, 51, 9), on(0, 70, 9), off(1000, 70)]);
    let resumed = stage.play(2, &[on(0, 70, 9)]).concat();
    assert!((24_000.0..26_000.0).contains(&resumed[0]) && resumed[1] == resumed[0] + 1.0, "{resumed:?}");
}
