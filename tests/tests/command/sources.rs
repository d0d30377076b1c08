//! Source and sound files: their encodings, where they are found, what errors say of them, and storing them.

use std::fs;
use std::time::Duration;

use divisi_compiler::{Description, Error, Files, Options, Program};
use divisi_runtime::{Dsp, Settings};
use divisi_tests::{Folder, in_repository};

fn compile(text: &str) -> Result<Program, Error> {
    Program::from_text("p.dsp", text, &Options::default())
}

fn open(folder: &Folder, name: &str, options: &Options) -> Program {
    Program::from_file(folder.path(name), options).unwrap_or_else(|error| panic!("{error}"))
}

/// The first frames of each output.
fn samples(program: &Program, frames: usize) -> Vec<Vec<f32>> {
    let mut outputs = vec![vec![0.0; frames]; program.description().outputs];
    let dsp = Dsp::new(program, 48_000, &Settings::default()).unwrap();
    dsp.instance().process(frames, &[[0f32; 0]; 0], &mut outputs);
    outputs
}

/// The ways in which editors save `text`.
fn saved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let windows = |c| match c {
        '€' => 0x80,
        '“' => 0x93,
        '”' => 0x94,
        '’' => 0x92,
        _ => u8::try_from(c).unwrap(),
    };
    let pasted = text.replace("(\"", "(“").replace('"', "”").replace('\'', "’").replace(" = ", "\u{a0}=\u{a0}");
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16LE without a mark", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE without a mark", text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("Windows-1252", text.chars().map(windows).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("pasted, in Windows-1252", pasted.chars().map(windows).collect()),
        ("pasted", pasted.into()),
    ]
}

#[test]
fn every_way_of_saving_a_file_means_the_same() {
    let main = "// é\nimport(\"ma bibliothèque.lib\");\nprocess = level' + nentry(\"two\nlines\", 1, 0, 9, 1);\n";
    let library = "// €\nlevel = nentry(\"Stärke; €\", 2, 0, 9, 1); // ü\n";
    // A file in an included folder is a library, whose definitions are parsed only when needed.
    for place in ["à moi", "included"] {
        let run = |main: &[u8], library: &[u8]| -> (Description, _) {
            let (folder, mut options) = (Folder::default(), Options::default());
            options.include.push(folder.path("included"));
            folder.write("à moi/p.dsp", main);
            folder.write(&format!("{place}/ma bibliothèque.lib"), library);
            let program = open(&folder, "à moi/p.dsp", &options);
            (program.description().clone(), samples(&program, 2))
        };
        let clean = run(main.as_bytes(), library.as_bytes());
        assert_eq!((&*clean.0.controls[0].label, &*clean.1[0]), ("Stärke; €", &[1.0, 3.0][..]));
        for ((form, main), (_, library)) in saved(main).into_iter().zip(saved(library)) {
            assert_eq!(run(&main, &library), clean, "{form}");
        }
    }
}

#[test]
fn an_error_has_the_same_place_however_the_file_was_saved() {
    for (form, bytes) in saved("// é\n\nprocess = button(\"€\") + oops;\n") {
        let folder = Folder::default();
        folder.write("p.dsp", bytes);
        let error = Program::from_file(folder.path("p.dsp"), &Options::default()).unwrap_err();
        assert_eq!((error.line(), error.column()), (Some(3), Some(25)), "{form}");
        assert_eq!((error.file(), error.message()), (Some(&*folder.path("p.dsp")), "`oops` is not defined"));
    }
}

#[test]
fn a_report_shows_the_line_under_its_number() {
    let report = compile(&format!("{}gain = 1;\nprocess = gian;", "\n".repeat(10))).unwrap_err().to_string();
    let expected = [
        "p.dsp:12:11: `gian` is not defined",
        " 12 │ process = gian;",
        "    │           ──┬─",
        "    │             ╰─── here",
        "  help: did you mean `gain`?",
    ];
    assert_eq!(report, expected.join("\n"));
}

#[test]
fn a_report_is_short_and_holds_no_escape_code() {
    let long = "1, ".repeat(10_000);
    let report =
        compile(&format!("process = {long} /* \u{1b}[2J */ button(\"\u{1b}[2J\") : sin;")).unwrap_err().to_string();
    assert!(report.contains("10001 outputs") && report.chars().count() < 600, "{report}");
    let report = compile("process = button(\"\u{1b}[2J\"), 1 : sin;").unwrap_err().to_string();
    assert!(report.contains("[2J") && !report.contains('\u{1b}'), "{report}");
}

