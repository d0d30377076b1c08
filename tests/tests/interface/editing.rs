//! The editor by keyboard: typing, colours, errors, search and completion.

use divisi_tests::{Folder, seeds};
use egui::epaint::Shape;
use egui::{Color32, Event, Key, Modifiers, OutputCommand, Rect, vec2};

use crate::rig::{Home, Rig};

/// The words that the editor has drawn in the last frame, each with its colour and its place.
fn drawn(rig: &Rig) -> Vec<(String, Color32, Rect)> {
    let within = rig.rect("Source");
    let word = |shape: &Shape| match shape {
        Shape::Text(text) if within.contains(text.visual_bounding_rect().center()) => {
            let rect = text.galley.rect.translate(text.pos.to_vec2());
            Some((text.galley.text().into(), text.galley.job.sections[0].format.color, rect))
        }
        _ => None,
    };
    rig.ui.output().shapes.iter().filter_map(|clipped| word(&clipped.shape)).collect()
}

fn find(rig: &Rig, word: &str) -> (Color32, Rect) {
    drawn(rig).into_iter().find(|(text, ..)| text == word).map(|(_, colour, rect)| (colour, rect)).expect(word)
}

/// The word above the error's wavy line.
fn marked(rig: &Rig) -> Option<String> {
    let line = rig.ui.output().shapes.iter().find_map(|clipped| match &clipped.shape {
        Shape::Path(path) if rig.rect("Source").contains(path.points[0]) => Some(path.visual_bounding_rect()),
        _ => None,
    })?;
    let is_above = |rect: &Rect| (rect.center_bottom() - line.center()).length() < 4.0;
    Some(drawn(rig).into_iter().find(|(.., rect)| is_above(rect)).map(|(word, ..)| word).unwrap_or_default())
}

#[test]
fn typing_changes_nothing_until_either_shortcut_applies_it() {
    let mut rig = Rig::editing("process = 1;\n");
    rig.press("End Left Backspace");
    rig.write("2");
    rig.settle();
    assert!(rig.heard() == 1.0 && rig.folder.read("p.dsp") == b"process = 1;\n" && rig.shows("Not saved"));
    assert_eq!((rig.apply(), &rig.folder.read("p.dsp")[..]), (2.0, &b"process = 2;\n"[..]));
    rig.write("5");
    let before = rig.remote.loaded().unwrap().generation();
    rig.press("ctrl+S");
    assert_eq!((rig.heard(), rig.remote.loaded().unwrap().generation()), (25.0, before + 1));
    assert!(!rig.shows("Not saved"));
    assert!(!Rig::within(Home::Export, "process = 1;").shows("Edit"));
}

#[test]
fn keys_move_select_indent_and_comment() {
    let start = "one = 1;\n\ttwo é = 2;\nx\nprocess = one;";
    let mut rig = Rig::editing("process = 1;");
    for (keys, typed, expected) in [
        ("ctrl+Right ctrl+shift+Right", "#", "one# 1;\n\ttwo é = 2;\nx\nprocess = one;"),
        ("End Down Down Down", "#", "one = 1;\n\ttwo é = 2;\nx\nprocess #= one;"),
        ("Down End Home", "#", "one = 1;\n\t#two é = 2;\nx\nprocess = one;"),
        (
            "Down End ctrl+Backspace ctrl+Backspace Left Left Left Backspace",
            "",
            "one = 1;\n\ttwo  = \nx\nprocess = one;",
        ),
        ("Down End", "{\n#", "one = 1;\n\ttwo é = 2;{\n\t\t#\nx\nprocess = one;"),
        ("shift+Down shift+Down Tab", "", "\tone = 1;\n\t\ttwo é = 2;\nx\nprocess = one;"),
        ("ctrl+A shift+Tab ctrl+K", "", "// one = 1;\n// two é = 2;\n// x\n// process = one;"),
        ("ctrl+A ctrl+K ctrl+Slash Right Delete", "#", "one = 1;\n\ttwo é = 2;\nx\nprocess = one;#"),
        ("PageDown shift+PageUp", "#", "#"),
    ] {
        rig.press("ctrl+A");
        rig.send(Event::Paste(start.replace('\n', "\r\n")));
        rig.press("ctrl+Home");
        rig.press(keys);
        rig.write(typed);
        assert_eq!(rig.source(), expected, "{keys}");
    }
}

#[test]
fn undo_takes_back_a_word_at_a_time_even_after_applying() {
    let mut rig = Rig::editing("process = 1;");
    rig.press("End");
    rig.write(" // some words");
    rig.press("Backspace Backspace");
    rig.apply();
    for expected in [" // some words", " // some ", " // ", " ", "", ""] {
        rig.press("ctrl+Z");
        assert_eq!(rig.source(), format!("process = 1;{expected}"));
    }
    rig.press("ctrl+Y ctrl+shift+Z");
    rig.write("x");
    rig.press("ctrl+Y");
    assert_eq!(rig.source(), "process = 1; // x");
}

