//! The typed signal graph that the stages from the normal form to loops work on.

mod build;
mod tidy;
mod trail;

use std::hash::{Hash, Hasher};
use std::ops::Index;
use std::sync::Arc;

use crate::error::Place;
use crate::external::Callee;
use crate::op::{Op, Value};
use crate::order::Edges;
use crate::plan::Core;
use crate::plan::{Mend, Shift, Trail};

/// An index into [`Graph::nodes`].
pub(crate) type Id = u32;

/// The real 0, in every graph.
pub(crate) const ZERO: Id = 0;
/// The real 1, in every graph.
pub(crate) const ONE: Id = 1;

/// One product in a sum of reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    /// Changes no faster than `signal`.
    pub factor: Id,
    pub signal: Id,
    /// Only where `factor` is at sample rate: a slower one carries the sign itself.
    pub negative: bool,
}

/// The part of a delay that is not constant: an integer from `least` to `most`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Varying {
    pub node: Id,
    pub least: u32,
    pub most: u32,
    /// A guess at the least that it is while the controls keep their defaults.
    pub usual: u32,
    /// What makes that integer of `node`, if it is not that already. Only a [`Node::Tap`] has one.
    pub shift: Option<Shift>,
}

/// How far back a delay reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Age {
    pub fixed: u32,
    pub varying: Option<Varying>,
}

impl Age {
    pub fn fixed(fixed: u32) -> Age {
        Age { fixed, varying: None }
    }

    pub fn least(self) -> u32 {
        self.fixed.saturating_add(self.varying.map_or(0, |varying| varying.least))
    }

    pub fn most(self) -> u32 {
        self.fixed.saturating_add(self.varying.map_or(0, |varying| varying.most))
    }
}

/// One signal. Conversions between integers and reals are explicit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Const(Value),
    Input(u32),
    Control(u32),
    BlockSize,
    /// Only in a plan for any rate.
    SampleRate,
    /// An integer that differs between instances.
    Seed,
    /// Operands past the arity repeat the first.
    Op {
        op: Op,
        on_ints: bool,
        args: [Id; 3],
    },
    /// Added from left to right. In the normal form, all real sums, differences and products are these.
    Sum(Vec<Term>),
    /// Every cycle passes through the `signal` of one of these whose fixed age is not 0.
    Delay {
        signal: Id,
        age: Age,
    },
    /// Reads a table that never changes.
    Read {
        table: u32,
        index: Id,
    },
    /// Writes a table of its own, which starts as a copy of `table`. It has no value.
    Write {
        table: u32,
        index: Id,
        value: Id,
    },
    /// Reads the table of a `Write`, after the write.
    Fetch {
        write: Id,
        index: Id,
    },
    /// The author's own C, which is called at `rate`. At the sample rate that is once for each frame, in order.
    Call {
        callee: Callee,
        args: Vec<Id>,
        is_int: bool,
        rate: Rate,
    },
    /// A signal whose author promises bounds. Gone from the normal form.
    Promise {
        signal: Id,
        low: Value,
        high: Value,
    },
    /// Another name for a signal. Gone once the graph is tidy.
    Alias(Id),
    /// Writes a signal to a ring buffer. It has no value. Only the planner makes it.
    Line(Id),
    /// Reads a `Line`, in place of a `Delay`. Only the planner makes it.
    Tap {
        line: Id,
        age: Age,
    },
}

