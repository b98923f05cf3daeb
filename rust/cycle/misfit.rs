//! What the error in a fitted cycle does to a replicate's readings.
//!
//! The fit is linear, so its error does not depend on the true means, and replicates leave them out.

use super::{Procedure, Profiles, Wheel};
use crate::error::{Error, Result};
use crate::lanes::{Handover, Lanes, vectorised};
use crate::model::Tape;

/// A cycle that each replicate refits.
#[derive(Debug, Clone, PartialEq)]
pub struct Seasons {
    procedure: Procedure,
    /// The true spread in each bin of its wheel; empty if it is constant.
    spread: Vec<f64>,
}

impl Seasons {
    /// A cycle that is fitted by `procedure`, and truly has this `spread` in each bin, if any.
    pub fn new(procedure: Procedure, mut spread: Vec<f64>) -> Result<Self> {
        if spread.len() != procedure.spread.as_ref().map_or(0, |part| part.wheel.bins) {
            return Err(Error::invalid("a cycle's spread does not fit its period"));
        }
        if let Some(part) = &procedure.spread {
            // No fit learns the spread at a phase that has no readings, and none is charted there.
            let unknown = spread.iter_mut().enumerate().filter(|it| !part.wheel.is_known(it.0));
            unknown.for_each(|(_, value)| *value = 1.0);
        }
        Ok(Self { procedure, spread })
    }
}

/// A value for each bin, read one step after another.
#[derive(Debug, Clone, PartialEq)]
struct Track<V> {
    values: Vec<V>,
    stride: usize,
    /// The bin of the next reading.
    next: usize,
}

impl<V: Lanes> Track<V> {
    fn on(wheel: &Wheel) -> Self {
        Self { values: vec![V::zero(); wheel.bins], stride: wheel.stride, next: wheel.next }
    }

    /// Changes each of the `readings` by its bin's value, and moves past them.
    #[inline(always)]
    fn pass(&mut self, readings: &mut [V], change: impl Fn(V, V) -> V) {
        let mut bin = self.next;
        for reading in readings {
            *reading = change(*reading, self.values[bin]);
            bin += self.stride;
            bin -= if bin < self.values.len() { 0 } else { self.values.len() };
        }
        self.next = bin;
    }
}

/// Turns a reading y into what is left of it: (y·spread − Σ errors) / fitted spread.
#[derive(Debug, Clone, PartialEq)]
pub struct Misfit<V = f64> {
    errors: Vec<Track<V>>,
    /// The true spread, and 1 over the fitted one.
    spreads: Option<[Track<V>; 2]>,
}

impl<V: Lanes> Misfit<V> {
    fn map<W>(&self, each: impl Fn(V) -> W) -> Misfit<W> {
        let track = |track: &Track<V>| Track {
            values: track.values.iter().map(|&value| each(value)).collect(),
            stride: track.stride,
            next: track.next,
        };
        Misfit {
            errors: self.errors.iter().map(track).collect(),
            spreads: self.spreads.as_ref().map(|spreads| spreads.each_ref().map(track)),
        }
    }

    fn tracks(&mut self) -> impl Iterator<Item = &mut Track<V>> {
        self.errors.iter_mut().chain(self.spreads.iter_mut().flatten())
    }
}

/// Where a replicate's chart gets its cycle.
#[derive(Debug, Clone, PartialEq)]
pub enum Cycling {
    /// From a fit to its own Phase I sample.
    Refitted(Seasons),
    /// From one earlier fit, with this error.
    Given(Misfit),
}

/// The cycles of a block of replicates in progress.
pub struct Turning<'a, V> {
    cycling: &'a Cycling,
    misfit: Misfit<V>,
    /// Each track's bin when Phase II begins.
    origins: Vec<usize>,
    profiles: Profiles<V>,
    /// The past readings that the filter reads.
    history: usize,
}

impl<'a, V: Lanes> Turning<'a, V> {
    /// Space for a block whose filter reads `history` past readings.
    pub fn new(cycling: &'a Cycling, history: usize) -> Self {
        let mut misfit = match cycling {
            Cycling::Given(misfit) => misfit.map(V::splat),
            Cycling::Refitted(Seasons { procedure, .. }) => Misfit {
                errors: procedure.means.iter().map(|part| Track::on(&part.wheel)).collect(),
                spreads: procedure.spread.as_ref().map(|it| [(); 2].map(|()| Track::on(&it.wheel))),
            },
        };
        let origins = misfit.tracks().map(|track| track.next).collect();
        Self { cycling, misfit, origins, profiles: Profiles::default(), history }
    }

    /// Fits the cycle to a Phase I `sample` of the autoregression, and leaves what remains there.
    pub fn refit(&mut self, sample: &mut [V]) {
        let Cycling::Refitted(Seasons { procedure, spread }) = self.cycling else { return };
        let Self { misfit, profiles, .. } = self;
        vectorised!(V, {
            if let Some(part) = &procedure.spread {
                for (value, &bin) in sample.iter_mut().zip(&part.wheel.places) {
                    *value = *value * V::splat(spread.get(bin as usize).copied().unwrap_or(1.0));
                }
            }
            procedure.fit(sample, profiles);
            for (track, mean) in misfit.errors.iter_mut().zip(&profiles.means) {
                let bins = track.values.len();
                track.values.copy_from_slice(&mean[..bins]);
            }
            if let Some([truth, fitted]) = &mut misfit.spreads {
                for (bin, &spread) in spread.iter().enumerate() {
                    truth.values[bin] = V::splat(spread);
                    fitted.values[bin] = V::one() / profiles.spread[bin];
                }
            }
        });
    }

    /// Takes the cycle from the past of `readings`, which Phase II then follows.
    pub fn begin(&mut self, readings: &mut Tape<V>) {
        self.rewind(self.history);
        readings.advance(0);
        self.remove(readings.with_past(self.history));
    }

    /// Goes to the phase that is `steps` before Phase II.
    pub fn rewind(&mut self, steps: usize) {
        for (track, origin) in self.misfit.tracks().zip(&self.origins) {
            let bins = track.values.len();
            track.next = (origin + bins - steps * track.stride % bins) % bins;
        }
    }

    /// Takes the fitted cycle from the next `readings`.
    pub fn remove(&mut self, readings: &mut [V]) {
        let Misfit { errors, spreads } = &mut self.misfit;
        vectorised!(V, {
            if let Some([truth, _]) = spreads {
                truth.pass(
                    readings,
                    #[inline(always)]
                    |reading, factor| reading * factor,
                );
            }
            for track in errors {
                track.pass(
                    readings,
                    #[inline(always)]
                    |reading, error| reading - error,
                );
            }
            if let Some([_, fitted]) = spreads {
                fitted.pass(
                    readings,
                    #[inline(always)]
                    |reading, factor| reading * factor,
                );
            }
        });
    }

    /// One lane's error, as it stands.
    pub fn lane(&self, lane: usize) -> Misfit {
        self.misfit.map(|value| value.lanes()[lane])
    }

    /// Takes over one lane's cycle, turned so that its phase is that of the other lanes.
    pub fn adopt(&mut self, source: &mut Self, handover: Handover) {
        for (track, source) in self.misfit.tracks().zip(source.misfit.tracks()) {
            let bins = track.values.len();
            let turn = (source.next + bins - track.next) % bins;
            let (head, tail) = source.values.split_at(turn);
            handover.copy(tail, &mut track.values);
            handover.copy(head, &mut track.values[tail.len()..]);
        }
    }
}
