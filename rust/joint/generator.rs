//! Readings of a vector autoregression, with a replicate in each lane.

use super::Shape;
use crate::error::{Error, Result};
use crate::lanes::product::{Left, Put, TILE, multiply};
use crate::lanes::{Handover, Level, Vector, WIDTH, flat, vectorised};
use crate::memory;
use crate::random::{Innovations, Key, Noise};

/// Rows made at a time: few enough to stay in cache until they are dealt to their lanes.
const ROWS: usize = 8;

/// A stationary process with mean 0, driven by independent sources of noise.
#[derive(Debug, Clone)]
pub struct Process {
    pub(super) shape: Shape,
    /// A row for each series: its weights on the earlier rows, oldest first, and then on the sources.
    weights: Vec<f64>,
    /// For each tile of rows, how many weights come before all the rest are zero.
    terms: Vec<usize>,
    /// For each of the first sources, the odd polynomial that turns a normal into it.
    tails: Vec<[f64; 5]>,
    /// The degrees of freedom of a Student scale that all the sources of a row share.
    shared: f64,
    burn_in: usize,
}

impl Process {
    /// The first sources are Student's t with these degrees of `freedom`, and the rest are normal.
    /// An infinite `shared` leaves them independent.
    pub fn new(
        series: usize,
        weights: Vec<f64>,
        freedom: &[f64],
        shared: f64,
        burn_in: usize,
    ) -> Result<Self> {
        let square = series * series;
        if weights.is_empty() || !weights.len().is_multiple_of(square) || freedom.len() > series {
            return Err(Error::invalid("the process's weights do not fit its series"));
        }
        let shape = Shape { series, order: weights.len() / square - 1 };
        let used = |row: &[f64]| row.iter().rposition(|&weight| weight != 0.0).unwrap_or(0) + 1;
        let tiles = weights.chunks(TILE * shape.width());
        let terms =
            tiles.map(|tile| tile.chunks(shape.width()).map(used).max().unwrap_or(1)).collect();
        Ok(Self {
            shape,
            weights,
            terms,
            tails: freedom.iter().copied().map(student).collect(),
            shared,
            burn_in,
        })
    }
}

/// Fisher's expansion of a t quantile in the normal one (Abramowitz and Stegun, 26.7.5), scaled to
/// unit variance. These are the coefficients of z, z³, ..., z⁹.
pub(super) fn student(freedom: f64) -> [f64; 5] {
    const TERMS: [([f64; 5], f64); 4] = [
        ([1.0, 1.0, 0.0, 0.0, 0.0], 4.0),
        ([3.0, 16.0, 5.0, 0.0, 0.0], 96.0),
        ([-15.0, 17.0, 19.0, 3.0, 0.0], 384.0),
        ([-945.0, -1920.0, 1482.0, 776.0, 79.0], 92_160.0),
    ];
    let (mut polynomial, mut power) = ([1.0, 0.0, 0.0, 0.0, 0.0], 1.0);
    for (term, divisor) in TERMS {
        power *= freedom;
        super::add_scaled(&mut polynomial, 1.0 / (divisor * power), &term);
    }
    let moment = |half: usize| (0..half).map(|at| (2 * at + 1) as f64).product::<f64>();
    let pairs = (0..5).flat_map(|left| (0..5).map(move |right| (left, right)));
    let variance: f64 = pairs.map(|(a, b)| polynomial[a] * polynomial[b] * moment(a + b + 1)).sum();
    polynomial.map(|coefficient| coefficient / variance.sqrt())
}

/// One block of replicates of a process.
pub struct Generator<'a, V> {
    process: &'a Process,
    level: Level,
    noise: Noise,
    /// The earlier rows, and then the new ones, each of which first holds its own sources.
    tape: Vec<V>,
    row: Vec<V>,
}

impl<'a, V: Vector> Generator<'a, V> {
    pub fn new(process: &'a Process, level: Level) -> Self {
        let Shape { series, order } = process.shape;
        let tape = memory::filled(V::zero(), (order + ROWS) * series + Noise::BATCH);
        Self { process, level, noise: Noise::default(), tape, row: vec![V::zero(); series] }
    }

