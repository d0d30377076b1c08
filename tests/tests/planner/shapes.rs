//! Random programs sound as `--scalar` makes them sound, in every engine, and have the same bits however they are cut.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use divisi_runtime::{Dsp, Engine, FlushDenormals, InstructionSet, Precision, Program, Scheduler, Settings};
use fastrand::Rng;

use crate::generator::{Generator, PRELUDE};
use crate::{compile, settings};

const FRAMES: usize = 1700;

/// Both outputs, and then the meter. `block` gives the length of each call.
fn render(dsp: &Dsp, seed: u64, block: impl FnMut() -> usize) -> Vec<Vec<f64>> {
    render_deferring(dsp, seed, block, false)
}

/// The same. If it `defers`, a call goes on past a move of the controls wherever the instance lets it.
fn render_deferring(dsp: &Dsp, seed: u64, mut block: impl FnMut() -> usize, defers: bool) -> Vec<Vec<f64>> {
    let mut dice = Rng::with_seed(seed);
    let inputs = [(); 2].map(|()| (0..FRAMES).map(|_| f64::from(dice.i16(..)) / 65536.0).collect::<Vec<_>>());
    let (mut instance, mut outputs) = (dsp.instance(), vec![vec![0.0; FRAMES]; 2]);
    if defers {
        instance.allow_deferring();
        instance.set_host_block(Some(FRAMES));
    }
    // Controls move rarely or often, alone or together, on whole vectors or anywhere, and to the ends of their ranges.
    let grid = if dice.u8(..4) == 0 { 16 } else { 1 };
    let moves = BTreeSet::from_iter((0..4 << dice.u8(..7)).map(|_| dice.usize(..FRAMES) / grid * grid));
    let (mut at, mut call_end) = (0, 0);
    for end in moves.into_iter().chain([FRAMES]) {
        while at < end {
            if call_end <= at {
                call_end = FRAMES.min(at + block());
            }
            if call_end > end && instance.defer(end - at, &FlushDenormals::new()) {
                break;
            }
            let frames = call_end.min(end) - at;
            let mut rest: Vec<&mut [f64]> = outputs.iter_mut().map(|output| &mut output[at..]).collect();
            instance.process(frames, &[&inputs[0][at..], &inputs[1][at..]], &mut rest);
            (at, call_end) = (at + frames, 0);
        }
        let share = dice.u8(1..4);
        for (index, control) in dsp.description().controls.iter().enumerate() {
            let value = control.max * (1.2 * dice.f64() - 0.1).clamp(0.0, 1.0).powi(3);
            if dice.u8(..4) < share {
                instance.set_control(index, (value / control.step).round() * control.step);
            }
        }
    }
    outputs.push(vec![instance.meter(0)]);
    outputs
}

/// The first place where two renderings differ by more than `tolerance` of the louder level.
fn difference(expected: &[Vec<f64>], actual: &[Vec<f64>], tolerance: f64) -> Option<String> {
    expected.iter().zip(actual).enumerate().find_map(|(channel, (expected, actual))| {
        let allowed = tolerance * expected.iter().fold(1.0, |level, sample| sample.abs().max(level));
        let agree = |frame: &usize| (expected[*frame] - actual[*frame]).abs() <= allowed;
        let frame = (0..expected.len()).find(|frame| !agree(frame))?;
        Some(format!("channel {channel}, frame {frame}: {} for {}", actual[frame], expected[frame]))
    })
}

