//! Control charts.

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
#[derive(Debug, Clone, Copy, PartialEq)]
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
#[derive(Debug, Clone, Copy, PartialEq)]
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
