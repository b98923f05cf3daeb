//! The few residuals that are large enough to sway a long sample's variance.
//!
//! How often they are drawn differs between refits however long Phase I is. So shared refits go
//! without them, and each continuation adds its own draws of them to the variance.

use std::sync::Arc;

use rand::Rng;

use crate::memory;
use crate::random::{Innovations, Key};

const OUTLIERS: usize = 24;
/// They are set apart only if they hold this many times the fourth moment of normal residuals.
const LEAST_KURTOSIS: f64 = 1.0;
/// And are drawn at most this often.
const MOST_DRAWS: f64 = 500.0;

/// The outliers of a pool, and the rest of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Outliers {
    /// The innovations with zeros in their place, and without any widening.
    pub(super) rest: Innovations,
    /// Each, and the mean of its tail.
    values: Vec<(f64, f64)>,
    /// The chance that a Phase I has none of them.
    none: f64,
    count: usize,
}

impl Outliers {
    /// Those of `innovations`, for a Phase I of `count` readings. Blocks keep theirs, because the
    /// neighbours of an outlier go with it.
    pub(super) fn of(innovations: &Innovations, count: usize) -> Option<Self> {
        let pool = innovations.pool();
        let draws = (OUTLIERS * count) as f64 / pool.len() as f64;
        if innovations.block() > 1.0 || pool.len() < 10 * OUTLIERS || draws > MOST_DRAWS {
            return None;
        }
        let mut places =
            memory::collected((0..pool.len()).filter(|&place| pool[place].abs() > 3.0));
        places.sort_unstable_by(|&a, &b| pool[b].abs().total_cmp(&pool[a].abs()));
        places.truncate(OUTLIERS);
        let fourth: f64 = places.iter().map(|&place| pool[place].powi(4)).sum();
        if fourth < 3.0 * LEAST_KURTOSIS * pool.len() as f64 {
            return None;
        }
        let mut rest = memory::copied(pool);
        places.iter().for_each(|&place| rest[place] = 0.0);
        let values: Vec<_> =
            places.iter().map(|&at| (pool[at], innovations.tails().beyond(pool[at]))).collect();
        let none = libm::exp(-draws * values.len() as f64 / OUTLIERS as f64);
        Some(Self {
            rest: Innovations::Resampled { pool: Arc::new(rest), block: 1.0, widening: None },
            values,
            none,
            count,
        })
    }

    /// Writes what they add to the variance of a new Phase I in each lane. Their number is Poisson.
    pub(super) fn draw(&self, key: Key, variances: &mut [f64]) {
        let mut generator = key.generator();
        let mut uniform = || (f64::from(generator.next_u32()) + 0.5) / 2f64.powi(32);
        for variance in variances {
            let (mut product, mut squares) = (uniform(), 0.0);
            while product > self.none {
                let (mut value, tail) =
                    self.values[(uniform() * self.values.len() as f64) as usize];
                if tail != 0.0 {
                    value -= tail * libm::log(uniform());
                }
                squares += value * value;
                product *= uniform();
            }
            *variance = squares / self.count as f64;
        }
    }
}
