//! When a shift began and how large it is: the step whose trace fits the latest residuals best.

use std::collections::VecDeque;

use crate::chart::{On, Points};
use crate::model::{Arma, Predictor, Update};

/// A step that may have begun at one of the latest readings.
#[derive(Debug, Clone, Default)]
pub(super) struct Candidate {
    /// The predictor's response to the step so far.
    pub state: Vec<f64>,
    /// The sum of the residuals weighted by the step's trace, and that of the squared trace.
    pub sum: f64,
    pub variance: f64,
}

/// Follows the steps that may have begun within a window.
///
/// While the predictor is settled all steps leave the same trace, and the residuals suffice.
/// After a start or a gap each leaves its own, and is carried through the predictor by itself.
pub struct Onsets {
    pub(super) window: usize,
    settled: Points<f64>,
    /// The age from which the settled trace is level.
    level_from: usize,
    /// The latest residuals, oldest first.
    pub(super) recent: VecDeque<f64>,
    /// Youngest first. Empty while the whole window is settled.
    pub(super) candidates: VecDeque<Candidate>,
    /// Settled readings still needed before the whole window is.
    pub(super) unsettled_for: usize,
    /// Each candidate's trace at the latest reading, and its variance, by age.
    pub trace: Vec<f64>,
    pub trace_variance: Vec<f64>,
}

impl Onsets {
    pub fn new(model: &Arma, window: usize) -> Self {
        let mut settled = Points::new(On::Residuals, window);
        settled.describe(model);
        let level = settled.trace[window - 1];
        Self {
            window,
            level_from: settled
                .trace
                .iter()
                .rposition(|&value| value != level)
                .map_or(0, |age| age + 1),
            settled,
            recent: VecDeque::new(),
            candidates: VecDeque::new(),
            unsettled_for: 0,
            trace: Vec::new(),
            trace_variance: Vec::new(),
        }
    }

    pub fn is_settled(&self) -> bool {
        self.unsettled_for == 0
    }

    /// Takes residuals while the whole window is settled.
    pub fn extend(&mut self, residuals: &[f64]) {
        self.recent.extend(&residuals[residuals.len().saturating_sub(self.window)..]);
        self.recent.drain(..self.recent.len().saturating_sub(self.window));
    }

    /// Takes the residual of the `predictor`'s latest step. Returns whether [`Onsets::trace`] is new.
    pub fn push(&mut self, predictor: &Predictor, residual: f64, update: Update) -> bool {
        let was_settled = self.is_settled();
        if was_settled && update != Update::Settled {
            for earlier in self.recent.clone() {
                self.carry(predictor, earlier, Update::Settled);
            }
        }
        self.unsettled_for = if update == Update::Settled {
            self.unsettled_for.saturating_sub(1)
        } else {
            self.window
        };
        self.extend(&[residual]);
        if was_settled && self.is_settled() {
            return false;
        }
        self.carry(predictor, residual, update);
        if self.is_settled() {
            self.candidates.clear();
            self.trace.clone_from(&self.settled.trace);
            self.trace_variance.clone_from(&self.settled.trace_variance);
        }
        true
    }

    fn carry(&mut self, predictor: &Predictor, residual: f64, update: Update) {
        let oldest =
            if self.candidates.len() >= self.window { self.candidates.pop_back() } else { None };
        let mut state = oldest.unwrap_or_default().state;
        state.clear();
        state.resize(predictor.state.len(), 0.0);
        self.candidates.push_front(Candidate { state, sum: 0.0, variance: 0.0 });
        self.trace.clear();
        self.trace_variance.clear();
        for candidate in &mut self.candidates {
            let mut trace = predictor.carry(&mut candidate.state, 1.0, update);
            if update == Update::Gap {
                trace = 0.0;
            } else {
                candidate.sum += trace * residual;
                candidate.variance += trace * trace;
            }
            self.trace.push(trace);
            self.trace_variance.push(candidate.variance);
        }
    }

    /// The age of the step in this `direction` that fits best, and its size in sigmas.
    pub fn best(&mut self, direction: f64) -> (usize, f64) {
        let mut best = (f64::NEG_INFINITY, 0, 0.0);
        let mut consider = |age: usize, sum: f64, variance: f64| {
            let fit = direction * sum * sum.abs() / variance;
            if fit > best.0 {
                best = (fit, age, sum / variance);
            }
        };
        if self.is_settled() {
            let level = self.settled.trace[self.window - 1];
            let recent = self.recent.make_contiguous();
            let mut total = 0.0;
            for (age, first) in (0..recent.len()).rev().enumerate() {
                total += recent[first];
                let early = self.settled.trace[..self.level_from].iter().zip(&recent[first..]);
                let sum = level * total
                    + early.map(|(trace, residual)| (trace - level) * residual).sum::<f64>();
                consider(age, sum, self.settled.trace_variance[age]);
            }
        }
        for (age, candidate) in self.candidates.iter().enumerate() {
            consider(age, candidate.sum, candidate.variance);
        }
        (best.1, best.2)
    }
}
