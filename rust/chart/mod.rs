//! Control charts. Each recursion is written once, for simulated lanes and real readings alike.

mod cusum;
mod ewma;
mod glr;
mod points;
mod recursion;
mod shewhart;
#[cfg(test)]
pub(crate) mod tests;

pub use points::{On, Points};
pub use recursion::{Recursion, Running, Sink};

/// The direction of shift that a chart watches for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sided {
    /// Up or down.
    Two,
    /// Up only.
    Upper,
    /// Down only.
    Lower,
}

/// A chart's recursion and its constants.
#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    /// Exponentially weighted moving average.
    Ewma {
        /// The weight λ of the newest point.
        smoothing: f64,
    },
    /// Cumulative sum.
    Cusum {
        /// The allowance subtracted from each point.
        k: f64,
        /// The value that both sums start from.
        head_start: f64,
    },
    /// Generalised likelihood ratio for a step.
    Glr {
        /// How many recent points may be the step's first.
        window: usize,
    },
    /// Single points, or means of consecutive points.
    Shewhart {
        /// Points in each mean.
        subgroup: usize,
    },
}

/// A chart without its limit.
#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    /// The recursion.
    pub kind: Kind,
    /// The side or sides that alarm.
    pub sided: Sided,
}

/// What a chart with a given model should do while the process is in control.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    /// Alarm within `within` readings with this probability.
    FalseAlarm {
        /// The chance of at least one alarm.
        probability: f64,
        /// The number of readings.
        within: usize,
    },
    /// Run this many readings to the first alarm, on average.
    Arl(f64),
}

/// The standardised limits of a chart: an alarm is a side's statistic above that side's limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// For the statistic that grows with an upward shift; infinite if that side is not watched.
    pub upper: f64,
    /// The same, for a downward shift.
    pub lower: f64,
}

impl Sided {
    /// `limit` on each watched side.
    pub fn limits(self, limit: f64) -> Limits {
        Limits {
            upper: if self == Self::Lower { f64::INFINITY } else { limit },
            lower: if self == Self::Upper { f64::INFINITY } else { limit },
        }
    }
}
