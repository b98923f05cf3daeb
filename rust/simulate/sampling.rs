//! Maxima for less work than independent replicates take: from shared refits, tilted draws, or both.

use std::array::from_fn;

use rayon::prelude::*;

use super::branching::parents;
use super::maxima::raise;
use super::paths::Paths;
use super::{Branching, Control, FAMILY, Scenario, Sharing, Source};
use crate::chart::{Chart, Peaks};
use crate::error::Result;
use crate::lanes::{Vector, WIDTH, load, with_level};
use crate::memory;
use crate::random::Key;
use crate::random::script::Plot;

/// The first few blocks of refits also meet the same continuations, which shows how they differ.
const PROBED_BLOCKS: usize = 4;
const PROBES: usize = 24;
/// Families in a task, where no refit is shared.
const TASK: usize = 8;

/// How replicates are drawn.
#[derive(Clone, Copy)]
pub struct Sampling<'a> {
    /// Their innovations.
    pub plot: &'a Plot,
    /// How refits are shared, and about how many there are.
    pub shared: Option<(&'a Sharing, usize)>,
    /// Where they are not, how continuations are shared out among them.
    pub branching: Option<&'a Branching>,
    /// Whether to keep each replicate's density under each route.
    pub with_ratios: bool,
}

/// Replicates, of which neighbours may share a refit.
#[derive(Debug, Default)]
pub struct Sampled {
    /// A column for each chart.
    pub maxima: Vec<Vec<f64>>,
    /// How many plain replicates each stands for; empty if none is tilted.
    pub weights: Vec<f64>,
    /// A row of routes for each replicate, if they were asked for.
    pub ratios: Vec<f32>,
    /// The number of refits, if they are shared.
    pub refits: usize,
    /// For each chart, the variance between refits of the logarithm of its higher maxima.
    pub between: Vec<f64>,
}

impl Sampled {
    /// Adds `other`'s replicates to these.
    pub fn append(&mut self, other: Self) {
        self.maxima.resize(other.maxima.len(), Vec::new());
        for (column, more) in self.maxima.iter_mut().zip(other.maxima) {
            memory::extend(column, more);
        }
        memory::extend(&mut self.weights, other.weights);
        memory::extend(&mut self.ratios, other.ratios);
        self.refits += other.refits;
        if self.between.is_empty() {
            self.between = other.between;
        }
    }
}

/// Each chart's maxima up to `horizon`, in `replicates` continuations.
pub fn sampled(
    scenario: &Scenario,
    charts: &[Chart],
    (horizon, replicates): (usize, usize),
    sampling: Sampling,
    key: Key,
    control: &Control,
) -> Result<Sampled> {
    let families = replicates.div_ceil(FAMILY);
    // An even number of tasks suits two threads.
    let tasks = match sampling.shared {
        Some((_, refits)) => refits.div_ceil(WIDTH).max(1).next_multiple_of(2).min(families),
        None => families.div_ceil(TASK),
    };
    let probed = if sampling.shared.is_some() { tasks.min(PROBED_BLOCKS) } else { 0 };
    let parts = with_level!(control.level, V => (0..tasks).into_par_iter().map_init(
        || Block::<V>::new(scenario, charts, horizon, sampling, control),
        |block, task| {
            let numbers = task * families / tasks..(task + 1) * families / tasks;
            let probes = if task < probed { PROBES } else { 0 };
            let found = block.run(numbers, replicates, probes, key)?;
            control.advance(1.0 / tasks as f64);
            Ok(found)
        },
    ).collect::<Result<Vec<_>>>())?;
    let between = |chart: usize| {
        let probes: Vec<_> = parts[..probed].iter().map(|(_, it)| &it.maxima[chart][..]).collect();
        variance_between(&probes)
    };
    let mut all =
        Sampled { between: (0..charts.len()).map(between).collect(), ..Sampled::default() };
    parts.into_iter().for_each(|(part, _)| all.append(part));
    Ok(all)
}

/// One thread's working space.
struct Block<'a, V> {
    paths: Paths<'a, V>,
    /// The refits that continuations branch from.
    waiting: Option<Paths<'a, V>>,
    peaks: Vec<Peaks<V>>,
    charts: &'a [Chart],
    horizon: usize,
    sampling: Sampling<'a>,
    control: &'a Control,
}

impl<'a, V: Vector> Block<'a, V> {
    fn new(
        scenario: &'a Scenario,
        charts: &'a [Chart],
        horizon: usize,
        sampling: Sampling<'a>,
        control: &'a Control,
    ) -> Self {
        let open = || {
            let mut paths = Paths::new(scenario, charts);
            paths.follow(sampling.plot);
            paths
        };
        let waiting = sampling.branching.map(|_| open());
        Self { paths: open(), waiting, peaks: Vec::new(), charts, horizon, sampling, control }
    }

