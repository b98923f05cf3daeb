//! Residuals of real rows, which may have gaps: a Kalman filter whose state is the missing values.
//!
//! It is kept in square-root form. Plants have nearly exact relations between sensors, and the plain
//! form would lose to rounding what is left of one when its partner is missing.

use super::statistics::{STATISTICS, Smoothers};
use super::{Shape, Whitener, add_scaled};
use crate::lanes::{Aligned, Level, dot};

/// Before anything is known of it, a missing value has mean 0 and one over this standard deviation.
const VAGUE: f64 = 0.01;
/// Up to this many empty rows are predicted through. After more, the filter starts afresh.
const BRIDGED_ROWS: usize = 16;
/// An empty row costs the cube of the number of series, so with more than this none is bridged.
const BRIDGED_SERIES: usize = 64;

/// The latest lagged row, and what is known of its gaps.
#[derive(Clone)]
pub struct Filter {
    shape: Shape,
    /// The lagged row, with each gap at its expected value.
    pub row: Vec<f64>,
    /// The places of the gaps, ascending.
    pub gaps: Vec<usize>,
    /// The upper triangle R, where RᵀR is the precision of the values at the gaps.
    pub root: Vec<f64>,
    /// Rows taken since the start, up to the order.
    pub seen: usize,
    /// Empty rows since the last reading.
    pub empty: usize,
    /// z before the gaps were estimated from the latest row, and z and w after.
    pub surprise: Aligned,
    pub z: Aligned,
    pub w: Aligned,
    t2: f64,
    columns: Vec<f64>,
}

impl Filter {
    pub fn new(shape: Shape) -> Self {
        let padded = || Aligned::zeros(shape.padded());
        Self {
            shape,
            row: vec![0.0; shape.width()],
            gaps: Vec::new(),
            root: Vec::new(),
            seen: 0,
            empty: 0,
            surprise: padded(),
            z: padded(),
            w: padded(),
            t2: 0.0,
            columns: Vec::new(),
        }
    }

    /// Passes over this many empty rows.
    pub fn skip(&mut self, level: Level, model: &Whitener, rows: usize) {
        if rows == 0 {
            return;
        }
        self.empty = self.empty.saturating_add(rows);
        let Shape { series, order } = self.shape;
        if self.empty > BRIDGED_ROWS || series > BRIDGED_SERIES || order == 0 || self.seen < order {
            *self = Self { empty: self.empty.min(BRIDGED_ROWS + 1), ..Self::new(self.shape) };
            return;
        }
        for _ in 0..rows {
            self.shift(&vec![f64::NAN; series]);
            self.update(level, model, false);
        }
    }

    /// Takes a row, and says whether it has residuals. They are worked out only if `wanted`.
    pub fn take(&mut self, level: Level, model: &Whitener, readings: &[f64], wanted: bool) -> bool {
        if readings.iter().all(|reading| reading.is_nan()) {
            self.skip(level, model, 1);
            return false;
        }
        self.empty = 0;
        self.shift(readings);
        if self.seen < self.shape.order {
            self.seen += 1;
            return false;
        }
        if wanted || !self.gaps.is_empty() {
            self.update(level, model, wanted);
        }
        true
    }

    /// Moves the lagged row on by one. Gaps that leave it are the first, so the rest of the triangle
    /// is already their marginal precision.
    fn shift(&mut self, readings: &[f64]) {
        let (series, past) = (self.shape.series, self.shape.past());
        let (before, leaving) =
            (self.gaps.len(), self.gaps.partition_point(|&place| place < series));
        self.gaps.drain(..leaving);
        self.gaps.iter_mut().for_each(|place| *place -= series);
        self.row.copy_within(series.., 0);
        for (place, &reading) in (past..).zip(readings) {
            self.row[place] = if reading.is_nan() { 0.0 } else { reading };
            self.gaps.extend(reading.is_nan().then_some(place));
        }
        let (count, staying) = (self.gaps.len(), before - leaving);
        let mut root = vec![0.0; count * count];
        for row in 0..staying {
            let source = &self.root[(leaving + row) * before + leaving..][..staying];
            root[row * count..][..staying].copy_from_slice(source);
        }
        (staying..count).for_each(|at| root[at * count + at] = VAGUE);
        self.root = root;
    }

