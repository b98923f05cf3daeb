//! Importance sampling for a small probability of a false alarm.
//!
//! A pilot tries every route to an alarm, and sets their shares to make the variance least. Then
//! replicates are drawn until the limit is as precise as plain ones would have made it.

use super::tail::{Tail, Task};
use crate::chart::{Chart, On, Sided};
use crate::error::Result;
use crate::random::Key;
use crate::random::script::{Boost, LULLS, Lulls, Plot, Route, Tilts, Window};
use crate::simulate::{Control, Model, Sampled, Scenario};

/// Above this probability, plain replicates are as quick.
const MOST_PROBABILITY: f64 = 0.02;
/// A script holds all of Phase II, and a table for each residual at each step of each push.
const MOST_HORIZON: usize = 100_000;
const MOST_CELLS: usize = 4_000_000;
const PILOTS: usize = 1536;
/// The share of untilted replicates at least, whose inverse bounds every weight.
const PLAIN_SHARE: f64 = 0.06;
/// What is spread evenly over the routes, since the pilot may have missed some.
const EVEN_SHARE: f64 = 0.1;
/// The tilts' sizes, as shares of the normal score of an alarm. They affect only the speed.
const PUSHES: [f64; 2] = [0.6, 0.86];
const BOOSTS: [f64; 2] = [0.5, 0.85];
const DEPTHS: [f64; 2] = [0.33, 0.62];
const OFFSET: f64 = 0.33;

/// Tilted replicates that are worth the task's plain ones, if they take less work.
pub(super) fn tilted(
    task: &Task,
    chart: &Chart,
    key: Key,
    control: &Control,
) -> Result<Option<Tail>> {
    let Some(mut plot) = plot(task, chart) else { return Ok(None) };
    let charts = std::slice::from_ref(chart);
    let quiet = control.part(0.0);
    let pilot = task.draw(charts, &plot, PILOTS, true, key.child(0), &quiet)?;
    let needed;
    (plot.shares, needed) = best_shares(&pilot, task);
    if 2 * needed > task.replicates {
        return Ok(None);
    }
    let (mut all, mut count) = (Sampled::default(), (needed * 9 / 10).max(PILOTS));
    for round in 1.. {
        let part = if round == 1 { control } else { &quiet };
        let more = count - all.weights.len();
        all.append(task.draw(charts, &plot, more, false, key.child(round), part)?);
        let needed = replicates_needed(&all.maxima[0], &all.weights, task);
        if needed <= count + count / 20 || count >= task.replicates {
            break;
        }
        // One heavy weight makes the need look greater than it is.
        count = needed.clamp(count + PILOTS / 2, 2 * count);
    }
    Ok(Tail::each(all).pop())
}

/// The routes to an alarm, if they are known and worth laying out.
fn plot(task: &Task, chart: &Chart) -> Option<Plot> {
    let Task { scenario, probability, within, .. } = *task;
    let Scenario { process, innovations, on, .. } = scenario;
    let regimes = innovations.regimes();
    let refitted = matches!(scenario.model, Model::Refitted(_));
    if probability > MOST_PROBABILITY || within > MOST_HORIZON || (regimes.is_some() && !refitted) {
        return None;
    }
    let score = |chances: f64| (2.0 * libm::log(chances.max(1.0) / probability)).sqrt();
    let trace = |out: &mut [f64]| {
        if *on == On::Residuals {
            process.step_trace(out);
        }
    };
    let mut shapes = chart.kind.shapes(score(within as f64 / 8.0), within, trace);
    if *on == On::Observations {
        let response = process.impulse_response(0.02, within)?;
        for shape in &mut shapes {
            shape.weights = convolved(&shape.weights, &response, within);
        }
    }
    let signs: &[f64] = match chart.sided {
        Sided::Two => &[1.0, -1.0],
        Sided::Upper => &[1.0],
        Sided::Lower => &[-1.0],
    };
    let steps: usize = shapes.iter().map(|shape| shape.weights.len()).sum();
    let cells = steps * signs.len() * PUSHES.len() * innovations.pool().len();
    if shapes.is_empty() || cells > MOST_CELLS.min(10 * task.replicates) {
        return None;
    }
    let windows = shapes.iter().map(|shape| {
        let squares: f64 = shape.weights.iter().map(|weight| weight * weight).sum();
        let far = score(within as f64 / squares.max(1.0));
        let scores: Vec<_> =
            signs.iter().flat_map(|sign| PUSHES.map(|share| sign * share * far)).collect();
        Window::new(&shape.weights, shape.stride, &scores, innovations)
    });
    let directions: &[(f64, f64)] = match regimes.map(|law| (law.spread > 0.0, law.level > 0.0)) {
        Some((true, true)) => &[(1.0, 0.0), (0.0, 1.0), (0.7, 0.7)],
        Some((true, false)) => &[(1.0, 0.0)],
        Some(_) => &[(0.0, 1.0)],
        None => &[],
    };
    let sizes = BOOSTS.map(|share| share * score(0.3));
    let boosts = directions.iter().flat_map(|&(spread, level)| {
        sizes.map(|size| Boost {
            spread: spread * size,
            level: level * size,
            rate: 0.65,
            calm: 0.5,
        })
    });
    let memory = shapes.iter().map(|shape| lag_one(&shape.weights)).fold(0.0, f64::max);
    // The lull that does most harm is a little slower than the chart.
    let memory = libm::pow(memory, 0.7).min(0.95);
    let lulls = match &scenario.model {
        Model::Refitted(estimator) if memory > 0.4 && !task.shares_refits() => {
            let far = score(1.0);
            let depths = DEPTHS.map(|share| share * far);
            Lulls::new(innovations, estimator.length(), memory, depths, OFFSET * far)
        }
        _ => None,
    };
    let tilts = Tilts { lulls, boosts: boosts.collect(), windows: windows.collect() };
    let routes = routes(&tilts, signs);
    Some(task.plain_plot().tilted(tilts, routes))
}

