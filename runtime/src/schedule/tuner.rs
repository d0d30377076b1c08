//! Picks among ways to run a round by timing them on the real audio. They all give the same samples.
//!
//! The *incumbent* runs nearly all the time. Now and then a *sweep* gives each other choice one short window of rounds,
//! and the best median wins. Sweeps grow rarer while the winner stays the same, and one comes early when the incumbent
//! slows down, as it does when the machine gets busy.

use std::cmp::Reverse;

/// The rounds in a window.
const WINDOW: usize = 11;
/// The rounds after a change that are not timed, while caches fill.
const SETTLING: u32 = 3;
/// The most nanoseconds after a change to wait for workers to wake before timing starts anyway.
const WAKING: u64 = 4_000_000;
/// The fewest and the most windows between sweeps.
const REIGN: (u32, u32) = (8, 256);
/// How much faster twice the threads must be, and a challenger than the incumbent.
const THREADS_MUST_GAIN: f64 = 1.06;
const CHALLENGER_MUST_GAIN: f64 = 1.02;
/// A program that takes less than this share of real time is not worth waking a worker for, however much it would gain.
const LIGHT: f64 = 0.02;

/// The timing of one round.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub began: u64,
    pub nanoseconds: u64,
    pub frames: usize,
    /// The estimated share of the round's work that the caller did.
    pub own_share: f64,
    /// Whether every seat had a thread when the round began.
    pub attended: bool,
    /// The nanoseconds that the host allows for a frame, if known.
    pub budget: Option<f64>,
}

struct Choice {
    threads: usize,
    /// The median nanoseconds a frame in its latest window.
    median: f64,
}

/// What the incumbent has done since the last sweep.
#[derive(Default)]
struct Reign {
    windows: u32,
    /// The sums over its rounds of their nanoseconds a frame, and of their windows' medians.
    total: f64,
    usual: f64,
    worst_excess: f64,
}

impl Reign {
    /// One stall is forgiven, since any thread has one now and then.
    fn stalling(&self) -> f64 {
        ((self.total - self.worst_excess) / self.usual).clamp(1.0, 8.0)
    }
}

pub(super) struct Tuner {
    choices: Vec<Choice>,
    /// The mean time over the median when several threads last reigned, fading since. A worker that loses its core
    /// while it holds a task stalls the caller for milliseconds, which is too rare to move a median.
    stalling: f64,
    /// The most threads that any choice has.
    all_threads: usize,
    /// Choices with more threads are barred, and this is the incumbent that was deposed by that.
    most_threads: usize,
    deposed: Option<usize>,
    /// Whether the last window was [`LIGHT`].
    is_light: bool,
    incumbent: usize,
    /// The choice that runs now, which in a sweep is the challenger.
    current: usize,
    reign: Reign,
    /// The windows from one sweep to the next.
    interval: u32,
    /// The incumbent when the last sweep began, and the winner's median when that ended.
    defender: usize,
    winning_median: f64,
    /// At most the nanoseconds a frame that the caller would need alone.
    alone: f64,
    settling: u32,
    changed_at: Option<u64>,
    /// The nanoseconds a frame of each round, and the same divided by the caller's share.
    window: [[f64; WINDOW]; 2],
    filled: usize,
}

impl Tuner {
    /// A tuner for choices with these numbers of threads. It begins with the first.
    pub fn new(threads: impl Iterator<Item = usize>) -> Tuner {
        let choices: Vec<_> = threads.map(|threads| Choice { threads, median: f64::INFINITY }).collect();
        let all_threads = choices.iter().map(|choice| choice.threads).max().unwrap_or(1);
        Tuner {
            choices,
            stalling: 1.0,
            all_threads,
            most_threads: all_threads,
            deposed: None,
            is_light: false,
            incumbent: 0,
            current: 0,
            reign: Reign::default(),
            interval: 1,
            defender: 0,
            winning_median: f64::INFINITY,
            alone: 0.0,
            settling: SETTLING,
            changed_at: None,
            window: [[0.0; WINDOW]; 2],
            filled: 0,
        }
    }

    /// The choice for the next round.
    pub fn current(&self) -> usize {
        self.current
    }

    /// The best choice so far.
    pub fn incumbent(&self) -> usize {
        self.incumbent
    }

    /// Whether a limit keeps the best choice so far from running.
    pub fn is_held_back(&self) -> bool {
        self.deposed.is_some()
    }

