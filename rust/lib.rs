//! The core of spcboot: fitting, resampling, chart recursions and the search for control limits.

pub mod chart;
pub mod error;
pub mod exact;