#[test]
fn any_keys_can_be_undone_and_redone_and_leave_the_colours_right() {
    let keys = "Left Right Up Down Home End Backspace Delete Tab Enter K Z Y Space F8";
    let keys: Vec<_> = keys.split(' ').collect();
    let texts = ["é", "\"", "/*", "*/", "//", " ", "_", "os.", "(", "}", "1.", "e", "ж€", "=", "<mdoc>", "“"];
    let start = "import(\"stdfaust.lib\");\n\tprocess = 1; // é\n";
    let mut rig = Rig::editing(start);
    let colours = |rig: &Rig| drawn(rig).into_iter().map(|(word, colour, _)| (word, colour)).collect::<Vec<_>>();
    for seed in seeds(0..6) {
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..60 {
            let held = random.choice(["", "", "shift+", "ctrl+"]).unwrap();
            match random.bool() {
                true => rig.press(&format!("{held}{}", random.choice(&keys).unwrap())),
                false => rig.send(Event::Text(random.choice(texts).unwrap().into())),
            }
        }
        rig.write(";");
        rig.press("ctrl+End ctrl+Home");
        let end = (rig.source(), colours(&rig));
        rig.press(&["ctrl+Z"; 61].join(" "));
        assert_eq!(rig.source(), start, "seed {seed}");
        rig.press(&["ctrl+Y"; 61].join(" "));
        assert_eq!(rig.source(), end.0, "seed {seed}");
        rig.press("ctrl+A Delete");
        rig.send(Event::Paste(end.0));
        rig.press("ctrl+End ctrl+Home");
        assert_eq!(colours(&rig), end.1, "seed {seed}");
        rig.press(&["ctrl+Z"; 63].join(" "));
    }
}

#[test]
fn the_pointer_selects_and_the_clipboard_takes_a_selection_or_a_line() {
    let mut rig = Rig::editing("first = 1;\nprocess = first;\n");
    let copied = |rig: &mut Rig, event| {
        rig.send(event);
        match &rig.ui.output().platform_output.commands[..] {
            [OutputCommand::CopyText(text)] => text.clone(),
            other => panic!("{other:?}"),
        }
    };
    let word = find(&rig, "process").1;
    rig.click_at(word.center(), 2);
    assert_eq!(copied(&mut rig, Event::Copy), "process");
    let end = rig.pull(word.right_center(), vec2(-word.width(), -word.height()));
    rig.button(end, false);
    assert_eq!(copied(&mut rig, Event::Copy), "first = 1;\nprocess");
    rig.press("Left");
    assert_eq!((copied(&mut rig, Event::Cut), rig.source()), ("first = 1;\n".into(), "process = first;\n".into()));
    rig.send(Event::Paste("x".repeat(9 << 20)));
    assert!(rig.shows("at most 8 MiB") && rig.source() == "process = first;\n");
}

#[test]
fn each_kind_of_word_has_its_colour_and_each_line_its_number() {
    let rig = Rig::editing("/* a\nremark */ process = 0.5 : sin * f with { f = checkbox(\"with\"); };");
    let colours = ["remark", "process", "0.5", ":", "sin", "*", "with", "\"with\""].map(|word| find(&rig, word).0);
    assert_eq!(colours.iter().collect::<std::collections::HashSet<_>>().len(), colours.len());
    assert_eq!((find(&rig, "a").0, find(&rig, "checkbox").0), (colours[0], colours[4]));
    assert_eq!(find(&rig, "2").1.center().y, find(&rig, "process").1.center().y);
}

#[test]
fn an_error_is_marked_at_its_place_which_follows_the_text() {
    let mut rig = Rig::editing("process = 1;");
    rig.folder.write("a.lib", "\n\nbad = missing;");
    rig.rewrite("// é\nprocess = /* é */ 2 + nonsense;");
    assert_eq!((marked(&rig), rig.apply()), (None, 1.0));
    assert_eq!(marked(&rig).unwrap(), "nonsense");
    rig.press("ctrl+Home Enter");
    assert!(marked(&rig).unwrap() == "nonsense" && rig.shows("Line 3: `nonsense` is not defined"));
    rig.press("F8 ctrl+Delete");
    rig.write("3");
    assert_eq!((marked(&rig), rig.apply()), (None, 5.0));

    rig.rewrite("import(\"a.lib\");\n\nprocess = bad;");
    rig.apply();
    assert!(marked(&rig).is_none() && rig.shows("a.lib:3:7"));
    rig.rewrite("process = (1");
    rig.apply();
    assert!(marked(&rig).is_some());
}

#[test]
fn search_goes_round_and_gives_the_keyboard_back() {
    let mut rig = Rig::editing("Gain = 1;\ngain = 2;\nprocess = gain;");
    rig.press("ctrl+F");
    rig.write("gain");
    assert!(rig.shows("1 of 3"));
    for (keys, expected) in [("Enter", "2 of 3"), ("F3", "3 of 3"), ("Enter", "1 of 3"), ("shift+Enter", "3 of 3")] {
        rig.press(keys);
        assert!(rig.shows(expected), "{expected}");
    }
    rig.press("Escape");
    rig.write("Gain");
    assert_eq!(rig.apply(), 1.0);
    rig.press("ctrl+F");
    rig.write("Gain");
    assert!(rig.shows("1 of 2"));
    rig.write("s");
    assert!(rig.shows("None") && rig.source().ends_with("process = Gain;"));
}

