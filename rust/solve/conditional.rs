//! k(ξ | P): the limit at which a chart built on estimates ξ meets its goal when the readings follow P.

use std::ops::RangeInclusive;

use super::{Estimate, Search};
use crate::chart::{Chart, Goal, Kind, On, Sided};
use crate::error::Result;
use crate::exact::{self, Surface};
use crate::model::Arma;
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Scenario};

/// Finds conditional limits for one chart.
#[derive(Debug, Clone, PartialEq)]
pub struct Judge {
    /// The chart.
    pub chart: Chart,
    /// What it charts.
    pub on: On,
    /// The goal, and how to simulate where nothing exact applies.
    pub search: Search,
}

/// An autoregression of order 0 or 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct FirstOrder {
    pub mean: f64,
    pub spread: f64,
    pub correlation: f64,
}

impl FirstOrder {
    /// Of a longer model, only the mean and the spread stand for the whole.
    pub fn of(model: &Arma) -> Self {
        let correlation = model.ar.first().copied().unwrap_or(0.0);
        Self { mean: model.mean, spread: model.spread(), correlation }
    }
}

/// All that an exact k(ξ | P) depends on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mismatch {
    /// The lag-one correlation of the charted points.
    correlation: f64,
    /// The true mean less the chart's, in true standard deviations.
    offset: f64,
    /// The chart's standard deviation over the true one.
    scale: f64,
}

impl Mismatch {
    pub fn new(process: FirstOrder, model: FirstOrder) -> Self {
        Self {
            correlation: process.correlation,
            offset: (process.mean - model.mean) / process.spread,
            scale: model.spread / process.spread,
        }
    }
}

/// Exact limits, interpolated over the range of some mismatches.
pub(super) struct Table<'a> {
    judge: &'a Judge,
    surface: Surface,
    shapes: RangeInclusive<f64>,
    offsets: RangeInclusive<f64>,
}

impl<'a> Table<'a> {
    /// The `tolerance` bounds the error in a limit, in true standard deviations.
    pub fn covering(
        judge: &'a Judge,
        mismatches: impl Iterator<Item = Mismatch>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Self> {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let empty = (f64::INFINITY, f64::NEG_INFINITY);
        let (shapes, offsets) =
            mismatches.map(|each| judge.place(each)).fold((empty, empty), |ranges, place| {
                (widen(ranges.0, place.0), widen(ranges.1, place.1))
            });
        let limit =
            |shape, offset| control.check().and_then(|()| judge.in_true_units(shape, offset));
        let surface = Surface::fit(limit, shapes, offsets, tolerance)?;
        Ok(Self { judge, surface, shapes: shapes.0..=shapes.1, offsets: offsets.0..=offsets.1 })
    }

    /// k(ξ | P). Outside the table it is solved for.
    pub fn limit(&self, mismatch: Mismatch) -> Result<f64> {
        let (shape, offset) = self.judge.place(mismatch);
        let limit = if self.shapes.contains(&shape) && self.offsets.contains(&offset) {
            self.surface.at(shape, offset)
        } else {
            self.judge.in_true_units(shape, offset)?
        };
        Ok(limit / mismatch.scale)
    }
}

impl Judge {
    /// Whether integral equations cover Gaussian autoregressions and charts up to these orders.
    pub(super) fn is_exact(&self, process_order: usize, model_order: usize) -> bool {
        let individuals =
            self.on == On::Observations && self.chart.kind == Kind::Shewhart { subgroup: 1 };
        if individuals {
            process_order <= 1
        } else {
            process_order + model_order == 0 && exact::applies(&self.chart, 0.0)
        }
    }

    /// The limit by integral equations, if they apply and converge.
    fn exactly(&self, process: &Arma, model: &Arma) -> Option<f64> {
        let mismatch = if self.on == On::Residuals && model == process {
            Mismatch { correlation: 0.0, offset: 0.0, scale: 1.0 }
        } else if process.ma.is_empty()
            && model.ma.is_empty()
            && process.differenced == model.differenced
            && self.is_exact(process.ar.len(), model.ar.len())
        {
            Mismatch::new(FirstOrder::of(process), FirstOrder::of(model))
        } else {
            return None;
        };
        let (shape, offset) = self.place(mismatch);
        Some(self.in_true_units(shape, offset).ok()? / mismatch.scale)
    }

    /// k(`model` | `process`): exact where that is possible, and simulated otherwise.
    pub fn limit(
        &self,
        process: &Arma,
        innovations: &Innovations,
        model: &Arma,
        key: Key,
        control: &Control,
    ) -> Result<Estimate> {
        if *innovations == Innovations::Gaussian
            && let Some(limit) = self.exactly(process, model)
        {
            control.advance(1.0);
            return Ok(Estimate::exact(limit));
        }
        let scenario = Scenario::given(process, innovations, model, self.on);
        let Goal::FalseAlarm { probability, within } = self.search.goal else {
            return self.search.limit(&scenario, &self.chart, key, control);
        };
        let charts = std::slice::from_ref(&self.chart);
        let mut tails =
            self.search.tails(&scenario, charts, (probability, within), key, control)?;
        Ok(tails[0].limit(self.search.solver, probability))
    }

    /// The two things that the limit in true units depends on, each on a smooth scale.
    fn place(&self, mismatch: Mismatch) -> (f64, f64) {
        let Mismatch { correlation, offset, scale } = mismatch;
        let shape = match self.chart.kind {
            Kind::Cusum { .. } => libm::log(scale),
            _ => 0.5 * libm::log((1.0 + correlation) / (1.0 - correlation)),
        };
        (shape, if self.chart.sided == Sided::Two { offset.abs() } else { offset })
    }

    fn in_true_units(&self, shape: f64, offset: f64) -> Result<f64> {
        let goal: Goal = self.search.goal;
        match self.chart.kind {
            Kind::Cusum { k, head_start } => {
                let scale = libm::exp(shape);
                let kind = Kind::Cusum { k: k * scale, head_start: head_start * scale };
                exact::limit(&Chart { kind, sided: self.chart.sided }, goal, offset, 0.0)
            }
            _ => exact::limit(&self.chart, goal, offset, libm::tanh(shape)),
        }
    }
}
