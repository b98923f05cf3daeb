//! The generators, against `rand_xoshiro`, the textbook transform and the normal distribution.

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::normal::fill_normals;
use super::stream::{Source, Stream};
use super::{Innovations, Key, Noise};
use crate::lanes::testing::{assert_close, at_every_level, seeded, unpack};
use crate::lanes::{Lanes, Level, Vector, WIDTH, Words, vectorised, with_level};

fn scalar_generator(key: Key, lane: usize) -> Xoshiro256PlusPlus {
    let state = Stream::new(key).0.map(|words| words[lane].to_le_bytes());
    Xoshiro256PlusPlus::from_seed(state.as_flattened().try_into().unwrap())
}

/// Box-Muller in `f64`, with library functions.
fn plain_normals(first: u64, second: u64) -> [f64; 4] {
    let [low, high] = [0, 32].map(|shift| {
        let (first, second) = ((first >> shift) as u32, (second >> shift) as u32);
        let uniform =
            (f64::from(first >> 1) * 512.0 + f64::from(second & 0x1ff | 1)) / 2f64.powi(40);
        let radius = (-2.0 * uniform.ln()).sqrt() * if first & 1 == 1 { -1.0 } else { 1.0 };
        let (sine, cosine) =
            (f64::from(second as i32) / 2f64.powi(32) * std::f64::consts::PI).sin_cos();
        (radius * sine, radius * cosine)
    });
    [low.0, high.0, low.1, high.1]
}

fn draw(level: Level, innovations: &Innovations, key: Key, length: usize) -> Vec<Vec<f64>> {
    with_level!(level, V => {
        let mut out = vec![V::zero(); length];
        let (mut noise, (early, late)) = (Noise::new(key), out.split_at_mut(4));
        noise.fill(innovations, early);
        noise.fill(innovations, late);
        (0..WIDTH).map(|lane| unpack(&out, lane)).collect()
    })
}

fn normals(key: Key, length: usize) -> Vec<Vec<f64>> {
    draw(Level::fastest(), &Innovations::Gaussian, key, length)
}

/// Gives the words of a closure.
struct Given<F>(F);

impl<W: Words, F: FnMut() -> [u64; WIDTH]> Source<W> for Given<F> {
    fn words(&mut self) -> W {
        W::from_array(self.0())
    }
}

fn transform<V: Vector>(words: impl FnMut() -> [u64; WIDTH], batches: usize) -> Vec<f64> {
    let mut out = vec![[V::zero(); 4]; batches];
    let batches = &mut out;
    vectorised!(V, { fill_normals(&mut Given(words), batches) });
    out.as_flattened().iter().flat_map(|vector| vector.lanes().to_vec()).collect()
}

fn beyond(z: f64) -> f64 {
    libm::erfc(z / 2f64.sqrt())
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn normals_against_xoshiro_and_the_textbook_transform(seed: u64) {
        for level in Level::available() {
            let found = draw(level, &Innovations::Gaussian, Key(seed), 40);
            assert_eq!(found, normals(Key(seed), 40), "{level:?} gives other bits");
            for (lane, found) in found.iter().enumerate() {
                let mut generator = scalar_generator(Key(seed), lane);
                let expected: Vec<_> = (0..10).flat_map(|_| plain_normals(generator.next_u64(), generator.next_u64())).collect();
                // Near a radius of 0, the uniform's 24 bits leave an error of their own.
                assert_close(found, &expected, 2e-5);
            }
        }
    }

    #[test]
    fn resampling_against_a_scalar_loop(seed: u64, size in 2usize..50, block in prop_oneof![Just(1.0), 1.5..20.0]) {
        let residuals: Vec<_> = (0..size).map(|place| place as f64).collect();
        let innovations = Innovations::resampled(&residuals, block).unwrap();
        let standard = |place: usize| (place as f64 - (size - 1) as f64 / 2.0) / ((size * size - 1) as f64 / 12.0).sqrt();
        let place = |half: u64| ((half as u32) as f64 / 2f64.powi(32) * size as f64) as usize;
        for level in Level::available() {
            for (lane, found) in draw(level, &innovations, Key(seed), 60).iter().enumerate() {
                let mut generator = scalar_generator(Key(seed), lane);
                let mut places: Vec<usize> = Vec::new();
                while places.len() < 60 {
                    let word = generator.next_u64();
                    match places.last() {
                        _ if block == 1.0 => places.extend([place(word), place(word >> 32)]),
                        Some(last) if (word >> 32) as f64 / 2f64.powi(32) >= 1.0 / block => places.push((last + 1) % size),
                        _ => places.push(place(word)),
                    }
                }
                assert_close(found, &places.into_iter().map(standard).collect::<Vec<_>>(), 1e-12);
            }
        }
    }
}

