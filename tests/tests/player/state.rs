//! State that outlasts an edit.

use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};

use divisi_player::{Config, Event};
use divisi_runtime::{Precision, Scheduler};
use divisi_tests::Audio;

use crate::{Stage, off, on};

/// The frame of an edit, and the frames after that by which any crossfade is over.
const EDIT: usize = 9000;
const FADED: usize = 3600;
const AFTER: usize = 16_000;

/// Each has a stage `before` its state, a `decay` that is part of that, and a `tail`.
const SUBJECTS: [(&str, &str); 4] = [
    ("reverb", "burst : before <: re.zita_rev1_stereo(20, 200, 6000, 3, 2 * decay, 48000) :> bank : tail"),
    ("echo", "burst : before : + ~ (@(2500) : fi.lowpass(2, 4000) * decay) : bank : tail"),
    (
        "sequencer",
        "os.osc(pitch) * (tick : + ~ *(1 - 0.001 / decay)) : before <: _ + looped : bank : tail with {
            tick = ba.pulse(1700);
            pitch = waveform{220, 330, 275, 440, 165}, (tick : + ~ _ : %(5)) : rdtable;
            looped(x) = rwtable(8000, 0.0, ba.time % 8000, x, (ba.time + 500) % 8000);
        }",
    ),
    (
        "chord",
        r#"os.sawtooth(freq + ba.time / 9999) * en.adsr(0.1, 0.2, decay, 0.5, gate) : before : bank with {
            freq = hslider("freq", 200, 20, 9000, 1); gate = button("gate");
        };
        declare nvoices "6";
        effect = + ~ (@(1900) : *(0.6)) : tail"#,
    ),
];

/// The definitions that an edit leaves as they are. A second burst comes after the edit.
const USUAL: [(&str, &str); 8] = [
    ("gain", "0.5"),
    ("decay", "0.9"),
    ("before", "_"),
    ("after", "_"),
    ("late", "5000"),
    ("resonators", "1"),
    ("burst", "no.noise * (ba.time % 15000 < 900)"),
    ("tail", "*(gain) : @(late) : after"),
];

fn source(subject: &str, changes: &[(&str, &str)]) -> String {
    let define = |&(name, usual): &(&str, &str)| {
        format!("{name} = {};\n", changes.iter().find(|change| change.0 == name).map_or(usual, |change| change.1))
    };
    format!(
        r#"import("stdfaust.lib"); {} process = {subject};
        bank = _ <: _ + sum(i, resonators, fi.resonbp(440 + 100 * i, 300, 0.01) * ((i == 0) + checkbox("unused")));"#,
        String::from_iter(USUAL.iter().map(define)),
    )
}

/// A chord, with one note released before the edit, and one released and one pressed after it.
fn notes() -> [Vec<(usize, Event)>; 2] {
    [
        vec![on(0, 48, 90), on(40, 55, 70), on(90, 64, 80), on(99, 67, 50), off(8000, 67)],
        vec![off(5000, 55), on(7000, 60, 99)],
    ]
}

/// What is heard from the frame of an edit on.
fn heard(first: &str, edit: impl FnOnce(&mut Stage)) -> Audio {
    let (mut stage, [before, after]) = (Stage::new(first), notes());
    stage.play(EDIT, &before);
    edit(&mut stage);
    stage.play(AFTER, &after)
}

/// The greatest difference after the crossfade, as a share of the greatest value there.
fn difference(found: &Audio, expected: &Audio) -> f32 {
    let pairs = || found.iter().zip(expected).flat_map(|(found, expected)| found.iter().zip(expected).skip(FADED));
    assert!(pairs().all(|(found, _)| found.is_finite()));
    pairs().map(|(a, b)| (a - b).abs()).fold(0.0, f32::max) / pairs().map(|(_, b)| b.abs()).fold(0.0, f32::max)
}

fn bits(audio: &Audio) -> Vec<u32> {
    audio.concat().into_iter().map(f32::to_bits).collect()
}

fn clear(stage: &mut Stage) {
    stage.remote.clear_state();
    stage.remote.wait();
}

fn shapes(stage: &Stage) -> Vec<(&'static str, usize)> {
    stage.remote.dsp().unwrap().loops().iter().map(|it| (it.shape, it.lanes)).filter(|it| it.0 != "vector").collect()
}

