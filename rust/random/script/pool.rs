//! The exponential tilt of resampled residuals, with their blocks and their tails.
//!
//! The stationary bootstrap is a Markov chain on the places in the pool. Tilted, it is another,
//! whose steps come from one backward pass over the window.

use std::sync::Arc;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::lanes::Vector;
use crate::memory;
use crate::random::noise::{Tails, exponential, extremes};
use crate::random::{Innovations, ascending};

/// The share of the way to an infinite mean that a tail may be tilted.
const MOST_TAIL_TILT: f64 = 0.9;
/// Bounded residuals may never reach a score, so a push is at most this many times a normal one.
const MOST_STRENGTH: f64 = 3.0;

/// Residuals, and how they are drawn.
#[derive(Clone)]
pub struct Pool {
    values: Arc<Vec<f64>>,
    /// The chance that a draw begins a block.
    jump: f64,
    tails: Tails,
}

/// What is drawn at one place in the pool, at one step. Chances are in parts of 2³².
#[derive(Clone, Copy, Default)]
struct Cell {
    /// The chance that the next draw goes on with this block.
    stay: u32,
    /// Walker's alias method: a jump that lands here stays with this chance, or goes to `alias`.
    keep: u32,
    alias: u32,
}

/// A pool with a tilt at each step of a window.
pub struct Tilted {
    pool: Pool,
    tilts: Vec<f64>,
    /// A row for each step.
    cells: Vec<Cell>,
}

fn in_parts(chance: f64) -> u32 {
    (chance * 2f64.powi(32)) as u32
}

/// The greatest exponent under this tilt, which is taken out so that none overflows.
fn top(tilt: f64, least: f64, greatest: f64) -> f64 {
    (tilt * least).max(tilt * greatest)
}

impl Pool {
    /// The pool behind `innovations`, unless they are Gaussian.
    pub fn of(innovations: &Innovations) -> Option<Self> {
        let Innovations::Resampled { pool, block, .. } = innovations else { return None };
        Some(Self { values: pool.clone(), jump: 1.0 / block.max(1.0), tails: innovations.tails() })
    }

    /// The strength at which independent draws along `shape` diverge from untilted ones as far as
    /// a normal that is moved by `score`.
    pub fn strength(&self, shape: &[f64], score: f64) -> f64 {
        let groups = self.groups();
        let divergence = |strength: f64| -> f64 {
            let of_step = |weight: &f64| {
                let (tilt, mut mass, mut moment) = (strength * weight, 0.0, 0.0);
                let top = top(tilt, groups[0].0, groups[groups.len() - 1].0);
                for &(value, share) in &groups {
                    let tail = self.tails.beyond(value);
                    let here = share * libm::exp(tilt * value - top) / (1.0 - tilt * tail);
                    mass += here;
                    moment += here * (value + tail / (1.0 - tilt * tail));
                }
                tilt * moment / mass - libm::log(mass) - top
            };
            shape.iter().map(of_step).sum()
        };
        let steepest = (shape.iter().flat_map(|weight| {
            [f64::MIN, f64::MAX].map(|far| score * weight * self.tails.beyond(far))
        }))
        .fold(0.0, f64::max);
        let (mut low, mut high) = (0.0, MOST_STRENGTH.min(MOST_TAIL_TILT / steepest));
        for _ in 0..7 {
            let middle = 0.5 * (low + high);
            let short = divergence(middle * score) < 0.5 * score * score;
            (low, high) = if short { (middle, high) } else { (low, middle) };
        }
        high * score
    }

    /// The means and shares of a few ascending groups, which are finer towards either end.
    fn groups(&self) -> Vec<(f64, f64)> {
        let sorted = ascending(&self.values);
        let (count, mut first, mut groups) = (sorted.len(), 0, Vec::new());
        while first < count {
            let size = first.min((count - first) / 2).clamp(1, count.div_ceil(8));
            let mean = sorted[first..][..size].iter().sum::<f64>() / size as f64;
            groups.push((mean, size as f64 / count as f64));
            first += size;
        }
        groups
    }

