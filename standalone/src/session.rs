//! Keeps the sound running beside the window, and says what happens.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use divisi_gui::{Host, Interface, Library};
use divisi_player::Remote;
use divisi_window::Shared;
use divisi_window::baseview::WindowSettings;

use crate::jack::{self, Jack};
use crate::stream::{Changed, Stream};
use crate::system::System;
use crate::{Backend, DEFAULT_DEVICE, Request};

const TICK: Duration = Duration::from_millis(25);
/// The ticks between attempts to get a lost device back.
const RETRY: usize = 40;

/// Something for the terminal.
pub enum Report {
    /// What is playing, and where.
    Progress(String),
    /// Something that may not be what the user wants.
    Warning(String),
    /// Why an edit did not load.
    Fault(divisi_runtime::Error),
}

/// What the window shows of the sound.
#[derive(Clone, Default)]
struct Device(Arc<Mutex<String>>);

impl Host for Device {
    fn opens_files(&self) -> bool {
        true
    }

    fn device(&self) -> Option<String> {
        Some(self.0.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }
}

/// Plays what `remote` loads until `stop` is set or the window is closed. Call it on the main thread.
///
/// Losing the device is an error, unless there is a window: then the controls are kept, and it waits for the device.
pub fn play(
    remote: &Remote,
    request: &Request,
    stop: &Arc<AtomicBool>,
    report: &(dyn Fn(Report) + Sync),
) -> Result<()> {
    let (device, has_window) = (Device::default(), AtomicBool::new(false));
    let keeper = Keeper { remote, request, stop, report, device: device.clone(), has_window: &has_window };
    thread::scope(|scope| {
        // Some systems want windows on the main thread, and none lets a stream change threads.
        let (started, has_started) = mpsc::channel();
        let sound = scope.spawn(move || keeper.run(started));
        if has_started.recv().is_ok() && request.window {
            has_window.store(true, Relaxed);
            match show(remote, device, stop.clone()) {
                Ok(()) => stop.store(true, Relaxed),
                Err(error) => report(Report::Warning(format!("{error:#}; playing without it"))),
            }
            has_window.store(false, Relaxed);
        }
        sound.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn show(remote: &Remote, device: Device, stop: Arc<AtomicBool>) -> Result<()> {
    let interface = Shared::new(Interface::new(remote.clone(), device, Library::of_user()));
    // SAFETY: this process is Divisi's own, and has no other windows.
    unsafe { divisi_window::baseview::assume_standalone_in_process() };
    let settings = WindowSettings::new().with_title("Divisi");
    let window = interface.open(settings, None, stop).map_err(|error| anyhow!("cannot open a window ({error})"))?;
    window.run_until_closed().map_err(|error| anyhow!("the window has failed ({error})"))
}

struct Keeper<'a> {
    remote: &'a Remote,
    request: &'a Request,
    stop: &'a AtomicBool,
    report: &'a (dyn Fn(Report) + Sync),
    device: Device,
    has_window: &'a AtomicBool,
}

/// What has been reported already.
#[derive(Default)]
struct Told {
    generation: u64,
    error: Option<String>,
    notices: Vec<String>,
    device: String,
}

impl Keeper<'_> {
    fn run(&self, started: mpsc::Sender<()>) -> Result<()> {
        let (backend, mut stream) = self.start(self.request.backend)?;
        if let (None, Some(error)) = (self.remote.dsp(), self.remote.status().error.filter(|_| !self.request.window)) {
            return Err(error.into());
        }
        let _ = started.send(());
        let (mut told, mut xruns) = (Told::default(), 0);
        while !self.stop.load(Relaxed) {
            if let Err(error) = stream.tend() {
                xruns += stream.xruns();
                drop(stream);
                let Some(new) = self.recover(backend, error)? else { return Ok(()) };
                (stream, told.device) = (new, String::new());
            }
            self.tell(&mut told, &*stream);
            thread::sleep(TICK);
        }
        let (missed, xruns) = (self.remote.load().missed, xruns + stream.xruns());
        (self.report)(Report::Progress(format!("Stopped. Missed deadlines: {missed}. Xruns: {xruns}.")));
        Ok(())
    }

    fn start(&self, backend: Option<Backend>) -> Result<(Backend, Box<dyn Stream>)> {
        let Request { name, device, input_device, rate, block, .. } = self.request;
        let system = || Ok((Backend::System, Box::new(System::start(self.remote, self.request)?) as _));
        let names_device = device.is_some() || input_device.as_ref().is_some_and(|name| name != DEFAULT_DEVICE);
        if backend == Some(Backend::System) || backend.is_none() && names_device {
            return system();
        }
        let client = match jack::connect(name) {
            Err(error) if backend.is_none() => {
                return system().with_context(|| format!("{error:#}, and the system has no sound either"));
            }
            connected => connected?,
        };
        if names_device
            || rate.is_some_and(|rate| rate != client.sample_rate())
            || block.is_some_and(|block| block != client.buffer_size())
        {
            let text = "the JACK server chooses the device, the rate and the buffer size; --backend system lets you";
            (self.report)(Report::Warning(text.into()));
        }
        Ok((Backend::Jack, Box::new(Jack::start(client, self.remote, self.request)?)))
    }

    /// `None` if the user gives up first.
    fn recover(&self, backend: Backend, error: anyhow::Error) -> Result<Option<Box<dyn Stream>>> {
        if error.is::<Changed>()
            && let Ok((_, stream)) = self.start(Some(backend))
        {
            return Ok(Some(stream));
        }
        let notice = format!("{error:#}. The sound starts again when it is back.");
        *self.device.0.lock().unwrap_or_else(PoisonError::into_inner) = "No sound".into();
        for tick in (0..).take_while(|_| self.has_window.load(Relaxed)) {
            if tick == 0 {
                (self.report)(Report::Warning(notice.clone()));
            }
            self.remote.set_notice(Some(notice.clone()));
            thread::sleep(TICK);
            if tick % RETRY == RETRY - 1
                && let Ok((_, stream)) = self.start(Some(backend))
            {
                self.remote.set_notice(None);
                return Ok(Some(stream));
            }
        }
        if self.stop.load(Relaxed) { Ok(None) } else { Err(error) }
    }

    fn tell(&self, told: &mut Told, stream: &dyn Stream) {
        let (status, device) = (self.remote.status(), stream.describe());
        let xruns = Some(stream.xruns()).filter(|&xruns| xruns > 0).map(|xruns| format!(", xruns: {xruns}"));
        *self.device.0.lock().unwrap_or_else(PoisonError::into_inner) = device.clone() + &xruns.unwrap_or_default();
        if let Some(loaded) = self.remote.loaded().filter(|loaded| loaded.generation() != told.generation) {
            (self.report)(Report::Progress(format!("Loaded {}.", divisi_player::one_line(&loaded.description().name))));
            told.generation = loaded.generation();
        }
        if told.device != device {
            (self.report)(Report::Progress(format!("Playing on {device}.")));
        }
        let text = status.error.as_ref().map(ToString::to_string);
        if let Some(error) = status.error.filter(|_| text != told.error) {
            (self.report)(Report::Fault(error));
        }
        // A notice that counts something would otherwise be repeated for each count.
        let gist = |notice: &String| notice.replace(char::is_numeric, "");
        for notice in status.notices.iter().filter(|notice| !told.notices.contains(&gist(notice))) {
            (self.report)(Report::Warning(notice.clone()));
        }
        (told.device, told.error, told.notices) = (device, text, status.notices.iter().map(gist).collect());
    }
}
