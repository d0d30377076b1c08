//! Vectors as arrays, which the compiler maps as best it can to whatever the architecture has.

use std::marker::PhantomData;

use divisi_compiler::op::{Op, Real};

use super::{Simd, escape};
use crate::engine::interp::cell::{as_int, from_int};
use crate::engine::interp::step::{Body, Routine, Run, Step};
use crate::engine::math::Machine;

/// Four lanes, or with one lane the scalar unit of any instruction set.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::interp) struct Portable<R, const N: usize>(PhantomData<R>);

/// An array from an expression for each lane. Unlike `array::from_fn` it is sure to be inlined, and it has no loop for
/// the optimiser to unroll at each of its many uses.
macro_rules! lanes {
    ($lane:ident => $cell:expr) => {{
        let $lane = 0usize;
        let mut cells = [$cell; N];
        if const { N == 4 } {
            lanes!(cells, $lane => $cell; 1 2 3);
        }
        cells
    }};
    ($cells:ident, $lane:ident => $cell:expr; $($index:literal)*) => {$({
        let $lane: usize = $index;
        $cells[$lane] = $cell;
    })*};
}

impl<R: Real, const N: usize> Machine for Portable<R, N> {
    type Value = [R; N];
    type Mask = [bool; N];

    #[inline(always)]
    fn double(&self) -> bool {
        R::DOUBLE
    }

    #[inline(always)]
    fn bits(&mut self, bits: u64) -> [R; N] {
        [R::from_raw(bits); N]
    }

    #[inline(always)]
    fn binary(&mut self, op: Op, a: [R; N], b: [R; N]) -> [R; N] {
        match op {
            Op::Add => lanes!(l => a[l] + b[l]),
            Op::Sub => lanes!(l => a[l] - b[l]),
            Op::Mul => lanes!(l => a[l] * b[l]),
            Op::Div => lanes!(l => a[l] / b[l]),
            Op::Min => lanes!(l => if a[l] < b[l] { a[l] } else { b[l] }),
            _ => lanes!(l => if a[l] > b[l] { a[l] } else { b[l] }),
        }
    }

    #[inline(always)]
    fn fused(&mut self, op: Op, a: [R; N], b: [R; N], c: [R; N]) -> [R; N] {
        match op {
            Op::MulAdd => lanes!(l => a[l].mul_add(b[l], c[l])),
            Op::MulSub => lanes!(l => a[l].mul_add(b[l], -c[l])),
            _ => lanes!(l => (-a[l]).mul_add(b[l], c[l])),
        }
    }

    #[inline(always)]
    fn unary(&mut self, op: Op, a: [R; N]) -> [R; N] {
        match op {
            Op::Sqrt => lanes!(l => a[l].sqrt()),
            Op::Rint => lanes!(l => a[l].round_ties_even()),
            Op::Floor => lanes!(l => a[l].floor()),
            _ => lanes!(l => a[l].ceil()),
        }
    }

    #[inline(always)]
    fn integer(&mut self, op: Op, a: [R; N], b: [R; N]) -> [R; N] {
        match op {
            Op::And => lanes!(l => R::from_raw(a[l].raw() & b[l].raw())),
            Op::Or => lanes!(l => R::from_raw(a[l].raw() | b[l].raw())),
            Op::Xor => lanes!(l => R::from_raw(a[l].raw() ^ b[l].raw())),
            Op::Add => lanes!(l => R::from_raw(a[l].raw().wrapping_add(b[l].raw()))),
            _ => lanes!(l => R::from_raw(a[l].raw().wrapping_sub(b[l].raw()))),
        }
    }

    #[inline(always)]
    fn shift_left(&mut self, a: [R; N], count: u32) -> [R; N] {
        lanes!(l => R::from_raw(a[l].raw() << count))
    }

    #[inline(always)]
    fn shift_right(&mut self, a: [R; N], count: u32) -> [R; N] {
        lanes!(l => R::from_raw(a[l].raw() >> count))
    }

    #[inline(always)]
    fn compare(&mut self, op: Op, a: [R; N], b: [R; N]) -> [bool; N] {
        match op {
            Op::Lt => lanes!(l => a[l] < b[l]),
            Op::Le => lanes!(l => a[l] <= b[l]),
            Op::Gt => lanes!(l => a[l] > b[l]),
            Op::Ge => lanes!(l => a[l] >= b[l]),
            Op::Eq => lanes!(l => a[l] == b[l]),
            _ => lanes!(l => a[l] != b[l]),
        }
    }

