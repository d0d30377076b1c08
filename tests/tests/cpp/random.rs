//! Random programs' classes sound as `--scalar` does, and have the same bits however they are cut or shared.

use std::collections::BTreeSet;

use divisi_cpp::Settings;
use divisi_runtime::{Precision, Program};
use divisi_tests::Folder;
use fastrand::Rng;

use crate::compile;
use crate::generator::{Generator, PRELUDE};
use crate::rig::{Buffers, Host, Order, baseline, difference};

const FRAMES: usize = 1500;
const COMPILERS: [&str; 6] = [
    "g++ -O2 -fopenmp",
    "clang++ -O2 -march=native",
    "g++ -O2 -fopenmp -march=native -ffast-math",
    "clang++ -O2",
    "g++ -O1 -fopenmp -fsanitize=address,undefined -fno-sanitize-recover=all",
    "clang++ -O2 -march=native -ffast-math -ffp-contract=on",
];

/// The same moves of the controls for the same seed, with blocks of these lengths between them.
fn orders(program: &Program, seed: u64, mut block: impl FnMut() -> (usize, Buffers)) -> Vec<Order> {
    let (mut dice, mut orders, mut frame) = (Rng::with_seed(seed), vec![Order::Init(48_000)], 0);
    for end in BTreeSet::from_iter((0..3 << dice.u8(..5)).map(|_| dice.usize(1..FRAMES)).chain([FRAMES])) {
        while frame < end {
            let (frames, buffers) = block();
            orders.push(Order::Play(frames.min(end - frame), buffers));
            frame = end.min(frame + frames);
        }
        orders.push(Order::Meters);
        for (index, control) in program.description().controls.iter().enumerate() {
            let steps = (control.max / control.step * dice.f64().powi(3)).round();
            orders.extend(
                dice.bool().then_some(Order::Set(index, f64::from((steps * control.step) as f32).min(control.max))),
            );
        }
    }
    orders
}

fn host(program: &Program, settings: &Settings, compiler: &str) -> (Host, String) {
    let (folder, code) = (Folder::default(), divisi_cpp::write(program, program, settings).unwrap());
    folder.write("class.h", &code);
    let sample = if program.precision() == Precision::Double { "double" } else { "float" };
    let flags = format!("-DFAUSTFLOAT={sample} {}", if settings.is_managed { "-DMANAGED" } else { "" });
    (Host::build(folder, (2, 2), compiler, &flags), code)
}

/// Checks one program, and gives the code of its class with threads.
fn check(source: &str, seed: u64, compiler: &str) -> String {
    let mut dice = Rng::with_seed(seed);
    let (precision, tolerance) = if dice.u8(..3) == 0 { (Precision::Double, 1e-10) } else { (Precision::Single, 2e-4) };
    let program = compile(source, precision);
    let mut settings = Settings {
        lanes: 4 << dice.u8(..3),
        rate: dice.bool().then_some(48_000),
        vec_size: dice.choice([None, None, Some(1), Some(40)]).unwrap(),
        scalar: dice.u8(..12) == 0,
        ..Settings::default()
    };
    let context = |settings: &Settings| {
        format!("seed {seed}, {precision:?}, {compiler}, {settings:?}\n{}", &source[PRELUDE.len()..])
    };
    let whole = orders(&program, seed, || (600, Buffers::Apart));
    let actual = host(&program, &settings, compiler).0.play(&whole);
    // After a long chain of resonant filters, it can be the baseline whose rounding has added up.
    if let Some(fault) = difference(&baseline(&program, &whole), &actual, tolerance)
        && difference(&baseline(&compile(source, Precision::Double), &whole), &actual, tolerance).is_some()
    {
        panic!("{fault} in the baseline: {}", context(&settings));
    }

    (settings.threads, settings.scatter, settings.is_managed) = (dice.usize(2..5), Some(seed), dice.bool());
    let ((shared, code), longest) = (host(&program, &settings, compiler), dice.choice([3, 20, 100, 700]).unwrap());
    let cut =
        orders(&program, seed, || (dice.usize(..longest), if dice.bool() { Buffers::InPlace } else { Buffers::Apart }));
    if let Some(fault) = difference(&actual, &shared.play(&cut), 0.0) {
        panic!("with threads and blocks below {longest}, {fault}: {}", context(&settings));
    }
    code
}

fn check_seeds(kind: u64, generate: fn(u64) -> String) {
    let fails = |&seed: &u64| {
        let compiler = COMPILERS[(seed + 3 * kind) as usize % COMPILERS.len()];
        std::panic::catch_unwind(|| check(&generate(seed), 4 * seed + kind, compiler)).is_err()
    };
    let failed = Vec::from_iter(divisi_tests::seeds(0..3).filter(fails));
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
}

#[test]
fn programs_of_every_primitive() {
    check_seeds(0, Generator::program);
}

#[test]
fn feedback_through_every_kind_of_delay() {
    check_seeds(1, Generator::feedback);
}

#[test]
fn tangles_of_recurrences() {
    check_seeds(2, Generator::tangle);
}

#[test]
fn lone_recurrences() {
    check_seeds(3, Generator::lone);
}

#[test]
fn every_shape_and_way_of_sharing_is_written() {
    let network = r"(+ <: sum(i, 12, @(int(length) + 9 * i) : saturate(0.5) : pole(0.3) : sin / 13)) ~ *(0.5)";
    let bodies = [format!("(x : {network}), y"), "(x : seq(i, 8, saturate(0.1 * i))), y * (level : smooth)".into()];
    let code =
        String::from_iter(bodies.map(|body| check(&format!("{PRELUDE}process(x, y) = {body};"), 1, COMPILERS[0])));
    for part in ["#pragma omp section\n", "in_parts(s", "switch_network", "steps", " mend", "zip"] {
        assert!(code.contains(part), "no class has {part:?}");
    }
}
