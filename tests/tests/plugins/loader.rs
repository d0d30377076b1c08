//! The loaders, as CLAPs.

use std::fs;

use clack_extensions::latency::PluginLatency;
use clack_extensions::render::{PluginRender, RenderMode};
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::Pckn;
use divisi_bundles::State;
use divisi_tests::{Folder, in_repository};

use crate::host::{Parameter, Plugin};
use crate::playback::midi;
use crate::{EFFECT, SONG, SONG_FRAMES, noise, save, synth};

fn constant(values: &[f32], frames: usize) -> Vec<Vec<f32>> {
    values.iter().map(|&value| vec![value; frames]).collect()
}

/// Each output of an effect once any crossfade is over, with the inputs 1 and 2 and the side chain 4 and 8.
fn settled(plugin: &mut Plugin) -> Vec<f32> {
    plugin.play(3000, &constant(&[1.0, 2.0, 4.0, 8.0], 3000), &[]).iter().map(|channel| channel[2999]).collect()
}

fn names(plugin: &mut Plugin, count: usize) -> Vec<String> {
    plugin.parameters().into_iter().take(count).map(|parameter| parameter.name).collect()
}

#[test]
fn the_loaders_are_installed_in_both_formats() {
    let folder = Folder::default();
    assert_eq!(folder.succeed("loader").lines().count(), 4);
    let [clap, vst3] = ["clap", "vst3"].map(|format| match std::env::consts::OS {
        "windows" => folder.path("Programs/Common").join(format.to_uppercase()),
        "macos" => folder.path("Library/Audio/Plug-Ins").join(format.to_uppercase()),
        _ => folder.path(&format!(".{format}")),
    });
    for name in ["Divisi Effect", "Divisi Instrument"] {
        assert!(clap.join(format!("{name}.clap")).exists() && vst3.join(format!("{name}.vst3")).is_dir());
    }
    folder.succeed("loader");
    let mut effect = Plugin::load(&clap.join("Divisi Effect.clap")).unwrap();
    assert_eq!((effect.ports(true), &*effect.identity[0]), (vec![2, 2], "divisi.loader.effect"));
    let mut instrument = Plugin::load(&clap.join("Divisi Instrument.clap")).unwrap();
    assert_eq!((instrument.channels(), &*instrument.identity[0]), ([0, 2], "divisi.loader.instrument"));
    assert_eq!(instrument.parameters().len(), 256);
}

#[test]
fn programs_are_fitted_to_stereo_and_the_side_chain() {
    let folder = Folder::default();
    let mut plugin = Plugin::loader(&folder, "Effect");
    plugin.activate(48_000).unwrap();
    assert_eq!(settled(&mut plugin), [1.0, 2.0], "with no program");
    for (process, expected) in [
        ("*(3)", [3.0, 6.0]),
        ("_ <: _, *(2)", [1.5, 3.0]),
        ("+", [3.0, 3.0]),
        ("_, _, _, _ :> _, _", [5.0, 10.0]),
        ("5, 6, 7", [5.0, 6.0]),
    ] {
        folder.write("p.dsp", format!("process = {process};"));
        assert!(plugin.open(&folder.path("p.dsp")));
        assert_eq!(settled(&mut plugin), expected, "{process}");
    }
    assert!(plugin.calls().contains(&"only 2 of the program's 3 outputs are connected".into()));
}

