//! Shares and quantiles of weighted replicates, which come in families that may share refits.

use super::Estimate;
use crate::memory;
use crate::simulate::FAMILY;

/// Maxima, and how many plain replicates each stands for.
#[derive(Clone, Copy)]
pub struct Weighted<'a> {
    pub maxima: &'a [f64],
    pub weights: &'a [f64],
}

impl Weighted<'_> {
    /// The share at or above `limit`.
    pub fn share_above(&self, limit: f64) -> Estimate {
        let family = |(maxima, weights): (&[f64], &[f64])| {
            let passed = maxima.iter().zip(weights).filter(|it| *it.0 >= limit);
            passed.map(|it| it.1).sum::<f64>() / FAMILY as f64
        };
        let families = self.maxima.chunks(FAMILY).zip(self.weights.chunks(FAMILY));
        Estimate::mean_of(&memory::collected(families.map(family)))
    }

    /// The value that this `share` pass, and the relative error of the share there. The values two
    /// such errors away give the density.
    pub fn quantile(&self, share: f64) -> (Estimate, f64) {
        let mut pairs =
            memory::collected(self.maxima.iter().copied().zip(self.weights.iter().copied()));
        pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let passed_by = |share: f64| {
            let mut left = share * pairs.len() as f64;
            let reached = |pair: &&(f64, f64)| {
                left -= pair.1;
                left <= 0.0
            };
            pairs.iter().find(reached).unwrap_or(&pairs[pairs.len() - 1]).0
        };
        let value = passed_by(share);
        let error = self.share_above(value).standard_error / share;
        let reach = 2.0 * error.min(0.5);
        let width = passed_by(share * libm::exp(-reach)) - passed_by(share * libm::exp(reach));
        (Estimate { value, standard_error: 0.25 * width * (2.0 * error).max(1.0) }, error)
    }
}
