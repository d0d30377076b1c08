//! Runs the cycles that have no fused routine, frame by frame, on an accumulator machine.
//!
//! Each micro-operation leaves its result in a register as well as in memory, and has a variant for each operand that
//! can come from there. An operand in memory is a pointer and a stride, so a past value is just an earlier row of a
//! stream, and nothing is moved between frames. A *segment* is a stretch of micro-operations of one width.

use divisi_compiler::op::{Op, Real};

use super::cell::as_int;
use super::lanewise::{basic, code, with_basic_ops};
use super::simd::{Portable, Simd};
use super::step::{Body, Detail, Place, Routine, Run, Step, detail};

/// What a micro-operation does, besides the basic operations. Operands are `a`, `b` and `c`.
pub(super) mod action {
    /// Goes on to the next frame.
    pub const END: u16 = 0;
    pub const COPY: u16 = 1;
    /// Runs another step on one row. Its operands and result are a vector each, at fixed places.
    pub const CALL: u16 = 2;
    /// The cell `a` in every lane.
    pub const SPLAT: u16 = 3;
    /// The lanes `b` of `a`, which has `numbers[0]` lanes.
    pub const PERMUTE: u16 = 4;
    /// As `SPLAT` and `PERMUTE`, but keeping the accumulator where `c` is zero.
    pub const SPLAT_INTO: u16 = 5;
    pub const PERMUTE_INTO: u16 = 6;
    /// The cell of ring `b`, whose last is `numbers[0]`, that is `numbers[1] + a` frames old.
    pub const READ_RING: u16 = 7;
    /// Writes `a` to ring `b`.
    pub const WRITE_RING: u16 = 8;
    /// Cell `a` of table `b`, whose last is `numbers[0]`.
    pub const READ_TABLE: u16 = 9;
    /// Writes `c` to cell `a` of table `b`.
    pub const WRITE_TABLE: u16 = 10;
    pub(super) const BASIC: u16 = 11;
}

/// The action for a basic operation. `held` counts from 1 to the operand that is in the accumulator, or is 0.
pub(super) const fn basic_action(op: Op, on_ints: bool, held: u16) -> u16 {
    action::BASIC + 4 * code(op, on_ints) as u16 + held
}

/// A place, and the cells from one frame's row to the next.
pub(super) type Operand = (Place, u32);

pub(super) struct Micro<R> {
    pub action: u16,
    /// `a`, `b`, `c` and the result.
    pub operands: [Operand; 4],
    pub numbers: [u32; 2],
    pub callee: Option<Box<Step<R>>>,
}

/// A micro-operation with its places looked up for one run. These are kept in scratch.
#[repr(C)]
struct Bound<R> {
    action: u16,
    /// In bytes.
    strides: [u8; 4],
    rows: [*mut R; 4],
    numbers: [u32; 2],
    callee: *const Step<R>,
}

/// The cells of scratch that a segment needs at its `out`.
pub(super) fn segment_cells<R>(micros: usize) -> usize {
    (micros * size_of::<Bound<R>>()).div_ceil(size_of::<R>())
}

/// A segment that fits the narrower instruction set runs on it, and so must the steps that it calls.
pub(super) fn segment_routine<S: Simd>(simd: S, width: u32) -> Routine<S::Real> {
    macro_rules! widths {
        ($($width:literal)*) => {
            match width {
                $($width if const { $width <= S::Narrow::LANES } => simd.narrow().entry::<Segment<$width>>(),
                $width if const { $width > S::Narrow::LANES && $width == S::LANES } => simd.entry::<Segment<$width>>(),)*
                _ => unreachable!("a width is a power of two, no wider than a vector"),
            }
        };
    }
    widths!(1 2 4 8 16)
}

/// The routine of a whole cycle.
pub(super) unsafe fn run_segments<R: Real>(step: &Step<R>, run: &Run<R>) {
    detail!(step, Detail::Segments(ref segments));
    // SAFETY: as for any routine. Each segment has aligned room for its bound micro-operations.
    unsafe {
        for segment in segments {
            detail!(segment, Detail::Micros(ref micros));
            for (index, micro) in micros.iter().enumerate() {
                run.at(segment.out).cast::<Bound<R>>().add(index).write(Bound {
                    action: micro.action,
                    strides: micro.operands.map(|(_, stride)| (stride as usize * size_of::<R>()) as u8),
                    rows: micro.operands.map(|(place, _)| run.at(place)),
                    numbers: micro.numbers,
                    callee: micro.callee.as_deref().map_or(std::ptr::null(), std::ptr::from_ref),
                });
            }
        }
        // A segment is given rows of the run, and a call that starts when the run does.
        let call = crate::engine::Call { time: run.time(), ..*run.call };
        let mut rows = Run { call: &call, first: 0, frames: if segments.len() == 1 { run.frames } else { 1 }, ..*run };
        while rows.first < run.frames {
            for segment in segments {
                (segment.routine)(segment, &rows);
            }
            rows.first += rows.frames;
        }
    }
}

struct Segment<const WIDTH: usize>;

