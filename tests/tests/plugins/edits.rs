//! Projects after their program has been edited and exported again.

use std::fs;

use divisi_tests::{Folder, in_repository};

use crate::host::Plugin;

/// A program with an output for each of these controls, which may have a group in front.
fn program(labels: &str) -> String {
    let slider = |label| format!(r#"hslider("{label}", 0, 0, 100, 0.5)"#);
    format!("process = _, {};", labels.split(' ').map(slider).collect::<Vec<_>>().join(", "))
}

/// Exports such a program, and returns the plugin and the warnings.
fn export(folder: &Folder, labels: &str, options: &str) -> (Plugin, String) {
    folder.write("p.dsp", program(labels));
    let (paths, warnings) = folder.run(0, &format!("export p.dsp {options}"));
    // A library that is loaded already would be found again under its old name.
    let copy = folder.path(&format!("loaded/{}.clap", fastrand::u64(..)));
    fs::create_dir_all(copy.parent().unwrap()).unwrap();
    fs::copy(folder.path(paths.lines().next().unwrap()), &copy).unwrap();
    (Plugin::load(&copy).unwrap(), warnings)
}

fn listed(plugin: &mut Plugin) -> (String, Vec<u32>) {
    let (names, ids): (Vec<_>, _) = plugin.parameters().into_iter().map(|one| (one.name, one.id.get())).unzip();
    (names.join(", "), ids)
}

#[test]
fn an_export_keeps_the_ids_and_the_order_of_the_one_that_it_replaces() {
    let folder = Folder::default();
    let (mut first, warnings) = export(&folder, "h:amp/gain h:amp/mix h:amp/tone", "--format clap");
    let (names, ids) = listed(&mut first);
    assert_eq!((&*names, ids[0], &*warnings), ("gain, mix, tone, Bypass", 3_165_055, ""));
    first.run(48_000, 1, &[vec![0.0]], &[(0, "gain", "1"), (0, "mix", "2"), (0, "tone", "3")]).unwrap();

    // One sorts first, one goes, and one is outside the only group, which renames all.
    let (mut second, warnings) = export(&folder, "h:amp/attack h:amp/gain h:amp/tone out", "--format clap");
    assert_eq!(warnings, "warning: 'mix' is gone, so projects lose its automation and its value\n");
    let (names, later_ids) = listed(&mut second);
    assert_eq!((&*names, &later_ids[..4]), ("gain, Unused 2, tone, Bypass, attack, out", &ids[..]));
    assert!(second.restore(&first.save()));
    let moves = [(1, "tone", "5"), (1, "Unused 2", "1"), (1, "out", "7")];
    let played = second.run(48_000, 2, &[vec![0.0; 2]], &moves).unwrap();
    assert_eq!(played[1..], [[0.0; 2], [1.0; 2], [3.0, 5.0], [0.0, 7.0]]);

    // The VST3 is new, and follows its sibling.
    let (mut third, warnings) = export(&folder, "h:amp/attack h:amp/gain mix h:amp/tone out", "");
    assert_eq!((listed(&mut third), &*warnings), (("gain, mix, tone, Bypass, attack, out".into(), later_ids), ""));
    let order = |path: &str| divisi_bundles::manifest_of_library(&folder.path(path)).unwrap().order;
    assert_eq!(order(&format!("p.vst3/Contents/{}-linux/p.so", std::env::consts::ARCH)), order("p.clap"));

    folder.write("p.dsp", program("h:amp/attack h:amp/gain mix h:amp/tone out").replacen("100", "99", 1));
    folder.expect(0, "export p.dsp", "'amp/attack' has another range, so its automation gives other values");
}

#[test]
fn an_export_from_the_first_release_is_followed_too() {
    let folder = Folder::with_program(&format!(
        r#"declare name "Half"; {}"#,
        program("bias gain").replace("100, 0.5", "1, 0.01")
    ));
    fs::copy(in_repository("tests/fixtures/manifest-1.bin"), folder.path("Half.clap")).unwrap();
    assert_eq!(listed(&mut Plugin::export(&folder, "")).0, "gain, Bypass, bias");
}

#[test]
fn a_stored_order_is_followed() {
    // Both are from `h:amp/gain h:amp/mix`, followed by `attack h:amp/gain`.
    for (fixture, name, options) in [("ids-1.json", "ids", "--ids ids"), ("manifest-1-order.bin", "p.clap", "")] {
        let folder = Folder::default();
        fs::copy(in_repository(&format!("tests/fixtures/{fixture}")), folder.path(name)).unwrap();
        let (names, ids) = listed(&mut export(&folder, "attack h:amp/gain", &format!("--format clap {options}")).0);
        assert_eq!((&*names, ids[0]), ("gain, Unused 2, Bypass, attack", 3_165_055));
    }
}

#[test]
fn a_file_carries_the_order_to_another_machine() {
    let [here, there] = [(); 2].map(|()| Folder::default());
    export(&here, "b c", "--format clap");
    let expected = listed(&mut export(&here, "a b c", "--format clap --ids ids.json").0);
    assert_eq!(expected.0, "b, c, Bypass, a");
    // As an editor on Windows would leave it.
    there.write(
        "ids.json",
        format!("\u{feff}{}", String::from_utf8(here.read("ids.json")).unwrap().replace('\n', "\r\n")),
    );
    assert_eq!(listed(&mut export(&there, "a b c", "--format clap --ids ids.json").0), expected);

    // The file takes up what an export without it has added.
    export(&there, "a b c z", "--format clap");
    let (mut plugin, warnings) = export(&there, "a b c y z", "--format clap --ids ids.json");
    assert_eq!((&*listed(&mut plugin).0, &*warnings), ("b, c, Bypass, a, z, y", ""));

    export(&here, "a b c y", "--format clap");
    here.write("ids.json", there.read("ids.json"));
    assert!(
        export(&here, "a b c y z", "--format clap --ids ids.json").1.contains("p.clap had other ids or another order")
    );
}

#[test]
fn a_file_that_is_not_this_plugins_ids_is_refused_and_left_alone() {
    let folder = Folder::with_program(&program("attack gain"));
    let good = fs::read_to_string(in_repository("tests/fixtures/ids-1.json")).unwrap();
    for (contents, message) in [
        ("process = 1;".into(), "cannot use ids: it is not a file of ids"),
        (good.replace(r#""divisi_ids": 1"#, r#""divisi_ids": 2"#), "version 2"),
        (good.replace("divisi.p.", "divisi.q."), "export with --id divisi.q."),
        (good.replace("3165055", "2147418111"), "the number 2147418111 is too large, or is used twice"),
    ] {
        folder.write("ids", &contents);
        folder.expect(1, "export p.dsp --ids ids", message);
        assert_eq!((folder.read("ids"), folder.names().len()), (contents.into_bytes(), 2));
    }
    folder.expect(1, "export p.dsp --ids .", "it is not a file");
}
