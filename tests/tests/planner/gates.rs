//! What `enable` and `control` have switched off stays out of the sound, then and afterwards.

use divisi_runtime::{Dsp, Precision, Settings};

use crate::{compile, settings};

/// One output, with the first control at each of `values` for 100 frames.
fn play(source: &str, values: &[f64], settings: &Settings) -> Vec<f64> {
    let mut instance = Dsp::new(&compile(source, Precision::Double), 48000, settings).unwrap().instance();
    let block = |&value: &f64| {
        let mut output = [vec![0.0; 100]];
        instance.set_control(0, value);
        instance.process(100, &[] as &[&[f64]], &mut output);
        output.concat()
    };
    values.iter().flat_map(block).collect()
}

#[test]
fn a_packed_branch_that_is_off_keeps_its_nan_to_itself() {
    let bank = |branches: &str| {
        format!(
            r#"phase(i, back) = ((+((i + 1) / 999) : \(p).(p - floor(p))) ~ _)' + back * checkbox("back %i");
            saw(i, p) = enable(2 * p - 1, checkbox("curved %i") == 0);
            curve(i, p) = enable(0.1 * log(p), checkbox("curved %i") == 1);
            process = (_ <: sum(i, 8, phase(i) <: {branches})) ~ _;"#
        )
    };
    let [found, expected] = ["saw(i) + curve(i)", "saw(i)"].map(|it| play(&bank(it), &[0.0], &settings(|_| ())));
    assert_eq!(expected[0], -8.0);
    assert!(found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 1e-9), "{found:?}");
}

#[test]
fn a_control_that_is_switched_off_adds_nothing_though_it_is_infinite() {
    let source = r#"on = checkbox("on"); process = 1 + enable(log(on) + 2, on);"#;
    assert_eq!(play(source, &[0.0, 1.0], &settings(|_| ())), [[1.0; 100], [3.0; 100]].concat());
}

#[test]
fn a_long_delay_is_empty_when_its_switch_first_goes_on() {
    for (input, delay) in [("1 / on", "30"), ("0.5 + on / 2", "30"), ("1 / on", "int(30 * on)")] {
        let source = format!(r#"on = checkbox("on"); process = enable(({input} + (+(0) ~ _)) @ {delay}, on);"#);
        let expected = [vec![0.0; 130], vec![1.0; 70]].concat();
        for scalar in [false, true] {
            assert_eq!(play(&source, &[0.0, 1.0], &settings(|it| it.scalar = scalar)), expected, "{source}");
        }
    }
}
