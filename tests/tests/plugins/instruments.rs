//! An exported CLAP with notes, controllers, the host's transport and its threads.

use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::latency::PluginLatency;
use clack_extensions::note_ports::PluginNotePorts;
use clack_host::events::event_types::*;
use clack_host::events::{EventFlags, EventHeader, Match};
use clack_host::prelude::*;
use divisi_tests::{Folder, in_repository};

use crate::host::Plugin;
use crate::playback::{Cue, midi};
use crate::{EFFECT, SONG, SONG_FRAMES, noise, synth};

#[test]
fn a_polyphonic_synth_gives_the_samples_that_render_gives() {
    let folder = synth();
    let mut plugin = Plugin::export(&folder, "");
    let mut cues = midi(SONG);
    cues.extend(plugin.cues(&[(1234, "detune", "30")]));
    plugin.activate(48_000).unwrap();
    let played = plugin.play(SONG_FRAMES, &[], &cues);
    assert!(played == folder.render(&format!("--midi song.mid --frames {SONG_FRAMES} --set detune=30@1234")));
    assert!(played[1].iter().any(|sample| sample.abs() > 0.01));

    // The song has left the controllers where it starts them.
    let mut restored = Plugin::load(&folder.path("Subtractive.clap")).unwrap();
    restored.activate(48_000).unwrap();
    assert!(restored.restore(&plugin.save()));
    let expected = folder.render(&format!("--midi song.mid --frames {SONG_FRAMES} --set detune=30"));
    assert!(restored.play(SONG_FRAMES, &[], &midi(SONG)) == expected);
    restored.processor.as_mut().unwrap().reset();
    assert!(restored.play(SONG_FRAMES, &[], &midi(SONG)) == expected, "after a reset");
}

