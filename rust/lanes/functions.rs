//! What is built from the operations of any vector.

use super::{Vector, WIDTH, Words};

/// Adding this rounds to a whole number, and leaves that number's exponent in the last bits.
pub const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;

/// eˣ to five digits, for weights. Arguments are cut at ±300, so that two can be multiplied.
#[inline(always)]
pub fn exp<V: Vector>(x: V) -> V {
    // Taylor's series, economised by Chebyshev polynomials.
    const SERIES: [f64; 4] = [0.167_92, 0.499_993, 0.999_962, 1.0];
    let x = x.larger(V::splat(-300.0)).smaller(V::splat(300.0));
    let rounded = x.mul_add(V::splat(std::f64::consts::LOG2_E), V::splat(ROUNDER));
    let rest = (rounded - V::splat(ROUNDER)).mul_sub_from(V::splat(std::f64::consts::LN_2), x);
    let mut sum = V::splat(0.041_875);
    for term in SERIES {
        sum = sum.mul_add(rest, V::splat(term));
    }
    sum * V::from_bits(rounded.to_bits().shl_u64(52))
}

/// The first [`WIDTH`] values, as a vector.
#[inline(always)]
pub fn load<V: Vector>(values: &[f64]) -> V {
    let mut vector = V::zero();
    vector.lanes_mut().copy_from_slice(&values[..WIDTH]);
    vector
}

/// The lanes whose bits are set.
#[inline(always)]
pub fn lanes_of(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}
