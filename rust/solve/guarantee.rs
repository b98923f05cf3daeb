//! Limits that meet their goal for the user's own Phase I sample, with a given confidence
//! (Gandy and Kvaløy, 2013; Weiß, Steuer, Jentsch and Testik).

use super::conditional::Mismatch;
use super::roots::upper_quantile;
use super::{Estimate, Judge};
use crate::chart::{Kind, On};
use crate::error::{Error, Result};
use crate::model::{Arma, Estimator, Method};
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Model, Refit, Scenario, refits};

/// Second-level refits for each first-level one.
const CALIBRATING_REFITS: usize = 256;

/// Which bootstrap interval bounds the limit that the user's chart needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interval {
    /// k(ξ̂ | P̂) plus a quantile of k(ξ* | P̂) − k(ξ* | P*).
    Hall,
    /// A quantile of k(ξ* | P̂).
    Percentile,
    /// Hall's, at the level that a second bootstrap finds to give the wanted confidence.
    Calibrated,
}

/// How sure a limit must be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Guarantee {
    /// The share of Phase I samples whose chart meets the goal.
    pub confidence: f64,
    /// The interval.
    pub interval: Interval,
    /// The number of refits.
    pub refits: usize,
    /// Judges each refit under Gaussian innovations, whatever its sample was drawn with.
    pub gaussian_inner: bool,
}

/// A guaranteed limit.
pub(super) struct Guaranteed {
    pub limit: Estimate,
    /// k(ξ̂ | P̂).
    pub naive: Estimate,
    /// The share of samples whose naive limit is too low.
    pub naive_miss: Estimate,
}

/// A fitted process from which Phase I samples are drawn.
pub(super) struct Bootstrap<'a> {
    scenario: Scenario,
    estimator: &'a Estimator,
    /// The spread of the drawn innovations over the model's sigma.
    scale: f64,
}

impl<'a> Bootstrap<'a> {
    /// With moment estimates, samples are drawn with the variance of the `residuals`, as Weiß et
    /// al. do: it covers better than the variance that the estimates imply.
    pub fn new(scenario: Scenario, estimator: &'a Estimator, residuals: &[f64]) -> Self {
        let later = residuals.iter().skip(scenario.process.ar.len());
        let residuals: Vec<_> = later.copied().filter(|value| value.is_finite()).collect();
        let scale = if estimator.method() == Method::Moments && residuals.len() > 1 {
            Estimate::mean_of(&residuals).standard_error * (residuals.len() as f64 - 1.0).sqrt()
        } else {
            1.0
        };
        Self { scenario, estimator, scale }
    }

    fn refits<T: Send>(
        &self,
        count: usize,
        key: Key,
        control: &Control,
        study: impl Fn(&Refit, Arma) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let centre = self.scenario.process.mean;
        refits(&self.scenario, count, key, control, |refit| {
            let mut model = refit.model.clone();
            model.mean = centre + self.scale * (model.mean - centre);
            model.sigma *= self.scale;
            study(&refit, model)
        })
    }

    /// The bootstrap that the owner of a refit's sample would set up.
    fn of(&self, refit: &Refit, process: Arma) -> Self {
        let residuals = refit.residuals();
        let innovations = self.scenario.innovations.like(&residuals);
        let model = Model::Refitted(self.estimator.clone());
        Self::new(
            Scenario { process, innovations, model, on: self.scenario.on, shift: None },
            self.estimator,
            &residuals,
        )
    }
}

/// For each refit, k(ξ* | P̂) and k(ξ* | P*).
struct Draws {
    needed: Vec<f64>,
    naive: Vec<f64>,
}

impl Draws {
    fn shortfalls(&self) -> Vec<f64> {
        self.needed.iter().zip(&self.naive).map(|(needed, naive)| needed - naive).collect()
    }

    fn interpolated(
        judge: &Judge,
        pairs: Vec<(Mismatch, Mismatch)>,
        control: &Control,
    ) -> Result<Self> {
        let (needed, naive): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        let (needed, naive) = rayon::join(
            || judge.interpolate(&needed, control),
            || judge.interpolate(&naive, control),
        );
        Ok(Self { needed: needed?, naive: naive? })
    }
}

