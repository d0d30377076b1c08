//! Feedback through long delays, computed a chunk at a time so that only its short recurrences run frame by frame.

use rustc_hash::FxHashSet;

use super::code::{Region, Variant};
use super::emitter::{Context, Emitter};
use crate::normal::{Id, Node};
use crate::op::{Op, Value};
use crate::plan::{Axis, Buffer, Kind, ROUND, Reach, Target, Val};
use crate::recurrences::Cut;

/// With narrower vectors, entering the kernels for each chunk costs more than single frames do.
const FEWEST_LANES: usize = 8;

/// What passes between a region and the rest of the program, as signals and their buffers.
struct Border {
    inputs: Vec<(Id, Buffer)>,
    outputs: Vec<(Id, Buffer)>,
}

impl Emitter<'_> {
    /// Emits independent feedback networks as one step. `is_exported` tells whether a member has a user elsewhere.
    pub fn region(&mut self, cycles: &[&[Id]], hopeful: bool, is_exported: &[bool]) {
        let graph = self.graph;
        let mut members: Vec<Id> = cycles.concat();
        members.sort_unstable();
        let is_member = |id: Id| members.binary_search(&id).is_ok();
        let is_line = |id: Id| matches!(graph[id], Node::Line(_));

        let (mut border, mut after) = (Border { inputs: Vec::new(), outputs: Vec::new() }, Vec::new());
        let (mut seen, mut foreign_taps) = (FxHashSet::default(), Vec::new());
        for &id in &members {
            for operand in graph[id].operands().into_iter().filter(|&id| !is_member(id) && !graph.is_uniform(id)) {
                if is_line(operand) {
                    self.await_line(id, operand);
                    foreign_taps.push(id);
                } else if seen.insert(operand) {
                    let value = self.time(operand);
                    let (buffer, writers) = self.buffer_of(value);
                    border.inputs.push((operand, buffer));
                    after.extend(writers);
                }
            }
            if is_exported[id as usize] && !is_line(id) {
                border.outputs.push((id, self.storage.buffer(1)));
            }
        }
        let reach = self.reach(&members, &mut after);
        let lanes = self.lanes_of_target();
        let mut variants = vec![self.variant(&members, &border, Cut::Hopeful, lanes)];
        if hopeful {
            // A delay that is kept in a register cannot be longer than that register.
            let fits_half = |&id: &Id| !matches!(graph[id], Node::Delay { age, .. } if age.fixed as usize >= lanes / 2);
            if !self.context.target.interpreted && lanes / 2 >= FEWEST_LANES && members.iter().all(fits_half) {
                variants.push(self.variant(&members, &border, Cut::Hopeful, lanes / 2));
            }
            variants.push(self.variant(&members, &border, Cut::Vector, lanes));
        }

        let step = self.code.push(Axis::Time, lanes, Kind::Const(Value::Int(0)), after);
        self.code.steps[step as usize].region = Some(self.code.regions.len());
        self.code.regions.push(Region { reach, variants });
        self.reads.extend(foreign_taps.into_iter().map(|tap| (step, tap)));
        self.timed.extend(members.iter().filter(|&&id| is_line(id)).map(|&line| (line, step)));
        for (id, buffer) in border.outputs {
            let value = self.load(buffer, vec![step]);
            self.timed.insert(id, value);
        }
    }

    /// How to learn the shortest of the varying delays that the first variant hopes are long.
    fn reach(&mut self, members: &[Id], after: &mut Vec<Val>) -> Reach {
        let (mut reach, mut shortest) = (Reach::default(), None);
        for &id in members.iter().filter(|&&id| self.context.cycles.cut_of(id) == Some(Cut::Hopeful)) {
            let Node::Tap { age, .. } = self.graph[id] else { continue };
            let Some(amount) = age.varying.map(|varying| varying.node) else { continue };
            if self.graph.is_uniform(amount) {
                reach.uniform.push((self.storage.scalars.cell(self.graph, amount), age.fixed));
                continue;
            }
            let mut length = self.time(amount);
            if age.fixed > 0 {
                let fixed = self.constant_like(length, Value::Int(age.fixed as i32));
                length = self.op(Op::Add, true, &[length, fixed]);
            }
            shortest = Some(shortest.map_or(length, |other| self.op(Op::Min, true, &[other, length])));
        }
        if let Some(shortest) = shortest {
            let (buffer, writers) = self.buffer_of(shortest);
            reach.varying = Some(buffer);
            after.extend(writers);
        }
        reach
    }

    fn variant(&mut self, members: &[Id], border: &Border, cut: Cut, lanes: usize) -> Variant {
        let context = Context { target: Target { lanes, ..self.context.target }, ..self.context };
        let mut inner = Emitter::new(context, self.storage, cut);
        for &(id, buffer) in &border.inputs {
            let value = inner.load(buffer, Vec::new());
            inner.timed.insert(id, value);
        }
        inner.cycles(members, &[]);
        border.outputs.iter().for_each(|&(id, buffer)| inner.store(id, buffer));
        let code = inner.finish(members);
        let fixed_cut = |&id: &Id| match self.graph[id] {
            Node::Tap { age, .. } if self.context.cycles.is_cut(id, Cut::Vector) => Some(age.least()),
            _ => None,
        };
        let longest_chunk = members.iter().filter_map(fixed_cut).fold(ROUND as u32, u32::min);
        Variant { lanes: (cut == Cut::Hopeful).then_some(lanes), code, longest_chunk }
    }
}
