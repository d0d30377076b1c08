//! The functions against the standard library, through the interpreter on each instruction set.

use std::f64::consts::{FRAC_PI_2, PI};

use std::hint::black_box;

use divisi_compiler::op::{Op, Real, Value};
use divisi_compiler::plan::{Axis, Buffer, Inst, Kernel, Kind};

use super::lanes::Lanes;
use super::trigonometry::sine;
use crate::InstructionSet;
use crate::engine::interp::tests::{Memory, Random, SETS, scalar};
use crate::engine::interp::{compile, target};

use crate::schedule::FlushDenormals;

type Known = [Option<f64>; 2];

const VARIABLE: Known = [None; 2];

/// Applies an operation to each pair, with constants in place of the operands that are known.
fn evaluate<R: Real>(set: InstructionSet, op: Op, known: Known, pairs: &[[R; 2]]) -> Vec<R> {
    const FRAMES: usize = 512;
    let target = target(set, R::DOUBLE);
    let operand = |index: usize| match known[index] {
        Some(value) => Kind::Const(Value::Real(value)),
        None => Kind::Load { buffer: Buffer::Span((index * FRAMES) as u32), lag: 0 },
    };
    let apply = Kind::Op { op, on_ints: false, args: [0, op.arity() as u32 - 1, 0] };
    let store = Kind::Store { buffer: Buffer::Span(2 * FRAMES as u32), lag: 0, value: 2 };
    let tape = [operand(0), operand(1), apply, store].map(|kind| Inst { width: target.lanes as u32, kind });
    let engine = compile(&[Kernel::new(Axis::Time, tape.into(), Vec::new())], target, set);
    let mut memory = Memory::new(&*engine, &[R::default(); 3 * FRAMES]);
    let mut results = Vec::new();
    for chunk in pairs.chunks(FRAMES) {
        for (frame, &[a, b]) in chunk.iter().enumerate() {
            (memory.cells()[frame], memory.cells()[FRAMES + frame]) = (a, b);
        }
        memory.run(&*engine, 0, chunk.len());
        results.extend(&memory.cells()[2 * FRAMES..][..chunk.len()]);
    }
    results
}

fn least<R: Real>() -> f64 {
    if R::DOUBLE { f64::MIN_POSITIVE } else { f32::MIN_POSITIVE.into() }
}

/// The error in units of the last place. A wrong zero, infinity or NaN is infinitely wrong.
fn error<R: Real>(got: R, exact: f64) -> f64 {
    let (got, rounded) = (got.to_f64(), R::from_f64(exact).to_f64());
    if got.to_bits() == exact.to_bits() || got.is_nan() && exact.is_nan() || got.is_infinite() && got == rounded {
        return 0.0;
    }
    if got.is_sign_negative() != exact.is_sign_negative() || !got.is_finite() || !exact.is_finite() {
        return f64::INFINITY;
    }
    // Whether a result at the very edge is flushed depends on its last bit.
    if got == 0.0 && exact.abs() < 1.001 * least::<R>() {
        return 0.0;
    }
    let binade = f64::from_bits(exact.abs().to_bits() & 0x7ff << 52);
    (got / binade - exact / binade).abs() / if R::DOUBLE { f64::EPSILON } else { f32::EPSILON.into() }
}