impl Guarantee {
    pub(super) fn limit(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        key: Key,
        control: &Control,
    ) -> Result<Guaranteed> {
        let Scenario { process, innovations, .. } = &bootstrap.scenario;
        let inner = if self.gaussian_inner { &Innovations::Gaussian } else { innovations };
        let longest = bootstrap.estimator.max_order();
        let exact = *inner == Innovations::Gaussian
            && process.ma.is_empty()
            && judge.is_exact(process.ar.len().max(longest), longest);

        // The error of this one limit does not average out, so it gets more runs.
        let mut careful = *judge;
        careful.search.replicates *= 16.min(self.refits);
        let naive = careful.limit(process, inner, process, key.child(0), &control.part(0.02))?;

        let mut miss = 1.0 - self.confidence;
        let mut miss_error = 0.0;
        let calibrated = self.interval == Interval::Calibrated;
        let first_level = control.part(if calibrated { 0.0 } else { 0.98 });
        let draws = match exact
            .then(|| exact_draws(bootstrap, judge, self.refits, key.child(1), &first_level))
        {
            Some(Ok(draws)) => draws,
            Some(Err(Error::Invalid(cause))) if calibrated => return Err(cannot_calibrate(&cause)),
            None if calibrated => {
                return Err(cannot_calibrate("this chart's inner limit is simulated"));
            }
            None | Some(Err(Error::Invalid(_))) => {
                self.simulated_draws(bootstrap, judge, naive.value, key.child(1), &first_level)?
            }
            Some(Err(error)) => return Err(error),
        };
        let mut shortfalls = draws.shortfalls();
        let naive_miss = Estimate::share_above(&shortfalls, 0.0);
        if calibrated {
            let level = self
                .calibrate(bootstrap, judge, &shortfalls, key, &control.part(0.98))
                .map_err(|error| match error {
                    Error::Invalid(cause) => cannot_calibrate(&cause),
                    other => other,
                })?;
            (miss, miss_error) = (level.value, level.standard_error);
        }
        let limit = if self.interval == Interval::Percentile {
            upper_quantile(&mut draws.needed.clone(), miss)
        } else {
            let margin = upper_quantile(&mut shortfalls, miss);
            let rank_error = (miss * (1.0 - miss) / self.refits as f64).sqrt();
            let error = margin.standard_error * (miss_error / rank_error).hypot(1.0);
            Estimate {
                value: naive.value + margin.value,
                standard_error: error.hypot(naive.standard_error),
            }
        };
        Ok(Guaranteed { limit, naive, naive_miss })
    }

    fn simulated_draws(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        naive: f64,
        key: Key,
        control: &Control,
    ) -> Result<Draws> {
        let Scenario { process, innovations, .. } = &bootstrap.scenario;
        let gaussian = self.gaussian_inner || *innovations == Innovations::Gaussian;
        let inner = if gaussian { &Innovations::Gaussian } else { innovations };
        // True residuals are alike under every model, and only the GLR looks at the model besides.
        let pivotal =
            gaussian && judge.on == On::Residuals && !matches!(judge.chart.kind, Kind::Glr { .. });
        let quiet = control.part(0.0);
        let pairs = bootstrap.refits(self.refits, key, control, |refit, model| {
            // Both limits of a refit share their numbers, so that noise cancels in the difference.
            let key = key.child(usize::MAX - refit.number);
            let limit_under = |process, innovations| {
                judge.search.limit(
                    &Scenario::given(process, innovations, &model, judge.on),
                    judge.chart,
                    key,
                    &quiet,
                )
            };
            let needed = limit_under(process, inner)?.value;
            if pivotal || self.interval == Interval::Percentile {
                return Ok((needed, naive));
            }
            let own = if gaussian {
                Innovations::Gaussian
            } else {
                bootstrap.of(refit, model.clone()).scenario.innovations
            };
            Ok((needed, limit_under(&model, &own)?.value))
        })?;
        let (needed, naive) = pairs.into_iter().unzip();
        Ok(Draws { needed, naive })
    }

    /// The nominal miss rate at which the wanted share of refits' own limits would be too low.
    fn calibrate(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        shortfalls: &[f64],
        key: Key,
        control: &Control,
    ) -> Result<Estimate> {
        let quiet = control.part(0.0);
        let pairs = bootstrap.refits(self.refits, key.child(1), control, |refit, model| {
            mismatches(
                &bootstrap.of(refit, model),
                CALIBRATING_REFITS,
                key.child(2).child(refit.number),
                &quiet,
            )
        })?;
        let second = Draws::interpolated(judge, pairs.concat(), control)?.shortfalls();
        let mut levels: Vec<_> = (second.chunks(CALIBRATING_REFITS).zip(shortfalls))
            .map(|(second, first)| {
                let above = second.iter().filter(|&value| value > first).count();
                (above as f64 + 0.5) / (CALIBRATING_REFITS as f64 + 1.0)
            })
            .collect();
        Ok(upper_quantile(&mut levels, self.confidence))
    }
}

fn mismatches(
    bootstrap: &Bootstrap,
    count: usize,
    key: Key,
    control: &Control,
) -> Result<Vec<(Mismatch, Mismatch)>> {
    let process = &bootstrap.scenario.process;
    bootstrap.refits(count, key, control, |_, model| {
        Ok((Mismatch::new(process, &model), Mismatch::new(&model, &model)))
    })
}

fn exact_draws(
    bootstrap: &Bootstrap,
    judge: &Judge,
    count: usize,
    key: Key,
    control: &Control,
) -> Result<Draws> {
    Draws::interpolated(judge, mismatches(bootstrap, count, key, control)?, control)
}

fn cannot_calibrate(cause: &str) -> Error {
    Error::invalid(format!(
        "interval=\"calibrated\" needs an exact inner limit, but {cause}. It covers Shewhart() with \
         on=\"observations\" and order=1, and EWMA, CUSUM and Shewhart with order=0, under Gaussian \
         innovations. The nearest for this design is interval=\"hall\""
    ))
}
