//! Exact one-step prediction of real readings: from a fresh start, and through gaps.
//!
//! This is the Kalman filter on Harvey's state-space form, in units of sigma. From a fresh start
//! it equals the Durbin-Levinson recursion. Once its gain has settled it is the plain ARMA filter.

mod leap;

use super::Arma;
use crate::lanes::{Level, vectorised, with_level};

/// How one reading changed the state. The same change carries a step's trace through the filter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Update {
    /// An ordinary reading, with the settled gain.
    Settled,
    /// A reading whose prediction error had this standard deviation, in sigmas.
    Unsettled(f64),
    /// A missing reading.
    Gap,
    /// The first reading of a differenced process, which only fixes the level.
    Anchor,
}

/// Predicts each reading from those before it.
#[derive(Debug, Clone)]
pub struct Predictor {
    /// The autoregression of the readings themselves, differencing included, padded with zeros.
    ar: Vec<f64>,
    /// 1 and the moving-average coefficients, padded with zeros. Also the settled gain.
    impulse: Vec<f64>,
    has_ma: bool,
    drift: f64,
    per_sigma: f64,
    gain: Vec<f64>,
    /// What the readings are counted from. NaN until a differenced process is anchored.
    pub(crate) centre: f64,
    /// The next reading's prediction, then what the past adds to later ones, then a zero.
    pub(crate) state: Vec<f64>,
    /// The covariance of the state, by rows; empty once settled.
    pub(crate) covariance: Vec<f64>,
}

impl Predictor {
    /// A predictor that has seen nothing.
    pub fn new(model: &Arma) -> Self {
        let mut ar = model.ar.clone();
        let size = (ar.len() + usize::from(model.differenced)).max(model.ma.len() + 1);
        ar.resize(size, 0.0);
        let impulse: Vec<_> = (0..=size).map(|power| model.ma_polynomial(power)).collect();
        let covariance = stationary_covariance(model, &ar, &impulse);
        if model.differenced {
            for lag in (1..size).rev() {
                ar[lag] -= ar[lag - 1];
            }
            ar[0] += 1.0;
        }
        Self {
            ar,
            gain: impulse.clone(),
            impulse,
            has_ma: !model.ma.is_empty(),
            drift: if model.differenced { model.mean } else { 0.0 },
            per_sigma: 1.0 / model.sigma,
            centre: if model.differenced { f64::NAN } else { model.mean },
            state: vec![0.0; size + 1],
            covariance,
        }
    }

    /// Takes one reading, NaN for a gap. Returns its standardised error, NaN if it has none.
    pub fn step(&mut self, reading: f64) -> (f64, Update) {
        self.centre += self.drift;
        if self.centre.is_nan() {
            self.centre = reading;
            return (f64::NAN, Update::Anchor);
        }
        let update = if reading.is_nan() {
            self.widen();
            Update::Gap
        } else if self.covariance.is_empty() {
            Update::Settled
        } else {
            Update::Unsettled(self.narrow())
        };
        let mut state = std::mem::take(&mut self.state);
        let error = self.carry(&mut state, (reading - self.centre) * self.per_sigma, update);
        self.state = state;
        (error, update)
    }

    /// Moves `state` past an input of `value` by the latest `update`, and returns the standardised error.
    pub fn carry(&self, state: &mut [f64], value: f64, update: Update) -> f64 {
        let (value, gain, spread) = match update {
            Update::Settled => (value, &self.impulse, 1.0),
            Update::Unsettled(spread) => (value, &self.gain, spread),
            Update::Gap | Update::Anchor => (state[0], &self.impulse, f64::NAN),
        };
        let error = value - state[0];
        for lag in 0..self.ar.len() {
            state[lag] = state[lag + 1] + self.ar[lag] * value + gain[lag + 1] * error;
        }
        error / spread
    }

    /// Whether [`Predictor::run_settled`] applies.
    pub fn is_plain(&self) -> bool {
        self.covariance.is_empty() && !self.has_ma && self.drift == 0.0
    }

