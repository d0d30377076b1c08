//! AVX-512. One register type carries both precisions, and integers.

use std::arch::x86_64::*;
use std::marker::PhantomData;

use divisi_compiler::op::{Op, Real};

use super::intrinsics::{call, either};
use super::{Avx2, Simd, escape};
use crate::engine::interp::cell::{as_int, from_int};
use crate::engine::interp::step::{Body, Routine, Run, Step};
use crate::engine::math::Machine;

#[derive(Clone, Copy)]
pub(in crate::engine::interp) struct Avx512<R>(PhantomData<R>);

impl<R: Real> Avx512<R> {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma");
        present.then_some(Avx512(PhantomData))
    }

    #[inline(always)]
    fn holds<const PREDICATE: i32>(self, a: __m512, b: __m512) -> u16 {
        if R::DOUBLE {
            let mask: u8 = call!(_mm512_cmp_pd_mask::<PREDICATE>; a, b);
            mask.into()
        } else {
            call!(_mm512_cmp_ps_mask::<PREDICATE>; a, b)
        }
    }

    /// The integer 1 where the mask has a cell's low word, and otherwise 0.
    #[inline(always)]
    fn truth(self, words: u16) -> __m512 {
        call!(_mm512_maskz_mov_epi32; words, self.int(1))
    }

    /// The words of the first `count` cells.
    #[inline(always)]
    fn first(self, count: usize) -> u16 {
        ((1u32 << (count * size_of::<R>() / 4)) - 1) as u16
    }
}

impl<R: Real> Machine for Avx512<R> {
    type Value = __m512;
    type Mask = u16;

    #[inline(always)]
    fn double(&self) -> bool {
        R::DOUBLE
    }

    #[inline(always)]
    fn bits(&mut self, bits: u64) -> __m512 {
        if R::DOUBLE { call!(_mm512_set1_epi64; bits) } else { call!(_mm512_set1_epi32; bits as u32) }
    }

    #[inline(always)]
    fn binary(&mut self, op: Op, a: __m512, b: __m512) -> __m512 {
        match op {
            Op::Add => either!(_mm512_add_ps, _mm512_add_pd; a, b),
            Op::Sub => either!(_mm512_sub_ps, _mm512_sub_pd; a, b),
            Op::Mul => either!(_mm512_mul_ps, _mm512_mul_pd; a, b),
            Op::Div => either!(_mm512_div_ps, _mm512_div_pd; a, b),
            Op::Min => either!(_mm512_min_ps, _mm512_min_pd; a, b),
            _ => either!(_mm512_max_ps, _mm512_max_pd; a, b),
        }
    }

    #[inline(always)]
    fn fused(&mut self, op: Op, a: __m512, b: __m512, c: __m512) -> __m512 {
        match op {
            Op::MulAdd => either!(_mm512_fmadd_ps, _mm512_fmadd_pd; a, b, c),
            Op::MulSub => either!(_mm512_fmsub_ps, _mm512_fmsub_pd; a, b, c),
            _ => either!(_mm512_fnmadd_ps, _mm512_fnmadd_pd; a, b, c),
        }
    }

    #[inline(always)]
    fn unary(&mut self, op: Op, a: __m512) -> __m512 {
        match op {
            Op::Sqrt => either!(_mm512_sqrt_ps, _mm512_sqrt_pd; a),
            Op::Rint => {
                either!(_mm512_roundscale_ps::<_MM_FROUND_TO_NEAREST_INT>, _mm512_roundscale_pd::<_MM_FROUND_TO_NEAREST_INT>; a)
            }
            Op::Floor => {
                either!(_mm512_roundscale_ps::<_MM_FROUND_TO_NEG_INF>, _mm512_roundscale_pd::<_MM_FROUND_TO_NEG_INF>; a)
            }
            _ => {
                either!(_mm512_roundscale_ps::<_MM_FROUND_TO_POS_INF>, _mm512_roundscale_pd::<_MM_FROUND_TO_POS_INF>; a)
            }
        }
    }

    #[inline(always)]
    fn integer(&mut self, op: Op, a: __m512, b: __m512) -> __m512 {
        match op {
            Op::And => call!(_mm512_and_si512; a, b),
            Op::Or => call!(_mm512_or_si512; a, b),
            Op::Xor => call!(_mm512_xor_si512; a, b),
            Op::Add => either!(_mm512_add_epi32, _mm512_add_epi64; a, b),
            _ => either!(_mm512_sub_epi32, _mm512_sub_epi64; a, b),
        }
    }

    #[inline(always)]
    fn shift_left(&mut self, a: __m512, count: u32) -> __m512 {
        let count = self.bits(count.into());
        either!(_mm512_sllv_epi32, _mm512_sllv_epi64; a, count)
    }

