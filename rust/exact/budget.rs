//! A cap on the arithmetic of one call: a count, so that every machine refuses the same calls.

use crate::error::{Error, Result};

/// The multiply-adds that a call may still spend.
pub struct Budget(usize);

impl Budget {
    /// About a quarter of a second.
    pub fn new() -> Self {
        Self(400_000_000)
    }

    /// Takes `work` from the budget, or refuses the call.
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.0 = self.0.checked_sub(work).ok_or_else(too_costly)?;
        Ok(())
    }
}

/// The refusal of a chart that would take too many nodes or steps.
pub fn too_costly() -> Error {
    Error::invalid(
        "the chart's statistic moves too slowly, for the width of its limits, to be solved \
         exactly: use a larger smoothing or k, a smaller limit, shift or |ar|, or fewer readings, \
         or simulate it with run_length or control_limit",
    )
}
