//! Random kernels with every kind of instruction, and the cells that they run on.

use divisi_compiler::op::{Op, Real, Value};
use divisi_compiler::plan::{Amount, Axis, Buffer, History, Inst, Kernel, Kind, Ring, Table, Val};

use super::Random;
use crate::engine::interp::cell::constant;

/// The rows in each buffer.
pub const FRAMES: usize = 160;

/// Cycles in postfix notation. `1` and `2` are the result's past, `x` is any real and `n` any integer, `d` repeats
/// the top of the stack, and an operation that ends in `i` works on integers.
const CYCLES: &[&str] = &[
    "x 1 x MulAdd",
    "1 x x NegMulAdd",
    "x 1 x MulSub",
    "x 1 Sub",
    "1 x Mul",
    "x 1 2 x x NegMulAdd NegMulAdd",
    "1 x 2 x Mul MulSub",
    "1 x Add d Floor Sub",
    "n x 1 x Add Select d Floor Sub",
    "n 1 x Select",
    "n x 1 Select",
    "n 1 Addi",
    "1 n Muli n Addi",
];

pub struct Sample<R> {
    pub kernel: Kernel,
    pub cells: Vec<R>,
    /// The first cell, the width and whether it holds integers, for each buffer that is written.
    pub outputs: Vec<(usize, usize, bool)>,
}

struct Builder<'a, R> {
    sample: Sample<R>,
    random: &'a mut Random,
    lanes: u32,
    /// Each value that can be an operand, its width, and whether it is an integer.
    values: Vec<(Val, u32, bool)>,
}

impl<R: Real> Sample<R> {
    pub fn new(random: &mut Random, axis: Axis, lanes: u32) -> Self {
        let kernel = Kernel::new(axis, Vec::new(), Vec::new());
        let sample = Sample { kernel, cells: Vec::new(), outputs: Vec::new() };
        let mut builder = Builder { sample, random, lanes, values: Vec::new() };
        let widths = [0; 2].map(|_| if axis == Axis::Time { lanes } else { builder.width() });
        for _ in 0..builder.random.below(40) + 5 {
            builder.anything(widths, 2);
        }
        builder.sample
    }
}

