//! A class's life cycle, rates, buffers and texts.

use divisi_runtime::Precision;
use divisi_tests::Folder;

use crate::rig::Buffers::{Apart, Shared};
use crate::rig::Order::{self, Init, Meters, Own, Play, Set};
use crate::rig::{Host, baseline, difference, numbers};
use crate::{CLANG, GCC, compile};

/// A smoother, a filter, delays and a table that all follow the rate.
const BY_RATE: &str = r#"import("stdfaust.lib");
    gain = hslider("gain", 0.5, 0, 1, 0.01) : si.smoo;
    echo = + ~ (@(int(ma.SR / 400)) : fi.lowpass(2, 1500) : *(0.5));
    process = (echo : *(gain)), gain, rdtable(64, sin(ba.time * 1000 / ma.SR), ba.time % 64), ma.SR / 1000;"#;

fn host(source: &str, options: &str, compiler: &str) -> Host {
    let description = compile(source, Precision::Single).description().clone();
    Host::of_command(Folder::with_program(source), options, (description.inputs, description.outputs), compiler)
}

#[test]
fn one_class_plays_at_any_rate() {
    for (options, precision, tolerance) in [("", Precision::Single, 1e-4), ("-double", Precision::Double, 1e-10)] {
        let (host, program) = (host(BY_RATE, options, CLANG), compile(BY_RATE, precision));
        // At the first, the echo is shorter than a vector. The last is more than `ma.SR` tells.
        let orders = [4000, 48_000, 22_400, 192_000, 384_000]
            .map(|rate| [Init(rate), Play(700, Apart), Set(0, 1.0), Play(33, Apart), Set(0, 0.25), Play(900, Apart)]);
        assert_eq!(difference(&baseline(&program, &orders.concat()), &host.play(&orders.concat()), tolerance), None);
    }
}

#[test]
fn a_smoothed_control_looks_ahead_at_any_rate_and_never_passes_its_target() {
    let source = r#"import("stdfaust.lib"); process = hslider("x", 1, 0, 1, 0.01) : si.smoo;"#;
    assert!(!Folder::with_program(source).succeed("cpp p.dsp").contains("A frame at a time"));
    let host = host(source, "", GCC);
    for rate in [8000, 44_100, 48_000, 96_000] {
        let sound = host.play(&[Init(rate), Play(rate as usize, Apart)]);
        assert!(sound[0].iter().all(|&level| level < 1.0 + 4e-7), "{rate}");
        assert!(sound[0][rate as usize - 1] > 0.9999, "{rate}");
    }
}

#[test]
fn a_fixed_rate_is_folded_in() {
    let code = Folder::with_program(BY_RATE).succeed("cpp p.dsp --rate 44000");
    assert!(code.contains("(44.0f)") && !code.contains("int1(sample_rate)"));
    let orders = |rate| [Init(rate), Play(800, Apart)];
    let expected = baseline(&compile(BY_RATE, Precision::Single), &orders(44_000));
    assert_eq!(difference(&expected, &host(BY_RATE, "--rate 44000", GCC).play(&orders(96_000)), 1e-4), None);
}

#[test]
fn the_life_cycle_is_fausts() {
    let source = r#"step = nentry("step", 1, 0, 9, 1); count = +(step) ~ _;
        process = count, count @ 2000, rwtable(4, 7.0, int(count > 4), count, 1), (count : vbargraph("count", 0, 9));"#;
    for options in ["", "-mem"] {
        let host = host(source, options, GCC);
        let last = |orders: &[Order]| {
            let sound = host
                .play(&[&[Init(48_000), Set(0, 2.0), Play(2001, Apart)], orders, &[Play(1, Apart), Meters]].concat());
            Vec::from_iter(sound.iter().map(|channel| channel[channel.len() - 1]))
        };
        assert_eq!(last(&[]), [4004.0, 4.0, 4004.0, 4004.0, 4004.0]);
        assert_eq!(last(&[Own("clone"), Play(0, Apart)]), last(&[]));
        assert_eq!(last(&[Own("reset")]), [4003.0, 4.0, 4003.0, 4003.0, 4003.0]);
        // A written table outlasts `instanceClear`.
        assert_eq!(last(&[Own("clear")]), [2.0, 0.0, 4002.0, 2.0, 2.0]);
        assert_eq!(last(&[Init(44_100)]), [1.0, 0.0, 7.0, 1.0, 1.0]);
        assert_eq!(numbers(&host.follow(&[Init(48_000), Init(11_025)]), "rate"), [[48_000.0], [11_025.0]]);
    }
}

#[test]
fn a_host_may_have_another_precision_and_give_one_buffer_for_several_outputs() {
    let source =
        "process(x) = a, (x : + ~ (*(0.3) : sin)), (a : + ~ (abs : *(0.5)) : @(20)) with { a = x : + ~ sin; };";
    for (options, sample) in [("", "float"), ("", "double"), ("-double", "float")] {
        let folder = Folder::with_program(source);
        folder.succeed(&format!("cpp p.dsp -o class.h {options}"));
        let host = Host::build(folder, (1, 3), CLANG, &format!("-DFAUSTFLOAT={sample}"));
        let orders = [Init(48_000), Play(40, Shared)];
        let expected = baseline(&compile(source, Precision::Double), &orders);
        assert_eq!(difference(&expected[2..].to_vec(), &host.play(&orders)[2..].to_vec(), 1e-4), None);
    }
}

