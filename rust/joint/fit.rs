//! The fit to real readings: its order, its coefficients and its statistics' held-out heights.

use super::filter::Filter;
use super::moments::Moments;
use super::statistics::{Heights, STATISTICS, Smoothers};
use super::{FOLDS, Shape, Whitener, fold};
use crate::error::{Error, Result};
use crate::lanes::WIDTH;
use crate::memory;
use crate::simulate::Control;

/// Gaps are estimated again until ln |Σ| moves by less than this, or this many times.
const SETTLED: f64 = 1e-3;
const ROUNDS: usize = 40;

/// Standardised readings, with NaN at gaps.
pub struct Sample {
    series: usize,
    /// The rows, and then room for the products to read past the last.
    readings: Vec<f64>,
    /// How many empty rows were left out before each row.
    absent: Vec<usize>,
}

/// A model, and how its statistics behave on rows that it has not seen.
pub struct Fit {
    /// The fit to all the rows.
    pub model: Whitener,
    /// The lagged rows that it used.
    pub rows: usize,
    /// Each statistic's height on the held-out rows.
    pub heights: [f64; STATISTICS],
    /// The row and the series whose held-out spread was highest.
    pub worst: (usize, usize),
}

/// Fits the `order`, or else the best up to `highest` by the multivariate AICc (Hurvich and Tsai).
pub fn fit(
    sample: &Sample,
    order: Option<usize>,
    highest: usize,
    smoothing: f64,
    control: &Control,
) -> Result<Fit> {
    let order = order.map_or_else(|| sample.best_order(highest, control), Ok)?;
    let fitter = Fitter::new(sample, order, control)?;
    let model = fitter.fit(None, Whitener::new(fitter.shape))?;
    let mut heights = Heights::new(fitter.rows);
    let (mut worst, mut highest) = ((0, 0), 0.0);
    for part in 0..FOLDS {
        let others = fitter.fit(Some(part), model.clone())?;
        let mut smoothers = Smoothers::new(fitter.shape, smoothing);
        sample.pass(&others, fold(fitter.rows, part), control, &mut |number, row, filter| {
            if fold(fitter.rows, part).contains(&number) {
                let statistics = filter.chart(control.level, &mut smoothers);
                heights.take(&[statistics]);
                if statistics[STATISTICS - 1] > highest {
                    highest = statistics[STATISTICS - 1];
                    let spreads = &smoothers.means[2 * fitter.shape.padded()..];
                    worst = (row, spreads.iter().position(|&it| it == highest).unwrap_or(0));
                }
            }
        })?;
    }
    Ok(Fit { model, rows: fitter.rows, heights: heights.finish(), worst })
}

impl Sample {
    /// Rows of this many `series`, with a count of `absent` rows before each.
    pub fn new(series: usize, mut readings: Vec<f64>, absent: Vec<usize>) -> Result<Self> {
        if series == 0 || readings.len() != series * absent.len() {
            return Err(Error::invalid("the readings do not fill their rows"));
        }
        memory::extend(&mut readings, [0.0; WIDTH]);
        Ok(Self { series, readings, absent })
    }

    /// Shows `visit` each lagged row: its number, its last row and the filter there. Those with the
    /// `wanted` numbers have their residuals. Returns how many there are.
    fn pass(
        &self,
        model: &Whitener,
        wanted: std::ops::Range<usize>,
        control: &Control,
        visit: &mut dyn FnMut(usize, usize, &Filter),
    ) -> Result<usize> {
        let (mut filter, mut number) = (Filter::new(model.shape), 0);
        for (row, (&absent, readings)) in
            self.absent.iter().zip(self.readings.chunks(self.series)).enumerate()
        {
            control.check()?;
            filter.skip(control.level, model, absent);
            if filter.take(control.level, model, readings, wanted.contains(&number)) {
                visit(number, row, &filter);
                number += 1;
            }
        }
        Ok(number)
    }