/// Checks one program, and returns the shapes of its loops and the ways in which it was shared.
fn check(source: &str, seed: u64, engine: Engine) -> BTreeSet<&'static str> {
    let mut dice = Rng::with_seed(seed);
    let (precision, tolerance) = if dice.bool() { (Precision::Double, 1e-10) } else { (Precision::Single, 2e-4) };
    let program = compile(source, precision);
    let scalar = settings(|settings| settings.scalar = true);
    let baseline = |program: &Program| render(&Dsp::new(program, 48000, &scalar).unwrap(), seed, || 256);
    let (expected, body) = (baseline(&program), &source[PRELUDE.len()..]);
    // After a long chain of resonant filters, it can be the baseline whose rounding has added up.
    let in_double = LazyCell::new(|| baseline(&compile(source, Precision::Double)));
    assert!(
        expected.concat().iter().all(|sample| sample.is_finite()),
        "seed {seed}, {precision:?}: not finite\n{body}"
    );

    let mut shapes = BTreeSet::new();
    for set in [InstructionSet::Auto, InstructionSet::Avx2, InstructionSet::Baseline] {
        let serial = settings(|settings| {
            (settings.engine, settings.instruction_set) = (engine, set);
            settings.vec_size = dice.choice([None, None, Some(1), Some(16), Some(40), Some(64), Some(512)]).unwrap();
            settings.registers = dice.choice([None, None, Some(6)]).unwrap();
            let without = &mut settings.without;
            [without.packed, without.skewed, without.look_ahead, without.compiled_controls] =
                [(); 4].map(|()| dice.u8(..6) == 0);
            [without.state_space, without.junctions, without.flattening, without.quick_maths] =
                [(); 4].map(|()| dice.u8(..8) == 0);
            [without.guesses, without.overlap, without.shared_taps, without.segments] =
                [(); 4].map(|()| dice.u8(..8) == 0);
        });
        let context = |settings: &Settings| format!("seed {seed}, {precision:?}, {settings:?}\n{body}");
        let dsp = match Dsp::new(&program, 48000, &serial) {
            Err(error) if error.message().starts_with("the JIT cannot run here: it needs") => continue,
            made => made.unwrap_or_else(|error| panic!("{error}\n{}", context(&serial))),
        };
        shapes.extend(dsp.loops().iter().map(|node| node.shape));
        let actual = render(&dsp, seed, || 512);
        if let Some(fault) = difference(&expected, &actual, tolerance)
            && difference(&in_double, &actual, tolerance).is_some()
        {
            panic!("differs from the baseline at {fault}\n{}", context(&serial));
        }

        let mut shared = serial.clone();
        shared.scheduler = dice.choice([Scheduler::Serial, Scheduler::Static, Scheduler::Steal]).unwrap();
        shared.threads = Some(dice.usize(2..5));
        shared.scatter = Some(seed);
        let longest = dice.choice([2, 20, 100, 700]).unwrap();
        let dsp = Dsp::new(&program, 48000, &shared).unwrap();
        let plan = dsp.plan();
        shapes.extend(plan.around.is_some().then_some("parted"));
        shapes.extend(plan.tasks.iter().any(|task| !task.fetches.is_empty()).then_some("rings between threads"));
        let cut = render(&dsp, seed, || dice.usize(..longest));
        if let Some(fault) = difference(&actual, &cut, 0.0) {
            panic!("blocks below {longest} change the bits at {fault}\n{}", context(&shared));
        }
        let block = dice.choice([61, 256, 512, 700]).unwrap();
        if let Some(fault) = difference(&actual, &render_deferring(&dsp, seed, || block, true), 0.0) {
            panic!("changes within blocks of {block} change the bits at {fault}\n{}", context(&shared));
        }
    }
    shapes
}

