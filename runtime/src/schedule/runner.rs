//! Runs the rounds of one instance: picks a layout for each, and gets threads to help.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crossbeam_utils::CachePadded;

use super::caution::{Caution, Outcome};
use super::layout::{Layout, Scheme, USUAL_ROUND};
use super::pool::{self, Crew};
use super::protocol::{Board, Caller, Role, Ticket};
use super::replay::{STEALING, replay};
use super::rhythm::Rhythm;
use super::standing::Standing;
use super::sync::now;
use super::trace::{Trace, Traced};
use super::tuner::{Timing, Tuner};
use super::{FlushDenormals, HostThreads, MAX_ROUND, Task, Work, in_stretches};
use crate::{Scheduler, Settings};

/// `auto` runs a round of fewer estimated nanoseconds on the caller alone.
const LEAST_SHARED_ROUND: f64 = 2_000.0;
/// After so many such rounds in a row, they are taken to be the usual ones.
const USUALLY_SHORT: u8 = 16;
/// The rounds for which `auto` stops timing a light program, since with cold caches that is dear.
const DOZE: u8 = 64;
/// The rate that deadlines go by until another is set.
const USUAL_RATE: u32 = 48_000;

/// Schedules the rounds of one instance.
pub(crate) struct Runner {
    pub(super) tasks: Vec<Task>,
    pub(super) threads: usize,
    /// `None` if no layout has work for a second thread.
    team: Option<Box<Team>>,
    pub(super) trace: Option<Box<Trace>>,
    /// Whether to count, in `busy`, each thread's nanoseconds.
    pub(crate) timed: bool,
    pub(super) busy: Vec<CachePadded<AtomicU64>>,
    pub(crate) host: Option<Arc<dyn HostThreads>>,
}

impl Runner {
    /// A runner for `tasks`, which come in an order that can run. It starts threads only if it has work for them,
    /// which a single task has only if it is splittable and heavy.
    pub fn new(tasks: &[Task], settings: &Settings) -> Runner {
        Runner::with(tasks, layouts(tasks, settings.scheduler, settings.thread_count()), settings)
    }

    /// The same, with these layouts of the tasks to choose from.
    pub(super) fn with(tasks: &[Task], layouts: Vec<Layout>, settings: &Settings) -> Runner {
        // Even a runner with no team reads the clock once it is timed, and the first reading may wait on a lock.
        now();
        let threads = settings.thread_count();
        let team = (!layouts.is_empty()).then(|| Box::new(Team::new(tasks, layouts, settings)));
        let busy = (0..threads).map(|_| CachePadded::default()).collect();
        Runner { tasks: tasks.to_vec(), threads, team, trace: None, timed: false, busy, host: None }
    }

    /// Runs every task on `0..frames`, at most [`MAX_ROUND`], and returns when all have finished.
    #[inline(always)]
    pub fn run(&mut self, work: &impl Work, frames: usize) {
        debug_assert!(frames <= MAX_ROUND);
        if self.team.is_none() && self.trace.is_none() && !self.timed {
            run_serially(work, self.tasks.len(), frames);
        } else {
            self.run_in_full(work, frames);
        }
    }

    /// Whether the next round, if it has so many frames, goes to [`Work::run_alone`].
    #[inline]
    pub fn runs_alone(&self, frames: usize) -> bool {
        let shares = |team: &Team| frames >= team.least_frames && team.tuner.current() < team.board.layouts().len();
        !self.team.as_deref().is_some_and(shares)
    }

    fn run_in_full(&mut self, work: &dyn Work, frames: usize) {
        assert!(frames <= MAX_ROUND);
        let traced = Traced { work, trace: self.trace.as_deref(), busy: &self.busy };
        let work = if self.timed || self.trace.is_some() { &traced } else { work };
        if let Some(team) = &mut self.team {
            team.short_rounds = if frames < team.least_frames { team.short_rounds.saturating_add(1) } else { 0 };
        }
        match &mut self.team {
            Some(team) if team.dozing > 0 => {
                team.dozing -= 1;
                run_serially(work, self.tasks.len(), frames);
            }
            Some(team) if frames >= team.least_frames => team.run(work, frames, self.host.as_deref()),
            _ => run_serially(work, self.tasks.len(), frames),
        }
        if let Some(trace) = &mut self.trace {
            trace.frames += frames;
        }
    }

