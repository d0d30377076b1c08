//! `divisi bench`: which runs it makes, and what it reports of them. Nothing here depends on how fast they are.

use divisi_tests::Folder;
use serde_json::Value;

/// Two heavy branches that cannot share lanes.
const BRANCHES: &str = r#"
    declare name "<two> & more";
    a = seq(n, 24, + ~ (*(0.9 - n / 100) : sin));
    b = seq(n, 24, + ~ (*(0.5 + n / 100) : atan));
    process = *(button("gate")) <: a, b :> _;
"#;

fn bench(folder: &Folder, options: &str) -> Value {
    serde_json::from_str(&folder.succeed(&format!("bench p.dsp --json --seconds 0 --rate 8000 {options}"))).unwrap()
}

fn schemes(report: &Value) -> Vec<String> {
    let runs = report["runs"].as_array().unwrap();
    runs.iter().map(|run| format!("{} {}", run["scheme"].as_str().unwrap(), run["threads"])).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn assert_close(found: &Value, expected: f64) {
    assert!((number(found) / expected - 1.0).abs() < 1e-9, "{found} should be {expected}");
}

#[test]
fn a_scheduler_and_a_thread_count_make_one_run() {
    let report = bench(&Folder::with_program(BRANCHES), "--engine interp --scheduler steal --threads 2");
    assert_eq!(schemes(&report), ["steal 2"]);
    let run = &report["runs"][0];
    assert_eq!([&run["engine"], &run["scheduler"], &run["scheduler_used"]], ["interp", "steal", "steal"]);
    assert_eq!(run.get("why_one_thread"), Some(&Value::Null));
    let time = number(&run["ns_per_frame"]);
    assert_close(&run["mb_per_second"], 8e3 / time);
    assert_close(&run["share_of_real_time"], time * 8e-6);
}

#[test]
fn otherwise_each_scheme_is_compared_with_the_ceilings() {
    let report = bench(&Folder::with_program(BRANCHES), "--engine interp --threads 3");
    assert_eq!(schemes(&report)[..4], ["scalar 1", "vector 1", "static 3", "steal 3"]);
    let (runs, steal) = (&report["runs"], &report["runs"][3]);
    let over = |base: usize| number(&runs[base]["ns_per_frame"]) / number(&steal["ns_per_frame"]);
    assert_close(&steal["speed_up"], over(0));
    assert_close(&steal["scaling"], over(1));
    assert_close(&steal["efficiency"], over(1) / number(&steal["threads_used"]));
    assert!((1.0..=2.1).contains(&number(&report["ceilings"]["dag"])));
    assert_eq!(report["ceilings"]["copies"].as_array().unwrap().last().unwrap()["threads"], 3);
}

/// Whether this processor has a JIT.
fn has_jit(report: &Value) -> bool {
    report["runs"].as_array().unwrap().iter().any(|run| run["engine"] == "jit")
}

/// The cells of the table's row that starts with this scheme and engine.
fn row<'a>(table: &'a str, start: [&str; 2]) -> Vec<&'a str> {
    let mut rows =
        table.lines().map(|line| Vec::from_iter(line.split("  ").map(str::trim).filter(|it| !it.is_empty())));
    rows.find(|row| row.starts_with(&start)).unwrap_or_else(|| panic!("no {start:?} in\n{table}"))
}

#[test]
fn the_baseline_is_compiled_scalar_code_and_the_runs_stay_as_they_were() {
    let folder = Folder::with_program(BRANCHES);
    let report = bench(&folder, "--threads 2");
    if !has_jit(&report) {
        assert!(report["baseline"].is_null() && report["why_no_baseline"].is_string());
        return;
    }
    assert_eq!(schemes(&report)[..5], ["scalar 1", "vector 1", "vector 1", "static 2", "steal 2"]);
    let (baseline, first, steal) = (&report["baseline"], &report["runs"][0], &report["runs"][4]);
    assert_eq!([&baseline["scheme"], &baseline["engine"], &first["engine"]], ["scalar", "jit", "interp"]);
    let over = |base: &Value| number(&base["ns_per_frame"]) / number(&steal["ns_per_frame"]);
    assert_close(&steal["speed_up"], over(first));
    assert_close(&steal["speed_up_over_baseline"], over(baseline));

    let table = folder.succeed("bench p.dsp --seconds 0 --rate 8000 --threads 2 --plot p.svg");
    assert_eq!(row(&table, ["scalar", "jit"]).last(), Some(&"1.00"));
    let chart = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!(
        [&table, &chart].iter().all(|it| it.contains("over compiled scalar code")) && chart.contains("scalar, jit")
    );

    let report = bench(&folder, "--engine jit --threads 1");
    assert_eq!((&report["baseline"], schemes(&report).len()), (&report["runs"][0], 2));
    assert!(bench(&folder, "--scheduler steal")["runs"][0]["speed_up_over_baseline"].is_null());
}

#[test]
fn without_a_jit_the_baseline_is_said_to_be_interpreted() {
    let folder = Folder::with_program("process = _;");
    let report = bench(&folder, "--instruction-set baseline --threads 1");
    assert!(report["baseline"].is_null() && report["runs"][1]["speed_up_over_baseline"].is_null());
    assert!(report["why_no_baseline"].as_str().unwrap().starts_with("the JIT cannot run here"));
    let table = folder.succeed("bench p.dsp --seconds 0 --instruction-set baseline --threads 1");
    assert!(table.contains("over the scalar interpreter") && table.contains("the JIT cannot run here"), "{table}");
}

