//! Prediction through many gaps at once, by repeated doubling of the step.

use super::Predictor;

/// A square matrix, by rows.
#[derive(Clone)]
struct Square {
    size: usize,
    entries: Vec<f64>,
}

impl Square {
    fn of(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, entries: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    /// This matrix times the transpose of `other`.
    fn times_transposed(&self, other: &Self) -> Self {
        Self::of(self.size, |i, j| dot(self.row(i), other.row(j)))
    }

    /// A·P·Aᵀ + Q, where this is A, and P and Q are covariances.
    fn carry(&self, covariance: &Self, added: &Self) -> Self {
        let carried = self.times_transposed(covariance).times_transposed(self);
        Self::of(self.size, |i, j| carried.row(i.min(j))[i.max(j)] + added.row(i)[j])
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

impl Predictor {
    /// Does what `count` further gaps would, after one that [`Predictor::step`] took.
    pub fn leap(&mut self, mut count: u64) {
        if self.centre.is_nan() {
            return;
        }
        self.centre += self.drift * count as f64;
        let size = self.state.len();
        let mut step = Square::of(size, |i, j| match j {
            0 => self.ar.get(i).copied().unwrap_or(0.0),
            _ => f64::from(j == i + 1),
        });
        let mut added = Square::of(size, |i, j| self.impulse[i] * self.impulse[j]);
        let mut covariance = Square { size, entries: std::mem::take(&mut self.covariance) };
        while count > 0 {
            // Once nothing is carried over, every longer stretch leaves the same.
            let forgotten = step.entries.iter().all(|entry| entry.abs() < 1e-20);
            if count % 2 == 1 || forgotten {
                self.state = (0..size).map(|row| dot(step.row(row), &self.state)).collect();
                covariance = step.carry(&covariance, &added);
            }
            count = if forgotten { 0 } else { count / 2 };
            added = step.carry(&added, &added);
            step = step.times_transposed(&Square::of(size, |i, j| step.row(j)[i]));
        }
        self.covariance = covariance.entries;
    }
}
