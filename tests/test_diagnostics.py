"""The diagnostics, against scipy and statsmodels, planted faults and public data."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spcboot as sb
from public_data import shared
from spcboot import _core
from spcboot._fitting import residual_checks as checks
from spcboot._fitting.diagnostics import diagnose

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
TIME = np.arange(300)
CLEAN = sb.ARMA(ar=[0.5]).simulate(300, rng=1)
PLANTED = {
    "short": CLEAN[:30],
    "unit_root": sb.ARMA(d=1).simulate(300, rng=1),
    "trend": CLEAN + TIME / 30,
    "shift": CLEAN + 5 * (TIME >= 180),
    "outliers": CLEAN + 9 * np.isin(TIME, [40, 222]),
    "changing_spread": CLEAN * np.where(TIME < 150, 1, 3),
    "held": np.repeat(CLEAN, 4),
    "rounded": np.round(CLEAN / 2),
    "non_normal": np.random.default_rng(1).exponential(size=300),
    "light_tails": np.random.default_rng(1).random(300),
}


def findings(x, rows=None, **fitting):
    model = sb.fit_ar(x, **fitting)
    found = diagnose(x, model, _core.residuals(model, x), rows=rows)
    return {finding.name: finding for finding in found}


@pytest.mark.parametrize("n", [20, 200, 5000])
def test_shape_scores_against_scipy(n):
    x = np.random.default_rng(n).gamma(6, size=n)
    skewness, kurtosis = checks.shape(x)
    assert checks.skewness_score(skewness, n) == pytest.approx(stats.skewtest(x).statistic)
    assert checks.kurtosis_score(kurtosis, n) == pytest.approx(stats.kurtosistest(x).statistic)


def test_ljung_box_against_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    found = checks.ljung_box(checks.correlations(checks.centred(CLEAN), 12), len(CLEAN))
    assert found == pytest.approx(acorr_ljungbox(CLEAN, [12])["lb_stat"].item())


@pytest.mark.parametrize("n", [60, 200, 1000])
@pytest.mark.parametrize(
    "model", [sb.ARMA(ar=[0.75]), sb.ARMA(ma=[0.75]), sb.ARMA(ar=[1.4, -0.5], ma=[0, -0.7])]
)
def test_at_most_one_clean_sample_in_ten_is_doubted(model, n):
    samples = model.simulate(400 * n, rng=n).reshape(400, n)
    assert np.mean([bool(set(findings(x)) - {"short"}) for x in samples]) <= 0.1


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_fault_is_found_in_any_units(name):
    x = PLANTED[name]
    found = findings(x)
    assert name in found
    for moved in (1e9 + x, 1e-9 * x, 1e9 * x):
        assert [(each.name, each.positions) for each in findings(moved).values()] == [
            (each.name, each.positions) for each in found.values()
        ]


def test_too_low_an_order_leaves_autocorrelation():
    remedy = findings(CLEAN, order=0)["autocorrelation"].remedy
    assert not findings(CLEAN, order=int(re.search(r"order=(\d+)", remedy)[1]))


@pytest.mark.parametrize(
    ("name", "text", "keywords"),
    [
        ("unit_root", "d=1", {"d": 1}),
        ("trend", "d=1", {"d": 1}),
        ("shift", "exclude=slice(180, None)", {"exclude": slice(180, None)}),
        ("outliers", "exclude=[40, 222]", {"exclude": [40, 222]}),
        ("held", "thin=4", {"thin": 4}),
    ],
)
def test_the_named_remedy_clears_the_finding(name, text, keywords):
    assert text in findings(PLANTED[name])[name].remedy
    design = sb.design(PLANTED[name], replicates=100, rng=1, **keywords)
    assert name not in [finding.name for finding in design.diagnostics]


def test_a_stuck_sensor_is_located():
    x = np.where((TIME >= 100) & (TIME < 130), CLEAN[100], CLEAN)
    assert "exclude=slice(100, 130)" in findings(x)["held"].remedy


def test_positions_allow_for_gaps_differences_and_thinning():
    x = np.where(TIME % 17 == 3, np.nan, PLANTED["shift"])
    assert findings(x)["shift"].positions == (180,)
    assert findings(PLANTED["shift"].cumsum(), d=1)["shift"].positions == (180,)
    assert findings(PLANTED["outliers"], range(2, 900, 3))["outliers"].positions == (122, 668)


def test_a_long_sample_is_not_doubted_for_trifles():
    x = np.random.default_rng(1).standard_t(100, 300_000)
    assert stats.kurtosistest(x).pvalue < 1e-3
    assert not findings(x)


@pytest.mark.parametrize(
    ("path", "skip", "column", "due"),
    [
        ("plant/series_c.csv", 1, 0, "unit_root"),
        ("nist/RANDWALK.DAT", 25, 0, "unit_root"),
        ("nist/DZIUBA1.DAT", 25, 3, "unit_root"),
        ("nist/LEW.DAT", 25, 0, "outliers"),
        ("nist/NUMACC4.DAT", 60, 0, "rounded"),
    ],
)
def test_public_data_draw_their_known_faults(path, skip, column, due):
    assert due in findings(np.loadtxt(shared(f"data/{path}"), skiprows=skip, usecols=column))


@given(
    st.lists(st.sampled_from([0.0, 0.0, 1.0, 2.5, -1e6, np.nan]), min_size=10, max_size=40),
    st.integers(1, 6),
    st.integers(0, 1),
)
def test_odd_samples_give_a_limit_or_a_clear_refusal(values, repeats, d):
    try:
        design = sb.design(np.repeat(values, repeats), d=d, replicates=50, rng=1, threads=1)
    except ValueError as error:
        assert re.search("x is|x has|no usable limit|gaps|d=1 needs", str(error))
    else:
        assert 0 < design.limit < np.inf
        assert not re.search(r"\b(nan|inf)\b", " ".join(map(str, design.diagnostics)))


def test_the_plot_marks_the_outliers_and_quotes_the_findings():
    design = sb.design(PLANTED["outliers"], replicates=100, rng=1)
    figure = design.plot_diagnostics()
    marks = [line for line in figure.axes[0].lines if line.get_label() == "outlier"]
    assert list(marks[0].get_xdata()) == [40, 222]
    assert "2 outliers" in figure.axes[-1].texts[0].get_text()
    plt.close(figure)
    with pytest.raises(ValueError, match="made from readings"):
        sb.Design(sb.ARMA(), sb.EWMA(), 3.0).plot_diagnostics()
