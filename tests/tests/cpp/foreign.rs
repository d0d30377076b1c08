//! Programs that call their author's own C: in a class, and with `--foreign`.

use std::process::Output;
use std::time::{Duration, Instant};

use divisi_compiler::external::Linking;
use divisi_player::{Config, Remote};
use divisi_runtime::Precision;
use divisi_tests::{Audio, Folder};

use crate::rig::Buffers::Apart;
use crate::rig::Host;
use crate::rig::Order::{Init, Play, Set};
use crate::{CLANG, GCC};

/// Its names include some that the class has for its own things, and one that is in Divisi's table.
const HEADER: &str = r#"#pragma once
#include <stdlib.h>
#include "more/inner.h"
#define STEPS 3
static int ticks;
static float level = 0.25f;
inline float bendf(float x) { if (!(x >= -8 && x <= 8)) abort(); return x * FACTOR; }
inline double bend(double x) { return x * FACTOR; }
inline int choose(int a, float b, int c, float d, float e, float f, float g, float h, int i) {
    return a * int(b) + c + int(d + e + f + g + h) - i;
}
inline int next() { level += 1; return ++ticks; }
inline float pow10(float) { return 42; }
"#;

const PROGRAM: &str = r#"
    bend = ffunction(float bendf|bend(float), "bend.h", "");
    choose = ffunction(int choose(int, float, int, float, float, float, float, float, int), "bend.h", "");
    next = ffunction(int next(), <bend.h>, "");
    steps = fconstant(int STEPS, "bend.h");
    knob = nentry("knob", 2, 0, 4, 1);
    time = (+(1) ~ _) - 1;
    process = next, bend(time % 8), (+(1) : bend : min(4)) ~ _, bend(knob) * steps, fvariable(float level, "bend.h"),
        choose(-2, time, steps, knob, 1, 1, 1, 1, 100), rdtable(4, bend(time), time % 4),
        ffunction(float pow10(float), "bend.h", "")(1);"#;

fn folder() -> Folder {
    let folder = Folder::with_program(PROGRAM);
    folder.write("bend.h", HEADER);
    folder.write("more/inner.h", "#define FACTOR 0.5f\n");
    folder
}

/// In blocks of 21 frames, with the knob at 4 from the second on.
fn expected() -> Audio {
    let each = |sample: fn(f32, f32) -> f32| {
        (0..42u8).map(|frame| sample(frame.into(), if frame < 21 { 2.0 } else { 4.0 })).collect()
    };
    vec![
        each(|time, _| time + 1.0),
        each(|time, _| time % 8.0 / 2.0),
        each(|time, _| 1.0 - 0.5f32.powf(time + 1.0)),
        each(|_, knob| knob * 1.5),
        each(|time, _| if time < 21.0 { 0.25 } else { 21.25 }),
        each(|time, knob| -2.0 * time + knob - 93.0),
        each(|time, _| time % 4.0 / 2.0),
        each(|_, _| 42.0),
    ]
}

fn run(folder: &Folder, words: &str, variables: &[(&str, &str)]) -> Output {
    let mut command = folder.command(words);
    command.env_remove("XDG_CACHE_HOME").env_remove("DIVISI_CACHE").envs(variables.iter().copied()).output().unwrap()
}

#[track_caller]
fn render(folder: &Folder, options: &str, variables: &[(&str, &str)]) -> Audio {
    let outcome = run(folder, &format!("render p.dsp -o out.wav --foreign {options}"), variables);
    assert!(outcome.status.success(), "{}", String::from_utf8_lossy(&outcome.stderr));
    folder.read_wav("out.wav")
}

#[track_caller]
fn expect_fault(folder: &Folder, variables: &[(&str, &str)], messages: &[&str]) {
    let outcome = run(folder, "render p.dsp -o out.wav --frames 1 --foreign", variables);
    let said = String::from_utf8_lossy(&outcome.stderr);
    assert!(outcome.status.code() == Some(1) && messages.iter().all(|it| said.contains(it)), "{said}");
}

