//! An open window: its frames, and where its events go.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use baseview::{
    Event, EventStatus, HandlerError, MouseCursor, MouseEvent, TimerHandle, WindowContext, WindowEvent, WindowHandler,
    WindowSize,
};
use egui::{Context, CursorIcon, OutputCommand, ViewportCommand, ViewportId};
use keyboard_types::{KeyState, KeyboardEvent};

use crate::canvas::Canvas;
use crate::input::Input;
use crate::layout::Accent;
use crate::system::{HostKeys, Layout, screen_size};
use crate::{AskForSize, Scale, Shared, logical};

/// Meters and automation are drawn this often. The user's own actions are drawn as soon as the screen allows.
const FRAME: Duration = Duration::from_millis(33);
/// How long a window manager may take to answer a click.
const MANAGERS_DELAY: Duration = Duration::from_millis(300);

pub struct Handler {
    window: WindowContext,
    interface: Shared,
    scale: Scale,
    stop: Arc<AtomicBool>,
    /// Whether a host's window is around this one.
    is_embedded: bool,
    ask_for_size: Option<AskForSize>,
    host_keys: Option<HostKeys>,
    layout: Option<Layout>,
    accent: RefCell<Accent>,
    /// Whether the pointer has the shape that it has over text.
    is_over_text: Cell<bool>,
    /// When a mouse button last went down or up, unless the pointer has left since.
    clicked: Cell<Option<Instant>>,
    /// On X11 it ticks only while it is kept, though baseview's documentation says otherwise.
    _timer: TimerHandle,
    /// On X11 baseview waits for ever for a frame that was asked for before the window was shown. It draws the first
    /// one unasked.
    may_ask_for_frames: Cell<bool>,
    context: Context,
    /// Borrowed for as long as a frame has the interface's lock.
    canvas: RefCell<Canvas>,
    input: RefCell<Input>,
}

impl Handler {
    pub fn new(
        window: WindowContext,
        interface: Shared,
        scale: Scale,
        stop: Arc<AtomicBool>,
        is_embedded: bool,
        ask_for_size: Option<AskForSize>,
    ) -> Result<Handler, HandlerError> {
        #[cfg(windows)]
        crate::system::remove_trial_windows(&window);
        let canvas = guarded(|| Canvas::new(&window))?;
        let (context, input) = (Context::default(), Input::new(canvas.max_texture_side()));
        interface.lock().opened(&context);
        interface.lock().set_screen(screen_size().unwrap_or_default() / scale.apply(window.size()).scale_factor as f32);
        let host_keys = is_embedded.then(|| HostKeys::new(&window)).flatten();
        let (_timer, canvas, input) = (window.create_timer(FRAME)?, canvas.into(), input.into());
        let may_ask_for_frames = Cell::new(!cfg!(target_os = "linux"));
        Ok(Handler {
            layout: Layout::new(&window),
            accent: RefCell::default(),
            is_over_text: Cell::new(false),
            window,
            interface,
            scale,
            stop,
            is_embedded,
            ask_for_size,
            host_keys,
            clicked: Cell::new(None),
            _timer,
            may_ask_for_frames,
            context,
            canvas,
            input,
        })
    }

    fn size(&self) -> WindowSize {
        self.scale.apply(self.window.size())
    }

    fn redraw(&self) {
        if self.may_ask_for_frames.get() {
            self.window.request_redraw();
        }
    }