#[test]
fn moments_and_tail_shares_are_normal() {
    let mut sums = [0.0; 6];
    let mut counts = [0.0; 5];
    let blocks = 400;
    for block in 0..blocks {
        for z in normals(Key(1).child(block), 10_000).concat() {
            (0..6).for_each(|power| sums[power] += z.powi(power as i32 + 1));
            (0..5).for_each(|level| counts[level] += f64::from(z.abs() > (level + 1) as f64));
        }
    }
    let size = (blocks * 10_000 * WIDTH) as f64;
    let moment = |power: usize| {
        if power % 2 == 1 { 0.0 } else { (1..power).step_by(2).product::<usize>() as f64 }
    };
    for (power, sum) in (1..).zip(sums) {
        let error = ((moment(2 * power) - moment(power).powi(2)) / size).sqrt();
        assert!(
            (sum / size - moment(power)).abs() < 4.0 * error,
            "moment {power} is {}",
            sum / size
        );
    }
    for (level, count) in (1..).zip(counts) {
        let expected = size * beyond(level.into());
        assert!(
            (count - expected).abs() < 4.0 * expected.sqrt(),
            "{count} beyond {level}, not {expected}"
        );
    }
}

/// Only a tiny uniform gives a large normal, so drawing only those magnifies the tail.
#[test]
fn far_tails_are_normal() {
    for (z, zero_bits) in [(5.0, 18), (6.0, 25), (6.5, 30)] {
        at_every_level!(V => {
            let mut generator = Key(2).generator();
            let half_mask = u64::from(u32::MAX >> zero_bits);
            let mut masks = [half_mask << 32 | half_mask, u64::MAX].into_iter().cycle();
            let values = transform::<V>(|| {
                let mask = masks.next().unwrap();
                std::array::from_fn(|_| generator.next_u64() & mask)
            }, 10_000);
            let count = values.iter().filter(|value| value.abs() > z).count() as f64;
            let expected = values.len() as f64 * beyond(z) * 2f64.powi(zero_bits);
            assert!((count - expected).abs() < 4.0 * expected.sqrt(), "{count} beyond {z}, not {expected}");
        });
    }
}

#[test]
fn the_extreme_words_give_finite_normals() {
    at_every_level!(V => {
        let farthest = transform::<V>(|| [0; WIDTH], 1).into_iter().fold(0.0, f64::max);
        assert_close(&[farthest], &[(80.0 * 2f64.ln()).sqrt()], 1e-6);
        assert!(transform::<V>(|| [u64::MAX; WIDTH], 1).iter().all(|value| value.abs() < 1e-3));
    });
}

#[test]
fn lanes_streams_and_neighbours_are_uncorrelated() {
    const LENGTH: usize = 100_000;
    let keys = [Key(3).child(0), Key(3).child(1), Key(4).child(0)];
    let series: Vec<_> = keys.into_iter().flat_map(|key| normals(key, LENGTH + 4)).collect();
    // Box-Muller pairs share a radius, so a fault would show in the squares.
    let squares =
        series.iter().map(|series| series.iter().map(|z| (z * z - 1.0) / 2f64.sqrt()).collect());
    for family in [squares.collect(), series] {
        let mut scores = Vec::new();
        for (place, first) in family.iter().enumerate() {
            let later = family[place + 1..].iter().map(|second| &second[..]);
            for second in later.chain((1..=4).map(|lag| &first[lag..])) {
                scores.push(
                    first[..LENGTH].iter().zip(second).map(|(a, b)| a * b).sum::<f64>()
                        / (LENGTH as f64).sqrt(),
                );
            }
        }
        // Of 372 standard normal scores, one passes 4.5 with a chance of 0.3%.
        assert!(scores.iter().all(|score| score.abs() < 4.5));
        let mean_square =
            scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64;
        assert!((mean_square - 1.0).abs() < 4.0 * (2.0 / scores.len() as f64).sqrt());
    }
}