fn check_seeds(engine: Engine) {
    let kinds = [Generator::program, Generator::feedback, Generator::tangle, Generator::lone];
    let (mut shapes, mut failed) = (BTreeSet::new(), Vec::new());
    // A long search reports every seed that fails.
    for seed in divisi_tests::seeds(0..150) {
        match std::panic::catch_unwind(|| kinds.map(|generate| check(&generate(seed), seed, engine))) {
            Ok(found) => shapes.extend(found.into_iter().flatten()),
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert_eq!(
        Vec::from_iter(shapes),
        ["chunked", "packed", "parted", "rings between threads", "scalar", "skewed", "vector"]
    );
}

#[test]
fn the_interpreter_sounds_like_the_baseline() {
    check_seeds(Engine::Interp);
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn the_jit_sounds_like_the_baseline() {
    check_seeds(Engine::Jit);
}

#[test]
fn a_delay_that_may_be_short_reads_its_own_vector_though_a_long_one_breaks_the_cycle() {
    let program =
        compile("process(x, y) = (x : + ~ (@(int(abs(y) * 9)) : abs : @(20) : *(0.5))), y;", Precision::Single);
    let play = |scalar| render(&Dsp::new(&program, 48000, &settings(|it| it.scalar = scalar)).unwrap(), 1, || 300);
    assert_eq!(difference(&play(true), &play(false), 1e-6), None);
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn a_filter_that_looks_ahead_in_a_network_stays_on_the_time_axis() {
    let table = r"\(v).(rwtable(32, 0.0, count % 32, v, whole(31, y)))";
    let before_a_loop = format!("(+ : follow(0.5)) ~ (_ <: @(58), pole(other) :> *(0.3) : {table} : @(20))");
    let between_stages = "(+ : seq(i, 7, saturate(0.5) : pole(0.3))) ~ (@(52) : *(0.2))";
    for network in [&before_a_loop, between_stages] {
        let source = format!("{PRELUDE}process(x, y) = (x : {network}), y;");
        (0..4).for_each(|seed| _ = check(&source, seed, Engine::Jit));
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn a_short_delay_keeps_the_past_of_a_filter_that_restarts() {
    for filter in ["chase(level)", "direct(level, 0.3)", "ladder(3, level, _)", "*(level : smooth)"] {
        for reader in ["@(2)", "@(3)", "(_ <: @(5), @(12) :> _)", "@(7) : + ~ *(0.5)", "@(15) : direct(0.5, 0.3)"] {
            let source = format!("{PRELUDE}process(x, y) = (x : {filter} : {reader}), y;");
            (0..3).for_each(|seed| _ = check(&source, seed, Engine::Jit));
        }
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn a_filter_restarts_whole_though_only_one_of_its_inputs_is_in_a_network() {
    for filter in ["+ ~ (chase(level) : *(0.5))", "+ ~ (+(y) : chase(level) : *(0.5))"] {
        let source = format!("{PRELUDE}process(x, y) = (x : (+ : ({filter}) : @(17)) ~ (soft : follow(0.5) / 4)), y;");
        (0..12).for_each(|seed| _ = check(&source, seed, Engine::Jit));
    }
}

#[test]
fn a_long_sum_rounds_alike_in_every_variant_of_a_network() {
    // Where the delay is short, the mix shares its lanes with shorter sums.
    let network = r"process(x, y) = (x : (+ <: sum(i, 16, voice(i) / 16)) ~ (@(whole(169, noise)) : *(0.4))), y;
        voice(i, u) = (fold(p') @ 2 - mixed) * level + mixed with {
            p = min(u'' * 0.9) ~ (@(3) : *(0.8));
            fold(v) = 0.1 - abs(v) * 0.8;
            mixed = 0.3 * fold(p'')' - 0.3 * p' + p'' / (i + 3);
        };";
    let source = format!("{PRELUDE}{network}");
    (0..6).for_each(|seed| _ = check(&source, seed, Engine::Auto));
}

#[test]
fn skewed_loops_with_one_gate_stay_apart() {
    let bank = r"par(i, 22, \(v).(enable(comb(35, direct(level * (1 - i / 44), 0.4), v), (count + i) % 150 < 70)))";
    let program = compile(&format!("{PRELUDE}process(x, y) = (x <: {bank} :> _), y;"), Precision::Single);
    let play = |settings| render(&Dsp::new(&program, 48000, &settings).unwrap(), 1, || 300);
    let skewed = settings(|settings| (settings.without.packed, settings.without.look_ahead) = (true, true));
    assert_eq!(difference(&play(settings(|settings| settings.scalar = true)), &play(skewed), 2e-4), None);
}

#[test]
fn what_leads_into_a_loop_keeps_its_state_and_its_nan_outside() {
    let stage = r"\(u).(tick(u) ~ (_, _) : +) with { tick(u, p, q) = (p - u) * 0.27, (q - u) / 8 + noise / 9; }";
    let noise_in_a_network = format!("(+ : seq(i, 2, ({stage}))) ~ (@(int(length / 2)) : *(0.2))");
    let spoilt = r"\(v).(select2(i % 3 == 1, v, v * sqrt(-1 - abs(v))) : svf((level : smooth) * (1 - i / 30)))";
    let bank = format!("_ <: sum(i, 15, {spoilt} : select2((i % 3 == 1) + never, _, 0) / (i + 15))");
    for body in [noise_in_a_network, format!(r"({bank}) : network(6, edges(6), \(i).(_))")] {
        let source = format!("{PRELUDE}process(x, y) = (x : {body}), y;");
        (0..12).for_each(|seed| _ = check(&source, seed, Engine::Auto));
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn the_short_cuts_in_oscillators_and_envelopes_change_no_bit() {
    let parts = r"
        phase(step, reset) = \(p).(select2(reset, p + step, 0) : \(q).(q - floor(q))) ~ _;
        table(index) = rdtable(64, +(1) ~ _, int(index));
        saw(step) = \(p).(select2(p + step - 1 < 0, p + step - 1, p + step)) ~ _;
        since(start) = \(n).((n + (n > 0)) * (start <= start') + (start > start')) ~ _;";
    for process in [
        "table(phase(x, y > 0.49) * 64), table(phase(x, y > 0.49) * 64 + 1)",
        "table(phase(x, 0) * 1e12), table(sqrt(y) * phase(x, 0) * 200 - 9)",
        "table(phase(x, 0) / 0), table(phase(y, x < 0.4) * 0.5 : log)",
        "saw(0.125), saw(abs(x))",
        "since(x > 0.48), since(y > 0.48)",
    ] {
        for precision in [Precision::Single, Precision::Double] {
            let program = compile(&format!("{parts} process(x, y) = {process};"), precision);
            let play = |settings| render(&Dsp::new(&program, 48000, &settings).unwrap(), 1, || 300);
            let expected = play(settings(|settings| settings.scalar = true));
            assert!(expected[..2].concat().iter().any(|&sample| sample != expected[0][0]), "{process}");
            for set in [InstructionSet::Auto, InstructionSet::Avx2] {
                let actual = play(settings(|settings| settings.instruction_set = set));
                assert_eq!(difference(&expected, &actual, 0.0), None, "{process}, {precision:?}, {set:?}");
            }
        }
    }
}

#[test]
fn a_table_of_segments_gives_a_nan_and_an_infinity_the_ends_that_selections_do() {
    for function in ["curve", "steps", "listed"] {
        let source = format!("{PRELUDE}process(x, y) = {function}(sqrt(x) * 20), {function}(x / int(y * 3));");
        let program = compile(&source, Precision::Single);
        let play = |scalar| render(&Dsp::new(&program, 48000, &settings(|it| it.scalar = scalar)).unwrap(), 1, || 300);
        assert_eq!(difference(&play(true), &play(false), 0.0), None, "{function}");
    }
}