#[test]
fn every_engine_calls_it_once_for_each_frame_and_only_with_real_arguments() {
    let folder = folder();
    for options in ["", "--instruction-set avx2", "--engine interp", "-scal", "-double", "-sch --threads 3"] {
        assert_eq!(
            render(&folder, &format!("--frames 42 --block 21 --set knob=4@21 {options}"), &[]),
            expected(),
            "{options}"
        );
    }
    assert!(run(&folder, "bench p.dsp --foreign --seconds 0.01", &[]).status.success());
}

#[test]
fn a_class_includes_the_header_and_does_the_same() {
    for (options, compiler) in [("", GCC), ("-double --lanes 16", CLANG)] {
        let host = Host::of_command(folder(), options, (0, 8), &format!("{compiler} -I."));
        let sound = host.play(&[Init(48_000), Play(21, Apart), Set(0, 4.0), Play(21, Apart)]);
        assert_eq!(
            Vec::from_iter(sound[..8].iter().map(|it| Vec::from_iter(it.iter().map(|&it| it as f32)))),
            expected()
        );
    }
}

#[test]
fn voices_call_it_each_with_its_own_note() {
    let folder = folder();
    folder.write(
        "p.dsp",
        r#"bend = ffunction(float bendf(float), "bend.h", "");
        process = bend(nentry("key", 0, 0, 127, 1) / 16 + (1 : mem)) * button("gate");"#,
    );
    folder.write(
        "notes.mid",
        divisi_tests::midi::at_frames(&[(0, [0x90, 16, 99]), (0, [0x90, 32, 99]), (0, [0x90, 48, 99])]),
    );
    assert_eq!(render(&folder, "--voices 8 --midi notes.mid --frames 400", &[])[0][399], 4.5);
}

#[test]
fn the_library_is_built_again_only_when_a_header_changes() {
    let folder = folder();
    folder.write("counting", "case $* in *-shared*) echo built >>builds;; esac\nexec c++ \"$@\"\n");
    let play = || (render(&folder, "--frames 2", &[("CXX", "sh ./counting")])[1][1], folder.read("builds").len() / 6);
    assert_eq!([play(), play()], [(0.5, 1); 2]);
    folder.write("p.dsp", format!("// An edit.\n{PROGRAM}"));
    assert_eq!(play(), (0.5, 1));
    folder.write("more/inner.h", "#define FACTOR 0.7f\n");
    assert_eq!([play(), play()], [(0.7, 2); 2]);
    assert!(folder.path(".cache/divisi/foreign").is_dir());
}

#[test]
fn a_header_is_found_beside_its_library_and_in_folders_with_any_name() {
    let folder = Folder::with_program("process = library(\"my $#é lib/valve.lib\").one + fconstant(int N, <two.h>);");
    folder.write("my $#é lib/valve.lib", "one = fconstant(int ONE, \"one.h\");");
    folder.write("included/two.h", "enum { N = 2 };");
    for one in [1, 10] {
        folder.write("my $#é lib/one.h", format!("const int ONE = {one};"));
        assert_eq!(render(&folder, "--frames 1 -I included", &[]), [[one as f32 + 2.0]]);
    }
}

#[test]
fn nothing_is_built_or_run_without_the_flag() {
    let folder = folder();
    for command in ["render p.dsp -o o.wav", "play p.dsp --no-gui", "bench p.dsp", "check p.dsp", "export p.dsp"] {
        folder.expect(1, command, "given `--foreign`");
    }
    folder.expect(1, "export p.dsp --foreign", "divisi cpp");
    for command in ["cpp p.dsp --foreign -o p.h", "diagram p.dsp -o p.svg"] {
        assert!(run(&folder, command, &[("CXX", "false")]).status.success(), "{command}");
    }
    assert_eq!(folder.names(), ["bend.h", "more", "p.dsp", "p.h", "p.svg"]);
    // What the program does not use is not needed.
    folder.write("p.dsp", "process = 1, (ffunction(int absent(), \"absent.h\", \"\") : !);");
    assert_eq!(render(&folder, "--frames 1", &[("CXX", "false")]), [[1.0]]);
}

