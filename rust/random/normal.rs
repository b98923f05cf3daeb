//! Normal variates by the Box-Muller transform, with polynomials in place of tables.
//!
//! The work is in `f32`, which doubles the width. The radius takes 39 random bits, so the tails
//! reach 7.4 standard deviations.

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

/// −2·ln(`scaled` / 2⁴⁰), for `scaled` from 1 to 2⁴⁰.
#[inline(always)]
fn squared_radius<W: Words>(scaled: W) -> W {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    // Splitting at √½ leaves a mantissa near 1, where the series converges fast.
    let moved = scaled.add_u32(W::splat_u32(1f32.to_bits() - ROOT_HALF));
    let exponent =
        moved.shr_u32(23).add_u32(W::splat_u32((127u32 + 40).wrapping_neg())).i32_to_f32();
    let mantissa = (moved & W::splat_u32(0x007f_ffff)).add_u32(W::splat_u32(ROOT_HALF));
    let z = mantissa.add_f32(W::splat_f32(-1.0)).div_f32(mantissa.add_f32(W::splat_f32(1.0)));
    exponent
        .mul_f32(W::splat_f32(-2.0 * std::f32::consts::LN_2))
        .add_f32(z.mul_f32(polynomial(LOGARITHM, z.mul_f32(z))))
}

/// Four independent normals in each lane, from two of that lane's words.
///
/// In each half, `first` gives 31 bits of the radius and a sign; `second` gives the angle, and
/// from its low end, where the angle has no precision, 8 more bits of the radius.
#[inline(always)]
pub fn box_muller<V: Vector>(first: V::Words, second: V::Words) -> [V; 4] {
    let coarse = first.shr_u32(1).i32_to_f32().mul_f32(V::Words::splat_f32(512.0));
    let fine = (second & V::Words::splat_u32(0x1ff) | V::Words::splat_u32(1)).i32_to_f32();
    let radius = squared_radius(coarse.add_f32(fine)).sqrt_f32() ^ first.shl_u32(31);
    let angle = second.i32_to_f32().mul_f32(V::Words::splat_f32(1.0 / 2_147_483_648.0));
    let square = angle.mul_f32(angle);
    let [a, b] = V::widen(radius.mul_f32(angle.mul_f32(polynomial(SINE, square))));
    let [c, d] = V::widen(radius.mul_f32(polynomial(COSINE, square)));
    [a, b, c, d]
}
