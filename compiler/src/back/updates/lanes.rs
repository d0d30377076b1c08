//! Turns code on single cells into instructions that compute the cells of a row side by side.

use rustc_hash::FxHashMap;

use crate::back::memory::Cells;
use crate::limits::deep;
use crate::op::{Op, Value};
use crate::plan::{Buffer, Cell, Inst, Kind, Scalar, Val};

/// The most vectors that compute one cell. Rows that share their operands in ever new orders would multiply the code.
const MOST_PLACES: u8 = 4;

/// The cell whose value each lane has. A lane with `None` may hold anything.
pub(super) type Tuple = Vec<Option<Cell>>;

/// One instruction, whose operands are earlier steps.
pub(super) struct Step {
    pub inst: Inst,
    /// The changes that it follows.
    pub changes: u64,
    /// Calls to the maths library are at odd stages, and each needs only earlier stages. The rest is at even ones.
    pub stage: u32,
    /// Where its value is, or goes if it is wanted in memory.
    pub home: Option<Cell>,
    /// Whether it is.
    pub is_kept: bool,
}

/// How a lane is got. Lanes that agree are got together.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// It never changes.
    Fixed,
    Computed(Op, bool),
    Alone(Cell),
}

pub(super) struct Packer<'a> {
    cells: &'a mut Cells,
    /// Or else it is for meters, whose code all runs after every block.
    is_for_controls: bool,
    /// What writes each cell, and the vectors that compute it so far.
    code: FxHashMap<Cell, (Scalar, u8)>,
    constants: FxHashMap<Cell, Value>,
    tuples: FxHashMap<Tuple, Val>,
    steps: Vec<Step>,
}

impl<'a> Packer<'a> {
    pub fn new(cells: &'a mut Cells, code: impl Iterator<Item = Scalar>, is_for_controls: bool) -> Self {
        let code = code.map(|scalar| (scalar.result(), (scalar, 0))).collect();
        let constants = cells.constants.iter().copied().collect();
        Packer { cells, is_for_controls, code, constants, tuples: FxHashMap::default(), steps: Vec::new() }
    }

    /// Whether an operation is left to the maths library. A kernel's functions are a few ULP off, which would detune
    /// an oscillator, or make a length that should be whole one less. A meter is no more exact than its signal.
    fn is_call(&self, op: Op) -> bool {
        use Op::*;
        let is_arithmetic = matches!(op, Add | Sub | Mul | Div | MulAdd | Sqrt | Min | Max | Abs | Floor | Ceil | Rint);
        let is_logic = op.compares() || matches!(op, Shl | Shr | And | Or | Xor | ToInt | ToReal | Select);
        self.is_for_controls && !is_arithmetic && !is_logic
    }

    /// The steps that write each tuple to the cells from its own on.
    pub fn pack(mut self, rows: Vec<(Cell, Tuple)>) -> Vec<Step> {
        for (to, tuple) in rows {
            let value = self.value(&tuple);
            if self.steps[value as usize].home == Some(to) {
                self.steps[value as usize].is_kept = true;
            } else {
                self.push(tuple.len(), Kind::Store { buffer: Buffer::Span(to), lag: 0, value }, None);
            }
        }
        self.steps
    }

    fn push(&mut self, width: usize, kind: Kind, home: Option<Cell>) -> Val {
        let operands = kind.operands().into_iter().map(|operand| &self.steps[operand as usize]);
        let (changes, latest) = operands.fold((0, 0), |all, step| (all.0 | step.changes, all.1.max(step.stage)));
        let (changes, stage) = match kind {
            Kind::Load { buffer: Buffer::Span(cell), .. } if self.is_for_controls => (self.cells.changes(cell), 0),
            Kind::Op { op, .. } if self.is_call(op) => (changes, (latest + 1) | 1),
            _ => (changes, latest.next_multiple_of(2)),
        };
        self.steps.push(Step { inst: Inst { width: width as u32, kind }, changes, stage, home, is_kept: false });
        self.steps.len() as Val - 1
    }

