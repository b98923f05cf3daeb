//! The AVX-512 and AVX2 levels.
//!
//! SAFETY, for every block here: these types are named only by `with_level!`, under a [`Level`]
//! that was made after the processor reported the features. The transmutes are between plain
//! 64-byte values.
//!
//! [`Level`]: super::Level

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::{Lanes, Vector, WIDTH, Words, bit_views, lane_views};

/// Defines a method by what it does to one register; a vector is one register or two.
macro_rules! registers {
    ($parts:tt $($method:ident($first:ident $(, $rest:ident)* $(; $bits:ident)?) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $method(self $(, $rest: Self)* $(, $bits: u32)?) -> Self {
            let $first = self;
            let mut result = self;
            for part in 0..$parts {
                let ($first, $($rest),*) = ($first.0[part], $($rest.0[part]),*);
                result.0[part] = unsafe { $body };
            }
            result
        }
    )*};
}

macro_rules! operators {
    ($type:ident $parts:tt: $($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            registers!($parts $method(a, b) = $intrinsic(a, b););
        }
    )*};
}

macro_rules! common_to_lanes {
    ($features:literal) => {
        #[inline(always)]
        fn enter<R>(work: impl FnOnce() -> R) -> R {
            #[target_feature(enable = $features)]
            fn compiled<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            unsafe { compiled(work) }
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            unsafe { transmute::<[f64; WIDTH], Self>([value; WIDTH]) }
        }

        lane_views!();
    };
}

macro_rules! common_to_words {
    () => {
        #[inline(always)]
        fn from_array(words: [u64; WIDTH]) -> Self {
            unsafe { transmute::<[u64; WIDTH], Self>(words) }
        }

        #[inline(always)]
        fn to_array(self) -> [u64; WIDTH] {
            unsafe { transmute::<Self, [u64; WIDTH]>(self) }
        }
    };
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx512([__m512d; 1]);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx512Words([__m512i; 1]);

operators!(Avx512 1: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);
operators!(Avx512Words 1: BitAnd bitand _mm512_and_si512, BitOr bitor _mm512_or_si512, BitXor bitxor _mm512_xor_si512);

impl Lanes for Avx512 {
    const ROOMY: bool = true;

    common_to_lanes!("avx512f,avx512dq,avx512vl,avx2,fma");

    registers! { 1
        mul_add(a, b, c) = _mm512_fmadd_pd(a, b, c);
        mul_sub_from(a, b, c) = _mm512_fnmadd_pd(a, b, c);
        larger(a, b) = _mm512_max_pd(a, b);
        smaller(a, b) = _mm512_min_pd(a, b);
        magnitude(a) = _mm512_abs_pd(a);
        root(a) = _mm512_sqrt_pd(a);
        if_below(a, b, then, otherwise) =
            _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), otherwise, then);
    }

    #[inline(always)]
    fn below(self, other: Self) -> u8 {
        unsafe { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0[0], other.0[0]) }
    }
}

impl Vector for Avx512 {
    type Words = Avx512Words;

    bit_views!();

    #[inline(always)]
    fn widen(words: Avx512Words) -> [Self; 2] {
        unsafe {
            let floats = _mm512_castsi512_ps(words.0[0]);
            [
                Self([_mm512_cvtps_pd(_mm512_castps512_ps256(floats))]),
                Self([_mm512_cvtps_pd(_mm512_extractf32x8_ps::<1>(floats))]),
            ]
        }
    }
}

macro_rules! floats512 {
    ($intrinsic:ident($($words:ident),*)) => {
        _mm512_castps_si512($intrinsic($(_mm512_castsi512_ps($words)),*))
    };
}

impl Words for Avx512Words {
    common_to_words!();

