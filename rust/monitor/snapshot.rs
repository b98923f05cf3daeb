//! A monitor's memory as named lists of numbers, from which it resumes exactly.

use std::collections::BTreeMap;

use super::Monitor;
use super::onset::Candidate;
use crate::error::{Error, Result};

/// What a monitor remembers. The names and layouts are part of the saved format.
pub type Snapshot = BTreeMap<String, Vec<f64>>;

impl Monitor {
    /// Everything that the readings so far have changed.
    pub fn snapshot(&mut self) -> Snapshot {
        let candidates = self.onsets.candidates.iter();
        let candidates = candidates.flat_map(|each| {
            [each.sum, each.variance].into_iter().chain(each.state.iter().copied())
        });
        let parts = [
            ("count", vec![self.count as f64]),
            ("alarming", vec![self.alarming.into()]),
            ("centre", vec![self.predictor.centre]),
            ("predictor", self.predictor.state.clone()),
            ("covariance", self.predictor.covariance.clone()),
            ("chart", self.board.values().map(|value| *value).collect()),
            ("recent", self.onsets.recent.iter().copied().collect()),
            ("unsettled_for", vec![self.onsets.unsettled_for as f64]),
            ("candidates", candidates.collect()),
        ];
        let named = (0..self.parts()).map(|part| (self.board.named >> part & 1) as f64).collect();
        let scheme = (self.parts() > 0).then_some(("named", named));
        parts.into_iter().chain(scheme).map(|(name, values)| (name.to_owned(), values)).collect()
    }

    /// Resumes from the snapshot of a monitor with the same model and chart.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let part = |name: &str, fits: &dyn Fn(usize) -> bool| {
            snapshot.get(name).filter(|values| fits(values.len())).ok_or_else(|| {
                Error::invalid(format!(
                    "the saved state's {name:?} does not fit this design; start a new stream"
                ))
            })
        };
        let single = |name| part(name, &|length| length == 1).map(|values| values[0]);
        let (size, window, chart_size) =
            (self.predictor.state.len(), self.onsets.window, self.board.values().count());
        self.count = single("count")? as i64;
        self.alarming = single("alarming")? as i8;
        self.predictor.centre = single("centre")?;
        self.predictor.state.clone_from(part("predictor", &|length| length == size)?);
        self.predictor
            .covariance
            .clone_from(part("covariance", &|length| length == 0 || length == size * size)?);
        let chart = part("chart", &|length| length == chart_size)?;
        self.board.values().zip(chart).for_each(|(value, saved)| *value = *saved);
        self.board.named = match self.parts() {
            0 => 1,
            parts => (part("named", &|length| length == parts)?.iter().rev())
                .fold(0, |bits, &named| bits << 1 | u64::from(named != 0.0)),
        };
        self.onsets.recent = part("recent", &|length| length <= window)?.iter().copied().collect();
        self.onsets.unsettled_for = single("unsettled_for")? as usize;
        self.onsets.candidates = part("candidates", &|length| length % (size + 2) == 0)?
            .chunks(size + 2)
            .map(|each| Candidate { sum: each[0], variance: each[1], state: each[2..].to_vec() })
            .collect();
        Ok(())
    }
}
