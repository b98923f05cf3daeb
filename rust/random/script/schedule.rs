//! All of a replicate's regimes, drawn at once.

use std::ops::Range;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::lanes::{Vector, WIDTH, exp, lanes_of, vectorised};
use crate::memory;
use crate::random::noise::RegimeLaw;
use crate::random::{Innovations, Noise};

/// Draws that may start the process, beyond those of the two phases.
const SPARE: usize = 256;
/// A boosted regime that begins in Phase I does so this share of it from the end, on average.
const LATE: f64 = 0.1;

/// A tilt that adds one wild regime, late in Phase I or in Phase II, and turns the earlier
/// ones the other way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Boost {
    /// What is added to the normal behind the regime's spread.
    pub spread: f64,
    /// What is added to the normal behind its level.
    pub level: f64,
    /// What multiplies the rate at which regimes change in Phase I. A fit that saw few is blind.
    pub rate: f64,
    /// What a regime that filled Phase I would gain in the precision of each normal.
    pub calm: f64,
}

/// How the readings follow a lasting change in the innovations' level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Response {
    /// How far they move for each unit.
    pub gain: f64,
    /// The share of that move which is not made at once.
    pub slow: f64,
    /// The time constant of that share.
    pub lag: f64,
}

#[derive(Clone, Copy)]
struct Regime<V> {
    start: V,
    end: V,
    /// Its share of Phase I.
    share: V,
    /// The normals behind its spread and its level.
    scores: [V; 2],
    factor: V,
}

/// What regimes do to a Phase I sample, apart from the noise in it.
pub struct Imprint<V> {
    /// The mean square of the spread's factor.
    pub power: V,
    /// The mean and the variance of the level that the readings move about.
    pub mean: V,
    /// See `mean`.
    pub variance: V,
    /// Half the sum of the squared changes in that level, for each reading.
    pub roughness: V,
}

impl<V: Vector> Imprint<V> {
    /// That of no regimes.
    pub fn none() -> Self {
        Self { power: V::one(), mean: V::zero(), variance: V::zero(), roughness: V::zero() }
    }
}

/// The regimes of each lane, in order.
pub struct Schedule<V> {
    law: RegimeLaw,
    history: f64,
    horizon: f64,
    regimes: Vec<Regime<V>>,
    /// The draws so far, and each lane's next regime.
    time: usize,
    next: [usize; WIDTH],
    /// The end, the factor and the level of each lane's present regime.
    present: [V; 3],
}

impl<V: Vector> Default for Schedule<V> {
    fn default() -> Self {
        Self {
            law: RegimeLaw { spread: 0.0, level: 0.0, length: 1.0 },
            history: 1.0,
            horizon: 1.0,
            regimes: Vec::new(),
            time: 0,
            next: [0; WIDTH],
            present: [V::zero(); 3],
        }
    }
}

