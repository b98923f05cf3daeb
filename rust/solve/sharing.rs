//! Limits for several statistics that share one chance of a false alarm.

use super::Estimate;
use super::roots::upper_quantile;

/// A limit for each column of replicates' maxima, such that this `probability` of the replicates
/// pass any. Each column is passed at a rate in proportion to its entry in `shares`.
pub fn shared_limits(columns: &[Vec<f64>], shares: &[f64], probability: f64) -> Vec<Estimate> {
    let count = columns.first().map_or(0, Vec::len);
    // For each replicate, the least common rate at which it passes a limit.
    let mut rates = vec![f64::INFINITY; count];
    let mut order: Vec<_> = (0..count).collect();
    let reach = ((probability * count as f64).ceil() as usize + 1).min(count);
    for (column, share) in columns.iter().zip(shares) {
        let descending = |a: &usize, b: &usize| column[*b].total_cmp(&column[*a]).then(a.cmp(b));
        order.select_nth_unstable_by(reach - 1, descending);
        order[..reach].sort_unstable_by(descending);
        for (rank, &replicate) in order[..reach].iter().enumerate() {
            rates[replicate] = rates[replicate].min((rank + 1) as f64 / (count as f64 * share));
        }
    }
    let rank = ((probability * count as f64).round() as usize).clamp(1, count) - 1;
    let rate = *rates.select_nth_unstable_by(rank, f64::total_cmp).1;
    let limit =
        |(column, share): (&Vec<f64>, &f64)| upper_quantile(&mut column.clone(), rate * share);
    columns.iter().zip(shares).map(limit).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::Key;

    #[test]
    fn independent_uniforms_against_their_exact_limits() {
        let mut generator = Key(1).generator();
        let mut column = || (0..40_000).map(|_| generator.random()).collect::<Vec<f64>>();
        // With rates r and 3r, (1 − r)(1 − 3r) = 0.68 at r = 0.0854.
        let limits = shared_limits(&[column(), column()], &[1.0, 3.0], 0.32);
        let rate = (4.0 - f64::sqrt(16.0 - 12.0 * 0.32)) / 6.0;
        for (limit, expected) in limits.iter().zip([1.0 - rate, 1.0 - 3.0 * rate]) {
            assert!((limit.value - expected).abs() < 4.0 * limit.standard_error, "{limit:?}");
        }
    }
}
