//! `divisi diagram`.

mod circuit;
mod drawing;

use divisi_tests::{Folder, deep_programs, in_repository};
use drawing::Page;

#[track_caller]
fn draw(folder: &Folder, options: &str) -> Vec<Page> {
    folder.succeed(&format!("diagram p.dsp -o p.svg {options}"));
    drawing::read(&String::from_utf8(folder.read("p.svg")).unwrap())
}

/// With every definition folded.
#[track_caller]
fn folded(source: &str) -> Vec<Page> {
    draw(&Folder::with_program(source), "--fold 0")
}

fn has(page: &Page, word: &str) -> bool {
    page.words.iter().any(|found| found == word)
}

#[test]
fn a_small_program_is_one_page_with_frames_and_its_feedback_is_turned() {
    let folder = Folder::with_program(
        r#"echo(time, gain) = + ~ (@(time) : *(gain));
           process = hgroup("[1] fx", echo(100, hslider("v:a/level [unit:dB]", 0.5, 0, 1, 0.01)));"#,
    );
    let [page] = &draw(&folder, "")[..] else { panic!("more than one page") };
    assert_eq!(page.words, ["process", "p.dsp:2", "process", "hgroup(fx)", "echo(100, level)"]);
    assert_eq!(page.labels(), ["*", "+", "100", "@", "level"]);
    assert_eq!(page.tile("level").lines[1], "hslider(0.5, 0, 1, 0.01)");
    assert!(page.tiles.iter().all(|tile| tile.is_turned == (tile.lines[0] != "+")) && page.delays.len() == 1);
}

#[test]
fn definitions_fold_past_a_threshold_but_the_first_page_is_never_a_lone_box() {
    let folder =
        Folder::with_program("f = sin : cos; g = f : exp; process = g : log; lone = hgroup(\"h\", g) <: _, _;");
    assert_eq!([draw(&folder, "--fold 4").len(), draw(&folder, "-f 3").len()], [1, 3]);
    let pages = draw(&folder, "--fold 0 --process lone");
    assert!(pages.len() == 2 && pages[0].labels() == ["exp", "f"] && has(&pages[0], "g"));
    assert_eq!(folded("f = sin : cos; process = seq(i, 20, f);")[0].labels(), ["20 × f in series"]);
}

#[test]
fn a_definition_is_drawn_once_however_often_it_is_used() {
    let doublings: String = (0..60).map(|level| format!("f{} = f{level} : abs : f{level};\n", level + 1)).collect();
    let pages = folded(&format!("f0 = sin : cos;\n{doublings}process = f60;"));
    assert_eq!(pages.len(), 61);
    assert_eq!(pages[1].labels(), ["abs", "f58", "f58"]);
    assert_eq!(pages[60].words[..2], ["process › … › f3 › f2 › f1 › f0", "p.dsp:1"]);
}

#[test]
fn a_box_has_the_name_that_the_program_gave_it() {
    let folder = Folder::with_program(
        r#"import("stdfaust.lib");
           tone = os.osc(440) * 0.1; mix(dry, wet) = dry + wet / 2; first((a, b)) = a; pick(0) = noise;
           noise = no.noise : abs; left = + ~ sin; right = + ~ sin; level = *(hslider("x", 0, 0, 1, 1));
           process = first((tone, 1)), fi.lowpass(3, 1 / 3), mix, mix(tone), pick(0), left, right,
                     component("part.dsp"), ["x": -(1) -> level];"#,
    );
    folder.write("part.dsp", "process = exp : log;");
    let pages = draw(&folder, "");
    let captions: Vec<_> = pages[0].tiles.iter().map(|tile| tile.lines.concat()).collect();
    let twins = "left= right";
    let wanted = ["tone", "lowpass(3, 0.333333)", "mix", "mix(tone)", "noise", twins, twins, "part.dsp", "level"];
    assert_eq!(captions, wanted);
    let inside = |label| &pages[pages[0].tile(label).opens.unwrap()];
    assert_eq!(inside("mix").labels(), ["+", "/", "2", "dry", "dry", "wet", "wet"]);
    assert_eq!(inside("tone").tile("osc").lines[1], "(440)");
    assert!(inside("lowpass").words[1].starts_with("filters.lib:"));
}

#[test]
fn two_parameters_of_one_name_are_told_apart() {
    let pages = folded(r"less(y) = \(x).(x - y); process = \(x).(1 : less(x));");
    assert_eq!(pages[1].labels(), ["-", "x", "x #2", "x #2"]);
}

#[test]
fn a_label_stays_text() {
    let hostile = "</text><script>a('&amp;')]]>\u{1}\u{ffff}\n音";
    let folder = Folder::with_program(&format!(
        "f(x) = x + 1; process = hgroup(\"{hostile}\", component(\"a&b'.dsp\"), f(button(\"<!--&\")), checkbox(\"{}\"));",
        "é".repeat(5000)
    ));
    folder.write("a&b'.dsp", "process = sin : cos;");
    let pages = draw(&folder, "--fold 0");
    assert!(has(&pages[0], "hgroup(</text><script>a('&amp;')]]>   音)"), "{:?}", pages[0].words);
    assert_eq!(pages[0].labels(), ["a&b'.dsp", "f", &("é".repeat(31) + "…")]);
    assert_eq!(pages[1].words[..2], ["process › a&b'.dsp", "a&b'.dsp:1"]);
    assert!(has(&pages[2], "f(<!--&)") && pages[2].labels() == ["+", "1", "<!--&"]);
}

