//! The shapes that a profile can take, and the least-squares fit of one to the sums in each bin.

use std::cmp::Reverse;
use std::f64::consts::TAU;

use super::Wheel;
use crate::error::{Error, Result};
use crate::lanes::{Lanes, vectorised};

/// A family of profiles.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Shape {
    /// A constant and this many harmonics.
    Harmonics(usize),
    /// Level or `sloped` pieces, which need not meet. The last runs round to the first.
    Pieces {
        /// The first bin of each, ascending.
        starts: Vec<usize>,
        /// Whether each has a slope.
        sloped: bool,
    },
    /// A level for each step of the period.
    Free,
}

impl Shape {
    /// The shape's name and numbers, as they are saved.
    pub fn name(&self) -> (String, Vec<usize>) {
        let (name, numbers) = match self {
            Self::Harmonics(count) => ("harmonics", vec![*count]),
            Self::Pieces { starts, sloped: false } => ("steps", starts.clone()),
            Self::Pieces { starts, sloped: true } => ("ramps", starts.clone()),
            Self::Free => ("free", Vec::new()),
        };
        (name.to_owned(), numbers)
    }

    /// How many pieces it is cut into, if it is.
    pub(super) fn pieces(&self) -> usize {
        if let Self::Pieces { starts, .. } = self { starts.len() } else { 0 }
    }

    /// The shape with its longest pieces, one in `among`, cut in two; if any is long enough.
    pub(super) fn split(&self, wheel: &Wheel, among: usize) -> Option<Self> {
        let Self::Pieces { starts, sloped } = self else { return None };
        let ends = starts.iter().copied().skip(1).chain([starts[0] + wheel.bins]);
        let mut spans: Vec<_> = starts.iter().copied().zip(ends).collect();
        spans.sort_by_key(|(start, end)| Reverse(end.saturating_sub(*start)));
        spans.truncate(starts.len().div_ceil(among));
        spans.retain(|(start, end)| *end >= start + 4 * wheel.stride);
        let middles = spans.iter().map(|(start, end)| (start + end) / 2 % wheel.bins);
        let mut finer: Vec<_> = middles.chain(starts.iter().copied()).collect();
        finer.sort_unstable();
        (!spans.is_empty()).then_some(Self::Pieces { starts: finer, sloped: *sloped })
    }

    /// The shape with this [`Shape::name`].
    pub fn named(name: &str, numbers: &[usize]) -> Result<Self> {
        match (name, numbers) {
            ("harmonics", &[count]) => Ok(Self::Harmonics(count)),
            ("steps" | "ramps", [_, ..]) if numbers.is_sorted_by(|a, b| a < b) => {
                Ok(Self::Pieces { starts: numbers.to_vec(), sloped: name == "ramps" })
            }
            ("free", []) => Ok(Self::Free),
            _ => Err(Error::invalid(format!("{name:?} with {numbers:?} is no shape of a cycle"))),
        }
    }
}

/// A basis for a shape, orthonormal over the readings. Most shapes' vectors are short.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Smoother {
    /// The vectors' bins and values, one vector after another.
    entries: Vec<(u32, f64)>,
    ends: Vec<usize>,
}

impl Smoother {
    pub fn new(shape: &Shape, wheel: &Wheel) -> Self {
        let mut smoother = Self::default();
        match shape {
            Shape::Harmonics(count) => (0..=*count).for_each(|it| smoother.add_harmonic(it, wheel)),
            Shape::Pieces { starts, sloped } => smoother.add_pieces(starts, *sloped, wheel),
            Shape::Free => {
                let starts: Vec<_> = (0..wheel.bins).step_by(wheel.stride).collect();
                smoother.add_pieces(&starts, false, wheel);
            }
        }
        smoother
    }

