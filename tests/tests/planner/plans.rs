//! What programs are planned into.

use divisi_compiler::op::Op;
use divisi_compiler::plan::{Axis, Core, Kind, Pass, Plan, Request, Routine, Scalar, Target, Update};
use divisi_runtime::Precision;

use crate::compile;

pub const COMPILED: Target = Target { lanes: 16, double: false, registers: 32, interpreted: false, core: Core::Wide };
const INTERPRETED: Target = Target { interpreted: true, ..COMPILED };

fn plan_for(source: &str, target: Target) -> Plan {
    let request = Request {
        rate: Some(48000),
        target,
        threads: 1,
        scatter: None,
        allows_draft: false,
        vec_size: None,
        scalar: false,
        without: Default::default(),
    };
    compile(source, Precision::Single).plan(&request, INTERPRETED).unwrap()
}

fn plan(source: &str) -> Plan {
    plan_for(source, COMPILED)
}

pub fn in_kernels(plan: &Plan, wanted: impl Fn(&Kind) -> bool) -> usize {
    let loops = plan.kernels.iter().filter(|kernel| kernel.axis != Axis::Once);
    loops.flat_map(|kernel| &kernel.tape).filter(|inst| wanted(&inst.kind)).count()
}

/// The lanes of each such operation in the compiled code for controls and meters.
fn widths_outside_loops(plan: &Plan, op: Op) -> Vec<u32> {
    let tapes = plan.kernels.iter().filter(|kernel| kernel.axis == Axis::Once).flat_map(|kernel| &kernel.tape);
    tapes.filter(|inst| is(op)(&inst.kind)).map(|inst| inst.width).collect()
}

pub fn is(wanted: Op) -> impl Fn(&Kind) -> bool {
    move |kind| matches!(kind, Kind::Op { op, .. } if *op == wanted)
}

fn interprets(routine: &Routine, wanted: Op) -> bool {
    let is_wanted = |scalar: &Scalar| matches!(scalar, Scalar::Op { op, .. } if *op == wanted);
    matches!(routine, Routine::Scalars(code) if code.iter().any(is_wanted))
}

/// The shape and the lanes of each loop with feedback.
fn recurrences(source: &str) -> Vec<(&'static str, usize)> {
    plan(source).loops.iter().filter(|node| node.shape != "vector").map(|node| (node.shape, node.lanes)).collect()
}

const BIQUAD: &str = r"biquad(i) = + ~ \(y).(y / (i + 2) - 0.5 * y') : \(w).(0.2 * w + 0.1 * w'');";

#[test]
fn equal_mathematics_gives_the_same_plan() {
    for target in [COMPILED, INTERPRETED] {
        // The pasts lead back to the program as it is written.
        let code = |source| Plan { pasts: Default::default(), ..plan_for(source, target) };
        let simple = code("process = /(2) : @(10);");
        assert_eq!(simple, code("process = *(2) : @(7) : /(4) : @(3);"));
        assert_ne!(simple, code("process = /(2) : @(11);"));
    }
}

#[test]
fn scaled_copies_share_a_delay_line() {
    let plan = plan("process = _ <: (*(2) : @(100)), (*(3) : @(200));");
    assert_eq!(in_kernels(&plan, |kind| matches!(kind, Kind::RingWrite { .. })), 1);
}

#[test]
fn equal_recursions_are_computed_once() {
    let twice = r"process = _ <: (+ ~ sin), (\(x).(\(y).(sin(y) + x) ~ _));";
    assert_eq!(in_kernels(&plan(twice), is(Op::Sin)), 1);
    assert_eq!(recurrences(twice), [("scalar", 1)]);
}