#[test]
fn a_fault_in_the_users_own_library_is_shown_there() {
    let folder = Folder::with_program("import(\"mine.lib\");\nprocess = broken;");
    folder.write("mine.lib", "\n\nbroken = _, _ : sin;");
    let error = Program::from_file(folder.path("p.dsp"), &Options::default()).unwrap_err();
    assert_eq!((error.file(), error.line()), (Some(&*folder.path("mine.lib")), Some(3)));
}

#[test]
fn an_import_is_found_beside_its_file_then_in_included_folders_then_in_the_library_path() {
    let folder = Folder::with_program("process = library(\"sub/a.lib\").value, library(\"maths.lib\").PI;");
    folder.write("sub/a.lib", "import(\"b.lib\");");
    let places = ["sub", ".", "included", "variable"];
    for (value, place) in places.iter().enumerate() {
        folder.write(&format!("{place}/b.lib"), format!("value = {value};"));
    }
    folder.write("variable/maths.lib", "PI = 3;");
    for (value, place) in places.iter().enumerate() {
        let mut command = folder.command("render p.dsp -o out.wav --frames 1 -I included");
        assert!(command.env("FAUST_LIB_PATH", folder.path("variable")).status().unwrap().success());
        assert_eq!(folder.read_wav("out.wav"), [[value as f32], [3.0]]);
        fs::remove_file(folder.path(&format!("{place}/b.lib"))).unwrap();
    }
}

#[test]
fn the_dx7_folder_is_found_in_a_flat_copy_of_the_libraries() {
    let error = compile("dx = library(\"dx7/dx7.lib\"); process = dx.algoritm;").unwrap_err();
    assert!(error.to_string().contains("did you mean `algorithm`?"), "{error}");
}

fn sampler() -> Folder {
    let folder = Folder::default();
    let imports = "import(\"stdfaust.lib\"); import(\"../shared/sounds.lib\");";
    folder.write("song/p.dsp", format!("{imports} process = par(part, 3, play(part, ba.time));"));
    folder.write("shared/sounds.lib", "play = soundfile(\"kit[url:{'one shot.wav'; 'b.wav'}]\", 2);");
    folder.write_wav("shared/one shot.wav", 8_000, &[vec![0.25, 0.5]]);
    folder.write_wav("shared/b.wav", 16_000, &[vec![0.1, 0.2, 0.3], vec![-0.1, -0.2, -0.3]]);
    folder
}

#[test]
fn a_soundfile_has_parts_channels_and_rates() {
    let expected = [
        [[2.0; 3], [8_000.0; 3], [0.25, 0.5, 0.5], [0.25, 0.5, 0.5]],
        [[3.0; 3], [16_000.0; 3], [0.1, 0.2, 0.3], [-0.1, -0.2, -0.3]],
        [[1024.0; 3], [44_100.0; 3], [0.0; 3], [0.0; 3]],
    ];
    assert_eq!(samples(&open(&sampler(), "song/p.dsp", &Options::default()), 3), expected.as_flattened());
}

#[test]
fn a_soundfile_reads_every_format() {
    let play = |format: &str| {
        let text = format!("process = 0, (+(1) ~ _) : soundfile(\"sine.{format}\", 1) : !, _, _;");
        let outputs = samples(
            &Program::from_text(in_repository("tests/fixtures/p.dsp"), &text, &Options::default()).unwrap(),
            2_000,
        );
        (outputs[0][0], outputs[1].clone())
    };
    let (rate, lossless) = play("aiff");
    let energy: f32 = lossless.iter().map(|sample| sample * sample).sum();
    assert!(energy > 10.0);
    for (format, tolerance) in [("flac", 1e-6), ("ogg", 0.02), ("mp3", 0.02)] {
        let (its_rate, decoded) = play(format);
        let error: f32 = lossless.iter().zip(decoded).map(|(a, b)| (a - b).powi(2)).sum();
        assert!(its_rate == rate && error < tolerance * energy, "{format}: {error} of {energy}");
    }
}

#[test]
fn decoded_sound_counts_against_the_memory_limit() {
    let folder = Folder::with_program("process = 0, 0 : soundfile(\"s[url:{'a.wav';'a.wav'}]\", 1);");
    folder.write_wav("a.wav", 8_000, &[vec![0.0; 1_000]]);
    let mut options = Options::default();
    options.memory_limit = 6_000;
    let error = Program::from_file(folder.path("p.dsp"), &options).unwrap_err();
    assert!(error.message().contains("memory limit of 6000 bytes"), "{error}");
}

