//! Charts real readings as they come. The result does not depend on how they are split into batches.

mod holes;
mod onset;
mod snapshot;

use crate::chart::{Chart, Kind, Limits, On, Points, Recursion, Running, Sided, Sink};
use crate::error::{Error, Result};
use crate::lanes::{Level, vectorised, with_level};
use crate::memory;
use crate::model::{Arma, Predictor, Update};
use onset::Onsets;
pub use snapshot::Snapshot;

/// How far back the start of a shift is looked for. The GLR looks over its own window.
const LOOKBACK: usize = 100;
/// The most readings taken in one pass, so that the passes share the first cache.
const STRETCH: usize = 512;

/// The first of a run of alarms in one direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    /// The reading that alarmed, counted from 0.
    pub position: i64,
    /// 1 for up, −1 for down.
    pub direction: i8,
    /// The reading at which the shift most likely began.
    pub onset: i64,
    /// The shift's size, in the units of the readings.
    pub size: f64,
}

/// What happens at only some readings.
#[derive(Debug, Default, PartialEq)]
pub struct Findings {
    /// The readings that alarmed.
    pub alarms: Vec<i64>,
    /// The starts of runs of alarms.
    pub events: Vec<Event>,
    /// Readings predicted less well than usual, and their error's standard deviation in sigmas.
    pub widened: Vec<(i64, f64)>,
}

/// A chart with its model and limits, and all that it remembers.
pub struct Monitor {
    model: Arma,
    sided: Sided,
    on: On,
    limits: Limits,
    restart: bool,
    /// The size of one standardised point, in the units of the readings.
    unit: f64,
    predictor: Predictor,
    chart: Running<f64>,
    onsets: Onsets,
    count: i64,
    /// The direction of the latest plotted point's alarm, or 0.
    alarming: i8,
    /// Room for a stretch's lower statistics.
    lower: Vec<f64>,
    level: Level,
}

/// Writes down the upper and the lower statistics.
struct Sides<'a>(std::iter::Zip<std::slice::IterMut<'a, f64>, std::slice::IterMut<'a, f64>>);

impl Sink<f64> for Sides<'_> {
    #[inline(always)]
    fn take(&mut self, upper: f64, lower: f64) {
        if let Some(places) = self.0.next() {
            (*places.0, *places.1) = (upper, lower);
        }
    }
}

impl Monitor {
    /// A monitor that has seen nothing. With `restart`, the chart starts anew after each alarm.
    pub fn new(model: Arma, chart: Chart, on: On, limits: Limits, restart: bool) -> Self {
        let mut points = Points::new(on, chart.kind.span());
        points.describe(&model);
        let mut running = Running::new(&chart.kind);
        running.prepare(&points);
        running.restart();
        let window = if let Kind::Glr { window } = chart.kind { window } else { LOOKBACK };
        Self {
            sided: chart.sided,
            on,
            limits,
            restart,
            unit: points.unit,
            predictor: Predictor::new(&model),
            chart: running,
            onsets: Onsets::new(&model, window),
            count: 0,
            alarming: 0,
            lower: vec![0.0; STRETCH],
            level: Level::available()[0],
            model,
        }
    }

    /// The size of one unit of the statistic, in the units of the readings.
    pub fn unit(&self) -> f64 {
        self.unit * self.chart.unit()
    }

    /// The number of readings taken.
    pub fn count(&self) -> i64 {
        self.count
    }

    /// Shows the predictor the readings that came just before monitoring.
    pub fn prime(&mut self, readings: &[f64]) {
        for &reading in readings {
            self.predictor.step(reading);
        }
    }

    /// Refuses readings that would overflow the state for good.
    pub fn check(&self, readings: &[f64]) -> Result<()> {
        let farthest = (1e100 * self.model.sigma + self.model.mean.abs()).min(f64::MAX / 4.0);
        let position = with_level!(self.level, V => vectorised!(V, { count_before(readings, |reading| reading.abs() > farthest) }));
        match readings.get(position) {
            None => Ok(()),
            Some(reading) => Err(Error::invalid(format!(
                "the reading at `position {position}` is {reading:e}, which is infinite or too large to chart; if it marks a missing reading, `make it NaN|name it with --missing`"
            ))),
        }
    }

    /// Takes checked `readings`, and writes each one's standardised residual and signed statistic.
    pub fn update(
        &mut self,
        readings: &[f64],
        residuals: &mut [f64],
        signed: &mut [f64],
        findings: &mut Findings,
    ) {
        // Wider loops over single `f64` round just as narrow ones do, so the level changes no bit.
        with_level!(self.level, V => vectorised!(V, { self.take(readings, residuals, signed, findings) }));
    }

