//! Limits that a given share of single points fall outside, each side on its own.

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::Estimate;
use crate::chart::{Chart, On, Points, Recursion, Running, Sided, Sink};
use crate::error::Result;
use crate::memory;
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
    (chart, on): (&Chart, On),
    rate: f64,
    size: usize,
    key: Key,
    control: &Control,
) -> Result<Tails> {
    // Long enough for the slowest EWMA to forget its start.
    const LEAD: usize = 100_000;
    let span = chart.kind.span();
    let ar = if on == On::Observations { &model.ar[..] } else { &[] };
    let mut description = Points::new(on, span);
    description.describe(model);
    let (mean, scale) = (Estimate::mean_of(residuals).value, model.sigma / description.unit);
    let innovations = memory::collected(residuals.iter().map(|value| (value - mean) * scale));

    // One series, not several: the innovations of each would sum to zero, and so wander too little.
    let length = size.div_ceil(innovations.len()) * span * innovations.len();
    let lead = LEAD.next_multiple_of(span);
    let mut points = memory::room(ar.len() + lead + length);
    points.resize(ar.len() + lead, 0.0);
    points.extend(innovations.iter().cycle().take(length));
    let (before, shuffled) = points[ar.len()..].split_at_mut(lead);
    shuffled.shuffle(&mut key.generator());
    // The series and the chart start on the end of the shuffle, and that transient is dropped.
    for (point, &value) in before.iter_mut().rev().zip(shuffled.iter().rev().cycle()) {
        *point = value;
    }
    control.advance(0.5);
    control.check()?;
    feed_back(ar, &mut points);
    let mut running = Running::new(&chart.kind);
    running.prepare(&description);
    running.restart();
    let mut plotted = Plotted(memory::room((lead + length) / span));
    running.run(&points[ar.len()..], &mut plotted);

    let (plotted, tail) = (&mut plotted.0[lead / span..], tail_rate(chart.sided, rate));
    let upper = serial_percentile(plotted, tail, &mut points);
    plotted.iter_mut().for_each(|value| *value = -*value);
    let lower = serial_percentile(plotted, tail, &mut points);
    control.advance(0.5);
    Ok(Tails { upper, lower })
}

/// The ⌊(B + 1)·`tail`⌋-th largest of the B points of a `series`.
///
/// They pass it in clusters, so its error comes from how the passes scatter over stretches.
fn serial_percentile(series: &[f64], tail: f64, scratch: &mut Vec<f64>) -> Estimate {
    const STRETCHES: usize = 32;
    scratch.clear();
    scratch.extend(series);
    let mut largest = |rank: usize| *scratch.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
    let rank = (((series.len() + 1) as f64 * tail) as usize).clamp(1, series.len()) - 1;
    let value = largest(rank);
    let passes: Vec<_> = (series.chunks(series.len().div_ceil(STRETCHES)))
        .map(|stretch| stretch.iter().filter(|&&point| point >= value).count() as f64)
        .collect();
    let rank_error = Estimate::mean_of(&passes).standard_error * passes.len() as f64;
    let reach = rank_error.ceil() as usize;
    let (outer, inner) = (rank.saturating_sub(reach), (rank + reach).min(series.len() - 1));
    let per_rank = (largest(outer) - largest(inner)) / (inner - outer).max(1) as f64;
    Estimate { value, standard_error: per_rank * rank_error }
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
    let (mut uppers, mut lowers) = (memory::filled(0.0, resamples), memory::filled(0.0, resamples));
    (&mut uppers, &mut lowers).into_par_iter().enumerate().try_for_each(
        |(number, (upper, lower))| {
            control.check()?;
            let mut generator = key.child(number).generator();
            let mut drawn =
                memory::collected((0..count).map(|_| residuals[generator.random_range(0..count)]));
            *lower = -lowest(&mut drawn);
            drawn.iter_mut().for_each(|value| *value = -*value);
            control.advance(1.0 / resamples as f64);
            *upper = -lowest(&mut drawn);
            Ok(())
        },
    )?;
    Ok(Tails { upper: Estimate::mean_of(&uppers), lower: Estimate::mean_of(&lowers) })
}
