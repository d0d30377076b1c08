//! The editor's window while it is open: joins the host's calls to baseview's.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use divisi_window::baseview::{self, HandlerError, Window, WindowSettings, WindowSize, host};
use divisi_window::{LEAST_SIZE, Resizing, Scale, system_scale};
use nice_plug::editor::dpi::{LogicalSize, NativeSize, Size};
use nice_plug::editor::{EditorHandle, HostCallbacks, HostMethods, ParentWindowHandle};

use super::relay::Relay;
use super::{Editor, Geometry, RESIZING, native, takes_scale};
use crate::{guard, lock};

pub struct Open {
    /// `None` only while this is dropped.
    window: Option<Window>,
    relay: Relay,
    callbacks: Option<Callbacks>,
    geometry: Arc<Mutex<Geometry>>,
    scale: Scale,
    /// Whether that is the host's.
    is_scaled_by_host: Cell<bool>,
    stop: Arc<AtomicBool>,
}

impl Open {
    pub(super) fn new(
        editor: &Editor,
        parent: Option<ParentWindowHandle>,
        hosts_scale: Option<f64>,
        host: Option<HostMethods>,
    ) -> Result<Open, Box<dyn Error>> {
        let (relay, geometry, scale) = (editor.relay.clone(), editor.geometry.clone(), Scale::default());
        scale.set(hosts_scale.or_else(|| system_scale(parent.as_ref().map(|parent| parent as _))));
        let share =
            |host| Callbacks { host: Rc::new(RefCell::new(host)), geometry: geometry.clone(), scale: scale.clone() };
        let (callbacks, caller) = host.map(|host| (share(host.callbacks), host.main_thread_caller)).unzip();
        let is_scaled_by_host = Cell::new(hosts_scale.is_some());
        let mut open =
            Open { window: None, relay, callbacks, geometry, scale, is_scaled_by_host, stop: Arc::default() };
        open.relay.set_caller(caller);
        // The least size cannot change with the scale, so `adjust_size` keeps to the real one.
        let (size, least) = (editor.next_size(hosts_scale), native(WindowSize::from_logical(LEAST_SIZE, 1.0)));
        let settings = WindowSettings::new().with_title("Divisi").with_wait_for_parent(parent.is_none());
        let settings = settings.with_size(native(size)).with_min_size::<Size>(Size::from(least));
        let settings = settings.with_parent::<ParentWindowHandle>(parent.as_ref());
        open.window =
            Some(editor.interface().open(settings, open.scale.clone(), open.resizing(), open.stop.clone())?);
        open.with(|window| open.fit(window, size.logical))?;
        Ok(open)
    }

    fn size_of(&self, window: &Window) -> WindowSize {
        self.scale.apply(window.size())
    }

    /// Gives the window so many points at its present scale.
    fn fit(&self, window: &Window, points: LogicalSize<f64>) -> Result<(), baseview::Error> {
        window.resize(native(WindowSize::from_logical(points, self.size_of(window).scale_factor)))
    }

    /// Makes a change that can alter the scale. The contents keep their room, for which the host is asked if need be.
    fn rescale(&self, change: impl FnOnce(&Window) -> Result<(), baseview::Error>) -> Result<(), baseview::Error> {
        let Some(before) = self.window.as_ref().map(|window| self.size_of(window)) else { return Ok(()) };
        let both = |window: &Window| change(window).and_then(|()| self.fit(window, before.logical));
        self.scale.between_frames(|| self.with(both))?;
        self.correct(native(before));
        Ok(())
    }

    /// On X11 baseview tells a host only of a size that the window has already got. But a parent can hold its child to
    /// its own size, as GTK's socket does, so there the host is asked first.
    fn resizing(&self) -> Option<Resizing> {
        let (callbacks, relay) = (self.callbacks.clone()?, self.relay.clone());
        Some(match cfg!(target_os = "linux") {
            true => Resizing::Ask(Box::new(move |size| relay.want_size(size))),
            false => Resizing::Tell(host::Host::new().with_callbacks(callbacks)),
        })
    }

    /// Asks the host for the window's present size, if that is not the one that it `believes`.
    pub fn correct(&self, believes: NativeSize<u32>) {
        let size = self.window.as_ref().map(|window| self.size_of(window)).filter(|&size| native(size) != believes);
        if let Some((size, callbacks)) = size.zip(self.callbacks.as_ref()) {
            let _ = callbacks.ask(size);
        }
    }

