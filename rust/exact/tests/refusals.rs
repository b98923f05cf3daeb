//! What cannot be computed is refused, with its cause.

use std::fmt::Debug;

use super::{cusum, ewma, false_alarm, shewhart};
use crate::chart::Sided::{Two, Upper};
use crate::chart::{Chart, Goal, Kind};
use crate::error::{Error, Result};
use crate::exact::{applies, arl, cdf, limit};

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, words: &str) {
    let refused = matches!(&result, Err(Error::Invalid(message)) if message.contains(words));
    assert!(refused, "{result:?} does not say {words:?}");
}

#[test]
fn other_charts_are_sent_to_simulation() {
    let kind = Kind::Glr { window: 20 };
    for (chart, ar) in [
        (Chart { kind, sided: Two }, 0.0),
        (ewma(0.1, Two), 0.5),
        (cusum(0.5, 0.0, Two), -0.5),
        (shewhart(2, Two), 0.5),
    ] {
        let words = "run_length or control_limit";
        assert!(!applies(&chart, ar));
        assert_refused(arl(&chart, 3.0, 0.0, ar), words);
        assert_refused(cdf(&chart, 3.0, 0.0, ar, &[]), words);
        assert_refused(limit(&chart, Goal::Arl(370.0), 0.0, ar), words);
    }
    assert!(applies(&shewhart(1, Two), 0.5) && applies(&ewma(0.1, Two), 0.0));
}

#[test]
fn bad_arguments_are_named() {
    let chart = shewhart(1, Two);
    assert_refused(arl(&chart, f64::NAN, 0.0, 0.0), "limit must");
    assert_refused(arl(&chart, -1.0, 0.0, 0.0), "limit must");
    assert_refused(arl(&chart, 3.0, f64::INFINITY, 0.0), "shift must");
    assert_refused(arl(&chart, 3.0, 0.0, 1.0), "ar must");
    assert_refused(arl(&ewma(0.0, Two), 3.0, 0.0, 0.0), "smoothing must");
    assert_refused(arl(&cusum(-1.0, 0.0, Two), 3.0, 0.0, 0.0), "k must");
    assert_refused(arl(&cusum(0.5, 2.6, Two), 4.0, 0.0, 0.0), "limit / 2 + k");
    assert_refused(arl(&shewhart(0, Two), 3.0, 0.0, 0.0), "subgroup must");
    assert_refused(limit(&chart, Goal::Arl(f64::NAN), 0.0, 0.0), "ARL must");
    assert_refused(limit(&chart, false_alarm(1.0, 9), 0.0, 0.0), "probability");
}

#[test]
fn endless_runs_and_costly_charts_are_refused() {
    for (chart, limit, shift, ar) in [
        (shewhart(1, Two), 9.0, 0.0, 0.0),
        (shewhart(1, Two), 1e9, 0.0, -0.5),
        (ewma(0.1, Upper), 3.0, -2.0, 0.0),
        (cusum(0.5, 1.0, Two), 100.0, 0.0, 0.0),
        (cusum(0.5, 1.0, Upper), 4.0, -1e9, 0.0),
    ] {
        assert_refused(arl(&chart, limit, shift, ar), "above 1e15");
    }
    assert_refused(arl(&ewma(1e-6, Two), 3.0, 0.0, 0.0), "too slowly");
    let endless = cdf(&ewma(1e-4, Two), 3.0, 0.01, 0.0, &[u64::MAX]);
    assert_refused(endless, "too slowly");
}

#[test]
fn an_unreachable_goal_names_the_nearest() {
    let found = |chart: &crate::chart::Chart, goal| limit(chart, goal, 0.0, 0.0);
    // At limit 0 a CUSUM alarms on each point above k, and the tail beyond 3 is 1 / 740.8.
    let sluggish = cusum(3.0, 0.0, Upper);
    assert_refused(found(&sluggish, Goal::Arl(370.0)), "ARL of 740.79");
    assert_refused(found(&sluggish, false_alarm(0.2, 1)), "1.3499e-3");
    assert_refused(found(&cusum(0.5, 5.0, Two), Goal::Arl(99.0)), "head_start");
    assert_refused(found(&shewhart(5, Two), Goal::Arl(4.0)), "above 5");
    assert_refused(found(&shewhart(5, Two), false_alarm(0.2, 4)), "within=5");
}
