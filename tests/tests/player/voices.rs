//! Polyphony.

use assert_no_alloc::assert_no_alloc;
use divisi_player::{Config, Event, Patch};
use divisi_runtime::{Dsp, Options, Precision, Program, Scheduler, Settings};
use divisi_tests::in_repository;

use crate::{RATE, Stage, controller, largest_step, off, on, steps, voiced};

#[test]
fn a_note_sets_its_voices_controls_whatever_their_ranges() {
    let mut stage = voiced(4, "process = freq, key, gain, vel, gate;");
    assert_eq!(stage.after(&[]), [0.0; 5]);
    assert_eq!(stage.after(&[[0x93, 105, 127]]), [3520.0, 105.0, 1.0, 127.0, 1.0]);
    assert_eq!(stage.after(&[[0x90, 21, 1]]), [3547.5, 126.0, 1.0 + 1.0 / 127.0, 128.0, 2.0]);
    assert!(stage.remote.loaded().unwrap().description().controls.is_empty());
}

#[test]
fn notes_start_and_end_at_their_frames() {
    let events = [on(5, 60, 9), on(70, 7, 9), off(400, 60), on(401, 100, 9), on(2000, 7, 0), off(2001, 100)];
    let expected = [(5, 60.0), (70, 67.0), (400, 7.0), (401, 107.0), (2000, 100.0), (2001, 0.0)];
    assert_eq!(steps(&voiced(4, "process = key * gate;").play(2100, &events)[0]), expected);
    // A trigger of no length still opens the gate.
    assert_eq!(steps(&voiced(4, "process = gate;").play(9, &[on(3, 60, 9), off(3, 60)])[0]), [(3, 1.0), (4, 0.0)]);
}

#[test]
fn the_pedal_holds_its_own_channels_notes() {
    let other = |frame, status| (frame, Event::Midi([status, 1, 9]));
    let events = [
        on(0, 60, 9),
        other(0, 0x91),
        controller(10, 64, 127),
        off(20, 60),
        other(30, 0x81),
        on(40, 10, 9),
        controller(50, 64, 0),
        controller(60, 123, 0),
    ];
    let played = voiced(8, "process = key * gate;").play(100, &events);
    assert_eq!(steps(&played[0]), [(0, 61.0), (30, 60.0), (40, 70.0), (50, 10.0), (60, 0.0)]);
}

#[test]
fn the_oldest_released_voice_is_stolen_and_then_the_oldest_held() {
    let mut stage = voiced(3, "process = key;");
    stage.play(9, &[on(0, 1, 9), on(1, 2, 9), on(2, 4, 9), off(3, 2)]);
    assert_eq!(stage.play(500, &[on(0, 8, 9)])[0][499], 1.0 + 4.0 + 8.0);
    assert_eq!(stage.play(500, &[on(0, 16, 9)])[0][499], 4.0 + 8.0 + 16.0);
    let chord: Vec<_> = (100..110).map(|key| on(0, key, 9)).collect();
    assert_eq!(stage.play(1000, &chord)[0][999], 107.0 + 108.0 + 109.0);
    assert_eq!(stage.play(500, &[controller(0, 120, 0)])[0][499], 0.0);
}

#[test]
fn stealing_does_not_click() {
    for voices in [1, 2, 5] {
        // Cutting off a voice, or changing its gain at once, would make a step of up to 1.
        let mut stage = voiced(voices, "process = (1 + os.osc(freq)) / 2 * gain * en.asr(0.01, 1, 1, gate);");
        let mut random = fastrand::Rng::with_seed(voices as u64);
        let notes = (0..60).map(|index| on(index / 2 * 1111, index as u8, random.u8(10..128)));
        let played = stage.play(36_000, &notes.collect::<Vec<_>>());
        assert!(played[0].iter().any(|&sample| sample > 0.5));
        assert!(largest_step(&played[0]) < 0.05, "{voices} voices step by {}", largest_step(&played[0]));
    }
}

#[test]
fn one_voice_returns_to_a_note_that_is_still_held() {
    let events = [on(0, 60, 9), on(10, 62, 9), on(20, 64, 9), off(30, 62), off(40, 64), off(50, 60), on(50, 70, 9)];
    let played = voiced(1, "process = key * gate;").play(99, &events);
    assert_eq!(steps(&played[0]), [(0, 60.0), (10, 62.0), (20, 64.0), (40, 60.0), (50, 0.0), (51, 70.0)]);
}

#[test]
fn notes_play_the_gate_button_of_a_program_without_voices() {
    let mut stage = voiced(0, "process = key * gate + 0.5; effect = *(2);");
    let played = stage.play(40, &[on(10, 61, 9), on(20, 62, 9), off(25, 62), off(30, 61)]);
    assert_eq!(steps(&played[0]), [(0, 0.5), (10, 61.5), (20, 62.5), (25, 61.5), (30, 0.5)]);
    let loaded = stage.remote.loaded().unwrap();
    assert_eq!(stage.after(&[[0x90, 50, 9]]), [50.5]);
    assert_eq!(loaded.controls().get(loaded.find("/p/gate").unwrap()), 0.0, "a project must not save a held note");
    assert_eq!(loaded.controls().memory().values["key"], 60.0, "nor the last note's key");
    stage.player.reset();
    assert_eq!(stage.after(&[]), [0.5]);
}

