//! The limit that meets a goal: a closed-form approximation, refined on the exact run length.

use libm::{exp, expm1, log, log1p, pow};

use super::LONGEST_ARL;
use super::budget::Budget;
use super::numerics::{density, tail};
use super::problem::{Problem, Statistic, require};
use super::root::{self, Root};
use crate::chart::Goal;
use crate::error::{Error, Result};

/// The limit at which `problem` meets `goal`.
pub fn limit(problem: Problem, goal: Goal) -> Result<f64> {
    let offset = problem.shift.abs();
    require(offset <= 1e6, "the size of the shift", "at most 1e6", offset)?;
    let (points, rate) = horizon_and_rate(goal, problem.subgroup())?;
    let lowest = problem.lowest_limit();

    let rough = |limit| Ok(log(rate / rough_rate(problem, limit, points)));
    let (start, slope) = match root::find(rough, 3.0, 3.0, lowest, 1e-3)? {
        Root::Found { at, slope } => (at, slope),
        Root::Below(_) | Root::Missing => (lowest.max(0.0), 1.0),
    };

    // The log of the goal's alarm rate over the limit's is nearly linear in the limit.
    let mut budget = Budget::new();
    let excess = |limit| match goal {
        Goal::Arl(length) => Ok(log(problem.arl(limit, &mut budget)? / length)),
        Goal::FalseAlarm { .. } => {
            let survival = problem.survival(limit, points, &mut budget)?;
            Ok(log(rate * points as f64 / survival.log_at(points).abs()))
        }
    };
    match root::find(excess, start, slope, lowest, 1e-9)? {
        Root::Found { at, .. } => Ok(at),
        Root::Below(excess) => Err(too_lenient(goal, lowest, excess)),
        Root::Missing => Err(Error::invalid(
            "no limit meets this target, as the chart alarms either at once or almost never: \
             use a smaller shift or another target",
        )),
    }
}

/// Checks a goal, and gives the charted points that it spans and its alarm rate per point.
fn horizon_and_rate(goal: Goal, subgroup: u64) -> Result<(u64, f64)> {
    match goal {
        Goal::Arl(length) => {
            require(length <= LONGEST_ARL, "the ARL", "at most 1e15", length)?;
            let points = length / subgroup as f64;
            if points <= 1.0 {
                return Err(Error::invalid(format!(
                    "no limit gives an ARL of {length}, as the first alarm cannot come before \
                     reading {subgroup}: ask for an ARL above {subgroup}"
                )));
            }
            Ok((points.ceil() as u64, points.recip()))
        }
        Goal::FalseAlarm { probability, within } => {
            let valid = (1e-15..=1.0 - 1e-6).contains(&probability);
            require(valid, "probability", "from 1e-15 to 0.999999", probability)?;
            require(within as f64 <= 1e15, "within", "at most 1e15", within as f64)?;
            let points = within as u64 / subgroup;
            if points == 0 {
                return Err(Error::invalid(format!(
                    "no limit gives a false alarm within {within} readings, as the first alarm \
                     cannot come before reading {subgroup}: ask for `within={subgroup}` or more"
                )));
            }
            Ok((points, -log1p(-probability) / points as f64))
        }
    }
}

/// The refusal of a goal that asks for more alarms than the `lowest` limit gives.
fn too_lenient(goal: Goal, lowest: f64, excess: f64) -> Error {
    let nearest = match goal {
        Goal::Arl(length) if length * exp(excess) > LONGEST_ARL => "an ARL above 1e15".to_owned(),
        Goal::Arl(length) => format!("an ARL of {:.4}", length * exp(excess)),
        Goal::FalseAlarm { probability, within } => {
            let nearest = -expm1(log1p(-probability) * exp(-excess));
            format!("a false-alarm probability of {nearest:.4e} within {within} readings")
        }
    };
    let (reason, remedy) = if lowest > 0.0 {
        (
            " at which this head_start is exact",
            "use a smaller head_start, or simulate with control_limit",
        )
    } else {
        ("", "ask for fewer alarms than that, or use a smaller k")
    };
    Error::invalid(format!(
        "the chart cannot alarm as often as this target asks: the lowest limit{reason}, {lowest}, \
         gives {nearest}; {remedy}"
    ))
}

/// Roughly the alarms per point, over a run of `points` points.
fn rough_rate(problem: Problem, limit: f64, points: u64) -> f64 {
    let points = points as f64;
    let side = |shift: f64| match problem.statistic {
        Statistic::Means { size } => tail(limit - shift * (size as f64).sqrt()),
        Statistic::Individuals { ar } => crossing_rate(limit - shift, ar.abs()),
        Statistic::Ewma { smoothing } => {
            let memory = 1.0 - smoothing;
            let mean = shift * ((2.0 - smoothing) / smoothing).sqrt();
            let z = |left: f64| (limit - mean * (1.0 - left)) / (1.0 - left * left).sqrt();
            let (first, last) = (z(memory), z(pow(memory, points)));
            crossing_rate(last, memory).max(-log(tail(-first.min(last))) / points)
        }
        // Siegmund's approximation to the ARL.
        Statistic::Cusum { k, .. } => {
            let width = limit + 1.166;
            let x = 2.0 * (k - shift) * width;
            let stretch = if x.abs() < 1e-4 { 1.0 } else { 2.0 * (expm1(x) - x) / (x * x) };
            // A short run cannot wander far, whatever its mean length.
            let z = (limit + (k - shift) * points) / points.sqrt();
            let early = -log(tail(-z)) / points;
            let steady = (width * width * stretch).recip();
            if x > 2.0 { steady } else { steady.min(3.0 * early) }
        }
    };
    let opposite = problem.two_sided.then(|| side(-problem.shift));
    side(problem.shift) + opposite.unwrap_or(0.0)
}

/// Roughly how often a standardised AR(1) begins a spell above `z`, by Siegmund's correction.
fn crossing_rate(z: f64, memory: f64) -> f64 {
    let x = z.max(1.0) * (-0.5 * log(memory.max(1e-9))).sqrt();
    let below = tail(-x);
    tail(z) * x * (2.0 * below - 1.0) / (x * below + density(x))
}
