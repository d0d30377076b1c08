//! Changes that the programs are told of ahead of time, so that they cut no chunk.

use divisi_player::{Action, Event, Notes};
use fastrand::Rng;

use crate::{Stage, controller, off, on, steps, voiced};

const FRAMES: usize = 4000;

#[test]
fn each_change_lands_on_its_frame_however_many_there_are() {
    for gap in [1, 2, 13, 16, 100] {
        let mut stage =
            Stage::new(r#"process = hslider("a", 0, 0, 1e4, 0), (hslider("b", 0, 0, 1e4, 0) : sqrt : ^(2));"#);
        let frames = Vec::from_iter((gap..FRAMES).step_by(gap));
        let played = stage.play(FRAMES, &Vec::from_iter(frames.iter().map(|&at| (at, Event::Control(0, at as f64)))));
        assert_eq!(steps(&played[0]), Vec::from_iter(frames.iter().map(|&at| (at, at as f32))), "{gap}");
        assert_eq!(steps(&played[1]), []);
    }
}

/// Notes, and many more controllers, bends and tunings.
fn dense_part(dice: &mut Rng) -> Vec<(usize, Event)> {
    let mut frames = Vec::from_iter((0..900).map(|_| dice.usize(..FRAMES)));
    frames.sort_unstable();
    let event = |frame| {
        let (key, value) = (dice.u8(60..66), dice.u8(1..128));
        match dice.u8(..60) {
            0 | 1 => on(frame, key, value),
            2 => off(frame, key),
            3 => controller(frame, 64, value),
            4..20 => (frame, Event::Midi([0xe0, 0, value])),
            20..30 => (frame, Event::Notes(Notes { key: Some(key), ..Notes::default() }, Action::Tune(dice.f64()))),
            _ => controller(frame, dice.u8(70..73), value),
        }
    };
    frames.into_iter().map(event).collect()
}

#[test]
fn a_dense_part_sounds_as_it_does_a_frame_at_a_time() {
    let voice = r#"
        cutoff = hslider("cutoff [midi:ctrl 70]", 900, 100, 5000, 0);
        time = hslider("time [midi:ctrl 71]", 50, 1, 200, 1);
        mix = hslider("mix [midi:ctrl 72]", 0.5, 0, 0.9, 0);
        process = os.sawtooth(freq) * gain * en.asr(0.001, 1, 0.002, gate) : fi.resonlp(cutoff, 2, 0.1);
        effect = + ~ (@(time) : fi.lowpass(1, cutoff) : *(mix));"#;
    let alone = voice.replace("effect", "unused");
    for (seed, (voices, source)) in [(0, &*alone), (1, voice), (4, voice), (16, voice)].into_iter().enumerate() {
        let events = dense_part(&mut Rng::with_seed(seed as u64));
        let play = |blocks| Stage { blocks, ..voiced(voices, source) }.play(FRAMES, &events);
        let expected = play(&[1]);
        assert!(steps(&expected[0]).len() > FRAMES / 2, "{voices} voices are silent");
        assert!(play(&[256]) == expected && play(&[1500, 37]) == expected, "{voices} voices");
    }
}

#[test]
fn a_program_that_fades_out_follows_the_host_too() {
    let source = r#"process = hslider("a", 0, 0, 1, 0);"#;
    let mut stage = Stage::empty({
        let mut config = divisi_player::Config::default();
        config.slots = 1;
        config
    });
    stage.edit(source);
    stage.play(64, &[]);
    stage.edit(&format!("{source} unused = 0;"));
    stage.blocks = &[64];
    assert_eq!(stage.play(128, &[(10, Event::Slot(0, 1.0))])[0][64..], [1.0; 64]);
}

#[test]
fn a_denormal_input_does_not_pass_through_a_wire() {
    let (mut stage, input) = (Stage::new("process = _;"), [1e-40, 0.5, -1e-39, f32::MIN_POSITIVE].repeat(16));
    let mut output = [[9.0; 64]];
    stage.player.process(64, &[input], &mut output, &[]);
    assert_eq!(output[0].map(f32::to_bits)[..], [0.0, 0.5, 0.0, f32::MIN_POSITIVE].map(f32::to_bits).repeat(16));
}

#[test]
fn a_denormal_input_reaches_no_output() {
    let input = [[1e-40, 0.5, -1e-39, -0.25].repeat(16)];
    let gain = r#"*(hslider("gain", 1, 0, 1, 0))"#;
    for process in
        ["_", "mem", "@(20)", "abs", "max(-1)", "*(-1)", "0 - _", "*(2)", gain, r"\(x).(x + x')", "abs : sqrt"]
    {
        let mut output = [[9.0; 64]];
        Stage::new(&format!("process = {process};")).player.process(64, &input, &mut output, &[]);
        assert!(output[0].iter().all(|sample| !sample.is_subnormal()), "{process}: {output:?}");
        assert!(output[0].iter().any(|&sample| sample != 0.0 && sample != 9.0), "{process}");
    }
}
