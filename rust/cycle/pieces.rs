//! Where to cut a profile into level or sloped pieces: neighbours merge, the most alike first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Wheel;

/// Any two points lie on a line, so sloped pieces also count this share of their levels' misfit.
const LEVEL_SHARE: f64 = 0.02;

/// The sums that fit a line to a piece, with x counted from its first bin.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    width: f64,
    count: f64,
    x: f64,
    xx: f64,
    y: f64,
    xy: f64,
}

impl Sums {
    fn followed_by(self, next: Self) -> Self {
        let shift = self.width;
        Self {
            width: shift + next.width,
            count: self.count + next.count,
            x: self.x + next.x + shift * next.count,
            xx: self.xx + next.xx + shift * (2.0 * next.x + shift * next.count),
            y: self.y + next.y,
            xy: self.xy + next.xy + shift * next.y,
        }
    }

    /// The slope, and the sum of squares that it explains.
    fn slope(&self) -> (f64, f64) {
        let spread = self.xx - self.x * self.x / self.count;
        let product = self.xy - self.x * self.y / self.count;
        if spread > 1e-6 { (product / spread, product * product / spread) } else { (0.0, 0.0) }
    }

    fn explained(&self, sloped: bool) -> f64 {
        let slope = if sloped { (1.0 - LEVEL_SHARE) * self.slope().1 } else { 0.0 };
        self.y * self.y / self.count + slope
    }

    /// The value at x = 0, and the slope.
    fn line(&self, sloped: bool) -> (f64, f64) {
        let slope = if sloped { self.slope().0 } else { 0.0 };
        ((self.y - slope * self.x) / self.count, slope)
    }
}

/// A profile's possible cuts, in order of merit.
pub(super) struct Cuts {
    sloped: bool,
    /// The bins that have readings. Cuts are places in this list.
    seen: Vec<usize>,
    singles: Vec<Sums>,
    /// The last cut to be merged away comes first.
    ranked: Vec<usize>,
}

impl Cuts {
    /// From the total weight of each bin's readings, and their weighted sum.
    pub fn new(wheel: &Wheel, weights: &[f64], sums: &[f64], sloped: bool) -> Self {
        let seen: Vec<_> = wheel.seen().collect();
        let size = seen.len();
        let single = |place: usize| Sums {
            width: ((seen[(place + 1) % size] + wheel.bins - seen[place]) % wheel.bins) as f64,
            count: weights[seen[place]],
            y: sums[seen[place]],
            ..Sums::default()
        };
        let singles: Vec<_> = (0..size).map(single).collect();
        let mut pieces = singles.clone();
        let mut before: Vec<_> = (0..size).map(|place| (place + size - 1) % size).collect();
        let mut after: Vec<_> = (0..size).map(|place| (place + 1) % size).collect();
        // The bits of floats that are not negative sort as the floats do.
        let loss = |left: Sums, right: Sums| {
            let apart = left.explained(sloped) + right.explained(sloped);
            (apart - left.followed_by(right).explained(sloped)).max(0.0).to_bits()
        };
        let mut losses: Vec<_> =
            (0..size).map(|cut| Some(loss(pieces[before[cut]], pieces[cut]))).collect();
        let mut queue: BinaryHeap<_> = losses.iter().copied().zip(0..size).map(Reverse).collect();
        let mut ranked = Vec::with_capacity(size);
        while let Some(Reverse((queued, cut))) = queue.pop() {
            if queued != losses[cut] {
                continue;
            }
            losses[cut] = None;
            ranked.push(cut);
            let (left, right) = (before[cut], after[cut]);
            if left != cut {
                pieces[left] = pieces[left].followed_by(pieces[cut]);
                (after[left], before[right]) = (right, left);
                for cut in [left, right] {
                    losses[cut] = Some(loss(pieces[before[cut]], pieces[cut]));
                    queue.push(Reverse((losses[cut], cut)));
                }
            }
        }
        ranked.reverse();
        Self { sloped, seen, singles, ranked }
    }

    pub fn most(&self) -> usize {
        self.ranked.len()
    }

    /// The first bins of `count` pieces, in noise whose neighbours have this `correlation`.
    pub fn starts(&self, count: usize, correlation: f64) -> Vec<usize> {
        let size = self.seen.len();
        let mut cuts = self.ranked[..count].to_vec();
        cuts.sort_unstable();
        // Counted on round the wheel, so that each cut has a neighbour on either side.
        cuts.iter_mut().for_each(|cut| *cut += size);
        for place in (0..count).filter(|_| count > 1) {
            let left = if place == 0 { cuts[count - 1] - size } else { cuts[place - 1] };
            let right = if place + 1 == count { cuts[0] + size } else { cuts[place + 1] };
            cuts[place] = self.sharpened(left, cuts[place], right, correlation);
        }
        let mut starts: Vec<_> = cuts.iter().map(|cut| self.seen[cut % size]).collect();
        starts.sort_unstable();
        starts
    }

    /// Where the lines on each side of `cut` best part. Merging looks at levels alone, and in
    /// correlated noise an edge shows far better as a jump.
    fn sharpened(&self, left: usize, cut: usize, right: usize, correlation: f64) -> usize {
        let single = |place: usize| self.singles[place % self.singles.len()];
        let joined = |from, to| (from..to).map(single).fold(Sums::default(), Sums::followed_by);
        let (first, second) = (joined(left, cut), joined(cut, right));
        let lines = [first.line(self.sloped), second.line(self.sloped)];
        let (mut x, mut previous) = (0.0, [0.0; 2]);
        // The misfit of the first line so far, less that of the second.
        let mut lead = 0.0;
        let mut best = (f64::INFINITY, cut);
        for place in left..right {
            let Sums { width, count, y, .. } = single(place);
            let misses = [
                y / count - lines[0].0 - lines[0].1 * x,
                y / count - lines[1].0 - lines[1].1 * (x - first.width),
            ];
            let cost = |now: usize, then: usize| {
                count * (misses[now] - correlation * previous[then]).powi(2)
            };
            if place > left {
                let total = lead + cost(1, 0) - cost(1, 1);
                best = if total < best.0 { (total, place) } else { best };
                lead += cost(0, 0) - cost(1, 1);
            }
            (x, previous) = (x + width, misses);
        }
        best.1
    }
}
