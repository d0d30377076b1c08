//! Symbolic propagation: sends signals through a block diagram, to find the signals that come out.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::draft::Draft;
use super::{GroupPath, Node, Placement, Sig};
use crate::error::Outcome;
use crate::front::diagram::{Block, Constants, Diagram, DiagramId, Diagrams};
use crate::front::syntax::{Composition, ExprId, Primitive, Tree};
use crate::limits::{self, Budget, Excess};
use crate::op::{Op, Value};

/// A split copies its signals for a block that has up to this many inputs.
const MOST_COPIED: usize = 4096;

/// What lasts from one propagation to the next, so that evaluation's questions and the final run share their work.
#[derive(Default)]
pub(crate) struct Propagator {
    pub(super) draft: Draft,
    pub(super) placement: Placement,
    /// The source file that names each `soundfile`, by its number as a widget.
    pub(super) sound_homes: FxHashMap<u32, u32>,
    /// The outputs of a diagram, by all that they depend on: itself, its inputs, its free slots and its group.
    memo: FxHashMap<SmallVec<[u32; 6]>, SmallVec<[Sig; 4]>>,
    slots: Vec<Option<Sig>>,
    /// A block reads its inputs from anywhere here, and pushes its outputs.
    stack: Vec<Sig>,
}

pub(super) struct Run<'a> {
    state: &'a mut Propagator,
    tree: &'a Tree,
    diagrams: &'a Diagrams,
    budget: &'a mut Budget,
    origin: ExprId,
    group: GroupPath,
}

pub(super) type Step<T = ()> = Result<T, Excess>;

impl Propagator {
    /// The outputs of a sound block whose inputs are the program's.
    pub(crate) fn run(&mut self, block: Block, budget: &mut Budget) -> Outcome<Vec<Sig>> {
        let Block { id: block, origin, tree, diagrams } = block;
        self.stack.clear();
        let inputs = diagrams.facts(block).inputs;
        if inputs > limits::WIDTH {
            return Excess::Width.at(tree.place(origin)).into();
        }
        let mut run = Run { state: self, tree, diagrams, budget, origin, group: GroupPath::ROOT };
        (0..inputs)
            .try_for_each(|input| run.push(Node::Input(input)))
            .and_then(|()| run.block(block, 0))
            .map_err(|excess| excess.at(tree.place(run.origin)))?;
        Ok(self.stack[inputs as usize..].to_vec())
    }
}

impl Constants for Propagator {
    fn outputs(&mut self, block: Block, budget: &mut Budget) -> Outcome<Option<Vec<Value>>> {
        Ok(self.run(block, budget)?.into_iter().map(|signal| self.draft.known(signal)).collect())
    }
}