impl<V: Vector> Schedule<V> {
    /// Draws regimes for phases of these lengths, with a boost in the lanes that have one.
    pub(super) fn draw(
        &mut self,
        law: RegimeLaw,
        (history, horizon): (usize, usize),
        boosts: [Option<&Boost>; WIDTH],
        generator: &mut Xoshiro256PlusPlus,
        noise: &mut Noise,
    ) {
        (self.law, self.history, self.horizon) = (law, history.max(1) as f64, horizon as f64);
        let mut added = V::splat(f64::INFINITY);
        let (mut moves, mut calm, mut rate) = ([V::zero(); 2], V::zero(), V::one());
        for (lane, boost) in boosts.iter().enumerate() {
            let Some(boost) = boost else { continue };
            added.lanes_mut()[lane] = self.boosted_start(generator);
            moves[0].lanes_mut()[lane] = boost.spread;
            moves[1].lanes_mut()[lane] = boost.level;
            (calm.lanes_mut()[lane], rate.lanes_mut()[lane]) = (boost.calm, boost.rate);
        }
        self.regimes.clear();
        vectorised!(V, {
            let (history, last) =
                (V::splat(self.history), V::splat((history + horizon + SPARE) as f64));
            let (mut start, mut normals) = (V::zero(), [V::zero(); Noise::BATCH]);
            while start.below(last) != 0 {
                noise.fill(&Innovations::Gaussian, &mut normals);
                let twice_exponential = normals[2].mul_add(normals[2], normals[3] * normals[3]);
                let (wait, left) =
                    (twice_exponential * V::splat(0.5 * law.length), history.larger(start) - start);
                let natural = start
                    + wait.if_below(rate * left, wait / rate, left + rate.mul_sub_from(left, wait));
                let end = start.if_below(added, natural.smaller(added), natural);
                let boosted =
                    start.if_below(added, V::zero(), added.if_below(start, V::zero(), V::one()));
                let share = (end.smaller(history) - start.smaller(history)) / history;
                let variance = V::one() / calm.mul_add(share, V::one());
                let (spread, pull) = (variance.root(), variance * (boosted - share));
                let scores = [
                    normals[0].mul_add(spread, moves[0] * pull),
                    normals[1].mul_add(spread, moves[1] * pull),
                ];
                let factor = exp(scores[0] * V::splat(law.spread));
                let kept = end.if_below(last, end, V::splat(f64::MAX));
                memory::push(&mut self.regimes, Regime { start, end: kept, share, scores, factor });
                start = end;
            }
        });
    }

    /// The chance that a boosted regime begins in Phase II.
    fn share_ahead(&self) -> f64 {
        (self.horizon / (self.horizon + LATE * self.history)).max(0.5)
    }

    fn boosted_start(&self, generator: &mut Xoshiro256PlusPlus) -> f64 {
        let place = 1.0 - generator.random::<f64>();
        if generator.random::<f64>() < self.share_ahead() {
            self.history + self.horizon * place
        } else {
            // The least of nine uniforms is a tenth on average.
            self.history * libm::pow(place, 1.0 / 9.0)
        }
    }

    /// The density of [`Schedule::boosted_start`].
    #[inline(always)]
    fn start_density(&self, start: V) -> V {
        let (history, ahead) = (V::splat(self.history), self.share_ahead());
        let mut power = start / history;
        for _ in 0..3 {
            power = power * power;
        }
        let early = power * V::splat(9.0 * (1.0 - ahead) / self.history);
        let end = V::splat(self.history + self.horizon);
        start.if_below(
            history,
            early,
            start.if_below(end, V::splat(ahead / self.horizon), V::zero()),
        )
    }

    /// The density of these regimes under `boost`, over that under none. Any may be the added one.
    pub(super) fn ratio(&self, boost: &Boost) -> V {
        vectorised!(V, {
            let (spread, level, half) =
                (V::splat(boost.spread), V::splat(boost.level), V::splat(0.5));
            let (size, history) = (spread * spread + level * level, V::splat(self.history));
            let quiet = V::splat((1.0 - boost.rate) * self.history / self.law.length);
            let (mut exponent, mut sum, mut factor) = (quiet, V::zero(), V::one());
            for &Regime { start, share, scores, .. } in &self.regimes {
                let rate = start.if_below(history, V::splat(boost.rate), V::one());
                let gain = share * V::splat(boost.calm);
                factor = factor * (V::one() + gain) * V::zero().if_below(start, rate, V::one());
                let scale = size / (V::one() + gain);
                let squares = scores[0].mul_add(scores[0], scores[1] * scores[1]);
                let common = half * (gain * squares + share * share * scale);
                let chance = self.start_density(start) / rate;
                let along = spread.mul_add(scores[0], level * scores[1]);
                exponent = exponent - share.mul_add(along, common);
                sum = chance.mul_add(exp(along + scale * (share - half)), sum);
            }
            exp(exponent) * sum * factor * V::splat(self.law.length)
        })
    }