/// A visit to each operand, written once for shared and for exclusive access.
macro_rules! each_operand {
    ($node:expr, $visit:ident) => {
        match $node {
            Node::Const(_) | Node::Input(_) | Node::Control(_) | Node::BlockSize | Node::SampleRate | Node::Seed => {}
            Node::Call { args, .. } => args.into_iter().for_each($visit),
            Node::Op { op, args: [a, b, c], .. } => [a, b, c].into_iter().take(op.arity()).for_each($visit),
            Node::Sum(terms) => {
                for Term { factor, signal, .. } in terms {
                    $visit(factor);
                    $visit(signal);
                }
            }
            Node::Delay { signal, age: Age { varying, .. } } | Node::Tap { line: signal, age: Age { varying, .. } } => {
                $visit(signal);
                if let Some(Varying { node, .. }) = varying {
                    $visit(node);
                }
            }
            Node::Write { index: a, value: b, .. } | Node::Fetch { write: a, index: b } => {
                $visit(a);
                $visit(b);
            }
            Node::Read { index: a, .. } | Node::Promise { signal: a, .. } | Node::Alias(a) | Node::Line(a) => $visit(a),
        }
    };
}

impl Node {
    pub fn each_operand(&self, mut visit: impl FnMut(Id)) {
        let mut visit = |&id: &Id| visit(id);
        each_operand!(self, visit);
    }

    pub fn operands(&self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.each_operand(|id| operands.push(id));
        operands
    }

    /// The same node on other operands.
    pub fn map(&self, mut replace: impl FnMut(Id) -> Id) -> Node {
        let mut node = self.clone();
        let mut visit = |id: &mut Id| *id = replace(*id);
        each_operand!(&mut node, visit);
        if let Node::Op { op, args, .. } = &mut node {
            let first = args[0];
            args[op.arity()..].fill(first);
        }
        node
    }

    /// Visits the operands whose current sample it may need.
    pub fn each_current_operand(&self, visit: impl FnMut(Id)) {
        match self {
            Node::Delay { age, .. } | Node::Tap { age, .. } if age.fixed > 0 => {
                age.varying.map(|varying| varying.node).into_iter().for_each(visit);
            }
            _ => self.each_operand(visit),
        }
    }
}

/// What a table holds at first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Values(Arc<[Value]>),
    /// Recorded sound, which is too large to keep as values.
    Samples(Arc<[f32]>),
    /// The first samples of this graph's one output.
    Computed(Arc<Graph>),
}

#[derive(Clone, Debug)]
pub(crate) struct TableSource {
    pub size: u32,
    pub is_int: bool,
    pub content: Content,
    pub place: Place,
}

impl PartialEq for TableSource {
    fn eq(&self, other: &Self) -> bool {
        self.size == other.size && self.content == other.content
    }
}

impl Hash for TableSource {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.size.hash(state);
        match &self.content {
            Content::Values(values) => values.hash(state),
            Content::Samples(_) => {}
            Content::Computed(graph) => (&graph.nodes, &graph.tables).hash(state),
        }
    }
}

/// How often a signal can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Rate {
    /// Known when compiling, as the sample rate is unless the plan is for any.
    Const,
    /// Known once an instance and its tables exist.
    Init,
    /// Changes between blocks.
    Control,
    /// Changes at every sample.
    Sample,
}

/// What is known of a node besides its operands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub is_int: bool,
    pub rate: Rate,
    pub place: Place,
}

/// A recurrence that needs a [`Restart`](crate::plan::Restart).
#[derive(Clone, Debug)]
pub(crate) struct Restarting {
    /// The uniform signals whose changes call for it.
    pub watched: Vec<Id>,
    /// For each state, the sums on the way to it, and last the state itself. Nothing else reads a past that is mended.
    pub stages: Vec<Vec<Id>>,
    pub mend: Mend,
}

