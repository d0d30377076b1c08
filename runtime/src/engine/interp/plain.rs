//! Runs tapes as they are written: frame by frame, instruction by instruction, lane by lane.
//!
//! This is the baseline that speed-ups are measured from, and the oracle that the engines are tested against.

use std::marker::PhantomData;
use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Amount, Axis, Buffer, History, Kernel, Kind, Table, Val};

use super::cell::{as_int, constant, from_int, on_cells};
use crate::engine::{Call, Kernels, external};

pub(super) struct Plain<R> {
    loops: Vec<Loop>,
    precision: PhantomData<R>,
}

impl<R: Real> Plain<R> {
    pub fn new(kernels: &[Kernel]) -> Self {
        Plain { loops: kernels.iter().map(Loop::new).collect(), precision: PhantomData }
    }
}

impl<R: Real> Kernels<R> for Plain<R> {
    fn scratch_cells(&self) -> usize {
        self.loops.iter().map(|each| each.kernel.tape.len() * each.lanes).max().unwrap_or(0)
    }

    unsafe fn run(&self, kernels: Range<usize>, call: &Call<R>) {
        for each in &self.loops[kernels] {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("fma") {
                // SAFETY: the processor has the feature, and the caller vouches for `call`.
                unsafe { each.run_with_fma(call) };
                continue;
            }
            // SAFETY: the caller vouches for `call`.
            unsafe { each.run(call) };
        }
    }
}

struct Loop {
    kernel: Kernel,
    /// The cells of scratch that each value has. The time axis is run one frame at a time, and so needs one.
    lanes: usize,
    /// The instructions that give the same value on every step, and the others.
    fixed: Vec<Val>,
    varying: Vec<Val>,
}

impl Loop {
    fn new(kernel: &Kernel) -> Loop {
        let widest = kernel.tape.iter().map(|inst| inst.width as usize).max().unwrap_or(1);
        let (fixed, varying) = (0..kernel.tape.len() as Val).partition(|&value| {
            matches!(kernel.tape[value as usize].kind, Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_))
        });
        Loop { kernel: kernel.clone(), lanes: if kernel.axis == Axis::Time { 1 } else { widest }, fixed, varying }
    }

    /// Without the feature, each fused multiply-add would be a call, and the baseline unfairly slow.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "fma")]
    unsafe fn run_with_fma<R: Real>(&self, call: &Call<R>) {
        // SAFETY: as for `Kernels::run`.
        unsafe { self.run(call) }
    }

    #[inline(always)]
    unsafe fn run<R: Real>(&self, call: &Call<R>) {
        // SAFETY: as for `Kernels::run`. The first arm is the second with its loops over lanes folded away.
        unsafe {
            match self.lanes {
                1 => self.run_on(1, call),
                lanes => self.run_on(lanes, call),
            }
        }
    }

    #[inline(always)]
    unsafe fn run_on<R: Real>(&self, lanes: usize, call: &Call<R>) {
        let lag = if let Axis::Skewed { lag } = self.kernel.axis { lag as usize } else { 0 };
        let mut at = Moment { kernel: &self.kernel, call: *call, lanes, step: 0 };
        // SAFETY: as for `Kernels::run`. Operands come before their users, so each is set before it is read.
        unsafe {
            at.execute(&self.fixed);
            while at.step < call.frames + lag {
                at.execute(&self.varying);
                for history in &self.kernel.histories {
                    at.record(history);
                }
                at.step += 1;
            }
        }
    }
}

/// One step of one kernel. Its unsafe methods need `call` to be valid for the kernel.
struct Moment<'a, R> {
    kernel: &'a Kernel,
    call: Call<R>,
    lanes: usize,
    step: usize,
}

