//! Rows that never came. A hole of any length is predicted through in bounded time.

use super::{Findings, Monitor};

/// A hole up to so much longer than the window is quicker stepped through than leapt.
const STEPPED: u64 = 64;

impl Monitor {
    /// Does what `count` missing readings would.
    pub fn skip(&mut self, count: u64) {
        // The last window of gaps pushes out all that the onsets and a GLR knew of earlier steps.
        let window = self.onsets.window as u64;
        let leapt = if count > window + STEPPED { count - window - 1 } else { 0 };
        let mut findings = Findings::default();
        for done in 0..count - leapt {
            self.step(f64::NAN, f64::NAN, &mut findings);
            if done == 0 && leapt > 0 {
                self.predictor.leap(leapt);
                self.board.pass(leapt);
                self.count += leapt as i64;
            }
        }
        // A subgroup that ended in the hole has no row to alarm at, so the next alarm is news.
        if !findings.alarms.is_empty() {
            self.alarming = 0;
        }
    }
}