/// Every pair of special values, and random ones from the whole range and from where functions are hardest.
fn samples<R: Real>(known: Known, count: usize) -> Vec<[R; 2]> {
    let greatest = if R::DOUBLE { f64::MAX } else { f32::MAX.into() };
    let sizes = [0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 10.0, FRAC_PI_2, PI, 88.5, 709.5, 1e9, least::<R>(), greatest];
    let special = || sizes.into_iter().chain([f64::INFINITY, f64::NAN]).flat_map(|size| [size, -size]);
    let mut random = Random(1);
    let mut draw = || {
        let spread = 2.0 * random.unit() - 1.0;
        match random.below(8) {
            0 => R::from_raw(random.next()).to_f64(),
            1 => spread.signum() * (60.0 * random.unit() - 30.0).exp2(),
            2 => 1.0 + spread * (-24.0 * random.unit()).exp2(),
            3 => (spread * (46.0 * random.unit()).exp2()).round() * FRAC_PI_2,
            4 => (spread * 40.0).round() / 2.0,
            5 => spread * if R::DOUBLE { 1100.0 } else { 150.0 },
            6 => spread * 10.0,
            _ => spread * 2.0,
        }
    };
    let pairs = special().flat_map(|a| special().map(move |b| [a, b])).chain((0..count).map(|_| [draw(), draw()]));
    let pairs = pairs.map(|pair| [0, 1].map(|index| R::from_f64(known[index].unwrap_or(pair[index]))));
    pairs.filter(|pair| pair.iter().all(|x| x.to_f64() == 0.0 || x.abs().to_f64().min(1.0) >= least::<R>())).collect()
}

/// The library's result in double precision, in the mode that programs run in.
fn reference(op: Op, a: f64, b: f64) -> f64 {
    let _flushed = FlushDenormals::new();
    // Far below its domain the library's `acosh` can give a number.
    if op == Op::Acosh && a < 1.0 { f64::NAN } else { black_box(op.on_reals(black_box(a), b, a)) }
}

/// Checks a function's greatest error, and that all instruction sets give the same bits.
fn check<R: Real>(op: Op, known: Known, count: usize, bound: f64) -> f64 {
    let mut pairs = samples::<R>(known, count);
    let last_octave = if R::DOUBLE { 1023.5..1024.0 } else { 127.5..128.0 };
    pairs.retain(|pair| op != Op::QuickExp2 || !last_octave.contains(&pair[0].to_f64()));
    let results = evaluate(SETS[0], op, known, &pairs);
    let mut worst = (0.0, [0.0; 3]);
    for (pair, &got) in pairs.iter().zip(&results) {
        let [a, b] = pair.map(R::to_f64);
        let error = error(got, reference(op, a, b));
        if error > worst.0 || error.is_nan() {
            worst = (error, [a, b, got.to_f64()]);
        }
    }
    assert!(worst.0 <= bound, "{op:?} {known:?}, double {}: {worst:?}", R::DOUBLE);
    for &set in &SETS[1..] {
        for ((pair, got), first) in pairs.iter().zip(evaluate(set, op, known, &pairs)).zip(&results) {
            let same = got.raw() == first.raw() || got.to_f64().is_nan() && first.to_f64().is_nan();
            assert!(same, "{op:?} {known:?} differs on {set:?} at {:?}", pair.map(R::to_f64));
        }
    }
    worst.0
}

/// Each function, and the error that it may have in either precision.
fn bounds() -> Vec<(Op, Known, f64)> {
    use Op::*;
    let groups: [(&[Op], f64); 3] = [
        (&[Copysign, Round, Fmod, Rem, Remainder], 0.0),
        (&[Exp, Exp2, Exp10, Cosh], 2.0),
        (
            &[
                Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Pow, Expm1, Log, Log2, Log10, Log1p, Sinh, Tanh, Asinh, Acosh,
                Atanh, QuickExp2, QuickLog2,
            ],
            4.0,
        ),
    ];
    let mut bounds: Vec<_> =
        groups.iter().flat_map(|&(ops, bound)| ops.iter().map(move |&op| (op, VARIABLE, bound))).collect();
    bounds.push((Fmod, [None, Some(1.0)], 0.0));
    bounds.extend([2.0, 10.0, 3.0, 4.0, 0.001, 0.9999, 1.0, 0.0, -2.0].map(|x| (Pow, [Some(x), None], 2.0)));
    bounds.extend([0.5, 2.0, 3.0, -1.0, 0.3, -31.5, 7.0].map(|y| (Pow, [None, Some(y)], 3.0)));
    bounds
}

#[test]
fn functions_are_accurate_and_the_same_on_every_instruction_set() {
    for (op, known, bound) in bounds() {
        check::<f32>(op, known, 10_000, bound);
        check::<f64>(op, known, 10_000, bound);
    }
}

