//! Tilts Phase I towards a sample that misleads: too quiet in its slow swings, and off centre.
//!
//! Most rare alarms come from the few charts that were fitted to such a sample. Each draw leans
//! against a running average of those before it.

use crate::lanes::{Vector, WIDTH, Words, exp, vectorised};
use crate::random::{Innovations, Noise, ascending};

/// The lulls that a plot has.
pub const LULLS: usize = 4;

/// Lulls of two depths, each with a sample mean that is too low and then too high.
pub struct Lulls {
    /// What the running average keeps of itself at each draw.
    memory: f64,
    /// A draw leans by the second of these, less the first times that average.
    leans: [(f64, f64); LULLS],
    /// The residuals in ascending order, unless the innovations are Gaussian.
    sorted: Option<Vec<f64>>,
}

impl Lulls {
    /// For `count` draws of `innovations`. The `depths` of the lull and the `offset` of the mean are
    /// in their own standard errors. There are none for blocks, whose draws are not independent.
    pub fn new(
        innovations: &Innovations,
        count: usize,
        memory: f64,
        depths: [f64; 2],
        offset: f64,
    ) -> Option<Self> {
        let sorted = match innovations {
            Innovations::Gaussian => None,
            Innovations::Resampled { block, .. } if *block > 1.0 => return None,
            Innovations::Resampled { pool, .. } => Some(ascending(pool)),
        };
        // Residuals lean by their ranks, from −1 to 1.
        let spread = if sorted.is_some() { (1.0f64 / 3.0).sqrt() } else { 1.0 };
        let error = 1.0 / (count as f64).sqrt() / spread;
        let shift = (offset * error).min(0.25);
        let pull = |depth: f64| depth * error * (1.0 - memory * memory).sqrt() / spread;
        let leans = std::array::from_fn(|at| (pull(depths[at / 2]), [-shift, shift][at % 2]));
        Some(Self { memory, leans, sorted })
    }

    /// Whether this lull hides an upward alarm's readings from the fit, by a mean that is too low.
    pub fn favours_upper(lull: usize) -> bool {
        lull.is_multiple_of(2)
    }
}

/// A block's Phase I so far.
pub struct Lulling<'a, V> {
    lulls: &'a Lulls,
    /// Each lane's own lean.
    lean: (V, V),
    average: V,
    /// Each lull's density ratio. For Gaussian draws, the sums that its logarithm is made from.
    tallies: [V; LULLS],
    count: usize,
}

impl<'a, V: Vector> Lulling<'a, V> {
    /// The start of a Phase I, with these lulls in the lanes that have one.
    pub fn new(lulls: &'a Lulls, chosen: impl Iterator<Item = Option<usize>>) -> Self {
        let mut lean = (V::zero(), V::zero());
        for (lane, lull) in chosen.enumerate() {
            (lean.0.lanes_mut()[lane], lean.1.lanes_mut()[lane]) =
                lull.map_or((0.0, 0.0), |lull| lulls.leans[lull]);
        }
        let tallies = [V::splat(lulls.sorted.is_some().into()); LULLS];
        Self { lulls, lean, average: V::zero(), tallies, count: 0 }
    }

    /// As [`Noise::fill`].
    pub fn fill(&mut self, noise: &mut Noise, innovations: &Innovations, out: &mut [V]) {
        self.count += out.len();
        let Some(sorted) = &self.lulls.sorted else {
            noise.fill(innovations, out);
            return self.lean_normals(out);
        };
        noise.bits(out);
        self.lean_ranks(sorted.len(), out);
        for vector in out.iter_mut() {
            for value in &mut vector.lanes_mut()[..WIDTH] {
                *value = sorted[value.to_bits() as u32 as usize];
            }
        }
        noise.widen(innovations, out);
    }

    fn lean_normals(&mut self, normals: &mut [V]) {
        vectorised!(V, {
            let ((pull, shift), kept) = (self.lean, V::splat(self.lulls.memory));
            let (mut average, mut sums) = (self.average, self.tallies);
            for value in normals {
                let moved = *value + shift;
                *value = pull.mul_sub_from(average, moved);
                sums[0] = average.mul_add(*value, sums[0]);
                sums[1] = average.mul_add(average, sums[1]);
                (sums[2], sums[3]) = (sums[2] + *value, sums[3] + average);
                average = average.mul_add(kept - pull, moved);
            }
            (self.average, self.tallies) = (average, sums);
        });
    }

    /// Turns random bits into places among `size` sorted residuals, in the low halves. A rank g
    /// has the density (1 + lean·g)/2: its size is uniform, and only its sign leans.
    fn lean_ranks(&mut self, size: usize, bits: &mut [V]) {
        vectorised!(V, {
            let ((pull, shift), kept) = (self.lean, V::splat(self.lulls.memory));
            let (mut average, mut ratios, leans) = (self.average, self.tallies, self.lulls.leans);
            // No lean may pass one.
            let most = V::splat(0.7 / leans[LULLS - 1].0.max(leans[0].0));
            let unit = V::splat(2f64.powi(-32));
            let whole = V::splat(2f64.powi(52));
            let low = V::Words::from_array([u64::from(u32::MAX); WIDTH]);
            let middle = V::splat(0.5 * size as f64);
            for value in bits {
                let words = value.to_bits();
                let extent = (V::from_bits(words.shr_u64(32) | whole.to_bits()) - whole)
                    .mul_add(unit, unit * V::splat(0.5));
                let coin = (V::from_bits(words & low | whole.to_bits()) - whole)
                    .mul_add(unit + unit, V::splat(-1.0));
                let felt = average.smaller(most).larger(V::zero() - most);
                let lean = felt.mul_sub_from(pull * extent, shift * extent);
                let rank = coin.if_below(lean, extent, V::zero() - extent);
                for (ratio, (pull, shift)) in ratios.iter_mut().zip(leans) {
                    let lean = felt.mul_sub_from(V::splat(pull), V::splat(shift));
                    *ratio = (lean * rank).mul_add(*ratio, *ratio);
                }
                average = average.mul_add(kept, rank);
                *value = rank.mul_add(middle, middle - V::splat(0.5)) + whole * V::splat(1.5);
            }
            (self.average, self.tallies) = (average, ratios);
        });
    }

    /// The density of the draws so far under each lull, over that under none.
    pub fn ratios(&self) -> [V; LULLS] {
        if self.lulls.sorted.is_some() {
            return self.tallies;
        }
        vectorised!(V, {
            let mut ratios = self.tallies;
            for (ratio, (pull, shift)) in ratios.iter_mut().zip(self.lulls.leans) {
                let mut log = V::splat(-0.5 * shift * shift * self.count as f64);
                for (sum, factor) in
                    self.tallies.iter().zip([-pull, -0.5 * pull * pull, shift, pull * shift])
                {
                    log = sum.mul_add(V::splat(factor), log);
                }
                *ratio = exp(log);
            }
            ratios
        })
    }
}
