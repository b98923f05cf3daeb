//! How well a shape predicts cycles that were held out of its fit.
//!
//! Predictions are judged one step ahead, after an autoregression, because that is what a chart
//! sees. Judged as they stand, correlated errors would pass for detail in the profile.

use super::shape::Smoother;
use super::{LEAST_SPREAD, Wheel};
use crate::lanes::portable::Portable;
use crate::lanes::{Lanes, WIDTH};
use crate::model::{Arma, residuals};

/// n·ln of the mean square: twice the negative log likelihood of normal errors, but for a constant.
pub(super) fn deviance(errors: impl Iterator<Item = f64>) -> f64 {
    let (count, squares) = errors
        .filter(|error| !error.is_nan())
        .fold((0.0, 0.0), |(count, squares), error| (count + 1.0, squares + error * error));
    count * libm::log((squares / count).max(1e-24))
}

/// A wheel's cycles, dealt into as many folds as a vector has lanes.
pub(super) struct Folds<'a> {
    pub wheel: &'a Wheel,
    /// Each reading's fold.
    folds: Vec<u8>,
    /// For each bin, its readings over those that are left without each fold.
    scales: Vec<Portable>,
}

/// A profile, what it leaves, and by how much it falls when each fold is held out.
pub(super) struct HeldOut {
    profile: Vec<f64>,
    pub left: Vec<f64>,
    pub changes: Vec<Portable>,
}

impl<'a> Folds<'a> {
    pub fn new(wheel: &'a Wheel) -> Self {
        // Long holes are shortened, so the turns are counted from the phases.
        let (mut turned, mut latest) = (0, None);
        let mut fold = |&place: &u32| {
            if (place as usize) < wheel.bins {
                let step =
                    (place as usize + wheel.bins - latest.unwrap_or(place as usize)) % wheel.bins;
                (turned, latest) = (turned + step, Some(place as usize));
            }
            (turned / wheel.bins % WIDTH) as u8
        };
        let mut folds =
            Self { wheel, folds: wheel.places.iter().map(&mut fold).collect(), scales: Vec::new() };
        folds.scales = folds.sums(&vec![1.0; wheel.length()]);
        for (scales, &count) in folds.scales.iter_mut().zip(&wheel.counts) {
            for held in scales.lanes_mut() {
                *held = if count > 0.0 { count / (count - *held).max(0.25 * count) } else { 1.0 };
            }
        }
        folds
    }

    /// Each fold's sum of the `values` in each bin.
    fn sums(&self, values: &[f64]) -> Vec<Portable> {
        let mut sums = vec![Portable::zero(); self.wheel.bins + 1];
        for ((&bin, &fold), value) in self.wheel.places.iter().zip(&self.folds).zip(values) {
            sums[bin as usize].lanes_mut()[usize::from(fold)] += value;
        }
        sums
    }

    /// Each reading's entry in a table by bin and fold.
    pub fn own(&self, table: &[Portable]) -> impl Iterator<Item = f64> {
        let places = self.wheel.places.iter().zip(&self.folds);
        places.map(|(&bin, &fold)| table[bin as usize].lanes()[usize::from(fold)])
    }

    /// The changes are exact where each fold has the same share of every bin, and near otherwise.
    pub fn hold_out(&self, smoother: &Smoother, values: &[f64]) -> HeldOut {
        let (mut sums, mut profile, mut changes) = (Vec::new(), Vec::new(), Vec::new());
        self.wheel.fold(values, &mut sums, |value| value);
        smoother.apply(&sums, &mut profile);
        let mut left = values.to_vec();
        self.wheel.subtract(&profile, &mut left);
        let mut sums = self.sums(&left);
        sums.iter_mut().zip(&self.scales).for_each(|(sum, &scale)| *sum = *sum * scale);
        smoother.apply(&sums, &mut changes);
        HeldOut { profile, left, changes }
    }

    /// Passes a table through the model's filter, round the wheel.
    pub fn whiten(&self, table: &mut [Portable], model: &Arma) {
        let Wheel { bins, stride, .. } = *self.wheel;
        let plain = table[..bins].to_vec();
        for (lag, &coefficient) in (1..).zip(&model.ar) {
            let (head, tail) = plain.split_at(bins - lag * stride % bins);
            for (value, &earlier) in table.iter_mut().zip(tail.iter().chain(head)) {
                *value = earlier.mul_sub_from(Portable::splat(coefficient), *value);
            }
        }
    }

    pub fn mean_loss(
        &self,
        smoother: &Smoother,
        values: &[f64],
        spreads: &[f64],
        model: &Arma,
    ) -> f64 {
        let HeldOut { mut left, mut changes, .. } = self.hold_out(smoother, values);
        left.iter_mut().zip(spreads).for_each(|(value, spread)| *value /= spread);
        self.whiten(&mut changes, model);
        let errors = residuals(model, &left).into_iter().zip(self.own(&changes)).zip(spreads);
        deviance(errors.map(|((error, change), spread)| error + change / spread))
    }

    /// The deviance of Laplace errors, which one wild reading sways far less than that of normal ones.
    pub fn spread_loss(
        &self,
        smoother: &Smoother,
        values: &[f64],
        sizes: &[f64],
        model: &Arma,
    ) -> f64 {
        let HeldOut { profile, changes, .. } = self.hold_out(smoother, sizes);
        let count = self.wheel.count() as f64;
        let least = LEAST_SPREAD * sizes.iter().filter(|it| !it.is_nan()).sum::<f64>() / count;
        let own = self.wheel.places.iter().zip(self.own(&changes));
        let spreads: Vec<_> =
            own.map(|(&bin, change)| (profile[bin as usize] - change).max(least)).collect();
        // Scaled before they are whitened, or each reading's own part in its spread would flatter it.
        let scaled: Vec<_> =
            values.iter().zip(&spreads).map(|(value, spread)| value / spread).collect();
        let (mut total, mut logs, mut product) = (0.0, 0.0, 1.0);
        for (error, spread) in residuals(model, &scaled).into_iter().zip(spreads) {
            if !error.is_nan() {
                total += error.abs();
                product *= spread;
                if !(1e-100..1e100).contains(&product) {
                    (logs, product) = (logs + libm::log(product), 1.0);
                }
            }
        }
        2.0 * (count * libm::log(total / count) + logs + libm::log(product))
    }
}