#[test]
fn only_a_row_that_ran_on_several_threads_has_an_efficiency() {
    let words = "bench p.dsp --seconds 0 --rate 8000 --engine interp --threads 2";
    let shared = Folder::with_program(BRANCHES).succeed(words);
    assert!(row(&shared, ["steal", "interp"])[8].ends_with(" %") && !shared.contains("One thread:"), "{shared}");
    let alone = Folder::with_program("process = *(0.5);").succeed(words);
    assert_eq!(row(&alone, ["steal", "interp"])[8..], ["ran serial on 1 thread"]);
    assert!(alone.contains("\nOne thread: the program is too light to be worth a second thread.\n"), "{alone}");
}

#[test]
fn a_feedback_loop_is_named_in_the_file_that_has_it_whose_name_stays_text() {
    let folder = Folder::default();
    let name = if cfg!(windows) { "a&b.dsp" } else { "a\"\x1b[31m.dsp" };
    folder.write(name, "\nprocess = *(0.5) : (+ : seq(n, 40, +(n / 99) : sin)) ~ _;");
    let bench = |more| folder.succeed(&format!("bench {name} --seconds 0 --scheduler steal --threads 2 {more}"));
    let report: Value = serde_json::from_str(&bench("--json")).unwrap();
    let why = &report["runs"][0]["why_one_thread"];
    let feedback = &why["feedback"];
    assert_eq!([&why["reason"], &feedback["file"]], ["feedback", name]);
    assert_eq!([&feedback["line"], &feedback["column"], &feedback["loops"]], [2, 20, 1]);
    assert!(feedback["one_sample"] == true && (0.9..=1.0).contains(&number(&feedback["share"])));
    let (table, text) = (bench(""), why["text"].as_str().unwrap());
    assert!(text.contains(".dsp:2:20 takes") && table.contains(text) && !table.contains('\x1b'), "{table}");
}

#[test]
fn the_table_and_the_chart_label_predictions_and_keep_the_name_as_text() {
    let folder = Folder::with_program(BRANCHES);
    let table = folder.succeed("bench p.dsp --seconds 0 --rate 8000 --threads 2 --predict 4,64 --plot p.svg");
    for words in ["ns/frame", "MB/s", "real time", "speed-up", "efficiency", "critical path", "Prediction"] {
        assert!(table.contains(words), "no {words:?} in\n{table}");
    }
    let chart = String::from_utf8(folder.read("p.svg")).unwrap();
    assert!(chart.contains("&lt;two&gt; &amp; more") && chart.contains("steal, predicted"), "{chart}");
}

#[test]
fn a_paced_run_makes_no_more_blocks_than_fit_in_its_time() {
    let report =
        bench(&Folder::with_program(BRANCHES), "--scheduler static --threads 2 --paced --seconds 0.1 --block 80");
    let paced = &report["runs"][0]["paced"];
    assert!((1.0..=11.0).contains(&number(&paced["blocks"])) && number(&paced["missed"]) <= number(&paced["blocks"]));
    assert!(["median_us", "p99_us", "worst_us"].map(|field| number(&paced[field])).is_sorted());
    // Windows counts a process's time in steps of 16 ms, and all these blocks take less.
    assert!(number(&paced["cpu_cores"]) > 0.0 || cfg!(windows) && number(&paced["cpu_cores"]) == 0.0);
}

#[test]
fn a_trace_has_every_frame_of_every_task() {
    let folder = Folder::with_program(BRANCHES);
    bench(&folder, "--scheduler steal --threads 2 --block 100 --trace t.json");
    let trace: Value = serde_json::from_slice(&folder.read("t.json")).unwrap();
    let mut frames = std::collections::BTreeMap::new();
    for span in trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X") {
        *frames.entry(span["name"].to_string()).or_insert(0.0) += number(&span["args"]["frames"]);
    }
    assert!(frames.len() > 1 && frames.values().all(|&count| count == 10_000.0), "{frames:?}");
}

#[test]
fn tuning_tries_vector_sizes_and_shapes_and_names_flags_that_work() {
    let folder = Folder::with_program("process = + ~ *(0.5);");
    let report = bench(&folder, "--tune");
    let flags: Vec<_> = report["runs"].as_array().unwrap().iter().map(|run| run["flags"].as_str().unwrap()).collect();
    for tried in ["", "--vec-size 32", "--without packed", "--without skewed", "--without look-ahead"] {
        assert!(flags.contains(&tried), "{tried:?} in {flags:?}");
        folder.succeed(format!("check p.dsp {tried}").trim());
    }
}

#[test]
fn a_program_with_nothing_to_compute_is_measured_too() {
    let folder = Folder::with_program("process = !;");
    assert_eq!(schemes(&bench(&folder, "--scalar --double")), ["scalar 1"]);
    folder.succeed("bench p.dsp --seconds 0 --block 1 --rate 1 --predict 1,2 --plot p.svg --trace t.json");
}

#[test]
fn wrong_usage_exits_2_and_an_unwritable_file_keeps_the_figures() {
    let folder = Folder::with_program("process = _;");
    folder.expect(2, "bench p.dsp --seconds NaN", "from 0 to 3600");
    folder.expect(2, "bench p.dsp --block 0", "--block");
    folder.expect(2, "bench p.dsp --predict 2,65", "--predict");
    folder.expect(2, "bench p.dsp --plot p.dsp", "must end in .svg");
    let (table, error) = folder.run(1, "bench p.dsp --seconds 0 --plot missing/p.svg");
    assert!(table.contains("ns/frame") && error.contains("cannot write missing/p.svg"));
}