    /// Whether the caller runs alone because it has so little to do in real time.
    pub fn is_light(&self) -> bool {
        self.is_light
    }

    /// Whether that has been found just now.
    pub fn may_doze(&self) -> bool {
        self.is_light && self.filled == 0 && self.choices[self.current].threads == 1
    }

    /// Bars the choices with more threads from the next round on. One choice must have a single thread.
    #[inline]
    pub fn limit(&mut self, most_threads: usize) {
        let most_threads = most_threads.min(self.all_threads);
        if most_threads != self.most_threads {
            self.change_limit(most_threads);
        }
    }

    /// The winner from before a limit comes back as soon as it may, since the caller may now depend on it.
    fn change_limit(&mut self, most_threads: usize) {
        let allowed = || (0..self.choices.len()).filter(|&choice| self.choices[choice].threads <= most_threads);
        let best = self.deposed.unwrap_or(self.incumbent);
        let widest = || allowed().min_by_key(|&choice| Reverse(self.choices[choice].threads));
        let Some(next) = allowed().find(|&choice| choice == best).or_else(widest) else { return };
        let is_raised = most_threads > std::mem::replace(&mut self.most_threads, most_threads);
        if is_raised {
            self.interval = 1;
        }
        if next != self.incumbent || self.choices[self.current].threads > most_threads {
            (self.incumbent, self.current, self.settling, self.changed_at) = (next, next, SETTLING, None);
            (self.reign, self.filled, self.winning_median) = (Reign::default(), 0, f64::INFINITY);
        }
        self.deposed = (next != best).then_some(best);
    }

    /// Learns from a round that ran with the current choice.
    pub fn record(&mut self, timing: Timing) {
        if self.choices.len() == 1 {
            return;
        }
        if self.settling > 0 {
            let since = *self.changed_at.get_or_insert(timing.began);
            self.settling -= u32::from(timing.attended || timing.began > since + WAKING);
            return;
        }
        let per_frame = timing.nanoseconds as f64 / timing.frames as f64;
        let least_share = 1.0 / self.choices[self.current].threads as f64;
        self.window[0][self.filled] = per_frame;
        self.window[1][self.filled] = per_frame / timing.own_share.max(least_share);
        self.filled = (self.filled + 1) % WINDOW;
        if self.filled == 0 {
            self.close_window(timing.budget);
        }
    }

    /// Lower is better.
    fn score(&self, choice: usize) -> f64 {
        let Choice { threads, median } = self.choices[choice];
        if threads == 1 { median } else { median * self.stalling * THREADS_MUST_GAIN.powf((threads as f64).log2()) }
    }

    fn close_window(&mut self, budget: Option<f64>) {
        self.window.iter_mut().for_each(|times| times.sort_unstable_by(f64::total_cmp));
        let [times, alone] = self.window;
        let median = times[WINDOW / 2];
        self.choices[self.current].median = median;
        if self.current != self.incumbent {
            if self.score(self.current) * CHALLENGER_MUST_GAIN < self.score(self.incumbent) {
                self.incumbent = self.current;
            }
            return self.challenge(self.current + 1, budget);
        }

        self.alone = alone[WINDOW / 2];
        let lone = self.choices.iter().position(|choice| choice.threads == 1);
        let lone = lone.filter(|_| budget.is_some_and(|budget| self.alone < LIGHT * budget));
        self.is_light = lone.is_some();
        if let Some(lone) = lone {
            (self.incumbent, self.current) = (lone, lone);
            return;
        }
        self.reign.windows += 1;
        self.reign.total += times.iter().sum::<f64>();
        self.reign.usual += median * WINDOW as f64;
        self.reign.worst_excess = self.reign.worst_excess.max(times[WINDOW - 1] - median);
        let shared = self.choices[self.incumbent].threads > 1;
        if shared {
            self.stalling = self.reign.stalling();
        }
        let slowed = shared && median * self.stalling > 1.3 * self.winning_median;
        if self.reign.windows >= self.interval || (slowed && self.reign.windows >= 3) {
            self.defender = self.incumbent;
            self.challenge(0, budget);
        }
    }

