//! Runs a chart on real points, keeping each part of a scheme in view.

use super::STRETCH;
use crate::chart::{Chart, Feed, Member, On, Panel, Points, Recursion, Running, Sided, Sink};
use crate::model::Arma;

/// A part that has begun to alarm.
pub struct Cause<'a> {
    /// Its place among the parts.
    pub part: usize,
    pub chart: &'a Chart,
    pub on: On,
    /// 1 for up, −1 for down.
    pub direction: i8,
    /// For a part that counts, its count.
    pub count: usize,
    /// Whether another part has spoken in this run of alarms.
    pub follows: bool,
}

/// A chart's recursions, and what they made of the latest stretch.
pub struct Board {
    panel: Panel<f64>,
    sided: Sided,
    /// A scheme's limit.
    limit: f64,
    /// Room for a stretch's lower statistics.
    lower: Vec<f64>,
    /// For each point of a scheme's latest stretch, each part's signed statistic over its limit.
    ratios: Vec<f64>,
    /// A bit for each part that needs no mention again in this run of alarms.
    pub(super) named: u64,
}

impl Board {
    /// The `chart` in its zero state, for points that `model` gives this `description`.
    pub fn new(chart: &Chart, limit: f64, description: &Points<f64>, model: &Arma) -> Self {
        let mut panel = Panel::new(chart, description.on);
        panel.prepare(description, model);
        panel.restart();
        let mut board = Self {
            panel,
            sided: chart.sided,
            limit,
            lower: vec![0.0; STRETCH],
            ratios: Vec::new(),
            named: 0,
        };
        board.ratios.resize(STRETCH * board.parts(), f64::NAN);
        board
    }

    /// The number of a scheme's parts; 0 for any other chart.
    pub fn parts(&self) -> usize {
        if self.panel.is_scheme { self.panel.members.len() } else { 0 }
    }

    /// The parts' signed statistics over their limits, at the first `count` of the latest points.
    pub fn ratios(&self, count: usize) -> &[f64] {
        &self.ratios[..count * self.parts()]
    }

    /// The size of one unit of the first part's statistic, in standardised points.
    pub fn unit(&self) -> f64 {
        self.panel.members[0].running.unit()
    }

    /// Every recursion's values.
    pub fn values(&mut self) -> impl Iterator<Item = &mut f64> {
        self.panel.members.iter_mut().flat_map(|member| member.running.values())
    }

    /// Starts anew after an alarm.
    pub fn resume(&mut self) {
        self.panel.members.iter_mut().for_each(|member| member.running.resume());
    }

    /// Tells each GLR on the residuals the trace that a step leaves in the next point.
    pub fn retrace(&mut self, trace: &[f64], variance: &[f64], is_gap: bool) {
        for member in &mut self.panel.members {
            if let (Running::Glr(glr), On::Residuals) = (&mut member.running, member.on) {
                glr.retrace(trace, variance);
                if is_gap {
                    // The candidate steps still grow a reading older.
                    glr.run(&[0.0], &mut Sides::of(&mut [], &mut []));
                }
            }
        }
    }

    /// Keeps subgroups in step over `count` missing readings that are not plotted.
    pub fn pass(&mut self, count: u64) {
        for member in &mut self.panel.members {
            let Some(places) = member.chart.kind.places().map(|places| places as u64) else {
                continue;
            };
            for _ in 0..count.min(places + count % places) {
                member.running.run(&[f64::NAN], &mut Sides::of(&mut [], &mut []));
            }
        }
    }

    /// Writes the statistic of the stronger watched side, signed by its direction; NaN for none.
    /// A feed with a gap holds nothing else.
    #[inline(always)]
    pub fn plot(&mut self, feed: Feed<f64>, signed: &mut [f64]) {
        signed.fill(f64::NEG_INFINITY);
        if self.panel.is_scheme {
            return self.plot_parts(feed, signed);
        }
        let member = &mut self.panel.members[0];
        if takes(member, feed) {
            member.run(feed, &mut Sides::of(signed, &mut self.lower));
        }
        let sided = self.sided;
        for (upper, &lower) in signed.iter_mut().zip(&self.lower) {
            let stronger = if leads_up(sided, *upper, lower) { *upper } else { 0.0 - lower };
            *upper = if *upper == f64::NEG_INFINITY { f64::NAN } else { stronger };
        }
    }

