//! The sums and products of lagged rows, from which any least-squares fit follows.

use super::{Shape, add_scaled};
use crate::lanes::product::{Left, Put, TILE, multiply};
use crate::lanes::{Aligned, Level, WIDTH};

/// The moments of some lagged rows. Only the upper triangle of `products` means anything.
#[derive(Clone)]
pub struct Moments {
    pub shape: Shape,
    pub count: f64,
    pub sums: Aligned,
    pub products: Aligned,
}

impl Moments {
    pub fn new(shape: Shape) -> Self {
        let (sums, products) = (shape.stride(), shape.width() * shape.stride());
        Self { shape, count: 0.0, sums: Aligned::zeros(sums), products: Aligned::zeros(products) }
    }

    /// Becomes the moments of the first `rows` lagged rows of `readings`, which has [`WIDTH`] finite
    /// values to spare after them.
    ///
    /// Only the oldest lag is multiplied out. Moving both factors one row later changes a sum of
    /// products by its two end terms, so the work grows with the order and not with its square.
    pub fn of_run(&mut self, level: Level, readings: &[f64], rows: usize) {
        let (series, width, stride) = (self.shape.series, self.shape.width(), self.shape.stride());
        self.count = rows as f64;
        // Rows of the products that share one start, to the left of which nothing is needed.
        let band = if series > 64 { 8 * TILE } else { TILE };
        for first in (0..series).step_by(band) {
            // Whole vectors are made up from below the diagonal, or else from the padding.
            let columns = (width - first).next_multiple_of(WIDTH);
            let column = width.saturating_sub(columns);
            multiply(
                level,
                [band.min(series - first), rows, columns],
                Left::columns(&readings[first..], series),
                (&readings[column..], series),
                (&mut self.products[first * stride + column..], stride),
                Put::Set,
            );
        }
        let ones = Left::columns(&[1.0], 0);
        let shape = [1, rows, self.shape.padded()];
        multiply(level, shape, ones, (readings, series), (&mut self.sums, stride), Put::Set);
        let (leaving, entering) = (readings, &readings[rows * series..]);
        for row in 0..width - series {
            self.sums[row + series] = self.sums[row] - leaving[row] + entering[row];
            let (earlier, later) = self.products.split_at_mut((row + series) * stride);
            let (out, into) = (leaving[row], entering[row]);
            let sources =
                earlier[row * stride + row..].iter().zip(&leaving[row..]).zip(&entering[row..]);
            for (target, ((sum, left), entered)) in
                later[row + series..width].iter_mut().zip(sources)
            {
                *target = sum - out * left + into * entered;
            }
        }
    }

    /// Adds one lagged row.
    pub fn add_row(&mut self, row: &[f64]) {
        self.count += 1.0;
        add_scaled(&mut self.sums, 1.0, row);
        for (place, products) in self.products.chunks_mut(self.shape.stride()).enumerate() {
            add_scaled(&mut products[place..], row[place], &row[place..]);
        }
    }

    /// Adds the rows of `other`.
    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
        add_scaled(&mut self.sums, 1.0, &other.sums);
        add_scaled(&mut self.products, 1.0, &other.products);
    }

    /// The moments of the same rows without their oldest lags.
    pub fn at_order(&self, order: usize) -> Self {
        let mut lower = Self::new(Shape { order, ..self.shape });
        let (skipped, width) = (self.shape.width() - lower.shape.width(), lower.shape.width());
        lower.count = self.count;
        lower.sums[..width].copy_from_slice(&self.sums[skipped..][..width]);
        let rows = self.products.chunks(self.shape.stride()).skip(skipped);
        for (target, source) in lower.products.chunks_mut(lower.shape.stride()).zip(rows) {
            target[..width].copy_from_slice(&source[skipped..][..width]);
        }
        lower
    }
}
