//! One running copy of a program.

use std::sync::Arc;

use crate::chain::Chain;
use crate::dsp::{Precise, precisely};
use crate::execute::{Channels, InPlace, Separate, State};
use crate::schedule::{FlushDenormals, HostThreads, Runner, Span};
use crate::{Description, Dsp, Error, Reason, Scheduler};

/// `f32` or `f64`. Either works with a program of either precision.
pub trait Sample: sealed::Sealed {}
impl Sample for f32 {}
impl Sample for f64 {}

mod sealed {
    pub trait Sealed: divisi_compiler::op::Real {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

/// One running copy of a program.
///
/// Its methods may be called on an audio thread, except those that allocate or free: [`Instance::set_rate`],
/// [`Instance::lend_threads`], [`Instance::start_trace`], [`Instance::take_trace`], [`Instance::predict`] and dropping
/// it.
pub struct Instance {
    runner: Runner,
    pub(crate) chain: Option<Box<Chain>>,
    pub(crate) dsp: Dsp,
    pub(crate) state: Precise<State<f32>, State<f64>>,
    pub(crate) controls: Vec<f64>,
    /// The least and the greatest value of each.
    ranges: Vec<(f64, f64)>,
    pub(crate) host_block: Option<usize>,
}

impl Instance {
    pub(crate) fn new(dsp: Dsp) -> Instance {
        let threads = dsp.settings.thread_count();
        let state = match &dsp.executable {
            Precise::Single(executable) => Precise::Single(State::new(executable.clone(), threads)),
            Precise::Double(executable) => Precise::Double(State::new(executable.clone(), threads)),
        };
        let mut runner = precisely!(&dsp.executable, executable => executable.runner(&dsp.settings));
        runner.set_rate(dsp.rate);
        let controls = vec![0.0; dsp.description().controls.len()];
        let ranges = (0..controls.len()).map(|control| dsp.program.control_range(control)).collect();
        let mut instance = Instance { runner, chain: None, dsp, state, controls, ranges, host_block: None };
        instance.reset_controls();
        instance
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        self.dsp.description()
    }

    /// Plans the program again for another sample rate. Controls keep their values, and state is cleared.
    pub fn set_rate(&mut self, rate: u32) -> Result<(), Error> {
        let mut fresh = Dsp::new(&self.dsp.program, rate, &self.dsp.settings)?.instance();
        fresh.runner.lend(self.runner.host.clone());
        fresh.set_timed(self.runner.timed);
        *self = Instance { controls: std::mem::take(&mut self.controls), host_block: self.host_block, ..fresh };
        self.restore_controls();
        Ok(())
    }

    /// Silences delay lines and refills tables, as in a new instance. Controls keep their values.
    pub fn clear(&mut self) {
        precisely!(&mut self.state, state => state.clear());
        self.restore_controls();
    }

    /// Gives every control its default value.
    pub fn reset_controls(&mut self) {
        for index in 0..self.controls.len() {
            self.set_control(index, self.description().controls[index].init);
        }
    }

    /// Sets the control with this index in [`Description::controls`], from the next frame on.
    ///
    /// The value is limited to the control's range, which delay lines were sized for. NaN is ignored, and so is an
    /// index with no control.
    #[inline]
    pub fn set_control(&mut self, index: usize, value: f64) {
        if index >= self.controls.len() || value.is_nan() {
            return;
        }
        let (least, greatest) = self.ranges[index];
        self.controls[index] = value.clamp(least, greatest);
        precisely!(&mut self.state, state => state.set_control(index, self.controls[index]));
    }

    /// The value of the control with this index in [`Description::controls`], or 0 if there is none.
    pub fn control(&self, index: usize) -> f64 {
        self.controls.get(index).copied().unwrap_or_default()
    }

    /// What the meter with this index in [`Description::meters`] showed at the last frame, or 0 if there is none.
    #[inline]
    pub fn meter(&self, index: usize) -> f64 {
        precisely!(&self.state, state => state.meter(index))
    }

    /// Fixes what `ma.BS` reads, for a caller that cuts its host's block into several calls.
    /// With `None`, which is the default, it reads the length of each call.
    #[inline]
    pub fn set_host_block(&mut self, frames: Option<usize>) {
        self.host_block = frames;
    }

    /// Allocates what [`Instance::defer`] needs.
    #[doc(hidden)]
    pub fn allow_deferring(&mut self) {
        precisely!(&mut self.state, state => state.allow_deferring());
    }

    /// Has the controls that are set from now on take effect at this frame of the next call. That sounds just as two
    /// calls would, but cuts only the loops that the controls reach. If it returns false, make the two calls.
    #[doc(hidden)]
    #[inline]
    pub fn defer(&mut self, frame: usize, _mode: &FlushDenormals) -> bool {
        let Some(block) = self.host_block else { return false };
        precisely!(&mut self.state, state => {
            state.set_block_size(block);
            state.defer(frame, &self.runner)
        })
    }