    /// Finds the values at the gaps that make the row likeliest, by Householder reflections. What
    /// they leave of z is the part that no such values could explain.
    fn update(&mut self, level: Level, model: &Whitener, wanted: bool) {
        model.residuals(level, &self.row, 1, [&mut self.z, &mut self.w]);
        self.surprise.copy_from_slice(&self.z);
        let (series, past, count) = (self.shape.series, self.shape.past(), self.gaps.len());
        if count == 0 {
            return;
        }
        // A column for each gap, one for z, and one for each series if w is wanted.
        self.columns.clear();
        self.gaps.iter().for_each(|&place| self.columns.extend(model.weights_of(place)));
        self.columns.extend(&self.z[..series]);
        for place in (past..past + series).filter(|_| wanted) {
            self.columns.extend(model.weights_of(place));
        }
        let mut steps = vec![0.0; count];
        for gap in 0..count {
            let (pivot, later) = self.columns[gap * series..].split_at_mut(series);
            let tops = &mut self.root[gap * count..][..count];
            let norm = (tops[gap] * tops[gap] + dot(pivot, pivot)).sqrt();
            let head = tops[gap] + norm;
            tops[gap] = norm;
            for (at, column) in (gap + 1..).zip(later.chunks_mut(series)) {
                let top = tops.get(at).copied().unwrap_or(0.0);
                let along = (head * top + dot(pivot, column)) / (norm * head);
                add_scaled(column, -along, pivot);
                if at < count {
                    tops[at] = along * head - top;
                } else if at == count {
                    steps[gap] = -along * head;
                }
            }
        }
        for (gap, &place) in self.gaps.iter().enumerate().rev() {
            let tops = &self.root[gap * count..][..count];
            steps[gap] = (steps[gap] - dot(&tops[gap + 1..], &steps[gap + 1..])) / tops[gap];
            self.row[place] += steps[gap];
            add_scaled(&mut self.z, steps[gap], model.weights_of(place));
        }
        let (left, directions) = self.columns[count * series..].split_at(series);
        self.t2 = dot(left, left);
        for (w, direction) in self.w.iter_mut().zip(directions.chunks(series)) {
            *w = dot(direction, left) / dot(direction, direction).sqrt().max(f64::MIN_POSITIVE);
        }
        for place in self.gaps.iter().filter(|&&place| place >= past) {
            self.w[place - past] = 0.0;
            self.t2 += 1.0;
        }
    }

    /// Charts the latest row, whose residuals were wanted.
    pub fn chart(&self, level: Level, smoothers: &mut Smoothers) -> [f64; STATISTICS] {
        smoothers.missing.fill(0.0);
        for place in self.gaps.iter().filter_map(|place| place.checked_sub(self.shape.past())) {
            smoothers.missing[place] = 1.0;
        }
        smoothers.extra = if self.gaps.is_empty() { 0.0 } else { self.t2 - dot(&self.z, &self.z) };
        let mut out = [[0.0; STATISTICS]];
        smoothers.run(level, [&self.z, &self.w], &mut out);
        out[0]
    }

    /// Adds the covariance of the values at the gaps to an upper triangle of `products`.
    pub fn add_covariance(&self, products: &mut [f64]) {
        let count = self.gaps.len();
        let mut inverse = vec![0.0; count * count];
        for row in (0..count).rev() {
            let tops = &self.root[row * count..][..count];
            let (target, solved) = inverse[row * count..].split_at_mut(count);
            target[row] = 1.0;
            for (at, solved) in (row + 1..).zip(solved.chunks(count)) {
                add_scaled(&mut target[at..], -tops[at], &solved[at..]);
            }
            target.iter_mut().for_each(|value| *value /= tops[row]);
            let products = &mut products[self.gaps[row] * self.shape.stride()..];
            for other in row..count {
                let from = |row: usize| &inverse[row * count..][other..count];
                products[self.gaps[other]] += dot(from(row), from(other));
            }
        }
    }
}
