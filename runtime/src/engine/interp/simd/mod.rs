//! The vectors of each instruction set, behind one trait.
//!
//! Everything here is inlined into a function that [`Simd::entry`] compiles with the instruction set's features. A
//! closure or helper that uses vectors must be `#[inline(always)]` too, or each intrinsic in it becomes a call.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod intrinsics;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use divisi_compiler::op::{Op, Real};
pub(super) use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub(super) use {avx2::Avx2, avx512::Avx512};

use super::step::{Body, Routine};
use crate::engine::math::Machine;

/// What every processor of this architecture has.
#[cfg(target_arch = "aarch64")]
pub(super) type Baseline<R> = neon::Neon<R, 2>;
#[cfg(not(target_arch = "aarch64"))]
pub(super) type Baseline<R> = Portable<R, 4>;

/// A proof that the processor has an instruction set. Its vectors are `LANES` cells in memory order.
///
/// No pointer need be aligned. Each unsafe method needs the cells that it names to be valid.
pub(super) trait Simd: Machine + Copy + 'static {
    type Real: Real;
    /// What runs rows that fit in its vectors, with less latency and without compiling each routine again.
    type Narrow: Simd<Real = Self::Real>;
    const LANES: usize;

    fn narrow(self) -> Self::Narrow;

    /// Compiles a body for this instruction set.
    fn entry<B: Body>(self) -> Routine<Self::Real>;

    /// An operation from integers to an integer, as [`Op::on_ints`] has it.
    fn ints(self, op: Op, a: Self::Value, b: Self::Value) -> Self::Value;
    fn to_int(self, a: Self::Value) -> Self::Value;
    fn to_real(self, a: Self::Value) -> Self::Value;
    /// Where an integer is zero.
    fn is_zero(self, a: Self::Value) -> Self::Mask;

    /// Interleaves lanes: `a0 b0 a1 b1 ...`.
    fn zip(self, a: Self::Value, b: Self::Value) -> [Self::Value; 2];
    /// The inverse of `zip`.
    fn unzip(self, low: Self::Value, high: Self::Value) -> [Self::Value; 2];
    /// Rearranges lanes. Each cell of `sources` comes from [`source_lane`].
    fn permute(self, a: Self::Value, sources: Self::Value) -> Self::Value;

    /// Reads `cells[min(index, last)]`, taking each index as unsigned. `last` is below 2^31.
    unsafe fn gather(self, cells: *const Self::Real, index: Self::Value, last: u32) -> Self::Value;
    /// Fills a vector by repeating `period` cells, a power of two.
    unsafe fn repeat(self, from: *const Self::Real, period: usize) -> Self::Value;
    /// Reads the first `width` lanes, a power of two, with a move of that size. The others hold anything.
    unsafe fn load_row(self, from: *const Self::Real, width: usize) -> Self::Value;
    /// Reads the first `count` lanes. Unlike `load_row` it does not branch, but it is slow just after a store.
    unsafe fn load_first(self, from: *const Self::Real, count: usize) -> Self::Value;
    /// The converse of `load_first`.
    unsafe fn store_first(self, to: *mut Self::Real, count: usize, value: Self::Value);

    /// Writes the first `width` lanes. It is one move if that is a constant power of two.
    #[inline(always)]
    unsafe fn store_row(self, to: *mut Self::Real, width: usize, value: Self::Value) {
        // SAFETY: a row is no wider than a vector, and the caller vouches for `to`.
        unsafe { to.copy_from_nonoverlapping((&raw const value).cast(), width) }
    }

    #[inline(always)]
    unsafe fn load(self, from: *const Self::Real) -> Self::Value {
        // SAFETY: the caller vouches for a vector of cells.
        unsafe { (*from.cast::<Unaligned<Self::Value>>()).0 }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Self::Real, value: Self::Value) {
        // SAFETY: the caller vouches for a vector of cells.
        unsafe { *to.cast() = Unaligned(value) }
    }

    #[inline(always)]
    fn int(mut self, value: i32) -> Self::Value {
        self.bits((value as u32).into())
    }

    /// Applies a function to each pair of lanes.
    #[inline(always)]
    fn each(self, mut a: Self::Value, b: Self::Value, f: impl Fn(Self::Real, Self::Real) -> Self::Real) -> Self::Value {
        let (left, right) = ((&raw mut a).cast::<Self::Real>(), (&raw const b).cast::<Self::Real>());
        for lane in 0..Self::LANES {
            // SAFETY: a vector is `LANES` cells.
            unsafe { *left.add(lane) = f(*left.add(lane), *right.add(lane)) };
        }
        a
    }
}

/// Unlike `read_unaligned`, this adds no checks to each of thousands of accesses in a debug build.
#[repr(C, packed)]
struct Unaligned<T>(T);

/// The cell that makes [`Simd::permute`] take this lane: the indices of its 32-bit words.
pub(super) fn source_lane<R: Real>(lane: u32) -> R {
    let lane = u64::from(lane);
    R::from_raw(if R::DOUBLE { (2 * lane) | (2 * lane + 1) << 32 } else { lane })
}

/// The slow side of [`Machine::escape`]. Bit `l` of `lanes` stands for lane `l`.
#[cold]
#[inline(never)]
fn escape<S: Simd>(lanes: u32, op: Op, args: [S::Value; 2], mut usual: S::Value) -> S::Value {
    let (args, results) = (args.as_ptr().cast::<S::Real>(), (&raw mut usual).cast::<S::Real>());
    for lane in (0..S::LANES).filter(|lane| lanes >> lane & 1 == 1) {
        // SAFETY: a vector is `LANES` cells.
        unsafe { *results.add(lane) = on_reals(op, *args.add(lane), *args.add(S::LANES + lane)) };
    }
    usual
}

#[inline(never)]
fn on_reals<R: Real>(op: Op, a: R, b: R) -> R {
    op.on_reals(a, b, a)
}