#[test]
fn a_save_reloads_with_the_same_values_and_slots_and_a_broken_edit_is_shown() {
    let folder = Folder::with_program(r#"import("a.lib"); process = a * hslider("level [unit:V]", 1, 0, 10, 0.5);"#);
    folder.write("a.lib", "a = 1;");
    let mut plugin = Plugin::loader(&folder, "Effect");
    assert!(plugin.open(&folder.path("p.dsp")));
    assert_eq!(plugin.calls(), ["rescan names", "dirty"]);
    plugin.activate(48_000).unwrap();
    let cues = plugin.cues(&[(1, "level", "2.5")]);
    assert_eq!(plugin.play(2, &constant(&[0.0; 4], 2), &cues), [[1.0, 2.5]; 2]);

    // The callback that activating asks for could tell of the edit before the player has it.
    assert!(plugin.calls().is_empty());
    save(&folder, "a.lib", r#"a = nentry("added [style:menu{'two':2;'three':3}]", 2, 2, 3, 1);"#);
    assert_eq!(plugin.wait_for("dirty"), ["rescan names", "dirty"]);
    assert_eq!(names(&mut plugin, 3), ["level", "added", "Parameter 3"]);
    assert_eq!(plugin.shown()[..2], ["2.5 V", "two"]);
    assert_eq!(settled(&mut plugin), [5.0; 2]);

    save(&folder, "p.dsp", "process = oops;");
    plugin.wait_for("p.dsp:1:11: `oops` is not defined");
    assert_eq!(settled(&mut plugin), [5.0; 2]);

    save(&folder, "p.dsp", r#"declare latency_frames "7"; process = _;"#);
    plugin.wait_for("restart");
    plugin.deactivate();
    plugin.activate(48_000).unwrap();
    let handle = plugin.instance.plugin_handle();
    assert_eq!(handle.get_extension::<PluginLatency>().unwrap().get(&handle), 7);
    assert_eq!(plugin.calls(), ["latency"]);
}

#[test]
fn a_project_sounds_the_same_from_its_first_sample_where_the_files_are_gone() {
    let (folder, input) = (Folder::with_program(r#"process = component("parts/tone.dsp");"#), noise(4, 2000));
    folder.write("parts/tone.dsp", EFFECT);
    folder.write_wav("in.wav", 44_100, &input[..2]);
    let expected = folder.render("-i in.wav --set cutoff=777 --set mode=4");
    let mut first = Plugin::loader(&folder, "Effect");
    assert!(first.open(&folder.path("p.dsp")));
    first
        .run(48_000, 9, &noise(4, 9), &[(1, "cutoff", "777"), (2, "mode", "loud"), (3, "Parameter 9", "0.5")])
        .unwrap();
    let (state, shown) = (first.save(), first.shown());
    drop((first, folder));

    let elsewhere = Folder::with_program("process = 1;");
    let mut second = Plugin::loader(&elsewhere, "Effect");
    let empty = second.save();
    let handle = second.instance.plugin_handle();
    handle.get_extension::<PluginRender>().unwrap().set(&handle, RenderMode::Offline).unwrap();
    assert!(second.open(&elsewhere.path("p.dsp")));
    second.activate(44_100).unwrap();
    second.play(100, &noise(4, 100), &[]);
    assert!(second.restore(&state));
    assert!(second.play(2000, &input, &[]) == expected);
    assert_eq!((second.shown(), second.save()), (shown, state));
    assert!(second.calls().last().unwrap().ends_with("p.dsp is gone, so the project's copy plays"));

    assert!(second.restore(&empty));
    assert_eq!((settled(&mut second), second.save()), (vec![1.0, 2.0], empty));
}

#[test]
fn a_private_standard_library_outlasts_its_folder_in_a_project_and_in_an_export() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = ma.SR <: _, _;"#);
    folder.write("platform.lib", "SR = min(300000, fconstant(int fSamplingFreq, <math.h>));");
    let mut first = Plugin::loader(&folder, "Instrument");
    assert!(first.open(&folder.path("p.dsp")));
    let (state, elsewhere) = (first.save(), Folder::default());
    folder.succeed("export p.dsp --format clap");
    elsewhere.write("p.clap", folder.read("p.clap"));
    drop((first, folder));

    let mut project = Plugin::loader(&elsewhere, "Instrument");
    assert!(project.restore(&state));
    for mut plugin in [project, Plugin::load(&elsewhere.path("p.clap")).unwrap()] {
        assert_eq!(plugin.run(256_000, 1, &[], &[]).unwrap(), [[256_000.0]; 2]);
        assert!(!plugin.calls().iter().any(|call| call.contains("ma.SR")));
        plugin.activate(384_000).unwrap();
        plugin.wait_for("the rate is 384000 Hz but `ma.SR` reports at most 300000");
    }
}

#[test]
fn a_restored_project_plays_its_own_copy_until_the_file_is_saved() {
    let source = |scale| format!(r#"process = {scale} * hslider("x", 1, 0, 9, 1);"#);
    let folder = Folder::with_program(&source(1));
    let mut plugin = Plugin::loader(&folder, "Effect");
    assert!(plugin.open(&folder.path("p.dsp")));
    plugin.run(48_000, 1, &noise(4, 1), &[(0, "x", "3")]).unwrap();
    let state = plugin.save();
    drop(plugin);

    folder.write("p.dsp", source(10));
    let mut plugin = Plugin::loader(&folder, "Effect");
    assert!(plugin.restore(&state));
    plugin.wait_for("p.dsp has changed");
    plugin.activate(48_000).unwrap();
    assert_eq!(settled(&mut plugin), [3.0; 2]);
    assert!(plugin.calls().is_empty());
    save(&folder, "p.dsp", &source(100));
    plugin.wait_for("dirty");
    assert_eq!(settled(&mut plugin), [300.0; 2]);
}

#[test]
fn the_instrument_plays_a_synth_as_render_does_and_again_from_its_state() {
    let folder = synth();
    let expected = folder.render(&format!("--midi song.mid --frames {SONG_FRAMES}"));
    let [mut first, mut second] = [(); 2].map(|()| Plugin::loader(&folder, "Instrument"));
    assert!(first.open(&folder.path("p.dsp")) && second.restore(&first.save()));
    for mut plugin in [first, second] {
        plugin.activate(48_000).unwrap();
        assert!(plugin.play(SONG_FRAMES, &[], &midi(SONG)) == expected);
    }
}

#[test]
fn controls_past_the_last_slot_are_saved_too() {
    let folder = Folder::with_program(r#"process = sum(i, 300, nentry("c%3i [midi:ctrl 1]", 0, 0, 127, 1));"#);
    let [mut first, mut second] = [(); 2].map(|()| Plugin::loader(&folder, "Instrument"));
    assert!(first.open(&folder.path("p.dsp")));
    assert_eq!(names(&mut first, 999).last().unwrap(), "c255");
    first.activate(48_000).unwrap();
    first.play(1, &[], &midi(&[(0, [0xb0, 1, 2])]));
    assert!(second.restore(&first.save()));
    assert_eq!(second.run(48_000, 1, &[], &[]).unwrap(), [[600.0]; 2]);
}

#[test]
fn stored_state_still_plays_and_bad_state_is_handed_back_with_a_message() {
    // `process = *(hslider("gain", 0.5, 0, 1, 0.01));`, with the gain at 0.25 in the second slot.
    let good = fs::read(in_repository("tests/fixtures/loader-state-1.bin")).unwrap();
    let folder = Folder::with_program("process = 9;");
    let mut plugin = Plugin::loader(&folder, "Effect");
    plugin.activate(48_000).unwrap();
    assert!(plugin.restore(&good));
    assert_eq!(
        (settled(&mut plugin), names(&mut plugin, 2)),
        (vec![0.25, 0.5], vec!["Parameter 1".into(), "gain".into()])
    );

    let changed = |at: usize| [&good[..at], &[good[at] + 2], &good[at + 1..]].concat();
    let cut_program = State::seal(&good[28..good.len() - 9]);
    for (bad, why) in [(changed(60), "damaged"), (changed(8), "newer Divisi"), (cut_program, "damaged")] {
        assert!(!plugin.restore(&bad));
        plugin.wait_for(why);
        assert!(plugin.save() == bad);
        assert_eq!(settled(&mut plugin), [0.25, 0.5]);
    }
    assert!(plugin.open(&folder.path("p.dsp")));
    assert!(State::decode(&plugin.save()).unwrap().path.unwrap().ends_with("p.dsp"));
    assert!((0..good.len()).all(|length| State::decode(&good[..length]).is_err()));
}

#[test]
fn a_stored_program_without_a_file_plays_and_its_draft_is_saved_again() {
    // `process = 7;`, and text after it that does not compile.
    let stored = fs::read(in_repository("tests/fixtures/loader-state-2.bin")).unwrap();
    let folder = Folder::with_program("process = 9;");
    let mut plugin = Plugin::loader(&folder, "Effect");
    let empty = plugin.save();
    plugin.activate(48_000).unwrap();
    assert!(plugin.restore(&stored));
    assert_eq!((settled(&mut plugin), plugin.save()), (vec![7.0; 2], stored.clone()));
    assert!(!plugin.calls().contains(&"dirty".into()));
    assert!(plugin.open(&folder.path("p.dsp")));
    assert_eq!(State::decode(&plugin.save()).unwrap().draft.unwrap().text, "process = 7;\nprocess = 7;    x");

    // A release that knows no drafts refuses only state that has one.
    assert!(plugin.restore(&empty) && plugin.open(&folder.path("p.dsp")));
    assert_eq!((stored[8], plugin.save()[8]), (2, 1));
}

#[test]
fn three_exports_and_both_loaders_play_side_by_side() {
    let folders =
        [1, 2, 3].map(|number| Folder::with_program(&format!("declare name \"n{number}\"; process = {number};")));
    let mut plugins = Vec::from(folders.each_ref().map(|folder| Plugin::export(folder, "")));
    for (kind, folder) in [("Effect", &folders[1]), ("Instrument", &folders[2])] {
        let mut loader = Plugin::loader(folder, kind);
        assert!(loader.open(&folder.path("p.dsp")));
        plugins.push(loader);
    }
    plugins.iter_mut().for_each(|plugin| plugin.activate(48_000).unwrap());
    let sample = |plugin: &mut Plugin| {
        let input = noise(plugin.ports(true).iter().sum(), 1);
        plugin.play(1, &input, &[])[0][0]
    };
    assert_eq!(plugins.iter_mut().map(sample).collect::<Vec<_>>(), [1.0, 2.0, 3.0, 2.0, 3.0]);
}

/// A program with the sum of these sliders on its output.
fn sliders(labels: &str) -> String {
    let slider = |label| format!(r#"hslider("{label}", 1, 0, 100, 0.5)"#);
    format!("process = {};", labels.split(' ').map(slider).collect::<Vec<_>>().join(" + "))
}

#[test]
fn a_program_that_has_moved_keeps_its_values_and_slots_and_another_clears_them() {
    let folder = Folder::with_program(&sliders("h:g/b h:g/c"));
    let mut first = Plugin::loader(&folder, "Effect");
    assert!(first.open(&folder.path("p.dsp")));
    folder.write("p.dsp", sliders("h:g/a h:g/c"));
    assert!(first.open(&folder.path("p.dsp")));
    first.run(48_000, 1, &noise(4, 1), &[(0, "a", "10"), (0, "c", "20")]).unwrap();
    let state = first.save();
    drop(first);

    // On its way it has got another name, and a control outside its only group.
    fs::remove_file(folder.path("p.dsp")).unwrap();
    folder.write("moved/q.dsp", sliders("h:g/a h:g/c d"));
    let mut plugin = Plugin::loader(&folder, "Effect");
    assert!(plugin.restore(&state));
    plugin.calls();
    assert!(plugin.open(&folder.path("moved/q.dsp")));
    assert_eq!(plugin.calls(), ["rescan names", "dirty"]);
    assert_eq!(names(&mut plugin, 4), ["Parameter 1", "c", "a", "d"], "the first is still kept for `b`");
    assert_eq!(plugin.shown()[1..4], ["20.0", "10.0", "1.0"]);

    // With its name, one control is enough.
    fs::remove_file(folder.path("moved/q.dsp")).unwrap();
    folder.write("q.dsp", sliders("h:g/a"));
    assert!(plugin.open(&folder.path("q.dsp")));
    assert_eq!((&*plugin.shown()[2], plugin.calls().len()), ("10.0", 2));

    folder.write("other.dsp", sliders("a x"));
    assert!(plugin.open(&folder.path("other.dsp")));
    assert_eq!(plugin.calls(), ["clear 0", "clear 1", "clear 2", "clear 3", "rescan names", "dirty"]);
}

#[test]
fn a_slot_that_is_given_to_another_control_is_cleared() {
    let source = |last| format!(r#"process = sum(i, 255, checkbox("c%3i")) + checkbox("{last}");"#);
    let folder = Folder::default();
    let mut plugin = Plugin::loader(&folder, "Effect");
    for (last, calls) in [("x", &["rescan names", "dirty"][..]), ("y", &["clear 255", "rescan names", "dirty"])] {
        folder.write("p.dsp", source(last));
        assert!(plugin.open(&folder.path("p.dsp")));
        assert_eq!(plugin.calls()[..calls.len()], *calls);
    }
}

#[test]
fn a_host_that_never_asks_again_resets_a_control_to_its_own_default() {
    let folder = Folder::with_program(r#"process = hslider("x", 7, 2, 9, 0.5);"#);
    let mut plugin = Plugin::loader(&folder, "Instrument");
    let Parameter { id, name, default, .. } = plugin.parameters().remove(0);
    assert_eq!(name, "Parameter 1");
    assert!(plugin.open(&folder.path("p.dsp")));
    let mut cues = plugin.cues(&[(0, "x", "3")]);
    let in_single_precision = f64::from(default as f32);
    cues.push((
        1,
        Box::new(move |time, all| all.push(&ParamValueEvent::new(time, id, Pckn::match_all(), in_single_precision))),
    ));
    plugin.activate(48_000).unwrap();
    assert_eq!(plugin.play(2, &[], &cues)[0], [3.0, 7.0]);
}

#[test]
fn a_stored_project_keeps_its_bypass_and_its_reals_of_64_bits_through_edits() {
    // `loader-state-1.bin`, bypassed and in double precision.
    let stored = fs::read(in_repository("tests/fixtures/loader-state-1-double.bin")).unwrap();
    let folder = Folder::with_program(r#"process = hslider("x", 1, 1, 2, 1) : +(1e-9) : sqrt : >(1);"#);
    let mut plugin = Plugin::loader(&folder, "Effect");
    let empty = plugin.save();
    assert!(plugin.restore(&stored));
    let saved = State::decode(&plugin.save()).unwrap();
    assert!(saved.double && saved.bypassed);
    for (state, expected) in [(stored, 1.0), (empty, 0.0)] {
        assert!(plugin.restore(&state) && plugin.open(&folder.path("p.dsp")));
        assert_eq!(plugin.run(48_000, 1, &noise(4, 1), &[(0, "Bypass", "Off")]).unwrap()[0], [expected]);
    }
}