impl<R: Real> Builder<'_, R> {
    fn axis(&self) -> Axis {
        self.sample.kernel.axis
    }

    fn chance(&mut self, one_in: u32) -> bool {
        self.random.below(one_in) == 0
    }

    fn width(&mut self) -> u32 {
        if self.chance(3) { 1 } else { 1 << self.random.below(self.lanes.ilog2() + 1) }
    }

    fn lag(&mut self) -> u32 {
        if let Axis::Skewed { lag } = self.axis() { self.random.below(lag + 1) } else { 0 }
    }

    fn number(&mut self, is_int: bool) -> Value {
        match (is_int, self.chance(30)) {
            (true, true) => Value::Int(self.random.choose(&[i32::MIN, i32::MAX, 1 << 20])),
            (true, false) => Value::Int(self.random.below(8) as i32 - 2),
            (false, true) => Value::Real(self.random.choose(&[0.0, -0.0, 1e10, -1e10, f64::INFINITY])),
            (false, false) => Value::Real(2.0 * self.random.unit() - 1.0),
        }
    }

    /// Fresh aligned cells, full of numbers.
    fn cells(&mut self, count: u32, is_int: bool) -> u32 {
        let start = self.sample.cells.len() as u32;
        for _ in 0..count.next_multiple_of(16) {
            let number = constant(self.number(is_int));
            self.sample.cells.push(number);
        }
        start
    }

    fn buffer(&mut self, row: u32, is_int: bool, written: bool) -> Buffer {
        let cell = self.cells(FRAMES as u32 * row, is_int);
        self.sample.outputs.extend(written.then_some((cell as usize, row as usize, is_int)));
        self.random.choose(&[Buffer::Span(cell), Buffer::Round(cell)])
    }

    fn row(&self, width: u32) -> u32 {
        if self.axis() == Axis::Time { 1 } else { width }
    }

    fn push(&mut self, width: u32, kind: Kind) -> Val {
        self.sample.kernel.tape.push(Inst { width, kind });
        self.sample.kernel.tape.len() as Val - 1
    }

    /// Offers a value as an operand, and often stores it.
    fn offer(&mut self, value: Val, width: u32, is_int: bool) {
        self.values.push((value, width, is_int));
        while self.chance(3) {
            let (buffer, lag) = (self.buffer(self.row(width), is_int, true), self.lag());
            self.push(width, Kind::Store { buffer, lag, value });
        }
    }

    fn operand(&mut self, width: u32, is_int: bool) -> Val {
        let recent = self.values.iter().rev().filter(|value| (value.1, value.2) == (width, is_int)).take(4);
        let recent: Vec<_> = recent.map(|value| value.0).collect();
        if !recent.is_empty() && !self.chance(3) {
            return self.random.choose(&recent);
        }
        let kind = match self.random.below(5) {
            0 => Kind::Const(self.number(is_int)),
            1 => Kind::Uniform(self.cells(1, is_int)),
            2 if self.axis() != Axis::Time => Kind::Row(self.cells(width, is_int)),
            _ => Kind::Load { buffer: self.buffer(self.row(width), is_int, false), lag: self.lag() },
        };
        self.push(width, kind)
    }

    fn op(&mut self, op: Op, on_ints: bool, operands: &[Val]) -> Val {
        let args = [0, 1, 2].map(|index| *operands.get(index).unwrap_or(&operands[0]));
        self.push(self.sample.kernel.tape[args[0] as usize].width, Kind::Op { op, on_ints, args })
    }

    fn active(&mut self, width: u32) -> Val {
        let lags = (0..width).map(|_| self.lag()).collect();
        self.push(width, Kind::Active { lags })
    }

    /// A history whose value is still to be set.
    fn history(&mut self, width: u32, depth: u32, is_int: bool) -> u32 {
        let gate = (matches!(self.axis(), Axis::Skewed { .. }) && !self.chance(4)).then(|| self.active(width));
        let cell = self.cells(self.lanes.max(depth * width), is_int);
        self.sample.kernel.histories.push(History { cell, depth, value: 0, gate });
        self.sample.kernel.histories.len() as u32 - 1
    }

    /// Adds some instructions. Those that feed back have others inside, up to `nesting` deep.
    fn anything(&mut self, widths: [u32; 2], nesting: u32) {
        let (width, is_int, time) = (self.random.choose(&widths), self.chance(4), self.axis() == Axis::Time);
        let has_memory = time || self.axis() == Axis::Serial && width == 1;
        let inside = |this: &mut Self| (0..this.random.below(6)).for_each(|_| this.anything(widths, nesting - 1));
        let value = match self.random.below(16) {
            0 | 1 if nesting > 0 => {
                let depth = if time { self.lanes } else { 1 + self.random.below(4) };
                let history = self.history(width, depth, is_int);
                if self.chance(if time { 8 } else { 1 }) {
                    let past = self.push(width, Kind::Past { history, age: depth });
                    self.offer(past, width, is_int);
                    inside(self);
                }
                self.sample.kernel.histories[history as usize].value = self.operand(width, is_int);
                let age = 1 + self.random.below(depth);
                self.push(width, Kind::Past { history, age })
            }
            2 if nesting > 0 && has_memory => {
                let size = if time { 256 } else { 64 };
                let ring = Ring { cell: self.cells(size + 48, is_int) + 16, size, read_by_vectors: time };
                let least = if time { self.lanes } else { 1 } + self.random.below(40);
                let before = self.read(ring, width, least);
                self.offer(before, width, is_int);
                inside(self);
                let value = self.operand(width, is_int);
                self.push(width, Kind::RingWrite { ring, value });
                let least = self.random.below(40);
                self.read(ring, width, least)
            }
            3 => {
                let table = Table { shared: false, cell: self.cells(5, is_int), size: 5 };
                let [index, at, value] = [true, true, is_int].map(|is_int| self.operand(width, is_int));
                if has_memory && !time {
                    self.push(1, Kind::TableWrite { table, index: at, value });
                }
                self.push(width, Kind::TableRead { table, index })
            }
            4 if time => return self.transposes(),
            4 | 5 if !time => {
                let sources = widths.map(|width| (self.operand(width, is_int), width));
                let lanes = (0..width).map(|_| {
                    let (source, width) = self.random.choose(&sources);
                    Some((source, self.random.below(width)))
                });
                let shuffle = Kind::Shuffle(lanes.collect());
                self.push(width, shuffle)
            }
            6..=9 if !time => return self.cycle(width),
            _ => return self.arithmetic(width, is_int),
        };
        self.offer(value, width, is_int);
    }

    fn read(&mut self, ring: Ring, width: u32, least: u32) -> Val {
        let amount = match self.random.below(3) {
            0 => Amount::None,
            1 => {
                let cell = self.cells(1, true);
                self.sample.cells[cell as usize] = constant(Value::Int(self.random.below(16) as i32));
                Amount::Uniform(cell)
            }
            _ => {
                let operands = [self.operand(width, true), self.push(width, Kind::Const(Value::Int(15)))];
                Amount::Varying(self.op(Op::And, true, &operands))
            }
        };
        self.push(width, Kind::RingRead { ring, offset: least, amount, least })
    }

    fn transposes(&mut self) {
        let (width, row) = (self.lanes, self.width().max(2));
        let (buffer, written) = (self.buffer(row, false, false), self.buffer(row, false, true));
        for _ in 0..3 {
            let lane = self.random.below(row);
            let kind = if self.chance(3) { Kind::RowSum { buffer, row } } else { Kind::Unzip { buffer, row, lane } };
            let value = self.push(width, kind);
            self.offer(value, width, false);
        }
        let lanes = (0..row).map(|_| Some(self.operand(width, false))).collect();
        self.push(width, Kind::Zip { buffer: written, lanes });
    }

    /// An operation whose result is defined to the bit.
    fn arithmetic(&mut self, width: u32, on_ints: bool) {
        use Op::*;
        let op = match (self.chance(2), on_ints) {
            (true, _) => self.random.choose(&[Add, Sub, Mul, Rem, Min, Max, Abs, Select, Lt, Le, Gt, Ge, Eq, Ne]),
            (_, true) => self.random.choose(&[Shl, Shr, And, Or, Xor, Pow, ToReal]),
            _ if self.chance(2) => self.random.choose(&[MulAdd, MulSub, NegMulAdd]),
            _ => self.random.choose(&[Div, Floor, Ceil, Rint, Round, Sqrt, ToInt, Hypot, IsNan, Erf]),
        };
        let operands: Vec<_> =
            (0..op.arity()).map(|at| self.operand(width, on_ints || (op, at) == (Select, 0))).collect();
        let value = self.op(op, on_ints, &operands);
        self.offer(value, width, op.gives_int(on_ints));
    }

    fn cycle(&mut self, width: u32) {
        use Op::*;
        let words = self.random.choose(CYCLES);
        let is_int = words.ends_with('i');
        let history = self.history(width, if words.contains('2') { 2 } else { 1 }, is_int);
        let mut stack = Vec::new();
        for word in words.split(' ') {
            let value = match word {
                "1" | "2" => self.push(width, Kind::Past { history, age: word.parse().unwrap() }),
                "x" | "n" => self.operand(width, word == "n"),
                "d" => stack[stack.len() - 1],
                _ => {
                    let ops = [Add, Sub, Mul, Rem, Min, Max, And, Lt, Gt, MulAdd, MulSub, NegMulAdd, Select, Floor];
                    let op = ops.into_iter().find(|op| format!("{op:?}") == word.trim_end_matches('i')).unwrap();
                    let operands = stack.split_off(stack.len() - op.arity());
                    self.op(op, word.ends_with('i'), &operands)
                }
            };
            stack.push(value);
        }
        self.sample.kernel.histories[history as usize].value = stack[0];
        self.offer(stack[0], width, is_int);
    }
}

/// A kernel that squares a value `length` times.
pub fn chain(axis: Axis, width: u32, length: u32) -> Kernel {
    let load = Kind::Load { buffer: Buffer::Input(0), lag: 0 };
    let squares = (0..length).map(|value| Kind::Op { op: Op::Mul, on_ints: false, args: [value; 3] });
    let store = Kind::Store { buffer: Buffer::Output(0), lag: 0, value: length };
    let tape = [load].into_iter().chain(squares).chain([store]).map(|kind| Inst { width, kind }).collect();
    Kernel::new(axis, tape, Vec::new())
}
