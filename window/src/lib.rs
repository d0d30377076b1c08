//! Shows Divisi's interface in a window of its own, or inside a host's.
//!
//! This joins baseview's windows to egui's OpenGL painter. The usual adapter, egui-baseview, discards dropped files and
//! lets a panic reach the host. X11 and OpenGL are loaded only when a window opens.
#![doc(hidden)]

mod canvas;
mod input;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use baseview;
use baseview::dpi::LogicalSize;
use baseview::gl::GlConfig;
use baseview::host::Host;
use baseview::{
    Error, Event, EventStatus, HandlerError, TimerHandle, Window, WindowContext, WindowHandler, WindowSettings,
    WindowSize,
};
use divisi_gui::{Interface, LEAST_SIZE};
use egui::{Context, OutputCommand, Vec2, ViewportCommand, ViewportId};

use canvas::Canvas;
use input::Input;

/// Meters and automation are drawn this often. The user's own actions are drawn as soon as the screen allows.
const FRAME: Duration = Duration::from_millis(33);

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

    /// The size for the next window.
    pub fn size(&self) -> LogicalSize<f64> {
        logical(self.lock().window_size())
    }

    /// Makes a window, which is still hidden. It closes itself once `stop` is set.
    pub fn open(&self, settings: WindowSettings, host: Option<Host>, stop: Arc<AtomicBool>) -> Result<Window, Error> {
        // egui blends in gamma space, and needs neither depth nor a window that shows what is behind it.
        let config = GlConfig { alpha_bits: 0, depth_bits: 0, stencil_bits: 0, srgb: false, ..GlConfig::default() };
        let settings = settings.with_size(self.size()).with_min_size::<LogicalSize<f64>>(logical(LEAST_SIZE));
        let interface = self.clone();
        let is_embedded = settings.parent.is_some() || settings.wait_for_parent;
        let handler = move |window| Handler::new(window, interface, stop, is_embedded);
        Window::create_with_host(settings.with_gl_config(config), handler, host)
    }
}

fn logical(size: Vec2) -> LogicalSize<f64> {
    LogicalSize::new(size.x.into(), size.y.into())
}

struct Handler {
    window: WindowContext,
    interface: Shared,
    stop: Arc<AtomicBool>,
    /// Whether a host's window is around this one.
    is_embedded: bool,
    /// On X11 it ticks only while it is kept, though baseview's documentation says otherwise.
    _timer: TimerHandle,
    context: Context,
    canvas: RefCell<Canvas>,
    input: RefCell<Input>,
}

impl Handler {
    fn new(
        window: WindowContext,
        interface: Shared,
        stop: Arc<AtomicBool>,
        is_embedded: bool,
    ) -> Result<Handler, HandlerError> {
        let canvas = guarded(|| Canvas::new(&window))?;
        let (context, input) = (Context::default(), Input::new(canvas.max_texture_side()));
        interface.lock().opened(&context);
        let (_timer, canvas, input) = (window.create_timer(FRAME)?, canvas.into(), input.into());
        Ok(Handler { window, interface, stop, is_embedded, _timer, context, canvas, input })
    }

    fn frame(&self) -> Result<(), HandlerError> {
        // On macOS and Windows the interface calls the host from here. A host that then runs its event loop can ask for
        // another frame, which would wait for ever for the interface's lock.
        let Ok(mut canvas) = self.canvas.try_borrow_mut() else { return Ok(()) };
        let size = self.window.size();
        let input = self.input.borrow_mut().take(size, self.context.zoom_factor());
        let mut output = self.context.run_ui(input, |ui| self.interface.lock().show(ui));
        canvas.paint(&self.context, size.physical.into(), &mut output)?;
        drop(canvas);
        for command in output.platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                self.input.borrow_mut().copy(text);
            }
        }
        for command in output.viewport_output.get(&ViewportId::ROOT).iter().flat_map(|viewport| &viewport.commands) {
            if let ViewportCommand::InnerSize(size) = command {
                // A host may refuse, and the interface then scrolls.
                let _ = self.window.resize(logical(*size * self.context.zoom_factor()));
            }
        }
        Ok(())
    }
}

impl WindowHandler for Handler {
    fn draw(&self) -> Result<(), HandlerError> {
        guarded(|| self.frame())
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        self.window.request_redraw();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        // A window inside another is not given the keyboard unless it asks.
        if matches!(event, Event::Mouse(baseview::MouseEvent::ButtonPressed { .. })) && !self.window.has_focus() {
            let _ = self.window.focus();
        }
        self.window.request_redraw();
        let Ok(mut input) = self.input.try_borrow_mut() else { return EventStatus::Ignored };
        // macOS beeps at each key that nothing takes, and without a host nothing else would.
        let is_ours = matches!(event, Event::Keyboard(_)) && !self.is_embedded;
        let status = guarded(|| Ok(input.add(event, &self.context, self.window.scale_factor())));
        if is_ours { EventStatus::Captured } else { status.unwrap_or(EventStatus::Ignored) }
    }

    fn on_timer(&self, _: &TimerHandle) {
        if self.stop.load(Relaxed) { self.window.request_close() } else { self.window.request_redraw() }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.interface.lock().closed()));
    }
}

/// Makes a panic an error. In a frame that closes the window, and leaves the sound playing.
fn guarded<T>(work: impl FnOnce() -> Result<T, HandlerError>) -> Result<T, HandlerError> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(HandlerError::from_boxed("the interface failed".into())))
}
