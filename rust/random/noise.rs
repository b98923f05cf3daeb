//! The innovations that drive a simulated process.

mod widening;

use std::sync::Arc;

pub use self::widening::RegimeLaw;
use self::widening::{Regimes, Widening};
pub(super) use self::widening::{Tails, exponential};
use super::Key;
use super::normal::fill_normals;
use super::stream::{Source, Stream};
use crate::error::{Error, Result};
use crate::lanes::{Handover, Vector, WIDTH, Words, vectorised};
use crate::memory;

/// A distribution of innovations, with mean 0 and variance 1 before any widening.
#[derive(Debug, Clone, PartialEq)]
pub enum Innovations {
    /// Independent normals.
    Gaussian,
    /// The stationary bootstrap of a pool of residuals (Politis and Romano, 1994).
    Resampled {
        /// Standardised residuals, in time order.
        pool: Arc<Vec<f64>>,
        /// The mean length of a run of consecutive residuals; 1 draws each independently.
        block: f64,
        /// What carries the draws beyond what their sample showed, if anything.
        widening: Option<Widening>,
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
                "the residuals do not vary, so they cannot be resampled; use `innovations=\"gaussian\"`",
            ));
        }
        let mut pool = memory::room(count as usize);
        pool.extend(finite().map(|value| (value - mean) / spread));
        Ok(Self::Resampled { pool: Arc::new(pool), block, widening: None })
    }

    /// These innovations with a widening of these `sizes`, if they are resampled: the means of the
    /// lower and the upper tail, and the regimes' spread, level and mean length.
    pub fn widened(self, sizes: [f64; 5]) -> Self {
        self.with_widening(Some(Widening::from(sizes)))
    }

    fn with_widening(self, widening: Option<Widening>) -> Self {
        let Self::Resampled { pool, block, .. } = self else { return self };
        Self::Resampled { widening: widening.map(|it| it.beyond(&pool)), pool, block }
    }

    fn widening(&self) -> Option<Widening> {
        if let Self::Resampled { widening, .. } = self { *widening } else { None }
    }

    /// How the spread and the level change, if they do.
    pub fn regimes(&self) -> Option<RegimeLaw> {
        self.widening()?.regimes()
    }

    /// These innovations without any regimes.
    pub fn steady(&self) -> Self {
        let mut steady = self.clone();
        if let Self::Resampled { widening: Some(widening), .. } = &mut steady {
            *widening = widening.steady();
        }
        steady
    }

    /// The residuals that are resampled, if any.
    pub fn pool(&self) -> &[f64] {
        if let Self::Resampled { pool, .. } = self { pool } else { &[] }
    }

    /// The mean length of a run of consecutive residuals.
    pub fn block(&self) -> f64 {
        if let Self::Resampled { block, .. } = self { *block } else { 1.0 }
    }

    /// What is added to the least and the greatest residual.
    pub fn tails(&self) -> Tails {
        self.widening().map_or(Tails::NONE, |widening| widening.tails)
    }

    /// Innovations of the same kind for another sample, which has these `residuals`.
    pub fn like(&self, residuals: impl FnOnce() -> Vec<f64>) -> Self {
        match *self {
            Self::Gaussian => Self::Gaussian,
            // The other sample's residuals hold its regimes already, and would count them twice.
            _ if self.regimes().is_some() => self.clone(),
            // A resample can be constant, and then has nothing to resample.
            Self::Resampled { block, widening, .. } => Self::resampled(&residuals(), block)
                .map_or(Self::Gaussian, |it| it.with_widening(widening)),
        }
    }
}

/// The least and the greatest of a `pool`, whose mean is zero.
pub(super) fn extremes(pool: &[f64]) -> (f64, f64) {
    pool.iter().fold((0.0, 0.0), |(low, high), &value| (value.min(low), value.max(high)))
}

/// A `pool` in ascending order.
pub fn ascending(pool: &[f64]) -> Vec<f64> {
    let mut sorted = memory::copied(pool);
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The source of innovations for one block of replicates. Each lane has its own generator.
#[derive(Debug, Clone, Default)]
pub struct Noise {
    stream: Stream,
    /// Where each lane stands in the pool.
    positions: [usize; WIDTH],
    regimes: Regimes,
}

impl Noise {
    /// [`Noise::fill`] writes this many vectors at a time.
    pub const BATCH: usize = 4;

    /// The start of the streams that `key` names.
    pub fn new(key: Key) -> Self {
        Self {
            stream: Stream::new(key),
            positions: [usize::MAX; WIDTH],
            regimes: Regimes::default(),
        }
    }

    /// Makes the next draws independent of those so far.
    pub fn end_blocks(&mut self) {
        self.positions = [usize::MAX; WIDTH];
    }

    /// Takes over one lane's stream.
    pub fn adopt(&mut self, source: &Self, handover: Handover) {
        self.stream.adopt(&source.stream, handover);
        self.positions[handover.to] = source.positions[handover.from];
        self.regimes.adopt(&source.regimes, handover);
    }

    /// Overwrites `out`, whose length is a multiple of [`Noise::BATCH`].
    pub fn fill<V: Vector>(&mut self, innovations: &Innovations, out: &mut [V]) {
        debug_assert!(out.len().is_multiple_of(Self::BATCH));
        match innovations {
            Innovations::Gaussian => self.normals(out),
            Innovations::Resampled { pool, block, .. } if *block <= 1.0 => self.singles(pool, out),
            Innovations::Resampled { pool, block, .. } => self.blocks(pool, *block, out),
        }
        self.widen(innovations, out);
    }

    /// Adds any widening to these draws from the pool.
    pub(super) fn widen<V: Vector>(&mut self, innovations: &Innovations, draws: &mut [V]) {
        if let Innovations::Resampled { widening: Some(widening), .. } = innovations {
            widening.apply(&mut self.regimes, &mut self.stream, draws);
        }
    }

    /// Overwrites `out` with random bits.
    pub(super) fn bits<V: Vector>(&mut self, out: &mut [V]) {
        vectorised!(V, {
            let mut drawing = self.stream.load::<V::Words>();
            for value in out {
                *value = V::from_bits(drawing.words());
            }
            self.stream.store(drawing);
        });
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
            let size = V::Words::splat_u32(pool.len() as u32);
            // Each vector first holds its places in the pool. Plain loads then beat a gather.
            for pair in out.as_chunks_mut::<2>().0 {
                let words = drawing.words();
                pair[0] = V::from_bits(words.mul_low_halves(size).shr_u64(32));
                pair[1] = V::from_bits(words.shr_u64(32).mul_low_halves(size).shr_u64(32));
            }
            for vector in out {
                for value in vector.lanes_mut() {
                    *value = pool[value.to_bits() as usize];
                }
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
