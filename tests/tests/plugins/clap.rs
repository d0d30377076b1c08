//! An exported CLAP in a host: its sound, its parameters, its channels and its state.

use clack_extensions::params::PluginParams;
use clack_host::prelude::{EventBuffer, OutputEvents};
use divisi_bundles::State;
use divisi_tests::{Folder, in_repository};

use crate::host::Plugin;
use crate::{EFFECT, noise};

const DEFAULTS: [&str; 6] = ["1234 Hz", "0.70", "plain", "2", "Off", "Off"];

#[test]
fn moving_parameters_gives_the_samples_that_render_gives() {
    let (folder, input) = (Folder::with_program(EFFECT), noise(2, 4000));
    let moves = [
        (100, "gain", "0.3"),
        (1001, "cutoff", "440 Hz"),
        (1002, "mode", "inverted"),
        (2500, "delay", "9"),
        (3900, "mute", "On"),
    ];
    let sets = "--set gain=0.3@100 --set cutoff=440@1001 --set mode=-1@1002 --set delay=9@2500 --set mute=1@3900";
    for (options, rate) in [("", 48_000), ("--double --scheduler steal --threads 2", 44_100), ("--scalar", 96_000)] {
        let folder = Folder::with_program(EFFECT);
        folder.write_wav("in.wav", rate, &input);
        let played = Plugin::export(&folder, options).run(rate, 4000, &input, &moves).unwrap();
        assert!(played == folder.render(&format!("-i in.wav {sets} {options}")), "with {options:?}");
        assert!(played != folder.render(&format!("-i in.wav {options}")));
    }

    let mut plugin = Plugin::export(&folder, "");
    for rate in [22_050, 48_000] {
        folder.write_wav("in.wav", rate, &input);
        assert!(plugin.run(rate, 4000, &input, &[]).unwrap() == folder.render("-i in.wav"), "activated at {rate} Hz");
    }
}

