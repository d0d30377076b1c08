//! Why an instance runs on one thread, in words for the program's author.

use std::fmt;

use divisi_compiler::Location;
use divisi_compiler::plan::{Feedback, Obstacle};

use crate::{Dsp, Scheduler, Settings};

/// Why an instance runs on one thread. It displays as a clause, which may hold a file's name as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Unshared {
    /// The chief reason.
    pub reason: Reason,
    /// The feedback that takes most of the time, if any does, and its place in the source.
    pub feedback: Option<(Feedback, Location)>,
}

/// The reasons to run on one thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The process may use only one core.
    OneCore,
    /// The settings ask for it.
    OneThread,
    /// There is too little work.
    Light,
    /// Most of the work is one feedback loop.
    Feedback,
    /// The planner found no cut that gains.
    Chain,
    /// There are several tasks, but `static` finds none to run side by side.
    Pipeline,
    /// There is work to share, and `auto` has chosen not to.
    NoGain,
    /// There is work to share, but waiting for a worker could miss the deadline.
    Deadline,
    /// In real time it takes so little of a core that `auto` wakes no worker.
    Leisure,
}

impl From<Reason> for Unshared {
    fn from(reason: Reason) -> Unshared {
        Unshared { reason, feedback: None }
    }
}

impl Dsp {
    /// The reason, for an instance that runs on one thread and has no [restraint](crate::Instance::restraint).
    #[doc(hidden)]
    pub fn why_one_thread(&self) -> Unshared {
        let plan = self.plan();
        let reason = match (plan.obstacle, self.settings.scheduler) {
            (Some(Obstacle::Request), _) if Settings::default().thread_count() == 1 => Reason::OneCore,
            (Some(Obstacle::Request), _) | (None, Scheduler::Serial) => Reason::OneThread,
            (Some(Obstacle::Light), _) => Reason::Light,
            (Some(Obstacle::Feedback), _) => Reason::Feedback,
            (Some(Obstacle::Chain), _) => Reason::Chain,
            (None, Scheduler::Auto) => Reason::NoGain,
            // A scheduler shares the frames of a lone task unless the shares would be too small.
            (None, _) if plan.tasks.len() == 1 => Reason::Light,
            (None, Scheduler::Static) => Reason::Pipeline,
            (None, _) => Reason::Chain,
        };
        Unshared { reason, feedback: plan.feedback.map(|feedback| (feedback, self.program.locate(&feedback))) }
    }
}

impl fmt::Display for Unshared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.reason {
            Reason::OneCore => "there is only one core to run on",
            Reason::OneThread => "the settings allow no more",
            Reason::Light => "the program is too light to be worth a second thread",
            Reason::Feedback => "",
            Reason::Chain => "the program is a chain that the planner could not cut with a gain",
            Reason::Pipeline => "the tasks form a pipeline, which only steal and auto share",
            Reason::NoGain => "the program can be split, but auto measured no gain worth a second thread",
            Reason::Leisure => "the program takes under 2 % of real time, so auto wakes no second thread",
            Reason::Deadline => {
                "auto keeps the deadline safe from workers that have stalled or lack real-time priority"
            }
        })?;
        let Some((Feedback { share, loops, is_one_sample, .. }, place)) = &self.feedback else { return Ok(()) };
        if self.reason != Reason::Feedback {
            f.write_str("; ")?;
        }
        let length = if *is_one_sample { " of one sample" } else { "" };
        let time = format!("about {:.0} % of the time", 100.0 * share);
        match (loops, is_one_sample) {
            (1, true) => write!(f, "the feedback loop{length} at {place} takes {time}, and stays on one core"),
            (1, false) => write!(f, "the feedback loop at {place} takes {time}"),
            _ => write!(f, "{loops} feedback loops that run as one take {time}, led by the loop{length} at {place}"),
        }
    }
}