impl<R: Real> Moment<'_, R> {
    #[inline(always)]
    fn width(&self, value: Val) -> usize {
        if self.lanes == 1 { 1 } else { self.kernel.tape[value as usize].width as usize }
    }

    #[inline(always)]
    fn value(&self, value: Val, lane: usize) -> *mut R {
        self.call.scratch.wrapping_add(value as usize * self.lanes + lane)
    }

    #[inline(always)]
    fn cell(&self, cell: u32, offset: usize) -> *mut R {
        self.call.cells.wrapping_add(cell as usize + offset)
    }

    /// The frame that is `lag` behind this step, if it is in the span.
    #[inline(always)]
    fn frame(&self, lag: u32) -> Option<usize> {
        self.step.checked_sub(lag as usize).filter(|&frame| frame < self.call.frames)
    }

    #[inline(always)]
    fn past(&self, history: &History, age: u32, lane: usize) -> *mut R {
        match self.kernel.axis {
            Axis::Time => self.cell(history.cell, (self.kernel.tape[history.value as usize].width - age) as usize),
            _ => self.cell(history.cell, (age as usize - 1) * self.width(history.value) + lane),
        }
    }

    #[inline(always)]
    unsafe fn row(&self, buffer: Buffer, frame: usize, width: usize) -> *mut R {
        let call = &self.call;
        // SAFETY: the plan names only channels that the call has.
        unsafe {
            match buffer {
                Buffer::Span(cell) => self.cell(cell, (call.span_row + frame) * width),
                Buffer::Round(cell) => self.cell(cell, (call.round_row + frame) * width),
                Buffer::Input(channel) => (*call.inputs.add(channel as usize)).add(call.round_row + frame).cast_mut(),
                Buffer::Output(channel) => (*call.outputs.add(channel as usize)).add(call.round_row + frame),
            }
        }
    }

    #[inline(always)]
    fn entry(&self, table: Table, index: R) -> *mut R {
        let cells = if table.shared { self.call.shared.cast_mut() } else { self.call.cells };
        cells.wrapping_add(table.cell as usize + (as_int(index) as u32).min(table.size - 1) as usize)
    }

    #[inline(always)]
    unsafe fn execute(&self, values: &[Val]) {
        for &value in values {
            let width = self.width(value);
            for lane in 0..width {
                // SAFETY: the call is valid.
                unsafe { *self.value(value, lane) = self.lane(&self.kernel.tape[value as usize].kind, lane, width) };
            }
        }
    }

    /// Does one lane of an instruction. One that has no result gives zero.
    #[inline(always)]
    unsafe fn lane(&self, kind: &Kind, lane: usize, width: usize) -> R {
        let (zero, time) = (R::default(), self.call.time.wrapping_add(self.step as u32));
        // SAFETY: the plan keeps its cells and rows inside the call's memory, and indices are masked or limited.
        unsafe {
            let get = |value: Val| *self.value(value, lane);
            match *kind {
                Kind::Op { op, on_ints, args: [a, b, c] } => return on_cells(op, on_ints, get(a), get(b), get(c)),
                Kind::Const(value) => return constant(value),
                Kind::Uniform(at) => return *self.call.settings.add(at as usize),
                Kind::Row(at) => return *self.call.settings.add(at as usize + lane),
                Kind::Past { history, age } => return *self.past(&self.kernel.histories[history as usize], age, lane),
                Kind::Load { buffer, lag } => {
                    return self.frame(lag).map_or(zero, |frame| *self.row(buffer, frame, width).add(lane));
                }
                Kind::Shuffle(ref lanes) => {
                    return lanes[lane].map_or(zero, |(value, lane)| *self.value(value, lane as usize));
                }
                Kind::Active { ref lags } => return from_int(self.frame(lags[lane]).is_some().into()),
                Kind::Unzip { buffer, row, lane } => {
                    return *self.row(buffer, self.step, row as usize).add(lane as usize);
                }
                Kind::RowSum { buffer, row } => {
                    return sum(std::slice::from_raw_parts(self.row(buffer, self.step, row as usize), row as usize));
                }
                Kind::RingRead { ring, offset, amount, .. } => {
                    let amount = match amount {
                        Amount::None => 0,
                        Amount::Uniform(at) => as_int(*self.call.settings.add(at as usize)),
                        Amount::Varying(value) => as_int(get(value)),
                        Amount::Shifted(value, shift) => {
                            as_int(get(value)).wrapping_add(shift.by).clamp(shift.limits[0], shift.limits[1])
                        }
                    };
                    let then = time.wrapping_sub(offset).wrapping_sub(amount as u32);
                    return *self.cell(ring.cell, (then & (ring.size - 1)) as usize);
                }
                Kind::TableRead { table, index } => return *self.entry(table, get(index)),
                Kind::Call { callee, cells, ref args } => {
                    (1..).zip(args).for_each(|(at, &arg)| *self.cell(cells, at) = get(arg));
                    external::call(callee.address, self.cell(cells, 0));
                    return *self.cell(cells, 0);
                }
                Kind::Store { buffer, lag, value } => {
                    if let Some(frame) = self.frame(lag) {
                        *self.row(buffer, frame, width).add(lane) = get(value);
                    }
                }
                Kind::Zip { buffer, ref lanes } => {
                    for (lane, value) in lanes.iter().enumerate() {
                        *self.row(buffer, self.step, lanes.len()).add(lane) = value.map_or(zero, get);
                    }
                }
                Kind::RingWrite { ring, value } => {
                    *self.cell(ring.cell, (time & (ring.size - 1)) as usize) = get(value)
                }
                Kind::TableWrite { table, index, value } => *self.entry(table, get(index)) = get(value),
            }
        }
        zero
    }

    #[inline(always)]
    unsafe fn record(&self, history: &History) {
        for lane in 0..self.width(history.value) {
            // SAFETY: the history's cells are inside the instance.
            unsafe {
                if history.gate.is_none_or(|gate| as_int(*self.value(gate, lane)) != 0) {
                    let mut newer = *self.value(history.value, lane);
                    for age in 1..history.depth + 1 {
                        newer = self.past(history, age, lane).replace(newer);
                    }
                }
            }
        }
    }
}

/// Adds neighbours first, as the vector interpreter does.
fn sum<R: Real>(cells: &[R]) -> R {
    match cells.split_at(cells.len() / 2) {
        ([], only) => only[0],
        (left, right) => sum(left) + sum(right),
    }
}
