//! Fitted profiles against the normal equations, and cycles as replicates carry them.

use std::f64::consts::TAU;
use std::sync::Arc;

use proptest::prelude::*;

use super::pieces::Cuts;
use super::*;
use crate::lanes::portable::Portable;
use crate::lanes::testing::seeded;
use crate::lanes::{Handover, WIDTH};

fn wheel(bins: usize, length: usize, gaps: &[usize]) -> Wheel {
    let places: Vec<_> = (0..length).map(|time| (time % bins) as u32).collect();
    Wheel::new(bins, 1, &places, gaps).unwrap()
}

fn fitted(wheel: &Wheel, shape: &Shape, sample: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let procedure = Procedure { means: vec![Part::new(wheel.clone(), shape)], spread: None };
    let (mut left, mut profiles) = (sample.to_vec(), Profiles::default());
    procedure.fit(&mut left, &mut profiles);
    (profiles.means.remove(0), left)
}

proptest! {
    #![proptest_config(seeded(32))]

    /// The normal equations: a least-squares fit leaves nothing along any of its regressors.
    #[test]
    fn what_is_left_is_orthogonal_to_the_shape(
        sample in prop::collection::vec(-5.0..5.0f64, 40..70),
        gap in 0..40usize,
    ) {
        let wheel = wheel(12, sample.len(), &[gap]);
        let along = |shape: Shape, regressor: &dyn Fn(usize) -> f64| {
            let left = fitted(&wheel, &shape, &sample).1;
            (0..left.len()).filter(|&t| t != gap).map(|t| left[t] * regressor(t % 12)).sum::<f64>()
        };
        let ramps = || Shape::Pieces { starts: vec![3, 8], sloped: true };
        let round_the_end = |bin| if (3..8).contains(&bin) { 0.0 } else { ((bin + 4) % 12) as f64 };
        for product in [
            along(Shape::Harmonics(2), &|bin| libm::sin(2.0 * TAU * bin as f64 / 12.0)),
            along(Shape::Harmonics(2), &|_| 1.0),
            along(Shape::Free, &|bin| f64::from(bin == 5)),
            along(ramps(), &round_the_end),
        ] {
            prop_assert!(product.abs() < 1e-9);
        }
    }
}

#[test]
fn a_level_piece_is_the_mean_of_its_readings() {
    let sample = [1.0, 2.0, 10.0, 4.0, 3.0, 6.0, 20.0, 8.0];
    let shape = Shape::Pieces { starts: vec![2, 3], sloped: false };
    let profile = fitted(&wheel(4, 8, &[]), &shape, &sample).0;
    for (found, expected) in profile.iter().zip([4.0, 4.0, 15.0, 4.0]) {
        assert!((found - expected).abs() < 1e-12);
    }
}

#[test]
fn cuts_fall_at_the_edges_of_a_square_wave_and_a_sawtooth() {
    let wheel = wheel(20, 60, &[]);
    let wobble = |bin: usize| 0.1 * libm::sin(2.4 * bin as f64);
    let square: Vec<_> =
        (0..21).map(|bin| f64::from((6..15).contains(&bin)) + wobble(bin)).collect();
    assert_eq!(Cuts::new(&wheel, &wheel.counts, &square, false).starts(2, 0.5), [6, 15]);
    let saw: Vec<_> = (0..21).map(|bin| ((bin + 7) % 20) as f64 + wobble(bin)).collect();
    assert_eq!(Cuts::new(&wheel, &wheel.counts, &saw, true).starts(1, 0.5), [13]);
}

fn refitted() -> Arc<Cycling> {
    let (short, long) = (wheel(5, 43, &[7]), wheel(10, 43, &[7]));
    let halves = Shape::Pieces { starts: vec![0, 4], sloped: false };
    let means = vec![Part::new(short, &Shape::Free), Part::new(long.clone(), &Shape::Harmonics(1))];
    let procedure = Procedure { means, spread: Some(Part::new(long, &halves)) };
    let spread = (0..10).map(|bin| if bin < 4 { 0.5 } else { 2.0 }).collect();
    Arc::new(Cycling::Refitted(Seasons::new(procedure, spread).unwrap()))
}

fn noise(time: usize, lane: usize) -> f64 {
    libm::sin((time * time + 31 * lane) as f64)
}

fn block(times: std::ops::Range<usize>) -> Vec<Portable> {
    let at = |time| {
        let mut value = Portable::zero();
        (0..WIDTH).for_each(|lane| value.lanes_mut()[lane] = noise(time, lane));
        value
    };
    times.map(at).collect()
}

#[test]
fn new_readings_lose_the_cycle_that_the_sample_lost() {
    let cycling = refitted();
    let (mut turning, mut sample) = (Turning::<Portable>::new(&cycling, 0), block(0..43));
    turning.refit(&mut sample);
    let mut again = block(20..43);
    turning.rewind(23);
    turning.remove(&mut again);
    for (again, left) in again.iter().zip(&sample[20..]) {
        assert!((again.lanes()[3] - left.lanes()[3]).abs() < 1e-12);
    }
}

#[test]
fn a_cycle_keeps_its_phase_when_it_is_adopted_or_given() {
    let cycling = refitted();
    let [mut source, mut target] = [(); 2].map(|()| Turning::<Portable>::new(&cycling, 0));
    source.refit(&mut block(0..43));
    target.remove(&mut block(0..7));
    target.adopt(&mut source, Handover { from: 2, to: 6 });
    let given = Cycling::Given(source.lane(2));
    let [mut own, mut adopted, mut fixed] = [(); 3].map(|()| vec![Portable::splat(0.3); 25]);
    source.remove(&mut own);
    target.remove(&mut adopted);
    Turning::new(&given, 0).remove(&mut fixed);
    for ((own, adopted), fixed) in own.iter().zip(adopted).zip(fixed) {
        assert_eq!([adopted.lanes()[6], fixed.lanes()[0]], [own.lanes()[2]; 2]);
    }
}
