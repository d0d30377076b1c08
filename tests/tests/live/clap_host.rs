//! As much of a CLAP host as an editor needs.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, HostGui, HostGuiImpl, PluginGui, Window};
use clack_extensions::params::PluginParams;
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;

use crate::screen::Screen;
use crate::wait_until;

const API: GuiApiType = if cfg!(windows) { GuiApiType::WIN32 } else { GuiApiType::X11 };
const EMBEDDED: GuiConfiguration = GuiConfiguration { api_type: API, is_floating: false };

#[derive(Default)]
pub struct Host {
    wants_callback: AtomicBool,
    wanted_size: Mutex<Option<GuiSize>>,
    /// Whether the plugin has said that the project has changed.
    pub is_dirty: AtomicBool,
}

pub struct Main<'a>(&'a Host);

impl<'a> MainThreadHandler<'a> for Main<'a> {}

impl HostStateImpl for Main<'_> {
    fn mark_dirty(&self) {
        self.0.is_dirty.store(true, SeqCst);
    }
}

impl HostHandlers for Host {
    type Shared<'a> = Host;
    type MainThread<'a> = Main<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Host) {
        builder.register::<HostGui>().register::<HostState>();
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

pub struct Plugin(pub PluginInstance<Host>);

impl Plugin {
    pub fn load(path: &Path) -> Plugin {
        // SAFETY: the library is our own.
        let entry = unsafe { PluginEntry::load(path) }.unwrap();
        let id = entry.get_plugin_factory().unwrap().plugin_descriptor(0).unwrap().id().unwrap();
        let host = HostInfo::new("Divisi's tests", "", "", "1").unwrap();
        Plugin(PluginInstance::new(|_| Host::default(), |host| Main(host), &entry, id, &host).unwrap())
    }

    pub fn gui(&self) -> PluginGui {
        self.0.plugin_shared_handle().get_extension().unwrap()
    }

    /// Makes the editor, which is in no window yet.
    pub fn create(&mut self) {
        self.gui().create(&self.0.plugin_handle(), EMBEDDED).unwrap();
    }

    pub fn set_scale(&mut self, scale: f64) {
        self.gui().set_scale(&self.0.plugin_handle(), scale).unwrap();
    }

    pub fn size(&mut self) -> (u32, u32) {
        self.gui().get_size(&self.0.plugin_handle()).map(|size| (size.width, size.height)).unwrap()
    }

    pub fn set_size(&mut self, width: u32, height: u32) {
        self.gui().set_size(&self.0.plugin_handle(), GuiSize { width, height }).unwrap();
    }

    /// The size that the editor has asked for since the last call.
    pub fn wanted_size(&self) -> Option<(u32, u32)> {
        let size = self.0.access_shared_handler(|host| host.wanted_size.lock().unwrap().take());
        size.map(|size| (size.width, size.height))
    }

    /// Returns the host's window and the editor's, once that has been drawn at the size that it has promised.
    pub fn show(&mut self, screen: &Screen) -> (u32, u32) {
        let (size, parent) = (self.size(), screen.make_window(1400, 900));
        let (gui, handle) = (self.gui(), self.0.plugin_handle());
        // A host may take several frames' time to show what it has made.
        std::thread::sleep(std::time::Duration::from_millis(150));
        #[cfg(target_os = "linux")]
        let window = Window::from_x11_handle(parent.into());
        #[cfg(windows)]
        // SAFETY: it is a window's handle.
        let window = unsafe { Window::from_win32_hwnd(parent as usize as _) };
        // SAFETY: the window lasts as long as the screen.
        unsafe { gui.set_parent(&handle, window) }.unwrap();
        gui.show(&handle).unwrap();
        let window = screen.wait_for_picture(parent);
        assert_eq!(screen.size(window), size);
        (parent, window)
    }

    /// Makes the editor at 100 %, and shows it.
    pub fn open(&mut self, screen: &Screen) -> (u32, u32) {
        self.create();
        // That system's own scale is 150 % here.
        if cfg!(windows) {
            self.set_scale(1.0);
        }
        self.show(screen)
    }

    pub fn close(&mut self) {
        self.gui().destroy(&self.0.plugin_handle());
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (handle, mut project) = (self.0.plugin_handle(), Vec::new());
        handle.get_extension::<PluginState>().unwrap().save(&handle, &mut project).unwrap();
        project
    }

    pub fn restore(&mut self, mut project: &[u8]) {
        let handle = self.0.plugin_handle();
        handle.get_extension::<PluginState>().unwrap().load(&handle, &mut project).unwrap();
    }

    /// Does what a host's main thread does, and returns the edits that the plugin reports.
    pub fn idle(&mut self) -> String {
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

    pub fn next_gesture(&mut self) -> String {
        let mut marks = String::new();
        wait_until("a gesture", || {
            marks += &self.idle();
            marks.ends_with(')')
        });
        marks
    }
}
