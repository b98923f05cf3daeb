//! The maximum of each replicate's statistic. A run ends within a horizon exactly when this
//! exceeds the limit, so one set of replicates serves every limit.

use rayon::prelude::*;

use super::{CHUNK, Control, Simulation, Source};
use crate::chart::Peaks;
use crate::error::Result;
use crate::lanes::{Lanes, Vector, WIDTH, vectorised, with_level};
use crate::memory;
use crate::random::Key;

/// The maxima up to each of the ascending `horizons`, for each chart, on the same readings.
///
/// Returns a column of `replicates` values for each chart and horizon, the horizon varying fastest.
pub fn maxima<S: Simulation>(
    scenario: &S,
    charts: &[S::Chart],
    horizons: &[usize],
    replicates: usize,
    key: Key,
    control: &Control,
) -> Result<Vec<Vec<f64>>> {
    let mut columns: Vec<_> =
        (0..charts.len() * horizons.len()).map(|_| memory::filled(0.0, replicates)).collect();
    let task_size = (replicates / 4096).max(128).next_multiple_of(WIDTH);
    let mut tasks: Vec<Vec<&mut [f64]>> =
        (0..replicates.div_ceil(task_size)).map(|_| memory::room(columns.len())).collect();
    for column in &mut columns {
        tasks.iter_mut().zip(column.chunks_mut(task_size)).for_each(|(task, part)| task.push(part));
    }
    let share = 1.0 / tasks.len() as f64;
    with_level!(control.level, V => tasks.into_par_iter().enumerate().with_max_len(16).try_for_each_init(
        || (scenario.source::<V>(charts), Vec::with_capacity(charts.len())),
        |(paths, peaks), (task, mut parts)| {
            let count = task_size.min(replicates - task * task_size);
            for first in (0..count).step_by(WIDTH) {
                paths.start(key.child((task * task_size + first) / WIDTH));
                peaks.clear();
                peaks.extend(charts.iter().map(|chart| Peaks::new(S::sided(chart))));
                let mut time = 0;
                for (place, &horizon) in horizons.iter().enumerate() {
                    raise(paths, peaks, horizon.saturating_sub(time), control)?;
                    time = time.max(horizon);
                    for (index, peaks) in peaks.iter().enumerate() {
                        let part = &mut parts[index * horizons.len() + place][first..];
                        let lanes = part.len().min(WIDTH);
                        part[..lanes].copy_from_slice(&peaks.watched().lanes()[..lanes]);
                    }
                }
            }
            control.advance(share);
            Ok(())
        },
    ))?;
    Ok(columns)
}

/// Charts this many more `readings`, and raises each chart's `peaks` to its statistic.
pub(super) fn raise<V: Vector>(
    paths: &mut impl Source<V>,
    peaks: &mut [Peaks<V>],
    readings: usize,
    control: &Control,
) -> Result<()> {
    for done in (0..readings).step_by(CHUNK) {
        control.check()?;
        paths.advance(CHUNK.min(readings - done));
        chart_latest(paths, peaks);
    }
    Ok(())
}

fn chart_latest<V: Vector>(paths: &mut impl Source<V>, peaks: &mut [Peaks<V>]) {
    vectorised!(V, {
        for (chart, peaks) in peaks.iter_mut().enumerate() {
            let mut in_registers = *peaks;
            paths.chart(chart, &mut in_registers);
            *peaks = in_registers;
        }
    });
}