impl Run<'_> {
    /// Pushes the outputs of the block whose inputs start at `inputs` on the stack.
    fn block(&mut self, id: DiagramId, inputs: usize) -> Step {
        self.budget.enter()?;
        match self.diagrams[id] {
            _ if self.diagrams.facts(id).outputs == 0 => {}
            list if list.as_list().is_some() => self.list(id, |run, part, offset| run.block(part, inputs + offset))?,
            Diagram::Compose(..) | Diagram::Abstraction { .. } | Diagram::Group { .. } => self.composite(id, inputs)?,
            _ => self.leaf(id, inputs)?,
        }
        self.budget.leave();
        Ok(())
    }

    /// Runs each part of a list, with the place of its inputs among the list's. A list of any length takes one level.
    fn list(&mut self, mut id: DiagramId, run: impl Fn(&mut Self, DiagramId, usize) -> Step) -> Step {
        let mut offset = 0;
        while let Some((part, count, rest)) = self.diagrams[id].as_list() {
            let facts = self.diagrams.facts(part);
            // Copies that have no outputs all do nothing.
            for copy in 0..if facts.outputs == 0 { 1 } else { count as usize } {
                run(self, part, offset + copy * facts.inputs as usize)?;
            }
            (id, offset) = (rest, offset + count as usize * facts.inputs as usize);
        }
        run(self, id, offset)
    }

    fn composite(&mut self, id: DiagramId, inputs: usize) -> Step {
        let facts = self.diagrams.facts(id);
        // Each run of a recursion makes new signals, so it must never be repeated.
        let is_recursion = matches!(self.diagrams[id], Diagram::Compose(Composition::Rec, ..));
        let key = if is_recursion || facts.users > 1 || facts.inputs == 0 { Some(self.key(id, inputs)?) } else { None };
        if let Some(outputs) = key.as_ref().and_then(|key| self.state.memo.get(key)) {
            self.state.stack.extend(outputs);
            return self.budget.spend(outputs.len());
        }

        let (start, outer) = (self.state.stack.len(), (self.origin, self.group));
        self.origin = facts.site.user;
        match self.diagrams[id] {
            Diagram::Compose(Composition::Rec, a, b) => self.recursion(a, b, inputs)?,
            Diagram::Compose(composition, a, b) => {
                self.block(a, inputs)?;
                self.connect(composition, start, b)?;
            }
            Diagram::Abstraction { slot, body } => {
                let signal = self.state.stack[inputs];
                let shadowed = self.slot(slot).replace(signal);
                self.block(body, inputs + 1)?;
                *self.slot(slot) = shadowed;
            }
            Diagram::Group { kind, label, body } => {
                self.group = self.state.placement.enter(self.group, kind, self.tree.names.text(label), self.budget)?;
                self.block(body, inputs)?;
            }
            _ => unreachable!("not a composite"),
        }
        let stack = &mut self.state.stack;
        stack.drain(start..stack.len() - facts.outputs as usize);
        self.budget.spend(facts.outputs as usize / 8)?;
        if let Some(key) = key {
            self.budget.spend(limits::ENTRY + facts.outputs as usize)?;
            self.state.memo.insert(key, SmallVec::from_slice(&stack[start..]));
        }
        (self.origin, self.group) = outer;
        Ok(())
    }

    fn key(&mut self, id: DiagramId, inputs: usize) -> Step<SmallVec<[u32; 6]>> {
        let facts = self.diagrams.facts(id);
        let mut key = SmallVec::new();
        key.push(id.0);
        key.extend(facts.has_widgets.then_some(self.group.0));
        key.extend(self.state.stack[inputs..][..facts.inputs as usize].iter().map(|signal| signal.0));
        for &slot in self.diagrams.free_slots(id) {
            key.push(self.slot(slot).map_or(u32::MAX, |signal| signal.0));
        }
        self.budget.spend(key.len())?;
        Ok(key)
    }

    fn slot(&mut self, slot: u32) -> &mut Option<Sig> {
        let slots = &mut self.state.slots;
        slots.resize(slots.len().max(slot as usize + 1), None);
        &mut slots[slot as usize]
    }

    /// Passes, splits or merges the signals from `start` up into `block`. Leaves its outputs on top of them.
    fn connect(&mut self, composition: Composition, start: usize, block: DiagramId) -> Step {
        let (given, count) = (self.state.stack.len() - start, self.diagrams.facts(block).inputs as usize);
        if composition == Composition::Split {
            return self.spread(block, &(start..start + given), 0);
        }
        self.budget.spend(given - count)?;
        for index in count..given {
            let sum = start + index % count;
            self.state.stack[sum] = self.op(Op::Add, &[self.state.stack[sum], self.state.stack[start + index]])?;
        }
        self.state.stack.truncate(start + count);
        self.block(block, start)
    }

    /// Pushes the outputs of a block whose inputs are the `given` signals over and over, from the one at `offset`.
    #[inline(never)]
    fn spread(&mut self, id: DiagramId, given: &Range<usize>, offset: usize) -> Step {
        let (facts, start, offset) = (self.diagrams.facts(id), self.state.stack.len(), offset % given.len());
        let count = facts.inputs as usize;
        if facts.outputs == 0 || offset + count <= given.len() {
            return self.block(id, given.start + offset);
        }
        self.budget.enter()?;
        match self.diagrams[id] {
            list if count > MOST_COPIED && list.as_list().is_some() => {
                self.list(id, |run, part, further| run.spread(part, given, offset + further))?;
            }
            Diagram::Compose(composition, a, b) if count > MOST_COPIED && composition != Composition::Rec => {
                self.spread(a, given, offset)?;
                self.connect(composition, start, b)?;
            }
            _ => {
                self.budget.spend(count)?;
                let stack = &mut self.state.stack;
                (offset..offset + count).for_each(|index| stack.push(stack[given.start + index % given.len()]));
                self.block(id, start)?;
            }
        }
        let stack = &mut self.state.stack;
        stack.drain(start..stack.len() - facts.outputs as usize);
        self.budget.leave();
        Ok(())
    }

    /// `a ~ b`. Leaves the outputs on top of what it worked with.
    #[inline(never)]
    fn recursion(&mut self, a: DiagramId, b: DiagramId, inputs: usize) -> Step {
        let (facts, back) = (self.diagrams.facts(a), self.diagrams.facts(b));
        let (start, first, count) = (self.state.stack.len(), self.state.draft.feedback.len(), back.inputs as usize);
        self.state.draft.feedback.resize(first + count, Sig(0));
        (first..first + count).try_for_each(|index| self.push(Node::Feedback(index as u32)))?;
        self.block(b, start)?;
        self.budget.spend(facts.inputs as usize)?;
        self.state.stack.extend_from_within(inputs..inputs + (facts.inputs - back.outputs) as usize);
        self.block(a, start + count)?;
        let outputs = &self.state.stack[self.state.stack.len() - facts.outputs as usize..];
        self.state.draft.feedback[first..first + count].copy_from_slice(&outputs[..count]);
        Ok(())
    }

    #[inline(never)]
    fn leaf(&mut self, id: DiagramId, inputs: usize) -> Step {
        match self.diagrams[id] {
            Diagram::Number(value) => self.push(Node::Const(value)),
            Diagram::Primitive(Primitive::External { index, inputs: count }) => {
                let mut arguments = self.int(0)?;
                for at in (inputs..inputs + usize::from(count)).rev() {
                    arguments = self.add(Node::Arguments { first: self.state.stack[at], rest: arguments })?;
                }
                self.push(Node::Call { external: index, arguments })
            }
            Diagram::Primitive(primitive) => {
                let mut operands = [Sig(0); 5];
                let count = primitive.inputs() as usize;
                operands[..count].copy_from_slice(&self.state.stack[inputs..][..count]);
                self.primitive(primitive, operands).map(|output| self.state.stack.push(output))
            }
            Diagram::Slot(slot) => match *self.slot(slot) {
                Some(signal) => {
                    self.state.stack.push(signal);
                    Ok(())
                }
                // Evaluation asks about the body of a function, whose arguments can then be anything.
                None => self.push(Node::Input(limits::WIDTH + slot)),
            },
            Diagram::Route { outputs, pairs, .. } => self.route(inputs, outputs, pairs),
            Diagram::Waveform(index) => {
                self.push(Node::Const(Value::Int(self.tree.waveforms[index as usize].len() as i32)))?;
                self.push(Node::Waveform(index))
            }
            Diagram::Widget(index) => match (self.place(index)?, self.diagrams.widgets[index as usize].is_meter()) {
                (meter, true) => self.push(Node::Meter { meter, signal: self.state.stack[inputs] }),
                (control, false) => self.push(Node::Control(control)),
            },
            Diagram::SoundFile { widget, channels } => {
                let (sound, part, index) =
                    (self.place(widget)?, self.state.stack[inputs], self.state.stack[inputs + 1]);
                self.state.sound_homes.insert(sound, self.tree.place(self.diagrams.facts(id).site.at).file);
                let (part, index) = (self.op(Op::ToInt, &[part])?, self.op(Op::ToInt, &[index])?);
                self.push(Node::SoundLength { sound, part })?;
                self.push(Node::SoundRate { sound, part })?;
                (0..channels).try_for_each(|channel| self.push(Node::SoundSample { sound, channel, part, index }))
            }
            _ => unreachable!("evaluation leaves no function in a sound block"),
        }
    }

    fn place(&mut self, widget: u32) -> Step<u32> {
        self.state.placement.place(self.group, &self.diagrams.widgets[widget as usize], self.budget)
    }

    fn route(&mut self, inputs: usize, outputs: u32, pairs: u32) -> Step {
        let pairs = &self.diagrams.routes[pairs as usize];
        self.budget.spend(outputs as usize + pairs.len())?;
        let mut sums = vec![None; outputs as usize];
        for &(from, to) in pairs.iter() {
            let signal = self.state.stack[inputs + from as usize];
            let sum = &mut sums[to as usize];
            *sum = Some(sum.map_or(Ok(signal), |sum| self.op(Op::Add, &[sum, signal]))?);
        }
        let zero = self.int(0)?;
        self.state.stack.extend(sums.into_iter().map(|sum| sum.unwrap_or(zero)));
        Ok(())
    }

    fn primitive(&mut self, primitive: Primitive, operands: [Sig; 5]) -> Step<Sig> {
        let [a, b, c, d, e] = operands;
        let node = match primitive {
            Primitive::Wire | Primitive::Cut => return Ok(a),
            // A negative power of an integer is a fraction.
            Primitive::Op(Op::Pow) if self.known(b).is_some_and(|exponent| exponent.int() < 0) => {
                let base = self.op(Op::ToReal, &[a])?;
                return self.op(Op::Pow, &[base, b]);
            }
            Primitive::Op(op) => return self.op(op, &operands[..op.arity()]),
            Primitive::Foreign(foreign) => return self.foreign(foreign, &operands[..foreign.function.arity()]),
            Primitive::External { .. } => unreachable!("it can have any number of operands"),
            Primitive::Mem => Node::Delay { signal: a, amount: self.int(1)? },
            Primitive::Delay => Node::Delay { signal: a, amount: self.op(Op::ToInt, &[b])? },
            Primitive::Prefix => Node::Prefix { first: a, rest: b },
            Primitive::ReadTable => Node::ReadTable { size: self.size(a), fill: b, index: self.op(Op::ToInt, &[c])? },
            Primitive::WriteTable => {
                let (write_index, index) = (self.op(Op::ToInt, &[c])?, self.op(Op::ToInt, &[e])?);
                Node::WriteTable { size: self.size(a), fill: b, write_index, value: d, index }
            }
            Primitive::Select3 => {
                let (first, second) = (self.compare(Op::Eq, a, 0)?, self.compare(Op::Eq, a, 1)?);
                Node::Op(Op::Select, [first, self.op(Op::Select, &[second, d, c])?, b])
            }
            Primitive::Attach => Node::Attach { signal: a, attached: b },
            Primitive::Enable => {
                Node::Gate { signal: self.op(Op::Mul, &[a, b])?, condition: self.compare(Op::Ne, b, 0)? }
            }
            Primitive::Control => Node::Gate { signal: a, condition: self.compare(Op::Ne, b, 0)? },
            Primitive::Lowest | Primitive::Highest => match self.state.bounds(a, self.tree, self.budget)? {
                Some(bounds) => {
                    Node::Const(Value::Real(if primitive == Primitive::Lowest { bounds.low } else { bounds.high }))
                }
                None => Node::Input(limits::WIDTH),
            },
            Primitive::AssertBounds => Node::AssertBounds { low: a, high: b, signal: c },
            Primitive::SampleRate => Node::SampleRate,
            Primitive::BlockSize => Node::BlockSize,
            Primitive::Random => Node::Random,
        };
        self.add(node)
    }

    /// A table's size, or 0 if it has no valid one. That is an error only if the table turns out to be needed.
    fn size(&self, size: Sig) -> u32 {
        self.known(size).map_or(0, |size| size.real() as u32)
    }

    pub(super) fn known(&self, signal: Sig) -> Option<Value> {
        self.state.draft.known(signal)
    }

    pub(super) fn compare(&mut self, op: Op, signal: Sig, int: i32) -> Step<Sig> {
        let int = self.int(int)?;
        self.op(op, &[signal, int])
    }

    pub(super) fn int(&mut self, int: i32) -> Step<Sig> {
        self.add(Node::Const(Value::Int(int)))
    }

    pub(super) fn op(&mut self, op: Op, operands: &[Sig]) -> Step<Sig> {
        self.add(Node::Op(op, [0, 1, 2].map(|index| *operands.get(index).unwrap_or(&operands[0]))))
    }

    fn push(&mut self, node: Node) -> Step {
        self.add(node).map(|signal| self.state.stack.push(signal))
    }

    pub(super) fn add(&mut self, node: Node) -> Step<Sig> {
        self.budget.spend(2)?;
        if self.state.draft.len() >= limits::NODES {
            return Err(Excess::Nodes);
        }
        Ok(self.state.draft.add(node, self.origin))
    }
}
