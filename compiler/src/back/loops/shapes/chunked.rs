//! Feedback through long delays, computed a chunk at a time so that only its short recurrences run frame by frame.

use rustc_hash::FxHashSet;

use super::{Shape, emit_cycles};
use crate::back::graph::{Id, Node, Varying};
use crate::back::loops::code::{Region, Stretch, Variant};
use crate::back::loops::emitter::{Budgeted, Emitter};
use crate::back::loops::packs::{Feedback, Pack};
use crate::back::recurrences::Cut;
use crate::op::{Op, Value};
use crate::plan::{Axis, Buffer, Kind, ROUND, Reach, Val};

/// With narrower vectors, entering the kernels for each chunk costs more than single frames do.
const FEWEST_LANES: usize = 8;

/// What passes between a region and the rest of the program, as signals and their buffers.
struct Border {
    inputs: Vec<(Id, Buffer)>,
    outputs: Vec<(Id, Buffer)>,
}

pub(super) struct Chunked {
    /// Whether a delay may turn out shorter than a vector, so that other variants must stand by.
    hopeful: bool,
}

impl Shape for Chunked {
    fn applies(_: &Emitter, packs: &[Pack]) -> Option<Self> {
        let Feedback::Mixed { hopeful, .. } = packs[0].feedback else { return None };
        Some(Chunked { hopeful })
    }

    /// The pack's networks become one step, a [`Region`].
    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize> {
        let graph = emitter.graph;
        let mut members: Vec<Id> = packs[0].cycles.concat();
        members.sort_unstable();
        let is_member = |id: Id| members.binary_search(&id).is_ok();
        let is_line = |id: Id| matches!(graph[id], Node::Line(_));

        let (mut border, mut after) = (Border { inputs: Vec::new(), outputs: Vec::new() }, Vec::new());
        let (mut seen, mut foreign_taps) = (FxHashSet::default(), Vec::new());
        for &id in &members {
            for operand in graph[id].operands().into_iter().filter(|&id| !is_member(id) && !graph.is_uniform(id)) {
                if is_line(operand) {
                    emitter.await_line(id, operand)?;
                    foreign_taps.push(id);
                } else if seen.insert(operand) {
                    let value = emitter.time(operand)?;
                    let (buffer, writers) = emitter.buffer_of(value);
                    border.inputs.push((operand, buffer));
                    after.extend(writers);
                }
            }
            if emitter.context.is_exported[id as usize] && !is_line(id) {
                border.outputs.push((id, emitter.storage.buffer(1)));
            }
        }
        let reach = reach(emitter, &members, &mut after)?;
        let lanes = emitter.lanes_of_target();
        let mut variants = vec![variant(emitter, &members, &border, Cut::Hopeful, lanes)?];
        if self.hopeful {
            // A delay that is kept in a register cannot be longer than that register.
            let fits_half = |&id: &Id| !matches!(graph[id], Node::Delay { age, .. } if age.fixed as usize >= lanes / 2);
            if !emitter.context.target.interpreted && lanes / 2 >= FEWEST_LANES && members.iter().all(fits_half) {
                variants.push(variant(emitter, &members, &border, Cut::Hopeful, lanes / 2)?);
            }
            variants.push(variant(emitter, &members, &border, Cut::Vector, lanes)?);
        }

        let usual_length = |&id: &Id| match graph[id] {
            Node::Tap { age, .. } if emitter.context.cycles.cut_of(id) == Some(Cut::Hopeful) => {
                Some(age.fixed.saturating_add(age.varying?.usual) as usize)
            }
            _ => None,
        };
        let shortest = members.iter().filter_map(usual_length).min().unwrap_or(usize::MAX);
        let usual = variants.iter().take_while(|it| it.lanes.is_some_and(|lanes| lanes > shortest)).count();
        let stretch = stretch(emitter, &members, shortest);

        let step = emitter.code.push(Axis::Time, lanes, Kind::Const(Value::Int(0)), after);
        emitter.code.steps[step as usize].region = Some(emitter.code.regions.len());
        emitter.code.regions.push(Region { reach, variants, usual, stretch });
        emitter.reads.extend(foreign_taps.into_iter().map(|tap| (step, tap)));
        emitter.timed.extend(members.iter().filter(|&&id| is_line(id)).map(|&line| (line, step)));
        for (id, buffer) in border.outputs {
            let value = emitter.load(buffer, vec![step]);
            emitter.timed.insert(id, value);
        }
        Ok(1)
    }
}

