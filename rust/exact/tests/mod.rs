//! Tests of the exact run lengths, one file for each kind of oracle.

mod closed_forms;
mod monte_carlo;
mod properties;
mod refusals;
mod spc;
mod surface;

use crate::chart::{Chart, Goal, Kind, Sided};

fn ewma(smoothing: f64, sided: Sided) -> Chart {
    let kind = Kind::Ewma { smoothing };
    Chart { kind, sided }
}

fn cusum(k: f64, head_start: f64, sided: Sided) -> Chart {
    let kind = Kind::Cusum { k, head_start };
    Chart { kind, sided }
}

fn shewhart(subgroup: usize, sided: Sided) -> Chart {
    let kind = Kind::Shewhart { subgroup };
    Chart { kind, sided }
}

fn false_alarm(probability: f64, within: usize) -> Goal {
    Goal::FalseAlarm { probability, within }
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, relative: f64) {
    let error = (actual - expected).abs();
    assert!(error <= relative * expected.abs(), "{actual:e} is not {expected:e}");
}
