//! Shows Divisi's interface in a window of its own, or inside a host's.
//!
//! This joins baseview's windows to egui's OpenGL painter. The usual adapter, egui-baseview, discards dropped files and
//! lets a panic reach the host. X11 and OpenGL are loaded only when a window opens.
#![doc(hidden)]

mod canvas;
mod handler;
mod input;
mod layout;
mod scale;
#[cfg_attr(target_os = "linux", path = "system/x11.rs")]
#[cfg_attr(target_os = "macos", path = "system/macos.rs")]
#[cfg_attr(windows, path = "system/windows.rs")]
mod system;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use baseview;
use baseview::dpi::LogicalSize;
use baseview::gl::GlConfig;
use baseview::host::Host;
use baseview::{Error, Window, WindowSettings, WindowSize};
use divisi_gui::Interface;
use egui::Vec2;

use handler::Handler;
pub use scale::Scale;
pub use system::system_scale;

/// The smallest window.
pub const LEAST_SIZE: LogicalSize<f64> = logical(divisi_gui::LEAST_SIZE);

type AskForSize = Box<dyn Fn(WindowSize) + Send>;

/// How a window inside a host's gets another size.
pub enum Resizing {
    /// It resizes itself, and baseview then tells the host.
    Tell(Host),
    /// It calls this on its own thread, and stays as it is until it is resized from outside.
    Ask(AskForSize),
}

/// An interface, which outlasts the windows that show it.
#[derive(Clone)]
pub struct Shared(Arc<Mutex<Interface>>);

impl Shared {
    /// Takes an interface.
    pub fn new(interface: Interface) -> Shared {
        Shared(Arc::new(Mutex::new(interface)))
    }

    /// Waits for a window to finish its frame.
    pub fn lock(&self) -> MutexGuard<'_, Interface> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The size for the next window, which fits the screen at this scale.
    pub fn size(&self, scale: f64) -> LogicalSize<f64> {
        let mut interface = self.lock();
        interface.set_screen(system::screen_size().unwrap_or_default() / scale as f32);
        logical(interface.window_size())
    }

    /// Makes a window, which is still hidden. It closes itself once `stop` is set.
    pub fn open(
        &self,
        settings: WindowSettings,
        scale: Scale,
        resizing: Option<Resizing>,
        stop: Arc<AtomicBool>,
    ) -> Result<Window, Error> {
        // egui blends in gamma space, and needs neither depth nor a window that shows what is behind it.
        let config = GlConfig { alpha_bits: 0, depth_bits: 0, stencil_bits: 0, srgb: false, ..GlConfig::default() };
        let interface = self.clone();
        let is_embedded = settings.parent.is_some() || settings.wait_for_parent;
        let (host, ask_for_size) = match resizing {
            Some(Resizing::Tell(host)) => (Some(host), None),
            Some(Resizing::Ask(ask)) => (None, Some(ask)),
            None => (None, None),
        };
        let handler = move |window| Handler::new(window, interface, scale, stop, is_embedded, ask_for_size);
        Window::create_with_host(settings.with_gl_config(config), handler, host)
    }
}

const fn logical(size: Vec2) -> LogicalSize<f64> {
    LogicalSize::new(size.x as f64, size.y as f64)
}