    /// Gives the next window to the first challenger from `first` on, or ends the sweep.
    fn challenge(&mut self, first: usize, budget: Option<f64>) {
        // Trying fewer threads must not itself cause a drop-out.
        let affordable = |threads: usize| {
            threads >= self.choices[self.incumbent].threads
                || budget.is_none_or(|budget| self.alone / (threads as f64) < 0.9 * budget)
        };
        let may_try = |threads: usize| threads <= self.most_threads && affordable(threads);
        let next =
            (first..self.choices.len()).find(|&next| next != self.defender && may_try(self.choices[next].threads));
        if next.is_none() {
            let same_threads = self.choices[self.incumbent].threads == self.choices[self.defender].threads;
            self.interval = if same_threads { (2 * self.interval).clamp(REIGN.0, REIGN.1) } else { REIGN.0 };
            self.winning_median = self.choices[self.incumbent].median;
            self.reign = Reign::default();
            self.stalling = self.stalling.sqrt();
        }
        let next = next.unwrap_or(self.incumbent);
        if next != self.current {
            (self.current, self.settling, self.changed_at) = (next, SETTLING, None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const THREADS: [usize; 3] = [2, 2, 1];

    /// Runs rounds whose nanoseconds a frame come from the choice and the round's number. Returns each choice's share.
    fn shares(tuner: &mut Tuner, rounds: u64, budget: Option<f64>, time: impl Fn(usize, u64) -> u64) -> [f64; 3] {
        let mut shares = [0.0; 3];
        for round in 0..rounds {
            let choice = tuner.current();
            shares[choice] += 1.0 / rounds as f64;
            let (nanoseconds, own_share) = (100 * time(choice, round), 1.0 / THREADS[choice] as f64);
            tuner.record(Timing {
                began: round * 1_000_000,
                nanoseconds,
                frames: 100,
                own_share,
                attended: true,
                budget,
            });
        }
        shares
    }

    fn tuner() -> Tuner {
        Tuner::new(THREADS.into_iter())
    }

    #[test]
    fn settles_on_the_fastest() {
        assert!(shares(&mut tuner(), 20_000, None, |choice, _| [70, 55, 100][choice])[1] > 0.97);
    }

    #[test]
    fn threads_that_barely_pay_are_not_used() {
        assert!(shares(&mut tuner(), 20_000, None, |choice, _| [98, 99, 100][choice])[2] > 0.97);
    }

    #[test]
    fn drops_threads_when_the_machine_gets_busy_and_takes_them_back() {
        let mut tuner = tuner();
        let idle = |choice: usize, _| [55, 60, 100][choice];
        shares(&mut tuner, 10_000, None, idle);
        shares(&mut tuner, 100, None, |choice, _| [120, 120, 100][choice]);
        assert_eq!(tuner.incumbent(), 2);
        shares(&mut tuner, 1_000, None, idle);
        assert_eq!(tuner.incumbent(), 0);
    }

    #[test]
    fn frequent_stalls_count_though_the_median_is_good() {
        let stalling = |choice, round| match choice {
            2 => 100,
            _ if round % 20 == 0 => 20_000,
            _ => 55,
        };
        assert!(shares(&mut tuner(), 20_000, None, stalling)[2] > 0.7);
    }

    #[test]
    fn a_light_program_in_real_time_wakes_nobody() {
        let mut tuner = tuner();
        assert!(shares(&mut tuner, 20_000, Some(20_000.0), |choice, _| [55, 60, 100][choice])[2] > 0.999);
        assert!(tuner.is_light());
        assert!(shares(&mut tuner, 20_000, None, |choice, _| [55, 60, 100][choice])[0] > 0.97);
        assert!(!tuner.is_light());
    }

    #[test]
    fn a_limit_holds_at_once_wherever_a_sweep_is_and_the_winner_returns_with_its_end() {
        let time = |choice: usize, _| [70, 55, 100][choice];
        for rounds in 0..200 {
            let mut tuner = tuner();
            shares(&mut tuner, rounds, None, time);
            let winner = tuner.incumbent();
            tuner.limit(1);
            assert_eq!((&shares(&mut tuner, 500, None, time)[..2], tuner.incumbent()), (&[0.0; 2][..], 2));
            assert_eq!(tuner.is_held_back(), winner != 2);
            tuner.limit(2);
            assert_eq!((tuner.current(), tuner.is_held_back()), (winner, false));
            shares(&mut tuner, 100, None, time);
            assert_eq!(tuner.incumbent(), 1);
        }
    }

    #[test]
    fn never_tries_a_choice_that_would_miss_the_deadline() {
        assert_eq!(shares(&mut tuner(), 20_000, Some(80.0), |choice, _| [55, 60, 100][choice])[2], 0.0);
    }
}
