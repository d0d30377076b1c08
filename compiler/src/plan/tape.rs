//! Kernels: the loops that the engines run. A kernel's body is one straight-line tape, in which each value is made once.

use crate::external::Callee;
use crate::op::{Op, Value};

/// An index into an instance's cells.
pub type Cell = u32;

/// An index into the [`Settings`](super::Settings) that a kernel is run with.
pub type Setting = u32;

/// The result of the instruction at this index of the same tape.
pub type Val = u32;

/// The longest delay that a loop over single frames keeps in registers.
pub(crate) const SHORT_DELAY: u32 = 4;

/// A loop over the frames of a span.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    /// What its lanes hold.
    pub axis: Axis,
    /// Operands come before their users. Accesses to one ring or table take effect in this order.
    pub tape: Vec<Inst>,
    /// What [`Kind::Past`] reads.
    pub histories: Vec<History>,
    /// Only on the time axis, and never for the interpreter.
    pub restarts: Vec<Restart>,
    /// Whether the next kernel may run in the same loop, a few vectors behind. One of them is then on the time axis,
    /// and fills the waits of the other, which is serial. The next one overlaps none itself.
    pub overlaps_next: bool,
}

impl Kernel {
    /// One that neither restarts nor overlaps.
    pub fn new(axis: Axis, tape: Vec<Inst>, histories: Vec<History>) -> Kernel {
        Kernel { axis, tape, histories, restarts: Vec::new(), overlaps_next: false }
    }

    /// The frames in one step.
    pub fn step(&self) -> u32 {
        self.tape.first().filter(|_| self.axis == Axis::Time).map_or(1, |inst| inst.width)
    }
}

/// What the lanes of a kernel's values hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    /// Successive frames of one signal. Every instruction is as wide as a step, which is as wide as the target. A
    /// target of 16 lanes that is not interpreted also gets steps of 8.
    ///
    /// An engine may round the frame count up to a whole vector: buffers and rings have room for the excess, whose
    /// values mean nothing. Histories must end up as of the true last frame. It may also take several vectors in one
    /// step, but no more frames than the age of any ring read or [`Kind::Past`] that comes before its source.
    Time,
    /// Different signals. A step is one frame, and widths vary from 1 to the target's [widest](super::Target::widest).
    Serial,
    /// As `Serial`, but run for one frame only, at row 0: control-rate code, whose buffers are any aligned cells.
    Once,
    /// As `Serial`, but lanes run up to `lag` frames behind, and so it takes `lag` more steps than there are frames.
    Skewed {
        /// The greatest lag of any lane.
        lag: u32,
    },
}

/// The latest values of one instruction, kept from span to span. They start at zero.
///
/// On the time axis it takes one aligned vector of cells, oldest first, so age `a` is at `cell + lanes - a`; only ages
/// up to `depth` need be right. On the other axes it takes `depth` aligned rows, newest first, so lane `l` of age `a`
/// is at `cell + (a - 1) * width + l`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct History {
    /// Its first cell.
    pub cell: Cell,
    /// The greatest age that is read: at most the target's lanes on the time axis, and at most 4 on the others.
    pub depth: u32,
    /// What it records. Its width is the history's.
    pub value: Val,
    /// A [`Kind::Active`]: lanes where it is 0 keep all their ages as they are.
    pub gate: Option<Val>,
}

/// A recurrence that looks ahead as if some settings had always been what they are. When one has changed, an engine
/// mends its histories before it runs the kernel.
#[derive(Clone, Debug, PartialEq)]
pub struct Restart {
    /// Each of those settings, and the cell that holds the bits that it had when the kernel last ran.
    pub settings: Vec<(Setting, Cell)>,
    /// The first cell of each history to mend, and that of the state which it leads to.
    pub histories: Vec<(Cell, Cell)>,
    /// How.
    pub mend: Mend,
}

