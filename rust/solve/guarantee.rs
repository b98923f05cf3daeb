//! Limits that meet their goal for the user's own Phase I sample, with a given confidence
//! (Gandy and Kvaløy, 2013; Weiß, Steuer, Jentsch and Testik).

mod simulated;
mod variances;

use super::conditional::{FirstOrder, Mismatch, Table};
use super::roots::upper_quantile;
use super::search::{Effort, ROUGH_SHARE, screened};
use super::{Estimate, Judge};
use crate::chart::On;
use crate::error::{Error, Result};
use crate::lanes::WIDTH;
use crate::memory;
use crate::model::{Arma, Estimator, Method, Order, Predictor, fit};
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Model, Refit, Scenario, refits};

/// The error allowed in an interpolated limit that goes into the result.
const FINE: f64 = 3e-4;
/// The same in the second bootstrap level, whose limits are only counted.
const COARSE: f64 = 1e-2;
/// How many second-level refits of each first-level one are expected in the tail.
const CALIBRATING_TAIL: f64 = 16.0;
/// A calibrated level lies further out in the tail, so it is read from this many times the refits.
const CALIBRATED_SURPLUS: usize = 4;
/// The runs that a naive limit is raised to at most. Runs to an ARL keep their records.
const MOST_NAIVE_RUNS: usize = 200_000;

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
    /// What the interval adds its margin to.
    pub base: f64,
    /// k(ξ̂ | P̂) under Gaussian innovations.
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
    /// The standardised residuals of the sample that the process was fitted to, if it was.
    residuals: Vec<f64>,
}

impl<'a> Bootstrap<'a> {
    /// With moment estimates, samples are drawn with the variance of the `residuals`, as Weiß et
    /// al. do: it covers better than the variance that the estimates imply. Independent normal
    /// readings are the exception, because there the bootstrap is exact as it stands.
    pub fn new(scenario: Scenario, estimator: &'a Estimator, residuals: &[f64]) -> Self {
        let later = residuals.iter().skip(scenario.process.ar.len());
        let later = memory::collected(later.copied().filter(|value| value.is_finite()));
        let pivotal = estimator.max_order() == 0 && scenario.innovations == Innovations::Gaussian;
        let scale = if estimator.method() == Method::Moments && !pivotal && later.len() > 1 {
            Estimate::mean_of(&later).standard_error * (later.len() as f64 - 1.0).sqrt()
        } else {
            1.0
        };
        Self { scenario, estimator, scale, residuals: memory::copied(residuals) }
    }

    /// The scenario with its sample fitted again at ⌈n^¼⌉ more lags, where the order was selected.
    ///
    /// A selected order leaves out lags that are real but faint. In samples drawn from that very
    /// fit none are left out, so their charts do better than the user's.
    fn undersmoothed(&self) -> Option<Scenario> {
        let (process, estimator) = (&self.scenario.process, self.estimator);
        let extra = (estimator.count() as f64).sqrt().sqrt().ceil() as usize;
        let order = (process.ar.len() + extra).min(estimator.max_order());
        if self.residuals.is_empty() || !process.ma.is_empty() || order <= process.ar.len() {
            return None;
        }
        let readings = readings_behind(process, &self.residuals);
        let Arma { ar, reflection, sigma, .. } =
            fit(&readings, estimator.method(), Order::Fixed(order)).ok()?;
        let process = Arma { ar, reflection, sigma: sigma * process.sigma, ..process.clone() };
        Some(Scenario { process, ..self.scenario.clone() })
    }

    /// A refit's mean and sigma, had its sample been drawn at this bootstrap's scale.
    fn rescaled(&self, refit: &Refit) -> (f64, f64) {
        let centre = self.scenario.process.mean;
        (centre + self.scale * (refit.mean - centre), self.scale * refit.sigma)
    }

    fn model(&self, refit: &Refit) -> Arma {
        let (mean, sigma) = self.rescaled(refit);
        Arma { mean, sigma, ..refit.model() }
    }

    /// The bootstrap that the owner of a refit's sample would set up.
    fn of(&self, refit: &Refit) -> Self {
        let (process, residuals) = (self.model(refit), refit.residuals());
        let innovations = self.scenario.innovations.like(|| memory::copied(&residuals));
        let model = Model::Refitted(self.estimator.clone());
        Self::new(
            Scenario {
                process,
                innovations,
                model,
                on: self.scenario.on,
                shift: None,
                cycle: None,
            },
            self.estimator,
            &residuals,
        )
    }