#[test]
fn after_an_edit_it_sounds_as_if_the_new_program_had_always_played() {
    // It is heard only once it has had time to forget that it began late.
    let before = ("before", "_ <: select2(ba.time > 14000, _, fi.lowpass(3, 900))");
    let after = ("after", "fi.highpass(2, 800) <: _ + @(50)");
    let (gain, late, wide) = (("gain", "0.2"), ("late", "7500"), ("resonators", "12"));
    for (name, subject) in SUBJECTS {
        let first = source(subject, &[]);
        for changes in [&[gain][..], &[before], &[after], &[late], &[wide], &[before, after, late, wide]] {
            let (edited, mut reshaped) = (source(subject, changes), false);
            let found = heard(&first, |stage| {
                let earlier = shapes(stage);
                stage.edit(&edited);
                reshaped = earlier != shapes(stage);
            });
            let error = difference(&found, &heard(&edited, |_| ()));
            assert!(error < 1e-3, "{name} with {changes:?}: {error}");
            assert!(reshaped || changes != [wide], "{name}");
        }
        assert!(difference(&heard(&first, clear), &heard(&first, |_| ())) > 0.3, "{name} has no state to lose");
    }
}

#[test]
fn a_constant_inside_a_recursion_changes_as_a_control_would() {
    for (name, subject) in SUBJECTS {
        // Offline all the state goes at once, so that both change at the same frame.
        let found = heard(&source(subject, &[]), |stage| {
            stage.player.set_offline(true);
            stage.edit(&source(subject, &[("decay", "0.6")]));
        });
        let expected = heard(&source(subject, &[("decay", r#"nentry("decay", 0.9, 0.1, 1, 0.1)"#)]), |stage| {
            let loaded = stage.remote.loaded().unwrap();
            let decay = loaded.description().controls.iter().position(|control| control.label == "decay");
            loaded.controls().set(decay.unwrap(), 0.6);
        });
        let error = difference(&found, &expected);
        assert!(error < 1e-3, "{name}: {error}");
    }
}

#[test]
fn saving_the_same_program_under_other_names_changes_no_bit() {
    for (name, subject) in SUBJECTS {
        let first = source(subject, &[]);
        let renamed = format!("// A remark.\n{}", first.replace("bank", "strings").replace("burst", "hit"));
        let expected = bits(&heard(&first, |_| ()));
        for edited in [&first, &renamed] {
            assert!(bits(&heard(&first, |stage| stage.edit(edited))) == expected, "{name}");
        }
    }
}

#[test]
fn other_settings_and_another_precision_keep_the_state() {
    for (name, subject) in SUBJECTS {
        let first = source(subject, &[]);
        let changes: [fn(&mut Stage); 2] = [
            |stage| stage.remote.set_precision(Precision::Double),
            |stage| {
                let mut settings = stage.remote.settings();
                settings.scalar = true;
                stage.remote.set_settings(settings);
            },
        ];
        for change in changes {
            let found = heard(&first, |stage| {
                change(stage);
                stage.remote.wait();
            });
            let error = difference(&found, &heard(&first, |_| ()));
            assert!(error < 0.05, "{name}: {error}");
        }
    }
}

#[test]
fn a_longer_echo_comes_back_later_and_a_new_one_starts_from_zero() {
    let echo = |length| format!("echo(n) = + ~ (@(n - 1) : *(0.5)); process = 1 - 1' : echo({length})");
    let mut stage = Stage::new(&format!("{};", echo(6000)));
    stage.play(3000, &[]);
    stage.edit(&format!("{} <: _, echo(5000);", echo(20_000)));
    let played = stage.play(23_000, &[]);
    let pulses = |channel: &[f32]| Vec::from_iter((3000..).zip(channel.to_vec()).filter(|&(_, sample)| sample != 0.0));
    assert_eq!(pulses(&played[0]), [(20_000, 0.5)]);
    assert_eq!(pulses(&played[1]), [(20_000, 0.5), (25_000, 0.25)]);
}

#[test]
fn a_second_copy_of_a_stage_starts_from_zero() {
    for stage in ["@(5000) : abs", "(+ : @(5000)) ~ *(0.5)", "_ <: @(5000) + mem : seq(i, 9, min(9 + i))"] {
        let mut stages = Stage::new(&format!("process = (+(1) ~ _ : min(1)) : ({stage});"));
        stages.play(9000, &[]);
        stages.edit(&format!("process = (+(1) ~ _ : min(1)) : ({stage}) <: _, ({stage});"));
        let played = stages.play(5100, &[]);
        let (old, new) = (&played[0], &played[1]);
        assert!(old[4000] >= 1.0 && new[5099] - new[4999] >= 1.0, "{stage}: {} and {}", new[4999], new[5099]);
    }
}

#[test]
fn a_stage_inside_a_loop_leaves_its_line_full() {
    for (first, edited) in
        [("@(4999)", "abs : @(4999)"), ("@(4999)", "@(4998) : mem"), ("min(9) : @(4000)", "@(4999) : abs")]
    {
        let echo = |path| format!("process = 1 - 1' : + ~ ({path} : *(0.5));");
        let mut stage = Stage::new(&echo(first));
        stage.play(1000, &[]);
        stage.edit(&echo(edited));
        assert_eq!(stage.play(4001, &[])[0][4000], 0.5, "{first} to {edited}");
    }
}

#[test]
fn a_counter_goes_on_by_its_new_step_and_a_shorter_waveform_comes_round() {
    let mut stage = Stage::new("process = (+(1) ~ _), (waveform{1, 2, 3, 4, 5, 6, 7} : !, _);");
    stage.play(5, &[]);
    stage.edit("process = (+(0.5) ~ _), (waveform{8, 9} : !, _);");
    let played = stage.play(3000, &[]);
    assert_eq!((played[0][2999], played[1][2998] + played[1][2999]), (1505.0, 17.0));
}

#[test]
fn a_filter_that_is_opened_makes_no_bang_in_the_reverb_after_it() {
    for path in ["fi.lowpass(4, f)", "fi.highpass(2, f)", "+ ~ (@(500) : fi.resonlp(f * (1 + os.osc(1) / 9), 1, 0.5))"]
    {
        let source = |f| format!(r#"import("stdfaust.lib"); f = {f}; process = os.osc(50) : {path} <: _, @(9000);"#);
        let mut stage = Stage::new(&source(100));
        stage.play(5000, &[]);
        stage.edit(&source(9000));
        let peak = stage.play(12_000, &[]).concat().into_iter().map(f32::abs).fold(0.0, f32::max);
        assert!((0.1..3.0).contains(&peak) && !stage.player.has_faulted(), "{path}: {peak}");
    }
}

#[test]
fn a_smoother_that_is_new_does_not_start_from_one_that_is_gone() {
    let source = |process| format!(r#"import("stdfaust.lib"); process = {process};"#);
    let mut stage = Stage::new(&source(r#"hslider("pitch", 440, 0, 999, 1) : si.smoo : os.osc"#));
    stage.play(9000, &[]);
    stage.edit(&source(r#"os.osc(440) * (hslider("level", 1, 0, 1, 0.1) : si.smoo)"#));
    assert!(stage.play(9000, &[])[0].iter().all(|sample| sample.abs() <= 1.0));
}

#[test]
fn a_filter_keeps_its_input_behind_a_new_one_and_a_smoother_follows_its_control_to_a_group() {
    let source = |before, label| {
        let level = format!(r#"*(hslider("{label}", 1, 0, 1, 0.1) : *(1e-4) : + ~ *(0.9999))"#);
        let filter = "(_ <: _ - mem : + ~ *(0.9999) : *(0.5) : max(-999) : min(999))";
        format!(r#"process = (+(0.01) ~ _) : {before} : {filter} : {level} : +(checkbox("other"));"#)
    };
    let edited = source(r#"(_ <: _ + checkbox("other") * (mem : + ~ *(0.3)))"#, "h:master/level");
    let error = difference(&heard(&source("_", "level"), |stage| stage.edit(&edited)), &heard(&edited, |_| ()));
    assert!(error < 1e-3, "{error}");
}

#[test]
fn held_notes_keep_their_envelopes_with_fewer_voices_or_with_none() {
    let source =
        |voices, scale| format!(r#"declare nvoices "{voices}"; process = (button("gate") : + ~ _) * {scale};"#);
    // The voices of a chord are gone where only one is left, so its last note starts again.
    for (from, to, notes, expected) in [(0, 0, 1, 8000.0), (4, 8, 3, 24_000.0), (4, 1, 2, 6000.0)] {
        let mut stage = Stage::new(&source(from, 1));
        stage.play(1000, &Vec::from_iter((0..notes).map(|key| on(0, 60 + key, 99))));
        stage.edit(&source(to, 2));
        assert_eq!(stage.play(3000, &[])[0][2999], expected, "from {from} to {to}");
    }
}

#[test]
fn clearing_and_running_away_both_start_from_zero() {
    let counter = |limit| format!("process = (+(1) ~ _) <: _, sqrt({limit} - _);");
    let mut stage = Stage::new(&counter(99_999));
    stage.play(5000, &[]);
    clear(&mut stage);
    assert_eq!(stage.play(3000, &[])[0][2999], 3000.0);

    // The count that is carried over is too high for this one.
    stage.edit(&counter(2900));
    let played = stage.play(2800, &[]);
    assert!(stage.player.has_faulted() && (2000.0..2800.0).contains(&played[0][2799]), "{}", played[0][2799]);
    stage.edit(&counter(99_999));
    assert_eq!(stage.play(3000, &[])[0][2999], 3000.0, "what has just run away hands nothing on");

    stage.remote.open_text("another.dsp", &counter(88_888));
    stage.remote.wait();
    assert_eq!(stage.play(3000, &[])[0][2999], 3000.0, "another program is no edit");
}

#[test]
fn edits_that_are_never_played_lose_nothing() {
    let mut stage = Stage::new("process = +(1) ~ _;");
    stage.play(100, &[]);
    for round in 1..=20 {
        (0..round % 4).for_each(|other| stage.edit(&format!("process = +(1) ~ _ : max({other}) : @({other});")));
        stage.edit(&format!("process = +(1) ~ _ : max(-{round});"));
        stage.play(1000, &[]);
    }
    assert_eq!(stage.play(5000, &[])[0][4999], 25_100.0);
}

#[test]
fn a_hundred_megabytes_go_over_many_blocks_and_change_no_bit() {
    let source = |gain| {
        format!(
            "count = +(1) ~ _; noise(i) = count * (2 * i + 12345) % 1000;
            table(x) = rwtable(5000000, 0, count * 7919 % 5000000 : abs, x, (count - 30000) * 7919 % 5000000 : abs);
            process = sum(i, 20, noise(i) <: @(1000000) + @(i * 2000 + 1)) + table(noise(20)) : *({gain}e-6);"
        )
    };
    let [mut stage, mut witness] = [1, 2].map(|gain| Stage { blocks: &[64, 700], ..Stage::new(&source(gain)) });
    assert!(stage.remote.dsp().unwrap().instance_bytes() > 100_000_000);
    for stage in [&mut stage, &mut witness] {
        stage.play(1_000_000, &[]);
    }
    stage.edit(&source(2));
    let mut blocks = 0;
    while stage.player.loaded().unwrap().generation() == 1 {
        stage.play(64, &[]);
        blocks += 1;
    }
    assert!((50..200).contains(&blocks), "{blocks}");
    stage.play(FADED, &[]);
    witness.play(64 * blocks + FADED, &[]);
    stage.edit(&source(2));
    assert!(bits(&stage.play(1_000_000, &[])) == bits(&witness.play(1_000_000, &[])));
}

#[test]
fn an_edit_plays_on_one_thread_first_and_then_on_more_without_changing_a_bit() {
    let source = r#"import("stdfaust.lib");
        process = no.noise <: sum(i, 24, *(i + 1) : seq(k, 20, ma.tanh : *(1 + k / 9)) : + ~ (@(600 + i) * 0.5)) / 99;"#;
    let ((tell, told), (release, released)) = (sync_channel(9), sync_channel::<()>(0));
    let (mut config, released) = (Config::default(), Mutex::new(released));
    (config.settings.scheduler, config.settings.threads) = (Scheduler::Static, Some(2));
    // This holds up the thread that plans, until `release` is dropped.
    config.on_change = Some(Arc::new(move || _ = (tell.try_send(()), released.lock().unwrap().recv())));
    let mut stage = Stage::empty(config);
    stage.remote.open_text("p.dsp", source);
    told.recv().unwrap();
    let (draft, first) = (stage.remote.dsp(), stage.play(5000, &[]));
    drop(release);
    stage.remote.wait();
    let tasks = [draft, stage.remote.dsp()].map(|dsp| dsp.unwrap().plan().tasks.len());
    assert!(tasks[0] == 1 && tasks[1] > 1, "{tasks:?}");
    let found = [first.concat(), stage.play(5000, &[]).concat()].concat();
    assert!(bits(&vec![found]) == bits(&Stage::new(source).play(10_000, &[])));
}