#[test]
fn library_names_complete_with_their_documentation() {
    let mut rig = Rig::editing("import(\"stdfaust.lib\");\nprocess = 1;");
    rig.press("ctrl+End Left Backspace");
    rig.write("os.osc");
    assert!(rig.shows("oscsin") && rig.shows("sine wave oscillator") && rig.shows("osc(freq) : _"));
    assert!(!rig.shows("osc_test") && !rig.shows("lowpass"));
    rig.press("Escape ctrl+Backspace ctrl+Backspace ctrl+Backspace");
    rig.write("ba.db2li");
    rig.press("Tab");
    rig.write("(0) + sf.midikey2h\n(69) + 0.");
    assert!(!rig.shows("midikey2hz"));
    rig.write("5 + chec");
    rig.press("ctrl+Space Enter");
    rig.write("(\"os.");
    assert!(!rig.shows("oscsin") && !rig.shows("CZ"));
    rig.write("\")");
    assert!(rig.source().ends_with("= ba.db2linear(0) + sf.midikey2hz(69) + 0.5 + checkbox(\"os.\");"));
    assert_eq!(rig.apply(), 441.5);
}

#[test]
fn completion_reads_the_libraries_that_the_program_would_get() {
    let folder = Folder::with_program("import(\"stdfaust.lib\"); my = library(\"lib/my.lib\"); process = 1;\n");
    folder.write("oscillators.lib", "// A private one.\nhum(f) = f with { hidden = 1; };\nhush = 0;");
    folder.write("lib/my.lib", "import(\"more.lib\");");
    folder.write("lib/more.lib", "import(\"my.lib\"); box = environment {\n/* The answer. */\ndeep = 42; };");
    let mut rig = Rig::start(Home::Loader, folder, Some("p.dsp"));
    rig.click("Edit");
    rig.press("ctrl+End");
    rig.write("os.");
    rig.settle();
    assert!(rig.shows("hum(f)") && rig.shows("A private one.") && !rig.shows("hidden") && !rig.shows("oscsin"));
    rig.press("Down Enter");
    rig.write(" my.box.");
    rig.settle();
    assert!(rig.shows("The answer."));
    rig.write("d");
    rig.press("Escape Backspace Backspace");
    rig.press("Backspace ctrl+Space");
    rig.settle();
    rig.press("Tab");
    rig.write(" os.");
    rig.settle();
    rig.click("hush");
    rig.write(";");
    assert!(rig.source().ends_with("\nos.hush my.box os.hush;"), "{}", rig.source());
}

#[test]
fn while_it_has_the_keyboard_no_key_plays_zooms_or_goes_to_the_host() {
    let mut rig =
        Rig::editing(r#"declare options "[nvoices:2]"; process = button("gate") * hslider("x", 1, 0, 9, 1);"#);
    let press = |key, modifiers| Event::Key { key, physical_key: None, pressed: true, repeat: false, modifiers };
    let claimed = |rig: &Rig| {
        let keys = [Key::S, Key::Enter, Key::Z, Key::Q].map(|key| press(key, Modifiers::COMMAND));
        let others = [Event::Text(" ".into()), press(Key::PageUp, Modifiers::NONE), press(Key::F5, Modifiers::NONE)];
        keys.iter()
            .chain(&others)
            .map(|it| if rig.ui.state().uses(&rig.ui.ctx, it) { 'y' } else { '-' })
            .collect::<String>()
    };
    assert_eq!(claimed(&rig), "yyy-yy-");
    rig.send(press(Key::A, Modifiers::NONE));
    assert_eq!(rig.heard(), 0.0);
    // AltGr, as Windows can report it.
    let source = rig.source();
    rig.press("ctrl+alt+Plus ctrl+alt+S ctrl+alt+Z");
    rig.write("~");
    rig.settle();
    assert_eq!((rig.ui.ctx.zoom_factor(), rig.source()), (1.0, format!("~{source}")));
    rig.press("Escape");
    assert_eq!(claimed(&rig), "yy-----");
    rig.send(press(Key::D, Modifiers::NONE));
    assert_eq!(rig.heard(), 1.0);
    rig.click("Revert");
    assert_eq!((claimed(&rig), rig.source()), ("-------".into(), source));
}

#[test]
fn only_what_is_in_sight_of_a_large_file_is_drawn() {
    let table = format!("table = waveform{{{}0}};\n", "0.25, ".repeat(50_000));
    let lines: String = (0..30_000).map(|number| format!("x{number} = {number};\n")).collect();
    let mut rig = Rig::editing(&format!("{table}{lines}process = x7;"));
    rig.press("End");
    assert!(drawn(&rig).len() < 300 && drawn(&rig).iter().any(|(word, ..)| word == "};"));
    rig.press("ctrl+End Left");
    rig.write("7");
    rig.settle();
    assert!(drawn(&rig).len() < 300 && find(&rig, "30002").1.center().y == find(&rig, "x77").1.center().y);
    assert_eq!(rig.apply(), 77.0);
}
