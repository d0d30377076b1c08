//! AVX2 with FMA. One register type carries both precisions, and integers.

use std::arch::x86_64::*;
use std::marker::PhantomData;

use divisi_compiler::op::{Op, Real};

use super::intrinsics::{call, either};
use super::{Simd, escape};
use crate::engine::interp::cell::{as_int, from_int};
use crate::engine::interp::step::{Body, Routine, Run, Step};
use crate::engine::math::Machine;

#[derive(Clone, Copy)]
pub(in crate::engine::interp) struct Avx2<R>(PhantomData<R>);

impl<R: Real> Avx2<R> {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        present.then_some(Avx2(PhantomData))
    }

    /// The integer 1 where a cell's low word is `set`, and otherwise 0.
    #[inline(always)]
    fn truth(self, set: bool, words: __m256) -> __m256 {
        if set { call!(_mm256_and_ps; words, self.int(1)) } else { call!(_mm256_andnot_ps; words, self.int(1)) }
    }

    /// The words of the first `count` cells.
    #[inline(always)]
    fn first(self, count: usize) -> __m256i {
        call!(_mm256_cmpgt_epi32; [(count * size_of::<R>() / 4) as u32; 8], [0u32, 1, 2, 3, 4, 5, 6, 7])
    }

    /// The low halves of both, and the high halves.
    #[inline(always)]
    fn swap_halves(self, a: __m256, b: __m256) -> [__m256; 2] {
        [call!(_mm256_permute2f128_ps::<0x20>; a, b), call!(_mm256_permute2f128_ps::<0x31>; a, b)]
    }
}

impl<R: Real> Machine for Avx2<R> {
    type Value = __m256;
    type Mask = __m256;

    #[inline(always)]
    fn double(&self) -> bool {
        R::DOUBLE
    }

    #[inline(always)]
    fn bits(&mut self, bits: u64) -> __m256 {
        if R::DOUBLE { call!(_mm256_set1_epi64x; bits) } else { call!(_mm256_set1_epi32; bits as u32) }
    }

    #[inline(always)]
    fn binary(&mut self, op: Op, a: __m256, b: __m256) -> __m256 {
        match op {
            Op::Add => either!(_mm256_add_ps, _mm256_add_pd; a, b),
            Op::Sub => either!(_mm256_sub_ps, _mm256_sub_pd; a, b),
            Op::Mul => either!(_mm256_mul_ps, _mm256_mul_pd; a, b),
            Op::Div => either!(_mm256_div_ps, _mm256_div_pd; a, b),
            Op::Min => either!(_mm256_min_ps, _mm256_min_pd; a, b),
            _ => either!(_mm256_max_ps, _mm256_max_pd; a, b),
        }
    }

    #[inline(always)]
    fn fused(&mut self, op: Op, a: __m256, b: __m256, c: __m256) -> __m256 {
        match op {
            Op::MulAdd => either!(_mm256_fmadd_ps, _mm256_fmadd_pd; a, b, c),
            Op::MulSub => either!(_mm256_fmsub_ps, _mm256_fmsub_pd; a, b, c),
            _ => either!(_mm256_fnmadd_ps, _mm256_fnmadd_pd; a, b, c),
        }
    }

    #[inline(always)]
    fn unary(&mut self, op: Op, a: __m256) -> __m256 {
        match op {
            Op::Sqrt => either!(_mm256_sqrt_ps, _mm256_sqrt_pd; a),
            Op::Rint => {
                either!(_mm256_round_ps::<_MM_FROUND_TO_NEAREST_INT>, _mm256_round_pd::<_MM_FROUND_TO_NEAREST_INT>; a)
            }
            Op::Floor => either!(_mm256_round_ps::<_MM_FROUND_TO_NEG_INF>, _mm256_round_pd::<_MM_FROUND_TO_NEG_INF>; a),
            _ => either!(_mm256_round_ps::<_MM_FROUND_TO_POS_INF>, _mm256_round_pd::<_MM_FROUND_TO_POS_INF>; a),
        }
    }

