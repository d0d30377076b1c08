//! `divisi graph`.

use divisi_tests::{Folder, in_repository};

fn text(folder: &Folder, name: &str) -> String {
    folder.succeed(&format!("graph p.dsp -o {name}"));
    String::from_utf8(folder.read(name)).unwrap()
}

#[test]
fn two_filters_and_their_adder_make_two_layers_in_every_form() {
    let folder =
        Folder::with_program(&std::fs::read_to_string(in_repository("tests/peer/programs/two_filters.dsp")).unwrap());
    let table = folder.succeed("graph p.dsp");
    let last = table.lines().last().unwrap();
    assert!(table.contains("in 2 layers"), "{table}");
    assert!(last.starts_with("    1 ") && last.contains("vector") && last.ends_with("out 0"), "{table}");

    let dot = text(&folder, "g.dot");
    for part in ["subgraph layer1", "in0 -> loop", "in1 -> loop", "loop0 -> loop", " -> out0;"] {
        assert!(dot.contains(part), "{part} is not in:\n{dot}");
    }
    let svg = text(&folder, "g.svg");
    for part in [">layer 0<", ">layer 1<", ">in 1<", ">vector<", ">out 0<"] {
        assert!(svg.contains(part), "{part} is not in:\n{svg}");
    }
}

#[test]
fn a_name_stays_text() {
    let folder = Folder::with_program("declare name \"<a>&\u{1}b\\\"; process = _;");
    assert!(text(&folder, "g.svg").contains(">&lt;a&gt;&amp; b\\</text>"));
    assert!(text(&folder, "g.dot").contains(r#"label="<a>&amp; b\\\n"#));
}

#[test]
fn a_deep_graph_is_drawn_in_bands() {
    let folder = Folder::with_program("process = seq(i, 150, + ~ seq(j, 1 + i % 13, sin) : @(1 + i) : exp);");
    let svg = text(&folder, "g.svg");
    assert!(svg.contains(">layers 0-"), "{}", folder.succeed("graph p.dsp"));
    assert!(svg.matches(">layer").count() <= 40);
}
