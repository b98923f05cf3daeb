//! The windowed GLR: the best standardised match of a step's trace to the latest points.

use super::{Points, Recursion, Sided, Sink};
use crate::lanes::{Lanes, vectorised};

pub struct Glr<V> {
    /// For a step of each age: the points' sum weighted by its trace, the trace, and what
    /// standardises the sum. A sum is NaN, and so ignored, while the chart is younger than that.
    ages: Vec<[V; 3]>,
}

impl<V: Lanes> Glr<V> {
    pub fn new(window: usize) -> Self {
        Self { ages: vec![[V::zero(); 3]; window] }
    }

    /// Sets the next point's trace and its variance so far, by age. They vary while a predictor settles.
    #[inline(always)]
    pub fn retrace(&mut self, trace: &[V], variance: &[V]) {
        for (age, (&trace, &variance)) in self.ages.iter_mut().zip(trace.iter().zip(variance)) {
            (age[1], age[2]) = (trace, V::one() / variance.root());
        }
    }
}

impl<V: Lanes> Recursion<V> for Glr<V> {
    fn prepare(&mut self, points: &Points<V>) {
        vectorised!(V, { self.retrace(&points.trace, &points.trace_variance) });
    }

    fn restart(&mut self) {
        for age in &mut self.ages {
            age[0] = V::splat(f64::NAN);
        }
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        // Several points in a pass share the loads, and their extremes do not wait for each other.
        let rest = match (sink.only_peaks(), V::ROOMY) {
            (Some(Sided::Two), true) => self.peaks_by::<8>(points, sink),
            (Some(Sided::Two), false) => self.peaks_by::<4>(points, sink),
            (_, true) => self.run_by::<4>(points, sink),
            (_, false) => self.run_by::<2>(points, sink),
        };
        self.run_by::<1>(rest, sink);
    }

    fn values(&mut self) -> &mut [V] {
        self.ages.as_flattened_mut()
    }
}

impl<V: Lanes> Glr<V> {
    /// As [`Glr::run_by`], for the highest statistic on either side. The largest sum of each age is
    /// found first, and standardised once.
    #[inline(always)]
    fn peaks_by<'a, const POINTS: usize>(
        &mut self,
        points: &'a [V],
        sink: &mut impl Sink<V>,
    ) -> &'a [V] {
        let (groups, rest) = points.as_chunks::<POINTS>();
        let mut peak = V::splat(f64::NEG_INFINITY);
        for group in groups {
            let mut younger = [V::zero(); POINTS];
            for age in &mut self.ages {
                let [before, trace, weight] = *age;
                // The last point's sum is NaN only if all are.
                let last = trace.mul_add(group[POINTS - 1], younger[POINTS - 1]);
                let mut largest = last.magnitude();
                for point in (0..POINTS - 1).rev() {
                    younger[point + 1] = trace.mul_add(group[point], younger[point]);
                    largest = younger[point + 1].magnitude().larger(largest);
                }
                (younger[0], age[0]) = (before, last);
                peak = (largest * weight).larger(peak);
            }
        }
        sink.take(peak, peak);
        rest
    }

    /// Charts `POINTS` points in each pass over the ages, and returns those left over.
    #[inline(always)]
    fn run_by<'a, const POINTS: usize>(
        &mut self,
        points: &'a [V],
        sink: &mut impl Sink<V>,
    ) -> &'a [V] {
        let (groups, rest) = points.as_chunks::<POINTS>();
        for &group in groups {
            let mut highest = [V::splat(f64::NEG_INFINITY); POINTS];
            let mut lowest = [V::splat(f64::INFINITY); POINTS];
            // The sums one age younger, as they stood before each point of the group.
            let mut younger = [V::zero(); POINTS];
            for age in &mut self.ages {
                let [mut before, trace, weight] = *age;
                for point in 0..POINTS {
                    let sum = trace.mul_add(group[point], younger[point]);
                    (younger[point], before) = (before, sum);
                    highest[point] = (sum * weight).larger(highest[point]);
                    lowest[point] = (sum * weight).smaller(lowest[point]);
                }
                age[0] = before;
            }
            for point in 0..POINTS {
                sink.take(highest[point], V::zero() - lowest[point]);
            }
        }
        rest
    }
}
