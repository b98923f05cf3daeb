//! Run lengths and limits with known parameters, by integral equations.
//!
//! The readings are Gaussian with sd 1 and mean `shift`. They are independent, except that a
//! Shewhart chart of single readings may watch a stationary AR(1) with coefficient `ar`. A chart
//! alarms when its statistic exceeds the limit, and run lengths count readings.
//!
//! | Chart | Statistic |
//! | --- | --- |
//! | EWMA | u·√((2 − λ)/λ) from u = 0, with no reflecting barrier when one-sided |
//! | CUSUM | each sum, from the head start; when two-sided that is at most limit / 2 + k |
//! | Shewhart | √m times the mean of each m readings |
//!
//! Results have about seven correct digits. A call that would take more than a few tenths of a
//! second is refused.

mod budget;
mod chain;
mod numerics;
mod problem;
mod root;
mod search;
mod surface;
mod survival;
#[cfg(test)]
mod tests;
mod walk;

use budget::Budget;
use problem::Problem;
pub use surface::Surface;

use crate::chart::{Chart, Goal};
use crate::error::{Error, Result};
use crate::memory;

/// The longest ARL for which the steps and states left out are known not to matter.
const LONGEST_ARL: f64 = 1e15;

/// Whether this module covers `chart` on a process with the AR(1) coefficient `ar`.
///
/// A call can still be refused for its limit, its goal or its cost.
pub fn applies(chart: &Chart, ar: f64) -> bool {
    Problem::new(chart, 0.0, ar).is_ok()
}

/// The mean number of readings up to and including the first alarm.
///
/// # Errors
/// A chart that is not covered or too costly, a bad argument, or an ARL above 1e15.
pub fn arl(chart: &Chart, limit: f64, shift: f64, ar: f64) -> Result<f64> {
    let length = Problem::new(chart, shift, ar)?.arl(limit, &mut Budget::new())?;
    if length <= LONGEST_ARL {
        return Ok(length);
    }
    Err(Error::invalid(format!(
        "the ARL is too long to compute, above 1e15: at limit {limit:?} and shift {shift:?} the \
         chart all but never alarms; lower the limit, or check the side that the shift is on"
    )))
}

/// P(run length ≤ t) for each t of `times`, in any order.
///
/// Small probabilities keep their relative accuracy down to 1e-20.
///
/// # Errors
/// A chart that is not covered or too costly, or a bad argument.
pub fn cdf(chart: &Chart, limit: f64, shift: f64, ar: f64, times: &[u64]) -> Result<Vec<f64>> {
    let problem = Problem::new(chart, shift, ar)?;
    let points = times.iter().map(|time| time / problem.subgroup());
    let horizon = points.clone().max().unwrap_or(0);
    let survival = problem.survival(limit, horizon, &mut Budget::new())?;
    Ok(memory::collected(points.map(|n| libm::expm1(survival.log_at(n)).abs())))
}

/// The limit at which `chart` meets `goal` when the readings are `shift` away from its centre.
///
/// That of a one-sided EWMA or Shewhart chart may be negative.
///
/// # Errors
/// A chart that is not covered or too costly, a bad argument, or a goal that no limit meets.
pub fn limit(chart: &Chart, goal: Goal, shift: f64, ar: f64) -> Result<f64> {
    search::limit(Problem::new(chart, shift, ar)?, goal)
}
