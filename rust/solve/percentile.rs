//! Limits that a given share of single points fall outside, each side on its own.

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::Estimate;
use crate::chart::{Chart, On, Points, Recursion, Running, Sided, Sink};
use crate::error::Result;
use crate::model::Arma;
use crate::model::filters::feed_back;
use crate::random::Key;
use crate::simulate::Control;

/// The standardised limit of each side, counted away from the centre.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    /// For upward shifts.
    pub upper: Estimate,
    /// For downward shifts.
    pub lower: Estimate,
}

fn tail_rate(sided: Sided, rate: f64) -> f64 {
    if sided == Sided::Two { rate / 2.0 } else { rate }
}

struct Plotted(Vec<f64>);

impl Sink<f64> for Plotted {
    fn take(&mut self, upper: f64, _: f64) {
        if upper.is_finite() {
            self.0.push(upper);
        }
    }
}

/// Suzuki's limits for an EWMA or Shewhart chart of an autoregression, from at least `size`
/// plotted points. The standardised `residuals` are repeated whole and shuffled, so each is used
/// equally often.
pub fn balanced_percentiles(
    model: &Arma,
    residuals: &[f64],
    (chart, on): (Chart, On),
    rate: f64,
    size: usize,
    key: Key,
    control: &Control,
) -> Result<Tails> {
    // Independent series, whose scatter gives the Monte Carlo error.
    const SERIES: usize = 16;
    const LEAD: usize = 20_000;
    let span = chart.kind.span();
    let copies = size.div_ceil(SERIES * residuals.len()) * span;
    let mean = Estimate::mean_of(residuals).value;
    let ar = if on == On::Observations { &model.ar[..] } else { &[] };
    let mut description = Points::new(on, span);
    description.describe(model);
    let scale = model.sigma / description.unit;
    let mut series = (0..SERIES)
        .into_par_iter()
        .map(|number| {
            control.check()?;
            let mut shuffled = residuals.repeat(copies);
            shuffled.shuffle(&mut key.child(number).generator());
            // The series and the chart start on the end of the shuffle, and that transient is dropped.
            let lead = LEAD.next_multiple_of(span);
            let cycle =
                (0..lead).rev().map(|back| shuffled[shuffled.len() - 1 - back % shuffled.len()]);
            let mut points = vec![0.0; ar.len()];
            points
                .extend(cycle.chain(shuffled.iter().copied()).map(|value| (value - mean) * scale));
            feed_back(ar, &mut points);
            let mut running = Running::new(chart.kind);
            running.prepare(&description);
            running.restart();
            let mut plotted = Plotted(Vec::new());
            running.run(&points[ar.len()..], &mut plotted);
            control.advance(1.0 / SERIES as f64);
            Ok(plotted.0.split_off(lead / span))
        })
        .collect::<Result<Vec<_>>>()?;
    let tail = tail_rate(chart.sided, rate);
    let extremes = |values: &mut [f64]| {
        let rank = (((values.len() + 1) as f64 * tail) as usize).clamp(1, values.len()) - 1;
        let upper = *values.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
        (upper, -*values.select_nth_unstable_by(rank, f64::total_cmp).1)
    };
    let (uppers, lowers): (Vec<_>, Vec<_>) =
        series.par_iter_mut().map(|values| extremes(values)).unzip();
    let (upper, lower) = extremes(&mut series.concat());
    Ok(Tails {
        upper: Estimate { value: upper, ..Estimate::mean_of(&uppers) },
        lower: Estimate { value: lower, ..Estimate::mean_of(&lowers) },
    })
}

/// Abeto and Lansangan's limits: the percentiles of the `residuals`, interpolated between order
/// statistics and averaged over `resamples`.
pub fn mean_percentiles(
    residuals: &[f64],
    sided: Sided,
    rate: f64,
    resamples: usize,
    key: Key,
    control: &Control,
) -> Result<Tails> {
    let count = residuals.len();
    let place = tail_rate(sided, rate) * (count - 1) as f64;
    let lowest = |values: &mut [f64]| {
        let (_, &mut below, above) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
        below + place.fract() * (above.iter().copied().reduce(f64::min).unwrap_or(below) - below)
    };
    let (uppers, lowers): (Vec<_>, Vec<_>) = (0..resamples)
        .into_par_iter()
        .map(|number| {
            control.check()?;
            let mut generator = key.child(number).generator();
            let mut drawn: Vec<_> =
                (0..count).map(|_| residuals[generator.random_range(0..count)]).collect();
            let lower = -lowest(&mut drawn);
            drawn.iter_mut().for_each(|value| *value = -*value);
            control.advance(1.0 / resamples as f64);
            Ok((-lowest(&mut drawn), lower))
        })
        .collect::<Result<_>>()?;
    Ok(Tails { upper: Estimate::mean_of(&uppers), lower: Estimate::mean_of(&lowers) })
}
