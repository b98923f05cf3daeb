//! Picks each profile's shape, by how well it predicts cycles that were held out of its fit.

use super::candidates::{Candidate, Sample, best_shape};
use super::folds::{Folds, deviance};
use super::shape::Smoother;
use super::{Part, Procedure, Profiles, Shape, Wheel};
use crate::error::{Error, Result};
use crate::model::{Arma, Criterion, Method, Order, fit, residuals};

/// The order of the autoregression that shapes are compared under.
const MOST_LAGS: usize = 6;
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

    /// The fit of these shapes in a replicate, which allows for their having been chosen.
    pub fn for_replicates(&self, wheels: &[Wheel]) -> Result<Procedure> {
        let mut procedure = self.procedure(wheels)?;
        for (part, shape) in procedure.means.iter_mut().zip(&self.means) {
            part.smoother = Smoother::enriched(shape, &part.wheel);
        }
        Ok(procedure)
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
    let (mut allowances, mut spread_gain) = (vec![0.0; wheels.len()], 0.0);
    for round in 0..2 {
        let model = noise_model(&fitted.standardised, Some(MOST_LAGS));
        // At first the longer periods are left in, or they would leave the shorter ones nothing.
        let mut rest = if round == 0 { readings.clone() } else { fitted.remainder() };
        for (place, folds) in folds.iter().enumerate() {
            if round > 0 {
                let own: Vec<_> = fitted.profiles.means[place].iter().map(|it| -it).collect();
                folds.wheel.subtract(&own, &mut rest);
            }
            let (correlation, spreads) = (model_correlation(&model), &fitted.spreads);
            let sample = Sample { values: &rest, spreads, correlation, least: 1 };
            let best = best_shape(folds.wheel, &sample, |smoother| {
                folds.mean_loss(smoother, &rest, spreads, &model)
            });
            rest = folds.hold_out(&Smoother::new(&best.shape, folds.wheel), &rest).left;
            (choice.means[place], allowances[place]) = (best.shape, best.allowance);
        }
        let model = if round == 0 { noise_model(&rest, Some(MOST_LAGS)) } else { model };
        (spread_gain, choice.spread) = best_spread(&folds, &rest, &model);
        fitted = Fitted::new(&readings, wheels, &choice)?;
    }
    choice.gain = gain(&readings, rival, &folds, &choice, &fitted) + spread_gain
        - allowances.iter().sum::<f64>();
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
        let (mut standardised, mut profiles) = (readings.to_vec(), Profiles::default());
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

/// What the best spread gains over a constant one, and its wheel and shape.
fn best_spread(folds: &[Folds], remainder: &[f64], model: &Arma) -> (f64, Option<(usize, Shape)>) {
    let sizes: Vec<_> = remainder.iter().map(|value| value.abs()).collect();
    let errors: Vec<_> =
        residuals(model, remainder).into_iter().filter(|it| !it.is_nan()).collect();
    let total: f64 = errors.iter().map(|error| error.abs()).sum();
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    // The variance of an error's size over its squared mean: 0.57 if it is normal.
    let dispersion = (squares * errors.len() as f64 / (total * total) - 1.0).max(0.57);
    let mut best = (0.0, None);
    let spreads = &vec![1.0; sizes.len()];
    let sample = Sample { values: &sizes, spreads, correlation: 0.0, least: LEAST_FOR_SPREAD };
    for (place, folds) in folds.iter().enumerate().filter(|_| total > 1e-9) {
        let loss = |smoother: &Smoother| {
            folds.spread_loss(smoother, remainder, &sizes, model) / dispersion
        };
        let constant = loss(&Smoother::new(&Shape::Harmonics(0), folds.wheel));
        let Candidate { shape, score, .. } = best_shape(folds.wheel, &sample, loss);
        let gain = constant - score - SPREAD_HURDLE;
        if gain > best.0 {
            best = (gain, Some((place, shape)));
        }
    }
    best
}

/// The gain of the means over no cycle.
fn gain(readings: &[f64], rival: &Arma, folds: &[Folds], choice: &Choice, fitted: &Fitted) -> f64 {
    let remainder = fitted.remainder();
    let model = noise_model(&remainder, None);
    let mut errors = residuals(&model, &remainder);
    let cost = 2.0 * (model.ar.len() as f64 - rival.ar.len() as f64);
    for (folds, shape) in folds.iter().zip(&choice.means) {
        let mut held = folds.hold_out(&Smoother::new(shape, folds.wheel), &remainder);
        folds.whiten(&mut held.changes, &model);
        errors.iter_mut().zip(folds.own(&held.changes)).for_each(|(error, more)| *error += more);
    }
    let alone = residuals(&Arma { mean: 0.0, sigma: 1.0, ..rival.clone() }, readings);
    deviance(alone.into_iter()) - deviance(errors.into_iter()) - cost
}
