//! `divisi response`.

use std::f64::consts::TAU;

use divisi_tests::Folder;

/// The folder, which holds the figures, and what the command has said.
struct Measured(Folder, String);

fn program(source: &str) -> Folder {
    Folder::with_program(&format!(r#"import("stdfaust.lib"); {source}"#))
}

fn measure(source: &str, options: &str) -> Measured {
    let folder = program(source);
    let (_, said) = folder.run(0, &format!("response p.dsp -o r.csv {options}"));
    Measured(folder, said)
}

impl Measured {
    fn column(&self, heading: &str) -> Vec<f64> {
        self.0.read_column("r.csv", heading)
    }

    /// At 48 kHz, the output is the filter with these coefficients above and below the line.
    #[track_caller]
    fn is(&self, output: usize, above: &[f64], below: &[f64]) -> &Self {
        let [levels, phases] = ["db", "degrees"].map(|unit| self.column(&format!("out{output}_{unit}")));
        let frequencies = self.column("frequency_hz");
        assert!(frequencies.len() > 500 && frequencies[0] <= 10.0 && frequencies.last() == Some(&24_000.0));
        assert_eq!([levels.len(), phases.len()], [frequencies.len(); 2]);
        for ((hertz, level), phase) in frequencies.into_iter().zip(levels).zip(phases) {
            let polar = |terms: &[f64]| {
                let sum = |part: fn(f64) -> f64| {
                    (0..).zip(terms).map(|(n, term)| term * part(-TAU * hertz / 48e3 * f64::from(n))).sum::<f64>()
                };
                (20.0 * sum(f64::sin).hypot(sum(f64::cos)).log10(), sum(f64::sin).atan2(sum(f64::cos)).to_degrees())
            };
            let (above, below) = (polar(above), polar(below));
            let (right_level, right_phase) = (above.0 - below.0, above.1 - below.1);
            if right_level < -60.0 {
                assert!(level < -59.0, "{level} dB at {hertz} Hz");
                continue;
            }
            assert!((level - right_level).abs() < 0.01, "{level} dB at {hertz} Hz should be {right_level}");
            let error = (phase - right_phase + 180.0).rem_euclid(360.0) - 180.0;
            assert!(error.abs() < 0.1, "{phase} degrees at {hertz} Hz should be {right_phase}");
        }
        self
    }

    /// There is one note for each of these.
    #[track_caller]
    fn notes(&self, notes: &[&str]) -> &Self {
        assert!(self.1.lines().count() == notes.len() && notes.iter().all(|note| self.1.contains(note)), "{}", self.1);
        self
    }
}

fn delay(frames: usize) -> Vec<f64> {
    [vec![0.0; frames], vec![1.0]].concat()
}

#[test]
fn a_delay_turns_the_phase_unless_it_is_latency() {
    let short = measure("process = @(5);", "");
    short.is(0, &delay(5), &[1.0]).notes(&[]);
    assert_eq!(short.column("out0_impulse"), delay(5));
    assert_eq!(short.column("time_ms")[3], 0.0625);

    let long = "process = @(300), @(302);";
    measure(long, "").is(0, &[1.0], &[1.0]).is(1, &delay(2), &[1.0]).notes(&["latency of 300 frames"]);
    measure(long, "--latency 0").is(0, &delay(300), &[1.0]).notes(&[]);
    let symmetric = measure(r#"declare latency_frames "1"; process = fi.fir((0.25, 0.5, 0.25));"#, "");
    symmetric.is(0, &[0.25, 0.5, 0.25], &delay(1)).notes(&["latency of 1 frame"]);
}

#[test]
fn a_one_pole_has_its_analytic_response_in_every_engine() {
    for options in ["", "--double", "--engine interp", "--scalar --seconds 1"] {
        let measured = measure("process = *(0.1) : + ~ *(0.9);", options);
        measured.is(0, &[0.1], &[1.0, -0.9]).notes(&[]);
        let impulse = measured.column("out0_impulse");
        assert!((150..250).contains(&impulse.len()), "{}", impulse.len());
        assert!((0..).zip(impulse).all(|(n, sample)| (sample - 0.1 * 0.9_f64.powi(n)).abs() < 1e-7));
    }
}

#[test]
fn a_biquad_is_measured_once_its_smoothed_control_has_settled() {
    let biquad =
        |smoother| format!(r#"process = fi.resonlp(hslider("cutoff", 500, 20, 9000, 1) : {smoother} : max(1), 4, 1);"#);
    let is_at = |measured: Measured, hertz: f64| {
        let (k, q) = ((TAU * hertz / 96e3).tan(), 4.0);
        let below = [k * k + k / q + 1.0, 2.0 * k * k - 2.0, k * k - k / q + 1.0];
        measured.is(0, &[k * k, 2.0 * k * k, k * k], &below).notes(&[]);
    };
    is_at(measure(&biquad("si.smoo"), "--double"), 500.0);
    is_at(measure(&biquad("si.smoo"), "--set cutoff=3000"), 3000.0);
    let slow = biquad("si.smooth(ba.tau2pole(0.7))");
    is_at(measure(&slow, "--double --set cutoff=3000"), 3000.0);
    measure(&slow, "--settle 0.5").notes(&["varies in time, and this is it at 0.5 s"]);
}

#[test]
fn a_preset_comes_before_set() {
    let folder = program(r#"process = *(hslider("a", 1, 0, 9, 1) * hslider("b", 1, 0, 9, 1));"#);
    folder.write("p.json", r#"{ "divisi_preset": 1, "program": "p", "values": { "a": 2, "b": 3 } }"#);
    folder.succeed("response p.dsp -o r.csv --set b=4 --preset p.json");
    assert_eq!(folder.read_column("r.csv", "out0_impulse"), [8.0]);
}

#[test]
fn inputs_and_outputs_can_be_chosen() {
    let source = "process(l, r) = l + r, l - r, r';";
    let all = measure(source, "");
    all.is(0, &[2.0], &[1.0]).is(1, &[0.0], &[1.0]).is(2, &delay(1), &[1.0]).notes(&[]);
    let one = measure(source, "--from 1 --to 1");
    one.is(1, &[-1.0], &[1.0]);
    assert!(one.0.read("r.csv").starts_with(b"frequency_hz,out1_db,out1_degrees,time_ms,out1_impulse\n"));
}

#[test]
fn an_instrument_is_measured_by_its_effect() {
    let source = r#"declare options "[nvoices:4]"; process = button("gate") * hslider("a", 1, 0, 1, 0.1);
        effect = *(hslider("volume", 1, 0, 1, 0.1));"#;
    measure(source, "--set volume=0.5 --set a=0").is(0, &[0.5], &[1.0]).notes(&["response of `effect`"]);
}

#[test]
fn a_sound_of_its_own_is_subtracted() {
    for (own, options) in [("0.25", ""), ("no.noise / 100", ""), ("os.osc(440)", "--double")] {
        let measured = measure(&format!("process = +({own}) : + ~ *(0.5);"), options);
        measured.is(0, &[1.0], &[1.0, -0.5]).notes(&["without any input"]);
        assert!(measured.column("out0_impulse").len() < 100);
    }
}

#[test]
fn a_nonlinear_program_says_its_level() {
    let clipper = "process = min(0.1);";
    measure(clipper, "").is(0, &[1.0], &[1.0]).notes(&["not linear, so this holds only at -40 dB"]);
    measure(clipper, "--level 0").is(0, &[0.1], &[1.0]).notes(&["only at 0 dB"]);
    measure("process = _ <: _ * (_ > 0.5);", "--level -12dB").notes(&["no output answers", "not linear"]);
}

#[test]
fn a_tail_is_heard_across_gaps_and_cut_if_it_never_ends() {
    let echo = measure("process = _ <: _ + @(3 * 48000) / 2;", "");
    assert_eq!(echo.notes(&[]).column("out0_impulse")[144_000..], [0.5]);
    let endless = measure("process = + ~ _;", "--seconds 0.5");
    assert_eq!(endless.notes(&["not died away"]).column("out0_impulse"), [1.0; 24_000]);
    // Without the fade, the cut would leave ripples as deep as the curve is high.
    let mut levels = endless.column("frequency_hz").into_iter().zip(endless.column("out0_db"));
    assert!(
        levels
            .all(|(hertz, level)| hertz < 100.0
                || (level + 20.0 * (2.0 * (TAU * hertz / 96e3).sin()).log10()).abs() < 0.1)
    );
    measure("process = + ~ *(1.0001);", "--seconds 1").notes(&["unstable"]);
}

#[test]
fn a_plot_has_its_labels_as_text_and_only_numbers_as_coordinates() {
    let plot = |source: &str, options: &str, parts: &[&str]| {
        let folder = program(source);
        folder.run(0, &format!("response p.dsp -o r.svg {options}"));
        let svg = String::from_utf8(folder.read("r.svg")).unwrap();
        assert!(svg.starts_with(r#"<svg width="960""#) && !svg.contains("inf") && !svg.contains("NaN"), "{source}");
        for part in
            ["Magnitude (dB)", "Phase (degrees)", "Frequency (Hz)", "Time (ms)", "Decay (dB)"].iter().chain(parts)
        {
            assert!(svg.lines().any(|line| line == *part), "{part} is not in the plot of {source}");
        }
        svg.lines().filter(|line| *line == "1k").count()
    };
    let named = "declare name \"<a>&\u{1}b\"; process = *(hslider(\"<g>\", 1, 0, 2, 0.1)) <: _, _, mem, *(0);";
    let parts = ["&lt;a&gt;&amp; b", "&lt;g&gt; = 2", "out 0, 1", "out 2", "out 3: silent", "20", "1k", "20k", "-180"];
    assert_eq!(plot(named, "--set <g>=2", &parts), 2, "once on each axis of frequency");
    plot("process = *(0);", "", &["out 0: silent"]);
    plot("process = _ <: par(i, 9, @(i));", "--seconds 0.1", &["out 7"]);
    plot("process = *(1e-25);", "--rate 1", &[]);
    plot("process = *(-1e25);", "--seconds 0.000001", &[]);
}

#[test]
fn bad_input_gets_a_clear_error_and_leaves_the_file() {
    let gain = r#"process = *(hslider("gain", 1, 0, 1, 0.1));"#;
    for (source, options, code, message) in [
        ("process = 1;", "", 1, "p.dsp has no inputs"),
        ("process = !;", "", 1, "p.dsp has no outputs"),
        (r#"process = *(button("gate"));"#, "--voices 2", 1, "--voices 0"),
        ("process = nothing;", "", 1, "p.dsp:1:"),
        ("process = _ <: _, sqrt(0 - @(48));", "", 1, "output 1 is NaN 1.0 ms after the impulse"),
        ("process = + ~ *(2);", "", 1, "output 0 has run away 2.1 ms after the impulse"),
        ("process = log;", "", 1, "even without an input"),
        (gain, "--set gian=1", 1, "there is no control 'gian'"),
        (gain, "--set gain=1@2s", 2, "leave out @TIME"),
        (gain, "--from 1", 1, "there is no input 1: the program has 1 input"),
        (gain, "--to 0,2", 1, "there is no output 2"),
        (gain, "--seconds 1e30", 1, "can be at most 87.38 s long"),
        (gain, "--seconds 0", 2, "above 0"),
        (gain, "--settle 1e9", 2, "from 0 to 600"),
        (gain, "--level nan", 2, "expected decibels"),
        (gain, "--latency -1", 2, "expected frames"),
        (gain, "-o r.png", 2, "must end in .svg or .csv"),
        (gain, "-o nowhere/r.svg", 1, "cannot write"),
    ] {
        let folder = Folder::with_program(source);
        folder.write("r.csv", "before");
        folder.expect(code, &format!("response p.dsp -o r.csv {options}"), message);
        assert_eq!(folder.read("r.csv"), b"before");
    }
}
