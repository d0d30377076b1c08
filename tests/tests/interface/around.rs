//! What surrounds the controls: files, errors, the keyboard, the drawers, and the window's size.

use std::sync::Arc;

use divisi_gui::Dropped;
use divisi_runtime::{Engine, InstructionSet, Scheduler};
use egui::{Event, Key, Modifiers, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

use crate::rig::{Home, Rig};

const ORGAN: &str = r#"declare options "[nvoices:4]"; process = button("gate") * hslider("key", 0, 0, 127, 1);"#;

pub fn drop_file(rig: &mut Rig, name: &str) {
    rig.ui.input_mut().dropped_files.push(Arc::new(Dropped(rig.folder.path(name))));
    rig.settle();
}

#[test]
fn a_program_opens_by_dialog_by_drop_and_from_the_recent_files() {
    let mut rig = Rig::new("process = 1;");
    rig.folder.write("more/é two.dsp", "process = 2;");
    rig.folder.write("more/notes.txt", "");
    rig.folder.write("three.dsp", "process = 3;");
    for label in ["Open", "Open a file…", "more/"] {
        rig.click(label);
    }
    assert!(!rig.shows("notes.txt"));
    rig.enter("missing");
    assert!(rig.shows("There is no missing.dsp here."));
    rig.click_at(rig.rect("é two.dsp").center(), 2);
    assert_eq!(rig.heard(), 2.0);

    drop_file(&mut rig, "three.dsp");
    assert_eq!(rig.heard(), 3.0);
    drop_file(&mut rig, "more/notes.txt");
    assert!(rig.shows("it is not a .dsp or a .preset file"));
    rig.click("Dismiss");

    rig.click("Open");
    assert!(rig.rect("three.dsp").top() < rig.rect("é two.dsp").top());
    rig.click("p.dsp");
    assert_eq!(rig.heard(), 1.0);
}

#[test]
fn a_full_list_of_recent_files_stays_below_its_button_in_the_smallest_window() {
    let mut rig = Rig::new("process = 1;");
    for name in (0..10).map(|number| format!("{number}.dsp")) {
        rig.folder.write(&name, "process = 1;");
        drop_file(&mut rig, &name);
    }
    rig.click("Open");
    assert!(rig.rect("Open a file…").top() > rig.rect("Open").bottom());
}

#[test]
fn an_example_opens_as_a_copy_that_keeps_the_users_edits() {
    let mut rig = Rig::new("process = 1;");
    let open = |rig: &mut Rig| {
        rig.click("Open");
        rig.click_at(rig.ui.get_by_label_contains("Examples").rect().center(), 1);
        rig.click_at(rig.ui.get_all_by_label("echo").last().unwrap().rect().center(), 1);
    };
    open(&mut rig);
    assert_eq!(rig.remote.origin().unwrap().0, rig.folder.path("library/examples/echo.dsp"));
    assert_eq!(
        rig.folder.read("library/examples/echo.dsp"),
        std::fs::read(divisi_tests::in_repository("examples/echo.dsp")).unwrap()
    );
    drop_file(&mut rig, "p.dsp");
    rig.folder.write("library/examples/echo.dsp", "process = 5;");
    open(&mut rig);
    assert_eq!(rig.heard(), 5.0);
}

#[test]
fn a_broken_edit_shows_its_source_line_and_the_controls_still_work() {
    let mut rig = Rig::new(r#"process = checkbox("x");"#);
    rig.folder.write("p.dsp", "// A comment.\nprocess = nonsense + 1;");
    rig.click("Open");
    rig.click("Reload");
    assert!(rig.shows("p.dsp:2:11") && rig.shows("2 │ process = nonsense + 1;") && rig.shows("still playing"));
    rig.click("x");
    assert_eq!(rig.heard(), 1.0);
    rig.folder.write("p.dsp", r#"process = checkbox("x") * 2;"#);
    rig.remote.reload();
    rig.settle();
    assert!(!rig.shows("p.dsp:2:11") && rig.heard() == 2.0);
}

#[test]
fn clear_restarts_the_program_and_leaves_its_controls() {
    let source = r#"process = (+(1) ~ _) / 4800 : min(4) : *(checkbox("on"));"#;
    assert!(!Rig::within(Home::Export, source).shows("Clear"));
    for home in [Home::Standalone, Home::Loader] {
        let mut rig = Rig::within(home, source);
        rig.click("on");
        assert_eq!([(); 3].map(|()| rig.heard().round()), [1.0, 2.0, 3.0]);
        rig.click("Clear");
        assert_eq!(rig.heard().round(), 1.0);
    }
}

#[test]
fn the_controls_go_with_their_program() {
    let mut rig = Rig::new(r#"process = checkbox("bright");"#);
    assert!(rig.shows("bright"));
    rig.remote.close();
    rig.settle();
    assert!(!rig.shows("bright") && !rig.shows("Presets") && rig.shows("Open a Faust program"));
}

#[test]
fn the_keyboard_plays_by_pointer_and_by_keys_and_leaves_no_note_on() {
    let mut rig = Rig::new(ORGAN);
    let foot = |rig: &Rig, note| rig.rect(note).center_bottom() - vec2(0.0, 4.0);
    rig.button(foot(&rig, "C4"), true);
    assert_eq!(rig.heard(), 60.0);
    rig.send(Event::PointerMoved(foot(&rig, "F#4")));
    assert_eq!(rig.heard(), 66.0);
    rig.button(foot(&rig, "F#4"), false);
    rig.settle();
    assert_eq!(rig.heard(), 0.0);

    let down = |key| Event::Key { key, physical_key: None, pressed: true, repeat: false, modifiers: Modifiers::NONE };
    [Key::A, Key::X, Key::D].into_iter().for_each(|key| rig.send(down(key)));
    assert_eq!(rig.heard(), 60.0 + 76.0);
    rig.key(Key::A);
    assert_eq!(rig.heard(), 76.0);
    rig.ui.state_mut().closed();
    assert_eq!(rig.heard(), 0.0);
    assert!(!Rig::new("process = 1;").shows("C4"));
}

#[test]
fn the_status_line_says_when_the_jit_cannot_run() {
    let mut rig = Rig::new("process = 1;");
    for (engine, is_said) in [(Engine::Auto, true), (Engine::Interp, false)] {
        let mut settings = rig.remote.settings();
        (settings.engine, settings.instruction_set) = (engine, InstructionSet::Baseline);
        rig.remote.set_settings(settings);
        rig.settle();
        assert_eq!((rig.heard(), rig.shows("Interpreted")), (1.0, is_said));
    }
}

/// Plays `source` after choosing that in the Performance panel, which stays open.
fn stealing_on_two_threads(source: &str) -> Rig {
    let mut rig = Rig::new(source);
    rig.ui.set_size(vec2(900.0, 800.0));
    rig.settle();
    for label in ["Performance", "Steal", "Threads", "2 threads"] {
        rig.click(label);
    }
    rig.sound();
    rig.settle();
    rig
}

#[test]
fn the_performance_panel_changes_the_scheduler_while_it_plays() {
    let source = std::fs::read_to_string(divisi_tests::in_repository("tests/peer/programs/console.dsp")).unwrap();
    let mut rig = stealing_on_two_threads(&source);
    assert_eq!((rig.remote.load().scheduler, rig.remote.load().threads), (Scheduler::Steal, 2));
    assert!(rig.shows("Steal on 2 threads") && rig.shows("Loop graph") && rig.shows("Thread 2 load"));
    assert!(!rig.shows("One thread: "));
    rig.click("Serial");
    rig.sound();
    rig.settle();
    assert!(rig.shows("Serial on 1 thread") && rig.shows("One thread: "));
}

#[test]
fn the_performance_panel_says_why_one_thread_plays() {
    let ring = "(+ : seq(n, 40, +(n / 99) : sin)) ~ _;";
    let voices = r#"declare options "[nvoices:4]"; process = button("gate")"#;
    for (source, why) in [
        ("process = 0.5;".into(), "One thread: the program is too light"),
        (format!("process = 1 : {ring}"), "One thread: the feedback loop of one sample at p.dsp:1:15 takes about"),
        (
            format!("{voices};\neffect = {ring}"),
            "One thread: the feedback loop of one sample at p.dsp:2:10 takes about",
        ),
    ] {
        let rig = stealing_on_two_threads(&source);
        let line = rig.ui.get_by_label_contains(why).rect();
        assert!(line.right() <= rig.rect("Loop graph").left() && line.bottom() <= rig.rect("Loop graph").bottom());
    }

    let rig = Rig::new(&format!("{voices} <: (+ : seq(n, 40, +(n) : atan)) ~ _, {ring}"));
    let mut settings = rig.remote.settings();
    (settings.scheduler, settings.threads) = (Scheduler::Steal, Some(2));
    rig.remote.set_settings(settings);
    rig.remote.wait();
    assert!(rig.remote.why_one_thread().unwrap().starts_with("the voices that sound now"));
}

#[test]
fn the_status_line_shows_the_level_and_the_scope_opens() {
    let mut rig = Rig::new("process = 0.25, 0.5;");
    rig.click("Scope");
    rig.sound();
    rig.ui.step();
    let level = |label| rig.ui.get_by_label(label).accesskit_node().numeric_value().unwrap();
    assert!((level("Output") + 6.02).abs() < 0.01 && level("DSP load") > 0.0);
    assert!(rig.shows("Waveform") && rig.shows("Spectrum") && rig.shows(" missed"));
}

#[test]
fn the_window_fits_its_controls_and_the_next_one_keeps_its_size_and_zoom() {
    let mut rig = Rig::new(r#"process = hgroup("", par(i, 12, vslider("knob %i[style:knob]", 0, 0, 1, 0.1)));"#);
    let width = rig.ui.state_mut().window_size().x;
    assert!(width > 700.0 && (0.0..40.0).contains(&(width - rig.rect("knob 9").right())), "{width}");
    rig.ui.set_size(vec2(1000.0, 500.0));
    rig.settle();
    rig.click("100%");
    rig.click("Zoom to 125%");
    let size = (rig.ui.ctx.viewport_rect().size() * 1.25).round();
    rig.ui.state_mut().closed();
    let next = egui::Context::default();
    rig.ui.state_mut().opened(&next);
    assert_eq!((rig.ui.state_mut().window_size(), next.zoom_factor()), (size, 1.25));
}
