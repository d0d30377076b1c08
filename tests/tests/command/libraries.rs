//! Private copies of the standard libraries, rival `-I` folders, and the highest rate that the libraries report.

use divisi_compiler::{Files, Options, Precision, Program};
use divisi_runtime::{Dsp, Settings};
use divisi_tests::Folder;

const RATE: &str = r#"import("stdfaust.lib"); process = ma.SR;"#;
const TOO_HIGH: &str = "the rate is 384000 Hz but `ma.SR` reports at most 192000";

fn platform(most: u32) -> String {
    format!("SR = min({most}, fconstant(int fSamplingFreq, <math.h>));")
}

fn first_sample(program: &Program) -> f32 {
    let mut output = [[0.0]];
    Dsp::new(program, 48_000, &Settings::default()).unwrap().instance().process(1, &[[0f32; 0]; 0], &mut output);
    output[0][0]
}

#[test]
fn a_private_library_replaces_the_embedded_one_and_that_of_a_copy_on_disk() {
    for has_copy in [false, true] {
        let folder = Folder::with_program(RATE);
        for (name, bytes) in Options::default().libraries.iter().filter(|_| has_copy) {
            folder.write(&format!("copy/{name}"), bytes);
        }
        let variable = std::env::join_paths(["variable", "copy"].map(|name| folder.path(name))).unwrap();
        for (place, most) in [("variable", 200_000), ("included", 300_000), (".", 384_000)] {
            folder.write(&format!("{place}/platform.lib"), platform(most));
            let mut command = folder.command("render p.dsp -o out.wav --frames 1 --rate 384000 -I included");
            let output = command.env("FAUST_LIB_PATH", &variable).output().unwrap();
            assert_eq!(folder.read_wav("out.wav"), [[most as f32]], "{place}");
            assert_eq!(output.stderr.is_empty(), most == 384_000, "{output:?}");
        }
    }
}

#[test]
fn a_library_that_is_named_by_its_folder_keeps_its_neighbours() {
    let folder = Folder::with_program(r#"process = library("old/maths.lib").PI;"#);
    folder.write("old/maths.lib", r#"PI = library("platform.lib").three;"#);
    folder.write("old/platform.lib", "three = 3;");
    folder.write("platform.lib", "three = 4;");
    assert_eq!(folder.render("--frames 1"), [[3.0]]);
}

#[test]
fn an_error_names_the_file_that_has_replaced_a_standard_library() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = fi.lowpass(2, 800);"#);
    folder.write("filters.lib", "mine = _;");
    folder.expect(1, "check p.dsp", "note: filters.lib replaces the standard library of that name");
}

#[test]
fn a_stored_private_library_serves_the_imports_of_another_precision() {
    let folder = Folder::with_program(
        r#"singleprecision process = library("platform.lib").SR; doubleprecision process = library("maths.lib").SR;"#,
    );
    folder.write("platform.lib", platform(7));
    let mut options = Options::default();
    let files = Program::from_file(folder.path("p.dsp"), &options).unwrap().files();
    drop(folder);
    options.precision = Precision::Double;
    assert_eq!(first_sample(&Program::from_files(&files, &options).unwrap()), 7.0);
}

#[test]
fn stored_libraries_keep_the_files_that_they_were_stored_with() {
    let main = r#"process = library("platform.lib").SR + library("maths.lib").SR;"#;
    let texts = [main, "SR = 1;", r#"SR = library("platform.lib").SR;"#, "SR = 10;"];
    let listed: Vec<_> = (0..4).map(|n| format!(r#"{{"key":"{n}","name":"{n}","library":{}}}"#, n > 0)).collect();
    let links = r#"[[0,"platform.lib",1],[0,"maths.lib",2],[2,"platform.lib",3]]"#;
    let index = format!(r#"{{"version":1,"files":[{}],"links":{links}}}"#, listed.join(","));
    let sources = texts.iter().enumerate().map(|(n, &text)| (n.to_string(), text.into()));
    let files: Files = sources.chain([("index.json".into(), index.into())]).collect();
    assert_eq!(first_sample(&Program::from_files(&files, &Options::default()).unwrap()), 11.0);
}

#[test]
fn a_file_that_faust_would_take_from_another_include_folder_is_warned_of() {
    let folder = Folder::with_program(r#"import("a.lib"); process = a;"#);
    for (name, text) in [("one", "a = 1;\n"), ("two", "a = 2;\n"), ("same", "a = 1;\r\n")] {
        folder.write(&format!("{name}/a.lib"), text);
        folder.write(&format!("{name}/unused.lib"), name);
    }
    let [one, two] = ["one", "two"].map(|name| format!("{name}{}a.lib", std::path::MAIN_SEPARATOR));
    for command in ["render p.dsp -o out.wav --frames 1", "check p.dsp", "export p.dsp --format clap"] {
        folder.expect(0, &format!("{command} -I one -I two"), &format!("{one} is used rather than {two}"));
    }
    assert_eq!(folder.read_wav("out.wav"), [[1.0]]);
    folder.succeed("check p.dsp -I one -I one -I none");
    folder.succeed("check p.dsp -I one -I two -I same");
    folder.write("a.lib", "a = 3;");
    folder.succeed("check p.dsp -I one -I two");
}

#[test]
fn a_rate_above_what_the_libraries_report_is_warned_of() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = os.osc(440);"#);
    let render = "render p.dsp -o out.wav --frames 1";
    let bench = "bench p.dsp --scheduler serial --threads 1 --seconds 0.01";
    for command in [render, &format!("{render} --voices 0"), bench, "check p.dsp"] {
        folder.expect(0, &format!("{command} --rate 384000"), TOO_HIGH);
    }
    folder.succeed("check p.dsp --rate 192000");
    for (process, warns) in [
        ("no.noise", false),
        ("ma.SR * 0", false),
        ("min(1000, fconstant(int fSamplingFreq, <math.h>))", false),
        ("fconstant(int fSamplingFreq, <math.h>) / ma.SR", true),
        ("rdtable(4, ma.SR, int(_))", true),
        (r#"library("math.lib").SR"#, true),
    ] {
        folder.write("p.dsp", format!(r#"import("stdfaust.lib"); process = {process};"#));
        assert_eq!(folder.run(0, "check p.dsp --rate 384000").1.contains(TOO_HIGH), warns, "{process}");
    }
}
