//! NEON. A vector is two registers, which keeps more of a core's pipes busy, or one for narrow rows.

use std::arch::aarch64::*;
use std::marker::PhantomData;

use divisi_compiler::op::{Op, Real};

use super::intrinsics::{call, either};
use super::{Simd, escape};
use crate::engine::interp::cell::{as_int, from_int};
use crate::engine::interp::step::{Body, Routine, Run, Step};
use crate::engine::math::Machine;

/// `N` registers, one or two. Each carries either precision, or integers.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::interp) struct Neon<R, const N: usize>(PhantomData<R>);

type Vector<const N: usize> = [uint32x4_t; N];

/// A vector from an expression for each register.
macro_rules! registers {
    ($index:ident => $register:expr) => {{
        let $index = 0usize;
        let mut registers: Vector<N> = [$register; N];
        if const { N == 2 } {
            let $index = N - 1;
            registers[$index] = $register;
        }
        registers
    }};
}

/// Applies the intrinsic for the precision to each register of some vectors.
macro_rules! reals {
    ($single:expr, $double:expr; $($arg:ident),*) => { registers!(r => either!($single, $double; $($arg[r]),*)) };
}

/// Applies an intrinsic to each register of some vectors.
macro_rules! words {
    ($intrinsic:expr; $($arg:ident),*) => { registers!(r => call!($intrinsic; $($arg[r]),*)) };
}

impl<R: Real, const N: usize> Neon<R, N> {
    /// The integer 1 where a cell's low word is set, and otherwise 0.
    #[inline(always)]
    fn truth(mut self, words: Vector<N>) -> Vector<N> {
        self.integer(Op::And, words, self.int(1))
    }

    #[inline(always)]
    fn shift(mut self, a: Vector<N>, left: i64) -> Vector<N> {
        let count = self.bits(left as u64 & 0xff);
        reals!(vshlq_u32, vshlq_u64; a, count)
    }
}

impl<R: Real, const N: usize> Machine for Neon<R, N> {
    type Value = Vector<N>;
    type Mask = Vector<N>;

    #[inline(always)]
    fn double(&self) -> bool {
        R::DOUBLE
    }

    #[inline(always)]
    fn bits(&mut self, bits: u64) -> Vector<N> {
        [if R::DOUBLE { call!(vdupq_n_u64; bits) } else { call!(vdupq_n_u32; bits as u32) }; N]
    }

    #[inline(always)]
    fn binary(&mut self, op: Op, a: Vector<N>, b: Vector<N>) -> Vector<N> {
        match op {
            Op::Add => reals!(vaddq_f32, vaddq_f64; a, b),
            Op::Sub => reals!(vsubq_f32, vsubq_f64; a, b),
            Op::Mul => reals!(vmulq_f32, vmulq_f64; a, b),
            Op::Div => reals!(vdivq_f32, vdivq_f64; a, b),
            // NEON's own minimum and maximum treat NaN and ties differently.
            _ => {
                let first = self.compare(if op == Op::Min { Op::Lt } else { Op::Gt }, a, b);
                self.select(first, a, b)
            }
        }
    }

    #[inline(always)]
    fn fused(&mut self, op: Op, a: Vector<N>, b: Vector<N>, c: Vector<N>) -> Vector<N> {
        let c = if op == Op::MulSub { reals!(vnegq_f32, vnegq_f64; c) } else { c };
        if op == Op::NegMulAdd { reals!(vfmsq_f32, vfmsq_f64; c, a, b) } else { reals!(vfmaq_f32, vfmaq_f64; c, a, b) }
    }

    #[inline(always)]
    fn unary(&mut self, op: Op, a: Vector<N>) -> Vector<N> {
        match op {
            Op::Sqrt => reals!(vsqrtq_f32, vsqrtq_f64; a),
            Op::Rint => reals!(vrndnq_f32, vrndnq_f64; a),
            Op::Floor => reals!(vrndmq_f32, vrndmq_f64; a),
            _ => reals!(vrndpq_f32, vrndpq_f64; a),
        }
    }