    /// Asks something of the window, and notes its size afterwards.
    fn with(&self, ask: impl FnOnce(&Window) -> Result<(), baseview::Error>) -> Result<(), baseview::Error> {
        let Some(window) = &self.window else { return Ok(()) };
        let answer = guard(Err(HandlerError::from_boxed("an internal error".into()).into()), || ask(window));
        *lock(&self.geometry) = Geometry::of(self.size_of(window));
        answer
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        // On X11, dropping a window whose thread is starting can hang, and dropping one that runs does not always wait
        // for that thread, whose code the host may unload next. A window that has closed itself has neither fault.
        self.stop.store(true, Relaxed);
        while cfg!(target_os = "linux") && self.window.as_ref().is_some_and(Window::is_open) {
            std::thread::sleep(Duration::from_millis(1));
        }
        guard((), || {
            self.window = None;
            self.relay.deliver();
        });
        self.relay.set_caller(None);
        self.relay.take_wanted_size();
        lock(&self.geometry).size = None;
    }
}

#[derive(Clone)]
struct Callbacks {
    host: Rc<RefCell<Box<dyn HostCallbacks>>>,
    geometry: Arc<Mutex<Geometry>>,
    scale: Scale,
}

impl Callbacks {
    /// Returns whether the host has agreed without setting a size, which leaves that to us.
    fn ask(&self, size: WindowSize) -> Result<bool, HandlerError> {
        let before = lock(&self.geometry).size;
        let mut host = self.host.try_borrow_mut()?;
        host.request_resize(size.physical.into(), size.scale_factor).map_err(HandlerError::from_boxed)?;
        Ok(lock(&self.geometry).size == before)
    }
}

impl host::HostCallbacks for Callbacks {
    fn request_resize(&mut self, size: WindowSize) -> Result<(), HandlerError> {
        let size = self.scale.apply(size);
        // No call to `with` follows.
        if self.ask(size)? {
            *lock(&self.geometry) = Geometry::of(size);
        }
        Ok(())
    }

    /// Told that the window has gone, a CLAP host destroys the editor there and then, while it is still in use here.
    fn destroyed(&mut self) {}
}

pub struct Handle;

impl EditorHandle for Handle {
    type Window = Open;
    type Error = baseview::Error;

    fn run_until_closed(mut open: Open) -> Result<(), Self::Error> {
        open.window.take().map_or(Ok(()), Window::run_until_closed)
    }

    fn set_parent(&self, parent: ParentWindowHandle, open: &Open) -> Result<(), Self::Error> {
        open.rescale(|window| {
            if !open.is_scaled_by_host.get() {
                open.scale.set(system_scale(Some(&parent)));
            }
            window.set_parent(&parent)
        })?;
        // Some hosts never call `show`.
        open.with(Window::show)
    }

    fn show(&self, open: &Open) -> Result<(), Self::Error> {
        open.with(Window::show)
    }

    fn hide(&self, open: &Open) -> Result<(), Self::Error> {
        open.with(Window::hide)
    }

    fn set_size(&self, size: NativeSize<u32>, open: &Open) -> Result<(), Self::Error> {
        open.with(|window| window.resize(size))
    }

    fn set_fallback_scale_factor(&self, scale: f64, open: &Open) -> Result<(), Self::Error> {
        if !takes_scale(scale) {
            return Err(HandlerError::from_boxed("this scale cannot be used".into()).into());
        }
        open.is_scaled_by_host.set(true);
        open.rescale(|_| {
            open.scale.set(Some(scale));
            Ok(())
        })
    }

    fn adjust_size(&self, size: NativeSize<u32>, open: &Open) -> Option<NativeSize<u32>> {
        let geometry = lock(&open.geometry);
        Some(RESIZING.adjust_size(size, geometry.size?, geometry.scale))
    }

    fn host_main_thread_callback(&self, open: &Open) {
        let _ = open.with(|window| {
            open.relay.deliver();
            match open.relay.take_wanted_size().zip(open.callbacks.as_ref()) {
                // A host may refuse, and the interface then scrolls.
                Some((size, callbacks)) if callbacks.ask(size).unwrap_or(false) => window.resize(size.physical),
                _ => Ok(()),
            }
        });
    }

    // The interface reads every value in each frame.
    fn param_value_changed(&self, _: &str, _: f32) {}

    fn param_modulation_changed(&self, _: &str, _: f32) {}
}
