//! Programs that run away, and a panic on the audio thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use divisi_player::{Config, Event, Output};
use divisi_runtime::{HostThreads, Scheduler};

use crate::{RATE, Stage, off, on, steps};

const SECOND: usize = RATE as usize;
/// Settles at 1 without feedback, and above 1 swings ever wider.
const HOWL: &str = r#"process = 1 : + ~ *(0 - hslider("feedback", 0, 0, 2, 0));"#;

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
}

#[test]
fn a_program_that_runs_away_is_silenced_and_reset_with_a_notice() {
    let mut stage = Stage::new(r#"process = 1 : + ~ *(hslider("feedback", 0, 0, 9, 1));"#);
    let played = stage.play(20_000, &[(10, Event::Control(0, 9.0)), (9000, Event::Control(0, 0.0))]).concat();
    assert!(played.iter().all(|sample| sample.is_finite()) && played.contains(&0.0));
    assert_eq!((played[9], played[19_999]), (1.0, 1.0));
    assert!(stage.remote.status().notices[0].contains("NaN or infinity"));
    stage.edit("process = 1;");
    assert!(stage.remote.status().notices.is_empty());
}

#[test]
fn a_program_that_gets_too_loud_stays_silent_until_it_has_behaved_for_a_second() {
    let mut stage = Stage::new(HOWL);
    // It doubles in 700 frames, so it passes the limit after 7,600, and would reach infinity after 89,000.
    let played = stage.play(4 * SECOND, &[(10, Event::Control(0, 1.001))]).concat();
    assert!((500.0..1002.0).contains(&peak(&played)), "{}", peak(&played));
    assert_eq!(peak(&played[8000..]), 0.0);
    let notices = stage.remote.status().notices;
    assert!(notices.len() == 1 && notices[0].contains("too loud") && stage.player.has_faulted(), "{notices:?}");

    let played = stage.play(2 * SECOND, &[(0, Event::Control(0, 0.0))]).concat();
    assert_eq!((peak(&played[..SECOND * 3 / 4]), played[SECOND * 5 / 4]), (0.0, 1.0));
    assert!(crate::largest_step(&played) < 0.01, "it fades in");
}

#[test]
fn large_values_that_cannot_be_heard_or_are_declared_pass() {
    let ramp = "ramp = +(1) ~ _;";
    for (source, expected) in [
        // A frequency that jumps, a count, a slow swing, and two outputs of opposite signs.
        ("process = 20000 * (ramp % 2);", 20_000.0),
        ("process = ramp * 1000;", 4.8e7),
        ("process = 1200 * sin(ramp * 6.2831853 / 24000);", 1200.0),
        ("process = 5000, -5000;", 5000.0),
        (r#"declare output_limit "32768"; process = 32768 * (1 - ramp % 2 * 2);"#, 32_768.0),
        (r#"declare output_limit "inf"; process = 1e30 * (1 - ramp % 2 * 2);"#, 1e30),
    ] {
        let mut stage = Stage::new(&format!("{ramp} {source}"));
        assert!((peak(&stage.play(SECOND, &[])[0]) / expected - 1.0).abs() < 1e-4, "{source}");
        assert_eq!(stage.remote.status().notices, [""; 0], "{source}");
    }
    let mut stage = Stage::new(&format!(r#"declare output_limit "-1"; {ramp} process = 1001 * (1 - ramp % 2 * 2);"#));
    assert_eq!(peak(&stage.play(SECOND, &[])[0]), 0.0);
    assert!(stage.remote.status().notices[1].contains("needs a number above 0"));
}

#[test]
fn offline_nothing_is_too_loud() {
    let mut stage = Stage::new(HOWL);
    stage.player.set_offline(true);
    assert!(peak(&stage.play(SECOND, &[(10, Event::Control(0, 1.001))])[0]) > 1e20);
    assert!(stage.remote.status().notices.is_empty());
}

#[test]
fn an_edit_is_not_blamed_for_the_program_before_it() {
    let mut stage = Stage::new("process = 0;");
    stage.play(1, &[]);
    stage.edit(HOWL);
    stage.play(1, &[]);
    // This one waits for the crossfade to end, and meanwhile the one before runs away.
    stage.edit("process = 1;");
    assert_eq!(stage.play(9000, &[(0, Event::Control(0, 2.0))])[0][8999], 1.0);
    assert!(stage.remote.status().notices.is_empty() && !stage.player.has_faulted());
}

/// A host's threads, which leave all work to the caller, or else panic.
struct Treacherous(AtomicBool);

impl HostThreads for Treacherous {
    fn run(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {
        assert!(!self.0.load(Relaxed), "the test asks for this panic");
    }
}

#[test]
fn a_panic_gives_silence_and_a_notice_until_the_next_program_and_leaves_no_note_on() {
    let (mut config, mut output) = (Config::default(), Output::new(RATE));
    (config.settings.scheduler, config.settings.threads) = (Scheduler::Steal, Some(2));
    let threads = Arc::new(Treacherous(AtomicBool::new(false)));
    output.threads = Some(threads.clone());
    let mut stage = Stage::empty(config);
    stage.player = stage.remote.player(output);
    stage.edit("process = 1 <: par(i, 2, seq(j, 40, sin : + ~ (*(0.1 + i / 9) : atan)));");
    assert!(peak(&stage.play(512, &[on(0, 60, 9)])[0]) > 0.0);

    threads.0.store(true, Relaxed);
    // A panic allocates, which `Stage::play` does not allow.
    let mut outputs = [[9.0; 512]; 2];
    stage.player.process(512, &[[]; 0], &mut outputs, &[]);
    assert_eq!(outputs, [[0.0; 512]; 2]);
    assert_eq!(stage.play(9, &[off(0, 60)]), [[0.0; 9]; 2]);
    assert!(stage.player.has_faulted() && stage.remote.status().notices[0].contains("an internal error"));

    stage.edit(r#"process = button("gate") + 0.5;"#);
    assert_eq!(stage.after(&[]), [0.5]);
    assert!(!stage.player.has_faulted() && stage.remote.status().notices.is_empty());
}

#[test]
fn a_fault_silences_only_the_stretches_between_changes_that_it_spoils() {
    let moves = [(10, 0.0), (20, 2.0), (30, 4.0)].map(|(frame, value)| (frame, Event::Control(0, value)));
    let play = |source: &str| Stage::new(&format!(r#"x = 1 / hslider("x", 1, 0, 4, 0); {source}"#)).play(128, &moves);
    assert_eq!(steps(&play("process = x;")[0]), [(0, 1.0), (10, 0.0), (20, 0.5), (30, 0.25)]);
    // It stays in the state until the block of 64 ends, and counts as one fault: a second would make the program rest.
    assert_eq!(steps(&play("process = max(x) ~ _;")[0]), [(0, 1.0), (10, 0.0), (64, 0.25)]);
}
