//! Picks each profile's shape, by how well it predicts cycles that were held out of its fit.
//!
//! Predictions are judged one step ahead, after an autoregression, because that is what a chart
//! sees. Judged as they stand, correlated errors would pass for detail in the profile.

use super::pieces::Cuts;
use super::shape::Smoother;
use super::{LEAST_SPREAD, Part, Procedure, Profiles, Shape, Wheel};
use crate::error::{Error, Result};
use crate::lanes::portable::Portable;
use crate::lanes::{Lanes, WIDTH};
use crate::model::{Arma, Criterion, Method, Order, fit, residuals};

const MOST_HARMONICS: usize = 12;
/// The order of the autoregression that shapes are compared under.
const MOST_LAGS: usize = 6;
/// A family is given up after this many shapes in a row that are no better.
const PATIENCE: usize = 4;
/// What a spread that follows the phase must gain over a constant one, as twice a log likelihood.
const SPREAD_HURDLE: f64 = 8.0;
/// The fewest readings in a piece of the spread.
const LEAST_FOR_SPREAD: usize = 20;

/// The shapes that suit a sample.
#[derive(Debug, Clone)]
pub struct Choice {
    /// The mean's shape on each wheel.
    pub means: Vec<Shape>,
    /// The wheel that the spread follows, and its shape.
    pub spread: Option<(usize, Shape)>,
    /// Twice the log likelihood that the cycle gains on held-out readings, over an autoregression
    /// alone, less an allowance for the search.
    pub gain: f64,
}

impl Choice {
    /// The fit of these shapes.
    pub fn procedure(&self, wheels: &[Wheel]) -> Result<Procedure> {
        let lost = self.spread.as_ref().is_some_and(|(wheel, _)| *wheel >= wheels.len());
        if lost || wheels.is_empty() || wheels.len() != self.means.len() {
            return Err(Error::invalid("a cycle needs one shape for each period"));
        }
        let part = |(wheel, shape): (&Wheel, _)| Part::new(wheel.clone(), shape);
        Ok(Procedure {
            means: wheels.iter().zip(&self.means).map(part).collect(),
            spread: self.spread.as_ref().map(|(wheel, shape)| part((&wheels[*wheel], shape))),
        })
    }
}

/// Chooses shapes for `readings`, which have NaN at the gaps of the `wheels`, shortest first.
///
/// `rival` is the model that the readings would get without a cycle.
pub fn choose(readings: &[f64], wheels: &[Wheel], rival: &Arma) -> Result<Choice> {
    let readings: Vec<_> = readings.iter().map(|it| (it - rival.mean) / rival.sigma).collect();
    let folds: Vec<_> = wheels.iter().map(Folds::new).collect();
    let mut choice = Choice { means: vec![Shape::Free; wheels.len()], spread: None, gain: 0.0 };
    let mut fitted = Fitted::new(&readings, wheels, &choice)?;
    for round in 0..2 {
        let model = noise_model(&fitted.standardised, Some(MOST_LAGS));
        // At first the longer periods are left in, or they would leave the shorter ones nothing.
        let mut rest = if round == 0 { readings.clone() } else { fitted.remainder() };
        for (place, folds) in folds.iter().enumerate() {
            if round > 0 {
                let own: Vec<_> = fitted.profiles.means[place].iter().map(|it| -it).collect();
                folds.wheel.subtract(&own, &mut rest);
            }
            let (_, shape) = folds.best_shape(&rest, model_correlation(&model), 1, |smoother| {
                folds.mean_loss(smoother, &rest, &fitted.spreads, &model)
            });
            rest = folds.hold_out(&Smoother::new(&shape, folds.wheel), &rest).left;
            choice.means[place] = shape;
        }
        let model = if round == 0 { noise_model(&rest, Some(MOST_LAGS)) } else { model };
        choice.spread = best_spread(&folds, &rest, &model);
        fitted = Fitted::new(&readings, wheels, &choice)?;
    }
    choice.gain = gain(&readings, rival, &folds, &choice, &fitted);
    Ok(choice)
}

/// A sample with a cycle taken out.
struct Fitted {
    profiles: Profiles<f64>,
    standardised: Vec<f64>,
    spreads: Vec<f64>,
}

impl Fitted {
    fn new(readings: &[f64], wheels: &[Wheel], choice: &Choice) -> Result<Self> {
        let (mut standardised, mut profiles) = (readings.to_vec(), Profiles::new());
        choice.procedure(wheels)?.fit(&mut standardised, &mut profiles);
        let spreads = match choice.spread {
            Some((wheel, _)) => {
                wheels[wheel].places.iter().map(|&bin| profiles.spread[bin as usize]).collect()
            }
            None => vec![1.0; readings.len()],
        };
        Ok(Self { profiles, standardised, spreads })
    }

    fn remainder(&self) -> Vec<f64> {
        self.standardised.iter().zip(&self.spreads).map(|(value, spread)| value * spread).collect()
    }
}

