//! How many distinct refits a guarantee needs when Phase I is long.
//!
//! Refits to a long sample differ so little that a shortfall is mostly the noise of its inner runs.
//! Then each refit can be judged many times. A pilot measures both parts.

use crate::lanes::WIDTH;
use crate::solve::Estimate;

/// With a shorter Phase I, the refits cost little beside their inner runs.
pub const LEAST_READINGS: usize = 10_000;
/// The pilot's refits.
pub const PILOTS: usize = 2 * WIDTH;

/// Shared refits may add this share of the rest of the error, in quadrature: 14% in all.
const AIMED_AT: f64 = 0.55;

/// What a pilot found, and what follows for a quantile of many shortfalls.
pub struct Variances {
    /// Of a shortfall, between refits.
    between: f64,
    /// Of a shortfall, in all.
    total: f64,
    /// How many times the variance of their mean the quantile's is.
    inflation: f64,
}

impl Variances {
    /// From each pilot refit's shortfall with inner runs that all share, and with its own. The
    /// quantile is the one that a share `miss` pass.
    pub fn of(pairs: &[[f64; 2]], miss: f64) -> Self {
        let [between, total] = [0, 1].map(|side| {
            let values: Vec<_> = pairs.iter().map(|pair| pair[side]).collect();
            Estimate::mean_of(&values).standard_error.powi(2) * values.len() as f64
        });
        // Within a fifth of the normal's p(1 − p)/φ², for p from 0.001 to 0.25.
        let inflation = (0.55 * libm::pow(miss, -0.7)).max(1.6);
        Self { between, total: total.max(between), inflation }
    }

    /// The error that the quantile gains from having only this many `refits` behind it.
    pub fn added_error(&self, refits: usize) -> f64 {
        let share = if self.total > 0.0 { self.between / self.total } else { 0.0 };
        (self.between * (1.0 + (self.inflation - 1.0) * share) / refits as f64).sqrt()
    }

    /// The refits that add little to the error of a quantile of `count` shortfalls, which is added
    /// to a base with its own error. None if that is not far fewer than one for each.
    pub fn refits(&self, count: usize, base_error: f64) -> Option<usize> {
        let rest = base_error * base_error + self.inflation * self.total / count as f64;
        let refits = (self.added_error(1) / AIMED_AT).powi(2) / rest;
        let refits = (refits.min(count as f64) as usize).max(1).next_multiple_of(PILOTS);
        (2 * refits <= count).then_some(refits)
    }
}
