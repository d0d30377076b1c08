//! What the VST3 editor asks of its host, and what it leaves behind.

use vst3::Steinberg::Vst::RestartFlags_::kParamTitlesChanged;

use crate::editor::{export, on_a_screen, open_files};
use crate::vst3_host::Plugin;
use crate::{wait_for, wait_until};

#[test]
fn a_loader_that_cannot_resize_itself_asks_its_host() {
    on_a_screen("view::a_loader_that_cannot_resize_itself_asks_its_host", |screen, folder| {
        folder.write("wide.dsp", r#"process = hgroup("", sum(i, 15, vslider("k%2i[style:knob]", 0, 0, 1, 0.01)));"#);
        folder.succeed("loader -o . --format vst3");
        let (plugin, parent) = (Plugin::load(&folder.path("Divisi Effect.vst3")), screen.make_window(1400, 900));
        let view = plugin.open(parent, None);
        let window = screen.wait_for_picture(parent);
        screen.take_charge(parent);
        plugin.host.flags.set(0);
        screen.drop_file(window, &format!("file://{}", folder.path("wide.dsp").display()));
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
fn a_scale_that_comes_before_the_window_is_kept() {
    on_a_screen("view::a_scale_that_comes_before_the_window_is_kept", |screen, folder| {
        let plugin = Plugin::load(&export(folder, "vst3"));
        let view = plugin.open(screen.make_window(1400, 900), Some(2.0));
        assert_eq!((view.size(), plugin.host.size.get()), ((1280, 600), Some((1280, 600))));
        view.close();
    });
}

#[test]
fn a_closed_editor_leaves_no_file_and_no_handler() {
    on_a_screen("view::a_closed_editor_leaves_no_file_and_no_handler", |screen, folder| {
        let plugin = Plugin::load(&export(folder, "vst3"));
        let parent = screen.make_window(1400, 900);
        // OpenGL may keep files from its first use.
        plugin.open(parent, None).close();
        let files = open_files();
        for _ in 0..3 {
            plugin.open(parent, None).close();
        }
        assert_eq!((open_files().saturating_sub(files), plugin.host.handlers()), (0, 0));
        drop(plugin.open(parent, None));
        assert_eq!((open_files().saturating_sub(files), plugin.host.handlers()), (0, 0));
        assert!(screen.children(parent).is_empty());
    });
}