    #[inline(always)]
    fn plot_parts(&mut self, feed: Feed<f64>, heights: &mut [f64]) {
        let (parts, count) = (self.parts(), heights.len());
        let mut upper = vec![0.0; count];
        for (part, member) in self.panel.members.iter_mut().enumerate() {
            if takes(member, feed) {
                member.run(feed, &mut Sides::of(&mut upper, &mut self.lower));
            } else {
                (upper[0], self.lower[0]) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            }
            let weight = member.weight(if member.chart.kind.counts() { 1.0 } else { self.limit });
            let sided = member.chart.sided;
            for ((upper, &lower), height) in upper.iter_mut().zip(&self.lower).zip(&mut *heights) {
                let is_up = leads_up(sided, *upper, lower);
                let ratio = weight * if is_up { *upper } else { lower };
                *height = if ratio > *height { ratio } else { *height };
                let signed = if is_up { ratio } else { 0.0 - ratio };
                *upper = if ratio == f64::NEG_INFINITY { f64::NAN } else { signed };
            }
            for (row, &ratio) in self.ratios.chunks_exact_mut(parts).zip(&upper) {
                row[part] = ratio;
            }
        }
        if self.sided == Sided::Two {
            for (height, row) in heights.iter_mut().zip(self.ratios.chunks_exact(parts)) {
                *height =
                    if row.contains(height) || height.is_infinite() { *height } else { -*height };
            }
        }
        for height in heights {
            *height = if *height == f64::NEG_INFINITY { f64::NAN } else { *height * self.limit };
        }
    }

    /// The part furthest beyond its limit at this point of the stretch, of those not yet named.
    #[inline(always)]
    pub fn unnamed(&self, point: usize) -> Option<usize> {
        if !self.panel.is_scheme {
            return (self.named == 0).then_some(0);
        }
        let mut leader = (None, 1.0);
        let row = &self.ratios[point * self.parts()..];
        for (part, (member, &ratio)) in self.panel.members.iter().zip(row).enumerate() {
            let height = match member.chart.sided {
                Sided::Two => ratio.abs(),
                Sided::Upper => ratio,
                Sided::Lower => -ratio,
            };
            if height > leader.1 && self.named >> part & 1 == 0 {
                leader = (Some(part), height);
            }
        }
        leader.0
    }

    /// Names a part that alarms at this `point`, where the chart's statistic is `signed`. Parts
    /// that see the same fault are then taken as named too.
    pub fn name(&mut self, point: usize, signed: f64) -> Option<Cause<'_>> {
        let part = self.unnamed(point)?;
        let (members, follows) = (&self.panel.members, self.named != 0);
        let Member { chart, on, limit, .. } = &members[part];
        for (other, member) in members.iter().enumerate() {
            let alike = other == part || member.chart.kind.fault() == chart.kind.fault();
            self.named |= u64::from(alike) << other;
        }
        let value = if self.panel.is_scheme {
            self.ratios[point * members.len() + part] * limit
        } else {
            signed
        };
        let (direction, count) = (if value < 0.0 { -1 } else { 1 }, value.abs().round() as usize);
        Some(Cause { part, chart, on: *on, direction, count, follows })
    }
}

/// Whether the upper side is the stronger of those watched. It has no branch, so loops vectorise.
#[inline(always)]
fn leads_up(sided: Sided, upper: f64, lower: f64) -> bool {
    (sided == Sided::Upper) | ((sided == Sided::Two) & (upper >= lower))
}

/// Whether a `member` has a use for the feed. Only subgroups kept by position have one for a gap.
#[inline(always)]
fn takes(member: &Member<f64>, feed: Feed<f64>) -> bool {
    let first = if member.chart.kind.reads_raw() { feed.raw[0] } else { feed.points[0] };
    !first.is_nan() || member.chart.kind.places().is_some()
}

/// Writes down the upper and the lower statistics.
struct Sides<'a>(std::iter::Zip<std::slice::IterMut<'a, f64>, std::slice::IterMut<'a, f64>>);

impl<'a> Sides<'a> {
    #[inline(always)]
    fn of(upper: &'a mut [f64], lower: &'a mut [f64]) -> Self {
        Self(upper.iter_mut().zip(lower))
    }
}

impl Sink<f64> for Sides<'_> {
    #[inline(always)]
    fn take(&mut self, upper: f64, lower: f64) {
        if let Some(places) = self.0.next() {
            (*places.0, *places.1) = (upper, lower);
        }
    }
}