    /// Every order is judged on the same rows. Gaps are estimated once, at the first order.
    fn best_order(&self, mut highest: usize, control: &Control) -> Result<usize> {
        let rows_at = |order| {
            let model = Whitener::new(Shape { series: self.series, order });
            self.pass(&model, 0..0, control, &mut |_, _, _| {})
        };
        // Each break in the readings costs as many rows as the order.
        while highest > 0 && {
            let rows = rows_at(highest)?;
            4 * rows < 3 * self.absent.len() || rows < least_rows(self.series, highest)
        } {
            highest -= 1;
        }
        let fitter = Fitter::new(self, highest, control)?;
        let mut pilot = Whitener::new(Shape { series: self.series, order: highest.min(1) });
        if fitter.has_gaps {
            pilot = Fitter::new(self, highest.min(1), control)?.fit(None, pilot)?;
        }
        let all = fitter.moments(None, &pilot.at_order(highest))?;
        let (series, rows) = (self.series as f64, all.count);
        let mut best = (f64::INFINITY, 0);
        for order in 0..=highest {
            control.check()?;
            let moments = all.at_order(order);
            let mut model = Whitener::new(moments.shape);
            model.fit(control.level, &[&moments], &mut Moments::new(moments.shape));
            let terms = 1.0 + moments.shape.past() as f64;
            let misfit = model.log_determinant() + series * libm::log(rows - terms);
            let score = misfit + series * (rows + terms) / (rows - terms - series - 1.0);
            if score < best.0 {
                best = (score, order);
            }
        }
        Ok(best.1)
    }
}

/// The fewest lagged rows of which two parts can still be fitted, with a few to spare.
fn least_rows(series: usize, order: usize) -> usize {
    (series * (order + 1) + 6) * FOLDS / (FOLDS - 1)
}

/// Fits at one order. Rows without gaps are summed once.
struct Fitter<'a> {
    sample: &'a Sample,
    control: &'a Control,
    shape: Shape,
    rows: usize,
    has_gaps: bool,
    whole: Vec<Moments>,
}

impl<'a> Fitter<'a> {
    fn new(sample: &'a Sample, order: usize, control: &'a Control) -> Result<Self> {
        let shape = Shape { series: sample.series, order };
        let mut last_rows = Vec::new();
        let rows = sample.pass(&Whitener::new(shape), 0..0, control, &mut |_, row, filter| {
            memory::push(&mut last_rows, filter.gaps.is_empty().then_some(row));
        })?;
        let least = least_rows(shape.series, order);
        if rows < least {
            return Err(Error::invalid(format!(
                "order {order} for {} series needs {least} rows that follow {order} others, and there \
                 are {rows}; give more rows or a lower order",
                shape.series
            )));
        }
        let (mut whole, mut run) = (vec![Moments::new(shape); FOLDS], Moments::new(shape));
        for (part, whole) in whole.iter_mut().enumerate() {
            let follows = |before: &Option<usize>, after: &Option<usize>| {
                before.is_some_and(|row| *after == Some(row + 1))
            };
            for rows in
                last_rows[fold(rows, part)].chunk_by(follows).flat_map(|rows| rows.chunks(4096))
            {
                control.check()?;
                if let Some(row) = rows[0] {
                    run.of_run(
                        control.level,
                        &sample.readings[(row - order) * shape.series..],
                        rows.len(),
                    );
                    whole.add(&run);
                }
            }
        }
        Ok(Self { sample, control, shape, rows, has_gaps: last_rows.contains(&None), whole })
    }

    /// The moments of all parts but the `held` one, with gaps as `model` expects them.
    fn moments(&self, held: Option<usize>, model: &Whitener) -> Result<Moments> {
        let mut moments = Moments::new(self.shape);
        (0..FOLDS)
            .filter(|&part| Some(part) != held)
            .for_each(|part| moments.add(&self.whole[part]));
        if self.has_gaps {
            let held = held.map_or(0..0, |part| fold(self.rows, part));
            self.sample.pass(model, 0..0, self.control, &mut |number, _, filter| {
                if !filter.gaps.is_empty() && !held.contains(&number) {
                    moments.add_row(&filter.row);
                    filter.add_covariance(&mut moments.products);
                }
            })?;
        }
        Ok(moments)
    }

    /// Least squares. With gaps it is the EM algorithm from `model`, on filtered expectations.
    fn fit(&self, held: Option<usize>, mut model: Whitener) -> Result<Whitener> {
        let mut work = Moments::new(self.shape);
        for round in 0..if self.has_gaps { ROUNDS } else { 1 } {
            let before = model.log_determinant();
            let moments = self.moments(held, &model)?;
            model.fit(self.control.level, &[&moments], &mut work);
            if round > 0 && (model.log_determinant() - before).abs() < SETTLED {
                break;
            }
        }
        Ok(model)
    }
}
