//! Two instances in series, so that the second can follow the first on another thread within one block.

use std::sync::Arc;

use divisi_compiler::plan::ROUND;

use crate::dsp::{Precise, precisely};
use crate::execute::{Link, Separate, Singles, process_chained};
use crate::schedule::{FlushDenormals, Runner};
use crate::{Dsp, Instance};

/// The nanoseconds a frame from which threads share the frames of a task that has no state.
const HEAVY: f64 = 16.0;

/// What an instance needs to lead another.
pub(crate) struct Chain {
    pub runner: Runner,
    second: Dsp,
    singles: Singles,
}

impl Instance {
    /// Gets ready for [`Instance::process_into`] with instances of `second`, if that could gain. This allocates.
    #[doc(hidden)]
    pub fn lead(&mut self, second: &Dsp) {
        let dsps = [&self.dsp, second];
        let [own, other] = dsps.map(|dsp| precisely!(&dsp.executable, executable => executable.tasks()));
        // One that cuts its own frames among threads does better by itself.
        let is_plain = |dsp: &&Dsp| {
            dsp.plan().around.is_none() && dsp.plan().tasks.iter().all(|task| !task.splittable || task.cost < HEAVY)
        };
        let [alike, other_alike] = dsps.map(|dsp| (dsp.plan().target.double, dsp.settings.thread_count()));
        if !dsps.iter().all(is_plain) || alike != other_alike {
            return;
        }
        let [own, other] = [own, other].map(|mut tasks| {
            tasks.iter_mut().for_each(|task| task.splittable = false);
            tasks
        });
        let (outputs, inputs) = (self.description().outputs, second.description().inputs);
        self.chain = Runner::in_series(&own, outputs, &other, &self.dsp.settings).map(|mut runner| {
            runner.set_rate(self.dsp.rate);
            let singles = Singles::new(if alike.0 { outputs + inputs } else { 0 });
            Box::new(Chain { runner, second: second.clone(), singles })
        });
    }

    /// Whether it is ready to lead `second`.
    #[doc(hidden)]
    pub fn leads(&self, second: &Instance) -> bool {
        self.chain.as_ref().is_some_and(|chain| match (&chain.second.executable, &second.dsp.executable) {
            (Precise::Single(a), Precise::Single(b)) => Arc::ptr_eq(a, b),
            (Precise::Double(a), Precise::Double(b)) => Arc::ptr_eq(a, b),
            _ => false,
        })
    }

    /// Computes up to a round of this instance, then `link`, and then of `second`, which it [leads](Instance::leads).
    /// That sounds just as three calls would. The outputs are written from the frame `start` on.
    #[doc(hidden)]
    pub fn process_into<'a>(
        &mut self,
        (second, link): (&mut Instance, &mut Link),
        (start, frames): (usize, usize),
        input: impl Fn(usize) -> &'a [f32],
        outputs: &mut [impl AsMut<[f32]>],
        _mode: &FlushDenormals,
    ) {
        assert!(self.leads(second) && frames <= ROUND);
        let Some(chain) = self.chain.as_deref_mut().filter(|_| frames > 0) else { return };
        let means = (&mut chain.runner, &mut chain.singles);
        let inputs = &mut Separate { input: move |channel| input(channel), outputs: &mut [[0f32; 0]; 0], start: 0 };
        let channels = (inputs, &mut Separate { input: |_| &[] as &[f32], outputs, start });
        for (state, block) in [(&mut self.state, self.host_block), (&mut second.state, second.host_block)] {
            precisely!(state, state => state.begin_block(block.unwrap_or(frames)));
        }
        // SAFETY: `lead` made the chain for these two.
        unsafe {
            match (&mut self.state, &mut second.state) {
                (Precise::Single(a), Precise::Single(b)) => process_chained([a, b], means, frames, channels, link),
                (Precise::Double(a), Precise::Double(b)) => process_chained([a, b], means, frames, channels, link),
                _ => unreachable!("a chain has one precision"),
            }
        }
        for state in [&mut self.state, &mut second.state] {
            precisely!(state, state => state.end_block());
        }
    }
}
