//! Phase I on its own: simulated readings, and the models fitted to them.

use rayon::prelude::*;

use super::paths::{CHUNK, Paths};
use super::{Control, Scenario};
use crate::error::Result;
use crate::lanes::{Lanes, WIDTH, with_level};
use crate::model::{Arma, Generator};
use crate::random::{Innovations, Key};

/// One series of `size` readings. Those of a differenced process start from zero.
pub fn readings(process: &Arma, size: usize, key: Key, control: &Control) -> Result<Vec<f64>> {
    // Only one lane is kept, and the baseline's is the same to the bit on every processor.
    type V = crate::lanes::portable::Portable;
    let mut generator = Generator::<V>::new(process, &Innovations::Gaussian, 0, CHUNK, false);
    generator.start(key);
    let mut readings = Vec::with_capacity(size);
    let mut level = 0.0;
    while readings.len() < size {
        control.check()?;
        generator.draw(CHUNK, |_| {});
        for value in generator.readings().chunk().iter().take(size - readings.len()) {
            let value = process.mean + process.sigma * value.lanes()[0];
            level = if process.differenced { level + value } else { value };
            readings.push(level);
        }
        control.advance(CHUNK as f64 / size as f64);
    }
    Ok(readings)
}

/// One replicate's fit.
pub struct Refit<'a> {
    /// The replicate's number.
    pub number: usize,
    /// The model, in the units of the process.
    pub model: Arma,
    sample: &'a dyn Fn() -> Vec<f64>,
}

impl Refit<'_> {
    /// The standardised residuals of the sample that the model was fitted to; NaN at its gaps.
    pub fn residuals(&self) -> Vec<f64> {
        let centred = Arma { mean: 0.0, differenced: false, ..self.model.clone() };
        crate::model::residuals(&centred, &(self.sample)())
    }
}

/// Fits `replicates` Phase I samples of a scenario, and returns what `study` makes of each fit.
pub fn refits<T: Send>(
    scenario: &Scenario,
    replicates: usize,
    key: Key,
    control: &Control,
    study: impl Fn(Refit) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let process = &scenario.process;
    let blocks = with_level!(control.level, V => (0..replicates.div_ceil(WIDTH))
        .into_par_iter()
        .with_max_len(8)
        .map_init(
            || Paths::<V>::new(scenario, &[]),
            |paths, block| {
                control.check()?;
                paths.start(key.child(block));
                let count = WIDTH.min(replicates - block * WIDTH);
                let results = (0..count).map(|lane| {
                    let mut model = paths.model.lane(lane);
                    model.mean = process.mean + process.sigma * model.mean;
                    model.sigma *= process.sigma;
                    let sample = || {
                        let centred = paths.fitter.iter().flat_map(|fitter| fitter.centred_lane(lane));
                        centred.map(|value| value * process.sigma).collect()
                    };
                    study(Refit { number: block * WIDTH + lane, model, sample: &sample })
                });
                let results = results.collect::<Result<Vec<_>>>();
                control.advance(count as f64 / replicates as f64);
                results
            },
        )
        .collect::<Result<Vec<_>>>())?;
    Ok(blocks.into_iter().flatten().collect())
}
