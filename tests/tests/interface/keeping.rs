//! What becomes of typed text: saving it, and keeping it when it cannot be saved or is left.

use std::fs;

use divisi_tests::{Folder, in_repository};
use egui::Event;
use egui_kittest::kittest::Queryable;

use crate::around::drop_file;
use crate::rig::{Home, Rig};

/// Chooses the unsaved text whose label has these words.
fn resume(rig: &mut Rig, words: &str) {
    rig.click("Open");
    for label in ["Unsaved text", words] {
        rig.click_at(rig.ui.get_by_label_contains(label).rect().center(), 1);
    }
}

fn copies(rig: &Rig) -> usize {
    fs::read_dir(rig.folder.path("library/drafts")).map_or(0, Iterator::count)
}

fn change_outside(rig: &mut Rig, text: &str) {
    rig.folder.write("p.dsp", text);
    rig.remote.reload();
    rig.settle();
}

#[test]
fn a_new_program_plays_without_a_file_and_keeps_its_controls_when_it_gets_one() {
    let mut rig = Rig::start(Home::Loader, Folder::default(), None);
    rig.click("Write a new program");
    assert!(rig.shows("cutoff") && rig.shows("C4") && rig.remote.status().error.is_none());
    rig.rewrite(r#"process = checkbox("a") + 2 * checkbox("b");"#);
    assert_eq!(rig.apply(), 0.0);
    rig.click("b");
    assert_eq!((rig.heard(), rig.folder.names()), (2.0, vec!["library".into()]));
    let slots = rig.remote.controls().meanings().collect::<Vec<_>>();

    rig.click("Save as…");
    rig.enter(rig.folder.path("mine").to_str().unwrap());
    assert_eq!((rig.heard(), rig.remote.controls().meanings().collect()), (2.0, slots));
    assert_eq!((rig.folder.read("mine.dsp"), copies(&rig)), (rig.source().into(), 0));
    rig.rewrite("process = 3;");
    assert_eq!((rig.apply(), rig.folder.read("mine.dsp")), (3.0, b"process = 3;".into()));
}

#[test]
fn text_outlasts_the_window_and_is_offered_with_its_file() {
    let mut rig = Rig::editing("process = 1;");
    rig.rewrite("process = 2; // unfinished");
    let mut rig = rig.restart(Some("p.dsp"));
    assert_eq!((rig.heard(), rig.source(), copies(&rig)), (1.0, "process = 1;".into(), 1));
    rig.click("Restore them");
    assert_eq!((rig.source(), rig.folder.read("p.dsp")), ("process = 2; // unfinished".into(), b"process = 1;".into()));

    let mut rig = rig.restart(Some("p.dsp"));
    rig.click("Discard them");
    let mut rig = rig.restart(Some("p.dsp"));
    assert!(!rig.shows("Restore them"));
    resume(&mut rig, "p.dsp, just now: process = 2;");
    assert_eq!((rig.apply(), copies(&rig)), (2.0, 0));
}

#[test]
fn text_outlasts_a_crash_and_other_programs() {
    let mut rig = Rig::editing("process = 1;");
    rig.folder.write("other.dsp", "process = 5;");
    rig.rewrite("first = (");
    drop_file(&mut rig, "other.dsp");
    assert_eq!((rig.heard(), rig.source()), (5.0, "process = 5;".into()));
    for text in ["process = 7;", "process = 8;"] {
        rig.click("Open");
        rig.click("New program");
        rig.rewrite(text);
    }
    // As a host opens a preset.
    rig.remote.open(rig.folder.path("other.dsp"));
    rig.settle();
    rig.rewrite("last");
    rig.settle();

    let mut rig = Rig::start(Home::Standalone, rig.folder, None);
    for text in ["first = (", "last", "process = 8;", "process = 7;"] {
        resume(&mut rig, &format!(": {text}"));
        assert_eq!(rig.source(), text);
    }
    assert_eq!((rig.heard(), copies(&rig)), (7.0, 4));
}

#[test]
fn a_stored_draft_still_opens_beside_damaged_ones() {
    let folder = Folder::default();
    folder.write("library/drafts/a.json", fs::read(in_repository("tests/fixtures/draft-1.json")).unwrap());
    folder.write("library/drafts/b.json", "{");
    let mut rig = Rig::start(Home::Standalone, folder, None);
    resume(&mut rig, "gone.dsp");
    assert_eq!((rig.heard(), rig.source()), (2.0, "process = 2; // é\n".into()));
    rig.apply();
    assert!(rig.shows("its folder is gone"));
}

#[test]
fn text_stays_in_the_editor_if_no_copy_of_it_can_be_kept() {
    let mut rig = Rig::editing("process = 1;");
    rig.folder.write("library/drafts", "in the way");
    rig.folder.write("other.dsp", "process = 5;");
    rig.rewrite("process = 2;");
    drop_file(&mut rig, "other.dsp");
    assert!(rig.shows("Save or revert this text first") && rig.source() == "process = 2;");
    assert!(matches!(rig.ui.state_mut().keep_unsaved(), Some((text, Err(_))) if text == "process = 2;"));
    assert_eq!((rig.apply(), rig.folder.read("p.dsp")), (2.0, b"process = 2;".into()));
}

#[test]
fn a_change_outside_is_followed_until_something_is_typed_and_then_both_are_kept() {
    let mut rig = Rig::editing("process = 1;");
    change_outside(&mut rig, "process = 20;");
    assert!(rig.source() == "process = 20;" && !rig.shows("changed outside"));
    rig.press("ctrl+Z");
    assert_eq!(rig.source(), "process = 1;");

    // The editor has had no time to notice this.
    rig.folder.write("p.dsp", "process = 300;");
    assert_eq!((rig.apply(), rig.folder.read("p.dsp")), (1.0, b"process = 300;".into()));
    rig.click("Take the file's");
    assert_eq!((rig.heard(), rig.source()), (300.0, "process = 300;".into()));

    rig.rewrite("process = 4;");
    change_outside(&mut rig, "process = 50;");
    rig.click("Keep this text");
    assert_eq!((rig.heard(), rig.folder.read("p.dsp")), (4.0, b"process = 4;".into()));

    rig.rewrite("process = 6;");
    change_outside(&mut rig, "process = 70;");
    rig.click("Keep both…");
    rig.enter("q");
    assert_eq!(["p.dsp", "q.dsp"].map(|name| rig.folder.read(name)), [&b"process = 70;"[..], b"process = 6;"]);
    for (text, sound) in [(": process = 1;", 1.0), (": process = 50;", 50.0)] {
        resume(&mut rig, text);
        assert_eq!(rig.heard(), sound);
    }
}

#[test]
fn text_that_cannot_be_written_still_plays() {
    let mut rig = Rig::editing("process = 1;");
    let (path, usual) = (rig.folder.path("p.dsp"), fs::metadata(rig.folder.path("p.dsp")).unwrap().permissions());
    let mut locked = usual.clone();
    locked.set_readonly(true);
    fs::set_permissions(&path, locked).unwrap();
    rig.rewrite("process = 2;");
    assert_eq!((rig.apply(), rig.folder.read("p.dsp"), copies(&rig)), (2.0, b"process = 1;".into(), 1));
    assert!(rig.shows("p.dsp cannot be written: it is read-only") && rig.shows("Not saved"));
    assert_eq!(rig.folder.names(), ["library", "p.dsp"]);
    fs::set_permissions(&path, usual).unwrap();
    fs::remove_file(&path).unwrap();
    rig.settle();
    assert!(rig.shows("The file is gone"));
    assert_eq!((rig.apply(), rig.folder.read("p.dsp"), copies(&rig)), (2.0, b"process = 2;".into(), 0));
    assert!(!rig.shows("cannot be written"));
}

#[test]
fn a_file_keeps_its_encoding_and_its_line_endings() {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let plain = |old: &[u8], new: &[u8]| (old.to_vec(), new.to_vec());
    let mut rig = Rig::editing("process = 0;");
    for (old, new) in [
        plain(b"process = 1;\r\n", "process = 1;\r\n// é€ж\r\n".as_bytes()),
        plain(b"process = 1;\r", "process = 1;\r// é€ж\r".as_bytes()),
        plain(b"\xef\xbb\xbfprocess = 1;\n", "\u{feff}process = 1;\n// é€ж\n".as_bytes()),
        plain(b"\r\n\n\r\nprocess = 1;\r\n", "\r\n\n\r\nprocess = 1;\r\n// é€ж\r\n".as_bytes()),
        plain(b"// \xfc \xc3\xbc\nprocess = 1;\n", b"// \xfc \xc3\xbc\nprocess = 1;\n// \xe9\x80\xd0\xb6\n"),
        (
            wide("\u{feff}process = 1;\r\n", u16::to_le_bytes),
            wide("\u{feff}process = 1;\r\n// é€ж\r\n", u16::to_le_bytes),
        ),
        (wide("process = 1;\n", u16::to_be_bytes), wide("process = 1;\n// é€ж\n", u16::to_be_bytes)),
    ] {
        rig.folder.write("p.dsp", old);
        rig.settle();
        rig.press("ctrl+End");
        rig.send(Event::Paste("// é€ж\n".into()));
        assert_eq!((rig.apply(), rig.folder.read("p.dsp")), (1.0, new));
    }
}

#[cfg(unix)]
#[test]
fn a_link_and_permissions_outlast_a_save() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::default();
    folder.write("real/q.dsp", "process = 1;");
    fs::set_permissions(folder.path("real/q.dsp"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real/q.dsp", folder.path("p.dsp")).unwrap();
    let mut rig = Rig::start(Home::Standalone, folder, Some("p.dsp"));
    rig.click("Edit");
    rig.rewrite("process = 2;");
    assert_eq!((rig.apply(), rig.folder.read("real/q.dsp")), (2.0, b"process = 2;".into()));
    assert!(rig.folder.path("p.dsp").is_symlink());
    assert_eq!(fs::metadata(rig.folder.path("p.dsp")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_file_that_is_too_long_plays_but_is_not_edited() {
    let rig = Rig::editing(&format!("process = 1; //{}", "x".repeat(8 << 20)));
    assert!(rig.shows("at most 8 MiB") && !rig.shows("Apply"));
}
