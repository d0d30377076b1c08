//! What the planner gives each thread. These plans are made for one processor, whichever runs the test.

use divisi_compiler::plan::{Core, Plan, Request, Target};
use divisi_runtime::{Precision, Program};
use divisi_tests::in_repository;

use crate::compile;

const AVX2: Target = Target { lanes: 8, double: false, registers: 16, interpreted: false, core: Core::Wide };
const AVX512: Target = Target { lanes: 16, registers: 32, ..AVX2 };
const NEON: Target = Target { lanes: 4, registers: 32, core: Core::Narrow { lanes: 4 }, ..AVX2 };

fn plan(program: &Program, threads: usize) -> Plan {
    plan_for(AVX2, program, threads)
}

fn plan_for(target: Target, program: &Program, threads: usize) -> Plan {
    let without = Default::default();
    let request = Request {
        rate: Some(48000),
        target,
        threads,
        scatter: None,
        allows_draft: false,
        vec_size: None,
        scalar: false,
        without,
    };
    program.plan(&request, Target { interpreted: true, ..AVX2 }).unwrap()
}

fn text_of(path: &str) -> String {
    std::fs::read_to_string(in_repository(path)).unwrap()
}

/// The work of the program over that of the longest path through its tasks, and of what is around them.
fn parallelism(plan: &Plan) -> f64 {
    let mut ends = Vec::<f64>::new();
    for task in &plan.tasks {
        ends.push(task.cost + task.after.iter().map(|&before| ends[before]).fold(0.0, f64::max));
    }
    let work = plan.loops.iter().map(|one| one.cost).sum::<f64>();
    let around = (work - plan.tasks.iter().map(|task| task.cost).sum::<f64>()).max(0.0);
    work / (around + ends.into_iter().fold(0.0, f64::max))
}

/// The cells a frame that one thread leaves in buffers for another.
fn passed(plan: &Plan) -> u32 {
    plan.tasks.iter().flat_map(|task| &task.writes).map(|&(_, row)| row).sum()
}

#[test]
fn a_network_of_long_delays_is_split_and_only_its_rings_pass() {
    let program = compile(&text_of("tests/peer/heavy/resonant_room.dsp"), Precision::Single);
    for (threads, least) in [(2, 1.8), (4, 2.8)] {
        let plan = plan(&program, threads);
        assert!(parallelism(&plan) > least && plan.around.is_none(), "{}", parallelism(&plan));
        assert!(passed(&plan) <= 4 && plan.tasks.iter().any(|task| !task.fetches.is_empty()));
    }
}

#[test]
fn threads_meet_as_often_as_the_shortest_delay_between_them() {
    let meeting = |delay: u32| {
        let side = format!("side(k) = seq(n, 120, +(k + n / 99) : sin) : @({delay});");
        let source = format!(r"{side} process = (\(a, b, x, y).(b + x, a + y) : side(1), side(2)) ~ (_, _);");
        plan(&compile(&source, Precision::Single), 2).meeting
    };
    assert_eq!([300, 2000].map(meeting), [296, 512]);
}

#[test]
fn a_network_whose_delays_may_be_short_is_parted_within_its_chunks() {
    let source = text_of("tests/peer/heavy/resonant_room.dsp");
    for size in ["0.01, 2, 0.01)", "0.5, 2, 0.01) : si.smoo"] {
        let plan = plan(&compile(&source.replace("0.5, 2, 0.01)", size), Precision::Single), 2);
        assert!(plan.around.is_some() && parallelism(&plan) > 1.5, "{size}: {}", parallelism(&plan));
        assert!(plan.loops.iter().enumerate().all(|(at, one)| one.after.iter().all(|&before| before < at)));
        assert!(plan.loops.iter().any(|one| one.task > 0));
    }
}

#[test]
fn a_desk_passes_only_partial_sums() {
    let plan = plan(&compile(&text_of("tests/peer/programs/console.dsp"), Precision::Single), 2);
    assert!(parallelism(&plan) > 1.95);
    assert_eq!((plan.tasks.len(), passed(&plan)), (3, 2));
}

#[test]
fn each_thread_smooths_a_shared_control_for_itself() {
    let source = r#"
        level = hslider("level", 0.5, 0, 1, 0.01) : *(0.001) : + ~ *(0.999);
        process = par(k, 4, seq(n, 22 + k, +(level * (n + k)) : sin) : mem);"#;
    let plan = plan(&compile(source, Precision::Single), 2);
    assert_eq!((plan.tasks.len(), passed(&plan)), (2, 0));
}

#[test]
fn the_example_that_the_set_up_times_is_split_on_every_processor() {
    let program = compile(&text_of("examples/ensemble.dsp"), Precision::Single);
    for target in [AVX2, AVX512, NEON] {
        let plan = plan_for(target, &program, 2);
        assert!(parallelism(&plan) > 1.7 && plan.tasks.iter().all(|task| task.place.is_some()), "{target:?}");
    }
}

#[test]
fn voices_are_split_a_vector_at_a_time() {
    let voice = compile(r#"import("stdfaust.lib"); process = pm.clarinet_ui_MIDI;"#, Precision::Single);
    for (target, threads) in [(AVX2, 2), (AVX2, 4), (AVX2, 16), (AVX512, 8), (NEON, 2)] {
        let plan = plan_for(target, &divisi_player::bank(&voice, target.lanes.max(8) * threads), threads);
        assert!(parallelism(&plan) > 0.97 * threads as f64, "{threads}: {}", parallelism(&plan));
        assert_eq!(passed(&plan), 0);
    }
}
