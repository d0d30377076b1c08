//! From a kernel's tape to the graph of one loop.

mod guesses;
mod rings;

use std::mem::offset_of;

use divisi_compiler::op::{Op, Value};
use divisi_compiler::plan::{Axis, Buffer, Cell, Kernel, Kind, Table, Val};
use rustc_hash::FxHashMap;

use super::callback;
use super::graph::{Address, Base, Home, Id};
use super::instructions::Instructions;
use super::select::Selector;
use crate::engine::math::{self, Machine};
use crate::engine::{Call, transpose};

/// The layout is the same in both precisions.
type Fields = Call<f32>;

/// Which of a kernel's loops is wanted.
#[derive(Clone, Copy)]
pub struct Pass {
    /// The copies of the tape in one iteration.
    pub steps: u32,
    pub turns: Turns,
    /// Whether some lanes of a skewed kernel may be outside the span.
    pub ramp: bool,
    /// The frames that it is behind the loop's own count.
    pub behind: u32,
}

/// How an iteration's instructions are grouped, so that they fill each other's waits.
#[derive(Clone, Copy)]
pub enum Turns {
    /// So many steps to a group, which take turns at each instruction.
    Abreast(u32),
    /// One step of about so many nodes, cut into so many groups.
    Spread { nodes: usize, groups: usize },
}

impl Pass {
    pub fn of(steps: u32) -> Pass {
        Pass { steps, turns: Turns::Abreast(1), ramp: false, behind: 0 }
    }
}

/// Adds one iteration of a kernel to the selector's graph.
pub fn lower(selector: &mut Selector, kernel: &Kernel, pass: Pass) -> Result<(), String> {
    let mut lowering = Lowering {
        cell_bytes: selector.cell_bytes().into(),
        selector,
        kernel,
        unit: kernel.step(),
        ramp: pass.ramp && matches!(kernel.axis, Axis::Skewed { .. }),
        frame: 0,
        into_iteration: 0,
        values: Vec::with_capacity(kernel.tape.len()),
        ages: Vec::new(),
        accesses: FxHashMap::default(),
        unzipped: FxHashMap::default(),
        windows: FxHashMap::default(),
        too_far: false,
    };
    lowering.run(pass);
    if lowering.too_far { Err("the JIT cannot address more than 2 GiB of state".into()) } else { Ok(()) }
}

struct Lowering<'a> {
    selector: &'a mut Selector,
    kernel: &'a Kernel,
    cell_bytes: u32,
    /// The frames in a step.
    unit: u32,
    ramp: bool,
    /// The first frame of this step, counted from that of the iteration.
    frame: i32,
    /// The frames of this iteration's earlier steps.
    into_iteration: u32,
    values: Vec<Id>,
    /// For each history, its rows, newest first. On the time axis the one row is the last vector.
    ages: Vec<Vec<Id>>,
    /// For each ring, each table of the instance and each call of C, by its first cell.
    accesses: FxHashMap<Cell, Accesses>,
    unzipped: FxHashMap<(Buffer, u32), Vec<Id>>,
    /// The vectors that this step has read around a varying delay, by their address and the write that they follow.
    windows: FxHashMap<(Address, Option<Id>), Id>,
    too_far: bool,
}

#[derive(Default)]
struct Accesses {
    /// Each with the frame of its step.
    writes: Vec<(Id, i32)>,
    /// The last write and the reads since.
    recent: Vec<Id>,
}

