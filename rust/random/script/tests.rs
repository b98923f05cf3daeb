//! Tilted scripts, against the plain innovations that they stand for.

use super::*;
use crate::lanes::{Lanes, Level, with_level};
use crate::solve::Estimate;

const HISTORY: usize = 48;
const HORIZON: usize = 24;
const BLOCKS: usize = 4000;

/// Gaussian, resampled, in blocks with tails, and with regimes of either kind.
fn every_kind() -> Vec<Innovations> {
    let residuals: Vec<_> = (0..60).map(|at| (f64::from(at) * 0.7).sin().exp()).collect();
    let pool = |block| Innovations::resampled(&residuals, block).unwrap();
    vec![
        Innovations::Gaussian,
        pool(1.0),
        pool(5.0).widened([0.4, 0.9, 0.0, 0.0, 16.0]),
        pool(1.0).widened([0.4, 0.9, 0.3, 0.5, 16.0]),
    ]
}

fn plot(innovations: &Innovations) -> Plot {
    let boost = |spread, level| Boost { spread, level, rate: 0.6, calm: 0.5 };
    let boosts = innovations.regimes().map(|_| vec![boost(1.5, 0.0), boost(0.7, 1.2)]);
    let tilts = Tilts {
        lulls: Lulls::new(innovations, HISTORY, 0.8, [1.0, 2.0], 1.0),
        boosts: boosts.unwrap_or_default(),
        windows: vec![Window::new(&[1.0, 0.8, 0.6, 0.4, 0.2], 2, &[2.5, -2.0], innovations)],
    };
    let mut routes: Vec<_> =
        (0..2).map(|push| Route { push: Some(push), ..Route::default() }).collect();
    let lulls = (0..LULLS).filter(|_| tilts.lulls.is_some());
    routes.extend(lulls.map(|lull| Route { lull: Some(lull), boost: None, push: Some(lull % 2) }));
    routes.extend((0..tilts.boosts.len()).map(|it| Route { boost: Some(it), ..Route::default() }));
    Plot::new(innovations, HISTORY, HORIZON).tilted(tilts, routes)
}

/// What each tilt would change, were it not weighted.
fn features(draws: &[f64]) -> [f64; 7] {
    let (before, ahead) = draws.split_at(HISTORY);
    let lagged = |values: &[f64]| values.windows(2).map(|it| (it[0] * it[1]).tanh()).sum::<f64>();
    let highest = ahead.windows(3).map(|it| it.iter().sum::<f64>()).fold(0.0, f64::max);
    let size = |values: &[f64]| values.iter().map(|it| it.abs()).sum::<f64>();
    let beyond = f64::from(highest > 5.0);
    [before.iter().sum(), lagged(before), lagged(ahead), size(before), size(ahead), highest, beyond]
}

/// Each replicate's features, weight and routes' ratios.
fn scripted(plot: &Plot) -> Vec<([f64; 7], f64, Vec<f64>)> {
    with_level!(Level::fastest(), V => {
        let (mut script, mut draws) = (Script::<V>::new(plot), [V::zero(); HISTORY + HORIZON]);
        let mut rows = Vec::new();
        for key in (0..BLOCKS).map(|block| Key(1).child(block)) {
            let mut noise = Noise::new(key);
            script.start(key, Cue::At(0), &mut noise);
            script.fill(&mut noise, &mut draws[..HISTORY], false);
            script.begin_monitoring(&mut noise);
            script.fill(&mut noise, &mut draws[HISTORY..], false);
            rows.extend((0..WIDTH).map(|lane| {
                let ratios = script.ratios().iter().map(|it| it.lanes()[lane]).collect();
                (features(&draws.map(|it| it.lanes()[lane])), script.weights().lanes()[lane], ratios)
            }));
        }
        rows
    })
}

fn plain(innovations: &Innovations) -> Vec<[f64; 7]> {
    with_level!(Level::fastest(), V => {
        let mut draws = [V::zero(); HISTORY + HORIZON];
        let block = |block| {
            Noise::new(Key(2).child(block)).fill(innovations, &mut draws);
            (0..WIDTH).map(|lane| features(&draws.map(|it| it.lanes()[lane]))).collect::<Vec<_>>()
        };
        (0..BLOCKS).flat_map(block).collect()
    })
}

fn mean(values: impl Iterator<Item = f64>) -> Estimate {
    Estimate::mean_of(&values.collect::<Vec<_>>())
}

#[test]
fn weighted_draws_against_plain_ones() {
    for innovations in every_kind() {
        let (tilted, plain) = (scripted(&plot(&innovations)), plain(&innovations));
        for feature in 0..7 {
            let wanted = mean(plain.iter().map(|row| row[feature]));
            let gap = mean(tilted.iter().map(|row| (row.0[feature] - wanted.value) * row.1));
            let error = gap.standard_error.hypot(wanted.standard_error);
            assert!(gap.value.abs() < 4.0 * error, "{feature} {gap:?} {innovations:?}");
        }
        let unweighted = mean(tilted.iter().map(|row| row.0[6])).value;
        assert!(unweighted > 1.2 * mean(plain.iter().map(|row| row[6])).value);
    }
}

#[test]
fn every_route_has_a_density_that_sums_to_one() {
    for innovations in every_kind() {
        let rows = scripted(&plot(&innovations));
        for route in 0..rows[0].2.len() {
            let total = mean(rows.iter().map(|row| row.1 * row.2[route]));
            assert!((total.value - 1.0).abs() < 4.0 * total.standard_error, "{route} {total:?}");
        }
    }
}

#[test]
fn an_imprint_against_following_the_level_step_by_step() {
    let (history, response) = (20_000, Response { gain: 3.0, slow: 0.7, lag: 400.0 });
    let law = Innovations::resampled(&[-1.0, 1.0], 1.0).unwrap().widened([0.0, 0.0, 0.5, 1.0, 5e3]);
    let plot = Plot::new(&law, history, 10);
    with_level!(Level::fastest(), V => {
        let mut script = Script::<V>::new(&plot);
        script.start(Key(3), Cue::At(0), &mut Noise::new(Key(3)));
        let (mut factors, mut levels) = (vec![V::one(); history], vec![V::zero(); history]);
        script.schedule.apply(&mut factors, false);
        script.schedule.go_to(0);
        script.schedule.apply(&mut levels, true);
        let spans = [1000..7000, 12_000..history];
        let imprint = script.schedule.imprint(&spans, response);
        for lane in 0..WIDTH {
            let follow = |level: &mut f64, goal: &V| {
                *level += (3.0 * goal.lanes()[lane] - *level) / 400.0;
                Some(*level)
            };
            let path: Vec<_> = levels.iter().scan(0.0, follow).collect();
            let over = |of: &dyn Fn(usize) -> f64| mean(spans.iter().cloned().flatten().map(of)).value;
            let whole = |at: usize| 0.7 * path[at] + 0.3 * 3.0 * levels[at].lanes()[lane];
            let centre = over(&whole);
            let pairs = [
                (imprint.power, over(&|at| factors[at].lanes()[lane].powi(2))),
                (imprint.mean, centre),
                (imprint.variance, over(&|at| (whole(at) - centre).powi(2))),
                (imprint.roughness * V::splat(1e4), 4e6 * over(&|at| (path[at] - path[at - 1]).powi(2))),
                (script.schedule.level_at(history, response), path[history - 1]),
            ];
            for (found, wanted) in pairs {
                assert!((found.lanes()[lane] - wanted).abs() < 0.02 * wanted.abs().max(1.0));
            }
        }
    });
}
