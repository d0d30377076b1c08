//! A random program that hands its state to another plan, or to an edit of itself, goes on as if nothing had happened.

use divisi_runtime::{Dsp, Engine, Handover, Instance, InstructionSet, Precision, Program, Scheduler, Settings};
use fastrand::Rng;

use crate::generator::{Generator, PRELUDE};
use crate::{compile, settings};

const RATE: u32 = 48_000;

/// Settings that differ only in their threads, or else in the shapes and rewrites that they allow too.
fn random_settings(dice: &mut Rng, like: Option<&Settings>) -> Settings {
    let mut chosen = settings(|settings| {
        settings.engine = if dice.u8(..4) == 0 { Engine::Interp } else { Engine::Auto };
        settings.instruction_set = if dice.bool() { InstructionSet::Auto } else { InstructionSet::Avx2 };
        settings.scalar = dice.u8(..8) == 0;
        let without = &mut settings.without;
        for choice in [&mut without.packed, &mut without.skewed, &mut without.look_ahead, &mut without.state_space] {
            *choice = dice.u8(..4) == 0;
        }
    });
    chosen = like.cloned().unwrap_or(chosen);
    (chosen.scheduler, chosen.threads) = (Scheduler::Static, Some(dice.usize(1..3)));
    chosen.scatter = Some(dice.u64(..));
    chosen
}

/// Sets every control with this label.
fn set(instance: &mut Instance, label: &str, value: f64) {
    for index in 0..instance.description().controls.len() {
        if instance.description().controls[index].label == label {
            instance.set_control(index, value);
        }
    }
}

/// One instance that is handed on, and one that plays throughout.
struct Relay {
    dice: Rng,
    dsp: Dsp,
    runner: Instance,
    witness: Instance,
    copies: usize,
    tolerance: f64,
    about: String,
}

impl Relay {
    fn new(dice: &mut Rng, [dsp, witness]: [Dsp; 2], copies: usize, tolerance: f64, about: String) -> Relay {
        Relay { dice: dice.fork(), runner: dsp.instance(), witness: witness.instance(), dsp, copies, tolerance, about }
    }

    /// Plays a block with some controls moved and some copies resting, and compares the outputs of the others.
    fn play(&mut self, frames: usize) {
        let dice = &mut self.dice;
        for control in self.dsp.description().controls.iter().filter(|control| control.label != "other") {
            if dice.u8(..3) == 0 {
                let value = (control.max * dice.f64().powi(3) / control.step).round() * control.step;
                for instance in [&mut self.runner, &mut self.witness] {
                    set(instance, &control.label, value);
                }
            }
        }
        let inputs = [(); 2].map(|()| (0..frames).map(|_| f64::from(dice.i16(..)) / 65536.0).collect::<Vec<_>>());
        let rests = Vec::from_iter((0..self.copies).map(|_| self.copies > 1 && dice.bool()));
        let [found, expected] = [&mut self.runner, &mut self.witness].map(|instance| {
            let mut outputs = vec![vec![0.0; frames]; instance.description().outputs];
            instance.rest_copies(|copy| rests[copy]);
            instance.process(frames, &inputs, &mut outputs);
            outputs
        });
        let [found, expected] = [&found, &expected].map(|all| all.chunks(all.len() / self.copies));
        for (_, (found, expected)) in found.zip(expected).enumerate().filter(|&(copy, _)| !rests[copy]) {
            for (found, expected) in found.iter().zip(expected) {
                let differs = |&(_, (a, b)): &(usize, (&f64, &f64))| {
                    a.to_bits() != b.to_bits()
                        && (a - b).abs().partial_cmp(&(self.tolerance * a.abs().max(1.0))).is_none_or(|it| it.is_ge())
                };
                assert_eq!(expected.iter().zip(found).enumerate().find(differs), None, "{}", self.about);
            }
        }
    }

    fn play_some(&mut self) {
        for _ in 0..self.dice.usize(1..5) {
            let frames = self.dice.choice([1, 3, 40, 200, 700]).unwrap();
            self.play(frames);
        }
    }

    /// Hands over a little at a time, while the old instance plays on. Tells whether that was seamless.
    fn hand_to(&mut self, dsp: Dsp) -> bool {
        let (mut handover, mut next) = (Handover::new(&self.dsp, &dsp), dsp.instance());
        let budget = self.dice.choice([600, 5000, usize::MAX]).unwrap();
        let budget = budget.max(dsp.instance_bytes() / 100);
        while !handover.step(&self.runner, &mut next, &mut { budget }) {
            let frames = self.dice.choice([1, 37, 512]).unwrap();
            self.play(frames);
        }
        for (index, control) in self.dsp.description().controls.iter().enumerate() {
            set(&mut next, &control.label, self.runner.control(index));
        }
        handover.finish(&mut self.runner, &mut next);
        let is_seamless = handover.is_seamless(&self.runner, &next);
        (self.dsp, self.runner) = (dsp, next);
        is_seamless
    }
}