/// What a [`Restart`] does to each of its histories.
#[derive(Clone, Debug, PartialEq)]
pub enum Mend {
    /// The settings are weights. Only the state's last frame holds for any weights, so that becomes age 1, and all
    /// other ages become zero.
    Clear,
    /// The one setting is an input, and the one history is its part in the next frames. Each of those cells gains the
    /// change, times its own of these factors.
    Ramp(Vec<Value>),
    /// The same, where a second setting is `1 - p` for a pole `p`, and the factor of cell `n` is
    /// `(1 - p^(n + 1)) / (1 - p^lanes)`. Only in a plan for any rate.
    Glide,
}

/// Rows of cells, one row for each frame, that pass a value between kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Buffer {
    /// Row 0 is the span's first frame. Aligned to 64 bytes. No kernel reads and writes the same cells.
    Span(Cell),
    /// Row 0 is the round's first frame. Aligned to 64 bytes.
    Round(Cell),
    /// An audio input. Row 0 is the round's first frame. Not aligned.
    Input(u32),
    /// An audio output, which overlaps no input. Row 0 is the round's first frame. Not aligned.
    Output(u32),
}

/// A delay line: the sample of time `t` is at `cell + t % size`.
///
/// So that a vector can be read across the end, the [`Ring::GUARD`] cells after the last repeat the first ones. As many
/// cells before `cell` hold nothing, and may be written. Only the ring's writer keeps the copy, and only if the engine
/// needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ring {
    /// Its first cell, aligned to 64 bytes.
    pub cell: Cell,
    /// A power of two, at least 64.
    pub size: u32,
    /// Whether a kernel on the time axis reads it.
    pub read_by_vectors: bool,
}

impl Ring {
    /// The spare cells before a ring. There are twice as many after it, of which the second half may hold anything.
    pub const GUARD: u32 = 16;
}

/// The part of a delay that is not constant. It is an integer; the planner has clamped it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Amount {
    /// There is none.
    None,
    /// In this setting.
    Uniform(Setting),
    /// Different for each frame.
    Varying(Val),
    /// The same, once it has been shifted and limited. Never for the interpreter.
    Shifted(Val, Shift),
}

/// How one of the reads that an interpolation makes gets its delay from their common integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shift {
    /// What it adds, which wraps.
    pub by: i32,
    /// The least and the greatest that any of them adds, at most [`Shift::WIDEST`] apart.
    pub among: [i32; 2],
    /// Its sum is then kept from the first of these to the second.
    pub limits: [i32; 2],
    /// The least and the greatest integer for which none of them is limited.
    pub free: [i32; 2],
}

impl Shift {
    /// So many frames and a vector of eight fit a ring's guard.
    pub const WIDEST: i32 = 8;
}

/// An array of cells. An engine reads an index as unsigned and limits it to `size - 1`, so no index is unsafe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    /// Whether it is among the constant cells that instances share, rather than the instance's own.
    pub shared: bool,
    /// Its first cell.
    pub cell: Cell,
    /// At least 1.
    pub size: u32,
}

/// One instruction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inst {
    /// The lanes of its result, or of what it stores: a power of two. Its operands are as wide, except a shuffle's.
    pub width: u32,
    /// What it does.
    pub kind: Kind,
}