    #[inline(always)]
    fn integer(&mut self, op: Op, a: Vector<N>, b: Vector<N>) -> Vector<N> {
        match op {
            Op::And => words!(vandq_u32; a, b),
            Op::Or => words!(vorrq_u32; a, b),
            Op::Xor => words!(veorq_u32; a, b),
            Op::Add => reals!(vaddq_u32, vaddq_u64; a, b),
            _ => reals!(vsubq_u32, vsubq_u64; a, b),
        }
    }

    #[inline(always)]
    fn shift_left(&mut self, a: Vector<N>, count: u32) -> Vector<N> {
        self.shift(a, count.into())
    }

    #[inline(always)]
    fn shift_right(&mut self, a: Vector<N>, count: u32) -> Vector<N> {
        self.shift(a, -i64::from(count))
    }

    #[inline(always)]
    fn compare(&mut self, op: Op, a: Vector<N>, b: Vector<N>) -> Vector<N> {
        match op {
            Op::Lt => reals!(vcltq_f32, vcltq_f64; a, b),
            Op::Le => reals!(vcleq_f32, vcleq_f64; a, b),
            Op::Gt => reals!(vcgtq_f32, vcgtq_f64; a, b),
            Op::Ge => reals!(vcgeq_f32, vcgeq_f64; a, b),
            _ => {
                let equal = reals!(vceqq_f32, vceqq_f64; a, b);
                if op == Op::Eq { equal } else { words!(vmvnq_u32; equal) }
            }
        }
    }

    #[inline(always)]
    fn select(&mut self, mask: Vector<N>, if_set: Vector<N>, otherwise: Vector<N>) -> Vector<N> {
        words!(vbslq_u32; mask, if_set, otherwise)
    }

    #[inline(always)]
    fn escape(&mut self, rare: Vector<N>, op: Op, args: [Vector<N>; 2], usual: Vector<N>) -> Vector<N> {
        let both: uint32x4_t = call!(vorrq_u32; rare[0], rare[N - 1]);
        let any: u32 = call!(vmaxvq_u32; both);
        if any == 0 {
            return usual;
        }
        // SAFETY: a mask is `LANES` cells.
        let is_rare = |&lane: &usize| unsafe { *rare.as_ptr().cast::<R>().add(lane) }.raw() != 0;
        escape::<Self>((0..Self::LANES).filter(is_rare).map(|lane| 1 << lane).sum(), op, args, usual)
    }
}

impl<R: Real, const N: usize> Simd for Neon<R, N> {
    type Real = R;
    type Narrow = Neon<R, 1>;
    const LANES: usize = 16 * N / size_of::<R>();

    fn narrow(self) -> Neon<R, 1> {
        Neon::default()
    }

    fn entry<B: Body>(self) -> Routine<R> {
        unsafe fn enter<R: Real, const N: usize, B: Body>(step: &Step<R>, run: &Run<R>) {
            // SAFETY: as for any routine.
            unsafe { B::run(Neon::<R, N>::default(), step, run) }
        }
        enter::<R, N, B>
    }

    #[inline(always)]
    fn ints(mut self, op: Op, a: Vector<N>, b: Vector<N>) -> Vector<N> {
        // The upper halves of double cells are zero, and each of these leaves them so.
        let left = self.integer(Op::And, b, self.int(31));
        let right = words!(vnegq_s32; left);
        match op {
            Op::Add => words!(vaddq_s32; a, b),
            Op::Sub => words!(vsubq_s32; a, b),
            Op::Mul => words!(vmulq_s32; a, b),
            Op::Min => words!(vminq_s32; a, b),
            Op::Max => words!(vmaxq_s32; a, b),
            Op::Abs => words!(vabsq_s32; a),
            Op::And | Op::Or | Op::Xor => self.integer(op, a, b),
            Op::Shl => words!(vshlq_s32; a, left),
            Op::Shr => words!(vshlq_s32; a, right),
            Op::Lt => self.truth(words!(vcltq_s32; a, b)),
            Op::Le => self.truth(words!(vcleq_s32; a, b)),
            Op::Gt => self.truth(words!(vcgtq_s32; a, b)),
            Op::Ge => self.truth(words!(vcgeq_s32; a, b)),
            Op::Eq => self.truth(words!(vceqq_s32; a, b)),
            Op::Ne => self.integer(Op::Xor, self.truth(words!(vceqq_s32; a, b)), self.int(1)),
            _ => self.each(a, b, |a, b| from_int(op.on_ints(as_int(a), as_int(b)))),
        }
    }