    /// The replicates of the families with these `numbers`, and of the `probes` that tasks share.
    fn run(
        &mut self,
        numbers: std::ops::Range<usize>,
        replicates: usize,
        probes: usize,
        key: Key,
    ) -> Result<(Sampled, Sampled)> {
        let empty =
            || Sampled { maxima: vec![Vec::new(); self.charts.len()], ..Sampled::default() };
        let (mut found, mut probed) = (empty(), empty());
        let sharing = self.sampling.shared.map(|(sharing, _)| sharing);
        self.control.check()?;
        let shared = sharing.and_then(|it| self.paths.share(key.child(0).child(numbers.start), it));
        found.refits = if sharing.is_some() { WIDTH } else { 0 };
        let start = |paths: &mut Paths<'a, V>, key| match sharing {
            Some(sharing) => paths.resume(key, sharing, shared.as_ref()),
            None => paths.start(key),
        };
        for number in numbers {
            let key = key.child(1).child(number);
            let branching = self.waiting.as_mut().zip(self.sampling.branching);
            let family = branching
                .map(|(it, branching)| parents(it.wait(key, branching).lanes(), key.child(1)));
            for first in (0..FAMILY.min(replicates - number * FAMILY)).step_by(WIDTH) {
                let (key, mut factors) = (key.child(2 + first), V::one());
                if let (Some(family), Some(waiting)) = (family, &mut self.waiting) {
                    self.paths.branch(waiting, from_fn(|lane| family[first + lane].0), key);
                    factors = load(&from_fn::<_, WIDTH, _>(|lane| family[first + lane].1));
                } else {
                    start(&mut self.paths, key);
                }
                self.monitor(WIDTH.min(replicates - number * FAMILY - first), factors, &mut found)?;
            }
        }
        for probe in 0..probes {
            start(&mut self.paths, key.child(2).child(probe));
            self.monitor(WIDTH, V::one(), &mut probed)?;
        }
        Ok((found, probed))
    }

    /// Runs Phase II, and adds the first `lanes` to `out`, with these `factors` on their weights.
    fn monitor(&mut self, lanes: usize, factors: V, out: &mut Sampled) -> Result<()> {
        self.peaks.clear();
        self.peaks.extend(self.charts.iter().map(|chart| Peaks::new(chart.sided)));
        raise(&mut self.paths, &mut self.peaks, self.horizon, self.control)?;
        for (column, peaks) in out.maxima.iter_mut().zip(&self.peaks) {
            memory::extend(column, peaks.watched().lanes()[..lanes].iter().copied());
        }
        if let Some(script) = self.paths.script().filter(|_| self.sampling.plot.shares.len() > 1) {
            let weights = script.weights();
            memory::extend(
                &mut out.weights,
                (0..lanes).map(|lane| weights.lanes()[lane] * factors.lanes()[lane]),
            );
            for lane in (0..lanes).filter(|_| self.sampling.with_ratios) {
                let ratios = script.ratios().iter().map(|it| it.lanes()[lane].min(1e30) as f32);
                memory::extend(&mut out.ratios, ratios);
            }
        }
        Ok(())
    }
}

/// The variance between refits of the logarithm of the higher maxima, from each block's `probes`.
///
/// A lane's refits met the same continuations. What differs from one continuation to the next
/// averages out over many, so it is taken off, as in an analysis of variance.
fn variance_between(probes: &[&[f64]]) -> f64 {
    let blocks = probes.len() as f64;
    let mut variances = Vec::new();
    for lane in (0..WIDTH).filter(|_| probes.len() > 1) {
        let mut rows: Vec<(f64, Vec<f64>)> = Vec::new();
        for place in (lane..PROBES * WIDTH).step_by(WIDTH) {
            let logs: Vec<_> = probes.iter().map(|maxima| libm::log(maxima[place])).collect();
            let mean = logs.iter().sum::<f64>() / blocks;
            // A rule that fires or not has jumps, which say nothing of the limit's scale.
            if logs.iter().all(|log| (log - mean).abs() < 2.0) {
                rows.push((mean, logs.iter().map(|log| log - mean).collect()));
            }
        }
        rows.sort_by(|a, b| b.0.total_cmp(&a.0));
        rows.truncate(2 * PROBES / 3);
        let pairs = (rows.len() * rows.len().saturating_sub(1)) as f64;
        let products = |block: usize| {
            let column = || rows.iter().map(|row| row.1[block]);
            column().sum::<f64>().powi(2) - column().map(|value| value * value).sum::<f64>()
        };
        if pairs > 0.0 {
            variances.push((0..probes.len()).map(products).sum::<f64>() / pairs / (blocks - 1.0));
        }
    }
    (variances.iter().sum::<f64>() / variances.len().max(1) as f64).max(0.0)
}
