//! Vectors as plain numbers, and plain numbers aligned as vectors are.

use super::portable::Portable;
use super::{Lanes, Vector, WIDTH};
use crate::memory;

/// The lanes of all the vectors, one vector after another.
#[inline(always)]
pub fn flat<V: Vector>(vectors: &mut [V]) -> &mut [f64] {
    const { assert!(size_of::<V>() == size_of::<[f64; WIDTH]>()) };
    // SAFETY: a vector is WIDTH f64 without padding, and any bits are valid in both.
    unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), vectors.len() * WIDTH) }
}

/// Numbers that begin on a cache line, so that no vector load of a padded row straddles two.
#[derive(Clone, Default)]
pub struct Aligned(Vec<Portable>);

impl Aligned {
    /// At least `length` zeros.
    pub fn zeros(length: usize) -> Self {
        Self(memory::filled(Portable::zero(), length.div_ceil(WIDTH)))
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        // SAFETY: as for `flat`.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() * WIDTH) }
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        flat(&mut self.0)
    }
}
