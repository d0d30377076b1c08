//! Turns the front end's signals into a typed graph for one sample rate.

use rustc_hash::{FxHashMap, FxHashSet};

use super::holds::Late;
use super::inverses::Inverses;
use super::tables::{Origin, frames};
use super::{Context, fed_back, gates, operands, poles};
use crate::back::graph::{self, Age, Graph, Id, Rate, Varying};
use crate::error::Fault;
use crate::external::{Callee, ExternalKind};
use crate::front::signals::{Node, Sig};
use crate::limits::{self, Excess};
use crate::op::{Op, Value};

pub(super) struct Translation<'a> {
    pub context: &'a Context<'a>,
    pub graph: Graph,
    pub tables: FxHashMap<Origin, u32>,
    /// The graph's tables, by a hash of what they hold.
    pub like_tables: FxHashMap<u64, Vec<u32>>,
    pub ids: FxHashMap<Sig, Id>,
    pub gates: FxHashMap<Sig, Vec<Sig>>,
    pub waiting_gates: FxHashMap<Sig, Vec<Sig>>,
    /// The signals that are fed back. Constants do not move out of them, or they would need two delay lines.
    recursive: FxHashSet<Sig>,
    inverses: Inverses<'a>,
    pub late: Vec<Late>,
}

/// The graph of `roots`, not yet tidy.
pub(super) fn translate(context: &Context, roots: &[Sig], real_outputs: bool) -> Result<Graph, Fault> {
    let signals = context.signals;
    let order = reachable(context, roots);
    let gates = gates::gates(signals, roots, &order);
    let mut this = Translation {
        context,
        graph: Graph::new(),
        tables: FxHashMap::default(),
        like_tables: FxHashMap::default(),
        ids: FxHashMap::with_capacity_and_hasher(order.len(), Default::default()),
        waiting_gates: gates::waiting_gates(signals, &order, &gates),
        gates,
        recursive: order.iter().filter_map(|&sig| fed_back(signals, sig)).collect(),
        inverses: Inverses::new(signals),
        late: Vec::new(),
    };
    let poles = poles::poles(signals, &order);
    for sig in order {
        this.graph.place = signals.places[sig.0 as usize];
        let (first, id) = (this.graph.ids().end, this.node(sig)?);
        this.graph.mark(sig.0, first, id);
        let id = if poles.contains(&sig) { this.graph.rounded(id, context.double) } else { id };
        this.ids.insert(sig, id);
        // Gates multiply nodes, and each late name is to get one more.
        if this.graph.nodes.len() + this.late.len() > limits::NODES {
            return Err(Excess::Nodes.at(this.graph.place));
        }
    }
    this.define_late_names();
    for root in roots {
        let id = this.ids[root];
        let id = if real_outputs { this.graph.convert(id, false) } else { id };
        this.graph.outputs.push(id);
    }
    Ok(this.graph)
}

fn reachable(context: &Context, roots: &[Sig]) -> Vec<Sig> {
    let mut seen: FxHashSet<Sig> = roots.iter().copied().collect();
    let mut found = roots.to_vec();
    let mut at = 0;
    while let Some(&sig) = found.get(at) {
        found.extend(operands(context.signals, sig).into_iter().filter(|&operand| seen.insert(operand)));
        at += 1;
    }
    found.sort_unstable();
    found.dedup();
    found
}

