//! Adaptive Chebyshev interpolation of a costly smooth function of two variables.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::lanes::dot;

const FIRST_DEGREE: usize = 8;
const MAX_DEGREE: usize = 128;

/// A polynomial that stands in for a smooth function on a rectangle.
#[derive(Debug, Clone)]
pub struct Surface {
    x: Axis,
    y: Axis,
    /// The coefficient of Tᵢ(x)·Tⱼ(y) at `[i][j]`. Each row stops at its last that matters.
    rows: Vec<Vec<f64>>,
}

impl Surface {
    /// Interpolates `f` over the ranges `x` and `y`, to an absolute error of about `tolerance`.
    ///
    /// The degree in each direction doubles, reusing every value, until the last coefficients
    /// are small. A range with equal ends takes one node. `f` runs in parallel when this is called
    /// from inside a Rayon pool; the global pool, which hangs after a fork, is never started.
    ///
    /// # Errors
    /// Those of `f`; a bad range or tolerance; a function that is not finite, or too rough for
    /// degree 128.
    pub fn fit(
        f: impl Fn(f64, f64) -> Result<f64> + Sync,
        x: (f64, f64),
        y: (f64, f64),
        tolerance: f64,
    ) -> Result<Surface> {
        if tolerance.is_nan() || tolerance <= 0.0 {
            return Err(Error::invalid("the tolerance must be positive"));
        }
        let (mut x, mut y) = (Axis::new(x)?, Axis::new(y)?);
        let mut values: Vec<Vec<f64>> = Vec::new();
        let (mut x_stride, mut y_stride) = (1, 1);
        loop {
            let value = |i: usize, j: usize| {
                let shared = i.is_multiple_of(x_stride) && j.is_multiple_of(y_stride);
                match values.get(i / x_stride) {
                    Some(row) if shared => Ok(row[j / y_stride]),
                    _ => f(x.node(i), y.node(j)),
                }
            };
            let row = |i| (0..=y.degree).map(|j| value(i, j)).collect();
            // Collected in order first, so that the error reported does not depend on the threads.
            let sampled: Vec<Result<Vec<f64>>> = if rayon::current_thread_index().is_some() {
                (0..=x.degree).into_par_iter().map(row).collect()
            } else {
                let rows: Result<Vec<_>> = (0..=x.degree).map(row).collect();
                rows?.into_iter().map(Ok).collect()
            };
            values = sampled.into_iter().collect::<Result<_>>()?;
            if !values.iter().flatten().all(|value| value.is_finite()) {
                return Err(Error::invalid("the function to interpolate is not finite"));
            }

            let columns = transpose(&y.transform(&values));
            let rows = transpose(&x.transform(&columns));
            x_stride = x.refine(remainder(&rows) > 0.4 * tolerance);
            y_stride = y.refine(remainder(&transpose(&rows)) > 0.4 * tolerance);
            if (x_stride, y_stride) == (1, 1) {
                let rows = trimmed(rows, 0.2 * tolerance);
                y.degree = rows.iter().map(Vec::len).max().unwrap_or(0).saturating_sub(1);
                return Ok(Self { x, y, rows });
            } else if x.degree.max(y.degree) > MAX_DEGREE {
                return Err(Error::invalid(format!(
                    "the function is too rough to interpolate to {tolerance:e}: narrow the ranges \
                     or loosen the tolerance"
                )));
            }
        }
    }

    /// The value at (`x`, `y`), or at the nearest point of the rectangle.
    pub fn at(&self, x: f64, y: f64) -> f64 {
        let mut basis = [0.0; MAX_DEGREE + 1];
        for (slot, value) in basis[..=self.y.degree].iter_mut().zip(self.y.basis(y)) {
            *slot = value;
        }
        let terms = self.rows.iter().zip(self.x.basis(x));
        terms.map(|(row, t)| t * dot(row, &basis[..row.len()])).sum()
    }
}

/// A range with its Chebyshev-Lobatto nodes, which nest when the degree doubles.
#[derive(Debug, Clone, Copy)]
struct Axis {
    low: f64,
    high: f64,
    degree: usize,
}

impl Axis {
    fn new((low, high): (f64, f64)) -> Result<Self> {
        if !(high - low).is_finite() || low > high {
            return Err(Error::invalid(format!(
                "a range must be finite and in increasing order, not ({low}, {high})"
            )));
        }
        let degree = if low == high { 0 } else { FIRST_DEGREE };
        Ok(Self { low, high, degree })
    }

    fn angle(&self, i: usize) -> f64 {
        PI * i as f64 / self.degree.max(1) as f64
    }

    fn node(&self, i: usize) -> f64 {
        let share = 0.5 * (1.0 + libm::cos(self.angle(i)));
        (self.low + share * (self.high - self.low)).min(self.high)
    }

    /// Doubles the degree if `needed`, and returns the stride of the old nodes among the new.
    fn refine(&mut self, needed: bool) -> usize {
        let stride = if needed { 2 } else { 1 };
        self.degree *= stride;
        stride
    }

    /// T₀, T₁, … at `value`.
    fn basis(&self, value: f64) -> impl Iterator<Item = f64> {
        let width = (self.high - self.low).max(f64::MIN_POSITIVE);
        let t = (2.0 * (value - self.low) / width - 1.0).clamp(-1.0, 1.0);
        let next = move |&(now, before): &(f64, f64)| Some((2.0 * t * now - before, now));
        std::iter::successors(Some((1.0, t)), next).map(|pair| pair.0)
    }

    /// The Chebyshev coefficients of each row of values at the nodes.
    fn transform(&self, rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let n = self.degree;
        if n == 0 {
            return rows.to_vec();
        }
        let halved = |i: usize| if i == 0 || i == n { 0.5 } else { 1.0 };
        let weight = |k, i| halved(k) * halved(i) * libm::cos(self.angle(k * i)) * 2.0 / n as f64;
        let weights: Vec<Vec<f64>> =
            (0..=n).map(|k| (0..=n).map(|i| weight(k, i)).collect()).collect();
        let coefficients = |row: &Vec<f64>| weights.iter().map(|w| dot(w, row)).collect();
        rows.iter().map(coefficients).collect()
    }
}

fn transpose(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let column = |j| rows.iter().map(|row| row[j]).collect();
    (0..rows[0].len()).map(column).collect()
}

/// The size of the last two degrees: two, since an even or odd function lacks every other one.
fn remainder(rows: &[Vec<f64>]) -> f64 {
    let last = rows.iter().skip(1).rev().take(2);
    last.flatten().map(|c| c.abs()).sum()
}

/// Drops the smallest trailing coefficients, of total size at most `allowance`.
fn trimmed(mut rows: Vec<Vec<f64>>, mut allowance: f64) -> Vec<Vec<f64>> {
    let last = |row: &Vec<f64>| row.last().map_or(f64::INFINITY, |c| c.abs());
    while let Some(row) = rows.iter_mut().min_by(|a, b| last(a).total_cmp(&last(b)))
        && last(row) < allowance
    {
        allowance -= last(row);
        row.pop();
    }
    while rows.len() > 1 && rows.last().is_some_and(Vec::is_empty) {
        rows.pop();
    }
    rows
}
