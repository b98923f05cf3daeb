//! Sums of products of a series with itself at each lag.

use crate::lanes::{Lanes, vectorised};

/// Zeros that must follow a series beyond its longest lag.
pub const PADDING: usize = 24;

/// A long series is taken this many points at a time, so that later passes find them in the cache.
const TILE: usize = 1024;

/// Writes Σₜ xₜ·xₜ₊ⱼ to `out[j]`. `padded` is `length` points, then `out.len()` + [`PADDING`] zeros.
pub fn lag_products<V: Lanes>(padded: &[V], length: usize, out: &mut [V]) {
    out.fill(V::zero());
    for first in (0..length).step_by(TILE) {
        if V::ROOMY && out.len() > 4 {
            in_groups::<V, 8>(&padded[first..], length - first, out);
        } else {
            in_groups::<V, 4>(&padded[first..], length - first, out);
        }
    }
}

/// Adds one tile's products to `out`. Takes `LAGS` lags in a pass, and slides their points through
/// registers, so that each point is loaded twice for `LAGS` products.
fn in_groups<V: Lanes, const LAGS: usize>(padded: &[V], length: usize, out: &mut [V]) {
    vectorised!(V, {
        for (group, out) in out.chunks_mut(LAGS).enumerate() {
            let first_lag = group * LAGS;
            let steps = length.saturating_sub(first_lag).min(TILE).next_multiple_of(LAGS);
            let earlier = padded[..steps].as_chunks::<LAGS>().0;
            let later = padded[first_lag..first_lag + steps + LAGS].as_chunks::<LAGS>().0;
            let mut window = later[0];
            let mut so_far = [V::zero(); LAGS];
            so_far[..out.len()].copy_from_slice(out);
            let mut sums = so_far;
            for (earlier, incoming) in earlier.iter().zip(&later[1..]) {
                for step in 0..LAGS {
                    for lag in 0..LAGS {
                        sums[lag] = earlier[step].mul_add(window[(step + lag) % LAGS], sums[lag]);
                    }
                    window[step] = incoming[step];
                }
            }
            let done = sums;
            out.copy_from_slice(&done[..out.len()]);
        }
    });
}
