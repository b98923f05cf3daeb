//! Polyak-Ruppert stochastic approximation: hᵢ₊₁ = max(0, hᵢ + A·i^(−α)·scoreᵢ(hᵢ)), averaged.

use super::Estimate;
use super::roots::Replicates;

/// The constants of the recursion.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Approximation {
    /// A.
    pub gain: f64,
    /// α, between ½ and 1.
    pub decay: f64,
    /// The first steps, which are left out of the average.
    pub burn_in: usize,
    /// h₁. Without one, a tenth of the replicates give the start and scale the gain: a fixed gain
    /// does not converge from a far start.
    pub start: Option<f64>,
}

impl Approximation {
    /// Takes one step for each replicate.
    pub(super) fn solve(&self, replicates: &mut impl Replicates) -> Estimate {
        let count = replicates.count();
        let (pilot, start, scale) = match self.start {
            Some(start) => (0, Estimate::exact(start), 1.0),
            None => {
                let pilot = (count / 10).max(100).min(count.div_ceil(2));
                let root = replicates.root(pilot);
                (pilot, root.limit, root.per_score)
            }
        };
        // Steps are numbered on from the pilot, which is as precise as that many of them.
        let step = |index: usize| self.gain * scale * libm::pow(index as f64 + 1.0, -self.decay);
        let first_averaged = (pilot + self.burn_in).min(count - 1);
        let weight = 1.0 / (count - first_averaged) as f64;
        let (mut limit, mut value) = (start.value, 0.0);
        for index in pilot..count {
            if index >= first_averaged {
                value += weight * limit;
            }
            limit = (limit + step(index) * replicates.score(index, limit)).max(0.0);
        }

        // Near the root the recursion is linear, so each score's share in the average is known.
        let root = replicates.root(count);
        if root.per_score <= 0.0 {
            return Estimate::exact(value);
        }
        let score_variance = (root.limit.standard_error / root.per_score).powi(2) * count as f64;
        let (mut influence, mut variance) = (0.0, 0.0);
        for index in (pilot..count).rev() {
            let step = step(index);
            variance += score_variance * (step * influence).powi(2);
            influence *= (1.0 - step / root.per_score).max(0.0);
            influence += if index >= first_averaged { weight } else { 0.0 };
        }
        let start_error =
            if pilot > 0 { start.standard_error } else { start.value - root.limit.value };
        Estimate { value, standard_error: (variance + (influence * start_error).powi(2)).sqrt() }
    }
}