#[test]
fn a_sliders_logarithm_runs_at_control_rate_in_the_maths_library() {
    for target in [COMPILED, INTERPRETED] {
        let plan = plan_for(r#"process = *(log10(hslider("gain", 2, 1, 10, 0.1)));"#, target);
        assert!(plan.kernels.iter().flat_map(|kernel| &kernel.tape).all(|inst| !is(Op::Log10)(&inst.kind)));
        let update = plan.updates.iter().find(|update| interprets(&update.routine, Op::Log10)).unwrap();
        assert_ne!(update.changes, 0);
    }
}

#[test]
fn a_read_of_a_computed_table_at_a_fixed_place_runs_at_init_rate() {
    let plan = plan("process = *(exp(rdtable(8, float(+(1) ~ _), 3)));");
    let update = plan.updates.iter().find(|update| interprets(&update.routine, Op::Exp)).unwrap();
    assert_eq!(update.changes, 0);
}

#[test]
fn what_only_meters_need_runs_once_a_block_and_side_by_side() {
    let source = r#"process = par(i, 16, _ <: attach(_, abs : log10 : hbargraph("level %i", -9, 0)));"#;
    let (compiled, interpreted) = (plan(source), plan_for(source, INTERPRETED));
    assert_eq!([&compiled, &interpreted].map(|plan| in_kernels(plan, is(Op::Log10))), [0, 0]);
    assert_eq!(widths_outside_loops(&compiled, Op::Log10), [16]);
    assert!(interpreted.metering.iter().any(|routine| interprets(routine, Op::Log10)));
}

#[test]
fn a_meter_that_follows_only_controls_costs_a_block_nothing() {
    let source = r#"process = attach(_, hslider("gain", 0, 0, 1, 0) : sqrt : hbargraph("root", 0, 1));"#;
    assert_eq!(plan(source).metering, []);
    assert_eq!(plan_for(source, INTERPRETED).metering, []);
}

#[test]
fn the_coefficients_of_a_pack_are_computed_side_by_side() {
    let plan = plan(
        r#"pole(i) = + ~ *(1 / (2 + tan(hslider("f", 0, 0, 1, 0) * (i + 2) / 20)))
        : + ~ *(0.5); process = par(i, 16, pole(i));"#,
    );
    assert_eq!(widths_outside_loops(&plan, Op::Div), [16]);
    let calls =
        |update: &Update| if let Routine::Calls(op, calls) = &update.routine { Some((*op, calls.len())) } else { None };
    assert_eq!(Vec::from_iter(plan.updates.iter().filter_map(calls)), [(Op::Tan, 16)]);
}

#[test]
fn a_control_reaches_only_the_kernels_that_read_it() {
    let plan = plan(r#"process = *(hslider("a", 0, 0, 1, 0)) : + ~ sin : *(hslider("b", 0, 0, 1, 0));"#);
    let [a, b] = [0, 1].map(|control| plan.controls[control].unwrap().1);
    assert_eq!(plan.settings.follows, [a, 0, b]);
}

#[test]
fn two_filters_and_their_adder_make_two_layers() {
    for target in [COMPILED, INTERPRETED] {
        let plan = plan_for("pole = *(0.1) : + ~ *(0.9); process = pole, pole :> _;", target);
        let (adder, filters) = plan.loops.split_last().unwrap();
        assert_eq!((adder.layer, adder.shape, &adder.outputs[..]), (1, "vector", &[0][..]));
        assert!(filters.iter().all(|filter| filter.layer == 0 && filter.shape != "vector"));
        assert_eq!(filters.iter().map(|filter| filter.lanes).sum::<usize>(), 2);
    }
}

#[test]
fn feedback_with_no_input_is_silence() {
    let ring = "b = par(i, 99, _); process = _ - (b ~ route(99, 99, par(i, 99, (i + 1, (i + 1) % 99 + 1))) :> _);";
    for source in ["process = _ - (_ ~ _);", "process = _ - (@(20) ~ mem);", "process = _ + int(_ ~ +(0));", ring] {
        assert!(plan(source).loops.iter().all(|node| node.shape == "vector"), "{source}");
    }
}

#[test]
fn a_term_whose_constant_is_too_small_for_the_precision_is_dropped() {
    assert_eq!(plan("process(x) = x + pow(x, 80) / 1e70;"), plan("process = _;"));
}

#[test]
fn an_index_is_clamped_only_if_it_can_be_negative() {
    let clamps = |index: &str| in_kernels(&plan(&format!("process(x) = rdtable(8, 0.5, {index});")), is(Op::Max));
    assert_eq!((clamps("int(x * 8)"), clamps("int(abs(x) * 8)")), (1, 0));
}

#[test]
fn a_delay_line_has_the_size_that_the_sample_rate_needs() {
    let cells = plan(r#"process = @(fconstant(int fSamplingFreq, <math.h>) * hslider("time", 0, 0, 1, 0.1));"#).cells;
    assert!((48000..2 * 48000).contains(&cells), "{cells}");
}

#[test]
fn each_kind_of_feedback_gets_its_shape() {
    assert_eq!(recurrences("process = (+ : sin) ~ _;"), [("scalar", 1)]);
    assert_eq!(recurrences("process = + ~ (@(99) : *(0.5));"), [("chunked", 1)]);
    assert_eq!(recurrences(r#"process = + ~ @(hslider("n", 99, 0, 200, 1));"#), [("chunked", 1)]);
    assert_eq!(recurrences(&format!("{BIQUAD} process = par(i, 21, biquad(i));")), [("packed", 16), ("packed", 5)]);
    assert_eq!(recurrences(&format!("{BIQUAD} process = seq(i, 12, biquad(i));")), [("skewed", 12)]);
}

#[test]
fn a_short_delay_in_series_with_a_long_one_does_not_shorten_the_chunks() {
    let source = r#"process = + ~ (@(hslider("short", 3, 0, 900, 1)) : sin : @(hslider("long", 700, 0, 900, 1)));"#;
    let plan = plan(source);
    let Some(Pass::Chunked(chunked)) = plan.tasks[0].passes.first() else { panic!("{:?}", plan.tasks) };
    assert!(chunked.reach.uniform.is_some());
    // Each delay is clamped. A third minimum would be that of the two.
    assert_eq!(widths_outside_loops(&plan, Op::Min).len(), 2);
}

#[test]
fn a_delay_that_an_oscillator_sweeps_counts_as_its_shortest() {
    let is_checked = |length: &str| {
        let long = r#"@(hslider("long", 700, 0, 900, 1))"#;
        let plan = plan(&format!(r#"import("stdfaust.lib"); process = + ~ (de.delay(512, {length}) : sin : {long});"#));
        plan.tasks[0].passes.iter().any(|pass| matches!(pass, Pass::Chunked(it) if it.reach.varying.is_some()))
    };
    for wave in ["os.osc(2)", "os.oscrs(2)", "os.oscrc(2)", "os.m_osccos(2)", "os.lf_triangle(2)", "os.lf_saw(2)"] {
        for sign in ["+", "-"] {
            let swept = |depth| format!(r#"100 {sign} hslider("depth", {depth}, 0, 100, 1) * {wave}"#);
            assert!(!is_checked(&swept(95)), "{}", swept(95));
            assert!(is_checked(&swept(10)), "{}", swept(10));
        }
    }
    assert!(is_checked(r#"hslider("smoothed", 100, 0, 500, 1) : si.smoo"#));
}

#[test]
fn the_points_of_a_mesh_share_lanes() {
    let turned = "route(32, 32, par(i, 32, (i + 1, (i + 1) % 32 + 1)))";
    let ring = format!(
        "b = par(i, 32, _); process = (b, b :> b) ~ (b <: par(i, 32, *(0.5)), ({turned} : par(i, 32, *(0.4))) :> b);"
    );
    assert_eq!(recurrences(&ring), [("packed", 16)]);
}

#[test]
fn feedback_that_may_be_short_has_half_vectors_before_single_frames() {
    let steps = |target: Target| {
        let plan = plan_for(r#"process = + ~ (@(hslider("n", 99, 0, 200, 1)) : sin);"#, target);
        let Some(Pass::Chunked(chunked)) = plan.tasks[0].passes.first() else { panic!("{:?}", plan.tasks) };
        Vec::from_iter(chunked.variants.iter().map(|variant| plan.kernels[variant.kernels.start].step()))
    };
    assert_eq!(steps(COMPILED), [16, 8, 1]);
    assert_eq!(steps(Target { lanes: 8, ..COMPILED }), [8, 1]);
    assert_eq!(steps(INTERPRETED), [16, 1]);
}

#[test]
fn an_integer_that_a_real_limits_stays_an_integer() {
    assert_eq!(plan("process = int(min(9.5, int(_)));"), plan("process = min(int(_), 9);"));
}

#[test]
fn a_skewed_kernel_takes_two_registers_of_a_narrow_core() {
    let source = "process = seq(i, 16, + ~ (_ <: *(0.9 - i / 40), mem * (-0.3) :> _));";
    let widths = |core: Core| {
        let plan = plan_for(source, Target { lanes: 4, core, ..COMPILED });
        let skewed = plan.kernels.iter().filter(|kernel| matches!(kernel.axis, Axis::Skewed { .. }));
        Vec::from_iter(skewed.flat_map(|kernel| kernel.tape.iter().map(|inst| inst.width).max()))
    };
    assert_eq!(widths(Core::Narrow { lanes: 4 }), [8, 8]);
    assert_eq!(widths(Core::Narrow { lanes: 2 }), [4, 4, 4, 4]);
}