/// How to learn the shortest of the varying delays that the first variant hopes are long.
fn reach(emitter: &mut Emitter, members: &[Id], after: &mut Vec<Val>) -> Budgeted<Reach> {
    let (mut reach, mut uniform, mut varying) = (Reach::default(), Vec::new(), Vec::new());
    for &id in members.iter().filter(|&&id| emitter.context.cycles.cut_of(id) == Some(Cut::Hopeful)) {
        let Node::Tap { age, .. } = emitter.graph[id] else { continue };
        let Some(Varying { node, shift, .. }) = age.varying else { continue };
        if emitter.graph.is_uniform(node) {
            uniform.push((node, age.fixed));
        } else {
            varying.push((age.fixed, node, shift.map(|shift| (shift.among, shift.free[1]))));
        }
    }
    varying.sort_unstable();
    varying.dedup();
    let mut lengths = Vec::new();
    for alike in varying.chunk_by(|a, b| a.0 == b.0) {
        let mut amounts = Vec::new();
        for &(_, node, shift) in alike {
            let amount = emitter.time(node)?;
            // No tap is shorter than this. The greatest shift gives the least sum only where adding it wraps.
            amounts.push(shift.map_or(amount, |([least, most], longest)| {
                let [shortest, wrapping] = [least, most].map(|by| with_constant(emitter, Op::Add, amount, by));
                let sum = emitter.op(Op::Min, true, &[shortest, wrapping]);
                with_constant(emitter, Op::Min, sum, longest.saturating_add(least))
            }));
        }
        lengths
            .extend(least(emitter, amounts).map(|amount| with_constant(emitter, Op::Add, amount, alike[0].0 as i32)));
    }
    reach.uniform = emitter.storage.cells.least(emitter.graph, &uniform);
    if let Some(shortest) = least(emitter, lengths) {
        let (buffer, writers) = emitter.buffer_of(shortest);
        reach.varying = Some(buffer);
        after.extend(writers);
    }
    Ok(reach)
}

/// `hoped` is the usual length of the shortest delay in the reach.
fn stretch(emitter: &Emitter, members: &[Id], hoped: usize) -> Stretch {
    let mut stretch = Stretch { controlled: Vec::new(), longest: ROUND, usual: hoped };
    for &id in members.iter().filter(|&&id| emitter.context.cycles.is_cut(id, Cut::Vector)) {
        let Node::Tap { age, .. } = emitter.graph[id] else { continue };
        match age.varying.filter(|varying| emitter.graph.is_uniform(varying.node) && varying.shift.is_none()) {
            Some(varying) => {
                stretch.controlled.push((varying.node, age.fixed));
                stretch.usual = stretch.usual.min(age.fixed.saturating_add(varying.usual) as usize);
            }
            None => stretch.longest = stretch.longest.min(age.least() as usize),
        }
    }
    Stretch { usual: stretch.usual.min(stretch.longest), ..stretch }
}

fn with_constant(emitter: &mut Emitter, op: Op, integer: Val, constant: i32) -> Val {
    let constant = emitter.constant_like(integer, Value::Int(constant));
    emitter.op(op, true, &[integer, constant])
}

fn least(emitter: &mut Emitter, integers: Vec<Val>) -> Option<Val> {
    integers.into_iter().reduce(|a, b| emitter.op(Op::Min, true, &[a, b]))
}

fn variant(emitter: &mut Emitter, members: &[Id], border: &Border, cut: Cut, lanes: usize) -> Budgeted<Variant> {
    let mut inner = emitter.inner(cut, lanes);
    for &(id, buffer) in &border.inputs {
        let value = inner.load(buffer, Vec::new());
        inner.timed.insert(id, value);
        inner.given.insert(id);
    }
    emit_cycles(&mut inner, members)?;
    border.outputs.iter().try_for_each(|&(id, buffer)| inner.store(id, buffer))?;
    let code = inner.finish(members)?;
    let fixed_cut = |&id: &Id| match emitter.graph[id] {
        Node::Tap { age, .. } if emitter.context.cycles.is_cut(id, Cut::Vector) => Some(age.least()),
        _ => None,
    };
    let longest_chunk = members.iter().filter_map(fixed_cut).fold(ROUND as u32, u32::min);
    Ok(Variant { lanes: (cut == Cut::Hopeful).then_some(lanes), code, longest_chunk })
}
