//! One period, cut into bins, and the bin of each reading in Phase I.

use crate::error::{Error, Result};
use crate::lanes::{Lanes, vectorised};

/// The phases of a sample within one period.
#[derive(Debug, Clone, PartialEq)]
pub struct Wheel {
    pub(super) bins: usize,
    /// The bins that one step passes: 1, unless the period is no whole number of steps.
    pub(super) stride: usize,
    /// Each reading's bin; `bins` at a gap.
    pub(super) places: Vec<u32>,
    /// The bin of the step after the sample.
    pub(super) next: usize,
    /// The readings in each bin.
    pub(super) counts: Vec<f64>,
    /// Whether each bin is within a step of one that has readings.
    known: Vec<bool>,
}

impl Wheel {
    /// From the bin of each step in the sample, and whether that step is a gap.
    pub fn new(bins: usize, stride: usize, places: &[u32], gaps: &[usize]) -> Result<Self> {
        let outside = places.iter().any(|&place| place as usize >= bins);
        let (Some(&last), false, true) = (places.last(), outside, (1..bins).contains(&stride))
        else {
            return Err(Error::invalid("a cycle's phases do not fit its period"));
        };
        let mut places = places.to_vec();
        for &gap in gaps {
            if let Some(place) = places.get_mut(gap) {
                *place = bins as u32;
            }
        }
        let mut counts = vec![0.0; bins + 1];
        places.iter().for_each(|&place| counts[place as usize] += 1.0);
        counts.pop();
        let mut known = vec![false; bins + 1];
        for bin in (0..bins).filter(|&bin| counts[bin] > 0.0) {
            for distance in 0..stride {
                known[(bin + distance) % bins] = true;
                known[(bin + bins - distance) % bins] = true;
            }
        }
        Ok(Self { bins, stride, places, next: (last as usize + stride) % bins, counts, known })
    }

    /// The number of steps in the sample, gaps included.
    pub(super) fn length(&self) -> usize {
        self.places.len()
    }

    pub(super) fn count(&self) -> usize {
        self.counts.iter().sum::<f64>() as usize
    }

    /// Whether the sample says anything about this bin.
    pub fn is_known(&self, bin: usize) -> bool {
        self.known[bin]
    }

    /// The bins that have readings.
    pub(super) fn seen(&self) -> impl Iterator<Item = usize> {
        (0..self.bins).filter(|&bin| self.counts[bin] > 0.0)
    }

    /// Adds up what `of` makes of the readings in each bin.
    #[inline(always)]
    pub(super) fn fold<V: Lanes>(&self, sample: &[V], sums: &mut Vec<V>, of: impl Fn(V) -> V) {
        sums.clear();
        sums.resize(self.bins + 1, V::zero());
        vectorised!(V, {
            for (&value, &place) in sample.iter().zip(&self.places) {
                let sum = &mut sums[place as usize];
                *sum = *sum + of(value);
            }
        });
    }

    /// Takes a `profile` from the readings.
    pub(super) fn subtract<V: Lanes>(&self, profile: &[V], sample: &mut [V]) {
        vectorised!(V, {
            for (value, &place) in sample.iter_mut().zip(&self.places) {
                *value = *value - profile[place as usize];
            }
        });
    }
}
