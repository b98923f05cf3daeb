//! The limits of a design: the one that allows for estimation, and the naive one beside it.

use super::guarantee::{Bootstrap, Guaranteed};
use super::tail::Tail;
use super::{Estimate, Guarantee, Judge, Search, Solver};
use crate::chart::{Chart, Goal};
use crate::error::{Error, Result};
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Model, Scenario};

/// Charts to find limits for, all on the same replicates.
#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    /// What is simulated.
    pub scenario: Scenario,
    /// The standardised residuals of the sample that the process was fitted to, if it was.
    pub residuals: Vec<f64>,
    /// The charts.
    pub charts: Vec<Chart>,
    /// The goal and its replicates. With a guarantee, these are each refit's inner runs.
    pub search: Search,
    /// The confidence that the goal is met, if it is not to be met on average.
    pub guarantee: Option<Guarantee>,
    /// Replicates for figures about the naive limit that are not exact; 0 leaves those out.
    pub naive_replicates: usize,
    /// The random numbers.
    pub key: Key,
}

/// One chart's limits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Designed {
    /// The limit that meets the goal.
    pub limit: Estimate,
    /// The limit that would meet it if the model were the truth.
    pub naive: Option<Estimate>,
    /// The chance of a false alarm within the goal's horizon, at the naive limit.
    pub naive_false_alarm: Option<Estimate>,
    /// With a guarantee, the share of Phase I samples whose naive limit misses the goal.
    pub naive_miss: Option<Estimate>,
}

impl Designed {
    /// A `limit` without naive figures.
    pub(super) fn plain(limit: Estimate) -> Self {
        Self { limit, naive: None, naive_false_alarm: None, naive_miss: None }
    }
}

/// Finds each chart's limits.
pub fn design(request: &Request, control: &Control) -> Result<Vec<Designed>> {
    let Request { scenario, charts, search, key, .. } = request;
    let each = control.part(1.0 / charts.len() as f64);
    match (request.guarantee, search.goal) {
        (Some(guarantee), _) => {
            charts.iter().map(|chart| guaranteed(request, guarantee, chart, &each)).collect()
        }
        (None, Goal::Arl(_)) => charts
            .iter()
            .map(|chart| search.limit(scenario, chart, *key, &each).map(Designed::plain))
            .collect(),
        (None, Goal::FalseAlarm { probability, within }) => {
            let (tails, naive) = rayon::join(
                || search.tails(scenario, charts, (probability, within), *key, control),
                || {
                    charts
                        .iter()
                        .map(|chart| naive_limit(request, chart, &control.part(0.0)))
                        .collect::<Result<Vec<_>>>()
                },
            );
            (tails?.into_iter().zip(naive?))
                .map(|(mut tail, naive)| {
                    let limit = tail.limit(search.solver, probability);
                    if limit.value <= 0.0 {
                        return Err(too_quiet(&tail, within));
                    }
                    let naive_false_alarm = naive.map(|naive| tail.share_above(naive.value));
                    Ok(Designed { limit, naive, naive_false_alarm, naive_miss: None })
                })
                .collect()
        }
    }
}

/// The textbook limit: for Gaussian innovations, and a model that is the truth.
fn naive_limit(request: &Request, chart: &Chart, control: &Control) -> Result<Option<Estimate>> {
    let Scenario { process, on, .. } = &request.scenario;
    let search =
        Search { solver: Solver::Quantile, replicates: request.naive_replicates, ..request.search };
    let judge = Judge { chart: chart.clone(), on: *on, search };
    let limit = || {
        judge.limit(
            process,
            &Innovations::Gaussian,
            process,
            request.key.child(usize::MAX),
            control,
        )
    };
    (search.replicates > 0).then(limit).transpose()
}

/// What one sample gives to a guarantee at warp speed, for each chart: its naive limit, the base
/// that a margin is added to, and the shortfall of a single refit.
pub fn warp_draws(request: &Request, control: &Control) -> Result<Vec<[f64; 3]>> {
    let guarantee = request.guarantee.ok_or_else(|| Error::invalid("there is no guarantee"))?;
    let each = control.part(1.0 / request.charts.len() as f64);
    let draw = |chart| {
        let found = bootstrapped(request, Guarantee { refits: 1, ..guarantee }, chart, &each)?;
        Ok([found.naive.value, found.base, found.limit.value - found.base])
    };
    request.charts.iter().map(draw).collect()
}

fn bootstrapped(
    request: &Request,
    guarantee: Guarantee,
    chart: &Chart,
    control: &Control,
) -> Result<Guaranteed> {
    let Request { scenario, search, key, .. } = request;
    let Model::Refitted(estimator) = &scenario.model else {
        return Err(Error::invalid(
            "a guarantee is about estimation error; give n, or use `guarantee=None`",
        ));
    };
    let bootstrap = Bootstrap::new(scenario.clone(), estimator, &request.residuals);
    let judge = Judge { chart: chart.clone(), on: scenario.on, search: *search };
    guarantee.limit(&bootstrap, &judge, *key, control)
}

fn guaranteed(
    request: &Request,
    guarantee: Guarantee,
    chart: &Chart,
    control: &Control,
) -> Result<Designed> {
    let Request { scenario, search, key, .. } = request;
    let found = bootstrapped(request, guarantee, chart, control)?;
    let naive_false_alarm = match search.goal {
        Goal::FalseAlarm { probability, within } if request.naive_replicates > 0 => {
            let search = Search { replicates: request.naive_replicates, ..*search };
            let (charts, key) = (std::slice::from_ref(chart), key.child(usize::MAX));
            let tails =
                search.tails(scenario, charts, (probability, within), key, &control.part(0.0))?;
            Some(tails[0].share_above(found.naive.value))
        }
        _ => None,
    };
    Ok(Designed {
        limit: found.limit,
        naive: Some(found.naive),
        naive_false_alarm,
        naive_miss: Some(found.naive_miss),
    })
}

fn too_quiet(tail: &Tail, within: usize) -> Error {
    Error::invalid(format!(
        "the target cannot be met: even with a limit of zero, this chart false-alarms within {within} \
         readings with a probability of only {:.2}. Ask for less than that, or for a CUSUM lower k",
        tail.share_above(0.0).value
    ))
}
