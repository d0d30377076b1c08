//! The stages from signals to a plan, in order.

use std::cell::RefCell;

use super::assemble::Assembler;
use super::scalars::Scalars;
use super::storage::{MOST_BYTES, check_memory, readable};
use super::whole::{Kept, Whole};
use super::{Fill, Plan, Request, Storage, Table, Target, Task, buffers, jobs};
use crate::error::{Error, Fault, Place};
use crate::limits::{self, Budget, Excess};
use crate::normal::{self, Content, Graph, Node};
use crate::{Options, Program, loops, recurrences, tasks};

impl Program {
    /// Plans the program for one sample rate and one engine. `for_tables` is the interpreter that will fill its tables.
    #[doc(hidden)]
    pub fn plan(&self, request: &Request, for_tables: Target) -> Result<Plan, Error> {
        self.guarded(|| {
            if let Some(&place) = self.signals().places.get(limits::NODES) {
                return Err(Excess::Nodes.at(place));
            }
            let (description, cancel) = (self.description(), &self.options().cancel);
            let graph = normal::normal_form(self.signals(), &description.controls, request, cancel)?;
            let planner = Planner { options: self.options(), for_tables, budget: Budget::new(cancel).into() };
            planner.plan(graph, request, Scalars::new(description.controls.len(), description.meters.len()))
        })
    }

    /// An error if the compilation has been cancelled.
    #[doc(hidden)]
    pub fn go_on(&self) -> Result<(), Error> {
        self.options().cancel.check(Place::default()).map_err(|fault| self.report(fault))
    }

    /// The least and the greatest value that an instance lets a control have.
    #[doc(hidden)]
    pub fn control_range(&self, control: usize) -> (f64, f64) {
        let range = crate::types::control_range(&self.description().controls[control]);
        (range.low, range.high)
    }
}

struct Planner<'a> {
    options: &'a Options,
    for_tables: Target,
    /// For choosing the shapes of loops, in the program and in all its tables.
    budget: RefCell<Budget>,
}

impl Planner<'_> {
    fn plan(&self, graph: Graph, request: &Request, scalars: Scalars) -> Result<Plan, Fault> {
        let (target, cancel) = (request.target, &self.options.cancel);
        let place = graph.facts[graph.outputs.first().map_or(0, |&id| id as usize)].place;
        cancel.check(place)?;
        check_memory(&graph, request, self.options.memory_limit)?;
        let (graph, cycles) = recurrences::prepare(graph, request);
        let mut storage = Storage::new(&graph, request, scalars);
        cancel.check(place)?;
        let code =
            loops::emit(&graph, &cycles, request, &mut storage, &self.budget).map_err(|excess| excess.at(place))?;
        cancel.check(place)?;

        let mut dag = jobs::divide(&code, target.interpreted);
        let clusters = tasks::cluster(&dag.jobs, request.threads);
        for (task, cluster) in clusters.iter().enumerate() {
            cluster.jobs.iter().for_each(|&job| dag.loops[job].task = task);
        }
        let mut kernels = Vec::new();
        let mut assemble = |clusters: Vec<tasks::Task>| {
            let steps = |task: &tasks::Task| task.jobs.iter().flat_map(|&job| &dag.steps[job]).copied().collect();
            let first = kernels.len();
            let mut assembler =
                Assembler { target, storage: &mut storage, kernels: &mut kernels, kept: Kept::default() };
            let passes = assembler.tasks(&code, &clusters.iter().map(steps).collect::<Vec<_>>());
            let kept = assembler.kept;
            let task = |(cluster, passes): (tasks::Task, _)| {
                let splittable = cluster.splittable && request.threads > 1;
                Task {
                    passes,
                    span: 0,
                    cost: cluster.cost,
                    after: cluster.after,
                    reads: Vec::new(),
                    writes: Vec::new(),
                    splittable,
                }
            };
            let mut tasks: Vec<Task> = clusters.into_iter().zip(passes).map(task).collect();
            buffers::allocate(&mut tasks, &mut kernels, first, &mut storage, request);
            (tasks, kept)
        };
        let (tasks, kept) = assemble(clusters);
        let whole = (tasks.len() > 1).then(|| {
            let (mut one, own) = assemble(tasks::cluster(&dag.jobs, 1));
            Whole::new(one.remove(0), &own, &kept)
        });
        storage.scalars.watch(&code.watched.iter().map(|watched| watched.0).zip(kept.watched).collect::<Vec<_>>());

        let mut scalars = storage.scalars;
        let tables = self.tables(&graph, &mut scalars, request)?;
        if u64::from(scalars.cells.max(scalars.shared_cells)) * target.cell_bytes() as u64 > MOST_BYTES {
            return Err(Fault::new(place, format!("this program needs more than {} of memory", readable(MOST_BYTES))));
        }
        Ok(Plan {
            target,
            loops: dag.loops,
            tasks,
            whole,
            kernels,
            cells: scalars.cells as usize,
            shared_cells: scalars.shared_cells as usize,
            tables,
            updates: scalars.updates(),
            constants: scalars.constants,
            controls: scalars.controls,
            block_size: scalars.block_size,
            seed: scalars.seed,
            metering: scalars.metering,
            meters: scalars.meters,
        })
    }

    /// What fills each table. One that is written starts as a copy of a shared one, so that clearing computes nothing.
    fn tables(&self, graph: &Graph, scalars: &mut Scalars, request: &Request) -> Result<Vec<(Table, Fill)>, Fault> {
        let mut tables = Vec::new();
        while let Some(&(table, source)) = scalars.tables.get(tables.len()) {
            let fill = match &graph.tables[source as usize].content {
                Content::Computed(fill) if let Node::Const(value) = fill[fill.outputs[0]] => Fill::Constant(value),
                _ if !table.shared => Fill::Copy(scalars.table(graph, source)),
                Content::Values(values) => Fill::Values(values.clone()),
                Content::Samples(samples) => Fill::Samples(samples.clone()),
                Content::Computed(fill) => {
                    let request =
                        Request { target: self.for_tables, threads: 1, vec_size: None, scalar: false, ..*request };
                    Fill::Computed(Box::new(self.plan(Graph::clone(fill), &request, Scalars::default())?))
                }
            };
            tables.push((table, fill));
        }
        Ok(tables)
    }
}