    /// A little richer than the shape. A replicate does not choose its shape again, and the extra
    /// coefficients stand for the error of having chosen it.
    pub fn enriched(shape: &Shape, wheel: &Wheel) -> Self {
        let mut smoother = Self::new(shape.split(wheel, 2).as_ref().unwrap_or(shape), wheel);
        if let Shape::Harmonics(count) = shape {
            smoother.add_wave(libm::cos, count + 1, wheel);
        }
        smoother
    }

    pub fn rank(&self) -> usize {
        self.ends.len()
    }

    /// Adds the next harmonic to those before it; 0 is the constant.
    pub fn add_harmonic(&mut self, harmonic: usize, wheel: &Wheel) {
        self.add_wave(libm::cos, harmonic, wheel);
        self.add_wave(libm::sin, harmonic, wheel);
    }

    fn add_wave(&mut self, wave: fn(f64) -> f64, harmonic: usize, wheel: &Wheel) {
        let known = (0..wheel.bins).filter(|&bin| wheel.is_known(bin));
        let angle = |bin: usize| TAU * (bin * harmonic % wheel.bins) as f64 / wheel.bins as f64;
        self.add(known.map(|bin| (bin, wave(angle(bin)))), 0, wheel);
    }

    fn add_pieces(&mut self, starts: &[usize], sloped: bool, wheel: &Wheel) {
        let round = starts.first().map(|first| first + wheel.bins);
        for (&start, end) in starts.iter().zip(starts.iter().copied().skip(1).chain(round)) {
            let known = (start..end).filter(|bin| wheel.is_known(bin % wheel.bins));
            let first = self.rank();
            self.add(known.clone().map(|bin| (bin % wheel.bins, 1.0)), first, wheel);
            if sloped {
                self.add(known.map(|bin| (bin % wheel.bins, (bin - start) as f64)), first, wheel);
            }
        }
    }

    /// Adds what is new in a vector. Those from `first` on have the same bins, and no other has any.
    fn add(&mut self, vector: impl Iterator<Item = (usize, f64)>, first: usize, wheel: &Wheel) {
        let start = self.entries.len();
        self.entries.extend(vector.map(|(bin, value)| (bin as u32, value)));
        let (earlier, new) = self.entries.split_at_mut(start);
        let product = |a: &[(u32, f64)], b: &[(u32, f64)]| -> f64 {
            a.iter().zip(b).map(|(a, b)| wheel.counts[a.0 as usize] * a.1 * b.1).sum()
        };
        let whole = product(new, new);
        for &end in &self.ends[first..] {
            let other = &earlier[end - new.len()..end];
            let shared = product(new, other);
            new.iter_mut().zip(other).for_each(|(entry, other)| entry.1 -= shared * other.1);
        }
        let left = product(new, new);
        if left > 1e-8 * whole.max(1.0) {
            new.iter_mut().for_each(|entry| entry.1 /= left.sqrt());
            self.ends.push(self.entries.len());
        } else {
            self.entries.truncate(start);
        }
    }

    /// The profile that fits readings with these `sums` best. It is zero where nothing is known.
    pub fn apply<V: Lanes>(&self, sums: &[V], profile: &mut Vec<V>) {
        profile.clear();
        profile.resize(sums.len(), V::zero());
        vectorised!(V, {
            let mut start = 0;
            for &end in &self.ends {
                let vector = &self.entries[start..end];
                let (groups, rest) = vector.as_chunks::<4>();
                let mut parts = [V::zero(); 4];
                for group in groups {
                    for (part, &(bin, value)) in parts.iter_mut().zip(group) {
                        *part = sums[bin as usize].mul_add(V::splat(value), *part);
                    }
                }
                let mut size = parts[0] + parts[1] + (parts[2] + parts[3]);
                for &(bin, value) in rest {
                    size = sums[bin as usize].mul_add(V::splat(value), size);
                }
                for &(bin, value) in vector {
                    let fitted = &mut profile[bin as usize];
                    *fitted = size.mul_add(V::splat(value), *fitted);
                }
                start = end;
            }
        });
    }
}