#[test]
fn many_like_parts_are_one_box_and_many_wires_one_bundle() {
    let pages = folded("f = sin : cos; process = _ <: par(i, 900000, f) : par(i, 900000, _) :> seq(i, 5000, f);");
    assert_eq!((pages.len(), pages[0].labels()), (2, vec!["5000 × f in series", "900000 × f"]));
    assert!(has(&pages[0], "900000") && !pages[0].bundles.is_empty() && pages[0].wires.len() < 10);

    let page = &folded("process = par(i, 100, _, _), (par(i, 9, _), par(i, 9, _));")[0];
    assert!(page.tiles.is_empty() && page.inputs.len() == 1 && has(page, "218"));

    // The first two wires of the bundle are fed back, and its last goes its own way.
    let page = &folded("process = par(i, 40, sin) ~ (cos, tan) : par(i, 39, !), exp;")[0];
    assert_eq!((page.inputs.len(), page.delays.len(), page.outputs.len()), (1, 2, 1));
    assert!(has(page, "38") && has(page, "39") && has(page, "40"));
}

#[test]
fn a_long_list_is_spread_over_pages_and_loses_nothing() {
    for (iteration, count) in [("par", 2000), ("seq", 2000), ("sum", 500)] {
        let pages = folded(&format!("process = {iteration}(i, {count}, *(i));"));
        let labels = pages.iter().flat_map(Page::labels);
        let mut numbers: Vec<u32> = labels.filter_map(|label| label.parse().ok()).collect();
        numbers.sort_unstable();
        assert_eq!(numbers, (0..count).collect::<Vec<_>>(), "{iteration}");
        assert!(pages.iter().all(|page| page.tiles.len() <= 100), "{iteration}");
    }
    let pages = folded("process = par(i, 40, i) :> _;");
    assert_eq!(pages[0].tiles[1].lines, ["par(i, 40, i)", "33 to 40 of 40"]);
    let pages = folded("process = par(i, 20, par(j, 10, 10 * i + j));");
    assert_eq!(pages[0].tiles.len(), 20);
    assert_eq!(pages[0].tiles[19].lines, ["par(j, 10, 10 * i + j)", "20 of 20"]);
}

#[test]
fn deep_programs_odd_ones_and_the_examples_are_drawn() {
    let odd =
        ["route(0, 0)", "!", "route(2, 0) : route(0, 2)", "_ ~ _", "1 ~ !", "route(99, 99, 1, 2)", "environment {}, 1"];
    let odd = odd.map(|block| format!("process = {block};"));
    for source in deep_programs().map(|(_, source)| source).iter().chain(&odd) {
        assert!(folded(source).iter().all(|page| page.tiles.len() <= 100));
    }
    for entry in std::fs::read_dir(in_repository("examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|it| it == "dsp") {
            assert!(folded(&std::fs::read_to_string(path).unwrap()).len() > 1);
        }
    }
}

#[test]
fn a_diagram_past_the_limit_is_refused() {
    let folder = Folder::with_program(
        "process = par(i, 200000, *(i));
         wired = par(i, 4000, f(i)); f(i) = all :> *(i);
         all = route(32, 32, par(j, 32, par(k, 32, j + 1, k + 1)));",
    );
    folder.expect(1, "diagram p.dsp -o p.svg", "the diagram has more than the limit of 500000 blocks");
    folder.expect(1, "diagram p.dsp -o p.svg --process wired", "the diagram is larger than the limit of 32 MiB");
    assert_eq!(folder.names(), ["p.dsp"]);
}

#[test]
fn options_and_errors_are_those_of_the_other_commands() {
    let folder = Folder::with_program("import(\"a.lib\"); other = n;\nprocess = _ : +;");
    folder.write("lib/a.lib", "singleprecision n = 32; doubleprecision n = 64;");
    let pages = draw(&folder, "-I lib -pn other -double");
    assert!(pages[0].labels() == ["64"] && has(&pages[0], "other"));
    let drawn = folder.read("p.svg");
    for words in ["p.dsp", "p.dsp -I lib", "p.dsp -I lib --process others", "missing.dsp"] {
        assert_eq!(folder.run(1, &format!("diagram {words} -o p.svg")), folder.run(1, &format!("check {words}")));
    }
    assert_eq!(folder.read("p.svg"), drawn);
    folder.expect(2, "diagram p.dsp -o p.dsp", "must end in .svg");
    folder.expect(2, "-svg p.dsp", "`divisi diagram PROGRAM -o FILE.svg`");
}
