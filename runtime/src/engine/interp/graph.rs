//! A kernel's tape as a dependency graph, rewritten so that every history records a stream of its own.

use std::collections::HashMap;

use divisi_compiler::op::{Op, Value};
use divisi_compiler::plan::{Amount, Axis, Cell, Kernel, Kind, Val};

use crate::engine::edges::Edges;

/// On the serial axis, a ring read that is at least this old is not on a cycle: the run is made no longer instead.
const LONG_DELAY: u32 = 16;

/// Which steps of a kernel a graph is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// Those in which every lane is active.
    Steady,
    /// Any step of a skewed kernel.
    Ramp,
}

pub(super) enum Work {
    Inst(Kind),
    Copy(Val),
    /// A cycle that has a fused routine, which keeps its own state at `cell`.
    Recurrence {
        shape: usize,
        cell: Cell,
        args: Vec<Val>,
    },
}

pub(super) struct Node {
    /// The cells in a row: 1 on the time axis.
    pub width: u32,
    pub work: Work,
    /// The history that records it.
    pub history: Option<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub cell: Cell,
    pub depth: u32,
    pub value: Val,
}

pub(super) struct Graph {
    pub axis: Axis,
    pub nodes: Vec<Node>,
    pub histories: Vec<Kept>,
}

/// A delay that no run may be longer than: a number of frames, plus the integer in a cell.
pub(super) type Limit = (u32, Option<Cell>);

impl Graph {
    pub fn new(kernel: &Kernel, phase: Phase) -> Graph {
        let histories =
            kernel.histories.iter().map(|h| Kept { cell: h.cell, depth: h.depth, value: h.value }).collect();
        let mut graph = Graph { axis: kernel.axis, nodes: Vec::with_capacity(kernel.tape.len()), histories };
        let gate = |history: u32| kernel.histories[history as usize].gate.filter(|_| phase == Phase::Ramp);
        let mut by_value: Vec<u32> = (0..kernel.histories.len() as u32).collect();
        by_value.sort_by_key(|&history| kernel.histories[history as usize].value);
        let mut by_value = by_value.into_iter().filter(|&history| gate(history).is_none()).peekable();

        let mut renamed = Vec::with_capacity(kernel.tape.len());
        for (index, inst) in kernel.tape.iter().enumerate() {
            let mut kind = match inst.kind {
                Kind::Active { .. } if phase == Phase::Steady => Kind::Const(Value::Int(1)),
                ref kind => kind.clone(),
            };
            kind.operands_mut(|value| *value = renamed[*value as usize]);
            let width = if kernel.axis == Axis::Time { 1 } else { inst.width };
            let value = graph.push(width, Work::Inst(kind));
            renamed.push(value);
            while let Some(history) = by_value.next_if(|&h| kernel.histories[h as usize].value as usize == index) {
                let own = graph.is_computed(value) && graph.node(value).history.is_none();
                let recorded = if own { value } else { graph.push(width, Work::Copy(value)) };
                graph.record(history, recorded);
            }
        }

        // Each age of a gated history becomes a history of its own, which selects between the next newer and itself.
        let mut ages = HashMap::new();
        let tape = graph.nodes.len();
        for (index, history) in (0..).zip(&kernel.histories) {
            let Some(gate) = gate(index) else { continue };
            let (gate, mut newer) = (renamed[gate as usize], renamed[history.value as usize]);
            let width = graph.node(newer).width;
            for age in 1..=history.depth {
                let own = graph.histories.len() as u32;
                graph.histories.push(Kept { cell: history.cell + (age - 1) * width, depth: 1, value: 0 });
                let past = graph.push(width, Work::Inst(Kind::Past { history: own, age: 1 }));
                let chosen = graph.push_op(Op::Select, false, [gate, past, newer]);
                graph.record(own, chosen);
                ages.insert((index, age), own);
                newer = past;
            }
        }
        for node in &mut graph.nodes[..tape] {
            if let Work::Inst(Kind::Past { history, age }) = &mut node.work
                && gate(*history).is_some()
            {
                (*history, *age) = (ages[&(*history, *age)], 1);
            }
        }
        graph
    }

    fn record(&mut self, history: u32, value: Val) {
        self.histories[history as usize].value = value;
        self.nodes[value as usize].history = Some(history);
    }

