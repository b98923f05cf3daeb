//! Fits an autoregression in each lane: mean, order, coefficients and sigma.

mod overlay;

pub use self::overlay::Overlay;
use super::arma::step_up;
use super::burg::{self, inside_unit_interval};
use super::lag_products::{PADDING, lag_products};
use super::{Arma, Estimator, Method, Order};
use crate::error::{Error, Result};
use crate::lanes::{Lanes, vectorised};
use crate::memory;

/// A resample can be constant. Its residuals are then huge, but not infinite.
const LEAST_VARIANCE: f64 = 1e-60;

/// The working space of an [`Estimator`], reused from one sample to the next.
pub struct Fitter<'a, V> {
    estimator: &'a Estimator,
    padded: Vec<V>,
    products: Vec<V>,
    reflection: Vec<V>,
    scratch: Vec<V>,
    lattice: [Vec<V>; 2],
    /// Corrects each lag product for the pairs that gaps remove. Empty where nothing needs it.
    pair_weights: Vec<f64>,
}

impl<'a, V: Lanes> Fitter<'a, V> {
    /// Space for samples of the estimator's shape.
    pub fn new(estimator: &'a Estimator) -> Self {
        let lags = estimator.max_order() + 1;
        let zeros = |count| memory::filled(V::zero(), count);
        let weighted = estimator.method != Method::Burg && estimator.count() < estimator.length();
        Self {
            estimator,
            padded: zeros(estimator.length() + lags + PADDING),
            products: zeros(lags),
            reflection: zeros(lags - 1),
            scratch: zeros(3 * lags),
            lattice: [Vec::new(), Vec::new()],
            pair_weights: if weighted { pair_weights(estimator) } else { Vec::new() },
        }
    }

    /// Where the sample goes. What stands at a gap is ignored.
    pub fn sample(&mut self) -> &mut [V] {
        &mut self.padded[..self.estimator.length()]
    }

    /// One lane of the sample that was last fitted, less its mean, with NaN at the gaps.
    pub fn centred_lane(&self, lane: usize) -> Vec<f64> {
        let mut values = memory::filled(f64::NAN, self.estimator.length());
        for time in self.estimator.segments.iter().cloned().flatten() {
            values[time] = self.padded[time].lanes()[lane];
        }
        values
    }

    /// Fits the sample, and overwrites all of `model` but its `ma` and `differenced`.
    pub fn fit(&mut self, model: &mut Arma<V>) {
        model.mean = self.centre();
        let Estimator { method, segments, .. } = self.estimator;
        let length = self.estimator.length();
        let unbroken = segments.first() == Some(&(0..length));
        let lags = if unbroken || *method != Method::Burg { self.products.len() } else { 1 };
        lag_products(&self.padded, length, &mut self.products[..lags]);
        let series = &self.padded[..length];
        if *method != Method::Burg {
            for (product, &weight) in self.products.iter_mut().zip(&self.pair_weights) {
                *product = *product * V::splat(weight);
            }
            levinson(&self.products, &mut self.reflection, &mut self.scratch);
        } else if !(unbroken
            && burg::from_products(series, &self.products, &mut self.reflection, &mut self.scratch))
        {
            for copy in &mut self.lattice {
                copy.clear();
                memory::extend(copy, series.iter().copied());
            }
            let [forward, backward] = &mut self.lattice;
            burg::by_lattice(forward, backward, segments, &mut self.reflection);
        }
        self.select(model);
    }

    /// Subtracts the mean, zeroes the gaps and returns the mean.
    fn centre(&mut self) -> V {
        let estimator = self.estimator;
        let sample = self.sample();
        vectorised!(V, {
            let mut sums = [V::zero(); 4];
            for segment in &estimator.segments {
                let (groups, rest) = sample[segment.clone()].as_chunks::<4>();
                for group in groups {
                    for place in 0..4 {
                        sums[place] = sums[place] + group[place];
                    }
                }
                for &value in rest {
                    sums[0] = sums[0] + value;
                }
            }
            let mean =
                (sums[0] + sums[1] + (sums[2] + sums[3])) / V::splat(estimator.count() as f64);
            let mut end = 0;
            for segment in &estimator.segments {
                sample[end..segment.start].fill(V::zero());
                for value in &mut sample[segment.clone()] {
                    *value = *value - mean;
                }
                end = segment.end;
            }
            sample[end..].fill(V::zero());
            mean
        })
    }

