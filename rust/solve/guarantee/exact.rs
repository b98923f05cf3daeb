//! A guarantee's shortfalls, by integral equations, and the second level that calibrates them.

use super::{Bootstrap, Guarantee, Interval, numbers};
use crate::error::Result;
use crate::lanes::WIDTH;
use crate::memory;
use crate::random::Key;
use crate::simulate::{Control, Refit, refits};
use crate::solve::conditional::{FirstOrder, Mismatch, Table};
use crate::solve::search::{Effort, ROUGH_SHARE, screened};
use crate::solve::{Estimate, Judge, upper_quantile};

/// The error allowed in an interpolated limit that goes into the result.
const FINE: f64 = 3e-4;
/// The same in the second bootstrap level, whose limits are only counted.
const COARSE: f64 = 1e-2;
/// How many second-level refits of each first-level one are expected in the tail.
const CALIBRATING_TAIL: f64 = 16.0;
/// A calibrated level lies further out in the tail, so it is read from this many times the refits.
const CALIBRATED_SURPLUS: usize = 4;

/// What a refit's k(ξ* | P̂) and k(ξ* | P*) depend on.
#[derive(Clone, Copy)]
struct Draw {
    needed: Mismatch,
    naive: Mismatch,
}

/// Exact values of k(ξ* | P̂) − k(ξ* | P*).
struct Shortfalls<'a> {
    needed: Table<'a>,
    naive: Table<'a>,
}

impl<'a> Shortfalls<'a> {
    fn covering(judge: &'a Judge, draws: &[Draw], error: f64, control: &Control) -> Result<Self> {
        let (needed, naive) = rayon::join(
            || Table::covering(judge, draws.iter().map(|draw| draw.needed), error, control),
            || Table::covering(judge, draws.iter().map(|draw| draw.naive), error, control),
        );
        Ok(Self { needed: needed?, naive: naive? })
    }

    fn of(&self, draws: &[Draw]) -> Result<Vec<f64>> {
        let each =
            |draw: &Draw| Ok(self.needed.limit(draw.needed)? - self.naive.limit(draw.naive)?);
        memory::all_ok(draws.iter().map(each))
    }
}

impl Bootstrap<'_> {
    /// The first `count` refits, which must be of order 0 or 1.
    fn draws(&self, count: usize, key: Key, control: &Control) -> Result<Vec<Draw>> {
        let process = FirstOrder::of(&self.scenario.process);
        refits(&self.scenario, &numbers(count), key, control, |refit| {
            let ((mean, sigma), correlation) = (self.rescaled(&refit), refit.correlation);
            let spread = sigma / ((1.0 - correlation) * (1.0 + correlation)).sqrt();
            let model = FirstOrder { mean, spread, correlation };
            Ok(Draw { needed: Mismatch::new(process, model), naive: Mismatch::new(model, model) })
        })
    }
}

impl Guarantee {
    /// The refits' shortfalls, by integral equations.
    pub(super) fn exact(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        base: f64,
        key: Key,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let draws = bootstrap.draws(self.refits, key, control)?;
        if self.interval == Interval::Percentile {
            let table =
                Table::covering(judge, draws.iter().map(|draw| draw.needed), FINE, control)?;
            return memory::all_ok(draws.iter().map(|draw| Ok(table.limit(draw.needed)? - base)));
        }
        Shortfalls::covering(judge, &draws, FINE, control)?.of(&draws)
    }

    /// Exact shortfalls, and the nominal miss rate at which the wanted share of refits' own limits
    /// would be too low (Beran's prepivoting).
    pub(super) fn calibrated(
        &self,
        bootstrap: &Bootstrap,
        judge: &Judge,
        key: Key,
        control: &Control,
    ) -> Result<(Vec<f64>, Estimate)> {
        let (scenario, quiet) = (&bootstrap.scenario, control.part(0.0));
        let draws =
            bootstrap.draws((1 + CALIBRATED_SURPLUS) * self.refits, key.child(1), &quiet)?;
        let mut first = Shortfalls::covering(judge, &draws, FINE, control)?.of(&draws)?;
        // Were the level and the margin read from the same refits, their errors would add in full.
        let surplus = first.split_off(self.refits);

        let redraws = |refit: &Refit, count| {
            bootstrap.of(refit).draws(count, key.child(2).child(refit.number), &quiet)
        };
        let scouts = numbers(self.refits.min(250));
        let scouted =
            refits(scenario, &scouts, key.child(1), &quiet, |it| redraws(&it, 2 * WIDTH))?;
        let second = Shortfalls::covering(judge, &scouted.concat(), COARSE, control)?;

        let full = (CALIBRATING_TAIL / (1.0 - self.confidence)).round().max(160.0) as usize;
        let mut levels =
            screened(self.refits, self.confidence, control, |numbers, effort, part| {
                let count = if effort == Effort::Rough { full / ROUGH_SHARE } else { full };
                refits(scenario, numbers, key.child(1), part, |refit| {
                    let shortfalls = second.of(&redraws(&refit, count)?)?;
                    let above =
                        shortfalls.iter().filter(|&&each| each > first[refit.number]).count();
                    let value = (above as f64 + 0.5) / (count as f64 + 1.0);
                    Ok(Estimate::share(value, count))
                })
            })?;
        Ok((surplus, upper_quantile(&mut levels, self.confidence)))
    }
}
