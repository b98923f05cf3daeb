"""`spcboot capability`, and specification limits in `run`."""

import numpy as np
import pytest

import spcboot as sb
from command_line import EXAMPLE, spcboot, written
from texts import unwrapped

LIMITS = ("--phase1", "300", "--lower", "180", "--upper", "187")


@pytest.fixture(scope="module")
def expected():
    return sb.capability(sb.read(EXAMPLE)["temperature"].values[:300], lower=180, upper=187, rng=1)


def test_the_command_against_the_library(expected):
    found = spcboot("capability", EXAMPLE, *LIMITS, "--seed", "1", "--json").json
    for name in ("cp", "cpk", "pp", "ppk", "outside"):
        assert found[name] == vars(getattr(expected, name))
    assert (found["count"], found["phase1_rows"]) == (300, [1, 300])
    assert f"Ppk is {expected.ppk.value:.2f}" in spcboot("capability", EXAMPLE, *LIMITS).out


def test_run_adds_the_capability_of_phase_1_and_keeps_its_limit(expected, tmp_path):
    page, quick = tmp_path / "page.html", ("--seed", "1", "--replicates", "500", "--json")
    found = spcboot("run", EXAMPLE, *LIMITS, *quick, "--report", page).json
    assert found["capability"]["ppk"] == vars(expected.ppk)
    assert found["limit"] == spcboot("run", EXAMPLE, *LIMITS[:2], *quick).json["limit"]
    assert "specification 180 and 187" in page.read_text("utf-8")


def test_a_negative_limit_and_a_doubt_that_is_shown_once_in_rows(tmp_path):
    x = sb.ARMA().simulate(200, rng=1) + 3 * (np.arange(200) >= 120)
    file = written(tmp_path / "x.csv", x=x)
    result = spcboot("capability", file, "--lsl", "-1e1", "--report", tmp_path / "page.html")
    assert "against the lower limit -10" in result.out
    assert unwrapped(result.out + result.err).count("--exclude 1..120") == 1
    assert "--exclude 1..120" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("capability", "give a specification limit: --lower, --upper or both"),
        ("capability --lower 2 --upper 1", "--lower 2 must be below --upper 1"),
        ("capability -c a --upper 1 --confidence 95", "--confidence must be"),
        ("capability --upper 1", "choose a column with --column. "),
        ("run --all --phase1 50 --upper 1", "the limits of one column"),
    ],
)
def test_mistakes_are_named(words, message, tmp_path):
    rows = np.random.default_rng(1).normal(size=(60, 2))
    file = written(tmp_path / "x.csv", a=rows[:, 0], b=rows[:, 1])
    assert message in spcboot(*words.split(), file).error