    #[inline(always)]
    fn take(
        &mut self,
        readings: &[f64],
        residuals: &mut [f64],
        signed: &mut [f64],
        findings: &mut Findings,
    ) {
        let mut done = 0;
        while done < readings.len() {
            let ahead = &readings[done..readings.len().min(done + STRETCH)];
            let plain = ahead.len() > 1
                && !self.restart
                && self.predictor.is_plain()
                && self.onsets.is_settled();
            let length = if plain { count_before(ahead, f64::is_nan) } else { 0 };
            if length == 0 {
                (residuals[done], signed[done]) = self.step(readings[done], findings);
                done += 1;
            } else {
                let span = done..done + length;
                self.stretch(
                    &ahead[..length],
                    &mut residuals[span.clone()],
                    &mut signed[span],
                    findings,
                );
                done += length;
            }
        }
    }

    /// Takes one checked reading, and returns its standardised residual and signed statistic.
    pub fn step(&mut self, reading: f64, findings: &mut Findings) -> (f64, f64) {
        let (residual, update) = self.predictor.step(reading);
        let mut signed = [f64::NAN];
        if let Update::Unsettled(spread) = update {
            memory::push(&mut findings.widened, (self.count, spread));
        }
        if update != Update::Anchor {
            let retraced = self.onsets.push(&self.predictor, residual, update);
            if let (Running::Glr(glr), On::Residuals, true) = (&mut self.chart, self.on, retraced) {
                glr.retrace(&self.onsets.trace, &self.onsets.trace_variance);
                if update == Update::Gap {
                    // The candidate steps still grow a reading older.
                    self.plot(&[0.0], &mut []);
                }
            }
            if update != Update::Gap {
                let point =
                    if self.on == On::Residuals { residual } else { self.standardise(reading) };
                self.plot(&[point], &mut signed);
                self.judge(self.count, signed[0], findings);
            }
        }
        self.count += 1;
        (residual, signed[0])
    }

    /// Does what [`Monitor::step`] would for settled readings without a gap, a stage at a time.
    #[inline(always)]
    fn stretch(
        &mut self,
        readings: &[f64],
        residuals: &mut [f64],
        signed: &mut [f64],
        findings: &mut Findings,
    ) {
        self.predictor.run_settled(readings, residuals);
        if self.on == On::Residuals {
            self.plot(residuals, signed);
        } else {
            let points: Vec<_> =
                readings.iter().map(|&reading| self.standardise(reading)).collect();
            self.plot(&points, signed);
        }
        let (mut next, mut passed) = (0, 0);
        loop {
            if self.alarming == 0 {
                next += self.before_alarm(&signed[next..]);
            }
            let Some(&value) = signed.get(next) else { break };
            if self.direction(value) != self.alarming {
                self.onsets.extend(&residuals[passed..=next]);
                passed = next + 1;
            }
            self.judge(self.count + next as i64, value, findings);
            next += 1;
        }
        self.onsets.extend(&residuals[passed..]);
        self.count += readings.len() as i64;
    }

    fn standardise(&self, reading: f64) -> f64 {
        (reading - self.model.mean) / self.unit
    }

    /// Writes the statistic of the stronger watched side, signed by its direction; NaN for none.
    #[inline(always)]
    fn plot(&mut self, points: &[f64], signed: &mut [f64]) {
        self.chart.run(points, &mut Sides(signed.iter_mut().zip(&mut self.lower)));
        let (always_up, either) = (self.sided == Sided::Upper, self.sided == Sided::Two);
        for (upper, &lower) in signed.iter_mut().zip(&self.lower) {
            let stronger =
                if always_up | (either & (*upper >= lower)) { *upper } else { 0.0 - lower };
            *upper = if *upper == f64::NEG_INFINITY { f64::NAN } else { stronger };
        }
    }

    /// The number of these statistics before the first that alarms.
    #[inline(always)]
    fn before_alarm(&self, signed: &[f64]) -> usize {
        let Limits { upper, lower } = self.limits;
        count_before(signed, |value| (value > upper) | (-value > lower))
    }

    #[inline(always)]
    fn direction(&self, signed: f64) -> i8 {
        if signed > self.limits.upper {
            1
        } else if -signed > self.limits.lower {
            -1
        } else {
            0
        }
    }

    /// Notes any alarm at `position`. Where one begins, `onsets` must have reached that reading.
    fn judge(&mut self, position: i64, signed: f64, findings: &mut Findings) {
        let direction = self.direction(signed);
        if direction != 0 {
            memory::push(&mut findings.alarms, position);
            if direction != self.alarming {
                let (age, size) = self.onsets.best(direction.into());
                let onset = position - age as i64;
                memory::push(
                    &mut findings.events,
                    Event { position, direction, onset, size: size * self.model.sigma },
                );
            }
            if self.restart {
                self.chart.restart();
            }
        }
        if !signed.is_nan() {
            self.alarming = if self.restart { 0 } else { direction };
        }
    }
}

/// The number of `values` before the first that is `found`.
#[inline(always)]
fn count_before(values: &[f64], found: impl Fn(f64) -> bool) -> usize {
    // Within a group there is no early exit, so the search vectorises.
    let mut clear = 0;
    for group in values.as_chunks::<32>().0 {
        if group.iter().fold(false, |any, &value| any | found(value)) {
            break;
        }
        clear += group.len();
    }
    clear + values[clear..].iter().take_while(|&&value| !found(value)).count()
}