fn programs(seed: u64) -> [String; 4] {
    // A table that is too large to go at once, and a filter for each way of looking ahead.
    let few = [
        "rwtable(140000, 0.0, (count * 977) % 140000, x, (max(0, count - int(length)) * 977) % 140000), y @ 3000",
        "biquad(0.8, 0.4, x), y",
        "(x : direct(level, 0.4) <: _ + @(3)), y",
        "(x : svf(0.3)), y",
        "(x : pole(0.9) <: _ + @(5) : + ~ *(0.5)), x'",
        "(x : direct(0.5 + 0.3 * y, 0.4)), (y : pole(0.5 + 0.3 * x))",
        "(x - 3 : max ~ -(0.001)), (y : peak <: _ + @(4))",
        "(level : smooth <: _ + @(7)), noise + count / 1000",
    ];
    let lone = format!("{PRELUDE}process(x, y) = {};", few[seed as usize % few.len()]);
    [Generator::program(seed), Generator::feedback(seed), Generator::tangle(seed), lone]
}

fn bank(program: &Program, copies: usize) -> Program {
    let own = Vec::from_iter(program.description().controls.iter().cloned().enumerate().take(1));
    if copies > 1 { program.replicated(copies, &own).0 } else { program.clone() }
}

fn about(seed: u64, source: &str) -> String {
    format!("seed {seed}\n{}", &source[PRELUDE.len()..])
}

#[test]
fn other_threads_take_over_without_changing_a_bit() {
    for seed in divisi_tests::seeds(0..16) {
        for source in programs(seed) {
            let dice = &mut Rng::with_seed(seed);
            let (copies, precision) = (dice.choice([1, 1, 3]).unwrap(), [Precision::Single, Precision::Double]);
            let program = bank(&compile(&source, dice.choice(precision).unwrap()), copies);
            let first = random_settings(dice, None);
            let dsp = Dsp::new(&program, RATE, &first).unwrap();
            let mut relay = Relay::new(dice, [dsp.clone(), dsp.clone()], copies, 0.0, about(seed, &source));
            for next in [Dsp::new(&program, RATE, &random_settings(dice, Some(&first))).unwrap(), dsp] {
                relay.play_some();
                assert!(relay.hand_to(next), "{}", relay.about);
            }
            relay.play(900);
        }
    }
}

#[test]
fn other_shapes_take_over_without_changing_the_sound() {
    for seed in divisi_tests::seeds(0..24) {
        for source in programs(seed) {
            let dice = &mut Rng::with_seed(seed);
            let copies = dice.choice([1, 1, 3]).unwrap();
            let program = bank(&compile(&source, Precision::Double), copies);
            let [first, second] = [(); 2].map(|()| Dsp::new(&program, RATE, &random_settings(dice, None)).unwrap());
            let mut relay = Relay::new(dice, [first.clone(), first.clone()], copies, 1e-8, about(seed, &source));
            for next in [second, first] {
                relay.play_some();
                relay.hand_to(next);
            }
            relay.play(900);
        }
    }
}

/// A program with some of these edits, whose sound the unedited one has too. `never` hides new stages from the sound
/// but not from the compiler. None has a lone delay of one frame, which nothing would tell from the program's own.
fn edited(source: &str, dice: &mut Rng) -> String {
    let mut stage = || {
        let new = dice.choice(["pole(0.123)", "comb(77, _)", "(@(333) : soft)", "svf(0.17)", "@(6)"]).unwrap();
        match dice.u8(..4) {
            0 => "_".into(),
            1 => "max(-99)".into(),
            _ => format!("(_ <: _ + never * {new})"),
        }
    };
    let [a, b, c, d] = [(); 4].map(|()| stage());
    let source = source.replace("process(", "original(") + &format!("process = {a}, {b} : original : {c}, {d};");
    if dice.bool() { source.replace("pole", "lag").replace("s0", "left") } else { source }
}

#[test]
fn random_edits_keep_the_state_of_what_they_leave() {
    let mut failures = Vec::new();
    for seed in divisi_tests::seeds(0..24) {
        for source in programs(seed) {
            // One control is a constant to the edits. The witness has it as a control, which moves when they come.
            let (control, dice) = (r#"hslider("other", 0.25, 0, 0.9, 0.01)"#, &mut Rng::with_seed(seed));
            let with = |other: &str| source.replace(control, other);
            let plan = |source: &str, dice: &mut Rng| {
                Dsp::new(&compile(source, Precision::Double), RATE, &random_settings(dice, None)).unwrap()
            };
            let dsps = [plan(&with("(0.25 + never)"), dice), plan(&source, dice)];
            let mut relay = Relay::new(dice, dsps, 1, 1e-8, about(seed, &source));
            let edits = std::panic::AssertUnwindSafe(|| {
                for _ in 0..2 {
                    relay.play_some();
                    let other = dice.choice([0.25, 0.25, 0.2, 0.3]).unwrap();
                    let edit = edited(&with(&format!("({other} + never)")), dice);
                    relay.about += &format!("\nthen other = {other}; {}", &edit[edit.rfind("process").unwrap()..]);
                    relay.hand_to(plan(&edit, dice));
                    set(&mut relay.witness, "other", other);
                }
                relay.play(900);
            });
            failures.extend(std::panic::catch_unwind(edits).is_err().then_some(seed));
        }
    }
    assert_eq!(failures, [0; 0]);
}
