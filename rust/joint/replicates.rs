//! Replicates of the joint chart: generate, refit, find the held-out heights, and chart.
//!
//! Readings are generated with a replicate in each lane, because a recursion is serial in time. Each
//! is then fitted and charted alone, with lanes across its series: its matrices are its own, and
//! eight sets of them side by side would not stay in cache.

use super::generator::{Generator, Process};
use super::moments::Moments;
use super::statistics::{Heights, STATISTICS, Smoothers};
use super::{FOLDS, Shape, Whitener, add_scaled, fold};
use crate::chart::{Sided, Sink};
use crate::error::{Error, Result};
use crate::lanes::{Aligned, Handover, Level, Vector, WIDTH};
use crate::memory;
use crate::random::Key;
use crate::simulate::{CHUNK, Simulation, Source};

/// Rows whose residuals are found at a time, so that they stay in the first cache.
const BATCH: usize = 36;

/// A chart: the largest of the statistics times these weights. Where replicates are refitted, each
/// statistic is first divided by its held-out height.
pub type Weights = [f64; STATISTICS];

/// What is simulated.
#[derive(Clone)]
pub struct Plant {
    level: Level,
    process: Process,
    /// The model that is charted with, unless each replicate fits its own to `rows` lagged rows.
    model: Whitener,
    rows: usize,
    smoothing: f64,
    /// Added to every monitored row.
    shift: Vec<f64>,
}

impl Plant {
    /// With `rows` above 0, each replicate refits the `model` at its order.
    pub fn new(
        level: Level,
        process: Process,
        model: Whitener,
        rows: usize,
        smoothing: f64,
        shift: Vec<f64>,
    ) -> Result<Self> {
        if process.shape != model.shape || (1..FOLDS).contains(&rows) {
            return Err(Error::invalid("the joint model does not fit its process"));
        }
        Ok(Self { level, process, model, rows, smoothing, shift })
    }
}

impl Simulation for Plant {
    type Chart = Weights;

    fn source<'a, V: Vector>(&'a self, charts: &'a [Weights]) -> impl Source<V> + 'a {
        let shape = self.model.shape;
        let lane = Lane {
            model: self.model.clone(),
            smoothers: Smoothers::new(shape, self.smoothing),
            heights: [1.0; STATISTICS],
        };
        // An odd number of cache lines keeps the lanes from sharing cache sets.
        let room = ((shape.order + self.rows.max(CHUNK)) * shape.series / WIDTH + 2) | 1;
        Block {
            plant: self,
            charts,
            generator: Generator::new(&self.process, self.level),
            readings: Aligned::zeros(WIDTH * WIDTH * room),
            lanes: vec![lane; WIDTH],
            work: Work::new(self.level, shape, self.rows),
            statistics: memory::room(CHUNK),
            time: V::zero(),
        }
    }

    fn sided(_: &Weights) -> Sided {
        Sided::Upper
    }

    fn span(_: &Weights) -> usize {
        1
    }
}

/// One replicate's chart.
#[derive(Clone)]
pub(super) struct Lane {
    pub model: Whitener,
    pub smoothers: Smoothers,
    pub heights: [f64; STATISTICS],
}

/// Room that the lanes use in turn.
pub(super) struct Work {
    level: Level,
    /// Each part's moments, and room for a factor.
    moments: Vec<Moments>,
    z: Aligned,
    w: Aligned,
    statistics: [[f64; STATISTICS]; CHUNK],
    heights: Heights,
}

impl Work {
    pub fn new(level: Level, shape: Shape, rows: usize) -> Self {
        Self {
            level,
            moments: (0..=FOLDS).filter(|_| rows > 0).map(|_| Moments::new(shape)).collect(),
            z: Aligned::zeros(CHUNK * shape.padded()),
            w: Aligned::zeros(CHUNK * shape.padded()),
            statistics: [[0.0; STATISTICS]; CHUNK],
            heights: Heights::new(rows),
        }
    }

