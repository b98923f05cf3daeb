//! The highest that a chart's statistic has been.

use super::{Sided, Sink};
use crate::lanes::Lanes;

/// A sink that keeps the highest statistic on the watched sides.
#[derive(Clone, Copy)]
pub struct Peaks<V> {
    sided: Sided,
    upper: V,
    lower: V,
}

impl<V: Lanes> Peaks<V> {
    /// Before any point.
    #[inline(always)]
    pub fn new(sided: Sided) -> Self {
        Self { sided, upper: V::splat(f64::NEG_INFINITY), lower: V::splat(f64::NEG_INFINITY) }
    }

    /// The highest so far.
    #[inline(always)]
    pub fn watched(&self) -> V {
        match self.sided {
            Sided::Two => self.upper.larger(self.lower),
            Sided::Upper => self.upper,
            Sided::Lower => self.lower,
        }
    }
}

impl<V: Lanes> Sink<V> for Peaks<V> {
    #[inline(always)]
    fn take(&mut self, upper: V, lower: V) {
        (self.upper, self.lower) = (upper.larger(self.upper), lower.larger(self.lower));
    }

    #[inline(always)]
    fn only_peaks(&self) -> Option<Sided> {
        Some(self.sided)
    }
}