impl<const WIDTH: usize> Body for Segment<WIDTH> {
    #[inline(always)]
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        // SAFETY: `run_segments` has bound the micro-operations.
        unsafe {
            let first = run.at(step.out).cast();
            if const { WIDTH == 1 } {
                execute::<S, _, WIDTH>(simd, Portable::<S::Real, 1>::default(), first, run)
            } else {
                execute::<S, _, WIDTH>(simd, simd, first, run)
            }
        }
    }
}

/// Runs a segment on `unit`, which is `simd` or its scalar unit.
#[inline(always)]
unsafe fn execute<S: Simd, U: Simd<Real = S::Real>, const WIDTH: usize>(
    simd: S,
    mut unit: U,
    first: *const Bound<S::Real>,
    run: &Run<S::Real>,
) {
    let (mut next, mut frame, end) = (first, run.first, run.first + run.frames);
    let mut held = unit.int(0);
    // SAFETY: the segment ends with `END`, and has only these actions. Its operands have a row for each frame, and
    // indices into rings and tables are masked or limited.
    unsafe {
        loop {
            let micro = &*next;
            next = next.add(1);
            macro_rules! row {
                ($index:expr) => {
                    micro.rows[$index].byte_add(frame * micro.strides[$index] as usize)
                };
            }
            macro_rules! load {
                ($index:expr) => {
                    unit.load_row(row!($index), WIDTH)
                };
            }
            macro_rules! ring {
                ($age:expr) => {{
                    let time = run.call.time.wrapping_add(frame as u32).wrapping_sub($age);
                    micro.rows[1].add((time & micro.numbers[0]) as usize)
                }};
            }
            macro_rules! entry {
                () => {
                    micro.rows[1].add((as_int(*row!(0)) as u32).min(micro.numbers[0]) as usize)
                };
            }
            macro_rules! permuted {
                () => {{
                    let lanes = micro.numbers[0] as usize;
                    let source = if lanes == WIDTH { load!(0) } else { unit.load_row(row!(0), lanes) };
                    unit.permute(source, unit.load_row(micro.rows[1], WIDTH))
                }};
            }
            macro_rules! apply {
                ($op:ident $on_ints:literal: $a:expr, $b:expr, $c:expr) => {
                    basic::<U, { code(Op::$op, $on_ints) }>(unit, $a, $b, $c)
                };
            }
            // The guards compare with constants, so they become one jump table.
            macro_rules! dispatch {
                ($($op:ident $on_ints:literal $arity:literal),*) => {
                    match micro.action {
                        action::END => {
                            (next, frame) = (first, frame + 1);
                            if frame == end {
                                return;
                            }
                            continue;
                        }
                        action::COPY => load!(0),
                        action::CALL => {
                            let callee = &*micro.callee;
                            for index in 0..micro.numbers[0] as usize {
                                simd.store(run.at(callee.args[index]), simd.repeat(row!(index), WIDTH));
                            }
                            (callee.routine)(callee, &Run { frames: 1, ..*run });
                            unit.load_row(run.at(callee.out), WIDTH)
                        }
                        action::SPLAT => unit.repeat(row!(0), 1),
                        action::PERMUTE if WIDTH > 1 => permuted!(),
                        action::SPLAT_INTO if WIDTH > 1 => unit.select(unit.is_zero(load!(2)), held, unit.repeat(row!(0), 1)),
                        action::PERMUTE_INTO if WIDTH > 1 => unit.select(unit.is_zero(load!(2)), held, permuted!()),
                        action::READ_RING if WIDTH == 1 => {
                            unit.load_row(ring!(micro.numbers[1].wrapping_add(as_int(*row!(0)) as u32)), 1)
                        }
                        action::READ_TABLE if WIDTH == 1 => unit.load_row(entry!(), 1),
                        action::WRITE_RING if WIDTH == 1 => {
                            *ring!(0) = *row!(0);
                            continue;
                        }
                        action::WRITE_TABLE if WIDTH == 1 => {
                            *entry!() = *row!(2);
                            continue;
                        }
                        $(
                            action if action == const { basic_action(Op::$op, $on_ints, 0) } => {
                                apply!($op $on_ints: load!(0), if $arity > 1 { load!(1) } else { held }, if $arity > 2 { load!(2) } else { held })
                            }
                            action if action == const { basic_action(Op::$op, $on_ints, 1) } => {
                                apply!($op $on_ints: held, if $arity > 1 { load!(1) } else { held }, if $arity > 2 { load!(2) } else { held })
                            }
                            action if const { $arity > 1 } && action == const { basic_action(Op::$op, $on_ints, 2) } => {
                                apply!($op $on_ints: load!(0), held, if $arity > 2 { load!(2) } else { held })
                            }
                            action if const { $arity > 2 } && action == const { basic_action(Op::$op, $on_ints, 3) } => {
                                apply!($op $on_ints: load!(0), load!(1), held)
                            }
                        )*
                        _ => std::hint::unreachable_unchecked(),
                    }
                };
            }
            held = with_basic_ops!(dispatch);
            unit.store_row(row!(3), WIDTH, held);
        }
    }
}
