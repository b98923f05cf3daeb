//! Subgroups that are kept in step by position: a missing point, NaN, shortens its own subgroup.

use crate::lanes::Lanes;

/// The number of values in an [`Open`] subgroup.
pub const OPEN: usize = 4;

/// The sum, the sum of squares and the count of a subgroup's points so far, and the places passed.
pub type Open<V> = [V; OPEN];

/// A subgroup's totals. The count is zero until its last place.
pub struct Totals<V> {
    pub sum: V,
    pub squares: V,
    pub count: V,
}

/// Adds a point to the `open` subgroup, which has `size` places.
#[inline(always)]
pub fn gather<V: Lanes>(open: &mut Open<V>, size: usize, point: V) -> Totals<V> {
    let (zero, nothing) = (V::zero(), V::splat(f64::NEG_INFINITY));
    let value = nothing.if_below(point, point, zero);
    let (sum, squares) = (open[0] + value, value.mul_add(value, open[1]));
    let (count, place) = (open[2] + nothing.if_below(point, V::one(), zero), open[3] + V::one());
    let size = V::splat(size as f64);
    for (kept, value) in open.iter_mut().zip([sum, squares, count, place]) {
        *kept = place.if_below(size, value, zero);
    }
    Totals { sum, squares, count: place.if_below(size, zero, count) }
}

/// In each lane, the entry of `table` that `count` numbers from 1. Any other count gives the last.
#[inline(always)]
pub fn pick<V: Lanes>(table: &[V], count: V) -> V {
    let mut picked = table[table.len() - 1];
    if V::zero().below(count) & count.below(V::splat(table.len() as f64)) != 0 {
        for (lane, &count) in count.lanes().iter().enumerate() {
            if let Some(entry) = table.get((count as usize).wrapping_sub(1)) {
                picked.lanes_mut()[lane] = entry.lanes()[lane];
            }
        }
    }
    picked
}

/// Writes what standardises the sum of each number of points, given the sums' `variances`.
#[inline(always)]
pub fn standardise_sums<V: Lanes>(weights: &mut [V], variances: &[V]) {
    for (weight, variance) in weights.iter_mut().zip(variances) {
        *weight = V::one() / variance.root();
    }
}

/// The first `COUNT` of `values` as an array, and the rest.
#[inline(always)]
pub fn split<V, const COUNT: usize>(values: &mut [V]) -> (&mut [V; COUNT], &mut [V]) {
    values.split_first_chunk_mut().expect("a recursion makes room for all its values")
}
