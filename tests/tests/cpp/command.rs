//! The options of `divisi cpp`, and architecture files.

use std::process::Command;

use divisi_tests::Folder;

use crate::rig::Buffers::Apart;
use crate::rig::Host;
use crate::rig::Order::{Init, Play};
use crate::{CLANG, GCC};

#[test]
fn the_class_goes_into_an_architecture_file_under_its_name() {
    let folder = Folder::with_program("process = nentry(\"mydsp\", 1, 0, 1, 1);");
    let (head, tail) = (b"// caf\xe9\r\n <<includeIntrinsic>>\r\n// not <<includeclass>>\r\n", b"new mydsp_poly(new ");
    folder.write("files/a.cpp", [&head[..], b"\t<<includeclass>> \r\n", tail, b"mydsp());"].concat());
    let class = folder.succeed("cpp p.dsp -cn Verb -scn my::base");
    assert!(class.contains("class Verb : public my::base") && class.contains("addNumEntry(\"mydsp\""));
    let expected = [b"// caf\xe9\r\n// not <<includeclass>>\r\n", class.as_bytes(), tail, b"Verb());"].concat();
    for options in ["-a files/a.cpp", "-a a.cpp -A files"] {
        folder.succeed(&format!("cpp p.dsp -cn Verb -scn my::base -o out.cpp {options}"));
        assert_eq!(folder.read("out.cpp"), expected);
    }
    assert!(
        folder.command("cpp p.dsp -a a.cpp -o out.cpp").env("FAUST_ARCH_PATH", "files").status().unwrap().success()
    );
}

#[test]
fn two_classes_share_a_file_whatever_macros_come_before() {
    let source = "process = rdtable(8, (+(1) ~ _) * level, 2), sin(_) with { level = LEVEL; };";
    for compiler in [GCC, CLANG] {
        let folder = Folder::with_program(&source.replace("LEVEL", "1.5"));
        folder.write("effect.dsp", source.replace("LEVEL", "5"));
        let macros = ["min(a, b)", "max(a, b)", "abs(a)", "round(a)", "select(...)", "small", "near", "far", "I", "PI"];
        let classes =
            ["effect.dsp -cn effect -double --lanes 4", "p.dsp"].map(|it| folder.succeed(&format!("cpp {it}")));
        let before =
            "#include <algorithm>\n#include <cmath>\n#include <complex>\n#include <math.h>\nusing namespace std;\n";
        let macros = String::from_iter(macros.map(|name| format!("#define {name} ?\n")));
        folder.write("class.h", format!("{before}{macros}{}effect unused;\n", classes.concat()));
        assert_eq!(Host::build(folder, (1, 2), compiler, "").play(&[Init(1), Play(1, Apart)])[0], [4.5]);
    }
}

#[test]
fn the_macros_list_the_controls_and_the_meters() {
    let folder = Folder::with_program(
        r#"process = hgroup("g", hslider("2 x", 1, 0, 2, 0.5) : vbargraph("y", 0, 2)), button("b");"#,
    );
    let class = folder.succeed("cpp p.dsp -uim");
    let uses = "#define SHOW(kind, name, path, zone, ...) kind name path zone;\n\
                FAUST_INPUTS FAUST_OUTPUTS FAUST_ACTIVES FAUST_LIST_ACTIVES(SHOW) FAUST_LIST_PASSIVES(SHOW)";
    folder.write("uses.cpp", format!("#define FAUST_UIMACROS\n{class}{uses}"));
    let text = Command::new("g++").args(["-E", "-P"]).arg(folder.path("uses.cpp")).output().unwrap().stdout;
    let text = String::from_utf8(text).unwrap();
    assert!(text.contains("FAUST_ADDBUTTON(\"b\", fButton0);"));
    let lists = concat!(
        r#"0 2 2 BUTTON b "b" fButton0; HORIZONTALSLIDER _2_x "g/2_x" fHslider1; "#,
        r#"VERTICALBARGRAPH y "g/y" fVbargraph0;"#
    );
    assert_eq!(text.lines().last(), Some(lists));
    assert!(!folder.succeed("cpp p.dsp").contains("FAUST_UIMACROS"));
}

#[test]
fn the_same_options_give_the_same_text_and_others_another() {
    let folder = Folder::with_program(
        "import(\"stdfaust.lib\"); process = par(i, 16, dm.zita_light :> fi.highpass(8, 99 + i));",
    );
    let options =
        ["", "--lanes 4", "--lanes 16", "-double", "-omp", "-omp --threads 2", "-scal", "-vs 16", "--without packed"];
    let loops = |options: &str| {
        String::from(
            folder
                .succeed(&format!("cpp p.dsp {options}"))
                .split("compile_options")
                .next()
                .unwrap()
                .split_once('\n')
                .unwrap()
                .1,
        )
    };
    let texts = options.map(loops);
    assert_eq!(std::collections::BTreeSet::from_iter(&texts).len(), options.len());
    assert!(texts[0] == loops("--lanes 8 -vec -single") && texts[4] == loops("--openmp"));
    assert!(texts[4].contains("#pragma omp sections") && !texts[0].contains("#pragma omp"));
}

#[test]
fn a_fault_is_explained_and_costs_no_file() {
    let folder = Folder::with_program("process = _;");
    folder.write("plain.cpp", "int main() {}");
    folder.write("bad.dsp", "process = nothing;");
    folder.write("long.dsp", "process = @(fconstant(int fSampleRate, <math.h>) / 2);");
    folder.write("out.cpp", "kept");
    for (code, words, message) in [
        (2, "p.dsp --lanes 5", "4, 8, 16"),
        (2, "p.dsp -cn 2fast", "only letters, digits and `_`"),
        (2, "p.dsp -scn a;b", "only letters, digits and `_`"),
        (2, "p.dsp --threads 2", "--openmp"),
        (2, "p.dsp -lang rust", "the only source code"),
        (2, "p.dsp -inpl", "always works in place"),
        (1, "p.dsp -cn dsp", "cannot derive from itself"),
        (1, "p.dsp -a absent.cpp", "cannot find the architecture file absent.cpp"),
        (1, "p.dsp -a plain.cpp", "has no line `<<includeclass>>`"),
        (1, "p.dsp -a /dev/zero", "larger than the limit of 16 MiB"),
        (1, "p.dsp -a out.cpp", "would overwrite out.cpp"),
        (1, "long.dsp", "give `--rate HZ`"),
        (1, "bad.dsp", "bad.dsp:1:11"),
    ] {
        folder.expect(code, &format!("cpp {words} -o out.cpp"), message);
    }
    folder.expect(1, "cpp p.dsp -o ./p.dsp", "would overwrite p.dsp");
    folder.expect(2, "render p.dsp -cn x", "`divisi cpp PROGRAM`");
    assert_eq!((folder.read("out.cpp"), folder.read("p.dsp")), (b"kept".into(), b"process = _;".into()));
}
