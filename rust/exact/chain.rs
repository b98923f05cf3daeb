//! A walk as a finite Markov chain on Gauss-Legendre nodes (Nyström's method), and its mean life.

use std::ops::Range;

use super::budget::Budget;
use super::numerics::{density, tail};
use super::walk::{Edge, Normal, Walk};
use crate::error::Result;
use crate::lanes::dot;
use crate::memory;

/// Chances below this are dropped before they reach the slow subnormal numbers.
pub const NEGLIGIBLE: f64 = 1e-150;

#[derive(Clone, Copy)]
struct State {
    position: f64,
    /// The quadrature weight. The floor has none: it holds all the mass below it.
    weight: Option<f64>,
}

/// A banded transition matrix, with each state's chance of alarming next.
pub struct Chain {
    folded: bool,
    states: Vec<State>,
    /// The chance of going from state i to state j, at `j * states.len() + i`.
    inflow: Vec<f64>,
    /// The states from which each state can be reached.
    sources: Vec<Range<usize>>,
    /// Taken from the normal tail, not from a row's sum, so that tiny chances keep their digits.
    alarm: Vec<f64>,
}

impl Chain {
    /// Discretises `walk`, leaving out steps of more than `reach` sds.
    ///
    /// Unless the memory is negative, a floor is state 0.
    pub fn new(mut walk: Walk, reach: f64, budget: &mut Budget) -> Result<Self> {
        let folded = walk.is_symmetric();
        if folded {
            walk.memory = walk.memory.abs();
        }
        let floor = (walk.edge == Edge::Floor).then_some((walk.lower, None));
        let nodes = walk.nodes()?.filter(|&(x, _)| !folded || x > 0.0);
        let mut states: Vec<State> = (floor.into_iter())
            .chain(nodes.map(|(x, weight)| (x, Some(weight))))
            .map(|(position, weight)| State { position, weight })
            .collect();
        // Negative memory takes x to near −x, so it is the order of |x| that gives a band.
        let rank = |x: f64| if walk.memory < 0.0 { x.abs() } else { x };
        states.sort_by(|a, b| rank(a.position).total_cmp(&rank(b.position)));

        let size = states.len();
        let next: Vec<Normal> = states.iter().map(|s| walk.after(s.position)).collect();
        let mut chain = Self {
            folded,
            states,
            inflow: memory::filled(0.0, size * size),
            sources: Vec::with_capacity(size),
            alarm: next.iter().map(|&next| walk.alarm_chance(next)).collect(),
        };
        for (j, state) in chain.states.iter().enumerate() {
            let below = |step| next.partition_point(|n| rank(n.mean) < rank(state.position) + step);
            let sources = state.weight.map_or(0..size, |_| below(-reach)..below(reach));
            for i in sources.clone() {
                chain.inflow[j * size + i] = chain.mass(state, next[i], reach);
            }
            chain.sources.push(sources);
        }
        chain.narrow(0.0);
        budget.spend(30 * chain.step_cost() + 4 * size * size)?;
        Ok(chain)
    }

    /// The part of a normal distribution, cut off at `reach` sds, that falls to `state`.
    #[inline]
    fn mass(&self, state: &State, Normal { mean, sd }: Normal, reach: f64) -> f64 {
        let scale = sd.recip();
        let z = (state.position - mean) * scale;
        let bell = |z: f64| if z.abs() < reach { density(z) } else { 0.0 };
        match state.weight {
            None if z < -reach => 0.0,
            None => tail(-z),
            Some(w) if self.folded => w * scale * (bell(z) + bell((state.position + mean) * scale)),
            Some(w) => w * scale * bell(z),
        }
    }

    /// The mass in each state of a point with this distribution. The remainder alarms.
    pub fn spread(&self, point: Normal) -> Vec<f64> {
        let mass = |state| self.mass(state, point, 20.0);
        self.states.iter().map(mass).collect()
    }

    /// Drops the chances up to `threshold` from the edges of the band.
    pub fn narrow(&mut self, threshold: f64) {
        let size = self.states.len();
        for (j, sources) in self.sources.iter_mut().enumerate() {
            let matters = |i: &usize| self.inflow[j * size + i] > threshold;
            let start = sources.clone().find(matters).unwrap_or(0);
            *sources = start..sources.clone().rfind(matters).map_or(0, |last| last + 1);
        }
    }

    /// The work of one [`Self::step`], in multiply-adds.
    pub fn step_cost(&self) -> usize {
        // Each row has an overhead, which grows as the matrix outgrows the caches.
        let overhead = 24 + (self.states.len() / 100).pow(2);
        self.sources.iter().map(|s| s.len() + overhead).sum()
    }

    /// Moves `mass` on by one point into `next`, and returns the mass that alarms.
    pub fn step(&self, mass: &[f64], next: &mut [f64]) -> f64 {
        let size = self.states.len();
        for (j, (next, sources)) in next.iter_mut().zip(&self.sources).enumerate() {
            let inflow = &self.inflow[j * size..][sources.clone()];
            *next = dot(inflow, &mass[sources.clone()]);
        }
        dot(&self.alarm, mass)
    }

    /// The mean run length for each distribution of the first point.
    ///
    /// States are eliminated as by Grassmann, Taksar and Heyman: each pivot is the sum of the ways
    /// out of a state, not one minus the chance of staying. Nothing is subtracted, so the digits
    /// hold however long the run.
    pub fn mean_lengths<const N: usize>(
        mut self,
        firsts: [Normal; N],
        budget: &mut Budget,
    ) -> Result<[f64; N]> {
        let size = self.states.len();
        let mut masses = firsts.map(|first| self.spread(first));
        let mut lengths = [1.0; N];
        let mut duration = vec![1.0; size];
        // A chart that never alarms gets a vast finite mean, so ratios of means stay defined.
        self.alarm.iter_mut().for_each(|a| *a = a.max(NEGLIGIBLE));
        let mut ways_on = Vec::with_capacity(size);
        for k in 0..size {
            ways_on.clear();
            let reached = (k + 1..size).filter(|&j| self.sources[j].contains(&k));
            ways_on.extend(reached.map(|j| (j, self.inflow[j * size + k])));
            let leave = self.alarm[k] + ways_on.iter().map(|way| way.1).sum::<f64>();
            let (stay, alarm) = (duration[k] / leave, self.alarm[k] / leave);

            let from = self.sources[k].start.max(k + 1);
            let sources = from..self.sources[k].end.max(from);
            budget.spend(ways_on.len() * (sources.len() + 24) + size)?;
            let (done, rest) = self.inflow.split_at_mut((k + 1) * size);
            let inflow = &done[k * size..][sources.clone()];
            let pass_on = |row: &mut [f64], share: f64| {
                for (entry, chance) in row[sources.clone()].iter_mut().zip(inflow) {
                    *entry += share * chance;
                }
            };
            pass_on(&mut duration, stay);
            pass_on(&mut self.alarm, alarm);
            for &(j, chance) in &ways_on {
                let share = chance / leave;
                pass_on(&mut rest[(j - k - 1) * size..], share);
                self.sources[j].end = self.sources[j].end.max(sources.end);
                masses.iter_mut().for_each(|mass| mass[j] += share * mass[k]);
            }
            for (length, mass) in lengths.iter_mut().zip(&masses) {
                *length += mass[k] * stay;
            }
        }
        Ok(lengths)
    }
}
