//! Shows how far a long render is, if standard error is a terminal.

use std::fmt::Write;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

/// A shorter render shows nothing.
const DELAY: Duration = Duration::from_millis(500);
/// The clock is read once in so many frames.
const STRIDE: u64 = 4096;

/// Clears its line when it is dropped.
pub struct Progress {
    bar: Option<ProgressBar>,
    start: Instant,
    total: Option<u64>,
    rate: u64,
    frames: u64,
}

impl Progress {
    pub fn new(total: Option<u64>, rate: u32) -> Progress {
        Progress { bar: None, start: Instant::now(), total, rate: rate.into(), frames: 0 }
    }

    pub fn advance(&mut self, frames: usize) {
        let before = self.frames;
        self.frames += frames as u64;
        if before / STRIDE == self.frames / STRIDE || self.start.elapsed() < DELAY {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| bar(self.total, self.frames, self.rate));
        bar.set_position(self.frames);
    }
}

fn bar(total: Option<u64>, done: u64, rate: u64) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{bar:30} {percent:>3} %  {eta} left  {time} rendered"),
        None => (ProgressBar::no_length(), "{time} rendered"),
    };
    let time = move |state: &ProgressState, out: &mut dyn Write| {
        let seconds = state.pos() / rate;
        let _ = write!(out, "{}:{:02}", seconds / 60, seconds % 60);
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid").with_key("time", time);
    let bar = bar.with_style(style).with_position(done).with_finish(ProgressFinish::AndClear);
    bar.reset_eta();
    bar
}
