//! When one refit to a long Phase I may serve many continuations.
//!
//! A continuation starts afresh from the stationary distribution, which is right only where Phase I
//! is far longer than the process's memory. Regimes are as long as a share of Phase I, so their
//! effect on a fit never shrinks: each continuation draws its own, and lays them over the refit.

use std::ops::Range;

use super::{Model, Scenario};
use crate::chart::{Chart, On};
use crate::model::{Arma, Method};
use crate::random::Innovations;
use crate::random::script::Response;

/// With a shorter Phase I, every replicate has its own.
const LEAST_READINGS: usize = 2000;
const LEAST_WITH_REGIMES: usize = 4000;
/// Phase I must be this many times the memory of charted observations.
const MEMORIES: usize = 200;
/// And this many times the lag with which the readings follow a level.
const LAGS: f64 = 10.0;
/// Above this ratio of the readings' spread to sigma, autocovariances lose the fit's digits.
const MOST_GAIN: f64 = 1e3;

/// The innovations that stand for all of Phase I's. A power of two.
const MINIATURE: usize = 512;

/// How a scenario's refits are shared.
#[derive(Debug, Clone, PartialEq)]
pub struct Sharing {
    /// The length of Phase I, and the readings in it.
    pub(super) length: usize,
    pub(super) count: usize,
    /// The readings that are drawn before a continuation, to fill the filter and forget the start.
    pub(super) lead: usize,
    /// Where Phase I has readings, but for short gaps.
    pub(super) spans: Vec<Range<usize>>,
    /// Present if regimes move the level.
    pub(super) response: Option<Response>,
    /// Typical innovations, for a chart that learns from Phase I's and so must see its regimes.
    pub(super) miniature: Vec<f64>,
}

impl Sharing {
    /// How to share the refits of `scenario` for these `charts`, if that leaves its replicates as they were.
    pub fn of(scenario: &Scenario, charts: &[Chart]) -> Option<Self> {
        let Scenario { process, innovations, model: Model::Refitted(estimator), .. } = scenario
        else {
            return None;
        };
        let (length, count, regimes) =
            (estimator.length(), estimator.count(), innovations.regimes());
        if count < if regimes.is_some() { LEAST_WITH_REGIMES } else { LEAST_READINGS } {
            return None;
        }
        // Regimes also disturb the fit of a cycle, which is not laid over it.
        if regimes.is_some() && scenario.cycle.is_some() {
            return None;
        }
        let mut lead = if scenario.on == On::Residuals { estimator.max_order() + 1 } else { 0 };
        if scenario.on == On::Observations || charts.iter().any(|chart| chart.kind.observes()) {
            let memory = process.impulse_response(0.05, count / MEMORIES)?.len();
            if *innovations != Innovations::Gaussian {
                lead = lead.max(2 * memory);
            }
        }
        let response = regimes.filter(|law| law.level > 0.0).map(|_| response_of(process));
        let followed = |response: Response| {
            process.ma.is_empty()
                && estimator.method() == Method::Burg
                && LAGS * response.lag <= count as f64
                && process.spread() <= MOST_GAIN * process.sigma
        };
        let spans = estimator.spans(length / 100);
        let learns = regimes.is_some() && charts.iter().any(|chart| chart.kind.learns());
        let miniature = if learns { miniature(innovations.pool()) } else { Vec::new() };
        response.is_none_or(followed).then_some(Self {
            length,
            count,
            lead,
            spans,
            response,
            miniature,
        })
    }

    /// The length of Phase I, gaps included.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Refits that are usually enough for a limit that `passes` of the replicates pass, a `share`
    /// of them all. The variance between refits falls as 1/n.
    pub fn usual_refits(&self, passes: f64, share: f64) -> usize {
        (450.0 * passes / share.sqrt() / self.count as f64).ceil() as usize
    }
}

/// The quantiles of a `pool`, in an order that spreads them evenly over any stretch.
fn miniature(pool: &[f64]) -> Vec<f64> {
    let mut sorted = crate::memory::copied(pool);
    sorted.sort_unstable_by(f64::total_cmp);
    let quantile = |place: usize| {
        let rank = place.reverse_bits() >> (usize::BITS - MINIATURE.ilog2());
        sorted[(2 * rank + 1) * sorted.len() / (2 * MINIATURE)]
    };
    (0..MINIATURE).map(quantile).collect()
}

fn response_of(process: &Arma) -> Response {
    let gain = 1.0 / (1.0 - process.ar.iter().sum::<f64>());
    let weighted: f64 = (1..).zip(&process.ar).map(|(lag, value)| f64::from(lag) * value).sum();
    Response { gain, lag: (gain * weighted).max(0.1) }
}
