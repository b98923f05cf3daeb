//! The recursions, against each statistic computed from its definition.

use proptest::prelude::*;

use super::{Chart, Feed, Kind, On, Panel, Points, Sided, Sink};
use crate::lanes::Lanes;
use crate::lanes::testing::{assert_close, at_every_level, lane_series, pack, seeded, unpack};
use crate::model::Arma;
use crate::model::tests::{any_model, plain_autocovariances};

pub fn any_kind() -> impl Strategy<Value = Kind> {
    prop_oneof![
        (0.1..1.0).prop_map(|smoothing| Kind::Ewma { smoothing }),
        (0.0..1.5, 0.0..3.0).prop_map(|(k, head_start)| Kind::Cusum { k, head_start }),
        (1usize..25).prop_map(|window| Kind::Glr { window }),
        (1usize..6).prop_map(|subgroup| Kind::Shewhart { subgroup }),
    ]
}

pub fn any_on() -> impl Strategy<Value = On> {
    prop::sample::select(vec![On::Residuals, On::Observations])
}

/// The one-step errors of `centred` readings, from a past of zeros.
pub fn plain_errors(model: &Arma, centred: &[f64]) -> Vec<f64> {
    let mut errors: Vec<f64> = Vec::new();
    for (time, value) in centred.iter().enumerate() {
        let ar: f64 = model.ar.iter().zip(centred[..time].iter().rev()).map(|(a, b)| a * b).sum();
        let ma: f64 = model.ma.iter().zip(errors.iter().rev()).map(|(a, b)| a * b).sum();
        errors.push(value - ar - ma);
    }
    errors
}

/// The standard deviation of a weighted sum of points with this `correlation`.
pub fn spread_of(weights: &[f64], correlation: &[f64]) -> f64 {
    let at =
        |lag: usize| weights.iter().zip(weights.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
    (2.0 * correlation.iter().enumerate().map(|(lag, rho)| rho * at(lag)).sum::<f64>() - at(0))
        .sqrt()
}

/// The correlations of points `on` this, by lag from 0.
pub fn plain_correlations(model: &Arma, on: On) -> Vec<f64> {
    let covariances =
        if on == On::Residuals { vec![1.0] } else { plain_autocovariances(model, 250) };
    covariances.iter().map(|value| value / covariances[0]).collect()
}

/// A chart by its definition.
pub struct PlainChart {
    kind: Kind,
    trace: Vec<f64>,
    correlation: Vec<f64>,
}

impl PlainChart {
    pub fn new(kind: Kind, model: &Arma, on: On) -> Self {
        let step = vec![1.0; 25];
        let trace = if on == On::Residuals { plain_errors(model, &step) } else { step };
        Self { kind, trace, correlation: plain_correlations(model, on) }
    }

    /// The upper statistic at each point. The lower one is that of the negated points.
    pub fn upper(&self, points: &[f64]) -> Vec<f64> {
        let dot = |weights: &[f64], points: &[f64]| {
            weights.iter().zip(points).map(|(a, b)| a * b).sum::<f64>()
        };
        let ends = 1..=points.len();
        match self.kind {
            Kind::Ewma { smoothing } => {
                let weights: Vec<_> =
                    (0..250).rev().map(|age| smoothing * (1.0 - smoothing).powi(age)).collect();
                let spread = spread_of(&weights, &self.correlation);
                ends.map(|end| dot(&weights[250 - end..], points) / spread).collect()
            }
            Kind::Cusum { k, head_start } => ends
                .map(|end| {
                    points[..end].iter().fold(head_start, |sum, point| (sum + point - k).max(0.0))
                })
                .collect(),
            Kind::Glr { window } => {
                let spreads: Vec<_> = (0..=window)
                    .map(|length| spread_of(&self.trace[..length], &self.correlation))
                    .collect();
                let fit = |end: usize, length: usize| {
                    dot(&self.trace, &points[end - length..end]) / spreads[length]
                };
                ends.map(|end| {
                    (1..=window.min(end)).map(|length| fit(end, length)).fold(f64::MIN, f64::max)
                })
                .collect()
            }
            Kind::Shewhart { subgroup } => {
                let spread = spread_of(&vec![1.0; subgroup], &self.correlation);
                let mean = |end: usize| points[end - subgroup..end].iter().sum::<f64>() / spread;
                ends.map(|end| if end % subgroup == 0 { mean(end) } else { f64::NEG_INFINITY })
                    .collect()
            }
            _ => unreachable!("`part_tests` defines the others"),
        }
    }

    pub fn lower(&self, points: &[f64]) -> Vec<f64> {
        self.upper(&points.iter().map(|point| -point).collect::<Vec<_>>())
    }
}

/// The upper and the lower statistics.
pub struct Both<V>(pub Vec<V>, pub Vec<V>);

impl<V> Sink<V> for Both<V> {
    fn take(&mut self, upper: V, lower: V) {
        self.0.push(upper);
        self.1.push(lower);
    }
}

/// Charts `points` in pieces of `split`.
pub fn run<V: Lanes>(kind: &Kind, model: &Arma, on: On, points: &[V], split: usize) -> Both<V> {
    let (mut description, model) = (Points::new(on, kind.span()), model.splat());
    description.describe(&model);
    let mut panel = Panel::new(&Chart { kind: kind.clone(), sided: Sided::Two }, on);
    let (mut both, feed) =
        (Both(vec![], vec![]), |points| Feed { points, readings: points, raw: points });
    panel.prepare(&description, &model);
    // A restart must forget everything.
    panel.run(feed(points), &mut Both(vec![], vec![]));
    panel.restart();
    points.chunks(split).for_each(|chunk| panel.run(feed(chunk), &mut both));
    both
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn charts_against_their_definitions(
        kind in any_kind(),
        model in any_model(),
        on in any_on(),
        lanes in lane_series(1..60),
        split in 1usize..20,
    ) {
        let plain = PlainChart::new(kind.clone(), &model, on);
        let expected: Vec<_> = lanes.iter().map(|points| (plain.upper(points), plain.lower(points))).collect();
        at_every_level!(V => {
            let found = run::<V>(&kind, &model, on, &pack(&lanes), split);
            for (lane, (upper, lower)) in expected.iter().enumerate() {
                assert_close(&unpack(&found.0, lane), upper, 1e-6);
                assert_close(&unpack(&found.1, lane), lower, 1e-6);
            }
        });
        assert_close(&run(&kind, &model, on, &lanes[0], split).0, &expected[0].0, 1e-6);
    }
}