    #[inline(always)]
    fn shift_right(&mut self, a: __m512, count: u32) -> __m512 {
        let count = self.bits(count.into());
        either!(_mm512_srlv_epi32, _mm512_srlv_epi64; a, count)
    }

    #[inline(always)]
    fn compare(&mut self, op: Op, a: __m512, b: __m512) -> u16 {
        match op {
            Op::Lt => self.holds::<_CMP_LT_OQ>(a, b),
            Op::Le => self.holds::<_CMP_LE_OQ>(a, b),
            Op::Gt => self.holds::<_CMP_GT_OQ>(a, b),
            Op::Ge => self.holds::<_CMP_GE_OQ>(a, b),
            Op::Eq => self.holds::<_CMP_EQ_OQ>(a, b),
            _ => self.holds::<_CMP_NEQ_UQ>(a, b),
        }
    }

    #[inline(always)]
    fn select(&mut self, mask: u16, if_set: __m512, otherwise: __m512) -> __m512 {
        if R::DOUBLE {
            call!(_mm512_mask_blend_pd; mask as u8, otherwise, if_set)
        } else {
            call!(_mm512_mask_blend_ps; mask, otherwise, if_set)
        }
    }

    #[inline(always)]
    fn escape(&mut self, rare: u16, op: Op, args: [__m512; 2], usual: __m512) -> __m512 {
        if rare == 0 { usual } else { escape::<Self>(rare.into(), op, args, usual) }
    }

    #[inline(always)]
    fn scale(&mut self, x: __m512, n: __m512) -> __m512 {
        either!(_mm512_scalef_ps, _mm512_scalef_pd; x, n)
    }

    #[inline(always)]
    fn split(&mut self, x: __m512) -> (__m512, __m512) {
        let m: __m512 = either!(_mm512_getmant_ps::<_MM_MANT_NORM_P75_1P5, _MM_MANT_SIGN_NAN>, _mm512_getmant_pd::<_MM_MANT_NORM_P75_1P5, _MM_MANT_SIGN_NAN>; x);
        (
            m,
            self.binary(
                Op::Sub,
                either!(_mm512_getexp_ps, _mm512_getexp_pd; x),
                either!(_mm512_getexp_ps, _mm512_getexp_pd; m),
            ),
        )
    }
}

impl<R: Real> Simd for Avx512<R> {
    type Real = R;
    type Narrow = Avx2<R>;
    const LANES: usize = 64 / size_of::<R>();

    fn narrow(self) -> Avx2<R> {
        Avx2::detect().expect("AVX-512 was detected along with AVX2")
    }

    fn entry<B: Body>(self) -> Routine<R> {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx2,fma")]
        unsafe fn enter<R: Real, B: Body>(step: &Step<R>, run: &Run<R>) {
            // SAFETY: as for any routine.
            unsafe { B::run(Avx512(PhantomData), step, run) }
        }
        enter::<R, B>
    }

    #[inline(always)]
    fn ints(mut self, op: Op, a: __m512, b: __m512) -> __m512 {
        // The upper halves of double cells are zero, and each of these leaves them so.
        let count = self.integer(Op::And, b, self.int(31));
        match op {
            Op::Add => call!(_mm512_add_epi32; a, b),
            Op::Sub => call!(_mm512_sub_epi32; a, b),
            Op::Mul => call!(_mm512_mullo_epi32; a, b),
            Op::Min => call!(_mm512_min_epi32; a, b),
            Op::Max => call!(_mm512_max_epi32; a, b),
            Op::Abs => call!(_mm512_abs_epi32; a),
            Op::And | Op::Or | Op::Xor => self.integer(op, a, b),
            Op::Shl => call!(_mm512_sllv_epi32; a, count),
            Op::Shr => call!(_mm512_srav_epi32; a, count),
            Op::Lt => self.truth(call!(_mm512_cmplt_epi32_mask; a, b)),
            Op::Le => self.truth(call!(_mm512_cmple_epi32_mask; a, b)),
            Op::Gt => self.truth(call!(_mm512_cmpgt_epi32_mask; a, b)),
            Op::Ge => self.truth(call!(_mm512_cmpge_epi32_mask; a, b)),
            Op::Eq => self.truth(call!(_mm512_cmpeq_epi32_mask; a, b)),
            Op::Ne => self.truth(call!(_mm512_cmpneq_epi32_mask; a, b)),
            _ => self.each(a, b, |a, b| from_int(op.on_ints(as_int(a), as_int(b)))),
        }
    }

