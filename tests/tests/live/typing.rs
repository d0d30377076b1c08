//! The editor under real keys, in a loader and in `divisi play`.

use std::process::Command;
use std::sync::atomic::Ordering::SeqCst;

use divisi_bundles::State;
use divisi_tests::Folder;

use crate::clap_host::Plugin;
use crate::process::Process;
use crate::screen::{Screen, on_a_screen};
use crate::server::{PATIENT, Probe, Server};
use crate::{wait_for, wait_until};

fn state(plugin: &mut Plugin) -> State {
    plugin.idle();
    State::decode(&plugin.save()).unwrap()
}

#[track_caller]
fn wait_for_text(plugin: &mut Plugin, text: &str) {
    wait_until(text, || state(plugin).draft.is_some_and(|draft| draft.text == text));
}

fn plays(plugin: &mut Plugin, text: &str) -> bool {
    let files = state(plugin).program.map(|program| program.unpack().unwrap());
    files.is_some_and(|files| files.iter().any(|(_, bytes)| bytes == text.as_bytes()))
}

/// Opens an empty loader's window, and starts a program in it.
fn start(screen: &Screen, folder: &Folder) -> (Plugin, u32) {
    folder.succeed("loader -o . --format clap");
    let mut plugin = Plugin::load(&folder.path("Divisi Effect.clap"));
    let (parent, window) = plugin.open(screen);
    screen.take_charge(parent);
    let (width, height) = screen.size(window);
    screen.click(window, width / 2, height / 2 + 22);
    wait_until("a new program", || state(&mut plugin).program.is_some());
    (plugin, window)
}

#[test]
fn a_project_keeps_what_is_typed_in_a_loader_and_the_host_hears_none_of_it() {
    on_a_screen(|screen, folder| {
        let (mut plugin, window) = start(screen, folder);
        screen.press("ctrl+a p r o c e s s space equal space 7 semicolon ctrl+s");
        wait_until("the text to be applied", || plays(&mut plugin, "process = 7;"));
        screen.press("ctrl+a ctrl+c End Return ctrl+v Tab ctrl+Return F5");
        let mut heard = String::new();
        wait_until("F5", || {
            heard += &screen.keys(window);
            heard.ends_with("-71 ")
        });
        assert_eq!(heard, "+71 -71 ");

        state(&mut plugin);
        plugin.0.access_shared_handler(|host| host.is_dirty.store(false, SeqCst));
        screen.press("x");
        wait_until("the host to hear of it", || {
            plugin.idle();
            plugin.0.access_shared_handler(|host| host.is_dirty.load(SeqCst))
        });
        plugin.close();
        let (project, text) = (plugin.save(), "process = 7;\nprocess = 7;    x");
        wait_for_text(&mut plugin, text);
        drop(plugin);

        let mut plugin = Plugin::load(&folder.path("Divisi Effect.clap"));
        plugin.restore(&project);
        assert!(plugin.save() == project);
        let (_, window) = plugin.open(screen);
        screen.click(window, 300, 250);
        screen.press("shift+Home BackSpace ctrl+Return");
        wait_until("the text to be applied", || plays(&mut plugin, "process = 7;\n"));
        assert_eq!(state(&mut plugin).path, None);

        // As a host's undo does. A click at the same place would be a double click.
        plugin.restore(&project);
        screen.click(window, 200, 250);
        screen.press("y");
        wait_for_text(&mut plugin, &format!("{text}y"));
        plugin.close();
    });
}

#[test]
fn a_german_keyboard_types_all_of_fausts_signs() {
    on_a_screen(|screen, folder| {
        assert!(Command::new("setxkbmap").args(["-layout", "de"]).status().unwrap().success());
        let (mut plugin, _) = start(screen, folder);
        // By their places: 108 is AltGr, 94 is beside the left Shift, 49 is a dead `^`, 21 a dead `´`, and 29 is Z.
        screen.press("ctrl+a 108+35 108+94 108+16 108+19 108+24 108+20 94 50+94 49 65 49 11 21 26 space x ctrl+29");
        wait_for_text(&mut plugin, "~|{}@\\<>^^2é ");
        plugin.close();
    });
}

#[test]
fn play_saves_what_is_applied_and_keeps_the_rest_when_its_window_is_closed() {
    let (server, screen, folder) = (Server::start(PATIENT), Screen::start(), Folder::with_program("process = 1;"));
    let mut divisi = Process::start(server.command(&folder, "p.dsp").env("DISPLAY", &screen.display));
    let (window, probe) = (screen.wait_for_picture(screen.root()), Probe::new(&server));
    probe.connect("divisi:out_1", "probe:in");
    let width = screen.size(window).0;
    screen.click(window, width - 370, 20);
    wait_until("room for the editor", || screen.size(window).0 > width);
    screen.press("End Left 2 ctrl+Return");
    probe.wait_to_hear(12.0);
    screen.press("3");
    screen.close(window);
    assert!(divisi.wait().success() && divisi.said().contains("The text that is in no file is kept"));
    assert_eq!(folder.read("p.dsp"), b"process = 12;");
    let copy = wait_for("a copy", || std::fs::read_dir(folder.path(".local/share/divisi/drafts")).ok()?.next());
    assert!(std::fs::read_to_string(copy.unwrap().path()).unwrap().contains("process = 123;"));
}
