//! The programs in `tests/cases`, which state in their comments what they must do.
//!
//! In `run/`, each `//=` gives the first samples of the next output. The last one repeats, unless `...` follows it.
//! Input `n` counts up from `10 n + 1`. The `//:` lines list the kind and address of every widget, in order.
//!
//! In `refuse/`, `//---` separates programs. `//!` marks the line that the error must name, and lists what it must say.

use std::fs;
use std::path::PathBuf;

use divisi_compiler::{Description, Error, Group, Item, Options, Precision, Program};
use divisi_runtime::{Dsp, Engine, Settings};
use divisi_tests::in_repository;

const RATE: u32 = 48_000;
const FRAMES: usize = 16;

fn cases(folder: &str) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(in_repository("tests/cases").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let programs = paths.filter(|path| path.extension().is_some_and(|extension| extension == "dsp"));
    let mut cases: Vec<_> = programs.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect();
    cases.sort();
    assert!(!cases.is_empty());
    cases
}

/// The text after each `marker`, up to the end of its line or the next marker.
fn notes<'a>(text: &'a str, marker: &'a str) -> Vec<&'a str> {
    text.lines().flat_map(|line| line.split(marker).skip(1)).map(str::trim).collect()
}

fn in_double() -> Options {
    let mut options = Options::default();
    options.precision = Precision::Double;
    options
}

fn render(program: &Program, settings: &Settings) -> Result<Vec<Vec<f64>>, Error> {
    let ramp = |input| (1..=FRAMES).map(|frame| (10 * input + frame) as f64).collect();
    let inputs: Vec<Vec<f64>> = (0..program.description().inputs).map(ramp).collect();
    let mut outputs = vec![vec![0.0; FRAMES]; program.description().outputs];
    Dsp::new(program, RATE, settings)?.instance().process(FRAMES, &inputs, &mut outputs);
    Ok(outputs)
}

fn agrees(note: &str, samples: &[f64]) -> bool {
    let mut expected: Vec<f64> = note.trim_end_matches("...").split_whitespace().map(|n| n.parse().unwrap()).collect();
    if !note.ends_with("...") {
        expected.resize(FRAMES, *expected.last().unwrap());
    }
    expected.iter().zip(samples).all(|(expected, sample)| (expected - sample).abs() < 1e-8)
}

fn widgets(description: &Description, group: &Group) -> Vec<String> {
    let line = |widget: &divisi_compiler::Widget| {
        let kind = format!("{:?}", widget.kind).to_lowercase().replace("numentry", "nentry");
        vec![format!("{kind} {}", widget.address)]
    };
    let lines = |item: &Item| match item {
        Item::Group(inner) => widgets(description, inner),
        Item::Control(index) => line(&description.controls[*index]),
        Item::Meter(index) => line(&description.meters[*index]),
        _ => Vec::new(),
    };
    group.items.iter().flat_map(lines).collect()
}

#[test]
fn programs_give_their_samples_in_every_engine() {
    let mut faults = Vec::new();
    for (path, text) in cases("run") {
        let program = Program::from_file(&path, &in_double()).unwrap_or_else(|error| panic!("{error}"));
        let expected = notes(&text, "//=");
        assert_eq!(expected.len(), program.description().outputs, "{}", path.display());
        for (engine, scalar) in [(Engine::Interp, true), (Engine::Interp, false), (Engine::Auto, false)] {
            let mut settings = Settings::default();
            (settings.engine, settings.scalar) = (engine, scalar);
            let outputs = render(&program, &settings).unwrap_or_else(|error| panic!("{error}"));
            for (index, (note, samples)) in expected.iter().zip(outputs).enumerate() {
                if !agrees(note, &samples) {
                    faults.push(format!(
                        "{path:?}, {engine:?}, scalar {scalar}: output {index} is {samples:?}, not {note}"
                    ));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn programs_have_their_widgets() {
    for (path, text) in cases("run") {
        let program = Program::from_file(&path, &in_double()).unwrap_or_else(|error| panic!("{error}"));
        let description = program.description();
        assert_eq!(widgets(description, &description.ui), notes(&text, "//:"), "{}", path.display());
    }
}

#[test]
fn faulty_programs_are_refused_at_their_line() {
    let mut faults = Vec::new();
    for (path, text) in cases("refuse") {
        let mut lines_before = 0;
        for section in text.split("//---\n") {
            let (line, note) =
                (1..).zip(section.lines()).find_map(|(n, line)| Some((n, line.split_once("//!")?.1))).unwrap();
            // Without the note, the line that the error quotes cannot supply the words.
            let source = section.replace(note, "");
            let outcome = Program::from_text(&path, &source, &Options::default());
            let error = outcome.and_then(|program| Dsp::new(&program, RATE, &Settings::default())).err();
            let report = error.map_or("accepted".into(), |error| error.to_string());
            if !report.starts_with(&format!("{}:{line}:", path.display()))
                || !note.split('|').all(|words| report.contains(words.trim()))
                || report.lines().count() > 8
            {
                faults.push(format!("line {} of {path:?} should say{note}, but:\n{report}", lines_before + line));
            }
            lines_before += section.lines().count() + 1;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