/// An autoregression about zero with a sigma of 1, which only whitens.
fn noise_model(remainder: &[f64], most_lags: Option<usize>) -> Arma {
    let most_lags = most_lags.map(|most| most.min(remainder.len() / 8));
    let model = fit(remainder, Method::Burg, Order::Selected(Criterion::Aicc, most_lags));
    // A cycle with no noise leaves nothing to fit.
    Arma { mean: 0.0, sigma: 1.0, ..model.unwrap_or_else(|_| Arma::white_noise()) }
}

fn model_correlation(model: &Arma) -> f64 {
    model.reflection.first().copied().unwrap_or(0.0)
}

/// n·ln of the mean square: twice the negative log likelihood of normal errors, but for a constant.
fn deviance(errors: impl Iterator<Item = f64>) -> f64 {
    let (count, squares) = errors
        .filter(|error| !error.is_nan())
        .fold((0.0, 0.0), |(count, squares), error| (count + 1.0, squares + error * error));
    count * libm::log((squares / count).max(1e-24))
}

/// What a shape gains by chance from having been picked among others. Cuts are found on all cycles.
fn allowance(shape: &Shape, wheel: &Wheel) -> f64 {
    match shape {
        Shape::Harmonics(count) => 2.0 * *count as f64,
        Shape::Pieces { starts, .. } => {
            let places = (wheel.bins / wheel.stride) as f64 / starts.len() as f64;
            starts.len() as f64 * (3.0 + 2.0 * libm::log(places))
        }
        Shape::Free => 2.0,
    }
}

fn best_spread(folds: &[Folds], remainder: &[f64], model: &Arma) -> Option<(usize, Shape)> {
    let sizes: Vec<_> = remainder.iter().map(|value| value.abs()).collect();
    let errors: Vec<_> =
        residuals(model, remainder).into_iter().filter(|it| !it.is_nan()).collect();
    let total: f64 = errors.iter().map(|error| error.abs()).sum();
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    // The variance of an error's size over its squared mean: 0.57 if it is normal.
    let dispersion = (squares * errors.len() as f64 / (total * total) - 1.0).max(0.57);
    let mut best = (-SPREAD_HURDLE, None);
    for (place, folds) in folds.iter().enumerate().filter(|_| total > 1e-9) {
        let loss = |smoother: &Smoother| {
            folds.spread_loss(smoother, remainder, &sizes, model) / dispersion
        };
        let constant = loss(&Smoother::new(&Shape::Harmonics(0), folds.wheel));
        let (score, shape) = folds.best_shape(&sizes, 0.0, LEAST_FOR_SPREAD, loss);
        if score - constant < best.0 {
            best = (score - constant, Some((place, shape)));
        }
    }
    best.1
}

/// The gain of the means over no cycle, and what the spread adds where the means have any.
fn gain(readings: &[f64], rival: &Arma, folds: &[Folds], choice: &Choice, fitted: &Fitted) -> f64 {
    let remainder = fitted.remainder();
    let model = noise_model(&remainder, None);
    let mut errors = residuals(&model, &remainder);
    let mut cost = 2.0 * (model.ar.len() as f64 - rival.ar.len() as f64);
    for (folds, shape) in folds.iter().zip(&choice.means) {
        let mut held = folds.hold_out(&Smoother::new(shape, folds.wheel), &remainder);
        folds.whiten(&mut held.changes, &model);
        errors.iter_mut().zip(folds.own(&held.changes)).for_each(|(error, more)| *error += more);
        cost += allowance(shape, folds.wheel);
    }
    if let Some((place, shape)) = &choice.spread {
        let sizes: Vec<_> = remainder.iter().map(|value| value.abs()).collect();
        let folds = &folds[*place];
        let loss = |shape| {
            folds.spread_loss(&Smoother::new(shape, folds.wheel), &remainder, &sizes, &model)
        };
        cost += (loss(shape) + allowance(shape, folds.wheel) - loss(&Shape::Harmonics(0))).min(0.0);
    }
    let alone = residuals(&Arma { mean: 0.0, sigma: 1.0, ..rival.clone() }, readings);
    deviance(alone.into_iter()) - deviance(errors.into_iter()) - cost
}

/// A wheel's cycles, dealt into as many folds as a vector has lanes.
struct Folds<'a> {
    wheel: &'a Wheel,
    /// Each reading's fold.
    folds: Vec<u8>,
    /// For each bin, its readings over those that are left without each fold.
    scales: Vec<Portable>,
}

/// A profile, what it leaves, and by how much it falls when each fold is held out.
struct HeldOut {
    profile: Vec<f64>,
    left: Vec<f64>,
    changes: Vec<Portable>,
}

