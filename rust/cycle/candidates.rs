//! The shapes that are tried for one profile, from plain to rich in each family.

use super::pieces::Cuts;
use super::shape::Smoother;
use super::{Shape, Wheel};

const MOST_HARMONICS: usize = 12;
const PATIENCE: usize = 4;

/// What a profile is fitted to.
pub(super) struct Sample<'a> {
    pub values: &'a [f64],
    /// The spread of each value's noise, and the correlation of neighbours.
    pub spreads: &'a [f64],
    pub correlation: f64,
    /// The fewest readings for each coefficient.
    pub least: usize,
}

/// A shape that was tried. Its `score` is its loss and its `allowance`, which is what it gains by
/// chance from having been picked among others.
#[derive(Clone)]
pub(super) struct Candidate {
    pub shape: Shape,
    pub allowance: f64,
    pub score: f64,
}

/// The best of a family, which is given up after `patience` shapes in a row that are no better.
fn best_of(family: impl Iterator<Item = Candidate>, patience: usize) -> Option<Candidate> {
    let (mut best, mut misses) = (None::<Candidate>, 0);
    for each in family {
        misses += 1;
        if best.as_ref().is_none_or(|best| each.score < best.score) {
            (best, misses) = (Some(each), 0);
        }
        if misses == patience {
            break;
        }
    }
    best
}

/// The shape with the least `loss`, after its allowance.
pub(super) fn best_shape(
    wheel: &Wheel,
    sample: &Sample,
    loss: impl Fn(&Smoother) -> f64,
) -> Candidate {
    let steps = wheel.seen().count().min(wheel.bins / wheel.stride);
    let most = steps.min(wheel.count() / sample.least);
    let tried = |shape, allowance| Candidate {
        score: loss(&Smoother::new(&shape, wheel)) + allowance,
        shape,
        allowance,
    };
    let mut waves = Smoother::default();
    let harmonics = (0..=MOST_HARMONICS.min(most.saturating_sub(2) / 2)).map(|count| {
        waves.add_harmonic(count, wheel);
        let allowance = 2.0 * count as f64;
        Candidate { shape: Shape::Harmonics(count), allowance, score: loss(&waves) + allowance }
    });
    let mut leaders = vec![best_of(harmonics, PATIENCE)];

    let weights: Vec<_> = sample.spreads.iter().map(|spread| 1.0 / (spread * spread)).collect();
    let weighted: Vec<_> = sample.values.iter().zip(&weights).map(|(a, b)| a * b).collect();
    let (mut totals, mut sums) = (Vec::new(), Vec::new());
    wheel.fold(&weights, &mut totals, |value| value);
    wheel.fold(&weighted, &mut sums, |value| value);
    // Bins finer than a step have their readings from different cycles.
    let correlation = if wheel.stride == 1 { sample.correlation } else { 0.0 };
    for sloped in [false, true] {
        let cuts = Cuts::new(wheel, &totals, &sums, sloped);
        let most = cuts.most().min(most / (2 + usize::from(sloped)));
        let first = if sloped { 1 } else { 2 };
        let counts = std::iter::successors(Some(first), |count| Some(count + 1 + count / 5));
        // Cuts are found on all the cycles, so holding one out does not tell how they were lucky.
        let pieces = counts.take_while(|&count| count <= most).map(|count| {
            let allowance = count as f64 * (3.0 + 2.0 * libm::log(steps as f64 / count as f64));
            tried(Shape::Pieces { starts: cuts.starts(count, correlation), sloped }, allowance)
        });
        let Some(best) = best_of(pieces, PATIENCE) else { continue };
        // Further cuts at fixed places follow a curve, and owe nothing to luck.
        let halved = |shape: &Shape| shape.split(wheel, 1).filter(|it| it.pieces() <= most);
        let finer = std::iter::successors(halved(&best.shape), halved);
        leaders.push(best_of(finer.map(|shape| tried(shape, best.allowance + 2.0)), 1));
        leaders.push(Some(best));
    }
    leaders.push((most == steps).then(|| tried(Shape::Free, 2.0)));
    best_of(leaders.into_iter().flatten(), usize::MAX).expect("a constant is always tried")
}