    /// Says how many frames a second the caller must compute if it is playing.
    pub fn set_rate(&mut self, rate: u32) {
        if let Some(team) = &mut self.team {
            team.rhythm = Rhythm::new(rate);
        }
    }

    /// Uses a host's threads from now on, or with `None` the pool's.
    pub fn lend(&mut self, host: Option<Arc<dyn HostThreads>>) {
        if let Some(team) = &mut self.team {
            team.crew = host.is_none().then(|| Crew::new(&team.board, self.threads, team.pin));
        }
        self.host = host;
    }

    /// Whether `auto` uses fewer threads than it would, to keep the deadline safe.
    pub fn is_held_back(&self) -> bool {
        self.team.as_ref().is_some_and(|team| team.tuner.is_held_back())
    }

    /// Whether it uses one because there is so little to do in real time.
    pub fn is_light(&self) -> bool {
        self.team.as_ref().is_some_and(|team| team.tuner.is_light())
    }

    /// The scheduler and the number of threads that most rounds now run with.
    pub fn in_use(&self) -> (Scheduler, usize) {
        let team = self.team.as_ref().filter(|team| team.short_rounds < USUALLY_SHORT);
        let layout = team.and_then(|team| team.board.layouts().get(team.tuner.incumbent()));
        layout.map_or((Scheduler::Serial, 1), |layout| match layout.scheme {
            Scheme::Layered => (Scheduler::Static, layout.seats.len()),
            Scheme::Stealing { .. } => (Scheduler::Steal, layout.seats.len()),
        })
    }
}

#[inline(always)]
fn run_serially(work: &(impl Work + ?Sized), tasks: usize, frames: usize) {
    // SAFETY: no round is posted, and `runs_alone` is true on every path that leads here.
    unsafe { work.run_alone(tasks, frames) };
}