    /// The first `count` refits, which must be of order 0 or 1.
    fn draws(&self, count: usize, key: Key, control: &Control) -> Result<Vec<Draw>> {
        let process = FirstOrder::of(&self.scenario.process);
        refits(&self.scenario, &numbers(count), key, control, |refit| {
            let ((mean, sigma), correlation) = (self.rescaled(&refit), refit.correlation);
            let spread = sigma / ((1.0 - correlation) * (1.0 + correlation)).sqrt();
            let model = FirstOrder { mean, spread, correlation };
            Ok(Draw { needed: Mismatch::new(process, model), naive: Mismatch::new(model, model) })
        })
    }
}

/// The series with these standardised `residuals` under `model`, from its mean and in its sigmas.
fn readings_behind(model: &Arma, residuals: &[f64]) -> Vec<f64> {
    let standard = Arma { mean: 0.0, sigma: 1.0, differenced: false, ..model.clone() };
    let mut predictor = Predictor::new(&standard);
    let next = |residual: &f64| {
        let spread = predictor.covariance.first().map_or(1.0, |variance| variance.max(1.0).sqrt());
        let reading = predictor.state[0] + spread * residual;
        predictor.step(reading);
        reading
    };
    memory::collected(residuals.iter().map(next))
}

fn numbers(count: usize) -> Vec<usize> {
    memory::collected(0..count)
}

/// What a refit's k(ξ* | P̂) and k(ξ* | P*) depend on.
#[derive(Clone, Copy)]
struct Draw {
    needed: Mismatch,
    naive: Mismatch,
}

/// Exact values of k(ξ* | P̂) − k(ξ* | P*).
struct Shortfalls<'a> {
    needed: Table<'a>,
    naive: Table<'a>,
}

impl<'a> Shortfalls<'a> {
    fn covering(judge: &'a Judge, draws: &[Draw], error: f64, control: &Control) -> Result<Self> {
        let (needed, naive) = rayon::join(
            || Table::covering(judge, draws.iter().map(|draw| draw.needed), error, control),
            || Table::covering(judge, draws.iter().map(|draw| draw.naive), error, control),
        );
        Ok(Self { needed: needed?, naive: naive? })
    }

    fn of(&self, draws: &[Draw]) -> Result<Vec<f64>> {
        let each =
            |draw: &Draw| Ok(self.needed.limit(draw.needed)? - self.naive.limit(draw.naive)?);
        memory::all_ok(draws.iter().map(each))
    }
}

impl Guarantee {
    /// The limit that the fit would need if it were the truth, plus a quantile of how far such
    /// limits fall short over the refits.
    pub(super) fn limit(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        key: Key,
        control: &Control,
    ) -> Result<Guaranteed> {
        let process = &bootstrap.scenario.process;
        let inner = self.inner(&bootstrap.scenario.innovations);
        let longest = bootstrap.estimator.max_order();
        let exact = *inner == Innovations::Gaussian
            && process.ma.is_empty()
            && bootstrap.scenario.cycle.is_none()
            && judge.is_exact(process.ar.len().max(longest), longest);
        if self.interval == Interval::Calibrated && !exact {
            return Err(cannot_calibrate("this chart's inner limit is simulated"));
        }

        // The error of this one limit does not average out, so it gets more runs.
        let mut careful = judge.clone();
        let runs = judge.search.replicates;
        careful.search.replicates = (runs * 16.min(self.refits)).min(MOST_NAIVE_RUNS).max(runs);
        let plug_in = |innovations, share| {
            careful.limit(process, innovations, process, key.child(0), &control.part(share))
        };
        let base = plug_in(inner, 0.02)?;
        let naive = if *inner == Innovations::Gaussian {
            base
        } else {
            plug_in(&Innovations::Gaussian, 0.0)?
        };

        let control = control.part(0.98);
        let mut miss = Estimate::exact(1.0 - self.confidence);
        let mut shared_error = 0.0;
        let mut shortfalls = if self.interval == Interval::Calibrated {
            let calibrated = self.calibrated(bootstrap, judge, key, &control);
            let shortfalls;
            (shortfalls, miss) = calibrated.map_err(|error| match error {
                Error::Invalid(cause) => cannot_calibrate(&cause),
                other => other,
            })?;
            shortfalls
        } else {
            let key = key.child(1);
            match exact.then(|| self.exact(bootstrap, judge, base.value, key, &control)) {
                None | Some(Err(Error::Invalid(_))) => {
                    let shortfalls;
                    (shortfalls, shared_error) =
                        self.simulated(bootstrap, judge, base, key, &control)?;
                    shortfalls
                }
                Some(found) => found?,
            }
        };
        let naive_miss = Estimate::share_above(&shortfalls, naive.value - base.value);
        let margin = upper_quantile(&mut shortfalls, miss.value);
        let rank_error = (miss.value * (1.0 - miss.value) / shortfalls.len() as f64).sqrt();
        let error = margin.standard_error * libm::hypot(miss.standard_error / rank_error, 1.0);
        // Where every shortfall is counted from the base, its error cancels.
        let base_error = if self.shares_base(inner, judge) { 0.0 } else { base.standard_error };
        let limit = Estimate {
            value: base.value + margin.value,
            standard_error: libm::hypot(libm::hypot(error, shared_error), base_error),
        };
        let base = if self.interval == Interval::Percentile { 0.0 } else { base.value };
        Ok(Guaranteed { limit, base, naive, naive_miss })
    }

