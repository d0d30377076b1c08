//! Short programs that ask for much. Each must be planned or refused in time that follows its size.

use std::sync::mpsc::channel;
use std::thread;
use std::time::Duration;

use divisi_runtime::{Dsp, Engine, Error, Options, Precision, Program};

use crate::{compile, settings};

/// Far more than any of these takes on a busy machine, and far less than quadratic work on them would.
const PATIENCE: Duration = Duration::from_secs(120);

fn in_time<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = channel();
    thread::spawn(move || sender.send(work()));
    receiver.recv_timeout(PATIENCE).expect("the compiler finishes")
}

fn plan(source: &str, scalar: bool) -> Result<Dsp, Error> {
    let (source, settings) = (source.to_owned(), settings(|s| (s.engine, s.scalar) = (Engine::Interp, scalar)));
    in_time(move || Dsp::new(&Program::from_text("test.dsp", &source, &Options::default())?, 48000, &settings))
}

/// The first output, with `input` on every input.
fn run(source: &str, scalar: bool, input: &[f32]) -> Vec<f32> {
    let dsp = plan(source, scalar).unwrap_or_else(|error| panic!("{error}"));
    let mut output = [vec![f32::NAN; input.len()]];
    dsp.instance().process(input.len(), &vec![input; dsp.description().inputs], &mut output);
    output[0].clone()
}

fn refusal(source: &str) -> String {
    plan(source, false).err().expect("it is refused").to_string()
}

/// `block` in series with itself, 2 to the power of `doublings` times.
fn chain(block: &str, doublings: u32) -> String {
    format!("(links({doublings}) with {{ links(0) = {block}; links(n) = links(n - 1) : links(n - 1); }})")
}

#[test]
fn layers_that_permute_their_signals_lead_into_a_pack() {
    let source = "
        bus = par(i, 16, _);
        turned = route(16, 16, par(i, 16, (i + 1, (i + 1) % 16 + 1)));
        swapped = route(2, 2, 1, 2, 2, 1), par(i, 14, _);
        layer = bus <: (turned : par(i, 16, *(0.6))), (swapped : par(i, 16, *(0.4))) :> par(i, 16, sin);
        process = par(i, 16, *(1 / (i + 1))) : seq(k, 60, layer) : par(i, 16, (+ : sin) ~ *(0.5)) :> _;";
    let input = [1.0, -0.5, 0.25, 0.0, 0.75];
    let (expected, actual) = (run(source, true, &input), run(source, false, &input));
    assert!(expected[0] > 0.1, "{expected:?}");
    assert!(expected.iter().zip(&actual).all(|(a, b)| (a - b).abs() < 1e-3), "{actual:?} for {expected:?}");
}

#[test]
fn a_long_chain_of_promises_changes_nothing() {
    assert_eq!(run(&format!("process = {};", chain("assertbounds(-1, 1)", 18)), false, &[0.5, -0.25]), [0.5, -0.25]);
}

#[test]
fn deeply_nested_gates_hold_their_signal() {
    let source = format!("process(x) = x : {};", chain("control(_, x > 0)", 15));
    assert_eq!(run(&source, false, &[2.0, -1.0, 3.0]), [2.0, 2.0, 3.0]);
}

#[test]
fn many_tables_keep_their_own_contents() {
    let source = "process(x) = par(i, 300, sum(j, 300, rdtable(2, i * 300 + j, int(x)) == i * 300 + j)) :> _;";
    assert_eq!(run(source, false, &[1.0]), [90000.0]);
}

#[test]
fn gated_delays_count_towards_the_limit_on_nodes() {
    let report = refusal("process(x) = control(par(i, 60000, (x + i) @ 16) :> _, x);");
    assert!(report.contains("the limit of 2000000 nodes"), "{report}");
}

#[test]
fn voices_count_towards_the_limit_on_nodes() {
    let program = compile(&format!(r#"process = button("gate") : {};"#, chain("sin", 16)), Precision::Single);
    let (voices, _) = program.replicated(256, &[(0, program.description().controls[0].clone())]);
    let error = in_time(move || Dsp::new(&voices, 48000, &settings(|_| ())).err()).expect("it is refused");
    assert!(error.message().contains("the limit of 2000000 nodes"), "{error}");
}

#[test]
fn copies_of_a_waveform_count_towards_filling_tables() {
    let values = vec!["1"; 100_000].join(",");
    let report = refusal(&format!("w = waveform{{{values}}} : !, _; process = sum(i, 9000, rdtable(2, w + i, 0));"));
    assert!(report.contains("filling the tables takes more than the limit"), "{report}");
}

#[test]
fn a_name_has_a_limit() {
    let named = |bytes| format!(r#"declare name "{}"; process = 1;"#, "n".repeat(bytes));
    assert_eq!(plan(&named(1024), false).unwrap().description().name.len(), 1024);
    assert!(refusal(&named(1025)).contains("the limit of 1024 bytes"));
}

#[test]
fn a_misspelling_is_reported_however_many_names_are_in_scope() {
    let definitions: String = (0..50_000).map(|n| format!("name{n} = 0;")).collect();
    let wrap = format!("wrap(0, e) = e; wrap(n, e) = wrap(n - 1, e[{definitions}]);");
    let report = refusal(&format!("{wrap} process = wrap(40000, environment {{}}).nane777;"));
    assert!(report.contains("did you mean `name777`?"), "{report}");
}