/// The layouts that are worth timing, with the most promising first.
pub(super) fn layouts(tasks: &[Task], scheduler: Scheduler, threads: usize) -> Vec<Layout> {
    if threads == 1 || tasks.iter().map(|task| 1 + usize::from(task.splittable)).sum::<usize>() < 2 {
        return Vec::new();
    }
    let halved = |&threads: &usize| (scheduler == Scheduler::Auto && threads > 2).then(|| threads.div_ceil(2));
    let mut all: Vec<(f64, Layout)> = Vec::new();
    for threads in std::iter::successors(Some(threads), halved) {
        let schemes = [Scheme::Layered].into_iter().chain(STEALING).filter(|&scheme| match scheduler {
            Scheduler::Auto => true,
            Scheduler::Serial => false,
            Scheduler::Static => scheme == Scheme::Layered,
            Scheduler::Steal => scheme != Scheme::Layered,
        });
        let layouts = schemes.map(|scheme| Layout::new(tasks, scheme, threads)).filter(|layout| layout.seats.len() > 1);
        let mut timed: Vec<_> = layouts.map(|layout| (replay(&layout, tasks, USUAL_ROUND), layout)).collect();
        let best = timed.iter().map(|&(time, _)| time).fold(f64::INFINITY, f64::min);
        let is_new =
            |new: &Layout| all.iter().all(|(_, old)| (old.scheme, old.seats.len()) != (new.scheme, new.seats.len()));
        timed.retain(|(time, layout)| *time <= 1.25 * best && is_new(layout));
        all.append(&mut timed);
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.into_iter().map(|(_, layout)| layout).collect()
}

/// What an instance needs to run on several threads.
struct Team {
    board: Arc<Board>,
    /// `None` while the host lends its threads.
    crew: Option<Crew>,
    pin: bool,
    /// Its choices are the board's layouts and then, for `auto`, the caller alone.
    tuner: Tuner,
    /// `None` unless the scheduler is `auto`.
    caution: Option<Caution>,
    standing: Standing,
    rhythm: Rhythm,
    ticket: Ticket,
    tasks: usize,
    cost: f64,
    /// Shorter rounds are not shared.
    least_frames: usize,
    /// How many of those have come in a row.
    short_rounds: u8,
    /// The rounds that are left to run without being timed.
    dozing: u8,
}

impl Team {
    fn new(tasks: &[Task], layouts: Vec<Layout>, settings: &Settings) -> Team {
        let auto = settings.scheduler == Scheduler::Auto;
        let cost = tasks.iter().map(|task| task.cost).sum();
        let tuner = Tuner::new(layouts.iter().map(|layout| layout.seats.len()).chain(auto.then_some(1)));
        let board = Arc::new(Board::new(layouts));
        Team {
            crew: Some(Crew::new(&board, settings.thread_count(), settings.pin)),
            board,
            pin: settings.pin,
            tuner,
            caution: auto.then(|| Caution::new(cost)),
            standing: Standing::new(),
            rhythm: Rhythm::new(USUAL_RATE),
            ticket: Ticket::default(),
            tasks: tasks.len(),
            cost,
            least_frames: if auto { ((LEAST_SHARED_ROUND / cost) as usize).max(1) } else { 1 },
            short_rounds: 0,
            dozing: 0,
        }
    }

    fn run(&mut self, work: &dyn Work, frames: usize, host: Option<&dyn HostThreads>) {
        let began = now();
        self.rhythm.begin_round(began, frames);
        if self.standing.look(began, self.crew.as_ref())
            && let Some(caution) = &mut self.caution
        {
            caution.heed(began, self.rhythm.pace());
        }
        let choice = self.tuner.current();
        let seats = self.board.layouts().get(choice).map_or(1, |layout| layout.seats.len());
        let attended = host.is_some() || (1..seats).all(|seat| self.board.is_taken(seat));
        let own_share = if seats == 1 {
            run_serially(work, self.tasks, frames);
            1.0
        } else {
            let effort = in_stretches(work, frames, |work, frames| self.share(work, choice, frames, host));
            effort / (self.cost * frames as f64)
        };
        let ended = now();
        self.rhythm.end_round(ended);
        let (nanoseconds, budget) = (ended.saturating_sub(began), self.rhythm.budget());
        self.tuner.record(Timing { began, nanoseconds, frames, own_share, attended, budget });
        if let Some(caution) = &mut self.caution {
            let (pace, is_real_time) = (self.rhythm.pace(), self.standing.level > 0);
            let own_share = (seats > 1).then(|| own_share.max(1.0 / seats as f64));
            if caution.record(Outcome { ended, nanoseconds, frames, own_share, is_real_time }, pace) && !is_real_time {
                pool::report_stall();
            }
            // The engine asks which way a round will run before it begins, so that is settled here.
            self.tuner.limit(caution.most_threads(ended, pace, self.standing.fit_threads));
            if self.tuner.may_doze() {
                self.dozing = DOZE;
            }
        }
    }

    /// Runs a round with whoever comes to help. Returns the estimated nanoseconds of the caller's own part.
    fn share(&mut self, work: &dyn Work, layout: usize, frames: usize, host: Option<&dyn HostThreads>) -> f64 {
        let board = &*self.board;
        let seats = board.layouts()[layout].seats.len();
        let is_strict = self.caution.as_ref().is_some_and(|caution| caution.is_strict(self.rhythm.pace()));
        let caller =
            Caller { due: self.rhythm.due(), cpu: pool::current_cpu(), priority: self.standing.level, is_strict };
        // Everything that needs a locked instruction comes before the post, or it would wait for the post to land.
        let mut own_seat = if host.is_none() { board.sit(0) } else { None };
        if let Some(crew) = &mut self.crew {
            crew.book(seats, caller);
        }
        if let Some(seated) = &mut own_seat {
            // SAFETY: as for the post.
            unsafe { seated.reserve(self.ticket, layout, frames) };
        }
        board.describe_caller(caller);
        // SAFETY: this thread finished the last round, and finishes this one below, before anything can unwind.
        let ticket = unsafe { board.post(self.ticket, work, layout, frames) };
        self.ticket = ticket;

        let lent = host.map(|host| {
            let job = |seat| {
                let _mode = FlushDenormals::new();
                if let Some(mut seated) = board.sit(seat) {
                    seated.perform(ticket, Role::Finisher);
                }
            };
            catch_unwind(AssertUnwindSafe(|| host.run(seats, &job)))
        });
        let seated = own_seat.get_or_insert_with(|| board.sit(0).expect("no job outlives the host's call"));
        let effort = seated.perform(ticket, Role::Finisher);
        if let Some(crew) = &mut self.crew {
            crew.release();
        }
        if let Some(Err(panic)) = lent {
            resume_unwind(panic);
        }
        assert!(!board.take_panic(), "a task panicked");
        effort
    }
}
