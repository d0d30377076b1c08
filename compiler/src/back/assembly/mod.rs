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
mod pasts;
mod tasks;
mod whole;

use crate::back::graph::{Content, Graph, Id, Node};
use crate::back::loops::Code;
use crate::back::memory::{Cells, Storage};
use crate::back::normal::Copies;
use crate::back::tasks::{LoopDag, Sharing};
use crate::back::updates::{self, Arranged};
use crate::error::Fault;
use crate::op::Op;
use crate::plan::{Fill, Plan, Request, Table};
use tasks::{Assembler, Shared};

/// The plan that runs the loops in `dag`. `plan_table` plans the graph that fills a table.
pub(crate) fn assemble(
    (graph, copies): (&Graph, Option<&Copies>),
    code: &Code,
    mut dag: LoopDag,
    mut sharing: Sharing,
    storage: Storage,
    request: &Request,
    plan_table: impl FnMut(&Graph) -> Result<Plan, Fault>,
) -> Result<Plan, Fault> {
    let (loops, clusters) = match &mut sharing {
        Sharing::Loops(clusters) => (&mut dag.loops, clusters),
        Sharing::Network(network) => (&mut network.loops.loops, &mut network.clusters),
    };
    for (task, cluster) in clusters.iter().enumerate().rev() {
        cluster.jobs.iter().for_each(|&job| loops[job].task = task);
    }
    let (obstacle, feedback) = obstacle::find(graph, code, &dag, clusters, request);
    let mut assembler = Assembler { request, storage, kernels: Vec::new() };
    let Shared { tasks, around, meeting, kept } = match &sharing {
        Sharing::Loops(clusters) => assembler.loops(code, &dag, clusters),
        Sharing::Network(network) => assembler.network(graph, code, &dag, network),
    };
    let whole = (tasks.len() > 1).then(|| {
        let (task, own) = assembler.whole(code, &dag);
        whole::whole(task, &own, &kept)
    });
    let Assembler { mut storage, mut kernels, .. } = assembler;
    let owners = copies.map(|copies| owners::owners(graph, copies));
    let copies = copies.zip(owners.as_deref()).map(|it| owners::own_states(graph, it, &kept.histories, &mut storage));
    let pasts = pasts::pasts(graph, owners.as_deref(), kept.histories, &mut storage);
    let mut cells = storage.cells;
    cells.watch(&code.watched.iter().map(|watched| watched.0).zip(kept.watched).collect::<Vec<_>>());
    let Arranged { settings, updates, metering } = updates::arrange(&mut cells, &mut kernels, request);
    Ok(Plan {
        target: request.target,
        loops: if let Sharing::Network(network) = sharing { network.among(dag.loops) } else { dag.loops },
        tasks,
        meeting: meeting / request.target.lanes * request.target.lanes,
        around,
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
        sample_rate: cells.sample_rate,
        seed: cells.seed,
        metering,
        meters: cells.meters,
        computes_outputs: graph.outputs.iter().all(|&id| is_arithmetic(graph, id)),
        copies: copies.unwrap_or_default(),
        pasts,
        is_draft: false,
        obstacle,
        feedback,
    })
}

/// Whether a signal is the result of arithmetic, and not a value that is only passed on.
fn is_arithmetic(graph: &Graph, id: Id) -> bool {
    match &graph[id] {
        Node::Sum(terms) => terms.len() > 1 || graph.number(terms[0].factor).is_none_or(|factor| factor.abs() != 1.0),
        node => matches!(node, Node::Op { op: Op::Div | Op::Sqrt | Op::ToReal, .. }),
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