#[test]
fn different_exports_live_in_one_process_without_their_sources() {
    let effect = Folder::with_program(EFFECT);
    let counter = Folder::with_program(r#"import("step.lib"); process = 0; count = step : + ~ _ <: _, _, _;"#);
    counter.write("libraries/step.lib", r#"step = hslider("step", 1, 0, 9, 1);"#);
    counter.succeed("export p.dsp -I libraries --process count --format clap");
    std::fs::remove_dir_all(counter.path("libraries")).unwrap();
    std::fs::remove_file(counter.path("p.dsp")).unwrap();

    let mut tone = Plugin::export(&effect, "");
    let [mut one, mut other] = [(); 2].map(|()| Plugin::load(&counter.path("p.clap")).unwrap());
    assert_eq!(tone.identity[1..], ["Tone", "A Vendor", "1.2"]);
    assert_eq!(one.identity[1..], ["p", "Divisi", "0.0.0"]);
    assert_eq!(one.run(48_000, 3, &[], &[(1, "step", "5")]).unwrap(), [[1.0, 6.0, 11.0]; 3]);
    assert_eq!(other.run(48_000, 3, &[], &[]).unwrap(), [[1.0, 2.0, 3.0]; 3]);
    effect.write_wav("in.wav", 48_000, &noise(2, 500));
    assert!(tone.run(48_000, 500, &noise(2, 500), &[]).unwrap() == effect.render("-i in.wav"));
}

#[test]
fn parameters_have_groups_units_scales_steps_and_menus() {
    let mut plugin = Plugin::export(&Folder::with_program(EFFECT), "");
    let parameters = plugin.parameters();
    let listed: Vec<_> = parameters.iter().map(|one| (&*one.name, &*one.group, one.steps)).collect();
    let switches =
        [("mode", "", Some(2.0)), ("delay", "", Some(10.0)), ("mute", "", Some(1.0)), ("Bypass", "", Some(1.0))];
    assert_eq!(listed, [&[("cutoff", "filter", None), ("gain", "", None)][..], &switches].concat());
    assert_eq!(plugin.shown(), DEFAULTS);
    let [cutoff, gain, mode] = [0, 1, 2].map(|index| parameters[index].id);
    assert_eq!([0.0, 0.5, 1.0].map(|at| plugin.text(cutoff, at)), ["100 Hz", "1000 Hz", "10000 Hz"]);
    assert_eq!([0.0, 1.0, 2.0].map(|at| plugin.text(mode, at)), ["plain", "loud", "inverted"]);
    assert_eq!(["0.5", "99", "much"].map(|text| plugin.value(gain, text)), [Some(0.25), Some(1.0), None]);
}

#[test]
fn awkward_controls_keep_their_defaults_and_their_texts_lead_back_to_themselves() {
    let controls = [
        r#"hslider("a [scale:log]", 0.3, 0, 10, 0.001)"#,
        r#"hslider("b [scale:exp]", 1, 0, 2, 0.01)"#,
        r#"hslider("c [scale:exp]", 10, 0, 5000, 1)"#,
        r#"hslider("d", 1 / 3, -1, 1, 0)"#,
        r#"hslider("e", 0.5, 0, 4, 1)"#,
        r#"hslider("f", 2, 2, 2, 1)"#,
        r#"nentry("g [style:menu{'one':1}]", 1, 0, 1, 1)"#,
        r#"nentry("h [style:radio{'x':0;'y':1}]", 0.5, 0, 1, 1)"#,
        r#"hslider("i [scale:log] [unit:s]", 0.01, 0.0001, 10, 0)"#,
        r#"hslider("j", 0, 0, 10, 3)"#,
    ];
    let folder = Folder::with_program(&format!("process = {};", controls.join(", ")));
    let mut plugin = Plugin::export(&folder, "");
    let state = plugin.save();
    assert!(plugin.restore(&state));
    assert_eq!(plugin.run(48_000, 1, &[], &[]).unwrap(), folder.render("--frames 1"));
    for parameter in plugin.parameters() {
        for step in 0..=20 {
            let text = plugin.text(parameter.id, f64::from(step) / 20.0 * parameter.steps.unwrap_or(1.0));
            let value = plugin.value(parameter.id, &text).expect(&text);
            assert_eq!(plugin.text(parameter.id, value), text, "{}", parameter.name);
        }
    }
}

#[test]
fn ids_are_fixed_and_survive_edits() {
    let mut plugin = Plugin::export(&Folder::with_program(EFFECT), "");
    assert_eq!(plugin.identity[0], "divisi.tone.d0c7e45e");
    assert_eq!([plugin.id("gain").get(), plugin.id("cutoff").get()], [3_165_055, 1_492_494_948]);

    let edited = EFFECT.replace("1.2", "2.0").replace("gain * mode", r#"button("[0]a") * gain * mode"#);
    let mut later = Plugin::export(&Folder::with_program(&edited), "");
    assert_eq!((later.id("gain"), &later.identity[0]), (plugin.id("gain"), &plugin.identity[0]));

    let mut renamed = Plugin::export(&Folder::with_program(&EFFECT.replace("Tone", "Other")), "--id com.example.tone");
    assert_eq!((renamed.id("gain"), &*renamed.identity[0]), (plugin.id("gain"), "com.example.tone"));
}

#[test]
fn controls_that_look_alike_are_told_apart() {
    // `Aa` and `BB` have the same hash.
    let source = r#"pan = hslider("pan", 0, 0, 9, 1);
        process = hslider("Aa", 0, 0, 9, 1), hslider("BB", 0, 0, 9, 1), hgroup("left", pan), hgroup("right", pan);"#;
    let mut plugin = Plugin::export(&Folder::with_program(source), "");
    let moves = [(0, "Aa", "1"), (0, "BB", "2"), (0, "left pan", "3"), (0, "right pan", "4")];
    assert_eq!(plugin.run(48_000, 1, &[], &moves).unwrap(), [[1.0], [2.0], [3.0], [4.0]]);
}

#[test]
fn channels_are_the_programs_and_mono_can_be_stereo() {
    let ramp = |channels: usize| (1..=channels).map(|channel| vec![channel as f32; 2]).collect::<Vec<_>>();
    for (process, own, stereo) in [
        ("+ ~ _", vec![[1.0, 2.0]], Some([[1.0, 2.0], [2.0, 4.0]])),
        ("7", vec![[7.0; 2]], Some([[7.0; 2]; 2])),
        ("_ <: _, *(2)", vec![[1.0; 2], [2.0; 2]], Some([[1.5; 2], [3.0; 2]])),
        ("+", vec![[3.0; 2]], Some([[3.0; 2]; 2])),
        ("_, _, _ : +, _", vec![[3.0; 2]; 2], None),
        ("par(i, 64, _) :> _, _", vec![[1024.0; 2], [1056.0; 2]], None),
    ] {
        let mut plugin = Plugin::export(&Folder::with_program(&format!("process = {process};")), "");
        let input = ramp(plugin.channels()[0]);
        assert_eq!(plugin.run(48_000, 2, &input, &[]).unwrap(), own, "{process}");
        assert_eq!(plugin.choose_last_configuration(), 1 + u32::from(stereo.is_some()), "{process}");
        if let Some(stereo) = stereo {
            let input = ramp(plugin.channels()[0]);
            assert_eq!(plugin.run(48_000, 2, &input, &[]).unwrap(), stereo, "{process}");
        }
    }
}

#[test]
fn state_restores_the_sound_from_the_first_sample() {
    let (folder, input) = (Folder::with_program(EFFECT), noise(2, 600));
    let mut first = Plugin::export(&folder, "");
    first.run(48_000, 600, &input, &[(5, "cutoff", "777"), (6, "mode", "loud"), (7, "delay", "7")]).unwrap();
    let state = first.save();

    let mut second = Plugin::load(&folder.path("Tone.clap")).unwrap();
    assert!(second.restore(&state));
    folder.write_wav("in.wav", 48_000, &input);
    let expected = folder.render("-i in.wav --set cutoff=777 --set mode=4 --set delay=7");
    assert!(second.run(48_000, 600, &input, &[]).unwrap() == expected);
    assert_eq!(second.save(), state);
}

#[test]
fn stored_state_keeps_its_values_through_an_edit_and_bad_state_changes_nothing() {
    let fixture = std::fs::read(in_repository("tests/fixtures/export-state-1.bin")).unwrap();
    let edited = EFFECT.replace("100, 10000", "20, 20000").replace("'plain':1;", "'soft':0.5;'plain':1;");
    let mut plugin = Plugin::export(&Folder::with_program(&edited.replace("[4]mute", "[4]silence")), "");

    let newer = [&fixture[..8], &[3], &fixture[9..]].concat();
    assert!(!plugin.restore(b"") && !plugin.restore(&[0xff; 64]) && !plugin.restore(&newer));
    assert!(plugin.calls().last().unwrap().contains("from a newer Divisi"));
    assert_eq!((plugin.shown(), plugin.save()), (DEFAULTS.map(String::from).into(), newer.clone()));

    plugin.run(48_000, 1, &noise(2, 1), &[(0, "silence", "On")]).unwrap();
    assert_ne!(plugin.save(), newer, "what the user has changed since is saved");
    assert!(plugin.restore(&fixture));
    assert_eq!(plugin.shown(), ["777 Hz", "0.25", "loud", "7", "Off", "Off"]);
}

#[test]
fn a_pressed_button_is_neither_saved_nor_restored() {
    let mut plugin = Plugin::export(&Folder::with_program(r#"process = button("hit"), checkbox("on");"#), "");
    assert_eq!(plugin.run(48_000, 1, &[], &[(0, "hit", "On"), (0, "on", "On")]).unwrap(), [[1.0]; 2]);
    let saved = State::decode(&plugin.save()).unwrap();
    assert_eq!(Vec::from_iter(saved.controls.values.into_keys()), ["on"]);
    assert!(plugin.restore(&State::seal(b"{\"controls\":{\"values\":{\"hit\":1,\"on\":1},\"slots\":{}}}\n")));
    assert_eq!(plugin.run(48_000, 1, &[], &[]).unwrap(), [[0.0], [1.0]]);
}

#[test]
fn a_rate_that_passes_the_memory_limit_fails_the_activation() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = 1 - 1' : @(int(ma.SR) * 2);"#);
    let mut plugin = Plugin::export(&folder, "--memory-limit 1400K");
    assert!(plugin.run(192_000, 1, &[], &[]).is_err());
    assert_eq!(plugin.run(100, 201, &[], &[]).unwrap()[0][199..], [0.0, 1.0]);
}

#[test]
fn a_flush_moves_parameters_whether_or_not_the_plugin_is_active() {
    let folder = Folder::with_program(EFFECT);
    let mut empty = Plugin::loader(&folder, "Effect");
    for (plugin, name) in [(&mut Plugin::export(&folder, ""), "gain"), (&mut empty, "Parameter 2")] {
        let params: PluginParams = plugin.instance.plugin_shared_handle().get_extension().unwrap();
        for (text, is_active) in [("0.25", false), ("0.75", true)] {
            let mut events = EventBuffer::new();
            plugin.cues(&[(0, name, text)])[0].1(0, &mut events);
            let (input, output) = (events.as_input(), &mut OutputEvents::void());
            if is_active {
                plugin.activate(48_000).unwrap();
                params.flush_active(&mut plugin.processor.as_mut().unwrap().plugin_handle(), &input, output);
            } else {
                params.flush(&mut plugin.instance.inactive_plugin_handle().unwrap(), &input, output);
            }
            assert!(plugin.shown()[1].starts_with(text), "{name}");
        }
    }
}