    #[inline(always)]
    fn select(&mut self, mask: [bool; N], if_set: [R; N], otherwise: [R; N]) -> [R; N] {
        lanes!(l => std::hint::select_unpredictable(mask[l], if_set[l], otherwise[l]))
    }

    #[inline(always)]
    fn escape(&mut self, rare: [bool; N], op: Op, args: [[R; N]; 2], usual: [R; N]) -> [R; N] {
        let lanes = (0..N).fold(0, |lanes, l| lanes | u32::from(rare[l]) << l);
        if lanes == 0 { usual } else { escape::<Self>(lanes, op, args, usual) }
    }
}

impl<R: Real, const N: usize> Simd for Portable<R, N> {
    type Real = R;
    type Narrow = Self;
    const LANES: usize = N;

    fn narrow(self) -> Self {
        self
    }

    fn entry<B: Body>(self) -> Routine<R> {
        unsafe fn enter<R: Real, const N: usize, B: Body>(step: &Step<R>, run: &Run<R>) {
            // SAFETY: as for any routine.
            unsafe { B::run(Portable::<R, N>::default(), step, run) }
        }
        enter::<R, N, B>
    }

    #[inline(always)]
    fn ints(self, op: Op, a: [R; N], b: [R; N]) -> [R; N] {
        lanes!(l => from_int(op.on_ints(as_int(a[l]), as_int(b[l]))))
    }

    #[inline(always)]
    fn to_int(self, a: [R; N]) -> [R; N] {
        lanes!(l => from_int(a[l].to_int()))
    }

    #[inline(always)]
    fn to_real(self, a: [R; N]) -> [R; N] {
        lanes!(l => R::from_int(as_int(a[l])))
    }

    #[inline(always)]
    fn is_zero(self, a: [R; N]) -> [bool; N] {
        lanes!(l => a[l].raw() == 0)
    }

    #[inline(always)]
    fn zip(self, a: [R; N], b: [R; N]) -> [[R; N]; 2] {
        [lanes!(l => [a, b][l % 2][l / 2]), lanes!(l => [a, b][(N + l) % 2][(N + l) / 2])]
    }

    #[inline(always)]
    fn unzip(self, low: [R; N], high: [R; N]) -> [[R; N]; 2] {
        [lanes!(l => [low, high][2 * l / N][2 * l % N]), lanes!(l => [low, high][(2 * l + 1) / N][(2 * l + 1) % N])]
    }

    #[inline(always)]
    fn permute(self, a: [R; N], sources: [R; N]) -> [R; N] {
        lanes!(l => a[(sources[l].raw() as usize >> usize::from(R::DOUBLE)) % N])
    }

    #[inline(always)]
    unsafe fn gather(self, cells: *const R, index: [R; N], last: u32) -> [R; N] {
        // SAFETY: the caller vouches for the cells up to `last`.
        unsafe { lanes!(l => *cells.add((as_int(index[l]) as u32).min(last) as usize)) }
    }

    #[inline(always)]
    unsafe fn repeat(self, from: *const R, period: usize) -> [R; N] {
        // SAFETY: each arm reads no more than `period` cells.
        unsafe {
            match period {
                1 => [*from; N],
                _ if period == N => self.load(from),
                _ => lanes!(l => *from.add(l & (period - 1))),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_row(self, from: *const R, width: usize) -> [R; N] {
        // SAFETY: this reads `width` cells.
        unsafe { self.repeat(from, width) }
    }

    #[inline(always)]
    unsafe fn load_first(self, from: *const R, count: usize) -> [R; N] {
        // SAFETY: each arm reads `count` cells.
        unsafe { if count == N { self.load(from) } else { lanes!(l => *from.add(l.min(count - 1))) } }
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut R, count: usize, value: [R; N]) {
        // SAFETY: each arm writes `count` cells.
        unsafe {
            if count == N {
                return self.store(to, value);
            }
            for (lane, cell) in value.into_iter().enumerate() {
                if lane < count {
                    *to.add(lane) = cell;
                }
            }
        }
    }
}