impl<'a> Folds<'a> {
    fn new(wheel: &'a Wheel) -> Self {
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
    fn own(&self, table: &[Portable]) -> impl Iterator<Item = f64> {
        let places = self.wheel.places.iter().zip(&self.folds);
        places.map(|(&bin, &fold)| table[bin as usize].lanes()[usize::from(fold)])
    }

    /// The changes are exact where each fold has the same share of every bin, and near otherwise.
    fn hold_out(&self, smoother: &Smoother, values: &[f64]) -> HeldOut {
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
    fn whiten(&self, table: &mut [Portable], model: &Arma) {
        let Wheel { bins, stride, .. } = *self.wheel;
        let plain = table[..bins].to_vec();
        for (lag, &coefficient) in (1..).zip(&model.ar) {
            let (head, tail) = plain.split_at(bins - lag * stride % bins);
            for (value, &earlier) in table.iter_mut().zip(tail.iter().chain(head)) {
                *value = earlier.mul_sub_from(Portable::splat(coefficient), *value);
            }
        }
    }

    fn mean_loss(&self, smoother: &Smoother, values: &[f64], spreads: &[f64], model: &Arma) -> f64 {
        let HeldOut { mut left, mut changes, .. } = self.hold_out(smoother, values);
        left.iter_mut().zip(spreads).for_each(|(value, spread)| *value /= spread);
        self.whiten(&mut changes, model);
        let errors = residuals(model, &left).into_iter().zip(self.own(&changes)).zip(spreads);
        deviance(errors.map(|((error, change), spread)| error + change / spread))
    }

    /// The deviance of Laplace errors, which one wild reading sways far less than that of normal ones.
    fn spread_loss(&self, smoother: &Smoother, values: &[f64], sizes: &[f64], model: &Arma) -> f64 {
        let HeldOut { profile, changes, .. } = self.hold_out(smoother, sizes);
        let count = self.wheel.count() as f64;
        let least = LEAST_SPREAD * sizes.iter().filter(|it| !it.is_nan()).sum::<f64>() / count;
        let spreads = self.wheel.places.iter().map(|&bin| profile[bin as usize].max(least));
        let scaled: Vec<_> = values.iter().zip(spreads.clone()).map(|(it, by)| it / by).collect();
        let (mut total, mut logs, mut product) = (0.0, 0.0, 1.0);
        for ((error, spread), change) in
            residuals(model, &scaled).into_iter().zip(spreads).zip(self.own(&changes))
        {
            if !error.is_nan() {
                let held = (spread - change).max(least);
                total += error.abs() * spread / held;
                product *= held;
                if !(1e-100..1e100).contains(&product) {
                    (logs, product) = (logs + libm::log(product), 1.0);
                }
            }
        }
        2.0 * (count * libm::log(total / count) + logs + libm::log(product))
    }

    /// The shape with the least `loss` and allowance, and that score. It has at most one
    /// coefficient for each `least` readings.
    fn best_shape(
        &self,
        values: &[f64],
        correlation: f64,
        least: usize,
        loss: impl Fn(&Smoother) -> f64,
    ) -> (f64, Shape) {
        let wheel = self.wheel;
        let steps = wheel.seen().count().min(wheel.bins / wheel.stride);
        let most = steps.min(wheel.count() / least);
        let mut best = (f64::INFINITY, Shape::Harmonics(0));
        let mut search = |family: &mut dyn Iterator<Item = (Shape, Smoother)>| {
            let (mut leader, mut misses) = (f64::INFINITY, 0);
            while misses < PATIENCE
                && let Some((shape, smoother)) = family.next()
            {
                let score = loss(&smoother) + allowance(&shape, wheel);
                misses = if score < leader { 0 } else { misses + 1 };
                leader = leader.min(score);
                if score < best.0 {
                    best = (score, shape);
                }
            }
        };
        let built = |shape| (Smoother::new(&shape, wheel), shape);
        let mut waves = Smoother::default();
        search(&mut (0..=MOST_HARMONICS.min(most.saturating_sub(2) / 2)).map(|count| {
            waves.add_harmonic(count, wheel);
            (Shape::Harmonics(count), waves.clone())
        }));
        let mut sums = Vec::new();
        wheel.fold(values, &mut sums, |value| value);
        // Bins finer than a step have their readings from different cycles.
        let correlation = if wheel.stride == 1 { correlation } else { 0.0 };
        for sloped in [false, true] {
            let cuts = Cuts::new(wheel, &sums, sloped);
            let first = if sloped { 1 } else { 2 };
            let counts = std::iter::successors(Some(first), |count| Some(count + 1 + count / 5));
            let most = cuts.most().min(most / (2 + usize::from(sloped)));
            search(&mut counts.take_while(|&count| count <= most).map(|count| {
                let (smoother, shape) =
                    built(Shape::Pieces { starts: cuts.starts(count, correlation), sloped });
                (shape, smoother)
            }));
        }
        if most == steps {
            let (smoother, shape) = built(Shape::Free);
            search(&mut std::iter::once((shape, smoother)));
        }
        best
    }
}
