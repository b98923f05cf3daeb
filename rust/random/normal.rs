//! Normal variates by the Box-Muller transform, with polynomials in place of tables.
//!
//! The work is in `f32`, which doubles the width. The radius takes 39 random bits, so the tails
//! reach 7.4 standard deviations.

use super::stream::Source;
use crate::lanes::{Vector, Words};

/// Least-squares fits at Chebyshev points, in powers of the squared argument; errors below 2e-7.
/// sin(πt/2)/t and cos(πt/2) for |t| ≤ 1, and −4·atanh(z)/z for |z| ≤ 0.172.
const SINE: [f32; 5] =
    [1.570_796_2, -0.645_963_4, 0.079_688_475, -0.004_672_220_4, 0.000_150_817_16];
const COSINE: [f32; 5] = [0.999_999_94, -1.233_698_2, 0.253_650_7, -0.020_810_57, 0.000_858_162_53];
const LOGARITHM: [f32; 3] = [-4.000_000_5, -1.333_044_5, -0.825_926];

#[inline(always)]
fn polynomial<W: Words, const TERMS: usize>(coefficients: [f32; TERMS], square: W) -> W {
    let mut sum = W::splat_f32(coefficients[TERMS - 1]);
    for term in (0..TERMS - 1).rev() {
        sum = sum.mul_f32(square).add_f32(W::splat_f32(coefficients[term]));
    }
    sum
}

/// Writes the radius's uniform as 2ᵉ·(1 + z)/(1 − z), and returns e and z. The uniform has the top
/// 31 bits of `first`, and 8 from the low end of `second`, where the angle has no precision.
#[inline(always)]
fn split_uniform<W: Words>(first: W, second: W) -> [W; 2] {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let coarse = first.shr_u32(1).i32_to_f32().mul_f32(W::splat_f32(512.0));
    let fine = (second & W::splat_u32(0x1ff) | W::splat_u32(1)).i32_to_f32();
    // The uniform times 2⁴⁰. Splitting at √½ leaves a small z, for which the series is short.
    let moved = coarse.add_f32(fine).add_u32(W::splat_u32(1f32.to_bits() - ROOT_HALF));
    let exponent = moved.shr_u32(23).add_u32(W::splat_u32((127u32 + 40).wrapping_neg()));
    let mantissa = (moved & W::splat_u32(0x007f_ffff)).add_u32(W::splat_u32(ROOT_HALF));
    [exponent, mantissa.add_f32(W::splat_f32(-1.0)).div_f32(mantissa.add_f32(W::splat_f32(1.0)))]
}

/// √(−2·ln uniform).
#[inline(always)]
fn radius<W: Words>(exponent: W, z: W) -> W {
    let whole = exponent.i32_to_f32().mul_f32(W::splat_f32(-2.0 * std::f32::consts::LN_2));
    whole.add_f32(z.mul_f32(polynomial(LOGARITHM, z.mul_f32(z)))).sqrt_f32()
}

/// Fills each batch with four independent normals in each lane, from two of that lane's `words`.
///
/// One batch is a chain of steps too long for the processor to see past. So it is made in three
/// short passes, and waits in its own place between them.
#[inline(always)]
pub fn fill_normals<V: Vector>(words: &mut impl Source<V::Words>, batches: &mut [[V; 4]]) {
    for batch in batches.iter_mut() {
        let (first, second) = (words.words().lows_first(), words.words().lows_first());
        let [exponent, z] = split_uniform(first, second);
        *batch =
            [V::from_bits(first), V::from_bits(second), V::from_bits(exponent), V::from_bits(z)];
    }
    for batch in batches.iter_mut() {
        let [first, second, exponent, z] = *batch;
        // The last bit of `first` picks the half of the circle.
        let radius = radius(exponent.to_bits(), z.to_bits()) ^ first.to_bits().shl_u32(31);
        let angle =
            second.to_bits().i32_to_f32().mul_f32(V::Words::splat_f32(1.0 / 2_147_483_648.0));
        let square = angle.mul_f32(angle);
        batch[0] = V::from_bits(radius);
        batch[1] = V::from_bits(angle.mul_f32(polynomial(SINE, square)));
        batch[2] = V::from_bits(polynomial(COSINE, square));
    }
    for batch in batches {
        let [a, b] = V::widen(batch[0].to_bits().mul_f32(batch[1].to_bits()));
        let [c, d] = V::widen(batch[0].to_bits().mul_f32(batch[2].to_bits()));
        *batch = [a, b, c, d];
    }
}
