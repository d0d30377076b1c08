//! Divides the instructions into the loop DAG: each recurrence with the work that only it needs, and vector loops for
//! the rest.

use rustc_hash::FxHashMap;

use super::jobs::{Dag, Flow, Job};
use super::weights::{Shape, frames_a_step, weigh};
use super::worthwhile;
use crate::back::cost::CYCLES_PER_NANOSECOND;
use crate::back::loops::{Code, Distant, Step};
use crate::plan::{Buffer, Kind, LoopInfo, Request, Val};

/// Work without feedback is cut into loops of about this many cycles a frame, so that it can be shared between threads.
const GRAIN: f64 = 6.0;
/// A branch of fewer cycles a frame stays with what it joins.
const LEAST_BRANCH: f64 = 0.5;

/// The bytes that a cell is taken to have.
const CELL: f64 = 4.0;
/// How much more a byte costs if another core wrote it only just now.
const FRESH: f64 = 6.0;

/// The loop DAG.
pub(crate) struct LoopDag {
    pub loops: Vec<LoopInfo>,
    pub dag: Dag,
    /// The steps of each, leaves aside.
    pub steps: Vec<Vec<Val>>,
    /// Each delay whose reader does not wait for its writer: their loops, and its least length.
    pub delays: Vec<(usize, usize, usize)>,
}

/// What a flow carries.
#[derive(PartialEq, Eq, Hash)]
enum Carried {
    /// What a step makes, and whether that is through a delay.
    Step(Val, bool),
    Input(usize),
}

/// The loops of `code`, for threads that meet after so many `frames`.
pub(crate) fn divide(code: &Code, request: &Request, frames: usize) -> LoopDag {
    let weights = weigh(code, request.target);
    let cost = weights.iter().map(|step| step.cycles).sum::<f64>() / CYCLES_PER_NANOSECOND;
    let is_parted = |link: &&Distant| match request.scatter {
        None => link.least as usize >= frames && worthwhile(cost, frames as f64, request.threads) > 1,
        Some(_) => request.threads > 1,
    };
    // The reader of any other ring comes after its writer, so feedback through it stays within one loop.
    let (parted, joined): (Vec<&Distant>, Vec<_>) = code.distant.iter().partition(is_parted);
    let edges = code.edges(code.tie_edges().chain(joined.iter().map(|link| (link.read, link.write))));
    let atoms = edges.components_from((0..code.steps.len() as Val).filter(|&step| !code[step].is_leaf()));
    let needs = |atom: usize| {
        let steps = atoms.members(atom).iter().flat_map(|&step| edges.of(step));
        let mut needs: Vec<usize> = steps.map(|&step| atoms.of(step)).filter(|&need| need != atom).collect();
        needs.sort_unstable();
        needs.dedup();
        needs
    };

    let is_recurrent = |atom: usize| atoms.members(atom).iter().any(|&step| weights[step as usize].shape.is_some());
    let needs: Vec<Vec<usize>> = (0..atoms.len()).map(needs).collect();
    let mut users = vec![0.0; atoms.len()];
    needs.iter().flatten().for_each(|&need| users[need] += 1.0);
    let own = |atom: usize| match is_recurrent(atom) {
        true => 0.0,
        false => atoms.members(atom).iter().map(|&step| weights[step as usize].cycles).sum(),
    };
    // The work without feedback that leads to an atom, for each of its users.
    let mut branches: Vec<f64> = Vec::with_capacity(atoms.len());
    for (atom, needs) in needs.iter().enumerate() {
        let before: f64 = needs.iter().filter(|_| !is_recurrent(atom)).map(|&need| branches[need]).sum();
        branches.push((own(atom) + before) / f64::max(users[atom], 1.0));
    }

    // An atom without feedback joins the loop that all its users are in, until that has taken on a grain of such work.
    let mut heads: Vec<Option<usize>> = vec![None; atoms.len()];
    let mut sizes = vec![0.0; atoms.len()];
    for atom in (0..atoms.len()).rev() {
        let head = heads[atom].filter(|&head| !is_recurrent(atom) && sizes[head] < GRAIN).unwrap_or(atom);
        heads[atom] = Some(head);
        sizes[head] += own(atom);
        // Threads have least to pass on where branches meet, and after a total across lanes.
        let is_branch = |need: usize| branches[need] >= LEAST_BRANCH && !is_recurrent(head);
        let meet = needs[atom].iter().filter(|&&need| is_branch(need)).count() > 1;
        for &need in &needs[atom] {
            let is_total = matches!(code[atoms.members(need)[0]].inst.kind, Kind::RowSum { .. });
            let joins = heads[need].is_none_or(|other| other == head) && !is_total && !(meet && is_branch(need));
            heads[need] = Some(if joins { head } else { need });
        }
    }
    let (mut index, mut steps) = (vec![0; atoms.len()], Vec::new());
    for atom in (0..atoms.len()).filter(|&atom| heads[atom] == Some(atom)) {
        index[atom] = steps.len();
        steps.push(Vec::new());
    }
    let job_of = |step: Val| index[heads[atoms.of(step)].expect("every atom has a head")];
    atoms.nodes().iter().for_each(|&step| steps[job_of(step)].push(step));

    let (mut flows, mut known) = (Vec::new(), FxHashMap::<Carried, usize>::default());
    let mut flow = |key, flow: Flow| {
        *known.entry(key).or_insert_with(|| {
            flows.push(flow);
            flows.len() - 1
        })
    };
    let mut is_needed = vec![false; code.steps.len()];
    code.steps.iter().flat_map(|step| &step.after).for_each(|&need| is_needed[need as usize] = true);
    let mut delayed = vec![Vec::new(); steps.len()];
    parted.iter().for_each(|link| delayed[job_of(link.read)].push(link.write));
    let (mut loops, mut jobs) = (Vec::<LoopInfo>::new(), Vec::new());
    for (at, (steps, delayed)) in steps.iter().zip(delayed).enumerate() {
        let sorted = |mut jobs: Vec<usize>| {
            jobs.sort_unstable();
            jobs.dedup();
            jobs
        };
        let needs = Vec::from_iter(steps.iter().flat_map(|&step| edges.of(step)).filter(|&&need| job_of(need) != at));
        let after = sorted(needs.iter().map(|&&need| job_of(need)).collect());
        let passed = needs.iter().map(|&&need| (need, false)).chain(delayed.iter().map(|&write| (write, true)));
        let mut reads = Vec::from_iter(passed.map(|(step, is_delayed)| {
            flow(
                Carried::Step(step, is_delayed),
                Flow { source: Some(job_of(step)), bytes: bytes(&code[step]), is_delayed },
            )
        }));
        let cost = steps.iter().map(|&step| weights[step as usize].cycles).sum::<f64>() / CYCLES_PER_NANOSECOND;
        let (inputs, outputs) = channels(code, steps);
        let input = Flow { source: None, bytes: CELL, is_delayed: false };
        reads.extend(inputs.iter().map(|&channel| flow(Carried::Input(channel), input)));
        // What a network's code takes from the caller, or leaves for it, is also like audio, but fresher.
        let border = Flow { bytes: FRESH * CELL, ..input };
        let loads = steps.iter().flat_map(|&step| code.inputs(step)).filter(|&input| is_from_outside(code, input));
        reads.extend(loads.map(|load| flow(Carried::Step(load, false), border)));
        let stores = steps.iter().filter(|&&step| matches!(code[step].inst.kind, Kind::Store { .. }));
        let output = CELL * stores.filter(|&&step| !is_needed[step as usize]).count() as f64;
        loops.push(LoopInfo {
            shape: steps.iter().filter_map(|&step| weights[step as usize].shape).max().unwrap_or(Shape::Vector).name(),
            lanes: steps.iter().filter_map(|step| code.lanes_used.get(step).copied()).max().unwrap_or(1),
            operations: steps
                .iter()
                .map(|&step| code[step].region.map_or(1, |region| code.regions[region].variants[0].code.steps.len()))
                .sum(),
            cost,
            layer: after.iter().map(|&job| loops[job].layer + 1).max().unwrap_or(0),
            task: 0,
            after,
            delayed: sorted(delayed.iter().map(|&write| job_of(write)).collect()),
            inputs,
            outputs,
        });
        let writes = steps.iter().any(|&step| {
            code[step].region.is_some()
                || matches!(code[step].inst.kind, Kind::RingWrite { .. } | Kind::TableWrite { .. })
        });
        let stateless = !writes && !steps.iter().any(|&step| matches!(code[step].inst.kind, Kind::Past { .. }));
        jobs.push(Job { cost, reads: sorted(reads), output, stateless, repeatable: !writes && output == 0.0 });
    }
    let delays = parted.iter().map(|link| (job_of(link.read), job_of(link.write), link.least as usize)).collect();
    LoopDag { loops, dag: Dag::new(jobs, flows, frames), steps, delays }
}