    /// Does for `rows` lagged rows without gaps what [`fit`](super::fit()) does for real ones.
    pub fn refit(&mut self, lane: &mut Lane, readings: &[f64], rows: usize) {
        let series = lane.model.shape.series;
        for (part, moments) in self.moments[..FOLDS].iter_mut().enumerate() {
            let rows = fold(rows, part);
            moments.of_run(self.level, &readings[rows.start * series..], rows.len());
        }
        for part in 0..FOLDS {
            let (parts, factor) = self.moments.split_at_mut(FOLDS);
            let others: [_; FOLDS - 1] = std::array::from_fn(|at| &parts[(part + 1 + at) % FOLDS]);
            lane.model.fit(self.level, &others, &mut factor[0]);
            lane.smoothers.restart();
            let held = fold(rows, part);
            for first in held.clone().step_by(CHUNK) {
                let rows = CHUNK.min(held.end - first);
                self.chart(lane, &readings[first * series..], rows);
                self.heights.take(&self.statistics[..rows]);
            }
        }
        lane.heights = self.heights.finish();
        let (parts, factor) = self.moments.split_at_mut(FOLDS);
        lane.model.fit(
            self.level,
            &std::array::from_fn::<_, FOLDS, _>(|at| &parts[at]),
            &mut factor[0],
        );
    }

    /// Finds the statistics of up to [`CHUNK`] lagged rows.
    fn chart(&mut self, lane: &mut Lane, readings: &[f64], rows: usize) {
        let series = lane.model.shape.series;
        // A large model leaves the first cache anyway, and should then be read as seldom as can be.
        let batch = if (2 * WIDTH..=64).contains(&series) { BATCH } else { CHUNK };
        for (first, out) in (0..).step_by(batch).zip(self.statistics[..rows].chunks_mut(batch)) {
            lane.model.residuals(
                self.level,
                &readings[first * series..],
                out.len(),
                [&mut self.z, &mut self.w],
            );
            lane.smoothers.run(self.level, [&self.z, &self.w], out);
        }
    }
}

struct Block<'a, V> {
    plant: &'a Plant,
    charts: &'a [Weights],
    generator: Generator<'a, V>,
    /// An equal part for each lane.
    readings: Aligned,
    lanes: Vec<Lane>,
    work: Work,
    /// The latest points' statistics, over their heights.
    statistics: Vec<[V; STATISTICS]>,
    time: V,
}

impl<V: Vector> Source<V> for Block<'_, V> {
    fn start(&mut self, key: Key) {
        self.generator.start(key);
        if self.plant.rows > 0 {
            self.generator.deal(self.plant.rows, &mut self.readings);
            for (lane, readings) in
                self.lanes.iter_mut().zip(self.readings.chunks(self.readings.len() / WIDTH))
            {
                self.work.refit(lane, readings, self.plant.rows);
            }
        }
        self.lanes.iter_mut().for_each(|lane| lane.smoothers.restart());
        self.time = V::zero();
    }

    fn advance(&mut self, length: usize) {
        let Shape { series, order } = self.plant.model.shape;
        self.generator.deal(length, &mut self.readings);
        self.statistics.resize(length, [V::zero(); STATISTICS]);
        let room = self.readings.len() / WIDTH;
        for (at, (lane, readings)) in
            self.lanes.iter_mut().zip(self.readings.chunks_mut(room)).enumerate()
        {
            let time = &mut self.time.lanes_mut()[at];
            if !self.plant.shift.is_empty() {
                let rows = readings.chunks_mut(series).take(order + length);
                rows.skip(order.saturating_sub(*time as usize))
                    .for_each(|row| add_scaled(row, 1.0, &self.plant.shift));
            }
            *time += length as f64;
            self.work.chart(lane, readings, length);
            let scales = lane.heights.map(f64::recip);
            for (vectors, values) in self.statistics.iter_mut().zip(&self.work.statistics) {
                (0..STATISTICS).for_each(|place| {
                    vectors[place].lanes_mut()[at] = values[place] * scales[place]
                });
            }
        }
    }

    #[inline(always)]
    fn chart(&mut self, chart: usize, sink: &mut impl Sink<V>) {
        for statistics in &self.statistics {
            let mut highest = V::zero();
            for (&statistic, &weight) in statistics.iter().zip(&self.charts[chart]) {
                highest = highest.larger(statistic * V::splat(weight));
            }
            sink.take(highest, V::splat(f64::NEG_INFINITY));
        }
    }

    fn adopt(&mut self, source: &mut Self, handover: Handover) {
        self.generator.adopt(&source.generator, handover);
        std::mem::swap(&mut self.lanes[handover.to], &mut source.lanes[handover.from]);
        handover.copy(&[source.time], std::slice::from_mut(&mut self.time));
    }

    #[inline(always)]
    fn time(&self) -> V {
        self.time
    }
}
