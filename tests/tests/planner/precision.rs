//! Slow filters keep their digits in single precision, whichever way the planner rewrites them.

use divisi_runtime::{Dsp, Engine, Precision};
use fastrand::Rng;

use crate::{compile, settings};

const FRAMES: usize = 48_000;

/// The error of single precision against double, in dB, with noise in.
fn error_in(engine: Engine, process: &str) -> f64 {
    let source = format!(r#"import("stdfaust.lib"); process = {process};"#);
    let mut dice = Rng::with_seed(1);
    let input = [Vec::from_iter((0..FRAMES).map(|_| f64::from(dice.i16(..)) / 65536.0))];
    let [single, double] = [Precision::Single, Precision::Double].map(|precision| {
        let mut output = [vec![0.0; FRAMES]];
        let dsp = Dsp::new(&compile(&source, precision), 48000, &settings(|it| it.engine = engine)).unwrap();
        dsp.instance().process(FRAMES, &input, &mut output);
        output.concat()
    });
    let noise: f64 = single.iter().zip(&double).map(|(single, double)| (single - double).powi(2)).sum();
    10.0 * (noise / double.iter().map(|sample| sample * sample).sum::<f64>()).log10()
}

/// That of the worse engine.
fn error(process: &str) -> f64 {
    let [usual, interpreted] = [Engine::Auto, Engine::Interp].map(|engine| error_in(engine, process));
    assert!(usual.is_finite() && interpreted.is_finite(), "{process}");
    usual.max(interpreted)
}

#[test]
fn filters_that_add_a_little_to_their_state_stay_in_tune() {
    for filter in [
        "ve.moogLadder(cutoff, 2)",
        "ve.diodeLadder(cutoff, 2)",
        "ve.sallenKey2ndOrderLPF(cutoff, 5)",
        "ve.lowpassLadder4(2, 560 * cutoff)",
        "fi.SVFTPT.LP2(560 * cutoff, 2)",
        r"\(x).(\(y).(y + cutoff / 700 * (abs(x) - y)) ~ _)",
    ] {
        for cutoff in ["0.05", r#"hslider("cutoff", 0.05, 0, 1, 0.01)"#] {
            let error = error(&filter.replace("cutoff", cutoff));
            assert!(error < -110.0, "{filter} at {cutoff}: {error:.1} dB");
        }
    }
}

#[test]
fn slow_followers_settle_at_the_right_level() {
    // Each has settled after a quarter of the run, and then an error in its gain shows.
    for (follower, most) in [
        ("an.amp_follower_ar(0.011, 0.017)", -108.0),
        ("abs : si.smooth(ba.tau2pole(0.013))", -120.0),
        (r#"abs : si.smooth(ba.tau2pole(hslider("time", 0.013, 0.001, 1, 0.001)))"#, -120.0),
        ("abs <: sum(i, 16, si.smooth(ba.tau2pole(0.011 + i / 2000)))", -125.0),
    ] {
        let error = error(&format!("{follower} : *(ba.time > 12000)"));
        assert!(error < most, "{follower}: {error:.1} dB");
    }
}

#[test]
fn a_band_edge_below_zero_gives_finite_sound() {
    for low in ["-0.01", r#"hslider("low", -0.01, -0.02, 0, 0.001)"#] {
        assert!(error(&format!("fi.bandpass(1, {low}, 900)")) < -40.0, "{low}");
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn a_low_resonance_that_looks_ahead_keeps_its_tuning() {
    let error = error_in(Engine::Auto, "fi.resonlp(30, 30, 1)");
    assert!(error < -100.0, "{error:.1} dB");
}

/// The zeros read the same delays as the feedback does, and cancel nearly all that the poles add.
#[test]
fn zeros_that_cancel_their_poles_leave_little_noise() {
    let poles = r#"a1 = -2 * hslider("r", 0.9921875, 0, 1, 0.01); a2 = hslider("q", 0.984619140625, 0, 1, 0.01);"#;
    let error = error(&format!("fi.TF2(1, a1, a2, a1, a2) with {{ {poles} }}"));
    assert!(error < -90.0, "{error:.1} dB");
}
