//! The selector, and instruction selection for a tape's operations. [`Instructions`] is what each processor adds.

use divisi_compiler::op::Op;
use rustc_hash::FxHashMap;

use super::callback::Request;
use super::graph::{Action, Class, Graph, Id, Node, Pool};
use super::instructions::Instructions;
use super::isa::Level;
use super::opcode::Opcode;
use crate::engine::math::{self, Machine};
use crate::engine::transpose::Shuffler;

/// A truth for each lane: a mask register on AVX-512, and elsewhere a vector.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Truth {
    pub mask: Id,
    pub inverted: bool,
}

/// Adds instructions to a graph. Values are as wide as [`Selector::set_width`] last said.
pub struct Selector {
    pub graph: Graph,
    pub pool: Pool,
    pub level: Level,
    pub double: bool,
    pub width: u32,
    /// Whether a recurrence's products take whole registers.
    pub widens: bool,
    /// The bits of the values that are the same constant in every lane.
    pub constants: FxHashMap<Id, u64>,
    /// What is behind the integers that are 0 or 1.
    pub truths: FxHashMap<Id, Truth>,
}

impl Selector {
    pub fn new(level: Level, double: bool) -> Selector {
        let (graph, pool, constants, truths) = Default::default();
        Selector { graph, pool, level, double, width: 1, widens: false, constants, truths }
    }

    /// Starts a new graph.
    pub fn clear(&mut self) {
        self.graph.clear();
        (self.constants, self.truths) = Default::default();
    }

    /// Asks that the next loops, which run soon after work on vectors, multiply whole registers. Tells if they will.
    pub fn widen_products(&mut self, wanted: bool) -> bool {
        self.widens = wanted && self.level.has_slow_narrow_products();
        self.widens
    }

    pub fn set_width(&mut self, width: u32) {
        self.width = width;
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn cell_bytes(&self) -> u8 {
        if self.double { 8 } else { 4 }
    }

    pub fn bytes(&self) -> u8 {
        self.width as u8 * self.cell_bytes()
    }

    /// Any operation of a tape. `known` is what [`math::known`] says of its first two operands.
    pub fn operate(&mut self, op: Op, on_ints: bool, [a, b, c]: [Id; 3], known: [Option<f64>; 2]) -> Id {
        match op {
            Op::Select => match self.constants.get(&a) {
                Some(0) => b,
                Some(_) => c,
                None => {
                    let truth = self.truth(a);
                    self.select(truth, c, b)
                }
            },
            Op::ToReal => self.int_to_real(a),
            Op::ToInt => self.real_to_int(a),
            _ if on_ints => self.on_ints(op, a, b),
            Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Min | Op::Max => self.binary(op, a, b),
            Op::MulAdd | Op::MulSub | Op::NegMulAdd => self.fused(op, a, b, c),
            Op::Sqrt | Op::Rint | Op::Floor | Op::Ceil => self.unary(op, a),
            Op::Abs => self.magnitude(a),
            Op::Guess => {
                let right = self.equal_ints(a, b);
                self.pure(self.vector(Opcode::Guess { lanes: self.width as u8 }, &[a, b]).masked(right.mask))
            }
            Op::IsNan => {
                let truth = self.is_nan(a);
                self.zero_or_one(truth)
            }
            Op::IsInf => {
                let [above, below] = [f64::INFINITY, f64::NEG_INFINITY].map(|infinity| {
                    let infinity = self.real(infinity);
                    self.operate(Op::Eq, false, [a, infinity, a], [None; 2])
                });
                self.on_ints(Op::Sub, above, below)
            }
            _ if op.compares() => {
                let truth = self.compare(op, a, b);
                self.zero_or_one(truth)
            }
            Op::Ilogb => self.call(op, false, a, b),
            _ => math::expand(self, op, [a, b], known).unwrap_or_else(|| self.call(op, false, a, b)),
        }
    }

    /// `x - floor(x)` for one lane that is usually its own fraction.
    pub fn guess_fraction(&mut self, x: Id) -> Id {
        self.pure(self.vector(Opcode::GuessFraction, &[x]))
    }

    /// For one lane: `usual`, unless `condition` is zero, or with `on_zero` false unless it is not.
    pub fn guess_select(&mut self, usual: Id, rare: Id, condition: Id, on_zero: bool) -> Id {
        self.pure(self.vector(Opcode::GuessSelect { on_zero }, &[usual, rare, condition]))
    }

    pub fn call(&mut self, op: Op, on_ints: bool, a: Id, b: Id) -> Id {
        let call = Opcode::Call { request: Request { op, on_ints }, lanes: self.width as u8 };
        self.pure(self.vector(call, &[a, b]))
    }

    pub fn vector(&self, opcode: Opcode, args: &[Id]) -> Node {
        Node::new(Action::Compute(opcode), Some(Class::Vector), self.bytes(), args)
    }

    /// As [`Machine::escape`].
    pub fn call_for(&mut self, rare: Truth, op: Op, [a, b]: [Id; 2], usual: Id) -> Id {
        debug_assert!(!rare.inverted, "a mask is tested as it is");
        let escape = Opcode::Escape { request: Request { op, on_ints: false }, lanes: self.width as u8 };
        self.pure(self.vector(escape, &[usual, a, b]).masked(rare.mask))
    }

    pub fn pure(&mut self, node: Node) -> Id {
        self.add(node, None)
    }

    /// A constant of these bits in every cell, as so many bytes of the pool.
    pub fn repeated_constant(&mut self, bits: u64, bytes: usize) -> Id {
        let cell = usize::from(self.cell_bytes());
        let repeated: [u8; 32] = std::array::from_fn(|index| bits.to_le_bytes()[index % cell]);
        let home = self.pool.place(&repeated[..bytes]);
        let id = self.held(home);
        self.constants.insert(id, bits);
        id
    }
}

impl Shuffler for Selector {
    type Id = Id;

    fn lanes(&self) -> (u32, u32) {
        (self.width, self.block())
    }

    fn take(&mut self, lanes: &[Option<(Id, u32)>]) -> Id {
        self.shuffle(lanes)
    }

    fn plus(&mut self, a: Id, b: Id) -> Id {
        self.binary(Op::Add, a, b)
    }
}