#[test]
fn stored_files_compile_with_the_originals_gone() {
    let folder = sampler();
    let original = open(&folder, "song/p.dsp", &Options::default());
    let names: Vec<_> = original.paths().iter().map(|path| path.file_name().unwrap().to_owned()).collect();
    assert_eq!(names, ["p.dsp", "sounds.lib", "one shot.wav", "b.wav"]);
    let pairs: Vec<_> = original.files().into_iter().collect();
    assert!(pairs.iter().any(|(key, _)| key.ends_with("-basics.lib")));
    assert!(
        pairs.iter().all(|(key, _)| key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte)))
    );
    drop(folder);

    let copy = Program::from_files(&pairs.iter().cloned().collect(), &Options::default()).unwrap();
    assert_eq!((copy.description(), samples(&copy, 3)), (original.description(), samples(&original, 3)));
    assert_eq!((copy.files(), copy.paths()), (original.files(), Vec::new()));
    for missing in 0..pairs.len() {
        let files =
            pairs.iter().enumerate().filter(|&(index, _)| index != missing).map(|(_, pair)| pair.clone()).collect();
        assert!(Program::from_files(&files, &Options::default()).unwrap_err().message().contains("incomplete"));
    }
}

#[test]
fn version_1_of_stored_files_is_read_and_a_later_one_is_refused() {
    let stored = |version: u32| -> Files {
        let files =
            r#"[{"key":"0-p.dsp","name":"p.dsp","library":false},{"key":"1-a.lib","name":"a.lib","library":true}]"#;
        let index = format!(r#"{{"version":{version},"files":{files},"links":[[0,"x/a.lib",1]]}}"#);
        let pairs = [("index.json", &*index), ("0-p.dsp", "import(\"x/a.lib\");"), ("1-a.lib", "process = 7;")];
        pairs.into_iter().map(|(key, text)| (key.into(), text.into())).collect()
    };
    assert_eq!(samples(&Program::from_files(&stored(1), &Options::default()).unwrap(), 1), [[7.0]]);
    assert!(Program::from_files(&stored(2), &Options::default()).unwrap_err().message().contains("newer"));
}

#[test]
fn the_description_is_fausts_json() {
    let text = r#"
        declare name "A b"; declare author "one"; declare author "two"; declare gain tag "used"; declare idle tag "no";
        gain = hslider("[1] gain [unit: dB][style:knob]", 0.5, 0, 2, 0.25); idle = 0;
        process = hgroup("left[x]", *(gain) : vbargraph("out", -1, 1)), vgroup("right", gain * button("\go"));"#;
    let json: String = compile(text).unwrap().description().to_json().lines().map(str::trim).collect();
    let gain = |side| {
        format!(
            "{{'type': 'hslider','label': 'gain','shortname': '{side}_gain','address': '/A_b/{side}/gain',\
             'meta': [{{'1': ''}},{{'style': 'knob'}},{{'unit': 'dB'}}],'init': 0.5,'min': 0,'max': 2,'step': 0.25}}"
        )
    };
    let expected = format!(
        "{{'name': 'A b','filename': 'p.dsp','inputs': 1,'outputs': 2,\
         'meta': [{{'author': 'one'}},{{'contributor': 'two'}},{{'filename': 'p.dsp'}},{{'name': 'A b'}},\
         {{'p.dsp/gain:tag': 'used'}}],\
         'ui': [{{'type': 'vgroup','label': 'A b','items': [\
         {{'type': 'hgroup','label': 'left','meta': [{{'x': ''}}],'items': [{},\
         {{'type': 'vbargraph','label': 'out','shortname': 'out','address': '/A_b/left/out','min': -1,'max': 1}}]}},\
         {{'type': 'vgroup','label': 'right','items': [{},\
         {{'type': 'button','label': 'go','shortname': 'go','address': '/A_b/right/go'}}]}}]}}]}}",
        gain("left"),
        gain("right")
    );
    assert_eq!(json.replace('"', "'"), expected);
}

#[test]
fn deep_nesting_needs_none_of_the_callers_stack() {
    let nested = |depth| format!("process = {}1{};", "sin(".repeat(depth), ")".repeat(depth));
    let run = move || {
        assert_eq!(compile(&nested(20_000)).unwrap().description().outputs, 1);
        assert!(compile(&nested(300_000)).unwrap_err().message().contains("limit"));
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn source_past_the_limit_is_refused() {
    let error = compile(&format!("process = 1;{}", " ".repeat(32 << 20))).unwrap_err();
    assert!(error.message().contains("32 MiB"), "{error}");
}

#[test]
fn a_compilation_can_be_cancelled_while_it_runs() {
    let options = Options::default();
    let cancel = options.cancel.clone();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(5));
        cancel.cancel();
    });
    let endless = "process = sum(i, 1000000, outputs(par(j, 1000000, i)));";
    assert!(Program::from_text("p.dsp", endless, &options).unwrap_err().message().contains("cancelled"));
}
