//! A monitor's memory as named lists of numbers, from which it resumes exactly.

use std::collections::BTreeMap;

use super::Monitor;
use super::onset::Candidate;
use crate::chart::Recursion;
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
            ("chart", self.chart.values().to_vec()),
            ("recent", self.onsets.recent.iter().copied().collect()),
            ("unsettled_for", vec![self.onsets.unsettled_for as f64]),
            ("candidates", candidates.collect()),
        ];
        parts.into_iter().map(|(name, values)| (name.to_owned(), values)).collect()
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
            (self.predictor.state.len(), self.onsets.window, self.chart.values().len());
        self.count = single("count")? as i64;
        self.alarming = single("alarming")? as i8;
        self.predictor.centre = single("centre")?;
        self.predictor.state.clone_from(part("predictor", &|length| length == size)?);
        self.predictor
            .covariance
            .clone_from(part("covariance", &|length| length == 0 || length == size * size)?);
        self.chart.values().copy_from_slice(part("chart", &|length| length == chart_size)?);
        self.onsets.recent = part("recent", &|length| length <= window)?.iter().copied().collect();
        self.onsets.unsettled_for = single("unsettled_for")? as usize;
        self.onsets.candidates = part("candidates", &|length| length % (size + 2) == 0)?
            .chunks(size + 2)
            .map(|each| Candidate { sum: each[0], variance: each[1], state: each[2..].to_vec() })
            .collect();
        Ok(())
    }
}