    pub(super) fn go_to(&mut self, time: usize) {
        (self.time, self.next, self.present[0]) = (time, [0; WIDTH], V::zero());
    }

    /// Gives the next draws their regimes' spread and, if `levelled`, their level.
    pub(super) fn apply(&mut self, out: &mut [V], levelled: bool) {
        vectorised!(V, {
            let scale = V::splat(if levelled { self.law.level } else { 0.0 });
            let mut present = self.present;
            for batch in out.as_chunks_mut::<{ Noise::BATCH }>().0 {
                let now = V::splat(self.time as f64);
                while now.below(present[0]) != u8::MAX {
                    for lane in lanes_of(!now.below(present[0])) {
                        let Regime { end, factor, scores, .. } = &self.regimes[self.next[lane]];
                        for (own, new) in self.present.iter_mut().zip([end, factor, &scores[1]]) {
                            own.lanes_mut()[lane] = new.lanes()[lane];
                        }
                        self.next[lane] += 1;
                    }
                    present = self.present;
                }
                for value in batch {
                    *value = value.mul_add(present[1], present[2] * scale);
                }
                self.time += Noise::BATCH;
            }
        });
    }

    /// The factor and the level of the regime at `time`.
    #[inline(always)]
    pub fn at(&self, time: usize) -> (V, V) {
        let (time, mut factor, mut score) = (V::splat(time as f64), V::one(), V::zero());
        for regime in &self.regimes {
            factor = time.if_below(regime.start, factor, regime.factor);
            score = time.if_below(regime.start, score, regime.scores[1]);
        }
        (factor, score * V::splat(self.law.level))
    }

    /// The level that the slow part of this `response` has reached by `time`.
    pub fn level_at(&self, time: usize, response: Response) -> V {
        vectorised!(V, {
            let (time, mut level) = (V::splat(time as f64), V::zero());
            for regime in &self.regimes {
                let goal = regime.scores[1] * V::splat(self.law.level * response.gain);
                let elapsed = regime.end.smaller(time) - regime.start.smaller(time);
                level = (level - goal).mul_add(exp(elapsed * V::splat(-1.0 / response.lag)), goal);
            }
            level
        })
    }

    /// What the regimes do to readings with this `response`, over these `spans` of Phase I.
    pub fn imprint(&self, spans: &[Range<usize>], response: Response) -> Imprint<V> {
        let count: usize = spans.iter().map(Range::len).sum();
        vectorised!(V, {
            let (lag, rate) = (V::splat(response.lag), V::splat(-1.0 / response.lag));
            let slow = V::splat(response.slow);
            let [mut level, mut power, mut sum, mut squares, mut changes] = [V::zero(); 5];
            for regime in &self.regimes {
                let goal = regime.scores[1] * V::splat(self.law.level * response.gain);
                let (gap, length) = (level - goal, regime.end - regime.start);
                for span in spans {
                    let from = (V::splat(span.start as f64) - regime.start)
                        .larger(V::zero())
                        .smaller(length);
                    let to = (V::splat(span.end as f64) - regime.start)
                        .larger(V::zero())
                        .smaller(length);
                    let (first, last) = (gap * exp(from * rate), gap * exp(to * rate));
                    let (time, lagging) = (to - from, slow * lag * (first - last));
                    let change = V::splat(0.5) * (first * first - last * last);
                    power = power + time * regime.factor * regime.factor;
                    sum = sum + goal * time + lagging;
                    squares = squares
                        + goal * (goal * time + lagging + lagging)
                        + slow * slow * lag * change;
                    changes = changes + change;
                }
                level = gap.mul_add(exp(length * rate), goal);
            }
            let each = V::splat(1.0 / count as f64);
            let mean = sum * each;
            let variance = mean.mul_sub_from(mean, squares * each).larger(V::zero());
            Imprint { power: power * each, mean, variance, roughness: changes * each }
        })
    }
}