    /// What drives the runs that judge a chart of a process with these `innovations`.
    fn inner<'a>(&self, innovations: &'a Innovations) -> &'a Innovations {
        if self.gaussian_inner { &Innovations::Gaussian } else { innovations }
    }

    /// Whether k(ξ̂ | P̂) stands in for every k(ξ* | P*). True Gaussian residuals are alike under
    /// every model, and only some charts look at the model besides.
    fn shares_base(&self, inner: &Innovations, judge: &Judge) -> bool {
        self.interval == Interval::Percentile
            || (*inner == Innovations::Gaussian
                && judge.on == On::Residuals
                && !judge.chart.kind.depends_on_model())
    }

    /// The refits' shortfalls, by integral equations.
    fn exact(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        base: f64,
        key: Key,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let draws = bootstrap.draws(self.refits, key, control)?;
        if self.interval == Interval::Percentile {
            let table =
                Table::covering(judge, draws.iter().map(|draw| draw.needed), FINE, control)?;
            return memory::all_ok(draws.iter().map(|draw| Ok(table.limit(draw.needed)? - base)));
        }
        Shortfalls::covering(judge, &draws, FINE, control)?.of(&draws)
    }

    /// Exact shortfalls, and the nominal miss rate at which the wanted share of refits' own limits
    /// would be too low (Beran's prepivoting).
    fn calibrated(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        key: Key,
        control: &Control,
    ) -> Result<(Vec<f64>, Estimate)> {
        let (scenario, quiet) = (&bootstrap.scenario, control.part(0.0));
        let draws =
            bootstrap.draws((1 + CALIBRATED_SURPLUS) * self.refits, key.child(1), &quiet)?;
        let mut first = Shortfalls::covering(judge, &draws, FINE, control)?.of(&draws)?;
        // Were the level and the margin read from the same refits, their errors would add in full.
        let surplus = first.split_off(self.refits);

        let redraws = |refit: &Refit, count| {
            bootstrap.of(refit).draws(count, key.child(2).child(refit.number), &quiet)
        };
        let scouts = numbers(self.refits.min(250));
        let scouted =
            refits(scenario, &scouts, key.child(1), &quiet, |it| redraws(&it, 2 * WIDTH))?;
        let second = Shortfalls::covering(judge, &scouted.concat(), COARSE, control)?;

        let full = (CALIBRATING_TAIL / (1.0 - self.confidence)).round().max(160.0) as usize;
        let mut levels =
            screened(self.refits, self.confidence, control, |numbers, effort, part| {
                let count = if effort == Effort::Rough { full / ROUGH_SHARE } else { full };
                refits(scenario, numbers, key.child(1), part, |refit| {
                    let shortfalls = second.of(&redraws(&refit, count)?)?;
                    let above =
                        shortfalls.iter().filter(|&&each| each > first[refit.number]).count();
                    let value = (above as f64 + 0.5) / (count as f64 + 1.0);
                    Ok(Estimate {
                        value,
                        standard_error: (value * (1.0 - value) / count as f64).sqrt(),
                    })
                })
            })?;
        Ok((surplus, upper_quantile(&mut levels, self.confidence)))
    }
}

fn cannot_calibrate(cause: &str) -> Error {
    Error::invalid(format!(
        "`interval=\"calibrated\"` needs an exact inner limit, but {cause}. It covers \
         `Shewhart()|--chart shewhart` with `on=\"observations\"` and `order=1`, and EWMA, CUSUM and \
         Shewhart with `order=0`, under Gaussian innovations. The nearest for this design is \
         `interval=\"hall\"`"
    ))
}
