"""The first line of a result is about now, and each doubt is shown once."""

import pickle

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from command_line import spcboot, written
from texts import unwrapped

OWN = sb.Design(sb.ARMA(), sb.Shewhart(), 5.0)
X = sb.ARMA().simulate(300, rng=1)
FEW = {"replicates": 200, "rng": 1}
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


def altered(*places, to=9.0):
    readings = X.copy()
    readings[np.r_[places]] = to
    return readings


def first_line(result):
    return str(result).splitlines()[0]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        (X, "In control."),
        (altered(10, 279), "In control now; the last alarm was at position 279."),
        (altered(10, 280), "In an incident since position 280."),
        (altered(239, 260, 280, 299), "In an incident since position 260."),
        (
            altered(slice(280, 300), to=np.nan),
            "Not watching: the series has had only gaps since position 280.",
        ),
        (
            altered(slice(280, 300), to=0.5),
            "Not watching: the series has held one value, 0.5, since position 280.",
        ),
    ],
)
def test_the_verdict_is_about_the_last_readings_however_they_came(readings, expected, tmp_path):
    assert first_line(OWN.monitor(readings)) == expected
    stream = OWN.stream()
    for reading in readings[:290].tolist():
        stream.update(reading)
    stream.save(tmp_path / "state.json")
    stream = OWN.stream(resume=tmp_path / "state.json")
    stream.update(readings[290:-1])
    last = stream.update(readings[-1])
    assert first_line(last) == first_line(pickle.loads(pickle.dumps(last))) == expected


def test_a_lapse_that_is_over_still_qualifies_the_verdict(tmp_path):
    readings, expected = altered(slice(100, 130), to=0.5), "In control, but not all was watched."
    assert first_line(OWN.monitor(readings)) == expected
    OWN.save(tmp_path / "design.json")
    file = written(tmp_path / "log.csv", flow=readings)
    assert first_line(spcboot("monitor", tmp_path / "design.json", file).out) == expected


def test_a_set_names_the_series_in_trouble_and_those_not_watched():
    designs = sb.design_many(dict.fromkeys("abcd", X), sb.Shewhart(), sb.FalseAlarm(0.02), **FEW)
    assert (
        first_line(designs.monitor(dict.fromkeys("abcd", X / 2))) == "All 4 series are in control."
    )
    results = designs.monitor({"a": X / 2, "b": altered(295), "c": altered(290)})
    assert first_line(results) == (
        "In an incident: 2 of 4 series (c, b). The first, c, since position 290. "
        "Not watching 1 of 4 series (d)."
    )


@pytest.mark.parametrize(("innovations", "label"), [("auto", "Allowed"), ("gaussian", "Doubt")])
def test_a_doubt_needs_action_only_if_the_limit_ignores_it(innovations, label):
    text = str(sb.design(altered(40), innovations=innovations, **FEW))
    [line] = [line for line in text.splitlines() if "outlier at" in line]
    assert line.split()[0] == label


def test_under_100_readings_is_a_doubt():
    assert [each.name for each in sb.design(X[:99], **FEW).diagnostics] == ["short"]
    assert not sb.design(X[:100], **FEW).diagnostics


def test_a_remedy_can_be_given_for_one_series():
    table = {"walk": X.cumsum(), "spike": altered(40), "plain": X}
    designs = sb.design_many(table, d={"walk": 1}, exclude={"spike": [40]}, **FEW)
    assert designs["walk"] == sb.design_many(table, d=1, **FEW)["walk"]
    assert designs["spike"] == sb.design_many(table, exclude=[40], **FEW)["spike"]
    assert designs["plain"] == sb.design_many(table, **FEW)["plain"]
    with pytest.raises(ValueError, match="thin names 'wlak'"):
        sb.design_many(table, thin={"wlak": 2})


def test_no_control_character_in_a_name_is_printed():
    name = "flow\x1b[2J\x07\u202e"
    designs = sb.design_many({name: X, f"{name}!": np.ones(300)}, **FEW)
    explained = sb.design(X, exog={name: X[::-1]}, **FEW)
    shown = [designs, designs[name], designs.monitor({name: altered(299)}), explained]
    for text in map(str, [*shown, explained.regression]):
        assert "flow?[2J??" in text and text.replace("\n", "").isprintable()


def test_a_value_just_past_a_bound_is_not_shown_as_the_bound():
    with pytest.raises(ValueError, match="at most 1,000,000, not 1,000,001"):
        sb.ARL(1_000_001)


def test_a_missing_time_is_called_missing():
    index = pd.DatetimeIndex(["2024-01-01", None, "2024-01-03", "2024-01-04", "2024-01-09"])
    words = (
        r"1 is unevenly spaced \(first at 2024-01-09 .* and 1 is missing \(first at position 1\)"
    )
    with pytest.warns(sb.DataWarning, match=words):
        OWN.monitor(pd.Series(X[:5], index=index))


