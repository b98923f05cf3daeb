//! Simulates replicates and finds the limit at which they meet a goal.

use super::roots::{Exceedances, Lengths, Replicates, upper_quantile};
use super::{Approximation, Estimate};
use crate::chart::Goal;
use crate::error::{Error, Result};
use crate::memory;
use crate::random::Key;
use crate::simulate::{Control, Simulation, Watch, maxima, runs};

/// A rough figure takes one in this many of the replicates.
pub(super) const ROUGH_SHARE: usize = 8;

/// How a limit is read from the replicates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Solver {
    /// Exactly, as an order statistic.
    Quantile,
    /// By stochastic approximation.
    Approximation(Approximation),
}

impl Solver {
    fn solve(&self, mut replicates: impl Replicates) -> Estimate {
        match self {
            Self::Quantile => replicates.root(replicates.count()).limit,
            Self::Approximation(constants) => constants.solve(&mut replicates),
        }
    }

    /// The limit that this `probability` of the `maxima` exceed. Reorders them.
    pub fn false_alarm_limit(&self, maxima: &mut [f64], probability: f64) -> Estimate {
        self.solve(Exceedances { values: maxima, share: probability })
    }
}

/// A simulated search for a limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Search {
    /// What the limit must achieve.
    pub goal: Goal,
    /// How it is found.
    pub solver: Solver,
    /// How many replicates it is found from.
    pub replicates: usize,
    /// Whether fewer, tilted replicates may stand in for those, at the same precision.
    pub may_tilt: bool,
}

impl Search {
    /// The limit at which `chart` meets the goal in `scenario`.
    pub fn limit<S: Simulation>(
        &self,
        scenario: &S,
        chart: &S::Chart,
        key: Key,
        control: &Control,
    ) -> Result<Estimate> {
        match self.goal {
            Goal::FalseAlarm { probability, within } => {
                let mut maxima = maxima(
                    scenario,
                    std::slice::from_ref(chart),
                    &[within],
                    self.replicates,
                    key,
                    control,
                )?;
                Ok(self.solver.false_alarm_limit(&mut maxima[0], probability))
            }
            Goal::Arl(length) => {
                Ok(self.solver.solve(self.long_runs(scenario, chart, length, key, control)?))
            }
        }
    }

    /// The same search on the first few replicates, if they are enough for a rough limit.
    pub(super) fn rough(&self) -> Option<Self> {
        let fewest = match self.goal {
            Goal::FalseAlarm { probability, .. } => 6.0 / probability.min(1.0 - probability),
            Goal::Arl(_) => 0.0,
        };
        let replicates = (self.replicates / ROUGH_SHARE).max(fewest.max(32.0) as usize);
        (3 * replicates <= self.replicates).then_some(Self {
            replicates,
            solver: Solver::Quantile,
            ..*self
        })
    }

    /// Runs that last until a limit somewhat above the wanted one, which a pilot places. The runs
    /// are the same whatever the pilot finds, so trying again with a higher one biases nothing.
    fn long_runs<S: Simulation>(
        &self,
        scenario: &S,
        chart: &S::Chart,
        length: f64,
        key: Key,
        control: &Control,
    ) -> Result<Lengths> {
        let pilots = (self.replicates / 16).clamp(32, 1024);
        // Stochastic approximation also visits limits above the root.
        let least = if self.solver == Solver::Quantile { length } else { 1.1 * length };
        // The relative error in the mean length at the ceiling.
        let error = (1.7 / pilots as f64 + 1.0 / self.replicates as f64).sqrt();
        let mut reach = (least * (1.0 + error)).ceil() as usize + S::span(chart);
        for attempt in 0..13 {
            let mut peaks = maxima(
                scenario,
                std::slice::from_ref(chart),
                &[reach],
                pilots,
                key.child(1 + attempt),
                &control.part(0.0),
            )?;
            // About 63% of geometric runs end before their mean length.
            let ceiling = upper_quantile(&mut peaks[0], 0.6).value;
            // A bounded statistic may never pass the ceiling. At the root, no run is this long.
            let watch = Watch {
                origin: S::sided(chart).limits(0.0),
                floor: f64::MIN,
                ceiling,
                horizon: 30 * reach as u64,
            };
            let runs = runs(scenario, chart, watch, self.replicates, key.child(0), control)?;
            let lengths = Lengths { runs, length };
            if lengths.mean_at(ceiling, self.replicates).value >= least {
                return Ok(lengths);
            }
            reach += reach.div_ceil(2);
        }
        Err(Error::invalid(format!(
            "no limit was found with an ARL of {length}; use `a FalseAlarm target|--probability`"
        )))
    }
}

/// How closely a figure is simulated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Rough,
    Full,
}

/// `count` costly figures, of which only the quantile that a `share` exceed needs to be precise.
///
/// `simulate` gives the figures with the ascending numbers that it is asked for. All are found
/// roughly, and those that could lie on either side of the quantile are found again in full.
pub(super) fn screened(
    count: usize,
    share: f64,
    control: &Control,
    simulate: impl Fn(&[usize], Effort, &Control) -> Result<Vec<Estimate>>,
) -> Result<Vec<f64>> {
    let mut unsettled = memory::collected(0..count);
    let rough = simulate(&unsettled, Effort::Rough, &control.part(0.4))?;
    let mut values = memory::collected(rough.iter().map(|each| each.value));
    let mut errors = memory::collected(rough.iter().map(|each| each.standard_error));
    // A rough figure's own error is rough too, and may be small by chance.
    let typical = upper_quantile(&mut errors, 0.5).value;
    let mut control = control.part(0.6);
    loop {
        // The quantile's own error is read from the figures within two such errors of it.
        let quantile = upper_quantile(&mut memory::copied(&values), share);
        let close = memory::collected(unsettled.extract_if(.., |&mut number| {
            let error = rough[number].standard_error.max(typical);
            (values[number] - quantile.value).abs() <= 2.0 * quantile.standard_error + 2.5 * error
        }));
        if close.is_empty() {
            return Ok(values);
        }
        for (&number, figure) in close.iter().zip(simulate(&close, Effort::Full, &control)?) {
            values[number] = figure.value;
        }
        control = control.part(0.0);
    }
}