/// The tilts that go together. Each window has a mild and a strong push for each of the `signs`,
/// and boosts are mild and strong by turns.
fn routes(tilts: &Tilts, signs: &[f64]) -> Vec<Route> {
    let each = |count| std::iter::once(None).chain((0..count).map(Some));
    let mut routes = Vec::new();
    for push in each(tilts.windows.len() * signs.len() * PUSHES.len()) {
        let pushed = push.map_or(signs, |push| &signs[push / PUSHES.len() % signs.len()..][..1]);
        let helps = |lull| pushed.iter().any(|&sign| (sign > 0.0) == Lulls::favours_upper(lull));
        let lulls =
            each(if tilts.lulls.is_some() { LULLS } else { 0 }).filter(|it| it.is_none_or(helps));
        routes.extend(lulls.map(|lull| Route { lull, boost: None, push }));
        let mild = |tilt: usize| tilt.is_multiple_of(2);
        let boosts =
            (0..tilts.boosts.len()).filter(|&it| push.is_none_or(|push| mild(push) && mild(it)));
        routes.extend(boosts.map(|boost| Route { lull: None, boost: Some(boost), push }));
    }
    routes
}

/// The lag-one correlation of a moving sum with these `weights`.
fn lag_one(weights: &[f64]) -> f64 {
    let product = |lag| weights.iter().zip(&weights[lag..]).map(|(a, b)| a * b).sum::<f64>();
    product(1) / product(0)
}

/// The first `most` terms of the product of two polynomials.
fn convolved(first: &[f64], second: &[f64], most: usize) -> Vec<f64> {
    let mut product = vec![0.0; most.min(first.len() + second.len() - 1)];
    for (power, a) in first.iter().enumerate() {
        product.iter_mut().skip(power).zip(second).for_each(|(sum, b)| *sum += a * b);
    }
    product
}

/// The replicates beyond the limit that these give.
fn passing(maxima: &[f64], weights: &[f64], probability: f64) -> Vec<usize> {
    let limit = super::tail::weighted_quantile(maxima, weights, probability).value;
    crate::memory::collected((0..maxima.len()).filter(|&place| maxima[place] >= limit))
}

/// How many replicates like these are as good as the task's plain ones.
fn replicates_needed(maxima: &[f64], weights: &[f64], task: &Task) -> usize {
    let passing = passing(maxima, weights, task.probability);
    let moment = |power| passing.iter().map(|&place| weights[place].powi(power)).sum::<f64>();
    task.equivalent(moment(2) * maxima.len() as f64 / moment(1).powi(2))
}

/// The routes' shares that would have served the `pilot` best, and the replicates that they need.
///
/// The mean square of the weights beyond the limit is convex in the shares. Each step moves them
/// towards the routes that lower it fastest.
fn best_shares(pilot: &Sampled, task: &Task) -> (Vec<f64>, usize) {
    let (weights, routes) = (&pilot.weights, pilot.ratios.len() / pilot.weights.len());
    // A little short of the limit there are more replicates to learn from.
    let learning = passing(&pilot.maxima[0], weights, 1.5 * task.probability);
    let row =
        |place: usize| pilot.ratios[place * routes..][..routes].iter().map(|&it| f64::from(it));
    let density = |place, shares: &[f64]| row(place).zip(shares).map(|(a, b)| a * b).sum::<f64>();
    let guarded = |free: &[f64]| -> Vec<f64> {
        let mut shares: Vec<_> = free
            .iter()
            .map(|it| (1.0 - PLAIN_SHARE - EVEN_SHARE) * it + EVEN_SHARE / routes as f64)
            .collect();
        shares[0] += PLAIN_SHARE;
        shares
    };
    let mut free = vec![1.0 / routes as f64; routes];
    for _ in 0..12 {
        let (shares, mut slopes) = (guarded(&free), vec![0.0; routes]);
        for &place in &learning {
            let steepness = weights[place] / density(place, &shares).powi(2);
            slopes
                .iter_mut()
                .zip(row(place))
                .for_each(|(slope, ratio)| *slope += steepness * ratio);
        }
        free.iter_mut().zip(slopes).for_each(|(share, slope)| *share *= slope.sqrt());
        let total: f64 = free.iter().sum();
        free.iter_mut().for_each(|share| *share /= total);
    }
    let (shares, passing) = (guarded(&free), passing(&pilot.maxima[0], weights, task.probability));
    let mass: f64 = passing.iter().map(|&place| weights[place]).sum();
    let square: f64 = passing.iter().map(|&place| weights[place] / density(place, &shares)).sum();
    let needed = task.equivalent(square * weights.len() as f64 / (mass * mass));
    (shares, needed)
}
