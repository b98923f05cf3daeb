//! What the kernels' tests share, and the tests of the lane operations themselves.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Lanes, Vector, WIDTH, Words, exp};

/// Runs `$body` with `$vector` as each vector type that this processor has.
macro_rules! at_every_level {
    ($vector:ident => $body:expr) => {
        for level in $crate::lanes::Level::available() {
            $crate::lanes::with_level!(level, $vector => $body)
        }
    };
}
pub(crate) use at_every_level;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// A series of the same length for each lane.
pub fn lane_series(length: std::ops::Range<usize>) -> impl Strategy<Value = Vec<Vec<f64>>> {
    length.prop_flat_map(|length| {
        prop::collection::vec(prop::collection::vec(-3.0..3.0, length), WIDTH)
    })
}

pub fn pack<V: Vector>(lanes: &[Vec<f64>]) -> Vec<V> {
    let mut packed = vec![V::zero(); lanes[0].len()];
    for (lane, series) in lanes.iter().enumerate() {
        packed.iter_mut().zip(series).for_each(|(vector, &value)| vector.lanes_mut()[lane] = value);
    }
    packed
}

pub fn unpack<V: Lanes>(vectors: &[V], lane: usize) -> Vec<f64> {
    vectors.iter().map(|vector| vector.lanes()[lane]).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} against {expected:?}");
    for (place, (found, expected)) in found.iter().zip(expected).enumerate() {
        let near = found == expected
            || (found - expected).abs() <= tolerance * expected.abs().clamp(1.0, 1e300);
        assert!(near, "{found} against {expected} at {place}");
    }
}

fn check_arithmetic<V: Vector>(lanes: &[Vec<f64>]) {
    let [a, b, c] = pack::<V>(lanes)[..] else { unreachable!() };
    let nan = V::splat(f64::NAN);
    let found = [
        a + b,
        a - b,
        a * b,
        a / b,
        a.mul_add(b, c),
        a.mul_sub_from(b, c),
        a.larger(b),
        a.smaller(b),
    ];
    let more = [(a * a).root(), a.if_below(b, c, a), nan.larger(a), nan.smaller(a)];
    for (lane, values) in lanes.iter().enumerate() {
        let [x, y, z] = values[..] else { unreachable!() };
        assert_close(
            &unpack(&found, lane),
            &[x + y, x - y, x * y, x / y, x * y + z, z - x * y, x.max(y), x.min(y)],
            1e-14,
        );
        assert_close(&unpack(&more, lane), &[x.abs(), if x < y { z } else { x }, x, x], 1e-15);
        assert_eq!(a.below(b) >> lane & 1 == 1, x < y);
    }
}

fn check_words<V: Vector>(left: [u64; WIDTH], right: [u64; WIDTH]) {
    let (a, b) = (V::Words::from_array(left), V::Words::from_array(right));
    for (lane, (x, y)) in left.into_iter().zip(right).enumerate() {
        let halves = |operation: &dyn Fn(u32, u32) -> u32| {
            u64::from(operation((x >> 32) as u32, (y >> 32) as u32)) << 32
                | u64::from(operation(x as u32, y as u32))
        };
        let found = [a ^ b, a & b, a | b, a.add_u64(b), a.rotate_left_u64(23), a.mul_low_halves(b)];
        let expected = [
            x ^ y,
            x & y,
            x | y,
            x.wrapping_add(y),
            x.rotate_left(23),
            (x & 0xffff_ffff) * (y & 0xffff_ffff),
        ];
        assert_eq!(found.map(|words| words.to_array()[lane]), expected);
        let found = [a.add_u32(b), a.shl_u32(5), a.shr_u32(7)];
        let expected = [halves(&u32::wrapping_add), halves(&|x, _| x << 5), halves(&|x, _| x >> 7)];
        assert_eq!(found.map(|words| words.to_array()[lane]), expected);
        let [lows, highs] = V::widen(a.lows_first().i32_to_f32());
        assert_eq!(
            [lows.lanes()[lane], highs.lanes()[lane]],
            [x, x >> 32].map(|half| f64::from(half as i32 as f32))
        );
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn arithmetic_against_scalars(lanes in lane_series(3..4)) {
        at_every_level!(V => check_arithmetic::<V>(&lanes));
    }

    #[test]
    fn words_against_integers(left: [u64; WIDTH], right: [u64; WIDTH]) {
        at_every_level!(V => check_words::<V>(left, right));
    }
}

#[test]
fn the_vector_exponential_against_the_platform() {
    for x in (-2900..2900).map(|at| f64::from(at) * 0.1031) {
        at_every_level!(V => assert_close(&[exp(V::splat(x)).lanes()[WIDTH - 1] / x.exp()], &[1.0], 1e-5));
    }
}
