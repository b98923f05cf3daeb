//! Simulates replicates and finds the limit at which they meet a goal.

use super::roots::{Exceedances, Lengths, Replicates, upper_quantile};
use super::{Approximation, Estimate};
use crate::chart::{Chart, Goal};
use crate::error::{Error, Result};
use crate::random::Key;
use crate::simulate::{Control, Scenario, Watch, maxima, runs};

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
}

impl Search {
    /// The limit at which `chart` meets the goal in `scenario`.
    pub fn limit(
        &self,
        scenario: &Scenario,
        chart: Chart,
        key: Key,
        control: &Control,
    ) -> Result<Estimate> {
        match self.goal {
            Goal::FalseAlarm { probability, within } => {
                let mut maxima =
                    maxima(scenario, &[chart], &[within], self.replicates, key, control)?;
                Ok(self.solver.false_alarm_limit(&mut maxima[0], probability))
            }
            Goal::Arl(length) => {
                Ok(self.solver.solve(self.long_runs(scenario, chart, length, key, control)?))
            }
        }
    }

    /// Runs that last until a limit somewhat above the wanted one, which a pilot places.
    fn long_runs(
        &self,
        scenario: &Scenario,
        chart: Chart,
        length: f64,
        key: Key,
        control: &Control,
    ) -> Result<Lengths> {
        let pilots = (self.replicates / 16).clamp(64, 1024);
        for attempt in 0..8 {
            let reach = (1.25 * length).ceil() as usize + chart.kind.span();
            let reach = reach << attempt;
            let mut peaks = maxima(
                scenario,
                &[chart],
                &[reach],
                pilots,
                key.child(1 + attempt),
                &control.part(0.0),
            )?;
            let ceiling = upper_quantile(&mut peaks[0], 0.55).value;
            // A bounded statistic may never pass the ceiling. At the root, no run is this long.
            let watch = Watch {
                origin: chart.sided.limits(0.0),
                floor: f64::MIN,
                ceiling,
                horizon: 30 * reach as u64,
            };
            let runs = runs(scenario, chart, watch, self.replicates, key.child(0), control)?;
            let lengths = Lengths { runs, length };
            if lengths.mean_at(ceiling, self.replicates).value >= 1.1 * length {
                return Ok(lengths);
            }
        }
        Err(Error::invalid(format!(
            "no limit was found with an ARL of {length}; use a FalseAlarm target"
        )))
    }
}
