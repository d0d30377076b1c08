//! Assembles the plan: each task's kernels and buffers, and what fills the tables.

mod buffers;
mod fetches;
mod fuse;
mod guesses;
mod kernels;
mod obstacle;
mod overlap;
mod owners;
mod pace;
mod whole;

use crate::back::graph::{Content, Graph, Id, Node};
use crate::back::loops::Code;
use crate::back::memory::{Cells, Storage};
use crate::back::normal::Copies;
use crate::back::tasks::{self, Cluster, LoopDag};
use crate::back::updates::{self, Arranged};
use crate::error::Fault;
use crate::op::Op;
use crate::plan::{Fill, Kernel, Plan, ROUND, Request, Table, Task};
use kernels::Writer;
use whole::Kept;

/// The plan that runs `clusters` of the loops in `dag`. `plan_table` plans the graph that fills a table.
pub(crate) fn assemble(
    (graph, copies): (&Graph, Option<&Copies>),
    code: &Code,
    mut dag: LoopDag,
    clusters: Vec<Cluster>,
    storage: Storage,
    request: &Request,
    plan_table: impl FnMut(&Graph) -> Result<Plan, Fault>,
) -> Result<Plan, Fault> {
    for (task, cluster) in clusters.iter().enumerate().rev() {
        cluster.jobs.iter().for_each(|&job| dag.loops[job].task = task);
    }
    let (obstacle, feedback) = obstacle::find(graph, code, &dag, &clusters, request);
    let meeting = meeting(&dag, &clusters) / request.target.lanes * request.target.lanes;
    let mut assembler = Assembler { code, dag: &dag, request, storage, kernels: Vec::new() };
    let (tasks, kept) = assembler.tasks(clusters);
    let whole = (tasks.len() > 1).then(|| {
        let (mut one, own) = assembler.tasks(tasks::cluster(&dag.dag, 1));
        whole::whole(one.remove(0), &own, &kept)
    });
    let Assembler { mut storage, mut kernels, .. } = assembler;
    let copies = copies.map(|copies| owners::own_states(graph, copies, &kept.histories, &mut storage));
    let mut cells = storage.cells;
    cells.watch(&code.watched.iter().map(|watched| watched.0).zip(kept.watched).collect::<Vec<_>>());
    let Arranged { settings, updates, metering } = updates::arrange(&mut cells, &mut kernels, request);
    Ok(Plan {
        target: request.target,
        loops: dag.loops,
        tasks,
        meeting,
        whole,
        kernels,
        tables: tables(graph, &mut cells, plan_table)?,
        cells: cells.count as usize,
        shared_cells: cells.shared_count as usize,
        settings,
        updates,
        constants: cells.constants,
        controls: cells.controls,
        block_size: cells.block_size,
        seed: cells.seed,
        metering,
        meters: cells.meters,
        computes_outputs: graph.outputs.iter().all(|&id| is_arithmetic(graph, id)),
        copies: copies.unwrap_or_default(),
        obstacle,
        feedback,
    })
}

/// The shortest delay whose reader is not run after its writer, up to a round.
fn meeting(dag: &LoopDag, clusters: &[Cluster]) -> usize {
    let is_ahead = |&&(reader, writer, _): &&(usize, usize, usize)| {
        let writer = dag.loops[writer].task;
        let mut readers = clusters.iter().enumerate().filter(|(_, it)| it.jobs.binary_search(&reader).is_ok());
        readers.any(|(task, cluster)| task != writer && !cluster.after.contains(&writer))
    };
    dag.delays.iter().filter(is_ahead).map(|&(_, _, least)| least).fold(ROUND, usize::min)
}

/// Whether a signal is the result of arithmetic, and not a value that is only passed on.
fn is_arithmetic(graph: &Graph, id: Id) -> bool {
    match &graph[id] {
        Node::Sum(terms) => terms.len() > 1 || graph.number(terms[0].factor).is_none_or(|factor| factor.abs() != 1.0),
        node => matches!(node, Node::Op { op: Op::Div | Op::Sqrt | Op::ToReal, .. }),
    }
}

struct Assembler<'a> {
    code: &'a Code,
    dag: &'a LoopDag,
    request: &'a Request,
    storage: Storage,
    kernels: Vec<Kernel>,
}

impl Assembler<'_> {
    /// A task for each cluster, with kernels and buffers of its own.
    fn tasks(&mut self, clusters: Vec<Cluster>) -> (Vec<Task>, Kept) {
        let Assembler { code, dag, request, storage, kernels } = self;
        let steps = |cluster: &Cluster| cluster.jobs.iter().flat_map(|&job| &dag.steps[job]).copied().collect();
        let (target, waits) = (request.target, !request.target.interpreted && !request.scalar);
        let (may_guess, may_overlap) = (waits && !request.without.guesses, waits && !request.without.overlap);
        let mut writer = Writer { target, may_guess, may_overlap, storage, kernels, kept: Kept::default() };
        let passes = writer.tasks(code, &clusters.iter().map(steps).collect::<Vec<_>>());
        let kept = writer.kept;
        let task = |(cluster, passes): (Cluster, _)| Task {
            passes,
            span: 0,
            cost: cluster.cost,
            after: cluster.after,
            place: cluster.place.map(|place| (place.phase, place.thread)),
            reads: Vec::new(),
            writes: Vec::new(),
            fetches: Vec::new(),
            splittable: cluster.splittable && request.threads > 1,
        };
        let mut tasks: Vec<Task> = clusters.into_iter().zip(passes).map(task).collect();
        buffers::allocate(&mut tasks, kernels, storage, request);
        fetches::add(&mut tasks, kernels, target.core);
        (tasks, kept)
    }
}

/// What fills each table. One that is written starts as a copy of a shared one, so that clearing computes nothing.
fn tables(
    graph: &Graph,
    cells: &mut Cells,
    mut plan_table: impl FnMut(&Graph) -> Result<Plan, Fault>,
) -> Result<Vec<(Table, Fill)>, Fault> {
    let mut tables = Vec::new();
    while let Some(&(table, source)) = cells.tables.get(tables.len()) {
        let fill = match &graph.tables[source as usize].content {
            Content::Computed(fill) if let Node::Const(value) = fill[fill.outputs[0]] => Fill::Constant(value),
            _ if !table.shared => Fill::Copy(cells.table(graph, source)),
            Content::Values(values) => Fill::Values(values.clone()),
            Content::Samples(samples) => Fill::Samples(samples.clone()),
            Content::Computed(fill) => Fill::Computed(Box::new(plan_table(fill)?)),
        };
        tables.push((table, fill));
    }
    Ok(tables)
}
