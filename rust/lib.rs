//! The core of spcboot: fitting, resampling, chart recursions and the search for control limits.
//!
//! Imports run one way: `python` → `solve` → `simulate` → `chart` → `model` → `random` → `lanes`.
//! `exact` and `monitor` stand beside `simulate`, and `text` stands alone.

pub mod chart;
pub mod error;
pub mod exact;
pub mod lanes;
pub mod model;
pub mod monitor;
#[cfg(feature = "python")]
mod python;
pub mod random;
pub mod simulate;
pub mod solve;
pub mod text;
