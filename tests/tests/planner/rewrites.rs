//! Each rewrite applies where it should, and not with its `--without`. `shapes.rs` checks that they sound right.

use divisi_compiler::op::Op;
use divisi_compiler::plan::{Amount, Axis, Kernel, Kind, Mend, Plan, Request, Target, Without};
use divisi_runtime::Precision;

use crate::compile;
use crate::generator::PRELUDE;
use crate::plans::{COMPILED, in_kernels, is};

const AVX2: Target = Target { lanes: 8, registers: 16, ..COMPILED };

fn plan_without(process: &str, without: Without) -> Plan {
    let request = Request {
        rate: Some(48000),
        target: AVX2,
        threads: 1,
        scatter: None,
        allows_draft: false,
        vec_size: None,
        scalar: false,
        without,
    };
    let program = compile(&format!("{PRELUDE}process(x) = x : {process};"), Precision::Single);
    program.plan(&request, Target { interpreted: true, ..AVX2 }).unwrap()
}

fn plan(process: &str) -> Plan {
    plan_without(process, Without::default())
}

#[track_caller]
fn applies(process: &str, flag: fn(&mut Without) -> &mut bool, has_it: impl Fn(&Plan) -> bool) {
    let mut without = Without::default();
    *flag(&mut without) = true;
    assert_eq!([plan(process), plan_without(process, without)].map(|plan| has_it(&plan)), [true, false], "{process}");
}

fn has_no_single_frames(plan: &Plan) -> bool {
    plan.kernels.iter().all(|kernel| matches!(kernel.axis, Axis::Time | Axis::Once))
}

#[test]
fn a_lone_filter_of_any_order_runs_on_vectors() {
    for filter in ["biquad(0.9, 0.4)", "direct(level, other)", "svf(level)", "svf(abs(x))", "ladder(4, level, _)"] {
        applies(filter, |it| &mut it.state_space, has_no_single_frames);
    }
    applies("(abs : max ~ *(0.99))", |it| &mut it.look_ahead, has_no_single_frames);
}

#[test]
fn an_oscillator_that_never_decays_keeps_its_own_rounding() {
    for second in ["1", "1.0000001"] {
        let oscillator = format!(r"*((1 - 1') : + ~ \(y).((1 + level) * y - {second} * y'))");
        assert!(!has_no_single_frames(&plan(&oscillator)), "{second}");
    }
}

#[test]
fn only_what_follows_a_control_restarts() {
    let mends =
        |process| Vec::from_iter(plan(process).kernels.into_iter().flat_map(|it| it.restarts).map(|it| it.mend));
    assert_eq!(mends("biquad(0.9, 0.4)"), []);
    assert_eq!(mends("svf(abs(x))"), []);
    assert_eq!(mends("biquad(level, 0.4)"), [Mend::Clear]);
    assert!(matches!(mends("*(level : smooth)")[..], [Mend::Ramp(_)]));
}

#[test]
fn the_bands_inside_one_loop_share_their_logarithms() {
    let mut without = Without::default();
    without.junctions = true;
    let [grouped, by_states] = [plan("levelled(8, 0.5)"), plan_without("levelled(8, 0.5)", without)];
    assert!(in_kernels(&grouped, is(Op::QuickLog2)) <= 2);
    assert!(in_kernels(&grouped, |_| true) < in_kernels(&by_states, |_| true));
}

#[test]
fn a_function_in_a_loop_is_quick_unless_its_result_is_truncated() {
    let is_quick = |plan: &Plan| in_kernels(plan, is(Op::QuickExp2)) > 0;
    applies("(+ : abs : *(-1) : pow(10, _)) ~ _", |it| &mut it.quick_maths, is_quick);
    assert!(!is_quick(&plan("(+ : abs : *(-1) : pow(10, _)) ~ _ : int")));
}

#[test]
fn a_level_in_a_loop_takes_no_root() {
    applies("(+ : rms) ~ _", |it| &mut it.quick_maths, |plan| in_kernels(plan, is(Op::Sqrt)) == 0);
}

#[test]
fn a_follower_in_a_loop_chooses_last() {
    let keeps_a_choice =
        |kernel: &Kernel| kernel.histories.iter().any(|it| is(Op::Select)(&kernel.tape[it.value as usize].kind));
    assert!(plan("levelled(2, 0.5)").kernels.iter().any(keeps_a_choice));
}

#[test]
fn what_comes_last_takes_one_step_through_two_sums() {
    let process = r"\(u).(\(y).(soft((y * abs(u) + u) * (u - 1) + u * u)) ~ _)";
    let steps = |plan: &Plan| {
        let serial = plan.kernels.iter().find(|kernel| kernel.axis == Axis::Serial).unwrap();
        let mut depths = vec![None::<u32>; serial.tape.len()];
        for (at, inst) in serial.tape.iter().enumerate() {
            let latest = inst.kind.operands().into_iter().filter_map(|operand| depths[operand as usize]).max();
            depths[at] = if matches!(inst.kind, Kind::Past { .. }) { Some(0) } else { latest.map(|depth| depth + 1) };
        }
        depths[serial.histories[0].value as usize]
    };
    applies(process, |it| &mut it.flattening, |plan| steps(plan) == Some(2));
}

#[test]
fn a_remainder_is_guessed_less_the_periods_in_its_step() {
    applies("*(around(1.5 - level / 99))", |it| &mut it.guesses, |plan| in_kernels(plan, is(Op::Rint)) == 1);
}

#[test]
fn wraps_are_guessed_and_so_are_the_decisions_of_a_long_path() {
    let guesses = |plan: &Plan| in_kernels(plan, is(Op::Guess)) > 0;
    for process in ["*(phase(level))", "*(saw(level))", "*(around(level))", "*(restarted(level, x > 0))", "shaped"] {
        applies(process, |it| &mut it.guesses, guesses);
    }
    assert!(!guesses(&plan("follow(0.9)")));
    assert!(!guesses(&plan("*(sum(i, 8, phase(level / (i + 2))))")));
}

#[test]
fn vector_work_fills_the_wait_of_a_recurrence() {
    applies("sin : saturate(0.5)", |it| &mut it.overlap, |plan| plan.kernels.iter().any(|kernel| kernel.overlaps_next));
}

#[test]
fn the_taps_of_an_interpolation_share_their_length() {
    let is_shifted = |kind: &Kind| matches!(kind, Kind::RingRead { amount: Amount::Shifted(..), .. });
    for length in ["int(x * 99)", "whole(20, x) + 9"] {
        applies(&format!("between(4, {length})"), |it| &mut it.shared_taps, |plan| in_kernels(plan, is_shifted) == 4);
    }
}

#[test]
fn a_long_chain_of_selections_becomes_tables() {
    for process in ["curve", "steps", "listed"] {
        applies(process, |it| &mut it.segments, |plan| in_kernels(plan, is(Op::Select)) == 0);
    }
}
