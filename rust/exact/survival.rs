//! The run-length distribution: stepped point by point until its tail is geometric.

use super::budget::Budget;
use super::chain::{Chain, NEGLIGIBLE};
use super::walk::Walk;
use crate::error::Result;
use crate::memory;

/// Longer steps have a chance below 1e-43.
const REACH: f64 = 14.0;
/// Long steps matter only to the tiny chances of an early alarm, so the band narrows here.
const EARLY_POINTS: usize = 256;
/// The relative error allowed in taking the tail as geometric, by a cautious estimate.
const SETTLED: f64 = 1e-7;

/// The logarithm of P(no alarm), as a function of the number of points.
pub struct Survival {
    /// After 0, 1, 2, … points.
    head: Vec<f64>,
    /// The change with each later point.
    slope: f64,
}

impl Survival {
    /// Points that alarm independently, each with this chance.
    pub fn geometric(chance: f64) -> Self {
        Self { head: vec![0.0], slope: libm::log1p(-chance) }
    }

    /// One walk, or the two sums of a CUSUM, valid up to `horizon` points.
    ///
    /// When one sum alarms the other is on its floor. So each sum's own distribution among the
    /// surviving runs is enough: it takes a one-sided step, then loses from its floor the mass
    /// that alarmed on the other side. These are the renewal equations, in recursive form.
    pub fn new(
        walk: Walk,
        opposite: Option<Walk>,
        horizon: u64,
        budget: &mut Budget,
    ) -> Result<Self> {
        // Without a shift the two sums have one distribution.
        let twins = opposite.is_some_and(|other| other.drift == walk.drift);
        let copies = if twins { 2.0 } else { 1.0 };
        let mut sides = vec![Side::new(walk, budget)?];
        if let Some(other) = opposite.filter(|_| !twins) {
            sides.push(Side::new(other, budget)?);
        }
        let mut survival = Self::geometric(0.0);
        let (mut log_alive, mut last_hazard, mut cost) = (0.0, 0.0, 0);
        let mut calm_points = 0;
        for point in 1.. {
            let alarmed = copies * sides.iter().map(|side| side.alarmed).sum::<f64>();
            let hazard = alarmed.clamp(0.0, 1.0);
            survival.slope = libm::log1p(-hazard);
            log_alive += survival.slope;
            memory::push(&mut survival.head, log_alive);
            if point as u64 >= horizon || log_alive < -40.0 {
                break;
            }
            let moved: f64 = sides.iter_mut().map(|side| side.survive(alarmed)).sum();
            // A change per point dies away in fewer points than it has taken to get this small.
            let change = moved.max((hazard - last_hazard).abs() / hazard.max(NEGLIGIBLE));
            let calm = change * point as f64 * libm::exp(log_alive) < SETTLED;
            calm_points = if calm { calm_points + 1 } else { 0 };
            // One is not enough: with negative memory the hazard changes at every other point.
            if calm_points == 3 {
                break;
            }
            last_hazard = hazard;
            if point == EARLY_POINTS {
                sides.iter_mut().for_each(|side| side.chain.narrow(1e-13));
            }
            if point == 1 || point == EARLY_POINTS {
                cost = sides.iter().map(|side| side.chain.step_cost()).sum();
            }
            budget.spend(cost)?;
            for side in &mut sides {
                side.alarmed = side.chain.step(&side.mass, &mut side.next);
            }
        }
        Ok(survival)
    }

    /// ln P(no alarm among the first `points` points).
    pub fn log_at(&self, points: u64) -> f64 {
        let last = self.head.len() - 1;
        if points <= last as u64 {
            self.head[points as usize]
        } else {
            self.head[last] + (points - last as u64) as f64 * self.slope
        }
    }
}

/// A walk's distribution among the runs that have not alarmed.
struct Side {
    chain: Chain,
    mass: Vec<f64>,
    /// Where `mass` is one point later, apart from the share that `alarmed`.
    next: Vec<f64>,
    alarmed: f64,
}

impl Side {
    fn new(walk: Walk, budget: &mut Budget) -> Result<Self> {
        let chain = Chain::new(walk, REACH, budget)?;
        let next = chain.spread(walk.first);
        Ok(Self {
            chain,
            mass: vec![0.0; next.len()],
            next,
            alarmed: walk.alarm_chance(walk.first),
        })
    }

    /// Conditions `next` on no alarm from any side, and returns how far the distribution moved.
    fn survive(&mut self, alarmed_on_any_side: f64) -> f64 {
        if let Some(floor) = self.next.first_mut() {
            *floor -= alarmed_on_any_side - self.alarmed;
        }
        let scale = self.next.iter().sum::<f64>().max(NEGLIGIBLE).recip();
        let mut moved = 0.0;
        for (mass, next) in self.mass.iter_mut().zip(&self.next) {
            let kept = if next.abs() < NEGLIGIBLE { 0.0 } else { *next };
            moved += (kept * scale - *mass).abs();
            *mass = kept * scale;
        }
        moved
    }
}