    #[inline(always)]
    fn integer(&mut self, op: Op, a: __m256, b: __m256) -> __m256 {
        match op {
            Op::And => call!(_mm256_and_si256; a, b),
            Op::Or => call!(_mm256_or_si256; a, b),
            Op::Xor => call!(_mm256_xor_si256; a, b),
            Op::Add => either!(_mm256_add_epi32, _mm256_add_epi64; a, b),
            _ => either!(_mm256_sub_epi32, _mm256_sub_epi64; a, b),
        }
    }

    #[inline(always)]
    fn shift_left(&mut self, a: __m256, count: u32) -> __m256 {
        let count = self.bits(count.into());
        either!(_mm256_sllv_epi32, _mm256_sllv_epi64; a, count)
    }

    #[inline(always)]
    fn shift_right(&mut self, a: __m256, count: u32) -> __m256 {
        let count = self.bits(count.into());
        either!(_mm256_srlv_epi32, _mm256_srlv_epi64; a, count)
    }

    #[inline(always)]
    fn compare(&mut self, op: Op, a: __m256, b: __m256) -> __m256 {
        match op {
            Op::Lt => either!(_mm256_cmp_ps::<_CMP_LT_OQ>, _mm256_cmp_pd::<_CMP_LT_OQ>; a, b),
            Op::Le => either!(_mm256_cmp_ps::<_CMP_LE_OQ>, _mm256_cmp_pd::<_CMP_LE_OQ>; a, b),
            Op::Gt => either!(_mm256_cmp_ps::<_CMP_GT_OQ>, _mm256_cmp_pd::<_CMP_GT_OQ>; a, b),
            Op::Ge => either!(_mm256_cmp_ps::<_CMP_GE_OQ>, _mm256_cmp_pd::<_CMP_GE_OQ>; a, b),
            Op::Eq => either!(_mm256_cmp_ps::<_CMP_EQ_OQ>, _mm256_cmp_pd::<_CMP_EQ_OQ>; a, b),
            _ => either!(_mm256_cmp_ps::<_CMP_NEQ_UQ>, _mm256_cmp_pd::<_CMP_NEQ_UQ>; a, b),
        }
    }

    #[inline(always)]
    fn select(&mut self, mask: __m256, if_set: __m256, otherwise: __m256) -> __m256 {
        either!(_mm256_blendv_ps, _mm256_blendv_pd; otherwise, if_set, mask)
    }

    #[inline(always)]
    fn escape(&mut self, rare: __m256, op: Op, args: [__m256; 2], usual: __m256) -> __m256 {
        let lanes: u32 = either!(_mm256_movemask_ps, _mm256_movemask_pd; rare);
        if lanes == 0 { usual } else { escape::<Self>(lanes, op, args, usual) }
    }
}

impl<R: Real> Simd for Avx2<R> {
    type Real = R;
    type Narrow = Self;
    const LANES: usize = 32 / size_of::<R>();

    fn narrow(self) -> Self {
        self
    }

    fn entry<B: Body>(self) -> Routine<R> {
        #[target_feature(enable = "avx2,fma")]
        unsafe fn enter<R: Real, B: Body>(step: &Step<R>, run: &Run<R>) {
            // SAFETY: as for any routine.
            unsafe { B::run(Avx2(PhantomData), step, run) }
        }
        enter::<R, B>
    }

    #[inline(always)]
    fn ints(mut self, op: Op, a: __m256, b: __m256) -> __m256 {
        // The upper halves of double cells are zero, and each of these leaves them so.
        let count = self.integer(Op::And, b, self.int(31));
        match op {
            Op::Add => call!(_mm256_add_epi32; a, b),
            Op::Sub => call!(_mm256_sub_epi32; a, b),
            Op::Mul => call!(_mm256_mullo_epi32; a, b),
            Op::Min => call!(_mm256_min_epi32; a, b),
            Op::Max => call!(_mm256_max_epi32; a, b),
            Op::Abs => call!(_mm256_abs_epi32; a),
            Op::And | Op::Or | Op::Xor => self.integer(op, a, b),
            Op::Shl => call!(_mm256_sllv_epi32; a, count),
            Op::Shr => call!(_mm256_srav_epi32; a, count),
            Op::Lt => self.truth(true, call!(_mm256_cmpgt_epi32; b, a)),
            Op::Le => self.truth(false, call!(_mm256_cmpgt_epi32; a, b)),
            Op::Gt => self.truth(true, call!(_mm256_cmpgt_epi32; a, b)),
            Op::Ge => self.truth(false, call!(_mm256_cmpgt_epi32; b, a)),
            Op::Eq => self.truth(true, call!(_mm256_cmpeq_epi32; a, b)),
            Op::Ne => self.truth(false, call!(_mm256_cmpeq_epi32; a, b)),
            _ => self.each(a, b, |a, b| from_int(op.on_ints(as_int(a), as_int(b)))),
        }
    }

