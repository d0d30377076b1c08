//! Runs the sound beside the window.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, mpsc};
use std::thread;

use anyhow::{Result, anyhow};
use divisi_gui::{Host, Interface, Library};
use divisi_player::Remote;
use divisi_window::baseview::WindowSettings;
use divisi_window::baseview::dpi::Size;
use divisi_window::{LEAST_SIZE, Scale, Shared, system_scale};

use crate::keeper::{Device, Keeper, Told};
use crate::{Report, Request};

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
pub fn play(remote: &Remote, request: Request, stop: &Arc<AtomicBool>, report: &(dyn Fn(Report) + Sync)) -> Result<()> {
    let (device, has_window) = (Device::default(), AtomicBool::new(false));
    let (request, told) = (&Arc::new(request), Told::default());
    let keeper = Keeper { remote, request, stop, report, device: device.clone(), has_window: &has_window, told };
    thread::scope(|scope| {
        // Some systems want windows on the main thread.
        let (started, has_started) = mpsc::channel();
        let sound = scope.spawn(move || keeper.run(started));
        if has_started.recv().is_ok() && request.window {
            has_window.store(true, Relaxed);
            match show(remote, device, stop.clone(), report) {
                Ok(()) => stop.store(true, Relaxed),
                Err(error) => report(Report::Warning(format!("{error:#}; playing without it"))),
            }
            has_window.store(false, Relaxed);
        }
        sound.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn show(remote: &Remote, device: Device, stop: Arc<AtomicBool>, report: &dyn Fn(Report)) -> Result<()> {
    let interface = Shared::new(Interface::new(remote.clone(), device, Library::of_user()));
    // SAFETY: this process is Divisi's own, and has no other windows.
    unsafe { divisi_window::baseview::assume_standalone_in_process() };
    let size = interface.size(system_scale(None).unwrap_or(1.0));
    let settings =
        WindowSettings::new().with_title("Divisi").with_size(size).with_min_size::<Size>(Size::from(LEAST_SIZE));
    let window = interface
        .open(settings, Scale::default(), None, stop)
        .map_err(|error| anyhow!("cannot open a window ({error})"))?;
    let outcome = window.run_until_closed().map_err(|error| anyhow!("the window has failed ({error})"));
    let unsaved = interface.lock().keep_unsaved();
    match unsaved {
        Some((_, Ok(()))) => report(Report::Progress("The text that is in no file is kept, under Open.".into())),
        Some((text, Err(error))) => {
            report(Report::Warning(format!("cannot keep a copy of the unsaved text ({error}), so here it is:")));
            report(Report::Progress(text));
        }
        None => {}
    }
    outcome
}