/// What an instruction does.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// The same number in every lane.
    Const(Value),
    /// This setting in every lane.
    Uniform(Setting),
    /// `width` aligned settings, one for each lane. Not on the time axis.
    Row(Setting),
    /// Lane by lane. Operands past the arity repeat the first. Every operand already has the type that the operation
    /// works in, and a selection's condition is an integer.
    Op { op: Op, on_ints: bool, args: [Val; 3] },
    /// The value that `histories[history]` recorded `age` frames ago. On the time axis it comes after the recorded
    /// instruction, unless `age` is a whole vector.
    Past { history: u32, age: u32 },
    /// On the time axis the buffer's rows have one cell, and on the others `width` cells. A skewed kernel reads the
    /// row `lag` before the step's; where that is outside the span it reads nothing, and the value means nothing.
    Load { buffer: Buffer, lag: u32 },
    /// The converse of `Load`. Outside the span it writes nothing.
    Store { buffer: Buffer, lag: u32, value: Val },
    /// Takes each lane from `(value, lane)`. A lane with `None` may hold anything. Not on the time axis.
    Shuffle(Vec<Option<(Val, u32)>>),
    /// 1 in each lane whose frame, the step less the lane's lag, is inside the span, and otherwise 0. Only when skewed.
    Active { lags: Vec<u32> },
    /// Transposes: writes rows of `lanes.len()` cells, a power of two from 2 up, to a `Span` or `Round` buffer. A lane
    /// with `None` may hold anything. Only on the time axis.
    Zip { buffer: Buffer, lanes: Vec<Option<Val>> },
    /// One lane of a buffer whose rows have `row` cells, from 2 up. Only on the time axis. An engine shares the work
    /// between those of one kernel that read the same buffer.
    Unzip { buffer: Buffer, row: u32, lane: u32 },
    /// The sum of each row of `row` reals, from 2 up, in any fixed order. Only on the time axis.
    RowSum { buffer: Buffer, row: u32 },
    /// Writes the current frames. Of width 1 on the serial axis, and never skewed.
    RingWrite { ring: Ring, value: Val },
    /// Reads what was written `offset + amount` frames ago, which is at least `least`, or else at least as many
    /// frames as the kernel is run on. Of width 1 on the serial axis, and never skewed.
    RingRead { ring: Ring, offset: u32, amount: Amount, least: u32 },
    /// Lane by lane.
    TableRead { table: Table, index: Val },
    /// Only on the serial axis, and of width 1.
    TableWrite { table: Table, index: Val, value: Val },
    /// The author's own C, which may take its arguments and leave its value in the instance's cells from `cells` on.
    /// Only on the serial axis, and of width 1. Its calls are made in the order of their frames.
    Call { callee: Callee, cells: Cell, args: Vec<Val> },
}

impl Kind {
    /// Calls `visit` with each operand. What a history records is not an operand of [`Kind::Past`].
    pub fn operands_mut(&mut self, mut visit: impl FnMut(&mut Val)) {
        match self {
            Kind::Op { args, .. } => args.iter_mut().for_each(visit),
            Kind::Call { args, .. } => args.iter_mut().for_each(visit),
            Kind::Store { value, .. } | Kind::RingWrite { value, .. } => visit(value),
            Kind::Shuffle(lanes) => lanes.iter_mut().flatten().for_each(|(value, _)| visit(value)),
            Kind::Zip { lanes, .. } => lanes.iter_mut().flatten().for_each(visit),
            Kind::RingRead { amount: Amount::Varying(value) | Amount::Shifted(value, _), .. }
            | Kind::TableRead { index: value, .. } => visit(value),
            Kind::TableWrite { index, value, .. } => [index, value].into_iter().for_each(visit),
            _ => {}
        }
    }

    pub(crate) fn buffer_mut(&mut self) -> Option<&mut Buffer> {
        match self {
            Kind::Load { buffer, .. } | Kind::Store { buffer, .. } | Kind::Zip { buffer, .. } => Some(buffer),
            Kind::Unzip { buffer, .. } | Kind::RowSum { buffer, .. } => Some(buffer),
            _ => None,
        }
    }

    /// The buffer that it reads or writes.
    pub fn buffer(&self) -> Option<Buffer> {
        self.clone().buffer_mut().copied()
    }

    /// The distinct operands, in order of first use.
    pub fn operands(&self) -> Vec<Val> {
        let mut operands = Vec::new();
        self.clone().operands_mut(|&mut value| {
            if !operands.contains(&value) {
                operands.push(value);
            }
        });
        operands
    }
}
