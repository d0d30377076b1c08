//! The library API: instances, controls, rates and blocks.

use divisi_runtime::{Dsp, Engine, Instance, Precision};

use crate::{compile, settings};

const ECHO: &str =
    r#"process = *(hslider("gain", 0.5, 0, 2, 0.1)) : + ~ (@(2) : *(0.5)) <: _, hbargraph("out", 0, 1);"#;

/// The program in each engine.
fn each_engine(source: &str) -> impl Iterator<Item = Dsp> {
    let program = compile(source, Precision::Single);
    let choices = [(Engine::Interp, true), (Engine::Interp, false), (Engine::Auto, false)].into_iter();
    choices.map(move |choice| Dsp::new(&program, 48000, &settings(|s| (s.engine, s.scalar) = choice)).unwrap())
}

/// The first output for `input`.
fn run(instance: &mut Instance, input: &[f32]) -> Vec<f32> {
    let mut output = [vec![f32::NAN; input.len()]];
    instance.process(input.len(), &[input], &mut output);
    output[0].clone()
}

#[test]
fn a_smoothed_control_never_passes_its_target() {
    for (pole, precision) in
        (0..50).flat_map(|n| [Precision::Single, Precision::Double].map(|p| (0.997 + 0.000_052 * f64::from(n), p)))
    {
        let source = format!(r#"process = hslider("to", 0, 0, 9, 0.1) : *(1 - {pole}) : + ~ *({pole});"#);
        let dsp = Dsp::new(&compile(&source, precision), 48000, &settings(|_| ())).unwrap();
        // Only the JIT rewrites it. As written, it rounds as it does in Faust.
        if dsp.engine() != Engine::Jit {
            return;
        }
        let mut instance = dsp.instance();
        let mut output = [vec![0f64; 120_000]];
        for (from, to) in [(0.0, 1.0), (1.0, 7.5), (7.5, 3.0), (3.0, 2.0)] {
            instance.set_control(0, to);
            instance.process(120_000, &[] as &[&[f64]], &mut output);
            assert!(output[0].iter().all(|value| (to - value) * (to - from) >= 0.0), "{pole}, {precision:?}, to {to}");
            assert!((output[0][119_999] - to).abs() < 1e-4 * to, "{pole}, {precision:?}, to {to}");
        }
    }
}

#[test]
fn instances_of_one_program_have_their_own_state_and_controls() {
    for dsp in each_engine(ECHO) {
        let (mut first, mut second) = (dsp.instance(), dsp.instance());
        second.set_control(0, 2.0);
        assert_eq!(run(&mut first, &[1.0, 0.0, 0.0, 0.0]), [0.5, 0.0, 0.0, 0.25]);
        assert_eq!(run(&mut second, &[0.0, 1.0]), [0.0, 2.0]);
        assert_eq!((first.meter(0), second.meter(0)), (0.25, 2.0));
    }
}

#[test]
fn clearing_keeps_controls_and_resetting_keeps_state() {
    for dsp in each_engine(ECHO) {
        let mut instance = dsp.instance();
        instance.set_control(0, 1.0);
        run(&mut instance, &[1.0, 1.0]);
        instance.clear();
        assert_eq!(run(&mut instance, &[1.0, 0.0]), [1.0, 0.0]);
        instance.reset_controls();
        assert_eq!(run(&mut instance, &[1.0, 0.0]), [0.5, 0.5]);
    }
}

#[test]
fn clearing_refills_a_written_table() {
    for dsp in each_engine("process(x) = rwtable(4, float(+(1) ~ _), int(x), 9.0, 2);") {
        let mut instance = dsp.instance();
        assert_eq!(run(&mut instance, &[0.0, 2.0, 0.0]), [3.0, 9.0, 9.0]);
        instance.clear();
        assert_eq!(run(&mut instance, &[0.0]), [3.0]);
    }
}

#[test]
fn a_control_stays_in_its_range() {
    let mut instance = each_engine(ECHO).next().unwrap().instance();
    for (given, kept) in [(9.0, 2.0), (f64::NAN, 2.0), (f64::NEG_INFINITY, 0.0)] {
        instance.set_control(0, given);
        assert_eq!(instance.control(0), kept);
    }
}

#[test]
fn a_new_rate_keeps_the_controls() {
    for dsp in each_engine(r#"process = fconstant(int fSamplingFreq, <math.h>) + hslider("add", 0, 0, 9, 1);"#) {
        let mut instance = dsp.instance();
        instance.set_control(0, 3.0);
        instance.set_rate(96000).unwrap();
        assert_eq!(run(&mut instance, &[0.0]), [96003.0]);
        assert!(instance.set_rate(0).unwrap_err().message().contains("sample rate"));
        assert_eq!(run(&mut instance, &[0.0]), [96003.0]);
    }
}

#[test]
fn the_block_size_is_the_hosts() {
    for dsp in each_engine("process = fvariable(int count, <math.h>);") {
        let mut instance = dsp.instance();
        assert_eq!(run(&mut instance, &[0.0; 1300]), [1300.0; 1300]);
        instance.set_host_block(Some(64));
        assert_eq!(run(&mut instance, &[0.0; 3]), [64.0; 3]);
    }
}

#[test]
fn in_place_is_the_same_as_separate_for_any_length() {
    for dsp in each_engine("process(x, y) = y + x', x : _, (+ ~ *(0.5));") {
        let (mut separate, mut in_place) = (dsp.instance(), dsp.instance());
        for frames in [0, 1, 0, 16, 7, 512, 1500, 64] {
            let mut channels =
                [1.0, -2.0].map(|scale| (0..frames).map(|frame| scale * frame as f32).collect::<Vec<_>>());
            let mut expected = [(); 2].map(|()| vec![f32::NAN; frames]);
            separate.process(frames, &channels, &mut expected);
            in_place.process_in_place(frames, &mut channels);
            assert_eq!(channels, expected);
        }
    }
}

#[test]
fn missing_and_short_channels_are_silence_and_nothing_past_the_block_is_written() {
    for dsp in each_engine("process = + <: +(1), _;") {
        let mut outputs = [vec![7.0f32; 40]];
        dsp.instance().process(32, &[[2.0f32; 3]], &mut outputs);
        assert_eq!(outputs[0], [&[3.0; 3][..], &[1.0; 29], &[7.0; 8]].concat());
    }
}

#[test]
fn a_gate_holds_its_signal_and_stops_its_state() {
    for dsp in each_engine("process(x) = control(+(1) ~ _, x);") {
        assert_eq!(run(&mut dsp.instance(), &[0.0, 1.0, 0.5, 0.0, 0.0, 1.0]), [0.0, 1.0, 2.0, 2.0, 2.0, 3.0]);
    }
}

#[test]
fn a_delay_that_leaves_its_nominal_bounds_is_clamped() {
    for dsp in each_engine("process(x) = (+(1) ~ _) @ int(x * 2);") {
        assert_eq!(run(&mut dsp.instance(), &[0.0, -5.0, 0.5, 900.0, f32::NAN]), [1.0, 2.0, 2.0, 2.0, 5.0]);
    }
}