#[test]
fn claps_own_notes_play_with_their_wildcards() {
    let folder =
        Folder::with_program(r#"process = button("gate") * (nentry("key", 0, 0, 1, 1) + nentry("vel", 0, 0, 1, 1));"#);
    let mut plugin = Plugin::export(&folder, "--voices 4");
    assert!(plugin.instance.plugin_shared_handle().get_extension::<PluginNotePorts>().is_some());
    let note = |channel: Match<u16>, key: Match<u16>| Pckn::new(0_u16, channel, key, Match::All);
    let on = |frame, channel: u16, key: u16, velocity| -> Cue {
        (
            frame,
            Box::new(move |time, all| all.push(&NoteOnEvent::new(time, note(channel.into(), key.into()), velocity))),
        )
    };
    let off = |frame, channel, key| -> Cue {
        (frame, Box::new(move |time, all| all.push(&NoteOffEvent::new(time, note(channel, key), 0.0))))
    };
    let cues =
        [on(0, 0, 10, 1.0), on(1, 3, 20, 0.0), off(2, Match::All, 10_u16.into()), off(3, 3_u16.into(), Match::All)];
    plugin.activate(48_000).unwrap();
    assert_eq!(plugin.play(4, &[], &cues), [[137.0, 158.0, 21.0, 0.0]]);

    let effect = Plugin::export(&Folder::with_program(EFFECT), "");
    assert!(effect.instance.plugin_shared_handle().get_extension::<PluginNotePorts>().is_none());
}

#[test]
fn notes_are_released_tuned_and_choked_by_their_ids() {
    // A voice goes on sounding after its release, at a hundredth.
    let source = r#"process = nentry("key", 0, 0, 1, 1) * select2(button("gate"), 1, 100);"#;
    let mut plugin = Plugin::export(&Folder::with_program(source), "--voices 4");
    let by_id = |id: u32| Pckn::new(Match::All, Match::All, Match::All, id);
    let on = |key: u16, id: u32| -> Cue {
        (0, Box::new(move |time, all| all.push(&NoteOnEvent::new(time, Pckn::new(0_u16, 0_u16, key, id), 1.0))))
    };
    let tune = |frame, id, semitones| -> Cue {
        let event = move |time| NoteExpressionEvent::new(time, by_id(id), NoteExpressionType::Tuning, semitones);
        (frame, Box::new(move |time, all| all.push(&event(time))))
    };
    let choke =
        |frame, id| -> Cue { (frame, Box::new(move |time, all| all.push(&NoteChokeEvent::new(time, by_id(id))))) };
    let off: Cue = (2, Box::new(move |time, all| all.push(&NoteOffEvent::new(time, by_id(2), 0.0))));
    let cues = [on(10, 1), on(10, 2), on(30, 3), tune(1, 2, 0.5), off, tune(3, 2, -2.0), choke(100, 2), choke(400, 3)];
    plugin.activate(48_000).unwrap();
    let played = plugin.play(700, &[], &cues).concat();
    assert_eq!([0, 1, 2, 3, 399, 699].map(|at| played[at]), [5000.0, 5050.0, 4010.5, 4008.0, 4000.0, 1000.0]);
    assert!(played[400..].windows(2).all(|pair| pair[0] - pair[1] < 20.0), "a choke does not click");
}

#[test]
fn the_wheel_reaches_neither_the_host_nor_the_project() {
    let mut plugin =
        Plugin::export(&Folder::with_program(r#"process = hslider("b [midi:pitchwheel]", 0, -2, 2, 0);"#), "");
    let before = plugin.save();
    plugin.activate(48_000).unwrap();
    assert_eq!(plugin.play(200, &[], &midi(&[(100, [0xe0, 0, 0])]))[0][199], -2.0);
    assert_eq!((plugin.sent.len(), plugin.save()), (0, before));
}

#[test]
fn the_host_hears_what_midi_moves_but_not_its_own_moves() {
    let folder =
        Folder::with_program(r#"process = hslider("a", 0, 0, 1, 0.1), nentry("b [midi:ctrl 1]", 0, 0, 127, 1);"#);
    let mut plugin = Plugin::export(&folder, "");
    let mut cues = midi(&[(100, [0xb0, 1, 57])]);
    cues.extend(plugin.cues(&[(200, "a", "0.3")]));
    plugin.activate(48_000).unwrap();
    plugin.play(1000, &[], &cues);
    let id = plugin.id("b");
    let sent = plugin.sent.iter().map(|event| event.as_event::<ParamValueEvent>().unwrap());
    let sent: Vec<_> = sent.map(|event| (event.param_id(), event.value(), event.header().flags())).collect();
    assert_eq!(sent, [(Some(id), 57.0, EventFlags::DONT_RECORD)]);
    assert_eq!(plugin.shown(), ["0.3", "57"]);
}

#[test]
fn the_hosts_transport_reaches_the_program_and_takes_no_parameter() {
    let source =
        r#"process = nentry("a [host:bpm]", 1, 0, 999, 1), nentry("b [host:beat]", 0, 0, 99, 1), checkbox("c");"#;
    let mut plugin = Plugin::export(&Folder::with_program(source), "");
    assert_eq!(plugin.shown(), ["Off"]);
    let at = |time, tempo, beat| TransportEvent {
        header: EventHeader::new_core(time, EventFlags::empty()),
        flags: TransportFlags::HAS_TEMPO | TransportFlags::HAS_BEATS_TIMELINE,
        song_pos_beats: clack_host::utils::BeatTime::from_float(beat),
        song_pos_seconds: Default::default(),
        tempo,
        tempo_inc: 0.0,
        loop_start_beats: Default::default(),
        loop_end_beats: Default::default(),
        loop_start_seconds: Default::default(),
        loop_end_seconds: Default::default(),
        bar_start: Default::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    };
    plugin.transport = Some(at(0, 90.0, 2.5));
    let mut cues = plugin.cues(&[(1, "c", "On")]);
    cues.push((2, Box::new(move |time, events| events.push(&at(time, 140.0, 8.0)))));
    plugin.activate(48_000).unwrap();
    assert_eq!(plugin.play(3, &[], &cues), [[90.0, 90.0, 140.0], [2.5, 2.5, 8.0], [0.0, 1.0, 1.0]]);
}

#[test]
fn latency_is_announced_while_activating() {
    let mut plugin = Plugin::export(&Folder::with_program(r#"declare latency_sec "0.001"; process = _;"#), "");
    for (rate, frames) in [(48_000, 48), (96_000, 96)] {
        plugin.activate(rate).unwrap();
        let handle = plugin.instance.plugin_handle();
        assert_eq!(handle.get_extension::<PluginLatency>().unwrap().get(&handle), frames);
        assert_eq!(plugin.calls(), ["latency"]);
        plugin.deactivate();
    }
}

#[test]
fn the_hosts_threads_do_the_work_where_it_lends_them() {
    let folder = Folder::with_program(&std::fs::read_to_string(in_repository("tests/peer/programs/rack.dsp")).unwrap());
    let path = folder.succeed("export p.dsp --format clap --scheduler steal --threads 2");
    let mut plugin = Plugin::load_with(&folder.path(path.trim_end()), true).unwrap();
    let input = noise(plugin.channels()[0], 3000);
    folder.write_wav("in.wav", 48_000, &input);
    assert!(plugin.run(48_000, 3000, &input, &[]).unwrap() == folder.render("-i in.wav --scheduler steal --threads 2"));
    assert!(plugin.record.lent_work.load(SeqCst) >= 2);
}

#[test]
fn infinity_never_reaches_the_host_and_is_reported() {
    let in_single = "; if rounding is the cause, --double may help (in a loader, 64 bits under Performance)";
    for (options, advice) in [("", in_single), ("--double", "")] {
        let mut plugin = Plugin::export(&Folder::with_program(r#"process = 1 / hslider("x", 1, 0, 2, 1);"#), options);
        let played = plugin.run(48_000, 4, &[], &[(1, "x", "0"), (3, "x", "2")]).unwrap();
        assert_eq!(played, [[1.0, 0.0, 0.0, 0.5]]);
        let notice = format!("the program produced NaN or infinity, and was silenced and reset{advice}");
        assert_eq!(plugin.calls(), [notice]);
    }
}

#[test]
fn a_howl_does_not_reach_the_host_and_is_reported() {
    let mut plugin = Plugin::export(&Folder::with_program("process = 1 : + ~ *(-1.1);"), "");
    let played = plugin.run(48_000, 20_000, &[], &[]).unwrap().concat();
    assert!(played[0] == 1.0 && played[100..].iter().all(|&sample| sample == 0.0));
    assert!(matches!(&plugin.calls()[..], [notice] if notice.starts_with("the program got too loud")));
}

#[test]
fn a_flood_of_events_loses_none_and_other_namespaces_are_ignored() {
    let mut plugin = Plugin::export(&Folder::with_program(r#"process = hslider("x", 0, 0, 1, 0);"#), "");
    let id = plugin.id("x");
    let flood = move |time, events: &mut EventBuffer| {
        (0..=10_000).for_each(|n| events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), f64::from(n) / 4e4)));
    };
    let foreign = move |time, events: &mut EventBuffer| {
        let mut event = ParamValueEvent::new(time, id, Pckn::match_all(), 1.0);
        // SAFETY: its size and its type stay true.
        unsafe { event.as_raw_mut().header.space_id = 0xb33f };
        events.push(&event);
        events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), f64::NAN));
    };
    plugin.activate(48_000).unwrap();
    assert_eq!(plugin.play(1, &[], &[(0, Box::new(flood))]), [[0.25]]);
    assert_eq!(plugin.play(1, &[], &[(0, Box::new(foreign))]), [[0.25]]);
}