#[test]
fn a_program_may_lack_inputs_or_outputs_and_may_read_the_length_of_a_block() {
    assert_eq!(numbers(&host("process = !;", "", GCC).follow(&[Init(48_000), Play(9, Apart)]), "out").len(), 0);
    let sound =
        host("process = fvariable(int count, <math.h>);", "", CLANG).play(&[Init(1), Play(1, Apart), Play(600, Apart)]);
    assert_eq!(sound[0], [&[1.0], &[600.0; 600][..]].concat());
}

#[test]
fn sound_files_and_waveforms_are_in_the_class() {
    let folder = Folder::with_program(
        r#"time = (+(1) ~ _) - 1; process = (0, time : soundfile("s[url:{'s.wav'}]", 1)), (waveform{3, -4} : !, _),
        (waveform{0.5, 1e39}, time : rdtable);"#,
    );
    folder.write_wav("s.wav", 8000, &[vec![0.25, -0.5, 0.125]]);
    let sound = Host::of_command(folder, "", (0, 5), GCC).play(&[Init(48_000), Play(3, Apart)]);
    assert_eq!(sound[..4], [[3.0; 3], [8000.0; 3], [0.25, -0.5, 0.125], [3.0, -4.0, 3.0]]);
    assert_eq!(sound[4], [0.5, f64::INFINITY, f64::INFINITY]);
}

#[test]
fn a_voice_plays_notes_beyond_the_range_of_its_freq() {
    let source = r#"process = (button("gate") : \(g).(g > g')) @ (48000 / hslider("freq", 440, 400, 500, 1));"#;
    let host = host(source, "--rate 48000", GCC);
    for freq in [100, 4800] {
        let sound = host.play(&[Init(48_000), Set(0, freq.into()), Set(1, 1.0), Play(600, Apart)]);
        assert_eq!(sound[0].iter().position(|&sample| sample == 1.0), Some(48_000 / freq as usize));
    }
}

#[test]
fn what_is_not_finite_comes_out_as_in_the_runtime_even_with_fast_math() {
    let source = r#"x = hslider("x", 0, -1, 1, 0.5) + 0 * _ + (_ > 9); wild = x : \(x).(x / (x * x), sqrt(x), x * 3e9);
        each = _ <: int, min(2), max(-2), exp, log, sin, atan, fmod(_, 3), floor, (_ <: _ != _), (int <: 7 % _, _ % -1);
        process = wild : par(i, 3, each);"#;
    let orders = [Init(1), Play(9, Apart), Set(0, -1.0), Play(9, Apart), Set(0, 0.5), Play(9, Apart)];
    let expected = baseline(&compile(source, Precision::Single), &orders);
    assert!(expected.concat().iter().any(|it| it.is_nan()) && expected.concat().contains(&f64::NEG_INFINITY));
    for compiler in [GCC, "g++ -Ofast -march=native", "clang++ -O3 -march=native -ffast-math"] {
        assert_eq!(difference(&expected, &host(source, "", compiler).play(&orders), 1e-6), None, "{compiler}");
    }
}

#[test]
fn labels_and_metadata_stay_text() {
    let texts = [r"a\n\", "??/ ??)", "*/ // $class @ {", "Stärke \u{202e}€1", "mydsp <<includeclass>>", "\u{1}7"];
    let declarations =
        String::from_iter(texts.iter().zip(0..).map(|(text, at)| format!("declare key{at} \"{text}\";\n")));
    let widget = |at: usize| {
        format!("nentry(\"[{at}]{}[tip:{}]\", 1, -1e300, 2, 1)", texts[at].replace(['/', '\\'], ""), at + 1)
    };
    let source = format!(
        "declare name \"*/ x\\\"; {declarations}
        process = tgroup(\"g[hidden:1]\", {}, button(\"[8]b\"), checkbox(\"[9]c\"));",
        Vec::from_iter((0..texts.len()).map(widget)).join(", ")
    );
    let description = compile(&source, Precision::Single).description().clone();
    let hex = |text: &str| format!("x{}", String::from_iter(text.bytes().map(|byte| format!("{byte:02x}"))));
    for compiler in [GCC, CLANG] {
        let said = host(&source, "-uim", compiler).follow(&[Init(48_000), Own("describe")]);
        let lines = Vec::from_iter(said.lines().skip(1));
        assert_eq!(lines[..2], [format!("group's {} {}", hex("hidden"), hex("1")), format!("tgroup {}", hex("g"))]);
        for (at, text) in texts.iter().enumerate() {
            assert!(lines.contains(&&*format!("meta {} {}", hex(&format!("key{at}")), hex(text))), "{text}");
            let shown = format!(
                "own {} {}\nnentry {} 1 ",
                hex("tip"),
                hex(&(at + 1).to_string()),
                hex(&description.controls[at].label)
            );
            assert!(said.contains(&shown), "{text}");
        }
        assert_eq!(numbers(&said, "nentry")[0], [1.0, f32::MIN.into(), 2.0, 1.0]);
        assert!(
            said.contains(&format!("button {}\n", hex("b"))) && said.contains(&format!("checkbox {}\nend\n", hex("c")))
        );
    }
}