    pub fn start(&mut self, key: Key) {
        self.noise = Noise::new(key);
        self.tape.fill(V::zero());
        for _ in 0..self.process.burn_in.div_ceil(ROWS) {
            self.make(ROWS);
            self.forget(ROWS);
        }
    }

    /// Writes each lane's last rows and `rows` new ones to its own part of `lanes`.
    pub fn deal(&mut self, rows: usize, lanes: &mut [f64]) {
        let (series, past) = (self.process.shape.series, self.process.shape.past());
        deal(&self.tape[..past], lanes, 0);
        for done in (0..rows).step_by(ROWS) {
            let rows = ROWS.min(rows - done);
            self.make(rows);
            deal(&self.tape[past..][..rows * series], lanes, past + done * series);
            self.forget(rows);
        }
    }

    fn forget(&mut self, rows: usize) {
        let first = rows * self.process.shape.series;
        self.tape.copy_within(first..first + self.process.shape.past(), 0);
    }

    fn make(&mut self, rows: usize) {
        let Process { shape, weights, terms, .. } = self.process;
        let (series, past, width) = (shape.series, shape.past(), shape.width());
        let sources = &mut self.tape[past..][..(rows * series).next_multiple_of(Noise::BATCH)];
        self.noise.fill(&Innovations::Gaussian, sources);
        self.fatten(rows);
        for row in 0..rows {
            let lagged = flat(&mut self.tape[row * series..][..width]);
            for (tile, (target, &terms)) in self.row.chunks_mut(TILE).zip(terms).enumerate() {
                let (size, left) = (
                    [target.len(), terms, WIDTH],
                    Left::rows(&weights[tile * TILE * width..], width),
                );
                multiply(self.level, size, left, (lagged, WIDTH), (flat(target), WIDTH), Put::Set);
            }
            self.tape[row * series + past..][..series].copy_from_slice(&self.row);
        }
    }

    /// Gives the sources their tails.
    fn fatten(&mut self, rows: usize) {
        let Process { shape, tails, shared, .. } = self.process;
        let mut normals = [V::zero(); ROWS];
        if shared.is_finite() {
            self.noise.fill(&Innovations::Gaussian, &mut normals);
        }
        let rows = self.tape[shape.past()..].chunks_mut(shape.series).take(rows);
        vectorised!(V, {
            for (sources, normal) in rows.zip(normals) {
                for (source, polynomial) in sources.iter_mut().zip(tails) {
                    let (square, mut sum) = (*source * *source, V::zero());
                    for &coefficient in polynomial.iter().rev() {
                        sum = sum.mul_add(square, V::splat(coefficient));
                    }
                    *source = *source * sum;
                }
                if shared.is_finite() {
                    // Wilson and Hilferty's cube root of χ², kept away from the zero that it lacks.
                    let variance = 2.0 / (9.0 * shared);
                    let root = normal.mul_add(V::splat(variance.sqrt()), V::splat(1.0 - variance));
                    let root = root.larger(V::splat(0.15));
                    let scale = (V::splat(1.0 - 2.0 / shared) / (root * root * root)).root();
                    for source in sources {
                        *source = *source * scale;
                    }
                }
            }
        });
    }

    pub fn adopt(&mut self, source: &Self, handover: Handover) {
        self.noise.adopt(&source.noise, handover);
        handover.copy(&source.tape[..self.process.shape.past()], &mut self.tape);
    }
}

/// Writes each lane of `vectors` to its own equal part of `lanes`, from place `first` on.
fn deal<V: Vector>(vectors: &[V], lanes: &mut [f64], first: usize) {
    for (lane, values) in lanes.chunks_exact_mut(lanes.len() / WIDTH).enumerate().take(WIDTH) {
        for (value, vector) in values[first..].iter_mut().zip(vectors) {
            *value = vector.lanes()[lane];
        }
    }
}
