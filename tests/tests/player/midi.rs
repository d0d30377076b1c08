//! Controls that follow MIDI and the host's transport.

use divisi_player::{Event, Transport};

use crate::{Stage, steps};

/// A program with an output for each of these metadata, from a slider of -1 that ranges up to 253.
fn sliders(metadata: &[&str]) -> Stage {
    let slider = |(index, meta)| format!(r#"hslider("{index} {meta}", -1, -1, 253, 1)"#);
    Stage::new(&format!("process = {};", metadata.iter().enumerate().map(slider).collect::<Vec<_>>().join(", ")))
}

#[test]
fn controllers_and_pressures_span_the_range_on_their_channels() {
    let mut stage = sliders(&["[midi:ctrl 7]", "[midi: ctrl 7 2]", "[midi:chanpress]", "[midi:keypress 60 0]"]);
    assert_eq!(stage.after(&[[0xb0, 7, 127], [0xb1, 8, 5], [0xa0, 61, 5]]), [253.0, -1.0, -1.0, -1.0]);
    assert_eq!(stage.after(&[[0xb1, 7, 10], [0xd5, 20, 0], [0xaf, 60, 30]]), [19.0, 19.0, 39.0, 59.0]);
    assert_eq!(stage.remote.controls().get(2).round(), 39.0);
}

#[test]
fn keys_set_their_velocities() {
    let mut stage = sliders(&["[midi:key 60]", "[midi:keyon 60]", "[midi:keyoff 60]"]);
    assert_eq!(stage.after(&[[0x90, 60, 10], [0x90, 61, 99]]), [19.0, 19.0, -1.0]);
    assert_eq!(stage.after(&[[0x80, 60, 20]]), [-1.0, 19.0, 39.0]);
    assert_eq!(stage.after(&[[0x90, 60, 30], [0x90, 60, 0]]), [-1.0, 59.0, -1.0]);
}

#[test]
fn the_wheel_rests_at_zero_and_a_program_is_its_number() {
    let mut stage = sliders(&["[midi:pitchwheel]", "[midi:pgm]"]);
    assert_eq!(stage.after(&[[0xe0, 0, 64], [0xc0, 5, 0]]), [0.0, 5.0]);
    assert_eq!([stage.after(&[[0xe0, 127, 127]])[0], stage.after(&[[0xe0, 0, 0]])[0]], [253.0, -1.0]);
}

#[test]
fn a_controller_follows_the_scale() {
    let mut stage =
        Stage::new(r#"process = hslider("f [scale:log] [midi:ctrl 1]", 1, 1, 2 ^ 12.7, 0) : log / log(2);"#);
    assert!((stage.after(&[[0xb0, 1, 50]])[0] - 5.0).abs() < 1e-4);
}

/// A program with an output for each of these sliders, whose arguments follow their metadata.
fn ranges(sliders: &[(&str, &str)]) -> Stage {
    let slider = |(index, (meta, range)): (usize, &(&str, &str))| format!(r#"hslider("{index} {meta}", {range}, 0)"#);
    Stage::new(&format!("process = {};", sliders.iter().enumerate().map(slider).collect::<Vec<_>>().join(", ")))
}

#[test]
fn each_half_of_the_wheel_spans_one_side_without_a_scale() {
    let wheel = "[midi:pitchwheel]";
    let mut stage = ranges(&[
        (wheel, "0, -12, 2"),
        (wheel, "0, 0, 8"),
        ("[midi:pitchbend] [scale:log]", "1, 1, 9"),
        (wheel, "-2, -6, -2"),
    ]);
    assert_eq!(stage.after(&[[0xe0, 0, 64]]), [0.0, 0.0, 5.0, -4.0]);
    assert_eq!(stage.after(&[[0xe0, 0, 32]]), [-6.0, 0.0, 3.0, -5.0]);
    assert_eq!(stage.after(&[[0xe0, 127, 127]]), [2.0, 8.0, 9.0, -2.0]);
    // A range of five and a half semitones.
    let range = [[0xb0, 101, 0], [0xb0, 100, 0], [0xb0, 6, 5], [0xb0, 38, 50], [0xe0, 0, 0]];
    assert_eq!(stage.after(&range), [-5.5, 0.0, 1.0, -6.0]);
    assert_eq!(stage.after(&[[0xb0, 99, 1], [0xb0, 6, 1], [0xe0, 0, 0]])[0], -5.5, "data for another parameter");
}

#[test]
fn scales_give_the_values_that_faust_gives() {
    let (log, exp) = ("[midi:ctrl 1] [scale:log]", "[midi:ctrl 1] [scale:exp]");
    let mut stage = ranges(&[(log, "1, 0, 10"), (exp, "1, 0, 60"), (exp, "0, -3, 1"), (log, "200, 20, 2000")]);
    // What Faust's converters give for 100.
    let expected = [2.880_576_5e-3, 59.760_983, 0.765_916_1, 751.334_1];
    for (found, expected) in stage.after(&[[0xb0, 1, 100]]).into_iter().zip(expected) {
        assert!((found / expected - 1.0).abs() < 1e-5, "{found} for {expected}");
    }
    // Faust's would be stuck at 0 and at 709.
    let found = ranges(&[(log, "0, -60, 0"), (exp, "20, 20, 20000")]).after(&[[0xb0, 1, 64]]);
    assert!((-60.0..-1.0).contains(&found[0]) && (1000.0..19_000.0).contains(&found[1]), "{found:?}");
}

#[test]
fn metadata_is_read_as_loosely_as_in_faust() {
    let mut stage = sliders(&["[midi:ctrl7]", "[midi:ctrl 7.0]", "[midi:ctrl 7 volume]", "[midi:timestamp]"]);
    assert_eq!(stage.after(&[[0xb3, 7, 127]]), [253.0, 253.0, 253.0, -1.0]);
    assert!(stage.remote.status().notices.is_empty());
}

#[test]
fn a_performance_is_not_stored_and_controller_121_ends_it() {
    let metadata = ["[midi:pitchwheel]", "[midi:ctrl 64]", "[midi:chanpress]", "[midi:key 60]", "[midi:ctrl 7]"];
    let mut stage = sliders(&metadata);
    let loaded = stage.remote.loaded().unwrap();
    loaded.controls().set(2, 30.0);
    let played = stage.after(&[[0xe0, 127, 127], [0xb0, 64, 127], [0xd0, 127, 0], [0x90, 60, 127], [0xb0, 7, 127]]);
    assert_eq!(played, [253.0; 5]);
    assert_eq!(Vec::from_iter(loaded.controls().memory().values.into_values()), [-1.0, -1.0, 30.0, -1.0, 253.0]);
    assert_eq!(stage.after(&[[0xb0, 121, 0]]), [0.0, -1.0, 30.0, 253.0, 253.0]);
    assert!(loaded.patch().controllers().contains(&121), "a VST3 host sends only these");
}

#[test]
fn metadata_that_cannot_be_read_gets_a_notice() {
    let stage = sliders(&["[midi:ctrl]", "[midi:ctrl 128]", "[midi:key 1 17]", "[midi:what]", "[host:key]"]);
    let notices = stage.remote.status().notices;
    assert_eq!(notices.len(), 5);
    assert_eq!(notices[1], "[midi:ctrl 128] of /p/1 is not understood, and is ignored");
}

const CLOCKED: &str = r#"process = checkbox("on [midi:start] [midi:stop]"), checkbox("tick [midi:clock]");"#;

fn transport(frame: usize, playing: bool, bpm: f64, beat: f64) -> (usize, Event) {
    let mut transport = Transport::default();
    (transport.playing, transport.bpm, transport.beat, transport.signature) = (playing, bpm, beat, (6, 8));
    (frame, Event::Transport(transport))
}

#[test]
fn a_clock_toggles_and_takes_the_place_of_the_transports() {
    let messages = [(1, 0xfa), (2, 0xf8), (5, 0xf8), (6, 0xfc), (8, 0xfb), (9, 0xf8)];
    let mut events = messages.map(|(frame, status)| (frame, Event::Midi([status, 0, 0]))).to_vec();
    events.push(transport(20, true, 120.0, 0.0));
    let played = Stage::new(CLOCKED).play(3000, &events);
    assert_eq!(steps(&played[0]), [(1, 1.0), (6, 0.0), (8, 1.0)]);
    assert_eq!(steps(&played[1]), [(2, 1.0), (5, 0.0), (9, 1.0)]);
}

#[test]
fn the_transport_starts_stops_and_ticks() {
    // A tick lasts 1,000 frames, and then 500. The host says where it is again just on one.
    let (start, again) = (transport(100, true, 120.0, 0.0), transport(1100, true, 120.0, 1.0 / 24.0 + 1e-7));
    let events = [start, again, transport(2600, true, 240.0, 2.5 / 24.0), transport(3400, false, 240.0, 9.0)];
    let played = Stage::new(CLOCKED).play(5000, &events);
    assert_eq!(steps(&played[0]), [(100, 1.0), (3400, 0.0)]);
    assert_eq!(steps(&played[1]), [(100, 1.0), (1100, 0.0), (2100, 1.0), (2850, 0.0), (3350, 1.0)]);
}

#[test]
fn controls_follow_the_hosts_tempo_and_position() {
    let fields =
        ["playing", "bpm", "beat", "barbeat", "numerator", "denominator"].map(|field| format!("[host:{field}]"));
    let mut stage = sliders(&fields.each_ref().map(String::as_str));
    assert_eq!(stage.after(&[]), [-1.0; 6]);
    assert_eq!(stage.play(1, &[transport(0, true, 90.0, 7.0)]).concat(), [1.0, 90.0, 7.0, 1.0, 6.0, 8.0]);
    stage.play(15_999, &[transport(5, true, f64::NAN, 0.0)]);
    assert_eq!(stage.after(&[]), [1.0, 90.0, 7.5, 1.5, 6.0, 8.0]);
}

#[test]
fn latency_is_declared_in_frames_or_in_seconds() {
    for (declaration, frames) in
        [("latency_frames \"64\"", 64), ("latency_sec \"0.01\"", 441), ("latency_sec \"x\"", 0)]
    {
        let stage = Stage::new(&format!("declare {declaration}; process = _;"));
        assert_eq!(stage.remote.loaded().unwrap().patch().latency().frames(44_100), frames);
        assert_eq!(stage.remote.status().notices.len(), usize::from(frames == 0));
    }
}
