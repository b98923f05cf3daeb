//! The one process behind every chart here: a Gaussian autoregression between two edges.

use super::budget::too_costly;
use super::numerics::{gauss_legendre, tail};
use crate::error::Result;

/// How many stationary sds below its path a walk can be stopped without changing its run length.
const UNVISITED: f64 = 6.0;
/// A limit this many stationary sds away is crossed with a chance below 1e-35.
const UNREACHED: f64 = 12.5;

/// What happens at a walk's lower edge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Edge {
    /// Falling below it alarms.
    Alarm,
    /// The walk is put back on it.
    Floor,
}

/// A normal distribution.
#[derive(Debug, Clone, Copy)]
pub struct Normal {
    pub mean: f64,
    pub sd: f64,
}

/// x′ = `memory`·x + `drift` + N(0, 1), which alarms above `upper`.
///
/// A walk with negative `memory` has no `drift`.
#[derive(Debug, Clone, Copy)]
pub struct Walk {
    pub memory: f64,
    pub drift: f64,
    /// The distribution of the first point.
    pub first: Normal,
    pub lower: f64,
    pub edge: Edge,
    pub upper: f64,
}

impl Walk {
    /// The distribution of the point after `x`.
    pub fn after(&self, x: f64) -> Normal {
        let mean = self.memory * x + self.drift;
        Normal { mean, sd: 1.0 }
    }

    /// The distribution that the walk would settle to without edges, for |`memory`| < 1.
    pub fn stationary(&self) -> Normal {
        Normal {
            mean: self.drift / (1.0 - self.memory),
            sd: (1.0 - self.memory * self.memory).sqrt().recip(),
        }
    }

    /// How many stationary sds the upper limit lies above the stationary mean.
    pub fn clearance(&self) -> f64 {
        let Normal { mean, sd } = self.stationary();
        (self.upper - mean) / sd
    }

    /// Replaces a lower limit that is too far off to matter, or infinite, with a nearer floor.
    ///
    /// The walk must be stationary, and no nearer to its lower limit than to its upper one.
    pub fn truncated(self) -> Self {
        let Normal { mean, sd } = self.stationary();
        let lowest_mean = mean.min(self.first.mean);
        // At this depth the density is 1e-9 of that at the upper limit.
        let rare = (self.clearance().clamp(0.0, UNREACHED).powi(2) + 42.0).sqrt();
        let at_depth = |depth: f64| {
            (lowest_mean - depth * sd).max(self.upper - (UNREACHED + 2.0 * depth) * sd)
        };
        if self.lower >= at_depth(rare) {
            return self;
        }
        // With negative memory the lowest points are the ones that alarm next.
        let depth = if self.memory < 0.0 { rare } else { UNVISITED };
        Self { lower: at_depth(depth).min(self.upper), edge: Edge::Floor, ..self }
    }

    /// Whether x and −x have the same future, so that |x| can stand for both.
    pub fn is_symmetric(&self) -> bool {
        self.edge == Edge::Alarm
            && self.lower == -self.upper
            && self.drift == 0.0
            && self.first.mean == 0.0
    }

    /// The chance that a point with this distribution alarms.
    pub fn alarm_chance(&self, Normal { mean, sd }: Normal) -> f64 {
        let above = tail((self.upper - mean) / sd);
        match self.edge {
            Edge::Alarm => (above + tail((mean - self.lower) / sd)).min(1.0),
            Edge::Floor => above,
        }
    }

    /// Ascending (node, weight) pairs between the edges, enough for about eight digits.
    pub fn nodes(&self) -> Result<impl Iterator<Item = (f64, f64)>> {
        let (middle, half) = ((self.upper + self.lower) / 2.0, (self.upper - self.lower) / 2.0);
        // The integrands are products of a step in and a step out: bells of this precision.
        let precision = 1.0 + self.memory * self.memory;
        let count = 2.5 * half * precision.sqrt() + 8.0;
        let rule = gauss_legendre(count as usize).ok_or_else(too_costly)?;
        Ok(rule.iter().map(move |(x, w)| (middle + half * x, half * w)))
    }
}
