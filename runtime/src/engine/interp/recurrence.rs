//! Fused routines for common recurrences, which keep their state in registers and interleave independent ones.

use std::marker::PhantomData;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Cell, Kind};

use super::graph::{Graph, Work};
use super::pattern::{Inputs, MOST_ARGS, Matcher, Pattern, Term};
use super::shapes::with_shapes;
use super::simd::{Portable, Simd};
use super::step::{Body, Detail, Place, Routine, Run, Step, detail};

/// The most recurrences in one step: four hide the latency of a multiply-add. With streams for all their arguments,
/// half as many use up the registers.
pub(super) const INTERLEAVED: usize = 4;

/// One of a step's recurrences. Its first argument is a stream, and the others are all streams or all uniform.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub cell: Cell,
    pub out: Place,
    pub args: [Place; MOST_ARGS],
}

/// Replaces each cycle that has one of the shapes by a single node.
///
/// The cycle's other values stay, but are no longer on a cycle: if anything uses them, they are computed again.
pub(super) fn fuse(graph: &mut Graph) {
    let component = graph.dependencies().components(graph.values());
    let mut sizes = vec![0u32; graph.nodes.len()];
    component.iter().flatten().for_each(|&own| sizes[own as usize] += 1);
    let mut fused = Vec::new();
    for value in graph.values() {
        let on_cycle = component[value as usize].is_some_and(|own| sizes[own as usize] > 1);
        let Some(history) = graph.node(value).history.filter(|_| on_cycle) else { continue };
        macro_rules! first_match {
            ($($shape:ty),*) => {
                [$((Matcher::run::<$shape> as fn(&Graph, &[Option<u32>], u32) -> Option<Vec<Term>>, <$shape>::ORDER)),*]
            };
        }
        let found = with_shapes!(first_match)
            .into_iter()
            .enumerate()
            .find_map(|(shape, (matches, order))| Some((shape, order, matches(graph, &component, value)?)));
        let Some((shape, order, terms)) = found else { continue };
        let (width, kept) = (graph.node(value).width, graph.histories[history as usize]);
        let args = terms.into_iter().map(|term| term.build(graph, width)).collect();
        graph.nodes[value as usize].work = Work::Recurrence { shape, cell: kept.cell, args };
        fused.extend((kept.depth as usize == order).then_some(value));
    }

    // A recurrence keeps its own state, so its history is needed only if something else still reads it.
    let is_root = |&value: &u32| match graph.node(value).work {
        Work::Inst(Kind::Store { .. } | Kind::RingWrite { .. } | Kind::TableWrite { .. }) => true,
        _ => graph.node(value).history.is_some(),
    };
    if !fused.is_empty() {
        let live = graph.dependencies().components(graph.values().filter(is_root));
        let mut read = vec![false; graph.nodes.len()];
        for value in graph.values().filter(|&value| live[value as usize].is_some() && graph.owner(value) != value) {
            read[graph.owner(value) as usize] = true;
        }
        fused.into_iter().filter(|&value| !read[value as usize]).for_each(|v| graph.nodes[v as usize].history = None);
    }
}

/// The step for up to [`INTERLEAVED`] recurrences.
pub(super) fn step<S: Simd>(
    simd: S,
    shape: usize,
    width: u32,
    uniform: bool,
    mut members: Vec<Member>,
) -> Step<S::Real> {
    // A spare place repeats a member, which computes and stores the same values twice.
    let few = members.len() <= INTERLEAVED / 2;
    members.resize(if few { INTERLEAVED / 2 } else { INTERLEAVED }, members[0]);
    let routine = match width as usize {
        1 => routine::<_, true>(simd.narrow(), shape, few, uniform),
        width if width <= S::Narrow::LANES => routine::<_, false>(simd.narrow(), shape, few, uniform),
        _ => routine::<_, false>(simd, shape, few, uniform),
    };
    Step::new(routine, width, Place::default(), &[]).with(Detail::Recurrences(members.into()))
}

fn routine<S: Simd, const SCALAR: bool>(simd: S, shape: usize, few: bool, uniform: bool) -> Routine<S::Real> {
    macro_rules! routines {
        ($($shape:ty),*) => {
            [$(match (few, uniform || <$shape>::ARGS == 1) {
                (true, true) => simd.entry::<Fused<$shape, { INTERLEAVED / 2 }, true, SCALAR>>(),
                (false, true) => simd.entry::<Fused<$shape, INTERLEAVED, true, SCALAR>>(),
                (_, false) => simd.entry::<Fused<$shape, { INTERLEAVED / 2 }, false, SCALAR>>(),
            }),*]
        };
    }
    with_shapes!(routines)[shape]
}

struct Fused<P, const COUNT: usize, const UNIFORM: bool, const SCALAR: bool>(PhantomData<P>);

impl<P: Pattern, const COUNT: usize, const UNIFORM: bool, const SCALAR: bool> Body
    for Fused<P, COUNT, UNIFORM, SCALAR>
{
    #[inline(always)]
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        detail!(step, Detail::Recurrences(ref members));
        let members = &members[..COUNT];
        // SAFETY: as for any routine.
        unsafe {
            if SCALAR {
                Self::on(Portable::<S::Real, 1>::default(), 1, members, run)
            } else if const { S::Narrow::LANES < S::LANES } {
                Self::on(simd, S::LANES, members, run)
            } else {
                Self::on(simd, step.width as usize, members, run)
            }
        }
    }
}

impl<P: Pattern, const COUNT: usize, const UNIFORM: bool, const SCALAR: bool> Fused<P, COUNT, UNIFORM, SCALAR> {
    #[inline(always)]
    unsafe fn on<R: Real, S: Simd<Real = R>>(simd: S, width: usize, members: &[Member], run: &Run<R>) {
        let mut inputs = [Inputs { args: [simd.int(0); MOST_ARGS], past: [simd.int(0); 2] }; COUNT];
        let (mut streams, mut outs) = ([[run.call.cells; MOST_ARGS]; COUNT], [run.call.cells; COUNT]);
        // SAFETY: each stream has a row for each frame, and each history at least the pattern's order of rows.
        unsafe {
            let past = |member: usize, age: usize| run.call.cells.add(members[member].cell as usize + age * width);
            for member in 0..COUNT {
                outs[member] = run.at(members[member].out);
                for (arg, &place) in members[member].args[..P::ARGS].iter().enumerate() {
                    streams[member][arg] = run.at(place);
                    if UNIFORM && arg > 0 {
                        inputs[member].args[arg] =
                            simd.repeat(run.at(place), if SCALAR { 1 } else { width.min(place.period as usize) });
                    }
                }
                for age in 0..P::ORDER {
                    inputs[member].past[age] = simd.load_first(past(member, age), width);
                }
            }
            let (mut at, end) = (0, run.frames * width);
            while at < end {
                for member in 0..COUNT {
                    let inputs = &mut inputs[member];
                    for (arg, stream) in streams[member][..if UNIFORM { 1 } else { P::ARGS }].iter().enumerate() {
                        inputs.args[arg] = simd.load_first(stream.add(at), width);
                    }
                    inputs.past = [P::evaluate(simd, inputs), inputs.past[0]];
                }
                for member in 0..COUNT {
                    simd.store_first(outs[member].add(at), width, inputs[member].past[0]);
                }
                at += width;
            }
            for (member, inputs) in inputs.iter().enumerate() {
                for age in 0..P::ORDER {
                    simd.store_first(past(member, age), width, inputs.past[age]);
                }
            }
        }
    }
}