#[test]
#[ignore = "slow: prints each function's greatest error"]
fn accuracy_table() {
    for (op, known, bound) in bounds() {
        let (single, double) = (check::<f32>(op, known, 2_000_000, bound), check::<f64>(op, known, 2_000_000, bound));
        println!("{op:?} {known:?}: {single:.1} {double:.1}");
    }
}

#[test]
fn results_that_programs_truncate_are_exact() {
    fn in_precision<R: Real>(exponents: i32, tens: i32) {
        let exact = |op, known, cases: Vec<[f64; 3]>| {
            let pairs: Vec<_> = cases.iter().map(|case| [case[0], case[1]].map(R::from_f64)).collect();
            for (got, case) in evaluate(InstructionSet::Auto, op, known, &pairs).into_iter().zip(&cases) {
                assert_eq!(got.to_f64(), case[2], "{op:?} {known:?} of {case:?}, double {}", R::DOUBLE);
            }
        };
        let powers = |x: f64, range: std::ops::Range<i32>| range.map(move |n| [x, n.into(), x.powi(n)]);
        let inverse = |[_, n, power]: [f64; 3]| [power, 0.0, n];
        for (x, range) in [(2.0, -exponents..exponents), (10.0, 0..tens + 1), (3.0, 0..13), (8.0, -9..9)] {
            exact(Op::Pow, [Some(x), None], powers(x, range).collect());
        }
        exact(Op::Pow, VARIABLE, powers(2.0, -exponents..exponents).chain(powers(10.0, 0..7)).collect());
        exact(Op::Pow, VARIABLE, (-1000..1000).flat_map(|x| powers(x.into(), 0..3)).collect());
        exact(Op::Log2, VARIABLE, powers(2.0, -exponents..exponents).map(inverse).collect());
        exact(Op::Log10, VARIABLE, powers(10.0, 0..tens + 1).map(inverse).collect());
        for op in [Op::Cos, Op::Cosh, Op::Exp] {
            exact(op, VARIABLE, vec![[0.0, 0.0, 1.0]]);
        }
        exact(Op::Sin, VARIABLE, vec![[FRAC_PI_2, 0.0, 1.0]]);
        exact(Op::Tanh, VARIABLE, vec![[30.0, 0.0, 1.0]]);
    }
    in_precision::<f32>(126, 10);
    in_precision::<f64>(1022, 22);
}

#[test]
fn the_cosine_of_a_small_angle_is_as_near_as_a_single_can_be() {
    let pairs: Vec<_> = (-3000..3000).map(|step| [step as f32 * 1e-4; 2]).collect();
    for (got, [x, _]) in evaluate(InstructionSet::Auto, Op::Cos, VARIABLE, &pairs).into_iter().zip(pairs) {
        assert!(error(got, f64::from(x).cos()) < 0.6, "at {x}");
    }
}

#[test]
fn bounded_functions_never_exceed_one() {
    // These are all the single-precision reduced arguments whose sine is within 1e-4 of 1.
    let peak = (FRAC_PI_2 as f32).to_bits();
    for bits in peak - 120_000..peak + 120_000 {
        let (mut machine, r) = (scalar(), [f32::from_bits(bits)]);
        assert!(sine(Lanes::new(&mut machine, r, r).0).value[0] <= 1.0, "at {r:?}");
    }
    let near: Vec<_> = (-20_000..20_000).map(|step| f64::from(step) * 1e-12).collect();
    for (op, centre, spread) in [(Op::Sin, FRAC_PI_2, 1.0), (Op::Cos, 0.0, 1.0), (Op::Tanh, 0.0, 2e9)] {
        let pairs: Vec<_> = near.iter().map(|offset| [centre + spread * offset; 2]).collect();
        assert!(evaluate(InstructionSet::Auto, op, VARIABLE, &pairs).iter().all(|result| result.abs() <= 1.0));
    }
}
