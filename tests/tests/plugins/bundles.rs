//! What `divisi export` writes, and what it leaves alone.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::Cursor;
use std::process::Command;

use divisi_bundles::Manifest;
use divisi_tests::{Folder, executable, in_repository};

use crate::host::Plugin;

fn library() -> Vec<u8> {
    fs::read(executable().with_file_name("libdivisi_plugin.so")).unwrap()
}

/// The manifest of `declare name "Half"; process = *(hslider("gain", 0.5, 0, 1, 0.01));`, in version 1 of the format.
fn fixture() -> Vec<u8> {
    fs::read(in_repository("tests/fixtures/manifest-1.bin")).unwrap()
}

#[test]
fn both_formats_are_written_where_asked() {
    let folder = Folder::with_program("process = _;");
    assert_eq!(folder.succeed("export p.dsp -o a/b"), "a/b/p.clap\na/b/p.vst3\n");
    assert!(folder.path(&format!("a/b/p.vst3/Contents/{}-linux/p.so", std::env::consts::ARCH)).is_file());
    folder.succeed("export p.dsp --install");
    assert!(folder.path(".clap/p.clap").is_file() && folder.path(".vst3/p.vst3").is_dir());
    assert_eq!(folder.succeed("export p.dsp --format clap --format vst3"), "./p.vst3\n");
    assert_eq!(folder.names(), [".clap", ".vst3", "a", "p.dsp", "p.vst3"]);
}

#[test]
fn a_name_cannot_leave_the_folder() {
    let folder = Folder::with_program("declare name \"../é: a\tb\"; process = _;");
    assert_eq!(Plugin::export(&folder, "").identity[1], "../é: a b");
    assert_eq!(folder.names(), ["_é_ a b.clap", "p.dsp"]);
}

#[test]
fn an_earlier_export_is_replaced_under_a_host_that_has_it_loaded() {
    let folder = Folder::with_program("process = 1;");
    folder.succeed("export p.dsp");
    folder.write("p.vst3/Contents/Resources/notes.txt", "mine");
    let mut earlier = Plugin::load(&folder.path("p.clap")).unwrap();
    folder.write("p.dsp", "process = 2;");
    folder.succeed("export p.dsp");
    assert_eq!(earlier.run(48_000, 1, &[], &[]).unwrap(), [[1.0]]);
    drop(earlier);
    assert_eq!(Plugin::load(&folder.path("p.clap")).unwrap().run(48_000, 1, &[], &[]).unwrap(), [[2.0]]);
    assert_eq!(folder.read("p.vst3/Contents/Resources/notes.txt"), b"mine");
    assert_eq!(folder.names(), ["p.clap", "p.dsp", "p.vst3"]);
}

#[test]
fn nothing_else_is_overwritten() {
    let folder = Folder::with_program("process = 1;");
    folder.write("p.vst3/Contents/theirs", "precious");
    folder.expect(1, "export p.dsp", "p.vst3 exists, and is not an export");
    assert_eq!(folder.names(), ["p.dsp", "p.vst3"], "one format's refusal stops the other");
    folder.write("p.clap", "someone's precious plugin");
    folder.expect(1, "export p.dsp --format clap", "p.clap exists, and is not an export");
    assert_eq!(folder.read("p.clap"), b"someone's precious plugin");

    folder.succeed("export p.dsp --format clap -o ours --id com.example.first");
    let first = folder.read("ours/p.clap");
    folder.expect(1, "export p.dsp --format clap -o ours", "export with --id com.example.first");
    assert!(folder.read("ours/p.clap") == first);
}

#[test]
fn what_cannot_be_a_plugin_is_refused() {
    let folder = Folder::with_program("process = !; wide = par(i, 65, _); long = @(1000000);");
    folder.expect(1, "export p.dsp", "the program has 1 and 0");
    folder.expect(1, "export p.dsp -pn wide", "up to 64 inputs");
    folder.expect(1, "export p.dsp -pn long --memory-limit 1M", "limit");
    assert_eq!(folder.names(), ["p.dsp"]);
}

#[test]
fn the_command_carries_the_library() {
    let folder = Folder::with_program("process = _;");
    // Another process makes the copy, since a file that any fork of this one holds open for writing cannot be run.
    assert!(Command::new("cp").arg(executable()).arg(folder.path("divisi")).status().unwrap().success());
    let output =
        Command::new(folder.path("divisi")).args(["export", "p.dsp"]).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(folder.read("p.clap").starts_with(&library()));
}

#[test]
fn an_export_carries_only_the_libraries_that_it_reads() {
    let folder = Folder::with_program(r#"import("stdfaust.lib"); process = si.bus(2);"#);
    folder.run(0, "export p.dsp --format clap");
    folder.succeed("loader -o . --format clap");
    let libraries = divisi_compiler::Libraries::embedded();
    let carried = |name: &str| -> Vec<_> {
        let plugin = String::from_utf8_lossy(&folder.read(name)).into_owned();
        let is_inside = |(_, bytes): &(&str, &[u8])| plugin.contains(&*String::from_utf8_lossy(bytes));
        libraries.iter().filter(is_inside).map(|(name, _)| name).collect()
    };
    assert_eq!(carried("p.clap"), ["signals.lib", "stdfaust.lib"]);
    assert_eq!(carried("Divisi Effect.clap").len(), libraries.iter().count());
}

#[test]
fn a_stored_manifest_still_plays_and_a_scan_compiles_nothing() {
    let folder = Folder::default();
    folder.write("good.clap", [library(), fixture()].concat());
    let mut plugin = Plugin::load(&folder.path("good.clap")).unwrap();
    assert_eq!(plugin.run(48_000, 2, &[vec![1.0; 2]], &[(1, "gain", "0.25")]).unwrap(), [[0.5, 0.25]]);

    let mut broken = fixture();
    let at = broken.windows(7).position(|window| window == b"hslider").unwrap();
    broken[at] = b'?';
    folder.write("broken.clap", [library(), broken].concat());
    let mut plugin = Plugin::load(&folder.path("broken.clap")).unwrap();
    assert_eq!(plugin.shown(), ["0.50", "Off"]);
    assert!(plugin.run(48_000, 1, &[vec![1.0]], &[]).is_err());

    folder.write("bare.clap", library());
    assert!(Plugin::load(&folder.path("bare.clap")).is_none());
}

#[test]
fn a_damaged_or_newer_manifest_is_refused() {
    let whole = fixture();
    let read = |bytes: &[u8]| Manifest::read(Cursor::new(bytes));
    let original = read(&whole).unwrap();
    for at in 0..whole.len() {
        assert!(read(&whole[..at]).is_err() && read(&whole[at + 1..]).is_err(), "cut at {at}");
        let mut damaged = whole.clone();
        damaged[at] ^= 0x80;
        assert!(read(&damaged).ok().is_none_or(|manifest| manifest != original), "damaged at {at}");
    }
    let mut newer = whole.clone();
    newer[whole.len() - 12] = 2;
    assert!(read(&newer).unwrap_err().to_string().contains("version 2"));
}
