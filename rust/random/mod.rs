//! Random streams, keyed so that a replicate's numbers depend on nothing but the seed and its place.

mod noise;
mod normal;
pub mod script;
mod stream;
#[cfg(test)]
mod tests;

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

pub use noise::{Innovations, Noise, RegimeLaw, ascending};

/// Names a family of independent random streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key(pub u64);

impl Key {
    /// The family numbered `index` within this one.
    pub fn child(self, index: usize) -> Self {
        let mix = |value| SplitMix64::seed_from_u64(value).next_u64();
        Self(mix(mix(self.0) ^ index as u64))
    }

    /// A scalar generator. It is a named one, because `rand`'s defaults change between releases.
    pub fn generator(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.0)
    }
}