    registers! { 1
        lows_first(a) = _mm512_permutexvar_epi32(
            _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15),
            a,
        );
        add_u64(a, b) = _mm512_add_epi64(a, b);
        shl_u64(a; bits) = _mm512_sllv_epi64(a, _mm512_set1_epi64(bits.into()));
        shr_u64(a; bits) = _mm512_srlv_epi64(a, _mm512_set1_epi64(bits.into()));
        rotate_left_u64(a; bits) = _mm512_rolv_epi64(a, _mm512_set1_epi64(bits.into()));
        mul_low_halves(a, b) = _mm512_mul_epu32(a, b);
        add_u32(a, b) = _mm512_add_epi32(a, b);
        shl_u32(a; bits) = _mm512_sllv_epi32(a, _mm512_set1_epi32(bits as i32));
        shr_u32(a; bits) = _mm512_srlv_epi32(a, _mm512_set1_epi32(bits as i32));
        i32_to_f32(a) = _mm512_castps_si512(_mm512_cvtepi32_ps(a));
        add_f32(a, b) = floats512!(_mm512_add_ps(a, b));
        mul_f32(a, b) = floats512!(_mm512_mul_ps(a, b));
        div_f32(a, b) = floats512!(_mm512_div_ps(a, b));
        sqrt_f32(a) = floats512!(_mm512_sqrt_ps(a));
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Avx2([__m256d; 2]);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx2Words([__m256i; 2]);

operators!(Avx2 2: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Avx2Words 2: BitAnd bitand _mm256_and_si256, BitOr bitor _mm256_or_si256, BitXor bitxor _mm256_xor_si256);

impl Lanes for Avx2 {
    const ROOMY: bool = false;

    common_to_lanes!("avx2,fma");

    registers! { 2
        mul_add(a, b, c) = _mm256_fmadd_pd(a, b, c);
        mul_sub_from(a, b, c) = _mm256_fnmadd_pd(a, b, c);
        larger(a, b) = _mm256_max_pd(a, b);
        smaller(a, b) = _mm256_min_pd(a, b);
        magnitude(a) = _mm256_andnot_pd(_mm256_set1_pd(-0.0), a);
        root(a) = _mm256_sqrt_pd(a);
        if_below(a, b, then, otherwise) =
            _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b));
    }

    #[inline(always)]
    fn below(self, other: Self) -> u8 {
        unsafe {
            let low = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0[0], other.0[0]));
            let high = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0[1], other.0[1]));
            (low | high << 4) as u8
        }
    }
}

impl Vector for Avx2 {
    type Words = Avx2Words;

    bit_views!();

    #[inline(always)]
    fn widen(words: Avx2Words) -> [Self; 2] {
        let mut wide = [Self::zero(); 2];
        for (wide, part) in wide.iter_mut().zip(words.0) {
            unsafe {
                let floats = _mm256_castsi256_ps(part);
                wide.0[0] = _mm256_cvtps_pd(_mm256_castps256_ps128(floats));
                wide.0[1] = _mm256_cvtps_pd(_mm256_extractf128_ps::<1>(floats));
            }
        }
        wide
    }
}

macro_rules! floats256 {
    ($intrinsic:ident($($words:ident),*)) => {
        _mm256_castps_si256($intrinsic($(_mm256_castsi256_ps($words)),*))
    };
}

impl Words for Avx2Words {
    common_to_words!();

    #[inline(always)]
    fn lows_first(self) -> Self {
        unsafe {
            let (a, b) = (_mm256_castsi256_ps(self.0[0]), _mm256_castsi256_ps(self.0[1]));
            let lows = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(a, b));
            let highs = _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(a, b));
            const IN_ORDER: i32 = 0b11_01_10_00;
            Self([
                _mm256_permute4x64_epi64::<IN_ORDER>(lows),
                _mm256_permute4x64_epi64::<IN_ORDER>(highs),
            ])
        }
    }

    registers! { 2
        add_u64(a, b) = _mm256_add_epi64(a, b);
        shl_u64(a; bits) = _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()));
        shr_u64(a; bits) = _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()));
        mul_low_halves(a, b) = _mm256_mul_epu32(a, b);
        add_u32(a, b) = _mm256_add_epi32(a, b);
        shl_u32(a; bits) = _mm256_sllv_epi32(a, _mm256_set1_epi32(bits as i32));
        shr_u32(a; bits) = _mm256_srlv_epi32(a, _mm256_set1_epi32(bits as i32));
        i32_to_f32(a) = _mm256_castps_si256(_mm256_cvtepi32_ps(a));
        add_f32(a, b) = floats256!(_mm256_add_ps(a, b));
        mul_f32(a, b) = floats256!(_mm256_mul_ps(a, b));
        div_f32(a, b) = floats256!(_mm256_div_ps(a, b));
        sqrt_f32(a) = floats256!(_mm256_sqrt_ps(a));
    }
}
