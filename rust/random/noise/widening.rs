//! Carries resampled residuals beyond their sample: longer tails, and a changing spread and level.

use std::f64::consts::TAU;

use super::{Noise, extremes};
use crate::lanes::{Handover, Vector, WIDTH, Words, lanes_of, load, vectorised};
use crate::random::Key;
use crate::random::stream::{Source, Stream};

/// A draw e becomes (e + tail)·exp(`spread`·z₁) + `level`·z₂. The tail is zero unless e is the
/// pool's least or greatest, and the normals z last for a regime of geometric length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Widening {
    pub(super) tails: Tails,
    spread: f64,
    level: f64,
    /// The mean length of a regime.
    regime: f64,
}

impl From<[f64; 5]> for Widening {
    fn from([lower, upper, spread, level, regime]: [f64; 5]) -> Self {
        Self { tails: Tails { means: (-lower, upper), ..Tails::NONE }, spread, level, regime }
    }
}

/// Where a pool's tails begin, and their signed means. They are exponential.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    extremes: (f64, f64),
    means: (f64, f64),
}

impl Tails {
    pub const NONE: Self = Self { extremes: (0.0, 0.0), means: (0.0, 0.0) };

    /// The mean of what is added to a draw of `value`.
    #[inline(always)]
    pub fn beyond(&self, value: f64) -> f64 {
        if value <= self.extremes.0 {
            self.means.0
        } else if value >= self.extremes.1 {
            self.means.1
        } else {
            0.0
        }
    }
}

/// How regimes come and go.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RegimeLaw {
    /// The standard deviation of the logarithm of a regime's spread.
    pub spread: f64,
    /// That of its level.
    pub level: f64,
    /// The mean of the exponential lengths that, rounded up to a batch, are the regimes' own.
    pub length: f64,
}

/// The regime that each lane is in. A factor of zero means that none has begun.
#[derive(Debug, Clone, Default)]
pub struct Regimes {
    factors: [f64; WIDTH],
    levels: [f64; WIDTH],
}

impl Regimes {
    pub fn adopt(&mut self, source: &Self, handover: Handover) {
        self.factors[handover.to] = source.factors[handover.from];
        self.levels[handover.to] = source.levels[handover.from];
    }
}

/// A standard exponential from the top half of `word`.
pub fn exponential(word: u64) -> f64 {
    -libm::log(((word >> 32) as f64 + 0.5) / 2f64.powi(32))
}

/// Adds a tail to each extreme of a `batch`, in the `lanes` whose bits are set.
#[inline(never)]
fn add_tails<V: Vector>(tails: Tails, lanes: u8, words: [u64; WIDTH], batch: &mut [V]) {
    for lane in lanes_of(lanes) {
        let mut word = words[lane];
        for vector in batch.iter_mut() {
            let value = &mut vector.lanes_mut()[lane];
            if *value <= tails.extremes.0 || *value >= tails.extremes.1 {
                *value += tails.beyond(*value) * exponential(word);
                // Another extreme in this batch has a tail of its own.
                word = Key(word).child(1).0;
            }
        }
    }
}

impl Widening {
    fn has_regimes(&self) -> bool {
        self.spread > 0.0 || self.level > 0.0
    }

    /// The same, with tails that begin where this `pool` ends.
    pub fn beyond(self, pool: &[f64]) -> Self {
        Self { tails: Tails { extremes: extremes(pool), ..self.tails }, ..self }
    }

    pub fn regimes(&self) -> Option<RegimeLaw> {
        let batch = Noise::BATCH as f64;
        let length = -batch / libm::log1p(-(batch / self.regime).min(0.99));
        self.has_regimes().then_some(RegimeLaw { spread: self.spread, level: self.level, length })
    }

    /// The tails alone.
    pub fn steady(&self) -> Self {
        Self { spread: 0.0, level: 0.0, ..*self }
    }

    /// Widens draws from the pool.
    ///
    /// Each batch takes one word in every lane, used or not, so no lane depends on its neighbours.
    pub fn apply<V: Vector>(&self, regimes: &mut Regimes, stream: &mut Stream, out: &mut [V]) {
        let chance = if self.has_regimes() { Noise::BATCH as f64 / self.regime } else { 0.0 };
        let change_below = (2f64.powi(32) * chance) as u64;
        vectorised!(V, {
            let mut drawing = stream.load::<V::Words>();
            let (least, greatest) =
                (V::splat(self.tails.extremes.0), V::splat(self.tails.extremes.1));
            let (mut factors, mut levels) = (load::<V>(&regimes.factors), load(&regimes.levels));
            let mut unstarted = !V::zero().below(factors);
            // Under these bits, a word's low half is a float that much above 2⁵².
            let (whole, low) = (2f64.powi(52), V::Words::from_array([0xffff_ffff; WIDTH]));
            let (above, changes) =
                (V::splat(whole).to_bits(), V::splat(whole + change_below as f64));
            for batch in out.as_chunks_mut::<{ Noise::BATCH }>().0 {
                let words = drawing.words();
                let changing = std::mem::take(&mut unstarted)
                    | V::from_bits(words & low | above).below(changes);
                if changing != 0 {
                    self.change(changing, words.to_array(), regimes);
                    (factors, levels) = (load(&regimes.factors), load(&regimes.levels));
                }
                let [a, b, c, d] = *batch;
                let (lowest, highest) =
                    (a.smaller(b).smaller(c.smaller(d)), a.larger(b).larger(c.larger(d)));
                let extreme = !(least.below(lowest) & highest.below(greatest));
                if extreme != 0 {
                    add_tails(self.tails, extreme, words.to_array(), batch);
                }
                if self.has_regimes() {
                    for vector in batch {
                        *vector = *vector * factors + levels;
                    }
                }
            }
            stream.store(drawing);
        });
    }

    /// Begins new regimes in the `lanes` whose bits are set.
    #[cold]
    fn change(&self, lanes: u8, words: [u64; WIDTH], regimes: &mut Regimes) {
        for lane in lanes_of(lanes) {
            (regimes.factors[lane], regimes.levels[lane]) = self.begin(words[lane]);
        }
    }

    /// The factor and level of a new regime, by the Box-Muller transform.
    fn begin(&self, word: u64) -> (f64, f64) {
        if !self.has_regimes() {
            return (1.0, 0.0);
        }
        let Key(fresh) = Key(word).child(0);
        let radius = (2.0 * exponential(fresh)).sqrt();
        let (sine, cosine) = libm::sincos(TAU * (fresh & 0xffff_ffff) as f64 / 2f64.powi(32));
        (libm::exp(self.spread * radius * sine), self.level * radius * cosine)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regimes_have_the_moments_of_a_lognormal_and_a_normal() {
        let (widening, count) = (Widening::from([0.0, 0.0, 0.5, 2.0, 50.0]), 40_000);
        let draws: Vec<_> = (0..count).map(|word| widening.begin(word)).collect();
        let mean = |of: fn(&(f64, f64)) -> f64| draws.iter().map(of).sum::<f64>() / count as f64;
        let error = 4.0 / (count as f64).sqrt();
        assert!(mean(|draw| draw.0.ln() / 0.5).abs() < error);
        assert!(mean(|draw| draw.0.ln() * draw.1).abs() < error);
        assert!((mean(|draw| (draw.0.ln() / 0.5).powi(2)) - 1.0).abs() < error * 2f64.sqrt());
        assert!((mean(|draw| (draw.1 / 2.0).powi(2)) - 1.0).abs() < error * 2f64.sqrt());
    }
}