/// A program's signals. When it is tidy, every node is in use, no two are equal, and an operand comes before its
/// user unless it closes a cycle.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub facts: Vec<Facts>,
    pub outputs: Vec<Id>,
    /// The description's index of each meter, and its signal.
    pub meters: Vec<(u32, Id)>,
    pub tables: Vec<TableSource>,
    pub restarting: Vec<Restarting>,
    pub trail: Trail,
    /// The place that new nodes are given.
    pub place: Place,
    /// What its nodes cost.
    pub core: Core,
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes && self.outputs == other.outputs && self.tables == other.tables
    }
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Graph {
    pub fn new() -> Graph {
        let mut graph = Graph {
            nodes: Vec::new(),
            facts: Vec::new(),
            outputs: Vec::new(),
            meters: Vec::new(),
            tables: Vec::new(),
            restarting: Vec::new(),
            trail: Trail::default(),
            place: Place::default(),
            core: Core::default(),
        };
        graph.add(Node::Const(Value::Real(0.0)));
        graph.add(Node::Const(Value::Real(1.0)));
        graph
    }

    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.nodes.len() as Id
    }

    pub fn is_int(&self, id: Id) -> bool {
        self.facts[id as usize].is_int
    }

    pub fn rate(&self, id: Id) -> Rate {
        self.facts[id as usize].rate
    }

    /// Whether a signal keeps one value for a whole block.
    pub fn is_uniform(&self, id: Id) -> bool {
        self.rate(id) < Rate::Sample
    }

    pub fn constant(&self, id: Id) -> Option<Value> {
        if let Node::Const(value) = self[id] { Some(value) } else { None }
    }

    /// Whether a node calls the author's own C at every frame.
    pub fn always_calls(&self, id: Id) -> bool {
        matches!(self[id], Node::Call { .. }) && !self.is_uniform(id)
    }

    /// The outputs, and then the meters' signals.
    pub fn roots(&self) -> impl Iterator<Item = Id> + '_ {
        self.outputs.iter().copied().chain(self.meters.iter().map(|&(_, id)| id))
    }

    pub fn edges(&self) -> Edges {
        Edges::new(self.nodes.len(), |id, out| self.nodes[id].each_operand(|operand| out.push(operand)))
    }

    /// How many operands and roots name each node.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        self.roots().for_each(|root| uses[root as usize] += 1);
        self.nodes.iter().for_each(|node| node.each_operand(|operand| uses[operand as usize] += 1));
        uses
    }

    /// Appends a node as it is.
    pub fn add(&mut self, node: Node) -> Id {
        let is_int = match &node {
            Node::Const(value) => value.is_int(),
            Node::Input(_) | Node::Control(_) | Node::Sum(_) => false,
            Node::BlockSize | Node::SampleRate | Node::Seed => true,
            Node::Call { is_int, .. } => *is_int,
            Node::Op { op, on_ints, .. } => op.gives_int(*on_ints),
            Node::Read { table, .. } | Node::Write { table, .. } => self.tables[*table as usize].is_int,
            Node::Delay { signal: id, .. } | Node::Promise { signal: id, .. } | Node::Fetch { write: id, .. } => {
                self.is_int(*id)
            }
            Node::Alias(id) | Node::Line(id) | Node::Tap { line: id, .. } => self.is_int(*id),
        };
        self.facts.push(Facts { is_int, rate: self.rate_of(&node), place: self.place });
        self.nodes.push(node);
        self.ids().end - 1
    }

    /// Appends a name for a sample-rate signal that [`Graph::define`] gives later.
    pub fn declare(&mut self, is_int: bool) -> Id {
        self.facts.push(Facts { is_int, rate: Rate::Sample, place: self.place });
        self.nodes.push(Node::Alias(ZERO));
        self.ids().end - 1
    }

    /// Makes `name` another name for `signal`, which does not need the current sample of `name`.
    pub fn define(&mut self, name: Id, signal: Id) {
        self.nodes[name as usize] = Node::Alias(signal);
    }

    /// The slowest rate that a node can run at.
    pub fn rate_of(&self, node: &Node) -> Rate {
        let mut rate = match node {
            Node::Seed | Node::SampleRate | Node::Read { .. } => Rate::Init,
            Node::Call { rate, .. } => *rate,
            Node::Control(_) | Node::BlockSize => Rate::Control,
            Node::Const(_) | Node::Op { .. } | Node::Sum(_) | Node::Promise { .. } | Node::Alias(_) => Rate::Const,
            _ => return Rate::Sample,
        };
        node.each_operand(|operand| rate = rate.max(self.rate(operand)));
        rate
    }
}
