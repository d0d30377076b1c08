//! Why a program runs on one thread, and where its feedback is.

use divisi_runtime::{Dsp, Engine, Precision, Reason, Scheduler, Unshared};

use crate::{compile, settings};

/// Two lines, so each test's own text starts on the third.
const PRELUDE: &str = "import(\"stdfaust.lib\");\nheavy(k) = seq(n, 40, +(k + n / 99) : sin);\n";

fn plan(source: &str, engine: Engine, scheduler: Scheduler) -> Dsp {
    let settings = settings(|it| (it.engine, it.scheduler, it.threads) = (engine, scheduler, Some(2)));
    Dsp::new(&compile(&format!("{PRELUDE}{source}"), Precision::Single), 48000, &settings).unwrap()
}

/// The reason with each engine, for a program that two threads cannot share.
fn reasons(source: &str) -> [Unshared; 2] {
    [Engine::Auto, Engine::Interp].map(|engine| {
        let dsp = plan(source, engine, Scheduler::Steal);
        assert_eq!(dsp.instance().schedule().1, 1, "{source}");
        dsp.why_one_thread()
    })
}

/// Expects the feedback to start at `text`, and returns whether it is of one sample, and its number of loops.
#[track_caller]
fn feedback_at(source: &str, text: &str) -> (bool, usize) {
    let before = &source[..source.find(text).unwrap()];
    let (line, column) = (3 + before.matches('\n').count(), before.rsplit('\n').next().unwrap().chars().count() + 1);
    let [first, second] = reasons(source).map(|why| {
        assert_eq!(why.reason, Reason::Feedback, "{source}");
        let (feedback, place) = why.feedback.unwrap();
        assert_eq!(place.to_string(), format!("test.dsp:{line}:{column}"), "{source}");
        assert!((0.9..=1.0).contains(&feedback.share), "{feedback:?}");
        (feedback.is_one_sample, feedback.loops)
    });
    assert_eq!(first, second);
    first
}

#[test]
fn a_light_program_is_too_light_whatever_its_feedback() {
    for source in ["process = !;", "process = *(0.5);", "process = + ~ _ : !;", "process = + ~ @(100);"] {
        assert_eq!(reasons(source), [(); 2].map(|()| Unshared { reason: Reason::Light, feedback: None }), "{source}");
    }
}

#[test]
fn the_loop_that_is_named_is_the_outer_one_and_not_a_filter_in_or_beside_it() {
    let source =
        "pole = + ~ *(0.5);\n/* é */ ring = (+ : pole : heavy(1) : pole) ~ *(0.1);\nprocess = pole : ring : mem;";
    assert_eq!(feedback_at(source, "(+ : pole"), (true, 1));
    let why = reasons(source)[0].to_string();
    assert!(why.starts_with("the feedback loop of one sample at test.dsp:4:16 takes about "), "{why}");
}

#[test]
fn filters_inside_a_longer_loop_do_not_make_it_one_sample() {
    for delay in ["@(3)", "@(20)", r#"@(hslider("d", 9, 2, 40, 1))"#] {
        let source = format!("process = (+ : heavy(1) : {delay} : heavy(2) : heavy(3) : + ~ *(0.5)) ~ *(0.1);");
        for why in reasons(&source) {
            let (feedback, place) = why.feedback.unwrap();
            assert_eq!((feedback.is_one_sample, feedback.loops, place.line), (false, 1, 3), "{source}");
        }
    }
}

#[test]
fn long_delays_beside_a_path_of_one_sample_do_not_make_it_longer() {
    let source = "process = (+ : seq(n, 8, +(n) : sin) <: _, par(n, 90, @(9 + n) : sin) :> sin) ~ *(0.1);";
    assert_eq!(feedback_at(source, "(+ :"), (true, 1));
}

#[test]
fn a_loop_in_a_library_is_placed_at_its_call() {
    assert_eq!(
        feedback_at("late(n) = heavy(1);\nprocess = *(0.5) :\n  fi.fb_comb_common(late, 1, 1, 0.5);", "fi.fb_comb"),
        (true, 1)
    );
}

#[test]
fn loops_in_the_lanes_of_one_vector_are_counted() {
    assert_eq!(feedback_at("one = (+ : heavy(1)) ~ _;\nprocess = one, one;", "(+ :"), (true, 2));
}

#[test]
fn work_that_takes_turns_with_a_table_is_a_chain_and_not_feedback() {
    let look = "look(x, at) = rwtable(16, 0.0, ba.time & 15, x, int(at) & 15);";
    for why in reasons(&format!("{look} process(x) = look(x, look(x, x) : heavy(1) : *(9));")) {
        assert_eq!(why, Unshared { reason: Reason::Chain, feedback: None });
    }
}

#[test]
fn a_program_that_splits_leaves_the_reason_to_its_scheduler() {
    let source = "process = (+ : heavy(1) : heavy(2) : heavy(3)) ~ _, (+ : heavy(4) : heavy(5) : atan) ~ _;";
    assert_eq!(plan(source, Engine::Auto, Scheduler::Steal).instance().schedule().1, 2);
    let [auto, serial] = [Scheduler::Auto, Scheduler::Serial].map(|it| plan(source, Engine::Auto, it).why_one_thread());
    if divisi_runtime::Settings::default().thread_count() == 1 {
        assert_eq!([auto.reason, serial.reason], [Reason::OneCore; 2]);
        return;
    }
    assert_eq!([auto.reason, serial.reason], [Reason::NoGain, Reason::OneThread]);
    assert!((0.55..0.65).contains(&auto.feedback.unwrap().0.share));
}
