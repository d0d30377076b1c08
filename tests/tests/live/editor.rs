//! The plugins' editor, inside the window of a CLAP host.

use crate::clap_host::Plugin;
use crate::screen::{on_a_screen, resources};
use crate::{export, wait_for, wait_until};

#[test]
fn an_exports_editor_opens_twice_reports_gestures_and_keeps_its_size() {
    on_a_screen(|screen, folder| {
        let path = export(folder, "clap");
        let mut plugin = Plugin::load(&path);
        let (parent, window) = plugin.open(screen);
        let before = plugin.save();
        plugin.set_size(700, 450);
        wait_until("a frame of the new size", || plugin.save() != before);
        screen.click_middle(window);
        assert_eq!(plugin.next_gesture(), "(1)");
        plugin.close();
        assert!(screen.children(parent).is_empty());

        let (_, window) = plugin.open(screen);
        assert_eq!(screen.size(window), (700, 450));
        screen.click_middle(window);
        assert_eq!(plugin.next_gesture(), "(0)");
        plugin.close();

        let project = plugin.save();
        drop(plugin);
        let mut plugin = Plugin::load(&path);
        plugin.restore(&project);
        let (_, window) = plugin.open(screen);
        assert_eq!(screen.size(window), (700, 450));
        plugin.close();

        // Validators close an editor as soon as they have made it, and a host may forget to close one.
        let files = resources();
        for _ in 0..5 {
            plugin.create();
            plugin.close();
        }
        assert!(resources() <= files);
        plugin.open(screen);
    });
}

#[test]
fn a_loaders_editor_takes_a_dropped_program_and_grows_to_fit_it() {
    on_a_screen(|screen, folder| {
        folder
            .write("wide.dsp", r#"process = _ * hgroup("", sum(i, 15, vslider("k%2i[style:knob]", 0, 0, 1, 0.01)));"#);
        folder.succeed("loader -o . --format clap");
        let mut plugin = Plugin::load(&folder.path("Divisi Effect.clap"));
        let (_, window) = plugin.open(screen);
        screen.drop_file(window, &folder.path("wide.dsp"));
        let size = wait_for("a wider window", || {
            plugin.idle();
            plugin.wanted_size().filter(|size| size.0 > 900)
        });
        assert_eq!(plugin.size(), size);
        // A click that comes before the first frame of this size finds no knob.
        let mut marks = String::new();
        wait_until("a knob to be turned up", || {
            screen.click_middle(window);
            screen.press("End");
            marks += &plugin.idle();
            marks.starts_with("(1)")
        });
        plugin.close();
    });
}

#[cfg(windows)]
#[test]
fn keys_that_the_editor_does_not_use_reach_the_host_once() {
    on_a_screen(|screen, folder| {
        folder.write("p.dsp", r#"process = _ * hslider("x[style:knob]", 0, 0, 1, 0.01);"#);
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let (parent, window) = plugin.open(screen);
        let heard_after = |keys: &str| {
            screen.press(&format!("{keys} F5"));
            let mut heard = String::new();
            wait_for("F5", || {
                heard += &screen.keys(parent);
                heard.strip_suffix("+116 -116 ").map(String::from)
            })
        };
        screen.click_middle(window);
        assert_eq!(heard_after("space End"), "+32 -32 ");
        assert_eq!(plugin.next_gesture(), "(1)");
        // The point opens a text field, which takes the space.
        assert_eq!(heard_after("period 5 space Return"), "");
        assert_eq!(plugin.next_gesture(), "(0.5)");
        plugin.close();
    });
}