    fn load(&mut self, width: usize, cell: Cell) -> Val {
        self.push(width, Kind::Load { buffer: Buffer::Span(cell), lag: 0 }, Some(cell))
    }

    fn value(&mut self, tuple: &[Option<Cell>]) -> Val {
        if let Some(&value) = self.tuples.get(tuple) {
            return value;
        }
        let mut cells = tuple.iter().flatten().copied();
        let common = cells.next().filter(|&first| cells.all(|other| other == first));
        let value = match common.and_then(|cell| self.constants.get(&cell)) {
            Some(&constant) => self.push(tuple.len(), Kind::Const(constant), common),
            None => deep(|| if let [Some(cell)] = *tuple { self.scalar(cell) } else { self.vector(tuple) }),
        };
        self.tuples.insert(tuple.to_vec(), value);
        value
    }

    fn scalar(&mut self, cell: Cell) -> Val {
        let kind = match self.code.get(&cell).map(|&(scalar, _)| scalar) {
            None => return self.load(1, cell),
            Some(Scalar::Copy { from, .. }) => return self.value(&[Some(from)]),
            Some(Scalar::Read { table, index, .. }) => Kind::TableRead { table, index: self.value(&[Some(index)]) },
            Some(Scalar::Call { .. }) => unreachable!("code that calls C is not packed"),
            Some(Scalar::Op { op, on_ints, args, .. }) => {
                Kind::Op { op, on_ints, args: args.map(|arg| self.value(&[Some(arg)])) }
            }
        };
        self.push(1, kind, Some(cell))
    }

    fn origin(&self, cell: Cell) -> Origin {
        match self.code.get(&cell) {
            Some(&(Scalar::Op { op, on_ints, .. }, ..MOST_PLACES)) if !self.is_call(op) => {
                Origin::Computed(op, on_ints)
            }
            _ if self.is_for_controls && self.cells.changes(cell) == 0 => Origin::Fixed,
            _ => Origin::Alone(cell),
        }
    }

    fn vector(&mut self, tuple: &[Option<Cell>]) -> Val {
        let origins: Vec<_> = tuple.iter().map(|cell| cell.map(|cell| self.origin(cell))).collect();
        let mut sources = vec![None; tuple.len()];
        for (lane, (&origin, &cell)) in origins.iter().zip(tuple).enumerate() {
            let Some((origin, cell)) = origin.zip(cell).filter(|_| sources[lane].is_none()) else { continue };
            let alike: Tuple =
                tuple.iter().zip(&origins).map(|(cell, &it)| cell.filter(|_| it == Some(origin))).collect();
            let is_common = alike.iter().flatten().all(|&other| other == cell);
            let value = match origin {
                _ if is_common => self.value(&[Some(cell)]),
                _ if alike != tuple => self.value(&alike),
                Origin::Computed(op, on_ints) => return self.compute(op, on_ints, tuple),
                _ => {
                    let row = self.cells.allocate(tuple.len() as u32, tuple.len() as u32);
                    self.cells.copy_to_row(tuple, row);
                    return self.load(tuple.len(), row);
                }
            };
            for lane in (0..tuple.len()).filter(|&lane| alike[lane].is_some()) {
                sources[lane] = Some((value, if is_common { 0 } else { lane as u32 }));
            }
        }
        self.push(tuple.len(), Kind::Shuffle(sources), None)
    }

    fn compute(&mut self, op: Op, on_ints: bool, tuple: &[Option<Cell>]) -> Val {
        let mut operands = [const { Tuple::new() }; 3];
        for (lane, cell) in tuple.iter().enumerate() {
            let found = cell.and_then(|cell| self.code.get_mut(&cell));
            let args = found.and_then(|(scalar, places)| {
                *places += u8::from(!tuple[..lane].contains(cell));
                if let Scalar::Op { args, .. } = *scalar { Some(args) } else { None }
            });
            operands.iter_mut().enumerate().for_each(|(at, operand)| operand.push(args.map(|args| args[at])));
        }
        let args = operands.map(|operand| self.value(&operand));
        self.push(tuple.len(), Kind::Op { op, on_ints, args }, None)
    }
}
