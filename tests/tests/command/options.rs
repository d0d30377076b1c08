//! The shared options, `info`, `check`, and exit codes.

use std::process::Stdio;

use divisi_tests::Folder;

#[test]
fn wrong_usage_exits_2() {
    let folder = Folder::with_program("process = 1;");
    for (words, message) in [
        ("", "Usage"),
        ("render p.dsp", "--output"),
        ("render p.dsp -o o.wav --frames 1 --seconds 1", "cannot be used with"),
        ("render p.dsp -o o.wav --seconds -1", "0 or more"),
        ("render p.dsp -o o.wav --tail nan", "0 or more"),
        ("render p.dsp -o o.wav --block 0", "--block"),
        ("render p.dsp -o o.wav --rate 0", "--rate"),
        ("render p.dsp -o o.wav --bits 8", "16, 24, 32"),
        ("render p.dsp -o o.wav --set gain", "ADDRESS=VALUE"),
        ("render p.dsp -o o.wav --set gain=0,5", "'0,5' is not a number"),
        ("render p.dsp -o o.wav --set gain=1@1.5", "'1.5' is not a whole number"),
        ("render p.dsp -o o.mp3", "only WAV"),
        ("render p.dsp -o p.dsp", "only WAV"),
        ("check p.dsp --threads 0", "--threads"),
        ("check p.dsp --engine llvm", "auto, interp, jit"),
        ("check p.dsp --memory-limit lots", "512M"),
        ("graph p.dsp -o g.png", ".svg or .dot"),
        ("export p.dsp --format au", "clap, vst3"),
        ("export p.dsp --id a/b", "com.example.echo"),
    ] {
        folder.expect(2, words, message);
    }
    assert_eq!(folder.names(), ["p.dsp"]);
}

#[test]
fn faust_spellings_work_and_the_last_flag_wins() {
    // Only a 64-bit real can hold 1 + 1e-10.
    let folder = Folder::with_program("process = (hslider(\"x\", 1, 0, 2, 1) + 1e-10 : min(2)) > 1; other = 7;");
    let first = |options: &str| folder.render(&format!("--frames 1 {options}"))[0][0];
    assert_eq!(
        [first(""), first("-double"), first("-double -single"), first("--single --double")],
        [0.0, 1.0, 0.0, 1.0]
    );
    assert_eq!(first("--process nothing -pn other"), 7.0);
    assert_eq!(first("-pn other -vec -vs 16 -omp -sch --scheduler serial --threads 2 --threads 1"), 7.0);

    folder.write("p.dsp", "process = _ <: (+ ~ *(0.5) : sin), (+ ~ (abs : *(0.25))) :> exp;");
    assert!(folder.succeed("graph p.dsp -vec -scal").contains(": 1 loop in 1 layer"));
    assert_eq!(folder.succeed("graph p.dsp -scal -vec"), folder.succeed("graph p.dsp"));
    assert_ne!(folder.succeed("graph p.dsp -scal"), folder.succeed("graph p.dsp"));
}

#[test]
fn what_faust_would_take_gets_advice() {
    let folder = Folder::with_program("process = 1;");
    for (words, message) in [
        ("p.dsp", "divisi play p.dsp\n  divisi render p.dsp -o out.wav"),
        ("-double p.dsp", "divisi play p.dsp"),
        ("-json p.dsp", "use `divisi info PROGRAM --json`"),
        ("check p.dsp --json", "use `divisi info PROGRAM --json`"),
        ("play p.dsp -nvoices 8", "use `--voices N`"),
        ("export p.dsp --midi", "`--midi` is not needed"),
        ("check p.dsp -ftz 2", "`-ftz` is not needed"),
        ("check p.dsp --loop-variant 1", "`--loop-variant` is not needed"),
        ("render p.dsp -osc", "`play` takes `--osc PORT`"),
        ("play p.dsp -port 9000", "`play` takes `--osc PORT`"),
        ("play p.dsp -outport 9000", "`--osc-outport PORT`"),
        ("play p.dsp -xmit 1", "`--osc-xmit 0|1|2`"),
        ("check p.dsp -httpd", "serves no web page"),
        ("check p.dsp -threads 2", "use `--threads`"),
        ("rendr p.dsp", "'render'"),
    ] {
        folder.expect(2, words, message);
    }
    assert!(folder.succeed("-h p.dsp").contains("Commands:"));
    folder.succeed("info p.dsp --json --double-precision-floats --vectorize --import-dir . --process-name process");
    assert_eq!(folder.names(), ["p.dsp"]);
}