    #[inline(always)]
    fn to_int(mut self, a: __m512) -> __m512 {
        // Whatever is out of range converts to the least integer.
        let converted = if R::DOUBLE {
            let packed: __m256i = call!(_mm512_cvttpd_epi32; a);
            call!(_mm512_cvtepu32_epi64; packed)
        } else {
            call!(_mm512_cvttps_epi32; a)
        };
        let limit = self.real(2147483648.0);
        let (high, number) = (self.compare(Op::Ge, a, limit), self.compare(Op::Eq, a, a));
        let saturated = self.select(high, self.int(i32::MAX), converted);
        self.select(number, saturated, self.int(0))
    }

    #[inline(always)]
    fn to_real(self, a: __m512) -> __m512 {
        if R::DOUBLE {
            let packed: __m256i = call!(_mm512_cvtepi64_epi32; a);
            call!(_mm512_cvtepi32_pd; packed)
        } else {
            call!(_mm512_cvtepi32_ps; a)
        }
    }

    #[inline(always)]
    fn is_zero(self, a: __m512) -> u16 {
        if R::DOUBLE {
            let mask: u8 = call!(_mm512_testn_epi64_mask; a, a);
            mask.into()
        } else {
            call!(_mm512_testn_epi32_mask; a, a)
        }
    }

    #[inline(always)]
    fn zip(self, a: __m512, b: __m512) -> [__m512; 2] {
        let (first, second) = const { (pattern::<R>(true, 0), pattern::<R>(true, 1)) };
        [call!(_mm512_permutex2var_ps; a, first, b), call!(_mm512_permutex2var_ps; a, second, b)]
    }

    #[inline(always)]
    fn unzip(self, low: __m512, high: __m512) -> [__m512; 2] {
        let (even, odd) = const { (pattern::<R>(false, 0), pattern::<R>(false, 1)) };
        [call!(_mm512_permutex2var_ps; low, even, high), call!(_mm512_permutex2var_ps; low, odd, high)]
    }

    #[inline(always)]
    fn permute(self, a: __m512, sources: __m512) -> __m512 {
        call!(_mm512_permutexvar_ps; sources, a)
    }

    #[inline(always)]
    unsafe fn gather(self, cells: *const R, index: __m512, last: u32) -> __m512 {
        let index: __m512 = call!(_mm512_min_epu32; index, self.int(last as i32));
        either!(_mm512_i32gather_ps::<4>, _mm512_i64gather_pd::<8>; index, cells)
    }

    #[inline(always)]
    unsafe fn repeat(self, from: *const R, period: usize) -> __m512 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe {
            match period * size_of::<R>() {
                4 => _mm512_set1_ps(from.cast::<f32>().read_unaligned()),
                8 => _mm512_castpd_ps(_mm512_set1_pd(from.cast::<f64>().read_unaligned())),
                16 => _mm512_broadcast_f32x4(from.cast::<__m128>().read_unaligned()),
                32 => _mm512_broadcast_f32x8(from.cast::<__m256>().read_unaligned()),
                _ => self.load(from),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_row(self, from: *const R, width: usize) -> __m512 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe {
            match width * size_of::<R>() {
                4 => _mm512_zextps128_ps512(_mm_set_ss(from.cast::<f32>().read_unaligned())),
                8 => _mm512_zextps128_ps512(_mm_castpd_ps(_mm_set_sd(from.cast::<f64>().read_unaligned()))),
                16 => _mm512_zextps128_ps512(from.cast::<__m128>().read_unaligned()),
                32 => _mm512_zextps256_ps512(from.cast::<__m256>().read_unaligned()),
                _ => self.load(from),
            }
        }
    }

    #[inline(always)]
    unsafe fn load_first(self, from: *const R, count: usize) -> __m512 {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe { _mm512_maskz_loadu_ps(self.first(count), from.cast()) }
    }

    #[inline(always)]
    unsafe fn store_first(self, to: *mut R, count: usize, value: __m512) {
        // SAFETY: the caller vouches for the cells, and `self` for the instructions.
        unsafe { _mm512_mask_storeu_ps(to.cast(), self.first(count), value) }
    }
}

/// The words of two vectors that make up one half of their `zip` or `unzip`.
const fn pattern<R>(zip: bool, half: usize) -> [u32; 16] {
    let (size, lanes) = (size_of::<R>() / 4, 64 / size_of::<R>());
    let (mut words, mut word) = ([0; 16], 0);
    while word < 16 {
        let lane = word / size;
        let source = if zip { lane % 2 * lanes + (half * lanes + lane) / 2 } else { 2 * lane + half };
        words[word] = (source * size + word % size) as u32;
        word += 1;
    }
    words
}
