//! A copy of a random program, resting at times among others that run, sounds as one that is run only while it wakes.

use divisi_runtime::{Dsp, Engine, Precision, Scheduler};
use fastrand::Rng;

use crate::generator::{Generator, PRELUDE};
use crate::{compile, settings};

fn check(source: &str, seed: u64, precision: Precision, tolerance: f64) {
    let mut dice = Rng::with_seed(seed);
    let program = compile(source, precision);
    let controls = &program.description().controls;
    let own: Vec<_> = controls.iter().cloned().enumerate().filter(|_| dice.u8(..3) == 0).collect();
    let count = dice.choice([2, 4, 5]).unwrap();
    let (bank, channels) = program.replicated(count, &own);
    let chosen = settings(|settings| {
        settings.engine = dice.choice([Engine::Auto, Engine::Auto, Engine::Interp]).unwrap();
        (settings.scheduler, settings.threads) = (Scheduler::Static, Some(dice.usize(1..3)));
        settings.scatter = Some(seed);
    });
    let mut together = Dsp::new(&bank, 48000, &chosen).unwrap().instance();
    let baseline = Dsp::new(&program, 48000, &settings(|settings| settings.scalar = true)).unwrap();
    let mut alone: Vec<_> = (0..count).map(|_| baseline.instance()).collect();
    let distinct = bank.description().outputs / count;

    for step in 0..16 {
        for (index, control) in controls.iter().enumerate() {
            let mut value = || (control.max * dice.f64().powi(3) / control.step).round() * control.step;
            let (shared, position) = (value(), own.iter().position(|&(control, _)| control == index));
            together.set_control(index, shared);
            for (copy, instance) in alone.iter_mut().enumerate() {
                instance.set_control(index, if position.is_some() { value() } else { shared });
                if let Some(position) = position {
                    together.set_control(controls.len() + copy * own.len() + position, instance.control(index));
                }
            }
        }
        let frames = dice.choice([1, 3, 40, 200, 700]).unwrap();
        let inputs = [(); 2].map(|()| (0..frames).map(|_| f64::from(dice.i16(..)) / 65536.0).collect::<Vec<_>>());
        let rests: Vec<_> = (0..count).map(|_| dice.bool()).collect();
        let mut found = vec![vec![0.0; frames]; count * distinct];
        together.rest_copies(|copy| rests[copy]);
        together.process(frames, &inputs, &mut found);
        for (copy, instance) in alone.iter_mut().enumerate().filter(|&(copy, _)| !rests[copy]) {
            let mut expected = vec![vec![0.0; frames]; channels.len()];
            instance.process(frames, &inputs, &mut expected);
            for (expected, &channel) in expected.iter().zip(&channels) {
                let pairs = expected.iter().zip(&found[copy * distinct + channel]);
                let wrong = pairs.enumerate().find(|(_, (a, b))| (*a - *b).abs() > tolerance * a.abs().max(1.0));
                let source = &source[source.find("process").unwrap()..];
                assert_eq!(wrong, None, "seed {seed}, step {step}, copy {copy} of {count}, {chosen:?}\n{source}");
            }
        }
    }
}

#[test]
fn a_copy_sounds_as_it_would_alone() {
    for seed in divisi_tests::seeds(0..60) {
        for generate in [Generator::program, Generator::feedback, Generator::tangle] {
            check(&generate(seed), seed, Precision::Double, 1e-8);
        }
        // Slow filters are planned differently in single precision.
        let slow = "pole(0.99 + level / 100)(x), chase(1 - other / 100, y * level)";
        check(&format!("{PRELUDE}process(x, y) = {slow};"), seed, Precision::Single, 1e-5);
    }
}

/// Whatever left the lanes would be a loop for each voice.
#[test]
fn the_counters_and_swept_filters_of_voices_stay_in_lanes() {
    let source = r#"
        gate = button("gate");
        count = +(gate > 0) ~ _;
        phase = (+(hslider("step", 0.01, 0, 0.1, 0.001)) <: _ - floor) ~ _;
        swept(g, x) = (step ~ (_, _)) : !, !, _ with {
            step(a, b) = 2 * band - a, 2 * low - b, low with {
                band = (a + g * (x - b)) / (1 + g * (g + 0.5));
                low = b + g * band;
            };
        };
        process = phase : swept(1 / (1 + count / 1000));"#;
    let program = compile(source, Precision::Single);
    let own = Vec::from_iter(program.description().controls.iter().cloned().enumerate());
    let loops = Dsp::new(&program.replicated(16, &own).0, 48000, &settings(|_| ())).unwrap().loops();
    assert!(loops.iter().all(|it| it.shape != "chunked"), "{loops:?}");
    let per_voice = loops.iter().filter(|it| it.outputs.len() == 1).map(|it| it.operations).max();
    assert!(per_voice <= Some(4), "{loops:?}");
}