    /// For copies of a program side by side: those for which `rests` is true keep their state through the next frames,
    /// as if they were not run. Their outputs mean nothing meanwhile.
    #[doc(hidden)]
    pub fn rest_copies(&mut self, rests: impl Fn(usize) -> bool) {
        precisely!(&mut self.state, state => state.rest(rests));
    }

    /// Computes `frames` frames. An input is silent where it is missing or short, and an output is dropped.
    pub fn process<S: Sample>(&mut self, frames: usize, inputs: &[impl AsRef<[S]>], outputs: &mut [impl AsMut<[S]>]) {
        let input = |channel| inputs.get(channel).map_or(&[][..], AsRef::as_ref);
        self.process_at(0, frames, input, outputs, &FlushDenormals::new());
    }

    /// The same, into the outputs from the frame `start` on. `input` gives each input from its first frame.
    #[doc(hidden)]
    #[inline(always)]
    pub fn process_at<'a, S: Sample>(
        &mut self,
        start: usize,
        frames: usize,
        input: impl Fn(usize) -> &'a [S],
        outputs: &mut [impl AsMut<[S]>],
        mode: &FlushDenormals,
    ) {
        self.run(frames, &mut Separate { input: move |channel| input(channel), outputs, start }, mode);
    }

    /// Computes `frames` frames, with input and output `n` both in `channels[n]`.
    pub fn process_in_place<S: Sample>(&mut self, frames: usize, channels: &mut [impl AsMut<[S]>]) {
        self.run(frames, &mut InPlace(channels), &FlushDenormals::new());
    }

    /// The scheduler and the number of threads that most blocks now run with: never [`Scheduler::Auto`]. A program
    /// with no work for a second thread is [`Scheduler::Serial`] whatever was asked for.
    pub fn schedule(&self) -> (Scheduler, usize) {
        self.usual_runner().in_use()
    }

    /// Why that has fewer threads than might be fastest, whatever the plan.
    #[doc(hidden)]
    pub fn restraint(&self) -> Option<Reason> {
        let runner = self.usual_runner();
        runner.is_light().then_some(Reason::Leisure).or(runner.is_held_back().then_some(Reason::Deadline))
    }

    /// Uses a host's threads from now on, or with `None` the pool's again. This may start or join threads, so it is
    /// not for the processing thread.
    pub fn lend_threads(&mut self, host: Option<Arc<dyn HostThreads>>) {
        self.runners().for_each(|runner| runner.lend(host.clone()));
    }

    /// Starts to record which thread runs what, in up to `spans` spans. This allocates, and the recording does not.
    pub fn start_trace(&mut self, spans: usize) {
        self.runner.start_trace(spans);
    }

    /// Stops recording, and returns the spans in the order that they ended.
    pub fn take_trace(&mut self) -> Vec<Span> {
        self.runner.take_trace()
    }

    /// Starts or stops counting the time that each thread works. It costs two looks at the clock for each task.
    #[inline]
    pub fn set_timed(&mut self, timed: bool) {
        self.runners().for_each(|runner| runner.timed = timed);
    }

    /// Adds to `seconds[thread]` the time that each thread has worked since the last call. The caller is thread 0.
    pub fn take_busy(&mut self, seconds: &mut [f32]) {
        self.runners().for_each(|runner| runner.take_busy(seconds));
    }

    /// Predicts the nanoseconds that the tasks of a block of `frames` take under `scheduler`, if each thread in the
    /// settings has a core to itself. `costs` has each task's nanoseconds a frame; the planner's estimate stands in for
    /// any that is missing.
    pub fn predict(&self, scheduler: Scheduler, costs: &[f64], frames: usize) -> f64 {
        let plan = self.dsp.plan();
        let stretch = plan.around.as_ref().map_or(plan.meeting, |around| around.usual.clamp(1, plan.meeting));
        self.runner.predict(scheduler, costs, frames, stretch)
    }

    #[inline(always)]
    fn run<S: Sample>(&mut self, frames: usize, channels: &mut impl Channels<S>, _mode: &FlushDenormals) {
        if frames == 0 {
            return;
        }
        precisely!(&mut self.state, state => {
            state.begin_block(self.host_block.unwrap_or(frames));
            state.process(&mut self.runner, frames, channels);
            state.end_block();
        });
    }

    fn usual_runner(&self) -> &Runner {
        self.chain.as_ref().map_or(&self.runner, |chain| &chain.runner)
    }

    #[inline]
    fn runners(&mut self) -> impl Iterator<Item = &mut Runner> {
        [&mut self.runner].into_iter().chain(self.chain.as_mut().map(|chain| &mut chain.runner))
    }

    fn restore_controls(&mut self) {
        for (index, &value) in self.controls.iter().enumerate() {
            precisely!(&mut self.state, state => state.set_control(index, value));
        }
    }
}
