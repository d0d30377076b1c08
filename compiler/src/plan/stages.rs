//! The stages from signals to a plan, in order.

use super::assemble::Assembler;
use super::scalars::Scalars;
use super::storage::{MOST_BYTES, readable};
use super::whole::{Kept, Whole};
use super::{Fill, Plan, Request, Storage, Table, Target, Task, buffers, jobs};
use crate::error::{Error, Fault, Place};
use crate::normal::{self, Content, Graph, Node};
use crate::{Program, loops, recurrences, tasks};

impl Program {
    /// Plans the program for one sample rate and one engine. `for_tables` is the interpreter that will fill its tables.
    #[doc(hidden)]
    pub fn plan(&self, request: &Request, for_tables: Target) -> Result<Plan, Error> {
        self.guarded(|| {
            let graph = normal::normal_form(self.signals(), &self.description().controls, request)?;
            Planner { program: self, for_tables }.plan(graph, request)
        })
    }

    /// An error if the compilation has been cancelled.
    #[doc(hidden)]
    pub fn go_on(&self) -> Result<(), Error> {
        if self.options().cancel.is_cancelled() {
            return self.guarded(|| Err(crate::limits::Excess::Cancelled.at(Place::default())));
        }
        Ok(())
    }

    /// The least and the greatest value that an instance lets a control have.
    #[doc(hidden)]
    pub fn control_range(&self, control: usize) -> (f64, f64) {
        let range = crate::types::control_range(&self.description().controls[control]);
        (range.low, range.high)
    }
}

struct Planner<'a> {
    program: &'a Program,
    for_tables: Target,
}

impl Planner<'_> {
    fn plan(&self, graph: Graph, request: &Request) -> Result<Plan, Fault> {
        let (description, target) = (self.program.description(), request.target);
        let cell_bytes = if target.double { 8 } else { 4 };
        let place = graph.facts[graph.outputs.first().map_or(0, |&id| id as usize)].place;
        self.go_on(place)?;
        let limit = self.program.options().memory_limit;
        // This spares a program that is far too large the wait for the next stage.
        Storage::new(&graph, request, Scalars::default(), cell_bytes, limit)?;
        let (graph, cycles) = recurrences::prepare(graph, request);
        let scalars = Scalars::new(description.controls.len(), description.meters.len());
        let mut storage = Storage::new(&graph, request, scalars, cell_bytes, limit)?;
        self.go_on(place)?;
        let code = loops::emit(&graph, &cycles, request, &mut storage);
        self.go_on(place)?;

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
            buffers::allocate(&mut tasks, &mut kernels, first, &mut storage, request, cell_bytes as usize);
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
        if u64::from(scalars.cells.max(scalars.shared_cells)) * cell_bytes > MOST_BYTES {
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

    fn go_on(&self, place: Place) -> Result<(), Fault> {
        if self.program.options().cancel.is_cancelled() {
            Err(crate::limits::Excess::Cancelled.at(place))
        } else {
            Ok(())
        }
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
                    Fill::Computed(Box::new(self.plan(Graph::clone(fill), &request)?))
                }
            };
            tables.push((table, fill));
        }
        Ok(tables)
    }
}