impl Translation<'_> {
    fn as_int(&mut self, sig: Sig) -> Id {
        self.graph.convert(self.ids[&sig], true)
    }

    fn node(&mut self, sig: Sig) -> Result<Id, Fault> {
        let context = self.context;
        Ok(match context.signals.nodes[sig.0 as usize] {
            Node::Const(value) => self.graph.add(graph::Node::Const(value)),
            Node::Input(index) => self.graph.add(graph::Node::Input(index)),
            Node::SampleRate => match context.rate {
                Some(rate) => self.graph.int(rate.try_into().unwrap_or(i32::MAX)),
                None => self.graph.add(graph::Node::SampleRate),
            },
            Node::BlockSize => self.graph.add(graph::Node::BlockSize),
            Node::Random => self.random(),
            Node::Control(index) => self.graph.add(graph::Node::Control(index)),
            Node::Op(..) if let Some(id) = self.inverses.cancel(sig, &mut self.graph, &self.ids) => id,
            Node::Op(op, args) => self.graph.op(op, &args.map(|arg| self.ids[&arg])),
            Node::Delay { signal, amount } => self.delay(signal, amount)?,
            Node::Feedback(index) => {
                let source = context.signals.feedback[index as usize];
                let name = self.graph.declare(context.is_int[source.0 as usize]);
                self.late.push(Late::Same { name, sig: source });
                self.previous(source, name)
            }
            Node::Prefix { first, rest } => {
                let one = self.graph.int(1);
                let started = self.graph.delay(one, Age::fixed(1));
                let rest = self.previous(rest, self.ids[&rest]);
                self.graph.op(Op::Select, &[started, self.ids[&first], rest])
            }
            Node::Waveform(index) => self.waveform(index)?,
            Node::ReadTable { size, fill, index } => {
                let (table, index) = (self.filled_table(size, fill)?, self.as_int(index));
                self.graph.read(table, index)
            }
            Node::WriteTable { size, fill, write_index, value, index } => {
                let table = self.filled_table(size, fill)?;
                let value = self.graph.convert(self.ids[&value], self.graph.tables[table as usize].is_int);
                let value = if self.gates.contains_key(&sig) { self.finite(value) } else { value };
                let (write_index, index) = (self.as_int(write_index), self.as_int(index));
                let write = self.graph.add(graph::Node::Write { table, index: write_index, value });
                self.graph.add(graph::Node::Fetch { write, index })
            }
            Node::SoundLength { sound, part } => self.of_part(sound, self.ids[&part], frames),
            Node::SoundRate { sound, part } => self.of_part(sound, self.ids[&part], |part| part.rate as usize),
            Node::SoundSample { sound, channel, part, index } => {
                self.sound_sample(sound, channel, self.ids[&part], self.ids[&index])?
            }
            Node::Meter { meter, signal } => {
                let shown = self.graph.convert(self.ids[&signal], false);
                self.graph.meters.push((meter, shown));
                self.ids[&signal]
            }
            Node::Attach { signal, .. } | Node::Arguments { first: signal, .. } => self.ids[&signal],
            Node::Call { external, arguments } => self.call(external, arguments),
            Node::Gate { signal, .. } => self.gate(sig, signal),
            Node::AssertBounds { low, high, signal } => {
                let signal = self.ids[&signal];
                match [low, high].map(|bound| self.graph.constant(self.ids[&bound])) {
                    [Some(low), Some(high)] if self.graph.constant(signal).is_none() => {
                        self.graph.add(graph::Node::Promise { signal, low, high })
                    }
                    _ => signal,
                }
            }
        })
    }

    fn delay(&mut self, signal: Sig, amount: Sig) -> Result<Id, Fault> {
        let (id, amount) = (self.ids[&signal], self.as_int(amount));
        let age = match self.graph.constant(amount).map(Value::int) {
            Some(negative @ ..0) => {
                return Err(Fault::new(self.graph.place, format!("this delay is negative: {negative} samples")));
            }
            Some(fixed) => Age::fixed(fixed as u32),
            None => Age {
                fixed: 0,
                varying: Some(Varying { node: amount, least: 0, most: i32::MAX as u32, usual: 0, shift: None }),
            },
        };
        if let Some(delayed) = self.gated_delay(signal, age) {
            return Ok(delayed);
        }
        // A constant moves after the delay, so that differently scaled copies of a signal share one line.
        Ok(match self.graph.scaled(id).filter(|(scale, _)| scale.is_finite() && !self.recursive.contains(&signal)) {
            Some((scale, core)) => {
                let (scale, delayed) = (self.graph.real(scale), self.graph.delay(core, age));
                self.graph.op(Op::Mul, &[scale, delayed])
            }
            None => self.graph.delay(id, age),
        })
    }

    fn call(&mut self, index: u32, mut arguments: Sig) -> Id {
        let signals = self.context.signals;
        let (external, mut args) = (&signals.externals[index as usize], Vec::new());
        while let Node::Arguments { first, rest } = signals.nodes[arguments.0 as usize] {
            args.push(self.graph.convert(self.ids[&first], external.takes_int[args.len()]));
            arguments = rest;
        }
        let slowest = match external.kind {
            ExternalKind::Function if args.is_empty() => Rate::Sample,
            ExternalKind::Function | ExternalKind::Constant => Rate::Init,
            // It is read again when the block's length changes, which in such a program is said of every block.
            ExternalKind::Variable => {
                args.push(self.graph.add(graph::Node::BlockSize));
                Rate::Control
            }
        };
        let rate = args.iter().map(|&arg| self.graph.rate(arg)).fold(slowest, Rate::max);
        let callee = Callee { index, address: signals.addresses[index as usize] };
        self.graph.add(graph::Node::Call { callee, args, is_int: external.gives_int, rate })
    }

    /// A counter from the instance's seed, scrambled so that successive values look unrelated.
    fn random(&mut self) -> Id {
        let graph = &mut self.graph;
        let name = graph.declare(true);
        let (previous, stride) = (graph.delay(name, Age::fixed(1)), graph.int(0x61c8_8647));
        let count = graph.op(Op::Add, &[previous, stride]);
        graph.define(name, count);
        let seed = graph.add(graph::Node::Seed);
        let mut bits = graph.op(Op::Add, &[count, seed]);
        for (shift, factor) in [(16, 0x7feb_352d), (15, 0x2c1b_3c6d)] {
            let (shift, factor) = (graph.int(shift), graph.int(factor));
            let high = graph.op(Op::Shr, &[bits, shift]);
            let mixed = graph.op(Op::Xor, &[bits, high]);
            bits = graph.op(Op::Mul, &[mixed, factor]);
        }
        let positive = graph.int(i32::MAX);
        graph.op(Op::And, &[bits, positive])
    }
}
