//! k(ξ | P): the limit at which a chart built on estimates ξ meets its goal when the readings follow P.

use super::{Estimate, Search};
use crate::chart::{Chart, Goal, Kind, On, Sided};
use crate::error::Result;
use crate::exact::{self, Surface};
use crate::model::Arma;
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Scenario};

/// Finds conditional limits for one chart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Judge {
    /// The chart.
    pub chart: Chart,
    /// What it charts.
    pub on: On,
    /// The goal, and how to simulate where nothing exact applies.
    pub search: Search,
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
    /// For models of order 0 or 1, or a chart of the observations.
    pub fn new(process: &Arma, model: &Arma) -> Self {
        let spread = process.spread();
        Self {
            correlation: process.ar.first().copied().unwrap_or(0.0),
            offset: (process.mean - model.mean) / spread,
            scale: model.spread() / spread,
        }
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
            process_order + model_order == 0 && exact::applies(self.chart, 0.0)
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
            Mismatch::new(process, model)
        } else {
            return None;
        };
        Some(self.in_true_units(self.shape(mismatch), mismatch.offset).ok()? / mismatch.scale)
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
        self.search.limit(
            &Scenario::given(process, innovations, model, self.on),
            self.chart,
            key,
            control,
        )
    }

    /// The one thing besides the offset that the limit in true units depends on, on a smooth scale.
    fn shape(&self, mismatch: Mismatch) -> f64 {
        match self.chart.kind {
            Kind::Cusum { .. } => libm::log(mismatch.scale),
            _ => libm::atanh(mismatch.correlation),
        }
    }

    fn in_true_units(&self, shape: f64, offset: f64) -> Result<f64> {
        let goal: Goal = self.search.goal;
        match self.chart.kind {
            Kind::Cusum { k, head_start } => {
                let scale = libm::exp(shape);
                let kind = Kind::Cusum { k: k * scale, head_start: head_start * scale };
                exact::limit(Chart { kind, ..self.chart }, goal, offset, 0.0)
            }
            _ => exact::limit(self.chart, goal, offset, libm::tanh(shape)),
        }
    }

    /// The exact limits for many mismatches, interpolated.
    pub(super) fn interpolate(
        &self,
        mismatches: &[Mismatch],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let mirrored = self.chart.sided == Sided::Two;
        let place = |each: &Mismatch| {
            (self.shape(*each), if mirrored { each.offset.abs() } else { each.offset })
        };
        let places: Vec<_> = mismatches.iter().map(place).collect();
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
                (low.min(value), high.max(value))
            })
        };
        let surface = Surface::fit(
            |shape, offset| control.check().and_then(|()| self.in_true_units(shape, offset)),
            range(&mut places.iter().map(|place| place.0)),
            range(&mut places.iter().map(|place| place.1)),
            3e-4,
        )?;
        Ok(places
            .iter()
            .zip(mismatches)
            .map(|(place, each)| surface.at(place.0, place.1) / each.scale)
            .collect())
    }
}
