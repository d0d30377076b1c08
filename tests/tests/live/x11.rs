//! The editor among the ways of X11's hosts and window managers.

use std::process::Command;
use std::time::{Duration, Instant};

use divisi_tests::{Folder, in_repository, vst3_host};
use vst3::Steinberg::Vst::RestartFlags_::kParamTitlesChanged;

use crate::clap_host::Plugin;
use crate::process::Process;
use crate::screen::{Screen, on_a_screen};
use crate::{SWITCH, export, wait_for, wait_until};

#[test]
fn a_loader_that_cannot_resize_itself_asks_its_host() {
    on_a_screen(|screen, folder| {
        folder.write("wide.dsp", r#"process = hgroup("", sum(i, 15, vslider("k%2i[style:knob]", 0, 0, 1, 0.01)));"#);
        folder.succeed("loader -o . --format vst3");
        let (plugin, parent) =
            (vst3_host::Plugin::load(&folder.path("Divisi Effect.vst3")), screen.make_window(1400, 900));
        let view = plugin.view().attach(parent);
        let window = screen.wait_for_picture(parent);
        screen.take_charge(parent);
        plugin.host.flags.set(0);
        screen.drop_file(window, &folder.path("wide.dsp"));
        let (width, height) = wait_for("a request", || {
            plugin.host.idle();
            plugin.host.size.take()
        });
        assert!(width > 900);
        screen.resize(window, width, height);
        assert_eq!(view.size(), (width, height));
        wait_until("the parameters' new names", || {
            plugin.host.idle();
            plugin.host.flags.get() & kParamTitlesChanged != 0
        });
        view.close();
    });
}

#[test]
fn an_editor_that_cannot_resize_itself_asks_its_host() {
    on_a_screen(|screen, folder| {
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let (parent, window) = plugin.open(screen);
        screen.take_charge(parent);
        let (width, height) = screen.size(window);
        screen.click_scope(window, 1.0);
        let size = wait_for("a request", || {
            plugin.idle();
            plugin.wanted_size()
        });
        assert!(size.0 == width && size.1 > height);
        plugin.close();
    });
}

#[test]
fn keys_that_the_editor_does_not_use_reach_the_host_once() {
    on_a_screen(|screen, folder| {
        folder.write("p.dsp", r#"process = _ * hslider("x[style:knob]", 0, 0, 1, 0.01);"#);
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let (parent, window) = plugin.open(screen);
        screen.take_charge(parent);
        let heard_after = |keys: &str| {
            screen.act(&format!("key --delay 0 {keys} F5"));
            let mut heard = String::new();
            wait_for("F5", || {
                heard += &screen.keys(window);
                heard.strip_suffix("+71 -71 ").map(String::from)
            })
        };
        screen.click_middle(window);
        assert_eq!(heard_after("space End"), "+65 -65 ");
        assert_eq!(plugin.next_gesture(), "(1)");
        assert!(heard_after("ctrl+s").starts_with("+^39 "));
        assert_eq!(heard_after("shift"), "");
        // The point opens a text field, which takes the space.
        assert_eq!(heard_after("period 5 space Return"), "");
        assert_eq!(plugin.next_gesture(), "(0.5)");
        plugin.close();
    });
}

#[test]
fn the_editor_takes_the_keyboard_back_only_just_after_a_click() {
    on_a_screen(|screen, folder| {
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let (parent, window) = plugin.open(screen);
        let take_keyboard_by = |words: &str| {
            screen.act(words);
            wait_until("the editor to have the keyboard", || screen.focus() == window);
        };
        // A window manager answers a press by giving the keyboard to the host, at a time of its own.
        let takes_it_back = || {
            screen.act(&format!("windowfocus {parent} sleep 1"));
            screen.focus() == window
        };
        take_keyboard_by(&format!("mousemove --window {window} 5 100 mousedown 1"));
        screen.act("sleep 1");
        assert!(!takes_it_back());
        take_keyboard_by("mouseup 1");
        // A busy machine can make a try too late.
        wait_until("the editor to take the keyboard back", || {
            take_keyboard_by(&format!("mouseup 1 sleep 1 windowfocus {parent} mousedown 1"));
            takes_it_back()
        });
        plugin.close();
    });
}

#[test]
fn the_editor_opens_twice_in_a_vst3_host() {
    let (screen, folder) = (Screen::start(), Folder::with_program(SWITCH));
    let path = export(&folder, "vst3");
    let mut host = Command::new(in_repository(".deps/venv/bin/python"));
    host.arg(in_repository("tests/vst3_editor.py")).arg(path).env("DISPLAY", &screen.display);
    let mut host = Process::start(&mut host);
    for value in ["1.0", "0.0"] {
        let frame = screen.wait_for_picture(screen.root());
        let window = wait_for("the editor", || screen.named_within(frame, "Divisi"));
        screen.click_middle(window);
        host.wait_to_say(&format!("closed at {value}"));
    }
    assert!(host.wait().success());
}

#[test]
fn no_frame_takes_a_change_of_scale_for_a_size_that_the_user_chose() {
    on_a_screen(|screen, folder| {
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let unchosen = plugin.save();
        plugin.open(screen);
        // A frame must fall inside a change to go wrong, so there are many of both.
        let end = Instant::now() + Duration::from_secs(2);
        for scale in [2.0, 1.0].into_iter().cycle().take_while(|_| Instant::now() < end) {
            plugin.set_scale(scale);
            assert_eq!(plugin.save(), unchosen);
        }
        plugin.close();
    });
}
