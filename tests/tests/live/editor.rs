//! The plugins' editor, inside the windows of a CLAP host and of a VST3 host.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, HostGui, HostGuiImpl, PluginGui, Window};
use clack_extensions::params::PluginParams;
use clack_extensions::state::PluginState;
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use divisi_tests::{Folder, in_repository};

use crate::process::Process;
use crate::screen::Screen;
use crate::{wait_for, wait_until};

const SWITCH: &str = r#"process = _ * checkbox("on");"#;
const EMBEDDED: GuiConfiguration = GuiConfiguration { api_type: GuiApiType::X11, is_floating: false };

#[derive(Default)]
struct Host {
    wants_callback: AtomicBool,
    wanted_size: Mutex<Option<GuiSize>>,
}

impl HostHandlers for Host {
    type Shared<'a> = Host;
    type MainThread<'a> = ();
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Host) {
        builder.register::<HostGui>();
    }
}

impl SharedHandler<'_> for Host {
    fn request_restart(&self) {}

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.wants_callback.store(true, SeqCst);
    }
}

impl HostGuiImpl for Host {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *self.wanted_size.lock().unwrap() = Some(size);
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

struct Plugin(PluginInstance<Host>);

impl Plugin {
    fn load(path: &Path) -> Plugin {
        // SAFETY: the library is our own.
        let entry = unsafe { PluginEntry::load(path) }.unwrap();
        let id = entry.get_plugin_factory().unwrap().plugin_descriptor(0).unwrap().id().unwrap();
        let host = HostInfo::new("Divisi's tests", "", "", "1").unwrap();
        Plugin(PluginInstance::new(|_| Host::default(), |_| (), &entry, id, &host).unwrap())
    }

    fn gui(&self) -> PluginGui {
        self.0.plugin_shared_handle().get_extension().unwrap()
    }

    /// Returns the host's window and the editor's, once that has been drawn.
    fn open(&mut self, screen: &Screen) -> (u32, u32) {
        let (gui, handle) = (self.gui(), self.0.plugin_handle());
        gui.create(&handle, EMBEDDED).unwrap();
        let size = gui.get_size(&handle).unwrap();
        let parent = screen.make_window(1400, 900);
        // A host may take several frames' time to show what it has made.
        std::thread::sleep(std::time::Duration::from_millis(150));
        // SAFETY: the window lasts as long as the screen.
        unsafe { gui.set_parent(&handle, Window::from_x11_handle(parent.into())) }.unwrap();
        gui.show(&handle).unwrap();
        let window = screen.wait_for_picture(parent);
        assert_eq!(screen.size(window), (size.width as u16, size.height as u16));
        (parent, window)
    }

    fn close(&mut self) {
        self.gui().destroy(&self.0.plugin_handle());
    }

    fn save(&mut self) -> Vec<u8> {
        let (handle, mut project) = (self.0.plugin_handle(), Vec::new());
        handle.get_extension::<PluginState>().unwrap().save(&handle, &mut project).unwrap();
        project
    }

    /// Does what a host's main thread does, and returns the edits that the plugin reports.
    fn idle(&mut self) -> String {
        if self.0.access_shared_handler(|host| host.wants_callback.swap(false, SeqCst)) {
            self.0.call_on_main_thread_callback();
        }
        let (params, mut events) =
            (self.0.plugin_handle().get_extension::<PluginParams>().unwrap(), EventBuffer::new());
        params.flush(&mut self.0.inactive_plugin_handle().unwrap(), &InputEvents::empty(), &mut events.as_output());
        let mark = |event: &UnknownEvent| match event.as_core_event() {
            Some(CoreEventSpace::ParamGestureBegin(_)) => "(".into(),
            Some(CoreEventSpace::ParamValue(event)) => event.value().to_string(),
            Some(CoreEventSpace::ParamGestureEnd(_)) => ")".into(),
            _ => "?".into(),
        };
        events.iter().map(mark).collect()
    }

