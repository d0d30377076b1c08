//! Keeps the sound running, and says what happens.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

use anyhow::Result;
use divisi_player::Remote;

use crate::holder::{Holder, Playing};
use crate::stream::Changed;
use crate::{Backend, Report, Request, TICK};

/// The ticks after which a stream that has not started gets a warning.
const SLOW_START: usize = 400;
/// The ticks between attempts to get a lost device back.
const RETRY: usize = 40;

/// What the window shows of the sound.
#[derive(Clone, Default)]
pub struct Device(pub Arc<Mutex<String>>);

pub struct Keeper<'a> {
    pub remote: &'a Remote,
    pub request: &'a Arc<Request>,
    pub stop: &'a AtomicBool,
    pub report: &'a (dyn Fn(Report) + Sync),
    pub device: Device,
    pub has_window: &'a AtomicBool,
    pub told: Told,
}

/// What has been reported already.
#[derive(Default)]
pub struct Told {
    generation: u64,
    error: Option<String>,
    notices: Vec<String>,
    device: String,
    /// The warnings of this stream and of those before it.
    warnings: BTreeSet<String>,
}

impl Keeper<'_> {
    pub fn run(mut self, started: mpsc::Sender<()>) -> Result<()> {
        let mut holder = Holder::open(self.remote, self.request, self.request.backend);
        let outcome = self.keep(&mut holder, started);
        holder.close_soon();
        outcome
    }

    fn keep(&mut self, holder: &mut Holder, started: mpsc::Sender<()>) -> Result<()> {
        let Some(mut playing) = self.wait_for_start(holder)? else { return Ok(()) };
        if let (None, Some(error)) = (self.remote.dsp(), self.remote.status().error.filter(|_| !self.request.window)) {
            return Err(error.into());
        }
        let _ = started.send(());
        let mut earlier_xruns = 0;
        while !self.stop.load(Relaxed) {
            playing = holder.playing().unwrap_or(playing);
            if let Err(error) = holder.check() {
                earlier_xruns += playing.xruns;
                let Some(new) = self.recover(holder, playing.backend, error)? else { return Ok(()) };
                (playing, self.told.device) = (new, String::new());
            }
            self.tell(&playing);
            self.pass_on(holder);
            thread::sleep(TICK);
        }
        let (missed, xruns) = (self.remote.load().missed, earlier_xruns + playing.xruns);
        (self.report)(Report::Progress(format!("Stopped. Missed deadlines: {missed}. Xruns: {xruns}.")));
        Ok(())
    }

    /// `None` if the user gives up first.
    fn wait_for_start(&self, holder: &mut Holder) -> Result<Option<Playing>> {
        for tick in (0..).take_while(|_| !self.stop.load(Relaxed)) {
            if let Some(playing) = holder.playing() {
                return Ok(Some(playing));
            }
            holder.check()?;
            if tick == SLOW_START {
                let text = "the sound is slow to start: the server or the device may have hung";
                (self.report)(Report::Warning(text.into()));
            }
            thread::sleep(TICK);
        }
        Ok(None)
    }

    /// Puts a new stream in the holder. `None` if the user gives up first.
    fn recover(&self, holder: &mut Holder, backend: Backend, error: anyhow::Error) -> Result<Option<Playing>> {
        let open = || Holder::open(self.remote, self.request, Some(backend));
        if error.is::<Changed>() && holder.close_soon() {
            *holder = open();
            if let Ok(playing) = self.wait_for_start(holder) {
                return Ok(playing);
            }
        }
        let notice = format!("{error:#}. The sound starts again when it is back.");
        *self.device.0.lock().unwrap_or_else(PoisonError::into_inner) = "No sound".into();
        let mut is_trying = false;
        for tick in (0..).take_while(|_| self.has_window.load(Relaxed)) {
            if tick == 0 {
                (self.report)(Report::Warning(notice.clone()));
            }
            self.remote.set_notice(Some(notice.clone()));
            thread::sleep(TICK);
            if is_trying {
                is_trying = holder.check().is_ok();
                if let Some(playing) = holder.playing().filter(|_| is_trying) {
                    self.remote.set_notice(None);
                    return Ok(Some(playing));
                }
            } else if holder.close() && tick % RETRY == RETRY - 1 {
                // Until the last stream has closed, it has the device or the client's name.
                (*holder, is_trying) = (open(), true);
            }
        }
        if self.stop.load(Relaxed) { Ok(None) } else { Err(error) }
    }

    fn pass_on(&mut self, holder: &Holder) {
        for report in holder.take_reports() {
            if !matches!(&report, Report::Warning(text) if !self.told.warnings.insert(text.clone())) {
                (self.report)(report);
            }
        }
    }

    fn tell(&mut self, playing: &Playing) {
        let (status, device, told) = (self.remote.status(), playing.device.clone(), &mut self.told);
        let xruns = Some(playing.xruns).filter(|&xruns| xruns > 0).map(|xruns| format!(", xruns: {xruns}"));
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