    #[inline(always)]
    fn to_int(self, a: Vector<N>) -> Vector<N> {
        if R::DOUBLE {
            words!(|a| vmovl_u32(vreinterpret_u32_s32(vqmovn_s64(vcvtq_s64_f64(a)))); a)
        } else {
            words!(vcvtq_s32_f32; a)
        }
    }

    #[inline(always)]
    fn to_real(self, a: Vector<N>) -> Vector<N> {
        if R::DOUBLE { words!(|a| vcvtq_f64_s64(vmovl_s32(vmovn_s64(a))); a) } else { words!(vcvtq_f32_s32; a) }
    }

    #[inline(always)]
    fn is_zero(self, a: Vector<N>) -> Vector<N> {
        reals!(vceqzq_u32, vceqzq_u64; a)
    }

    #[inline(always)]
    fn zip(self, a: Vector<N>, b: Vector<N>) -> [Vector<N>; 2] {
        let pairs = [reals!(vzip1q_u32, vzip1q_u64; a, b), reals!(vzip2q_u32, vzip2q_u64; a, b)];
        [registers!(r => pairs[r][0]), registers!(r => pairs[(N + r) % 2][N - 1])]
    }

    #[inline(always)]
    fn unzip(self, low: Vector<N>, high: Vector<N>) -> [Vector<N>; 2] {
        let (a, b) = (registers!(r => [low, high][r][0]), registers!(r => [low, high][(N + r) % 2][N - 1]));
        [reals!(vuzp1q_u32, vuzp1q_u64; a, b), reals!(vuzp2q_u32, vuzp2q_u64; a, b)]
    }

    #[inline(always)]
    fn permute(self, a: Vector<N>, sources: Vector<N>) -> Vector<N> {
        let (first, step) = ([[0x0302_0100u32; 4]; N], [[0x0404_0404u32; 4]; N]);
        let bytes = words!(vmlaq_u32; first, sources, step);
        registers!(r => if N == 1 { call!(vqtbl1q_u8; a[0], bytes[r]) } else { call!(vqtbl2q_u8; [a[0], a[N - 1]], bytes[r]) })
    }

    #[inline(always)]
    unsafe fn gather(self, cells: *const R, index: Vector<N>, last: u32) -> Vector<N> {
        let last = self.int(last as i32);
        let index = words!(vminq_u32; index, last);
        // SAFETY: the caller vouches for the cells up to `last`.
        self.each(index, index, |index, _| unsafe { *cells.add(index.raw() as usize) })
    }

    #[inline(always)]
    unsafe fn repeat(self, from: *const R, period: usize) -> Vector<N> {
        // SAFETY: each arm reads `period` cells.
        unsafe {
            match period * size_of::<R>() {
                4 => [vdupq_n_u32(from.cast::<u32>().read()); N],
                8 => [vreinterpretq_u32_u64(vdupq_n_u64(from.cast::<u64>().read_unaligned())); N],
                16 => [vld1q_u32(from.cast()); N],
                _ => self.load(from),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_row(self, from: *const R, width: usize) -> Vector<N> {
        // SAFETY: this reads `width` cells.
        unsafe { self.repeat(from, width) }
    }

    #[inline(always)]
    unsafe fn load_first(self, from: *const R, count: usize) -> Vector<N> {
        let mut value = self.int(0);
        // SAFETY: each arm reads `count` cells, which is no more than a vector.
        unsafe {
            match count {
                _ if count == Self::LANES => return self.load(from),
                2 => return self.load_row(from, 2),
                _ => value.as_mut_ptr().cast::<R>().copy_from_nonoverlapping(from, count),
            }
        }
        value
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut R, count: usize, value: Vector<N>) {
        // SAFETY: each arm writes `count` cells.
        unsafe {
            match count {
                _ if count == Self::LANES => self.store(to, value),
                2 => self.store_row(to, 2, value),
                _ => self.store_row(to, count, value),
            }
        }
    }
}
