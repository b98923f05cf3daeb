//! A vector autoregression, as the matrix that takes a lagged row to independent unit residuals.

use super::moments::Moments;
use super::triangles::{back_substitute, centre, cholesky};
use super::{Shape, add_scaled};
use crate::error::{Error, Result};
use crate::lanes::product::{Left, Put, multiply};
use crate::lanes::{Aligned, Level, WIDTH, dot, with_level};

/// No column is taken to be predicted better than this share of its variance. Exact identities
/// then stay solvable, and other fits are not touched at all.
const LEAST_VARIANCE: f64 = 1e-11;

/// A fitted or given model.
#[derive(Clone)]
pub struct Whitener {
    pub(super) shape: Shape,
    /// The whitened residual z is `offset` + lagged row × `weights`. The weights of the predicted
    /// values form an upper triangle, which is L⁻ᵀ for the residuals' covariance LLᵀ.
    weights: Aligned,
    offset: Aligned,
    /// z × `given` is w: each series' residual given all the others, with unit variance.
    given: Aligned,
}

impl Whitener {
    /// Independent series of unit variance, which their past does not predict.
    pub(super) fn new(shape: Shape) -> Self {
        let padded = shape.padded();
        let mut model = Self {
            shape,
            weights: Aligned::zeros(shape.width() * padded),
            offset: Aligned::zeros(padded),
            given: Aligned::zeros(shape.series * padded),
        };
        (0..shape.series).for_each(|at| model.weights[(shape.past() + at) * padded + at] = 1.0);
        model.find_given();
        model
    }

    /// The model whose [`Whitener::values`] these are.
    pub fn from_values(series: usize, values: &[f64]) -> Result<Self> {
        let rows = values.len().checked_div(series).unwrap_or(0);
        let fits =
            rows > series && rows * series == values.len() && (rows - 1).is_multiple_of(series);
        if !fits || !values.iter().all(|value| value.is_finite()) {
            return Err(Error::invalid("the joint model is damaged; design it again"));
        }
        let mut model = Self::new(Shape { series, order: (rows - 1) / series - 1 });
        model.offset[..series].copy_from_slice(&values[..series]);
        let targets = model.weights.chunks_mut(model.shape.padded());
        for (target, source) in targets.zip(values[series..].chunks(series)) {
            target[..series].copy_from_slice(source);
        }
        model.find_given();
        Ok(model)
    }

    /// A row of offsets, and a row of weights for each place in a lagged row.
    pub fn values(&self) -> Vec<f64> {
        let rows = (0..self.shape.width()).map(|place| self.weights_of(place));
        std::iter::once(&self.offset[..self.shape.series]).chain(rows).flatten().copied().collect()
    }

    /// The same model with more lags, which have no weight.
    pub(super) fn at_order(&self, order: usize) -> Self {
        let mut longer = Self::new(Shape { order, ..self.shape });
        let skipped = longer.weights.len() - self.weights.len();
        longer.weights[skipped..].copy_from_slice(&self.weights);
        Self { offset: self.offset.clone(), given: self.given.clone(), ..longer }
    }

    /// What one unit at this `place` in a lagged row adds to z.
    pub(super) fn weights_of(&self, place: usize) -> &[f64] {
        &self.weights[place * self.shape.padded()..][..self.shape.series]
    }

    /// Becomes the least-squares fit to the rows of `parts` together, using the room in `work`.
    pub(super) fn fit(&mut self, level: Level, parts: &[&Moments], work: &mut Moments) {
        let Shape { series, .. } = self.shape;
        let (past, width, stride) = (self.shape.past(), self.shape.width(), self.shape.stride());
        let count: f64 = parts.iter().map(|part| part.count).sum();
        let (means, factor) = (&mut work.sums, &mut work.products);
        means.fill(0.0);
        parts.iter().for_each(|part| add_scaled(&mut means[..width], 1.0 / count, &part.sums));
        let squares = |at: usize| parts.iter().map(|part| part.products[at * stride + at]).sum();
        // Readings are standardised, so one floor serves all the columns.
        let floor = LEAST_VARIANCE
            * (0..width).map(squares).fold(count, |most, it: f64| most.max(1e-3 * it));
        with_level!(level, V => centre::<V>(parts, count, means, factor));
        cholesky(level, factor, stride, 0..width, floor);

        let padded = self.shape.padded();
        let scale = (count - 1.0 - past as f64).max(1.0).sqrt();
        self.weights.fill(0.0);
        (0..series).for_each(|at| self.weights[(past + at) * padded + at] = scale);
        back_substitute(level, (factor, stride), (&mut self.weights, padded), 0..width, past);
        self.offset.fill(0.0);
        let (left, right) = (Left::rows(means, 0), (&self.weights[..], padded));
        multiply(level, [1, width, padded], left, right, (&mut self.offset, padded), Put::Subtract);
        self.find_given();
    }

    fn find_given(&mut self) {
        let (series, padded) = (self.shape.series, self.shape.padded());
        for (column, weights) in self.weights.chunks(padded).skip(self.shape.past()).enumerate() {
            let weights = &weights[column..series];
            let scale = 1.0 / dot(weights, weights).sqrt();
            for (row, weight) in (column..).zip(weights) {
                self.given[row * padded + column] = weight * scale;
            }
        }
    }

    /// ln |Σ|, for the covariance Σ of the residuals.
    pub(super) fn log_determinant(&self) -> f64 {
        let diagonal = (0..self.shape.series).map(|at| self.weights_of(self.shape.past() + at)[at]);
        -2.0 * diagonal.map(libm::log).sum::<f64>()
    }

    /// Writes z and w, in padded rows, for the first `rows` lagged rows of `readings`.
    pub(super) fn residuals(
        &self,
        level: Level,
        readings: &[f64],
        rows: usize,
        [z, w]: [&mut [f64]; 2],
    ) {
        let (series, padded) = (self.shape.series, self.shape.padded());
        // Both matrices are triangular, so each vector of columns takes only the terms that it has.
        // The odd columns of z go first, where the terms are fewest.
        for end in ((series - 1) % WIDTH + 1..=series).step_by(WIDTH) {
            let column = end.saturating_sub(WIDTH);
            multiply(
                level,
                [rows, self.shape.past() + end, WIDTH],
                Left::rows(readings, series),
                (&self.weights[column..], padded),
                (&mut z[column..], padded),
                Put::Above(&self.offset[column..]),
            );
        }
        for column in (0..series).step_by(WIDTH) {
            multiply(
                level,
                [rows, series - column, WIDTH],
                Left::rows(&z[column..], padded),
                (&self.given[column * padded + column..], padded),
                (&mut w[column..], padded),
                Put::Set,
            );
        }
    }

    /// Turns a whitened residual into the readings' prediction errors.
    pub(super) fn colour(&self, values: &mut [f64]) {
        for at in 0..self.shape.series {
            let weights = self.weights_of(self.shape.past() + at);
            let (done, rest) = values.split_at_mut(at + 1);
            done[at] /= weights[at];
            add_scaled(rest, -done[at], &weights[at + 1..]);
        }
    }
}
