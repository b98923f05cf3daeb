//! What the solvers need from a source of replicates. One series has [`Paths`]; the joint chart has
//! its own.

use super::Scenario;
use super::paths::Paths;
use crate::chart::{Chart, Sided, Sink};
use crate::lanes::{Handover, Vector};
use crate::random::Key;

/// A block of replicates in progress, one in each lane.
pub trait Source<V> {
    /// Starts a new replicate in every lane, and takes it to the end of Phase I.
    fn start(&mut self, key: Key);

    /// Makes the next `length` points, at most [`CHUNK`](super::CHUNK).
    fn advance(&mut self, length: usize);

    /// Runs one of the charts over the latest points. Call it once after each [`Source::advance`].
    fn chart(&mut self, chart: usize, sink: &mut impl Sink<V>);

    /// Takes one of `source`'s replicates in place of one of these.
    fn adopt(&mut self, source: &mut Self, handover: Handover);

    /// The readings monitored so far.
    fn time(&self) -> V;
}

/// Everything about a replicate but its charts and its random numbers.
pub trait Simulation: Sync {
    /// What can watch it.
    type Chart: Sync;

    /// Space for replicates that feed all of `charts`.
    fn source<'a, V: Vector>(&'a self, charts: &'a [Self::Chart]) -> impl Source<V> + 'a;

    /// The side or sides on which `chart` alarms.
    fn sided(chart: &Self::Chart) -> Sided;

    /// How many points `chart` needs before it can plot one.
    fn span(chart: &Self::Chart) -> usize;
}

impl Simulation for Scenario {
    type Chart = Chart;

    fn source<'a, V: Vector>(&'a self, charts: &'a [Chart]) -> impl Source<V> + 'a {
        Paths::new(self, charts)
    }

    fn sided(chart: &Chart) -> Sided {
        chart.sided
    }

    fn span(chart: &Chart) -> usize {
        chart.kind.span()
    }
}
