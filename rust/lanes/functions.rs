//! What is built from the operations of any vector.

use super::{Vector, Words};

/// eˣ to five digits, for weights. Arguments are cut at ±300, so that two can be multiplied.
#[inline(always)]
pub fn exp<V: Vector>(x: V) -> V {
    // Adding this rounds to a whole number, and leaves that number's exponent in the last bits.
    const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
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

/// The lanes whose bits are set.
#[inline(always)]
pub fn lanes_of(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}