#[test]
fn all_voices_go_through_one_effect_that_shares_their_controls() {
    let rest = r#"level = hslider("level", 1, 0, 9, 1); process = gate * level * key : hbargraph("last", 0, 999);
        effect = +(level), (*(hslider("gain", 3, 0, 9, 1)) : hbargraph("sum", 0, 9999));"#;
    let mut stage = voiced(4, rest);
    assert_eq!(stage.after(&[[0x90, 10, 9], [0x90, 20, 9]]), [31.0, 90.0]);
    let loaded = stage.remote.loaded().unwrap();
    let addresses: Vec<_> = loaded.description().controls.iter().map(|widget| widget.address.as_str()).collect();
    assert_eq!(addresses, ["/p/level", "/p/gain"]);
    loaded.controls().set(0, 2.0);
    assert_eq!(stage.after(&[]), [62.0, 180.0]);
    assert_eq!([loaded.meter(0), loaded.meter(1)], [40.0, 180.0]);
    assert_eq!(voiced(2, "process = gate, 2 * gate; effect = _;").after(&[[0x90, 1, 1]]), [3.0]);
}

#[test]
fn faults_in_voices_and_effects_are_named() {
    for (source, message) in [
        (r#"declare nvoices "257"; process = 0;"#, "from 0 to 256"),
        (r#"declare options "[nvoices:many]"; process = 0;"#, "not \"many\""),
        (r#"declare nvoices "2"; process = 0, 0; effect = _, _, _;"#, "2 outputs cannot be split or merged"),
        (r#"declare nvoices "2"; process = 0; effect = wet;"#, "`wet` is not defined"),
    ] {
        let error = Patch::from_text("p.dsp", source, &Options::default(), None).err().unwrap();
        assert!(error.message().contains(message), "{error}");
    }
}

#[test]
fn a_second_declare_options_gets_a_notice() {
    let stage = Stage::new(r#"declare options "[midi:on]"; declare options "[nvoices:6]"; process = button("gate");"#);
    let notice = r#"only the first `declare options` counts, so "[nvoices:6]" is ignored: move it there"#;
    assert_eq!(
        (stage.remote.loaded().unwrap().patch().voices(), stage.remote.status().notices),
        (0, vec![notice.into()])
    );
}

#[test]
fn the_memory_limit_counts_all_voices() {
    let mut config = Config::default();
    config.options.memory_limit = 1 << 24;
    let Stage { remote, player: _player, .. } = Stage::empty(config);
    remote.open_text("p.dsp", r#"declare nvoices "256"; process = button("gate") : @(30000);"#);
    remote.wait();
    assert!(remote.status().error.unwrap().message().starts_with("256 voices would take"));
}

#[test]
fn silent_voices_are_not_computed() {
    let mut stage = voiced(8, r#"process = attach(gate, ba.time : hbargraph("frames", 0, 1e9));"#);
    let loaded = stage.remote.loaded().unwrap();
    stage.play(5000, &[on(4000, 60, 9), off(4500, 60)]);
    assert_eq!(loaded.meter(0), 999.0);
    stage.play(48_000, &[]);
    let stopped_at = loaded.meter(0);
    assert!((24_000.0..26_000.0).contains(&stopped_at), "{stopped_at}");
    stage.play(5000, &[]);
    assert_eq!(loaded.meter(0), stopped_at);
    stage.play(10, &[on(0, 60, 9)]);
    assert_eq!(loaded.meter(0), stopped_at + 10.0);
}

#[test]
fn voices_in_lanes_sound_like_the_program_run_once_for_each_note() {
    let source = r#"declare nvoices "16"; import("stdfaust.lib");
        freq = hslider("freq", 200, 8, 13000, 1); gate = button("gate");
        string = + ~ (de.fdelay(4096, ma.SR / freq) : si.smooth(0.3) : *(0.9));
        process = os.triangle(freq) * en.ar(0.001, 0.02, gate) : string : fi.resonlp(2 * freq, 2, 1) <: _, mem, _;"#;
    let keys = (0..16).map(|index| 40 + 3 * index);
    let mut stage = Stage::new(source);
    let played = stage.play(3000, &keys.clone().map(|key| on(0, key, 127)).collect::<Vec<_>>());
    assert!(stage.remote.dsp().unwrap().loops().iter().any(|node| node.lanes >= 4));

    let mut settings = Settings::default();
    settings.scalar = true;
    let dsp = Dsp::new(&Program::from_text("p.dsp", source, &Options::default()).unwrap(), RATE, &settings).unwrap();
    let mut expected = vec![vec![0.0; 3000]; 3];
    for key in keys {
        let (mut instance, mut voice) = (dsp.instance(), vec![vec![0.0_f32; 3000]; 3]);
        instance.set_control(0, 440.0 * ((f64::from(key) - 69.0) / 12.0).exp2());
        instance.set_control(1, 1.0);
        instance.process(3000, &[[]; 0], &mut voice);
        expected.iter_mut().flatten().zip(voice.concat()).for_each(|(sum, sample)| *sum += sample);
    }
    let (played, expected) = (played.concat(), expected.concat());
    let peak = expected.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
    let error = played.iter().zip(expected).fold(0.0_f32, |error, (a, b)| error.max((a - b).abs()));
    assert!(peak > 1.0 && error < 2e-3 * peak, "off by {error} of {peak}");
}

#[test]
fn neither_blocks_nor_threads_nor_a_reset_change_the_bits() {
    let source = std::fs::read_to_string(in_repository("examples/synth.dsp")).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let mut events = Vec::new();
    // Two bursts that steal voices, with time between them for every voice to stop.
    for start in (0..200).map(|index| index % 2 * 50_000) {
        let (frame, key) = (start + random.usize(..4000), random.u8(30..90));
        events.extend([on(frame, key, random.u8(1..128)), off(frame + random.usize(..3000), key)]);
    }
    events.sort_by_key(|&(frame, _)| frame);
    let play = |blocks, scheduler, threads| {
        let mut config = Config::default();
        (config.settings.scheduler, config.settings.threads) = (scheduler, Some(threads));
        config.voices = Some(64);
        let mut stage = Stage { blocks, ..Stage::empty(config) };
        stage.edit(&source);
        let first = stage.play(58_000, &events);
        assert_eq!(stage.remote.load().threads, threads);
        stage.play(99, &[on(0, 60, 99), controller(0, 64, 127)]);
        assert_no_alloc(|| stage.player.reset());
        assert!(stage.play(58_000, &events) == first, "after a reset");
        first
    };
    let expected = play(&[256], Scheduler::Serial, 1);
    assert!(expected[0].iter().any(|sample| sample.abs() > 0.05));
    assert!(play(&[1, 31, 4099, 2, 500], Scheduler::Serial, 1) == expected);
    assert!(play(&[512], Scheduler::Steal, 2) == expected);
}

/// Notes steal and fade while a knob of both moves, in a bank that is first, last and alone in turn.
#[test]
fn an_effect_that_follows_its_voices_on_another_thread_changes_no_bit() {
    let source = r#"
        import("stdfaust.lib");
        knob = hslider("knob [midi:ctrl 74]", 0.5, 0, 1, 0.001);
        heavy(k) = seq(n, 16, *(1 + knob / (k + n)) : sin);
        ring(k) = (+ : heavy(k)) ~ *(0.3);
        process = os.osc(hslider("freq", 440, 20, 8000, 1)) * en.asr(0.001, 1, 0.01, button("gate")) : ring(9) <: _, mem;
        effect = + : ring(7) <: _, @(300);"#;
    let mut random = fastrand::Rng::with_seed(2);
    let mut events = Vec::new();
    for _ in 0..80 {
        let (frame, key) = (random.usize(..9000), random.u8(30..90));
        events.extend([on(frame, key, 99), off(frame + random.usize(..4000), key)]);
        events.push(controller(random.usize(..14_000), 74, random.u8(..128)));
    }
    events.sort_by_key(|&(frame, _)| frame);
    for precision in [Precision::Single, Precision::Double] {
        let play = |blocks, scheduler, threads| {
            let mut config = Config::default();
            (config.settings.scheduler, config.settings.threads) = (scheduler, Some(threads));
            (config.voices, config.options.precision) = (Some(20), precision);
            let mut stage = Stage { blocks, ..Stage::empty(config) };
            stage.edit(source);
            // One voice and the effect are each a loop of one sample, so only a pipeline has work for two threads.
            let first = stage.play(1000, &[on(0, 20, 99)]);
            assert!(scheduler != Scheduler::Steal || stage.remote.load().threads == 2);
            [first, stage.play(15_000, &events)]
        };
        let expected = play(&[256], Scheduler::Serial, 1);
        assert!(expected[1][1].iter().any(|sample| sample.abs() > 0.05));
        for (scheduler, threads) in
            [(Scheduler::Steal, 2), (Scheduler::Steal, 5), (Scheduler::Static, 2), (Scheduler::Auto, 2)]
        {
            assert!(play(&[512, 100, 256, 33, 700], scheduler, threads) == expected, "{precision:?} {scheduler:?}");
        }
    }
}

#[test]
fn a_voice_that_runs_away_is_reset_and_held_notes_go_on() {
    let mut stage = voiced(4, "process = gate / (key - 70) : + ~ *(0);");
    assert_eq!(stage.after(&[[0x90, 71, 9]]), [1.0]);
    assert_eq!(stage.after(&[[0x90, 70, 9]]), [0.0]);
    assert_eq!(stage.after(&[[0x80, 70, 9]]), [0.0]);
    assert_eq!(stage.play(6000, &[])[0][5999], 1.0);
    assert!(stage.remote.status().notices[0].contains("NaN or infinity"));
}
