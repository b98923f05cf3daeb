//! Cholesky's factor of the moments, and solving with it. Both halve their rows until few are left,
//! which makes nearly all the work products of matrices.
//!
//! Whole vectors are worked on, so what lies below the diagonal or in the padding means nothing.

use std::ops::Range;

use super::moments::Moments;
use crate::lanes::product::{Left, Put, TILE, multiply};
use crate::lanes::{Level, Vector, WIDTH, load, vectorised, with_level};

/// This many rows are done one by one.
const FEW: usize = TILE;
/// Rows that are updated together, from one starting column.
const BAND: usize = 24;

fn middle(rows: &Range<usize>) -> usize {
    rows.start + (rows.len() / 2).next_multiple_of(FEW)
}

/// Writes the products of the `count` rows of `parts`, taken about their `means`.
pub fn centre<V: Vector>(parts: &[&Moments], count: f64, means: &[f64], out: &mut [f64]) {
    let (width, stride) = (parts[0].shape.width(), parts[0].shape.stride());
    vectorised!(V, {
        for row in 0..width {
            let scale = V::splat(-count * means[row]);
            for column in (row / WIDTH * WIDTH..stride).step_by(WIDTH) {
                let (place, mut sum) = (row * stride + column, scale * load(&means[column..]));
                for part in parts {
                    sum = sum + load(&part.products[place..]);
                }
                out[place..][..WIDTH].copy_from_slice(sum.lanes());
            }
        }
    });
}

/// Turns these `rows` of an upper triangle into those of U, where UᵀU is the matrix, except that the
/// diagonal is left as its reciprocal. No squared pivot is taken to be below `floor`.
pub fn cholesky(level: Level, matrix: &mut [f64], stride: usize, rows: Range<usize>, floor: f64) {
    if rows.len() <= FEW {
        return with_level!(level, V => factor_few::<V>(matrix, stride, rows, floor));
    }
    let middle = middle(&rows);
    cholesky(level, matrix, stride, rows.start..middle, floor);
    let (done, rest) = matrix.split_at_mut(middle * stride);
    let done = &done[rows.start * stride..];
    for first in (middle..rows.end).step_by(BAND) {
        let column = first / WIDTH * WIDTH;
        multiply(
            level,
            [BAND.min(rows.end - first), middle - rows.start, stride - column],
            Left::columns(&done[first..], stride),
            (&done[column..], stride),
            (&mut rest[(first - middle) * stride + column..], stride),
            Put::Subtract,
        );
    }
    cholesky(level, matrix, stride, middle..rows.end, floor);
}

fn factor_few<V: Vector>(matrix: &mut [f64], stride: usize, rows: Range<usize>, floor: f64) {
    vectorised!(V, {
        for row in rows.clone() {
            let (done, rest) = matrix.split_at_mut(row * stride);
            let (done, mut pivot) = (&done[rows.start * stride..], rest[row]);
            let mut factors = [0.0; FEW];
            for (at, factor) in factors[..row - rows.start].iter_mut().enumerate() {
                *factor = done[at * stride + row];
                pivot -= *factor * *factor;
            }
            let scale = 1.0 / pivot.max(floor).sqrt();
            let (column, factors) = (row / WIDTH * WIDTH, &factors[..row - rows.start]);
            eliminate::<V>(&mut rest[..stride], column, factors, done, scale);
            rest[row] = scale;
        }
    });
}

/// Solves these `rows` of U × solution = right side, in place. From row `triangle` on, the right
/// side is upper triangular, and so is the solution.
pub fn back_substitute(
    level: Level,
    (factor, stride): (&[f64], usize),
    (solution, padded): (&mut [f64], usize),
    rows: Range<usize>,
    triangle: usize,
) {
    if rows.len() <= FEW {
        return with_level!(level, V => solve_few::<V>((factor, stride), (solution, padded), rows, triangle));
    }
    let middle = middle(&rows);
    back_substitute(level, (factor, stride), (solution, padded), middle..rows.end, triangle);
    let (rest, done) = solution.split_at_mut(middle * padded);
    let column = middle.saturating_sub(triangle) / WIDTH * WIDTH;
    multiply(
        level,
        [middle - rows.start, rows.end - middle, padded - column],
        Left::rows(&factor[rows.start * stride + middle..], stride),
        (&done[column..], padded),
        (&mut rest[rows.start * padded + column..], padded),
        Put::Subtract,
    );
    back_substitute(level, (factor, stride), (solution, padded), rows.start..middle, triangle);
}

fn solve_few<V: Vector>(
    (factor, stride): (&[f64], usize),
    (solution, padded): (&mut [f64], usize),
    rows: Range<usize>,
    triangle: usize,
) {
    vectorised!(V, {
        for row in rows.clone().rev() {
            let (target, done) = solution[row * padded..].split_at_mut(padded);
            let factors = &factor[row * stride..][row..rows.end];
            let column = row.saturating_sub(triangle) / WIDTH * WIDTH;
            eliminate::<V>(target, column, &factors[1..], done, factors[0]);
        }
    });
}

/// From column `first` on, takes `factors` times the rows of `others` from `row`, and scales it.
#[inline(always)]
fn eliminate<V: Vector>(
    row: &mut [f64],
    first: usize,
    factors: &[f64],
    others: &[f64],
    scale: f64,
) {
    let stride = row.len();
    for column in (first..stride).step_by(WIDTH) {
        let mut sum = load::<V>(&row[column..]);
        for (at, &factor) in factors.iter().enumerate() {
            sum = V::splat(factor).mul_sub_from(load(&others[at * stride + column..]), sum);
        }
        row[column..][..WIDTH].copy_from_slice((sum * V::splat(scale)).lanes());
    }
}