    pub fn push(&mut self, width: u32, work: Work) -> Val {
        self.nodes.push(Node { width, work, history: None });
        self.nodes.len() as Val - 1
    }

    pub fn push_op(&mut self, op: Op, on_ints: bool, args: [Val; 3]) -> Val {
        self.push(self.node(args[0]).width, Work::Inst(Kind::Op { op, on_ints, args }))
    }

    pub fn node(&self, value: Val) -> &Node {
        &self.nodes[value as usize]
    }

    pub fn kind(&self, value: Val) -> Option<&Kind> {
        if let Work::Inst(kind) = &self.node(value).work { Some(kind) } else { None }
    }

    pub fn values(&self) -> std::ops::Range<Val> {
        0..self.nodes.len() as Val
    }

    /// Whether a step writes the value wherever it is told to. The others are already somewhere.
    pub fn is_computed(&self, value: Val) -> bool {
        match self.kind(value) {
            Some(Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) | Kind::Past { .. }) => false,
            Some(Kind::Load { .. }) => matches!(self.axis, Axis::Skewed { .. }),
            Some(Kind::RingRead { amount, .. }) => matches!(amount, Amount::Varying(_)),
            _ => true,
        }
    }

    /// The value whose memory this one is in.
    pub fn owner(&self, value: Val) -> Val {
        match self.kind(value) {
            Some(&Kind::Past { history, .. }) => self.histories[history as usize].value,
            _ => value,
        }
    }

    /// Visits each operand, perhaps more than once.
    pub fn operands(&self, value: Val, mut visit: impl FnMut(Val)) {
        match &self.node(value).work {
            Work::Inst(kind) => kind.clone().operands_mut(|&mut operand| visit(operand)),
            &Work::Copy(operand) => visit(operand),
            Work::Recurrence { args, .. } => args.iter().copied().for_each(visit),
        }
    }

    /// The delays around which this kernel feeds back without a cycle in its graph.
    pub fn limits(&self) -> Vec<Limit> {
        let mut written = HashMap::new();
        for value in self.values() {
            if let Some(Kind::RingWrite { ring, .. }) = self.kind(value) {
                written.insert(ring.cell, value);
            }
        }
        let time = self.axis == Axis::Time;
        let limit = |value| match *self.kind(value)? {
            Kind::Past { age, .. } if time && self.owner(value) > value => Some((age, None)),
            Kind::RingRead { ring, offset, amount, least } => {
                let write = *written.get(&ring.cell)?;
                (if time { value < write } else { least >= LONG_DELAY }).then_some(match amount {
                    Amount::None => (offset, None),
                    Amount::Uniform(cell) => (offset, Some(cell)),
                    Amount::Varying(_) | Amount::Shifted(..) => (least, None),
                })
            }
            _ => None,
        };
        self.values().filter_map(limit).collect()
    }

    /// What must be done for a run before each value, when the axis is not time. A cycle must go frame by frame.
    pub fn dependencies(&self) -> Edges {
        let mut edges = Vec::with_capacity(2 * self.nodes.len());
        let mut writers = HashMap::new();
        for value in self.values() {
            self.operands(value, |operand| edges.push((value, operand)));
            let cell = match self.kind(value) {
                Some(Kind::Past { .. }) => {
                    edges.push((value, self.owner(value)));
                    continue;
                }
                Some(Kind::RingWrite { ring, .. }) => ring.cell,
                Some(Kind::TableWrite { table, .. }) => table.cell,
                _ => continue,
            };
            if let Some(earlier) = writers.insert(cell, value) {
                edges.extend([(value, earlier), (earlier, value)]);
            }
        }
        for value in self.values() {
            let (cell, recent) = match self.kind(value) {
                Some(&Kind::RingRead { ring, least, .. }) => (ring.cell, least < LONG_DELAY),
                Some(Kind::TableRead { table, .. }) if !table.shared => (table.cell, true),
                _ => continue,
            };
            if let Some(&writer) = writers.get(&cell) {
                edges.push((writer, value));
                edges.extend(recent.then_some((value, writer)));
            }
        }
        Edges::new(self.nodes.len(), &edges)
    }
}