    fn next_gesture(&mut self) -> String {
        let mut marks = String::new();
        wait_until("a gesture", || {
            marks += &self.idle();
            marks.ends_with(')')
        });
        marks
    }
}

/// A plugin takes its display from the environment, so the test with this name runs again in a process of its own.
pub fn on_a_screen(name: &str, test: impl FnOnce(&Screen, &Folder)) {
    let folder = Folder::with_program(SWITCH);
    if let Ok(display) = std::env::var("DIVISI_TEST_DISPLAY") {
        return test(&Screen::join(display), &folder);
    }
    divisi_tests::executable();
    let (screen, mut again) = (Screen::start(), Command::new(std::env::current_exe().unwrap()));
    again.args(["--exact", name]).env("XDG_DATA_HOME", folder.path("data"));
    let output = again.env("DISPLAY", &screen.display).env("DIVISI_TEST_DISPLAY", &screen.display).output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && said.contains("1 passed"), "{}\n{said}", output.status);
}

/// Exports the folder's program in one format, and returns where the plugin is.
pub fn export(folder: &Folder, format: &str) -> PathBuf {
    folder.path(folder.succeed(&format!("export p.dsp --format {format}")).trim_end())
}

pub fn open_files() -> usize {
    std::fs::read_dir("/proc/self/fd").unwrap().count()
}

#[test]
fn an_exports_editor_opens_twice_reports_gestures_and_keeps_its_size() {
    on_a_screen("editor::an_exports_editor_opens_twice_reports_gestures_and_keeps_its_size", |screen, folder| {
        let path = export(folder, "clap");
        let mut plugin = Plugin::load(&path);
        let (parent, window) = plugin.open(screen);
        let before = plugin.save();
        plugin.gui().set_size(&plugin.0.plugin_handle(), GuiSize { width: 700, height: 450 }).unwrap();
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
        let handle = plugin.0.plugin_handle();
        handle.get_extension::<PluginState>().unwrap().load(&handle, &mut &project[..]).unwrap();
        let (_, window) = plugin.open(screen);
        assert_eq!(screen.size(window), (700, 450));
        plugin.close();

        // Validators close an editor as soon as they have made it, and a host may forget to close one.
        let files = open_files();
        for _ in 0..5 {
            plugin.gui().create(&plugin.0.plugin_handle(), EMBEDDED).unwrap();
            plugin.close();
        }
        assert!(open_files() <= files);
        plugin.open(screen);
    });
}

#[test]
fn a_loaders_editor_takes_a_dropped_program_and_grows_to_fit_it() {
    on_a_screen("editor::a_loaders_editor_takes_a_dropped_program_and_grows_to_fit_it", |screen, folder| {
        folder
            .write("wide.dsp", r#"process = _ * hgroup("", sum(i, 15, vslider("k%2i[style:knob]", 0, 0, 1, 0.01)));"#);
        folder.succeed("loader -o . --format clap");
        let mut plugin = Plugin::load(&folder.path("Divisi Effect.clap"));
        let (_, window) = plugin.open(screen);
        screen.drop_file(window, &format!("file://{}", folder.path("wide.dsp").display()));
        let size = wait_for("a wider window", || {
            plugin.idle();
            plugin.0.access_shared_handler(|host| host.wanted_size.lock().unwrap().filter(|size| size.width > 900))
        });
        assert_eq!(plugin.gui().get_size(&plugin.0.plugin_handle()), Some(size));
        // A click that comes before the first frame of this size finds no knob.
        let mut marks = String::new();
        wait_until("a knob to be turned up", || {
            screen.click_middle(window);
            screen.act("key End");
            marks += &plugin.idle();
            marks.starts_with("(1)")
        });
        plugin.close();
    });
}

#[test]
fn an_editor_that_cannot_resize_itself_asks_its_host() {
    on_a_screen("editor::an_editor_that_cannot_resize_itself_asks_its_host", |screen, folder| {
        let mut plugin = Plugin::load(&export(folder, "clap"));
        let (parent, window) = plugin.open(screen);
        screen.take_charge(parent);
        let (width, height) = screen.size(window);
        screen.click_scope(window);
        let size = wait_for("a request", || {
            plugin.idle();
            plugin.0.access_shared_handler(|host| *host.wanted_size.lock().unwrap())
        });
        assert!(size.width == u32::from(width) && size.height > u32::from(height));
        plugin.close();
    });
}

#[test]
fn keys_that_the_editor_does_not_use_reach_the_host_once() {
    on_a_screen("editor::keys_that_the_editor_does_not_use_reach_the_host_once", |screen, folder| {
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
    on_a_screen("editor::the_editor_takes_the_keyboard_back_only_just_after_a_click", |screen, folder| {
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
