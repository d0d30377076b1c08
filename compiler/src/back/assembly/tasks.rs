//! Gives each cluster of loops kernels and buffers of its own, which makes it a task.

use super::kernels::Writer;
use super::whole::{Kept, transfers};
use super::{buffers, fetches};
use crate::back::graph::Graph;
use crate::back::loops::Code;
use crate::back::memory::Storage;
use crate::back::tasks::{Cluster, LoopDag, Network};
use crate::plan::{Around, Kernel, Pass, ROUND, Reach, Request, Task, Val};

pub(super) struct Assembler<'a> {
    pub request: &'a Request,
    pub storage: Storage,
    pub kernels: Vec<Kernel>,
}

/// What threads share, as in a [`Plan`](crate::plan::Plan).
pub(super) struct Shared {
    pub tasks: Vec<Task>,
    pub around: Option<Around>,
    pub meeting: usize,
    pub kept: Kept,
}

impl Assembler<'_> {
    pub fn loops(&mut self, code: &Code, dag: &LoopDag, clusters: &[Cluster]) -> Shared {
        let (mut tasks, kept) = self.clustered(code, dag, clusters);
        self.allocate(&mut tasks);
        Shared { tasks, around: None, meeting: meeting(dag, clusters), kept }
    }

    pub fn network(&mut self, graph: &Graph, code: &Code, dag: &LoopDag, network: &Network) -> Shared {
        let ([before, after], region) = (network.around(code, dag), &code.regions[network.region]);
        let (passes, kept) = self.write(code, &[before, vec![network.step], after]);
        let (parts, own) = self.clustered(&region.variants[0].code, &network.loops, &network.clusters);
        let mut tasks = Vec::from_iter(passes.into_iter().map(for_the_caller).chain(parts));
        self.allocate(&mut tasks);
        let [before, whole, after] = [(); 3].map(|()| tasks.remove(0));
        self.storage.cells.new_line();
        let (enter, leave, is_parted) =
            (transfers(&kept, &own), transfers(&own, &kept), self.storage.cells.allocate(1, 1));
        let reach = Reach { uniform: self.storage.cells.least(graph, &region.stretch.controlled), varying: None };
        let (longest, usual) = (region.stretch.longest, region.stretch.usual);
        let around = Around { before, network: whole, after, enter, leave, is_parted, reach, longest, usual };
        let meeting = code.distant.iter().map(|link| link.least as usize).fold(ROUND, usize::min);
        Shared { tasks, around: Some(around), meeting, kept }
    }

    /// All the loops as one task.
    pub fn whole(&mut self, code: &Code, dag: &LoopDag) -> (Task, Kept) {
        let (mut passes, kept) = self.write(code, &[dag.steps.concat()]);
        let mut task = Task { cost: dag.dag.cost, ..for_the_caller(passes.remove(0)) };
        self.allocate(std::slice::from_mut(&mut task));
        (task, kept)
    }

    fn clustered(&mut self, code: &Code, dag: &LoopDag, clusters: &[Cluster]) -> (Vec<Task>, Kept) {
        let steps = |cluster: &Cluster| cluster.jobs.iter().flat_map(|&job| &dag.steps[job]).copied().collect();
        let (passes, kept) = self.write(code, &Vec::from_iter(clusters.iter().map(steps)));
        let task = |(cluster, passes): (&Cluster, _)| Task {
            cost: cluster.cost,
            after: cluster.after.clone(),
            place: cluster.place.map(|place| (place.phase, place.thread)),
            splittable: cluster.splittable && self.request.threads > 1,
            ..for_the_caller(passes)
        };
        (clusters.iter().zip(passes).map(task).collect(), kept)
    }

    /// The passes of each task, given its steps.
    fn write(&mut self, code: &Code, tasks: &[Vec<Val>]) -> (Vec<Vec<Pass>>, Kept) {
        let Assembler { request, storage, kernels } = self;
        let (target, waits) = (request.target, !request.target.interpreted && !request.scalar);
        let (may_guess, may_overlap) = (waits && !request.without.guesses, waits && !request.without.overlap);
        let mut writer = Writer { target, may_guess, may_overlap, storage, kernels, kept: Kept::default() };
        (writer.tasks(code, tasks), writer.kept)
    }

    fn allocate(&mut self, tasks: &mut [Task]) {
        fetches::add(tasks, &self.kernels, self.request.target.core);
        buffers::allocate(tasks, &mut self.kernels, &mut self.storage, self.request);
        fetches::look_ahead(tasks);
    }
}

/// A task that has no buffers yet.
fn for_the_caller(passes: Vec<Pass>) -> Task {
    Task { passes, place: Some((0, 0)), ..Task::default() }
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