    /// Takes the order with the least penalised variance in each lane.
    fn select(&self, model: &mut Arma<V>) {
        let penalties = &self.estimator.penalties;
        let divisor =
            self.estimator.count() - usize::from(self.estimator.method == Method::Moments);
        vectorised!(V, {
            let mut variance =
                (self.products[0] / V::splat(divisor as f64)).larger(V::splat(LEAST_VARIANCE));
            let mut least = variance * V::splat(penalties[0]);
            let (mut best_variance, mut best_order, mut top) = (variance, V::zero(), 0);
            for (order, (&k, &penalty)) in (1..).zip(self.reflection.iter().zip(&penalties[1..])) {
                variance = variance * k.mul_sub_from(k, V::one());
                let score = variance * V::splat(penalty);
                top = if score.below(least) == 0 { top } else { order };
                best_variance = score.if_below(least, variance, best_variance);
                best_order = score.if_below(least, V::splat(order as f64), best_order);
                least = score.smaller(least);
            }
            model.sigma = best_variance.larger(V::splat(LEAST_VARIANCE)).root();
            model.ar.resize(top, V::zero());
            model.reflection.resize(top, V::zero());
            for lag in 0..top {
                let k = V::splat(lag as f64).if_below(best_order, self.reflection[lag], V::zero());
                model.reflection[lag] = k;
                step_up(&mut model.ar[..=lag], k);
            }
        });
    }
}

/// For each lag, the pairs in an unbroken sample over the pairs in this one.
fn pair_weights(estimator: &Estimator) -> Vec<f64> {
    let mut pairs = vec![0.0; estimator.max_order() + 1];
    let mut present = memory::filled(0.0, estimator.length() + pairs.len() + PADDING);
    for segment in &estimator.segments {
        present[segment.clone()].fill(1.0);
    }
    lag_products(&present, estimator.length(), &mut pairs);
    pairs.iter().enumerate().map(|(lag, pairs)| (estimator.count() - lag) as f64 / pairs).collect()
}

/// The reflection coefficients that solve the Yule-Walker equations.
fn levinson<V: Lanes>(products: &[V], reflection: &mut [V], predictor: &mut [V]) {
    vectorised!(V, {
        let mut energy = products[0].larger(V::splat(LEAST_VARIANCE));
        for (known, reflection) in reflection.iter_mut().enumerate() {
            let mut unexplained = products[known + 1];
            for lag in 0..known {
                unexplained = predictor[lag].mul_sub_from(products[known - lag], unexplained);
            }
            let k = inside_unit_interval(unexplained / energy);
            step_up(&mut predictor[..=known], k);
            energy = energy * k.mul_sub_from(k, V::one());
            *reflection = k;
        }
    });
}

/// The places of the `readings` that are NaN.
pub fn gaps(readings: &[f64]) -> Vec<usize> {
    memory::collected((0..readings.len()).filter(|&time| readings[time].is_nan()))
}

/// Fits one series of readings, in which NaN marks a gap.
pub fn fit(readings: &[f64], method: Method, order: Order) -> Result<Arma> {
    let estimator = Estimator::new(method, order, readings.len(), &gaps(readings))?;
    // Readings near 1e300 or 1e-300 would overflow or vanish when squared.
    let origin = readings[estimator.segments[0].start];
    let unit = readings.iter().fold(0.0, |widest: f64, value| widest.max((value - origin).abs()));
    if !unit.is_normal() {
        return Err(Error::invalid(
            "the readings must be finite and not constant: check the sensor and the column",
        ));
    }
    let mut fitter = Fitter::new(&estimator);
    for (scaled, value) in fitter.sample().iter_mut().zip(readings) {
        *scaled = (value - origin) / unit;
    }
    let mut model = Arma::white_noise();
    fitter.fit(&mut model);
    model.mean = origin + unit * model.mean;
    model.sigma *= unit;
    Ok(model)
}