    /// The pool under these `tilts`, and what each step adds to ln E exp(Σ tiltₛ·eₛ), given that the
    /// later ones are counted.
    pub fn tilted(&self, tilts: &[f64]) -> (Tilted, Vec<f64>) {
        let count = self.values.len();
        let (least, greatest) = extremes(&self.values);
        let mut cells = memory::filled(Cell::default(), count * tilts.len());
        let mut growth = vec![0.0; tilts.len()];
        // The mass of all paths from each place on, scaled to a mean of one.
        let (mut masses, mut later) = (memory::filled(1.0, count), memory::filled(1.0, count));
        for (step, row) in cells.chunks_mut(count).enumerate().rev() {
            std::mem::swap(&mut masses, &mut later);
            later.rotate_left(1);
            let (tilt, top) = (tilts[step], top(tilts[step], least, greatest));
            for (place, &value) in self.values.iter().enumerate() {
                let staying = (1.0 - self.jump) * later[place];
                let lift = libm::exp(tilt * value - top) / (1.0 - tilt * self.tails.beyond(value));
                masses[place] = lift * (staying + self.jump);
                row[place].stay = in_parts(staying / (staying + self.jump));
            }
            let mean = masses.iter().sum::<f64>() / count as f64;
            masses.iter_mut().for_each(|mass| *mass /= mean);
            growth[step] = libm::log(mean) + top;
            later.copy_from_slice(&masses);
            set_aliases(&mut later, row);
        }
        (Tilted { pool: self.clone(), tilts: tilts.to_vec(), cells }, growth)
    }

    /// The residual at `place`, with any tail under this `tilt`.
    #[inline(always)]
    fn draw(&self, place: usize, tilt: f64, generator: &mut Xoshiro256PlusPlus) -> f64 {
        let value = self.values[place];
        let tail = self.tails.beyond(value);
        if tail == 0.0 {
            return value;
        }
        value + tail / (1.0 - tilt * tail) * exponential(generator.next_u64())
    }
}

/// Pairs each of the `masses` below their mean of one with one above it. Uses them up.
fn set_aliases(masses: &mut [f64], row: &mut [Cell]) {
    let (mut light, mut heavy) = (memory::room(row.len()), memory::room(row.len()));
    for (place, cell) in row.iter_mut().enumerate() {
        cell.alias = place as u32;
        if masses[place] < 1.0 { &mut light } else { &mut heavy }.push(place);
    }
    while let (Some(place), Some(&giver)) = (light.pop(), heavy.last()) {
        (row[place].keep, row[place].alias) = (in_parts(masses[place]), giver as u32);
        masses[giver] -= 1.0 - masses[place];
        if masses[giver] < 1.0 {
            light.extend(heavy.pop());
        }
    }
}

impl Tilted {
    /// Redraws one lane of `ahead` from `begin`, by the steps from `first_step`. The blocks at
    /// either end run on past the window, as far as they would have.
    pub fn redraw<V: Vector>(
        &self,
        first_step: usize,
        begin: usize,
        ahead: &mut [V],
        lane: usize,
        generator: &mut Xoshiro256PlusPlus,
    ) {
        let pool = &self.pool;
        let (count, blocks) = (pool.values.len(), pool.jump < 1.0);
        let after = |place: usize| if place + 1 == count { 0 } else { place + 1 };
        let (before, ahead) = ahead.split_at_mut(begin);
        let (window, beyond) = ahead.split_at_mut(self.tilts.len() - first_step);
        let (mut first, mut place, mut stay) = (0, 0, 0);
        for (step, value) in (first_step..).zip(window) {
            let row = &self.cells[step * count..][..count];
            if blocks && generator.next_u32() < stay {
                place = after(place);
            } else {
                let word = generator.next_u64();
                let landed = (((word >> 32) * count as u64) >> 32) as usize;
                let Cell { keep, alias, .. } = row[landed];
                place =
                    std::hint::select_unpredictable((word as u32) < keep, landed, alias as usize);
            }
            if blocks {
                stay = row[place].stay;
                first = if step == first_step { place } else { first };
            }
            value.lanes_mut()[lane] = pool.draw(place, self.tilts[step], generator);
        }
        let stay = in_parts(1.0 - pool.jump);
        if !blocks {
            return;
        }
        let mut run_on = |values: &mut dyn Iterator<Item = &mut V>, mut place, by: usize| {
            while generator.next_u32() < stay
                && let Some(value) = values.next()
            {
                place = if place + by < count { place + by } else { place + by - count };
                value.lanes_mut()[lane] = pool.draw(place, 0.0, generator);
            }
        };
        run_on(&mut beyond.iter_mut(), place, 1);
        run_on(&mut before.iter_mut().rev(), first, count - 1);
    }
}
