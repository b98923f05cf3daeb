//! Replicates: generate, refit, filter, chart. Work runs on the current rayon pool.

mod control;
mod maxima;
mod paths;
mod runs;
mod samples;
mod scenario;
mod source;
#[cfg(test)]
mod tests;

pub use control::Control;
pub use maxima::maxima;
pub use paths::CHUNK;
pub use runs::{Record, Runs, Watch, run_lengths, runs};
pub use samples::{Refit, readings, refits};
pub use scenario::{Model, Scenario, Shift};
pub use source::{Simulation, Source};
