//! The normal distribution, and Gauss-Legendre rules.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::OnceLock;

use crate::lanes::ROUNDER;

/// The size of the largest rule.
pub const MAX_NODES: usize = 2048;

/// The standard normal density.
pub fn density(z: f64) -> f64 {
    decay(0.5 * z * z) * (1.0 / (2.0 * PI).sqrt())
}

/// exp(−`x`) for x ≥ 0, or zero below 1e-304. The platform's differs in the last bit, and `libm`'s
/// would double the time of a solution. This one has no branch, so loops over it are vectorised.
#[inline(always)]
fn decay(x: f64) -> f64 {
    const LN_2_PARTS: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut power) = ([1.0; 14], 1);
        while power < terms.len() {
            terms[power] = terms[power - 1] / power as f64;
            power += 1;
        }
        terms
    };
    let rounded = ROUNDER - x * std::f64::consts::LOG2_E;
    let halvings = ROUNDER - rounded;
    let rest = (halvings * LN_2_PARTS.0 - x) + halvings * LN_2_PARTS.1;
    let square = rest * rest;
    let (mut even, mut odd) = (TAYLOR[12], TAYLOR[13]);
    for pair in (0..6).rev() {
        (even, odd) = (even * square + TAYLOR[2 * pair], odd * square + TAYLOR[2 * pair + 1]);
    }
    let value = (even + odd * rest) * f64::from_bits(rounded.to_bits() << 52);
    if x > 700.0 { 0.0 } else { value }
}

/// The chance that a standard normal exceeds `z`, to full relative precision.
pub fn tail(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// The ascending (node, weight) pairs on [-1, 1] of an even rule with at least `nodes` nodes.
pub fn gauss_legendre(nodes: usize) -> Option<&'static [(f64, f64)]> {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_NODES / 2 + 1] =
        [const { OnceLock::new() }; MAX_NODES / 2 + 1];
    if nodes > MAX_NODES {
        return None;
    }
    // Large rules come in coarse sizes, so that a search for a limit builds few of them.
    let nodes = nodes.next_multiple_of((nodes.next_power_of_two() / 32).max(2));
    Some(RULES[nodes / 2].get_or_init(|| build_rule(nodes)))
}

/// Newton's method on all the positive roots at once, from Tricomi's approximation.
fn build_rule(nodes: usize) -> Vec<(f64, f64)> {
    let n = nodes as f64;
    let shrink = 1.0 - (n - 1.0) / (8.0 * n.powi(3));
    let mut roots: Vec<f64> =
        (0..nodes / 2).map(|i| shrink * libm::cos(PI * (i as f64 + 0.75) / (n + 0.5))).collect();
    let mut weights = vec![0.0; roots.len()];
    for _ in 0..4 {
        let (mut previous, mut current) = (vec![1.0; roots.len()], roots.clone());
        for degree in 2..=nodes {
            let ratio = 1.0 - 1.0 / degree as f64;
            for ((older, newer), x) in previous.iter_mut().zip(&current).zip(&roots) {
                *older = (1.0 + ratio) * x * newer - ratio * *older;
            }
            std::mem::swap(&mut previous, &mut current);
        }
        for (i, x) in roots.iter_mut().enumerate() {
            let sine_squared = 1.0 - *x * *x;
            let slope = n * (previous[i] - *x * current[i]) / sine_squared;
            weights[i] = 2.0 / (sine_squared * slope * slope);
            *x -= current[i] / slope;
        }
    }
    let positive = roots.into_iter().zip(weights);
    let negative = positive.clone().map(|(x, weight)| (-x, weight));
    negative.chain(positive.rev()).collect()
}

#[cfg(test)]
mod tests {
    proptest::proptest! {
        #![proptest_config(crate::lanes::testing::seeded(256))]

        #[test]
        fn decay_against_the_platform(x in 0.0..700.0f64, shrink in 0..12) {
            let x = x / 2f64.powi(shrink);
            proptest::prop_assert!((super::decay(x) / (-x).exp() - 1.0).abs() < 5e-16);
        }
    }
}