def test_a_command_gives_the_verdict_first_and_each_doubt_once(tmp_path):
    file = written(tmp_path / "data.csv", flow=altered(40) + 200 * (np.arange(300) == 295))
    run = spcboot("run", file, "--phase1", 90, "--chart", "glr", "--seed", 1)
    assert run.out.startswith("In an incident since row 296.\n")
    everything = unwrapped(run.out + run.err)
    assert (everything.count("outlier at row 41"), everything.count("sample is short")) == (1, 1)


def test_an_incident_outlasts_a_restart_of_the_monitor(tmp_path):
    OWN.save(tmp_path / "design.json")
    for rows, expected in (
        (100, "In an incident since row 96."),
        (110, "In an incident since row 96."),
        (120, "In control now"),
    ):
        file = written(tmp_path / "log.csv", flow=altered(95)[:rows])
        run = spcboot("monitor", tmp_path / "design.json", file, "--state", tmp_path / "state.json")
        assert expected in run.out


def test_the_command_line_takes_a_remedy_for_one_column(tmp_path):
    file = written(tmp_path / "plant.csv", walk=X.cumsum(), spike=altered(40), plain=X)
    words = ("design", file, "--all", "--replicates", 200, "--json")
    own = ("--for", "walk", "--difference", "--for", 2, "--exclude", 41, "--order=2", "--seed", 1)
    series = spcboot(*words, "--order", 1, *own).json["series"].values()
    found = [(s["model"]["d"], s["phase1_gaps"], len(s["model"]["ar"])) for s in series]
    assert found == [(1, 0, 1), (0, 1, 2), (0, 0, 1)]
    assert "no column 'wlak'" in spcboot(*words, "--for", "wlak", "--difference").error
    assert "and then its remedies" in spcboot(*words, "--for", "walk", "--seed", 1).error


def test_no_control_character_in_a_name_reaches_a_sheet(tmp_path):
    file = written(tmp_path / "data.csv", **{"flow\x1b[2J": X})
    spcboot("run", file, "--phase1", 290, "--replicates", 200, "--csv", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().count("flow?[2J") == 10


@pytest.mark.parametrize("innovations", ["auto", "gaussian"])
def test_a_shift_that_widens_the_limit_says_what_that_costs(innovations):
    design = sb.design(X + 2 * (np.arange(300) > 150), innovations=innovations, **FEW)
    [shift] = (each for each in design.diagnostics if each.name == "shift")
    assert ("smaller faults will be missed" in shift.remedy) == (innovations == "auto")


def test_a_page_calls_no_series_in_control_while_its_input_is_quiet(tmp_path):
    data, page = written(tmp_path / "x.csv", a=X, b=X[::-1]), tmp_path / "page.html"
    for place, columns in enumerate([["--all"], ["-c", "a"], ["--joint"]]):
        design, state = tmp_path / f"{place}.json", tmp_path / f"{place}.state"
        spcboot("design", data, *columns, "--probability", 0.01, "--seed", 1, "-o", design)
        assert "in control" in spcboot("monitor", design, data, "--state", state).out.lower()
        spcboot("monitor", design, data, "--state", state, "--report", page)
        assert "verdict quiet" not in page.read_text() and "badge quiet" not in page.read_text()
        assert "<strong>Not watching" in page.read_text()


def test_a_page_of_many_has_the_promise_that_was_asked_for(tmp_path):
    table = {"a": X, "b": X[::-1]}
    sb.design_many(table, overall=True, **FEW).monitor(table).report(tmp_path / "page.html")
    assert "<dt>Together</dt><dd>A 20% chance" in (tmp_path / "page.html").read_text()


def test_a_schemes_limit_of_one_is_not_offered_as_news(tmp_path):
    listing = repr(sb.design_many({"a": X}, sb.Scheme(), **FEW))
    assert "1.000" not in listing and f"{sb.fit_ar(X).sigma:.4g}" in listing
    data, design = written(tmp_path / "x.csv", a=X), tmp_path / "design.json"
    spcboot("design", data, "--phase1", 150, "--chart", "scheme", "--seed", 1, "-o", design)
    renewed = spcboot("renew", design, data, "--rows", "151..end", "--follows").out
    assert f"the step that it sees went from {sb.load(design).sensitivity().step} to" in renewed


def test_a_streams_file_is_not_called_damaged(tmp_path):
    OWN.save(design := tmp_path / "design.json")
    OWN.stream().save(state := tmp_path / "state.json")
    run = spcboot("monitor", design, written(tmp_path / "x.csv", a=X), "--state", state)
    assert "is from a stream in Python" in run.error
