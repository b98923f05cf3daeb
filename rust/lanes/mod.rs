//! Vectors that hold one replicate in each lane, and the choice of instruction set at run time.
//!
//! Every level has the same [`WIDTH`], so the random numbers do not depend on the processor.
#![allow(unsafe_code)]

mod aligned;
mod functions;
mod level;
pub(crate) mod portable;
pub mod product;
mod scalar;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

pub use aligned::{Aligned, flat};
pub use functions::{ROUNDER, exp, lanes_of, load};
pub use level::Level;
pub(crate) use level::{Isa, with_level};
pub use scalar::dot;

/// Replicates in one block.
pub const WIDTH: usize = 8;

/// Arithmetic on one `f64`, or on [`WIDTH`] of them at once.
pub trait Lanes:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// Whether sixteen values fit in registers. Kernels unroll half as far otherwise.
    const ROOMY: bool;

    /// Runs `work` compiled for this type's instructions. Call it through [`vectorised!`].
    fn enter<R>(work: impl FnOnce() -> R) -> R;

    /// The same value in every lane.
    fn splat(value: f64) -> Self;
    /// `self * factor + addend`, fused where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `minuend - self * factor`, fused where the processor can.
    fn mul_sub_from(self, factor: Self, minuend: Self) -> Self;
    /// The larger value; `other` where `self` is NaN.
    fn larger(self, other: Self) -> Self;
    /// The smaller value; `other` where `self` is NaN.
    fn smaller(self, other: Self) -> Self;
    /// The absolute value.
    fn magnitude(self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// `then` where `self < other`, and `otherwise` elsewhere.
    fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// A bit for each lane, set where `self < other`.
    fn below(self, other: Self) -> u8;
    /// The lanes.
    fn lanes(&self) -> &[f64];
    /// The lanes, to write to.
    fn lanes_mut(&mut self) -> &mut [f64];

    /// Zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// One in every lane.
    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }
}

/// [`WIDTH`] lanes, with the bit operations that random numbers need.
pub trait Vector: Lanes {
    /// One 64-bit word for each lane.
    type Words: Words;

    /// Reads the halves as `f32`, and returns the first [`WIDTH`] and the rest.
    fn widen(words: Self::Words) -> [Self; 2];
    /// The vector with these bits.
    fn from_bits(words: Self::Words) -> Self;
    /// The vector's bits.
    fn to_bits(self) -> Self::Words;
}

/// [`WIDTH`] 64-bit words, also read as twice as many 32-bit halves, integer or floating.
///
/// Nothing here is fused or approximate, so every level gives the same bits.
#[allow(missing_docs)]
pub trait Words:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self>
{
    fn from_array(words: [u64; WIDTH]) -> Self;
    fn to_array(self) -> [u64; WIDTH];
    /// Every word's low half, and then every word's high half.
    fn lows_first(self) -> Self;
    fn add_u64(self, other: Self) -> Self;
    fn shl_u64(self, bits: u32) -> Self;
    fn shr_u64(self, bits: u32) -> Self;
    /// The full product of the low halves.
    fn mul_low_halves(self, other: Self) -> Self;
    fn add_u32(self, other: Self) -> Self;
    fn shl_u32(self, bits: u32) -> Self;
    fn shr_u32(self, bits: u32) -> Self;
    fn i32_to_f32(self) -> Self;
    fn add_f32(self, other: Self) -> Self;
    fn mul_f32(self, other: Self) -> Self;
    fn div_f32(self, other: Self) -> Self;
    fn sqrt_f32(self) -> Self;

    #[inline(always)]
    fn splat_u32(half: u32) -> Self {
        Self::from_array([u64::from(half) << 32 | u64::from(half); WIDTH])
    }

    #[inline(always)]
    fn splat_f32(half: f32) -> Self {
        Self::splat_u32(half.to_bits())
    }

    #[inline(always)]
    fn rotate_left_u64(self, bits: u32) -> Self {
        self.shl_u64(bits) | self.shr_u64(64 - bits)
    }
}

/// Compiles a block for the instructions of lane type `$lanes`.
///
/// Vector code outside such a block is right but slow. Inside one, do arithmetic only in loops and
/// `#[inline(always)]` functions: a plain closure is compiled for the baseline.
macro_rules! vectorised {
    ($lanes:ty, $body:block) => {
        <$lanes as $crate::lanes::Lanes>::enter(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use vectorised;

/// Moves one replicate's values from a lane of one block to a lane of another.
#[derive(Debug, Clone, Copy)]
pub struct Handover {
    /// The lane that is read.
    pub from: usize,
    /// The lane that is written.
    pub to: usize,
}

impl Handover {
    /// Copies the lane in each pair of vectors.
    #[inline(always)]
    pub fn copy<V: Lanes>(self, source: &[V], target: &mut [V]) {
        for (source, target) in source.iter().zip(target) {
            target.lanes_mut()[self.to] = source.lanes()[self.from];
        }
    }
}

/// Views a vector type, which is exactly [`WIDTH`] `f64` in memory, as its lanes.
macro_rules! lane_views {
    () => {
        #[inline(always)]
        fn lanes(&self) -> &[f64] {
            const { assert!(size_of::<Self>() == size_of::<[f64; WIDTH]>()) };
            // SAFETY: the type is WIDTH f64 without padding, and at least as aligned.
            unsafe { &*std::ptr::from_ref(self).cast::<[f64; WIDTH]>() }
        }

        #[inline(always)]
        fn lanes_mut(&mut self) -> &mut [f64] {
            // SAFETY: as for `lanes`, and any bits are a valid vector.
            unsafe { &mut *std::ptr::from_mut(self).cast::<[f64; WIDTH]>() }
        }
    };
}
use lane_views;

/// Converts between a vector type and its words, which are the same 64 bytes.
macro_rules! bit_views {
    () => {
        #[inline(always)]
        fn from_bits(words: Self::Words) -> Self {
            // SAFETY: the sizes are checked at compile time, and any bits are valid in both.
            unsafe { std::mem::transmute::<Self::Words, Self>(words) }
        }

        #[inline(always)]
        fn to_bits(self) -> Self::Words {
            // SAFETY: as for `from_bits`.
            unsafe { std::mem::transmute::<Self, Self::Words>(self) }
        }
    };
}
use bit_views;
