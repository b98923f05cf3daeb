//! The limit at which a set of replicates meets its goal exactly.

use super::Estimate;
use crate::memory;
use crate::simulate::Runs;

/// A limit, and how fast the mean score falls there.
#[derive(Debug, Clone, Copy)]
pub struct Root {
    pub limit: Estimate,
    /// The rise in the limit that lowers the mean score by one.
    pub per_score: f64,
}

/// Replicates that can say, for any limit, whether it is too low.
pub trait Replicates {
    fn count(&self) -> usize;

    /// One replicate's verdict: on average zero at the right limit, and positive below it.
    fn score(&self, replicate: usize, limit: f64) -> f64;

    /// The limit at which the first `count` scores sum to zero. May reorder those replicates.
    fn root(&mut self, count: usize) -> Root;
}

/// Values of which a share should exceed the limit.
pub struct Exceedances<'a> {
    pub values: &'a mut [f64],
    pub share: f64,
}

impl Replicates for Exceedances<'_> {
    fn count(&self) -> usize {
        self.values.len()
    }

    fn score(&self, replicate: usize, limit: f64) -> f64 {
        f64::from(self.values[replicate] > limit) - self.share
    }

    /// The order statistic. Those two binomial standard errors away give the density.
    fn root(&mut self, count: usize) -> Root {
        let size = count as f64;
        let rank = (((1.0 - self.share) * (size + 1.0)).round() as usize).clamp(1, count) - 1;
        let rank_error = (size * self.share * (1.0 - self.share)).sqrt();
        let reach = (2.0 * rank_error).ceil() as usize;
        let (below, &mut value, above) =
            self.values[..count].select_nth_unstable_by(rank, f64::total_cmp);
        let (down, up) = (reach.min(below.len()), reach.min(above.len()));
        let low = if down == 0 {
            value
        } else {
            *below.select_nth_unstable_by(rank - down, f64::total_cmp).1
        };
        let high =
            if up == 0 { value } else { *above.select_nth_unstable_by(up - 1, f64::total_cmp).1 };
        let per_rank = (high - low) / (down + up).max(1) as f64;
        Root {
            limit: Estimate { value, standard_error: per_rank * rank_error },
            per_score: per_rank * size,
        }
    }
}

/// The value that a `share` of `values` exceed. Reorders them.
pub fn upper_quantile(values: &mut [f64], share: f64) -> Estimate {
    let count = values.len();
    Exceedances { values, share }.root(count).limit
}

/// Runs whose mean length should be `length`.
pub struct Lengths {
    pub runs: Runs,
    pub length: f64,
}

impl Lengths {
    /// A run's length at `limit`, or where it was stopped if that came first.
    fn at(&self, run: usize, limit: f64) -> f64 {
        let records = self.runs.records(run);
        records[records.partition_point(|record| record.value <= limit).min(records.len() - 1)].time
    }

    /// The mean length of the first `count` runs at `limit`.
    pub fn mean_at(&self, limit: f64, count: usize) -> Estimate {
        Estimate::mean_of(&memory::collected((0..count).map(|run| self.at(run, limit))))
    }
}

impl Replicates for Lengths {
    fn count(&self) -> usize {
        self.runs.count()
    }

    fn score(&self, replicate: usize, limit: f64) -> f64 {
        1.0 - self.at(replicate, limit) / self.length
    }

    /// Raising the limit past a record lengthens its run to the next one, so the root is a
    /// weighted order statistic of the records.
    fn root(&mut self, count: usize) -> Root {
        let mut wanted = self.length * count as f64;
        let mut gains = Vec::new();
        for run in 0..count {
            let records = self.runs.records(run);
            wanted -= records[0].time;
            memory::extend(
                &mut gains,
                records.windows(2).map(|pair| (pair[0].value, pair[1].time - pair[0].time)),
            );
        }
        let mut value = self.runs.records(0)[0].value;
        let mut left = &mut gains[..];
        while !left.is_empty() {
            let middle = left.len() / 2;
            let (below, &mut (pivot, gain), above) =
                left.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
            let gained = below.iter().map(|each| each.1).sum::<f64>() + gain;
            if gained >= wanted {
                (value, left) = (pivot, below);
            } else {
                // If no limit is high enough, the highest record stands.
                value = value.max(pivot);
                (wanted, left) = (wanted - gained, above);
            }
        }
        // The logarithm of the mean length is nearly straight in the limit.
        let here = self.mean_at(value, count);
        let step = 0.04 * value.abs().max(0.5);
        let rise = libm::log(here.value / self.mean_at(value - step, count).value);
        let per_score = if rise > 0.0 { step / rise } else { 0.0 };
        Root {
            limit: Estimate { value, standard_error: per_score * here.standard_error / here.value },
            per_score,
        }
    }
}
