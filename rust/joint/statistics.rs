//! The five statistics of the residuals, and how high each climbs on held-out rows.

use super::Shape;
use crate::lanes::{Aligned, Lanes, Level, Vector, WIDTH, load, vectorised, with_level};

/// T², the mean of all series, the mean of one, the spread of all and the spread of one.
pub const STATISTICS: usize = 5;

/// A statistic's height is the mean of this share of its largest values.
const TOP: f64 = 0.01;

/// The exponentially weighted means of z, w, w² and T². This one recursion serves replicates, the
/// held-out rows and monitoring.
#[derive(Clone)]
pub struct Smoothers {
    shape: Shape,
    pub smoothing: f64,
    /// A padded row for each of z, w and w².
    pub means: Aligned,
    pub spread: f64,
    /// 1 for each series that is missing. It then counts as it does on average.
    pub missing: Aligned,
    /// What gaps add to T² beside |z|².
    pub extra: f64,
}

impl Smoothers {
    pub fn new(shape: Shape, smoothing: f64) -> Self {
        let (means, missing) = (Aligned::zeros(3 * shape.padded()), Aligned::zeros(shape.padded()));
        let mut smoothers = Self { shape, smoothing, means, spread: 0.0, missing, extra: 0.0 };
        smoothers.restart();
        smoothers
    }

    pub fn restart(&mut self) {
        self.means.fill(0.0);
        self.means[2 * self.shape.padded()..][..self.shape.series].fill(1.0);
        self.spread = self.shape.series as f64;
    }

    /// The number of rows whose plain mean varies as much as a smoothed one does.
    pub fn gain(&self) -> f64 {
        (2.0 - self.smoothing) / self.smoothing
    }

    /// Takes a padded row of z and w for each row of `out`, and writes its statistics there.
    pub fn run(&mut self, level: Level, [z, w]: [&[f64]; 2], out: &mut [[f64; STATISTICS]]) {
        with_level!(level, V => self.run_with::<V>(z, w, out))
    }

    fn run_with<V: Vector>(&mut self, z: &[f64], w: &[f64], out: &mut [[f64; STATISTICS]]) {
        vectorised!(V, {
            let (count, gain) = (self.shape.padded() / WIDTH, self.gain());
            let (weight, kept) = (V::splat(self.smoothing), V::splat(1.0 - self.smoothing));
            let (of_z, rest) = self.means.as_chunks_mut::<WIDTH>().0.split_at_mut(count);
            let (of_w, of_squares) = rest.split_at_mut(count);
            let (of_squares, missing) =
                (&mut of_squares[..count], &self.missing.as_chunks::<WIDTH>().0[..count]);
            for (row, out) in out.iter_mut().enumerate() {
                let z = &z.as_chunks::<WIDTH>().0[row * count..][..count];
                let w = &w.as_chunks::<WIDTH>().0[row * count..][..count];
                let [mut t2, mut mean, mut one_mean, mut one_spread] = [V::zero(); 4];
                for at in 0..count {
                    let (z, w) = (load::<V>(&z[at]), load::<V>(&w[at]));
                    t2 = z.mul_add(z, t2);
                    let smoothed = smooth(&mut of_z[at], z * weight, kept);
                    mean = smoothed.mul_add(smoothed, mean);
                    let smoothed = smooth(&mut of_w[at], w * weight, kept);
                    one_mean = one_mean.larger(smoothed * smoothed);
                    let square = w.mul_add(w, load(&missing[at]));
                    one_spread =
                        one_spread.larger(smooth(&mut of_squares[at], square * weight, kept));
                }
                let t2 = total(t2) + self.extra;
                self.spread += self.smoothing * (t2 - self.spread);
                *out = [
                    t2,
                    gain * total(mean),
                    gain * largest(one_mean),
                    self.spread,
                    largest(one_spread),
                ];
            }
        });
    }
}

#[inline(always)]
fn smooth<V: Vector>(mean: &mut [f64; WIDTH], weighted: V, kept: V) -> V {
    let smoothed = load::<V>(mean).mul_add(kept, weighted);
    mean.copy_from_slice(smoothed.lanes());
    smoothed
}

#[inline(always)]
fn total<V: Vector>(vector: V) -> f64 {
    let it = vector.lanes();
    ((it[0] + it[4]) + (it[2] + it[6])) + ((it[1] + it[5]) + (it[3] + it[7]))
}

#[inline(always)]
fn largest<V: Vector>(vector: V) -> f64 {
    let it = vector.lanes();
    let even = it[0].larger(it[4]).larger(it[2].larger(it[6]));
    even.larger(it[1].larger(it[5]).larger(it[3].larger(it[7])))
}

/// Keeps the largest values of each statistic.
pub struct Heights {
    kept: usize,
    bars: [f64; STATISTICS],
    values: [Vec<f64>; STATISTICS],
}

impl Heights {
    /// For a sample of this many `rows`.
    pub fn new(rows: usize) -> Self {
        let kept = ((TOP * rows as f64) as usize).max(1);
        Self { kept, bars: [-1.0; STATISTICS], values: Default::default() }
    }

    pub fn take(&mut self, rows: &[[f64; STATISTICS]]) {
        for at in 0..STATISTICS {
            for row in rows {
                if row[at] > self.bars[at] {
                    self.values[at].push(row[at]);
                    if self.values[at].len() >= 2 * self.kept + 32 {
                        self.prune(at);
                    }
                }
            }
        }
    }

    fn prune(&mut self, at: usize) {
        let values = &mut self.values[at];
        if values.len() > self.kept {
            self.bars[at] = *values.select_nth_unstable_by(self.kept - 1, |a, b| b.total_cmp(a)).1;
            values.truncate(self.kept);
        }
    }

    /// The heights. What was taken is forgotten.
    pub fn finish(&mut self) -> [f64; STATISTICS] {
        std::array::from_fn(|at| {
            self.prune(at);
            self.bars[at] = -1.0;
            self.values[at].drain(..).sum::<f64>() / self.kept as f64
        })
    }
}
