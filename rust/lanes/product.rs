//! The product of two matrices. All of the joint chart's heavy algebra is this one kernel.
//!
//! Lanes here hold neighbouring columns of one matrix, not replicates.

use super::{Level, Vector, WIDTH, load, vectorised, with_level};

/// The rows in a tile, at most, where registers are few. Callers work in multiples of it.
pub const TILE: usize = 6;
/// Terms summed at a time, and rows worked through at a time, so that both factors stay in cache.
const DEPTH: usize = 128;
const HEIGHT: usize = 192;

/// The left factor. Its steps are free, so it can be a transpose, or have rows that overlap.
#[derive(Debug, Clone, Copy)]
pub struct Left<'a> {
    values: &'a [f64],
    row_step: usize,
    term_step: usize,
}

impl<'a> Left<'a> {
    /// The matrix whose rows begin `stride` apart.
    pub fn rows(values: &'a [f64], stride: usize) -> Self {
        Self { values, row_step: stride, term_step: 1 }
    }

    /// The transpose of [`Left::rows`].
    pub fn columns(values: &'a [f64], stride: usize) -> Self {
        Self { values, row_step: 1, term_step: stride }
    }
}

/// What becomes of the product.
#[derive(Debug, Clone, Copy)]
pub enum Put<'a> {
    /// It replaces the target.
    Set,
    /// It replaces the target, with this row added to each of its rows.
    Above(&'a [f64]),
    /// It is added to the target.
    Add,
    /// It is subtracted from the target.
    Subtract,
}

/// Multiplies `left` (rows × terms) by `right` (terms × columns) into `target`. Those two are given
/// with their strides, and `columns` is a multiple of [`WIDTH`].
pub fn multiply(
    level: Level,
    [rows, terms, columns]: [usize; 3],
    left: Left,
    right: (&[f64], usize),
    target: (&mut [f64], usize),
    put: Put,
) {
    if rows == 0 || columns == 0 {
        return;
    }
    assert!(terms > 0 && columns.is_multiple_of(WIDTH));
    assert!((rows - 1) * left.row_step + (terms - 1) * left.term_step < left.values.len());
    assert!((terms - 1) * right.1 + columns <= right.0.len());
    assert!((rows - 1) * target.1 + columns <= target.0.len());
    assert!(!matches!(put, Put::Above(row) if row.len() < columns));
    // SAFETY: every place that is read or written was checked above.
    with_level!(level, V => unsafe { tiled::<V>([rows, terms, columns], left, right, target, put) })
}

/// # Safety
/// The slices must hold matrices of this shape.
unsafe fn tiled<V: Vector>(
    [rows, terms, columns]: [usize; 3],
    left: Left,
    (right, right_stride): (&[f64], usize),
    (target, target_stride): (&mut [f64], usize),
    put: Put,
) {
    vectorised!(V, {
        let depth = if terms <= DEPTH { terms } else { terms.div_ceil(terms.div_ceil(DEPTH)) };
        let mut term = 0;
        while term < terms {
            let put = if term == 0 || matches!(put, Put::Subtract) { put } else { Put::Add };
            let mut top = 0;
            while top < rows {
                let bottom = rows.min(top + HEIGHT);
                for panel in 0..columns / WIDTH {
                    let (mut row, column) = (top, panel * WIDTH);
                    while row < bottom {
                        let tile = Tile {
                            left: left
                                .values
                                .as_ptr()
                                .wrapping_add(row * left.row_step + term * left.term_step),
                            steps: [left.row_step, left.term_step, right_stride, target_stride],
                            right: right.as_ptr().wrapping_add(term * right_stride + column),
                            target: target.as_mut_ptr().wrapping_add(row * target_stride + column),
                            terms: depth.min(terms - term),
                            column,
                        };
                        // SAFETY: each tile lies within the shape.
                        row += unsafe {
                            match bottom - row {
                                12.. if V::ROOMY => tile.run::<V, 12>(put),
                                1 => tile.run::<V, 1>(put),
                                2 => tile.run::<V, 2>(put),
                                3 => tile.run::<V, 3>(put),
                                4 | 7 | 8 => tile.run::<V, 4>(put),
                                5 | 9 | 10 => tile.run::<V, 5>(put),
                                _ => tile.run::<V, TILE>(put),
                            }
                        };
                    }
                }
                top = bottom;
            }
            term += depth;
        }
    });
}

/// A few rows of one vector of columns, whose sums stay in registers.
struct Tile {
    left: *const f64,
    right: *const f64,
    target: *mut f64,
    steps: [usize; 4],
    terms: usize,
    column: usize,
}

impl Tile {
    /// Returns `ROWS`.
    ///
    /// # Safety
    /// The pointers must be good for `ROWS` rows and `terms` terms.
    #[inline(always)]
    unsafe fn run<V: Vector, const ROWS: usize>(self, put: Put) -> usize {
        let [row_step, term_step, right_stride, target_stride] = self.steps;
        let (mut left, mut right) = (self.left, self.right);
        let start = if let Put::Above(row) = put { load(&row[self.column..]) } else { V::zero() };
        let mut sums = [start; ROWS];
        for _ in 0..self.terms {
            let factor = unsafe { right.cast::<V>().read_unaligned() };
            for (row, sum) in sums.iter_mut().enumerate() {
                *sum = V::splat(unsafe { *left.add(row * row_step) }).mul_add(factor, *sum);
            }
            (left, right) = (left.wrapping_add(term_step), right.wrapping_add(right_stride));
        }
        for (row, &sum) in sums.iter().enumerate() {
            unsafe {
                let place = self.target.add(row * target_stride).cast::<V>();
                place.write_unaligned(match put {
                    Put::Set | Put::Above(_) => sum,
                    Put::Add => place.read_unaligned() + sum,
                    Put::Subtract => place.read_unaligned() - sum,
                });
            }
        }
        ROWS
    }
}
