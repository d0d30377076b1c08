//! Runs a plan on an instance's memory, in the program's precision.

mod carrying;
mod cells;
mod chain;
mod channels;
mod cuts;
mod fetches;
mod ports;
mod routines;
mod shelf;
mod state;
mod stretches;
mod tasks;

pub(crate) use carrying::Carrying;
pub use chain::{Link, Rows};
pub(crate) use chain::{Singles, process as process_chained};
pub(crate) use channels::{Channels, InPlace, Separate};
pub(crate) use state::State;

use std::sync::Arc;

use divisi_compiler::external::ExternalKind;
use divisi_compiler::op::Real;
use divisi_compiler::plan::{Fill, Pass, Plan, ROUND};

use crate::engine::cell::constant;
use crate::engine::{Kernels, interp};
use crate::schedule::{self, FlushDenormals, Runner};
use crate::{Error, InstructionSet, Program, Settings};
use cells::Cells;
use routines::Routines;

/// A plan with its kernels and its constant tables: what instances share.
pub(crate) struct Executable<R> {
    pub plan: Plan,
    kernels: Box<dyn Kernels<R>>,
    routines: Routines,
    shared: Cells<R>,
    /// Whether a control reaches a task that several threads may run at once.
    splits_controls: bool,
    /// Whether the program has an `fvariable` of its author's, for which each block counts as of a new length.
    reads_variables: bool,
    inputs: usize,
    outputs: usize,
}

impl<R: Real> Executable<R> {
    pub fn new(
        mut plan: Plan,
        kernels: Box<dyn Kernels<R>>,
        channels: (usize, usize),
        set: InstructionSet,
        program: &Program,
    ) -> Result<Arc<Self>, Error> {
        let mut shared = Cells::new(plan.shared_cells);
        for (table, fill) in plan.tables.extract_if(.., |(table, _)| table.shared) {
            let cells = &mut shared[table.cell as usize..][..table.size as usize];
            match fill {
                Fill::Constant(value) => cells.fill(constant(value)),
                Fill::Values(values) => {
                    cells.iter_mut().zip(&*values).for_each(|(cell, &value)| *cell = constant(value))
                }
                Fill::Samples(samples) => {
                    cells.iter_mut().zip(&*samples).for_each(|(cell, &sample)| *cell = R::from_f64(sample.into()))
                }
                Fill::Computed(plan) => compute(*plan, cells, set, program)?,
                Fill::Copy(_) => unreachable!("only an instance's own table is a copy"),
            }
        }
        let follows = |pass: &Pass| match pass {
            Pass::Whole(kernels) => plan.settings.follows[kernels.clone()].iter().any(|&changes| changes != 0),
            Pass::Chunked(_) => true,
        };
        let splits_controls = plan.tasks.iter().any(|task| task.splittable && task.passes.iter().any(follows));
        let (routines, (inputs, outputs)) = (Routines::new(&plan, set), channels);
        let reads_variables = program.externals().iter().any(|it| it.kind == ExternalKind::Variable);
        Ok(Arc::new(Executable { plan, kernels, routines, shared, splits_controls, reads_variables, inputs, outputs }))
    }

    pub fn has_same_tables(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|it| &it.shared[..it.plan.shared_cells]);
        own.iter().map(|cell| cell.raw()).eq(other.iter().map(|cell| cell.raw()))
    }

    /// The cells of working memory that each thread needs: whole pairs of cache lines.
    fn scratch_share(&self) -> usize {
        self.kernels.scratch_cells().next_multiple_of(32)
    }

    pub fn instance_bytes(&self, threads: usize) -> usize {
        let cells = self.plan.cells + self.plan.copies.iter().map(shelf::size).sum::<usize>();
        (cells + self.scratch_share() * threads + (self.inputs + self.outputs) * ports::STAGED) * size_of::<R>()
    }

    /// Its tasks, as a scheduler knows them.
    pub fn tasks(&self) -> Vec<schedule::Task> {
        let rows = |buffers: &[(_, u32)]| buffers.iter().map(|&(_, row)| row as usize).sum::<usize>();
        let task = |task: &divisi_compiler::plan::Task| schedule::Task {
            cost: task.cost,
            after: task.after.clone(),
            splittable: task.splittable,
            traffic: (rows(&task.reads) + rows(&task.writes) + task.fetches.len()) * size_of::<R>(),
            place: task.place,
        };
        self.plan.tasks.iter().map(task).collect()
    }

    pub fn runner(&self, settings: &Settings) -> Runner {
        Runner::new(&self.tasks(), settings)
    }
}

/// Fills a table with the output of a plan.
fn compute<R: Real>(plan: Plan, table: &mut [R], set: InstructionSet, program: &Program) -> Result<(), Error> {
    let kernels = interp::compile::<R>(&plan.kernels, plan.target, set);
    let executable = Executable::new(plan, kernels, (0, 1), set, program)?;
    let mut runner = executable.runner(&Settings { scheduler: crate::Scheduler::Serial, ..Settings::default() });
    let mut state = State::new(executable, 1);
    let _mode = FlushDenormals::new();
    state.update();
    for frames in table.chunks_mut(ROUND) {
        program.go_on()?;
        let (count, input) = (frames.len(), |_| &[] as &[R]);
        state.process(&mut runner, count, &mut Separate { input, outputs: &mut [frames], start: 0 });
    }
    Ok(())
}
