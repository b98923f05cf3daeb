//! The innovations that drive a simulated process.

use std::sync::Arc;

use super::Key;
use super::normal::fill_normals;
use super::stream::{Source, Stream};
use crate::error::{Error, Result};
use crate::lanes::{Handover, Vector, WIDTH, Words, vectorised};

/// A distribution of innovations, with mean 0 and variance 1.
#[derive(Debug, Clone, PartialEq)]
pub enum Innovations {
    /// Independent normals.
    Gaussian,
    /// The stationary bootstrap of a pool of residuals (Politis and Romano, 1994).
    Resampled {
        /// Standardised residuals, in time order.
        pool: Arc<[f64]>,
        /// The mean length of a run of consecutive residuals; 1 draws each independently.
        block: f64,
    },
}

impl Innovations {
    /// Resamples the finite `residuals`, centred and scaled.
    pub fn resampled(residuals: &[f64], block: f64) -> Result<Self> {
        let finite = || residuals.iter().copied().filter(|value| value.is_finite());
        let count = finite().count() as f64;
        let mean = finite().sum::<f64>() / count;
        let spread = (finite().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        if !spread.is_normal() {
            return Err(Error::invalid(
                "the residuals do not vary, so they cannot be resampled; use innovations=\"gaussian\"",
            ));
        }
        Ok(Self::Resampled { pool: finite().map(|value| (value - mean) / spread).collect(), block })
    }

    /// Innovations of the same kind for another sample, which has these `residuals`.
    pub fn like(&self, residuals: &[f64]) -> Self {
        match *self {
            Self::Gaussian => Self::Gaussian,
            // A resample can be constant, and then has nothing to resample.
            Self::Resampled { block, .. } => {
                Self::resampled(residuals, block).unwrap_or(Self::Gaussian)
            }
        }
    }
}

/// The source of innovations for one block of replicates. Each lane has its own generator.
#[derive(Debug, Clone, Default)]
pub struct Noise {
    stream: Stream,
    /// Where each lane stands in the pool.
    positions: [usize; WIDTH],
}

impl Noise {
    /// [`Noise::fill`] writes this many vectors at a time.
    pub const BATCH: usize = 4;

    /// The start of the streams that `key` names.
    pub fn new(key: Key) -> Self {
        Self { stream: Stream::new(key), positions: [usize::MAX; WIDTH] }
    }

    /// Takes over one lane's stream.
    pub fn adopt(&mut self, source: &Self, handover: Handover) {
        self.stream.adopt(&source.stream, handover);
        self.positions[handover.to] = source.positions[handover.from];
    }

    /// Overwrites `out`, whose length is a multiple of [`Noise::BATCH`].
    pub fn fill<V: Vector>(&mut self, innovations: &Innovations, out: &mut [V]) {
        debug_assert!(out.len().is_multiple_of(Self::BATCH));
        match innovations {
            Innovations::Gaussian => self.normals(out),
            Innovations::Resampled { pool, block } if *block <= 1.0 => self.singles(pool, out),
            Innovations::Resampled { pool, block } => self.blocks(pool, *block, out),
        }
    }

    fn normals<V: Vector>(&mut self, out: &mut [V]) {
        vectorised!(V, {
            let mut drawing = self.stream.load::<V::Words>();
            fill_normals(&mut drawing, out.as_chunks_mut().0);
            self.stream.store(drawing);
        });
    }

    fn singles<V: Vector>(&mut self, pool: &[f64], out: &mut [V]) {
        vectorised!(V, {
            let mut drawing = self.stream.load::<V::Words>();
            for pair in out.as_chunks_mut::<2>().0 {
                let words = drawing.words();
                pair[0] = V::pick(pool, words);
                pair[1] = V::pick(pool, words.shr_u64(32));
            }
            self.stream.store(drawing);
        });
    }

    fn blocks<V: Vector>(&mut self, pool: &[f64], block: f64, out: &mut [V]) {
        let jump_below = (2f64.powi(32) / block) as u64;
        vectorised!(V, {
            let mut drawing = self.stream.load::<V::Words>();
            let mut positions = self.positions;
            for vector in out {
                let words = drawing.words().to_array();
                for lane in 0..WIDTH {
                    let fresh = (((words[lane] & 0xffff_ffff) * pool.len() as u64) >> 32) as usize;
                    let next = positions[lane].wrapping_add(1);
                    // `next` is 0 only before the first draw, which is always a jump.
                    let jump = (words[lane] >> 32 < jump_below) | (next == 0);
                    let wrapped = if next == pool.len() { 0 } else { next };
                    positions[lane] = std::hint::select_unpredictable(jump, fresh, wrapped);
                }
                for (value, position) in vector.lanes_mut().iter_mut().zip(positions) {
                    *value = pool[position];
                }
            }
            self.positions = positions;
            self.stream.store(drawing);
        });
    }
}