    fn frame(&self, is_painted: bool) -> Result<(), HandlerError> {
        // On macOS and Windows the interface calls the host from here. A host that then runs its event loop can ask for
        // another frame, which would wait for ever for the interface's lock.
        let Ok(mut canvas) = self.canvas.try_borrow_mut() else { return Ok(()) };
        let Some(size) = self.scale.settled(self.window.size()) else { return Ok(()) };
        let input = self.input.borrow_mut().take(size, self.context.zoom_factor());
        let mut output = self.context.run_ui(input, |ui| self.interface.lock().show(ui));
        match is_painted {
            true => canvas.paint(&self.context, size.physical.into(), &mut output)?,
            false => canvas.skip(&mut output),
        }
        drop(canvas);
        let is_over_text = output.platform_output.cursor_icon == CursorIcon::Text;
        if self.is_over_text.replace(is_over_text) != is_over_text {
            let _ = self.window.set_mouse_cursor(if is_over_text { MouseCursor::Text } else { MouseCursor::Default });
        }
        for command in output.platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                self.input.borrow_mut().copy(text);
            }
        }
        for command in output.viewport_output.get(&ViewportId::ROOT).iter().flat_map(|viewport| &viewport.commands) {
            if *command == ViewportCommand::RequestPaste {
                self.input.borrow_mut().paste();
            } else if let ViewportCommand::InnerSize(points) = command {
                let wanted = WindowSize::from_logical(logical(*points * self.context.zoom_factor()), size.scale_factor);
                match &self.ask_for_size {
                    Some(ask) if wanted.physical != size.physical => ask(wanted),
                    Some(_) => {}
                    // A host may refuse, and the interface then scrolls.
                    None => drop(self.window.resize(wanted.physical)),
                }
            }
        }
        Ok(())
    }

    /// A window inside another is not given the keyboard unless it asks. On X11 the window manager answers the same
    /// press by giving it to the host, and that answer can come last.
    fn ask_for_keyboard(&self, event: &Event) {
        let has_rival = cfg!(target_os = "linux") && self.is_embedded;
        let is_just_clicked = || self.clicked.get().is_some_and(|time| time.elapsed() < MANAGERS_DELAY);
        match event {
            Event::Mouse(MouseEvent::ButtonPressed { .. } | MouseEvent::ButtonReleased { .. }) => {
                self.clicked.set(Some(Instant::now()));
                let _ = self.window.focus();
            }
            Event::Mouse(MouseEvent::CursorLeft) => self.clicked.set(None),
            Event::Window(WindowEvent::Unfocused) if has_rival && is_just_clicked() => drop(self.window.focus()),
            _ => {}
        }
    }

    /// Gives a key to the interface or else to the host, and returns whether the interface has it.
    fn key(&self, event: KeyboardEvent) -> Result<bool, HandlerError> {
        let meaning = self.layout.as_ref().and_then(|layout| layout.meaning(&event));
        // Whose key this is and what it does depend on the clicks and keys before it, however closely it follows.
        if event.state == KeyState::Down && self.input.try_borrow()?.may_move_focus() {
            self.frame(false)?;
        }
        let is_in_frame = self.canvas.try_borrow().is_err();
        let is_writing = !is_in_frame && self.context.text_edit_focused();
        let event = &if is_writing { self.accent.try_borrow_mut()?.correct(event, meaning) } else { event };
        let uses = |event: &_| !self.is_embedded || !is_in_frame && self.interface.lock().uses(&self.context, event);
        let is_ours = self.input.try_borrow_mut()?.key(event, uses);
        if let Some(host_keys) = &self.host_keys {
            host_keys.follow(event, is_ours);
        }
        // The window may close before its next frame.
        if is_writing && is_ours && event.state == KeyState::Down {
            self.frame(false)?;
        }
        // macOS beeps at each key that nothing takes, and without a host nothing else would.
        Ok(is_ours || !self.is_embedded)
    }
}

impl WindowHandler for Handler {
    fn draw(&self) -> Result<(), HandlerError> {
        self.may_ask_for_frames.set(true);
        guarded(|| self.frame(true))
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        self.redraw();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        self.ask_for_keyboard(&event);
        self.redraw();
        let status = guarded(|| match event {
            Event::Keyboard(key) => Ok(if self.key(key)? { EventStatus::Captured } else { EventStatus::Ignored }),
            _ => Ok(self.input.try_borrow_mut()?.add(event, &self.context, self.size().scale_factor)),
        });
        status.unwrap_or(EventStatus::Ignored)
    }

    fn on_timer(&self, _: &TimerHandle) {
        if self.stop.load(Relaxed) { self.window.request_close() } else { self.redraw() }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.interface.lock().closed()));
        #[cfg(target_os = "macos")]
        if !self.is_embedded {
            crate::system::wake_event_loop();
        }
    }
}

/// Makes a panic an error. In a frame that closes the window, and leaves the sound playing.
fn guarded<T>(work: impl FnOnce() -> Result<T, HandlerError>) -> Result<T, HandlerError> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(HandlerError::from_boxed("the interface failed".into())))
}