    /// Gives the errors that [`Predictor::step`] would, for readings without a gap, but in loops
    /// that vectorise.
    #[inline(always)]
    pub fn run_settled(&mut self, readings: &[f64], errors: &mut [f64]) {
        let (count, size) = (readings.len(), self.ar.len());
        for (value, reading) in errors.iter_mut().zip(readings) {
            *value = (reading - self.centre) * self.per_sigma;
        }
        self.state.resize(count + size + 1, 0.0);
        for (lag, coefficient) in self.ar.iter().enumerate().rev() {
            for (prediction, value) in self.state[lag + 1..].iter_mut().zip(&*errors) {
                *prediction += coefficient * value;
            }
        }
        for (value, prediction) in errors.iter_mut().zip(&self.state) {
            *value -= prediction;
        }
        self.state.drain(..count);
    }

    /// Updates the covariance and the gain for a reading, and returns its error's spread.
    fn narrow(&mut self) -> f64 {
        let stride = self.state.len();
        // Rounding near a unit root must not predict better than the innovations allow.
        let variance = self.covariance[0].max(1.0);
        for (gain, covariance) in self.gain.iter_mut().zip(&self.covariance) {
            *gain = covariance / variance;
        }
        let mut excess: f64 = 0.0;
        for i in 0..stride - 1 {
            for j in 0..stride - 1 {
                let left = self.covariance[(i + 1) * stride + j + 1]
                    - self.gain[i + 1] * self.gain[j + 1] * variance;
                excess = excess.max(left.abs());
                self.covariance[i * stride + j] = left + self.impulse[i] * self.impulse[j];
            }
        }
        if excess < 1e-14 {
            self.covariance.clear();
        }
        variance.sqrt()
    }

    /// Updates the covariance for a gap.
    fn widen(&mut self) {
        let stride = self.state.len();
        if self.covariance.is_empty() {
            let impulse = &self.impulse;
            self.covariance.extend(impulse.iter().flat_map(|i| impulse.iter().map(move |j| i * j)));
        }
        self.gain.copy_from_slice(&self.covariance[..stride]);
        for i in 0..stride - 1 {
            for j in 0..stride - 1 {
                self.covariance[i * stride + j] = self.covariance[(i + 1) * stride + j + 1]
                    + added_by_a_step(&self.ar, &self.impulse, &self.gain, i, j);
            }
        }
    }
}

/// What entry (i, j) of the covariance gains over entry (i + 1, j + 1) in one unobserved step.
fn added_by_a_step(ar: &[f64], impulse: &[f64], first_row: &[f64], i: usize, j: usize) -> f64 {
    ar[i] * ar[j] * first_row[0]
        + ar[i] * first_row[j + 1]
        + ar[j] * first_row[i + 1]
        + impulse[i] * impulse[j]
}

/// The covariance of the state before any reading, with a last row and column of zeros.
fn stationary_covariance(model: &Arma, ar: &[f64], impulse: &[f64]) -> Vec<f64> {
    let (size, stride) = (ar.len(), ar.len() + 1);
    let mut autocovariances = vec![0.0; stride];
    model.autocovariances(&mut autocovariances, &mut Vec::new());
    let mut response = impulse.to_vec();
    for age in 0..size {
        response[age] += (0..age).map(|lag| ar[lag] * response[age - 1 - lag]).sum::<f64>();
    }
    let first_row: Vec<f64> = (0..stride)
        .map(|j| {
            (j..size)
                .map(|k| ar[k] * autocovariances[k - j + 1] + impulse[k] * response[k - j])
                .sum()
        })
        .collect();
    let mut covariance = vec![0.0; stride * stride];
    for i in (0..size).rev() {
        for j in (0..size).rev() {
            covariance[i * stride + j] = covariance[(i + 1) * stride + j + 1]
                + added_by_a_step(ar, impulse, &first_row, i, j);
        }
    }
    covariance
}

/// The standardised one-step errors of `readings` from a fresh start; NaN where there is none.
pub fn residuals(model: &Arma, readings: &[f64]) -> Vec<f64> {
    const STRETCH: usize = 1024;
    let mut predictor = Predictor::new(model);
    let (mut errors, mut done) = (crate::memory::filled(0.0, readings.len()), 0);
    with_level!(Level::fastest(), V => vectorised!(V, {
        while done < readings.len() {
            let ahead = &readings[done..readings.len().min(done + STRETCH)];
            let plain = ahead.iter().take_while(|it| predictor.is_plain() && !it.is_nan()).count();
            if plain == 0 {
                errors[done] = predictor.step(ahead[0]).0;
            } else {
                predictor.run_settled(&ahead[..plain], &mut errors[done..][..plain]);
            }
            done += plain.max(1);
        }
        errors
    }))
}