impl Lowering<'_> {
    fn run(&mut self, Pass { steps, turns, behind, .. }: Pass) {
        let (kernel, first) = (self.kernel, self.selector.graph.len());
        self.selector.graph.turn = Default::default();
        for history in &kernel.histories {
            let width = kernel.tape[history.value as usize].width;
            let rows = if kernel.axis == Axis::Time { 1 } else { history.depth };
            let carried = (0..rows).map(|row| {
                let home = self.home(Base::Cells, history.cell + row * width, width);
                self.selector.carried(home)
            });
            let carried = carried.collect();
            self.ages.push(carried);
        }
        let carried = self.ages.concat();

        for step in 0..steps {
            self.into_iteration = step * self.unit;
            self.frame = self.into_iteration as i32 - behind as i32;
            self.values.clear();
            self.unzipped.clear();
            self.windows.clear();
            for (inst, at) in kernel.tape.iter().zip(0..) {
                let group = match turns {
                    Turns::Abreast(steps) => step / steps,
                    Turns::Spread { nodes, groups } => ((self.selector.graph.len() - first) * groups / nodes) as u32,
                };
                self.selector.graph.turn = (group, at, 0);
                self.selector.set_width(inst.width);
                let value = self.instruction(&inst.kind, inst.width);
                self.values.push(value);
            }
            self.record();
        }

        // Oldest first, so that an age has moved on before it is overwritten.
        for (&old, new) in carried.iter().zip(self.ages.concat()).rev() {
            self.selector.carry(old, new);
        }
    }

    /// Moves each history on by a step.
    fn record(&mut self) {
        for (history, ages) in self.kernel.histories.iter().zip(&mut self.ages) {
            self.selector.set_width(self.kernel.tape[history.value as usize].width);
            let mut newer = self.values[history.value as usize];
            for age in ages {
                if let Some(gate) = history.gate {
                    let args = [self.values[gate as usize], *age, newer];
                    newer = self.selector.operate(Op::Select, false, args, [None; 2]);
                }
                std::mem::swap(age, &mut newer);
            }
        }
    }

    fn instruction(&mut self, kind: &Kind, width: u32) -> Id {
        match *kind {
            Kind::Const(Value::Int(int)) => self.selector.int(int),
            Kind::Const(Value::Real(real)) => self.selector.real(real),
            Kind::Uniform(setting) => {
                let home = self.home(Base::Settings, setting, 1);
                self.selector.held(home)
            }
            Kind::Row(setting) => {
                let home = self.home(Base::Settings, setting, width);
                self.selector.held(home)
            }
            Kind::Op { op, on_ints, args } => self.operation(op, on_ints, args),
            Kind::Past { history, age } => self.past(history as usize, age),
            Kind::Load { buffer, lag } => {
                let address = self.row(buffer, width / self.unit, lag, 0);
                // Reading what an idle store has written would chain each step of a ramp to the one before.
                let address = self.unless_idle(address, lag, callback::OPERANDS[0]);
                self.selector.load(address)
            }
            Kind::Store { buffer, lag, value } => {
                let address = self.row(buffer, width / self.unit, lag, 0);
                let address = self.unless_idle(address, lag, 0);
                self.selector.store(address, self.value(value), &[])
            }
            Kind::Shuffle(ref lanes) => {
                let sources = lanes.iter().map(|source| source.map(|(value, lane)| (self.value(value), lane)));
                self.selector.shuffle(&sources.collect::<Vec<_>>())
            }
            Kind::Active { ref lags } => self.active(lags),
            Kind::Zip { buffer, ref lanes } => {
                let signals: Vec<_> = lanes.iter().map(|lane| lane.map(|value| self.value(value))).collect();
                let mut last = 0;
                for (index, vector) in (0..).zip(transpose::zip(self.selector, &signals)) {
                    if let Some(vector) = vector {
                        let address = self.row(buffer, lanes.len() as u32, 0, index * width);
                        last = self.selector.store(address, vector, &[]);
                    }
                }
                last
            }
            Kind::Unzip { buffer, row, lane } => {
                if !self.unzipped.contains_key(&(buffer, row)) {
                    let vectors = self.rows(buffer, row);
                    self.unzipped.insert((buffer, row), transpose::unzip(self.selector, &vectors));
                }
                self.unzipped[&(buffer, row)][lane as usize]
            }
            Kind::RowSum { buffer, row } => {
                let vectors = self.rows(buffer, row);
                transpose::sum_rows(self.selector, &vectors)
            }
            Kind::RingWrite { ring, value } => self.write_ring(ring, self.value(value)),
            Kind::RingRead { ring, offset, amount, least } => self.read_ring(ring, offset, amount, least),
            Kind::TableRead { table, index } => {
                let address = self.element(table, index);
                match table.shared {
                    true => self.selector.fetch(address, &[]),
                    false => self.read(table.cell, 0, |selector, after| selector.fetch(address, after)),
                }
            }
            Kind::Call { callee, cells, ref args } => self.call(callee.address, cells, args),
            Kind::TableWrite { table, index, value } => {
                let (address, value) = (self.element(table, index), self.value(value));
                self.write(table.cell, |selector, after| selector.store(address, value, after))
            }
        }
    }

    fn value(&self, value: Val) -> Id {
        self.values[value as usize]
    }

    fn operation(&mut self, op: Op, on_ints: bool, args: [Val; 3]) -> Id {
        if let Some(whole) = self.fraction_of(self.values.len() as Val).filter(|_| self.kernel.axis != Axis::Time)
            && let Some(fraction) = self.selector.fraction(self.value(whole))
        {
            return fraction;
        } else if op == Op::Guess && self.selector.width() == 1 {
            return self.guess(args[0], args[1]);
        }
        let known = [args[0], args[1]].map(|arg| math::known(&self.kernel.tape[arg as usize].kind));
        self.selector.operate(op, on_ints, args.map(|arg| self.value(arg)), known)
    }

    /// A call of the author's own C, by way of the cells from `cells` on.
    fn call(&mut self, function: usize, cells: Cell, args: &[Val]) -> Id {
        let base = self.selector.fixed(Base::Cells);
        for (cell, &arg) in (cells + 1..).zip(args) {
            let (address, value) = (Address::at(base, self.offset(cell.into())), self.value(arg));
            self.write(cells, |selector, after| selector.store(address, value, after));
        }
        let first = Address::at(base, self.offset(cells.into()));
        self.write(cells, |selector, after| selector.call_external(function, first, after));
        self.read(cells, 0, |selector, after| selector.fetch(first, after))
    }

    fn past(&mut self, history: usize, age: u32) -> Id {
        let ages = &self.ages[history];
        if self.kernel.axis != Axis::Time {
            return ages[age as usize - 1];
        }
        let source = |lane: u32| match lane.checked_sub(age) {
            Some(lane) => Some((self.value(self.kernel.histories[history].value), lane)),
            None => Some((ages[0], self.unit - age + lane)),
        };
        self.selector.shuffle(&(0..self.unit).map(source).collect::<Vec<_>>())
    }

    fn active(&mut self, lags: &[u32]) -> Id {
        if !self.ramp {
            return self.selector.int(1);
        }
        // Moving both sides by the least integer makes a signed comparison do for an unsigned one.
        let frames = self.field(offset_of!(Fields, frames), 8);
        let frames = self.selector.sum(Address::at(frames, i32::MIN));
        let frames = self.selector.spread(frames);
        let step = self.selector.fixed(Base::Step);
        let step = self.selector.spread(step);
        let lags = self.selector.ints(lags.iter().map(|&lag| lag as i32 ^ i32::MIN));
        let frame = self.selector.on_ints(Op::Sub, step, lags);
        self.selector.on_ints(Op::Lt, frame, frames)
    }

    /// The bytes in so many cells.
    fn offset(&mut self, cells: i64) -> i32 {
        let bytes = cells * i64::from(self.cell_bytes);
        // The margin is for the lane that a shuffle may add.
        self.too_far |= bytes > i64::from(i32::MAX - 64);
        bytes as i32
    }

    fn home(&mut self, base: Base, cell: Cell, width: u32) -> Home {
        Home { base, offset: self.offset(cell.into()), bytes: (width * self.cell_bytes) as u8 }
    }

    fn field(&mut self, offset: usize, bytes: u8) -> Id {
        self.selector.held_scalar(Home { base: Base::Call, offset: offset as i32, bytes })
    }

    /// The address `skip` cells on from the row that is `lag` before this step's.
    fn row(&mut self, buffer: Buffer, row: u32, lag: u32, skip: u32) -> Address {
        let (base, first, cell) = match buffer {
            Buffer::Span(cell) => (self.selector.fixed(Base::Cells), offset_of!(Fields, span_row), cell),
            Buffer::Round(cell) => (self.selector.fixed(Base::Cells), offset_of!(Fields, round_row), cell),
            Buffer::Input(index) => (self.channel(offset_of!(Fields, inputs), index), offset_of!(Fields, round_row), 0),
            Buffer::Output(index) => {
                (self.channel(offset_of!(Fields, outputs), index), offset_of!(Fields, round_row), 0)
            }
        };
        let (first, step) = (self.field(first, 8), self.selector.fixed(Base::Step));
        let frame = i64::from(self.frame) - i64::from(lag);
        let offset = self.offset(i64::from(cell) + frame * i64::from(row) + i64::from(skip));
        let start = self.selector.element(base, first, row * self.cell_bytes);
        let start = self.selector.sum(start);
        let mut address = self.selector.element(start, step, row * self.cell_bytes);
        if matches!(buffer, Buffer::Span(_) | Buffer::Round(_)) {
            // Many buffers share this pointer, and an operand without an index is cheaper.
            address = Address::at(self.selector.sum(address), 0);
        }
        address.offset = offset;
        address
    }

    /// The address of a row that is `lag` behind, or where that is outside the span, so many bytes into the scratch.
    fn unless_idle(&mut self, address: Address, lag: u32, bytes: i32) -> Address {
        if !self.ramp {
            return address;
        }
        let earlier = Address { offset: address.offset - bytes, ..address };
        Address::at(self.selector.inside_span(earlier, self.frame - lag as i32), bytes)
    }

    fn channel(&mut self, field: usize, index: u32) -> Id {
        let pointers = self.field(field, 8);
        self.selector.pointer(Address::at(pointers, index as i32 * 8))
    }

    /// The vectors that hold this step's rows.
    fn rows(&mut self, buffer: Buffer, row: u32) -> Vec<Id> {
        let load = |index| {
            let address = self.row(buffer, row, 0, index * self.unit);
            self.selector.load(address)
        };
        (0..row).map(load).collect()
    }

    fn indexed(&mut self, base: Base, cell: i64, index: Id) -> Address {
        Address::indexed(self.selector.fixed(base), index, self.cell_bytes as u8, self.offset(cell))
    }

    fn element(&mut self, table: Table, index: Val) -> Address {
        self.offset(table.size.into());
        let index = match self.kernel.tape[index as usize].kind {
            Kind::Op { op: Op::ToInt, args, .. } => self.selector.real_to_index(self.value(args[0])),
            _ => self.value(index),
        };
        let mut index = self.selector.limit(index, table.size - 1);
        if self.selector.width() == 1 {
            index = self.selector.first_lane(index);
        }
        let mut address = self.indexed(Base::Cells, table.cell.into(), index);
        if table.shared {
            address.base = self.field(offset_of!(Fields, shared), 8);
        }
        address
    }

    /// Reads a ring or table, after the last write that it could see from `least` frames back.
    fn read(&mut self, cell: Cell, least: u32, fetch: impl FnOnce(&mut Selector, &[Id]) -> Id) -> Id {
        let accesses = self.accesses.entry(cell).or_default();
        let seen = accesses.writes.iter().rev().find(|&&(_, frame)| least < self.frame.abs_diff(frame) + self.unit);
        let read = fetch(self.selector, seen.map(|&(write, _)| write).as_slice());
        accesses.recent.push(read);
        read
    }

    fn write(&mut self, cell: Cell, store: impl FnOnce(&mut Selector, &[Id]) -> Id) -> Id {
        let accesses = self.accesses.entry(cell).or_default();
        let write = store(self.selector, &accesses.recent);
        accesses.writes.push((write, self.frame));
        accesses.recent = vec![write];
        write
    }
}