#[test]
fn a_fault_in_the_c_names_its_cause_and_the_call() {
    let folder = Folder::with_program("f = ffunction(float f(float), \"f.h\", \"\");\nprocess = f(1);");
    expect_fault(&folder, &[], &["p.dsp:", "cannot build", "f.h"]);
    folder.write("f.h", "\nfloat f(float x) { return y; }");
    expect_fault(&folder, &[], &["f.h:2:"]);
    expect_fault(&folder, &[("CXX", "no-such-compiler")], &["needs a C++ compiler", "no-such-compiler"]);
    expect_fault(&folder, &[("DIVISI_CACHE", "f.h")], &["cannot write in", "$DIVISI_CACHE"]);
    folder.write("f.h", "float f(float);");
    expect_fault(&folder, &[], &["cannot load", "undefined symbol", "$LDFLAGS"]);
    for level in [2, 3] {
        folder.write("f.cpp", format!("float f(float x) {{ return x + {level} + MORE; }}"));
        assert_eq!(
            render(&folder, "--frames 1", &[("LDFLAGS", "f.cpp"), ("CXXFLAGS", "-DMORE=10")]),
            [[level as f32 + 11.0]]
        );
    }
    folder.write("p.dsp", "process = fconstant(int x, \"a.h\n#error\");");
    expect_fault(&folder, &[], &["p.dsp:1:29", "line break"]);
}

#[test]
fn a_live_program_follows_its_header_in_either_precision() {
    extern "C" fn in_single<const N: u8>(cells: &mut f32) {
        *cells = N.into();
    }
    extern "C" fn in_double<const N: u8>(cells: &mut f64) {
        *cells = N.into();
    }
    /// Stands in for a compiler: the header holds a 1 or a 2.
    fn link(Linking { externals, options, paths, .. }: Linking) -> Result<Vec<usize>, String> {
        let beside = externals[0].file.with_file_name("n.h");
        let mut places = [beside].into_iter().chain(options.include.iter().map(|folder| folder.join("n.h")));
        paths.push(places.find(|place| place.exists()).ok_or("no header")?);
        let functions = match options.precision {
            Precision::Single => [in_single::<1> as *const (), in_single::<2> as *const ()],
            Precision::Double => [in_double::<1> as *const (), in_double::<2> as *const ()],
        };
        Ok(vec![functions[usize::from(std::fs::read(&paths[0]).unwrap().starts_with(b"2"))].expose_provenance()])
    }
    let (folder, mut config) = (Folder::with_program("process = library(\"lib/n.lib\").n;"), Config::default());
    folder.write("lib/n.lib", "n = ffunction(float n(), \"n.h\", \"\");");
    folder.write("lib/n.h", "1");
    config.options.linker = Some(link);
    let remote = Remote::new(config);
    let mut player = remote.player(divisi_player::Output::new(48_000));
    let mut comes_to = |level: f32| {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            remote.wait();
            assert!(remote.status().error.is_none() && Instant::now() < deadline, "{:?}", remote.status().error);
            let mut samples = [0f32; 4800];
            player.process(4800, &[[]; 0], &mut [&mut samples[..]], &[]);
            if samples[4799] == level {
                break;
            }
        }
    };
    remote.open(folder.path("p.dsp"));
    comes_to(1.0);
    folder.write("lib/n.h", "2, now");
    comes_to(2.0);
    for precision in [Precision::Double, Precision::Single] {
        remote.set_precision(precision);
        comes_to(2.0);
    }
}
