//! The patterns in the charted points that most cheaply raise each chart's statistic.

use super::Kind;

/// An average's weights are followed until they fall to this share of the first.
const FAINTEST: f64 = 0.08;

/// A weighted sum of the latest points that a statistic is, or is close to.
#[derive(Debug, Clone, PartialEq)]
pub struct Shape {
    /// By age.
    pub weights: Vec<f64>,
    /// Sums that end on multiples of this many points stand for all the others.
    pub stride: usize,
}

impl Shape {
    /// The autocovariance at this `lag` of the sum, for independent points of variance 1.
    pub fn covariance(&self, lag: usize) -> f64 {
        self.weights.iter().zip(&self.weights[lag..]).map(|(a, b)| a * b).sum()
    }

    /// A shape that is still much the same when it is moved by a fraction of its width.
    fn sliding(weights: Vec<f64>) -> Self {
        let sum_of =
            |power| weights.iter().map(|weight: &f64| weight.abs().powi(power)).sum::<f64>();
        let width = sum_of(2).powi(2) / sum_of(4);
        Self { stride: (width / 2.6).max(1.0) as usize, weights }
    }
}

impl Kind {
    /// The shapes behind nearly all alarms, when those are as rare as a normal beyond `score`.
    /// None is longer than `longest`. `trace` writes the trace of a step in the charted points.
    ///
    /// There are none for a chart that also alarms in other ways.
    pub fn shapes(&self, score: f64, longest: usize, trace: impl Fn(&mut [f64])) -> Vec<Shape> {
        let level = |length: usize| vec![1.0; length.clamp(1, longest)];
        match *self {
            Self::Ewma { smoothing } => {
                let weights = std::iter::successors(Some(1.0), |it| Some(it * (1.0 - smoothing)));
                let weights = weights.take_while(|&it| it > FAINTEST).take(longest);
                vec![Shape::sliding(weights.collect())]
            }
            // The likeliest climb is by points of 2k.
            Self::Cusum { k, .. } => {
                let length = (score / (2.0 * k)).powi(2).min(0.7 * longest as f64);
                [0.55, 1.1]
                    .map(|share| Shape::sliding(level((share * length).round() as usize)))
                    .into()
            }
            Self::Glr { window } => {
                let lengths = std::iter::successors(Some(window.min(longest)), |&it| {
                    (it > 1).then_some((it * 3 / 5).max(1))
                });
                let shape = |length| {
                    let mut weights = level(length);
                    trace(&mut weights);
                    weights.reverse();
                    Shape::sliding(weights)
                };
                lengths.map(shape).collect()
            }
            Self::Shewhart { subgroup } | Self::Average { smoothing: 1.0, subgroup, .. } => {
                vec![Shape { weights: level(subgroup), stride: subgroup }]
            }
            _ => Vec::new(),
        }
    }
}