/// The bytes a frame of what a step makes, in single precision.
fn bytes(step: &Step) -> f64 {
    let cells = if let Kind::Zip { lanes, .. } = &step.inst.kind {
        lanes.len() as f64
    } else {
        f64::from(step.inst.width) / frames_a_step(step)
    };
    CELL * cells
}

/// Whether a step loads what the code around a network has left for it.
fn is_from_outside(code: &Code, step: Val) -> bool {
    matches!(code[step].inst.kind, Kind::Load { buffer: Buffer::Span(_), .. }) && code[step].after.is_empty()
}

/// The audio inputs and outputs that `steps` use.
fn channels(code: &Code, steps: &[Val]) -> (Vec<usize>, Vec<usize>) {
    let through = |step: Val| if code[step].spreads_load { code.inputs(step)[0] } else { step };
    let own =
        steps.iter().flat_map(|&step| code.inputs(step).into_iter().chain([step])).map(|step| &code[through(step)]);
    let regions = steps
        .iter()
        .filter_map(|&step| code[step].region)
        .flat_map(|region| &code.regions[region].variants[0].code.steps);
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for step in own.chain(regions) {
        match step.inst.kind {
            Kind::Load { buffer: Buffer::Input(channel), .. } => inputs.push(channel as usize),
            Kind::Store { buffer: Buffer::Output(channel), .. } => outputs.push(channel as usize),
            _ => {}
        }
    }
    for channels in [&mut inputs, &mut outputs] {
        channels.sort_unstable();
        channels.dedup();
    }
    (inputs, outputs)
}