    #[inline(always)]
    fn to_int(mut self, a: __m256) -> __m256 {
        // Whatever is out of range converts to the least integer.
        let converted = if R::DOUBLE {
            let packed: __m128i = call!(_mm256_cvttpd_epi32; a);
            call!(_mm256_cvtepu32_epi64; packed)
        } else {
            call!(_mm256_cvttps_epi32; a)
        };
        let limit = self.real(2147483648.0);
        let (high, number) = (self.compare(Op::Ge, a, limit), self.compare(Op::Eq, a, a));
        let saturated = self.select(high, self.int(i32::MAX), converted);
        self.select(number, saturated, self.int(0))
    }

    #[inline(always)]
    fn to_real(self, a: __m256) -> __m256 {
        if R::DOUBLE {
            let packed: __m128i = call!(_mm256_castsi256_si128; self.permute(a, call!(_mm256_setr_epi64x; 2u64 << 32, 6u64 << 32 | 4, 0u64, 0u64)));
            call!(_mm256_cvtepi32_pd; packed)
        } else {
            call!(_mm256_cvtepi32_ps; a)
        }
    }

    #[inline(always)]
    fn is_zero(self, a: __m256) -> __m256 {
        let zero = self.int(0);
        either!(_mm256_cmpeq_epi32, _mm256_cmpeq_epi64; a, zero)
    }

    #[inline(always)]
    fn zip(self, a: __m256, b: __m256) -> [__m256; 2] {
        self.swap_halves(
            either!(_mm256_unpacklo_ps, _mm256_unpacklo_pd; a, b),
            either!(_mm256_unpackhi_ps, _mm256_unpackhi_pd; a, b),
        )
    }

    #[inline(always)]
    fn unzip(self, low: __m256, high: __m256) -> [__m256; 2] {
        let [a, b] = self.swap_halves(low, high);
        [
            either!(_mm256_shuffle_ps::<0x88>, _mm256_unpacklo_pd; a, b),
            either!(_mm256_shuffle_ps::<0xdd>, _mm256_unpackhi_pd; a, b),
        ]
    }

    #[inline(always)]
    fn permute(self, a: __m256, sources: __m256) -> __m256 {
        call!(_mm256_permutevar8x32_ps; a, sources)
    }

    #[inline(always)]
    unsafe fn gather(self, cells: *const R, index: __m256, last: u32) -> __m256 {
        let index: __m256 = call!(_mm256_min_epu32; index, self.int(last as i32));
        either!(_mm256_i32gather_ps::<4>, _mm256_i64gather_pd::<8>; cells, index)
    }

    #[inline(always)]
    unsafe fn repeat(self, from: *const R, period: usize) -> __m256 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe {
            match period * size_of::<R>() {
                4 => _mm256_set1_ps(from.cast::<f32>().read_unaligned()),
                8 => _mm256_castpd_ps(_mm256_set1_pd(from.cast::<f64>().read_unaligned())),
                16 => _mm256_set_m128(from.cast::<__m128>().read_unaligned(), from.cast::<__m128>().read_unaligned()),
                _ => self.load(from),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_row(self, from: *const R, width: usize) -> __m256 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe {
            match width * size_of::<R>() {
                4 => _mm256_zextps128_ps256(_mm_set_ss(from.cast::<f32>().read_unaligned())),
                8 => _mm256_zextps128_ps256(_mm_castpd_ps(_mm_set_sd(from.cast::<f64>().read_unaligned()))),
                16 => _mm256_zextps128_ps256(from.cast::<__m128>().read_unaligned()),
                _ => self.load(from),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_first(self, from: *const R, count: usize) -> __m256 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe { _mm256_maskload_ps(from.cast(), self.first(count)) }
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut R, count: usize, value: __m256) {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe { _mm256_maskstore_ps(to.cast(), self.first(count), value) }
    }
}