#[test]
fn a_second_declare_options_is_warned_of() {
    let folder = Folder::with_program(r#"declare options "[midi:on]"; declare options "[nvoices:6]"; process = 1;"#);
    for words in ["check p.dsp", "info p.dsp", "export p.dsp --format clap", "render p.dsp -o o.wav --frames 1"] {
        let (_, warnings) = folder.run(0, words);
        assert_eq!(warnings.matches(r#"so "[nvoices:6]" is ignored"#).count(), 1, "{words}: {warnings}");
    }
}

#[test]
fn imports_are_found_in_every_include_folder() {
    let folder = Folder::with_program("import(\"a.lib\"); import(\"b.lib\"); process = a + b;");
    folder.write("one/a.lib", "a = 1;");
    folder.write("two/b.lib", "b = 2;");
    folder.expect(1, "check p.dsp -I one", "b.lib");
    assert_eq!(folder.render("--frames 1 -I one -Itwo"), [[3.0]]);
}

#[test]
fn check_reports_every_faulty_program_with_its_place() {
    let folder = Folder::with_program("process = _;");
    folder.write("a.dsp", "\nprocess = nothing;");
    assert_eq!(folder.succeed("check p.dsp p.dsp"), "");
    let (_, errors) = folder.run(1, "check a.dsp p.dsp missing.dsp");
    assert!(errors.starts_with("a.dsp:2:11"), "{errors}");
    assert!(errors.contains("missing.dsp") && errors.ends_with("2 of 3 programs failed\n"), "{errors}");
}

#[test]
fn check_finds_a_memory_limit_and_info_needs_no_plan() {
    let folder = Folder::with_program("process = @(1000000);");
    folder.succeed("check p.dsp --memory-limit 64M");
    folder.expect(1, "check p.dsp --memory-limit 1M", "limit");
    folder.succeed("info p.dsp --memory-limit 1M");
}

#[test]
fn info_lists_the_widgets() {
    let folder = Folder::with_program(
        r#"declare name "amp"; declare author "A";
           process = *(hslider("gain [unit:dB]", -6, -60, 0, 0.1) * checkbox("on")) <: _, hbargraph("level", 0, 1);"#,
    );
    let text = folder.succeed("info p.dsp");
    for line in [
        "amp: 1 input, 2 outputs",
        "  author: A",
        "  /amp/gain  -60 to 0 dB, step 0.1, default -6",
        "  /amp/on    checkbox",
        "  /amp/level  0 to 1",
    ] {
        assert!(text.lines().any(|found| found == line), "{line:?} is not in:\n{text}");
    }
    let json: serde_json::Value = serde_json::from_str(&folder.succeed("info p.dsp --json")).unwrap();
    assert_eq!(json["outputs"], 2);
    assert_eq!(json["ui"][0]["items"][0]["address"], "/amp/gain");
}

#[test]
fn a_programs_text_cannot_steer_the_terminal() {
    let folder =
        Folder::with_program("declare author \"a\u{1b}[2Jb\"; process = hslider(\"x[unit:\u{7}]\", 0, 0, 1, 1);");
    let text = folder.succeed("info p.dsp");
    assert!(text.contains("  author: a [2Jb\n") && !text.contains(['\u{1b}', '\u{7}']), "{text:?}");
}

#[test]
fn json_has_the_numbers_of_double_precision_unless_that_is_another_program() {
    let folder = Folder::with_program(
        r#"singleprecision n = 1; doubleprecision n = 2;
           process = hslider("x", n, 0, 9, 1); wider = par(i, n, process);"#,
    );
    let default = |options: &str| {
        let json = folder.succeed(&format!("info p.dsp --json {options}"));
        serde_json::from_str::<serde_json::Value>(&json).unwrap()["ui"][0]["items"][0]["init"].as_i64().unwrap()
    };
    assert_eq!(["", "--double", "--single", "-pn wider"].map(default), [2, 2, 1, 1]);
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let folder = Folder::with_program("process = 1;");
    for words in ["info p.dsp --json", "graph p.dsp", "render p.dsp -o -"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(words).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""), "{words}");
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::default();
    let help = folder.succeed("--help");
    let rows =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|row| row.split_whitespace().next());
    let commands: Vec<_> = rows.filter(|&command| command != "help").collect();
    assert!(commands.contains(&"render") && help.contains("Examples:"), "{help}");
    for command in &commands {
        let help = folder.succeed(&format!("{command} --help"));
        assert!(help.contains("Example") && help.contains(&format!("\n  divisi {command}")), "{help}");
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = folder.succeed(&format!("completions {shell}"));
        assert!(commands.iter().chain(&["memory-limit"]).all(|word| script.contains(word)), "{shell}");
    }
}

#[test]
fn foreign_functions_follow_the_precision() {
    let folder = Folder::with_program(
        r#"next = ffunction(float nextafter(float, float), <math.h>, "");
           normal = ffunction(int isnormal(float), <math.h>, "");
           x = hslider("x", 1, 0, 2, 1);
           process = (next(1, 2) - 1) * 2 ^ 23, (next(x, 2) - 1) * 2 ^ 23, normal(1e-40),
                     ffunction(float floor|ceil(float), <math.h>, "")(x / 2);"#,
    );
    for engine in ["interp", "auto"] {
        let first = |options: &str| folder.render(&format!("--frames 1 --engine {engine} {options}")).concat();
        assert_eq!(first("--single"), [1.0, 1.0, 0.0, 0.0]);
        assert_eq!(first("--double"), [0.5f32.powi(29), 0.5f32.powi(29), 1.0, 1.0]);
    }
}
