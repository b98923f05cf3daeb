"""The report, against the result that it shows: parsed here, and laid out by Chromium."""

import json
import re
import shutil
import subprocess
from html import escape, unescape
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spcboot as sb
from command_line import hours, simulated, spcboot, written
from spcboot._showing.report.axis import round_ticks, time_ticks
from spcboot._showing.report.drawing import HEIGHT, WIDTH

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning", "error::RuntimeWarning")
X, MODEL = simulated(), sb.ARMA(ar=[0.6], mean=20)
HOSTILE = '<script>alert("x")</script>&amp;'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def paths(self, kind):
        return [found for tag, found in self.tags if tag == "path" and found["class"] == kind]

    def strokes(self, kind):
        """The x, top and bottom of each mark."""
        path = "".join(each["d"] for each in self.paths(kind))
        return np.array(re.findall(r"M(\d+) (\d+)V(\d+)", path), dtype=int)

    def check_self_contained(self):
        assert not {"script", "img", "iframe"} & {tag for tag, _ in self.tags}
        links = [found.get("href", "#") for _, found in self.tags]
        assert all(link.startswith(("#", "data:")) for link in links)
        assert not re.search(r"url\(|@import|\bnan\b", self.text + str(self.tags))


def reported(result, folder):
    result.report(folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize("on", ["residuals", "observations"])
@pytest.mark.parametrize("chart", [sb.EWMA(), sb.CUSUM(sided="upper"), sb.Shewhart(4)])
def test_limits_and_alarms_are_the_computed_ones(tmp_path, chart, on):
    design = sb.design(X[:200], chart, on=on, replicates=500, rng=1)
    result = design.monitor(pd.Series(X[200:], hours(100)))
    page = reported(result, tmp_path)
    page.check_self_contained()
    limits = [float(each["data-value"]) for each in page.paths("limit")]
    assert limits == [each for each in (design.lower, design.upper) if np.isfinite(each)]
    # The centre and the upper limit give the scale, on which each alarm must be at its value.
    (centre, zero), (upper, one) = (
        (float(each["data-value"]), int(re.match(r"M0 (\d+)", each["d"])[1]))
        for each in (page.paths("centre")[0], page.paths("limit")[-1])
    )
    heights = zero + (one - zero) * (result.plotted[result.alarms] - centre) / (upper - centre)
    x, top, _ = np.array(sorted(page.strokes("alarm").tolist())).T
    assert x.tolist() == np.rint(WIDTH * result.alarms / 99).tolist()
    # Half a step of rounding in each of two lines, stretched over up to five limits.
    assert top == pytest.approx(heights.clip(0, HEIGHT), abs=6)
    assert f"Alarm at {result.events[0].label:%Y-%m-%d %H:%M}" in page.text
    assert f"{result.events[0].size:+.3g}" in page.text


def test_a_million_points_stay_small_and_every_alarm_is_marked(tmp_path):
    readings = MODEL.simulate(1_000_000, rng=1)
    result = sb.Design(MODEL, sb.Shewhart(), 3.2).monitor(readings)
    page = reported(result, tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 300_000
    assert len(result.events) > 1000
    columns = np.rint(WIDTH * (result.alarms / 999_999)).astype(int)
    marked = {(x, top < HEIGHT / 2) for x, top, _ in page.strokes("alarm")}
    assert marked == set(zip(columns, result.plotted[result.alarms] > 0, strict=True))
    assert f"first 500 of {len(result.events):,} runs" in page.text


def test_the_line_breaks_at_gaps_but_not_between_subgroups(tmp_path):
    readings = X[:200].copy()
    readings[[50, 51, 120]] = np.nan
    page = reported(sb.Design(MODEL, sb.Shewhart(4), 5.0).monitor(readings), tmp_path)
    assert [each["d"].count("M") for each in page.paths("line")] == [3, 3]
    assert "No alarm in 197 readings" in page.text


@pytest.mark.parametrize(
    "readings",
    [
        [],
        [20.0],
        [np.nan] * 3,
        [1e30, -1e30, 0.0],
        [1e9, 1e9 + 1e-7],
        pd.Series([20.0, 40.0], ["<b>", "b"]),
        pd.Series([20.0, 40.0], [7, 3]),
        pd.Series([20.0, 40.0], pd.to_datetime(["2024-03-01", None])),
        pd.Series([20.0, 40.0], pd.date_range("2024-03-01", periods=2, tz="Asia/Tokyo")),
        pd.Series([20.0, 40.0], pd.date_range("2024-03-01", periods=2, freq="us")),
        pd.Series([20.0, 40.0], pd.period_range("2024-03", periods=2, freq="M")),
    ],
)
def test_odd_readings_make_a_page(tmp_path, readings):
    result = sb.Design(MODEL, sb.EWMA(), 3.0, warning_limit=1.0).monitor(readings)
    page = reported(result, tmp_path)
    page.check_self_contained()
    assert ("Alarm at" in page.text) == (result.first_alarm is not None)
    assert "<b>" not in result._repr_html_()


def test_a_batch_in_the_middle_of_a_run():
    stream = sb.Design(MODEL, sb.EWMA(), 3.0).stream()
    stream.update(X[:280])
    assert "Alarm at position 280." in Page(stream.update(X[280:])._repr_html_()).text


def test_names_stay_text_everywhere(tmp_path):
    designs = sb.design_many({HOSTILE: X[:200], "=1+1": X[:200]}, replicates=500, rng=1)
    results = designs.monitor({HOSTILE: X[200:], "=1+1": X[:100]})
    shown = (results, results[HOSTILE], designs[HOSTILE])
    pages = [reported(each, tmp_path) for each in shown[:2]]
    for page in pages + [Page(each._repr_html_()) for each in shown]:
        page.check_self_contained()
        assert HOSTILE in page.text


def test_the_command_in_a_report_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "data.csv", time=hours(300), flow=X)
    first = spcboot("run", "data.csv", "--phase1", 200, "--json", "--report", "report.html").json
    markup = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"(row {first['alarms'][0]})" in markup
    assert spcboot(*re.search("<pre>spcboot (.*)</pre>", markup)[1].split()).json == first


@given(st.floats(-1e12, 1e12), st.floats(1e-12, 1e3))
def test_ticks_are_distinct_and_say_their_values(low, share):
    high = low + share * max(abs(low), 1e-9)
    ticks = round_ticks(low, high)
    assert 2 <= len({text for _, text in ticks}) == len(ticks) <= 9
    for value, text in ticks:
        read = float(text.replace(",", "").replace("−", "-"))
        assert read == pytest.approx(value, abs=(high - low) / 100)


@given(st.integers(0, 2**31), st.floats(4, 15.5))
def test_time_ticks_lie_in_their_span(second, power):
    first = np.datetime64(second, "s").astype("M8[us]")
    last = first + np.timedelta64(int(10**power), "us")
    ticks = [tick for tick, _ in time_ticks(first, last)]
    assert 1 <= len(ticks) <= 8
    assert first <= ticks[0] <= ticks[-1] <= last


MEASURE = """
const overlap = (a, b) => a.left < b.right && b.left < a.right
  && a.top < b.bottom && b.top < a.bottom;
onload = () => document.body.textContent = JSON.stringify([...frames_()].map(page => {
  const boxes = query => [...page.querySelectorAll(query)].map(e => e.getBoundingClientRect());
  const labels = boxes("figure:not(details *) text").filter(box => box.width);
  const [limit] = boxes("path.limit"), [alarms] = boxes("path.alarm");
  const width = page.documentElement.clientWidth;
  return {
    spills: page.documentElement.scrollWidth > width
      || labels.some(b => b.left < 0 || b.right > width),
    collisions: labels.filter(a => labels.some(b => a !== b && overlap(a, b))).length,
    smallest: Math.min(...labels.map(box => box.height)),
    filled: limit.width / width,
    alarms_from: (alarms.left - limit.left) / limit.width,
    scripts: page.scripts.length,
    text: page.body.innerText,
  };
}));
const frames_ = () => [...document.querySelectorAll("iframe")].map(each => each.contentDocument);
"""


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_layout_in_chromium(tmp_path):
    data = written(tmp_path / "data.csv", **{"time": hours(300), "<script>": X, "b": X[::-1] % 1})
    frames, report = [], tmp_path / "report.html"
    for flags in (["-c", 2], ["--all"]):
        found = spcboot(
            "run", data, *flags, "--phase1", 200, "--seed", 1, "--json", "--report", report
        )
        page = escape(report.read_text(encoding="utf-8"))
        frames += [
            f'<iframe width="{w}" height="900" srcdoc="{page}"></iframe>' for w in (1200, 360)
        ]
    holder = tmp_path / "holder.html"
    holder.write_text(f'<meta charset="utf-8">{"".join(frames)}<script>{MEASURE}</script>', "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    dumped = subprocess.run(
        [
            CHROMIUM,
            *options,
            f"--user-data-dir={tmp_path / 'profile'}",
            "--dump-dom",
            holder.as_uri(),
        ],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    layouts = json.loads(unescape(re.search("<body>(.*)</body>", dumped.stdout, re.DOTALL)[1]))
    assert len(layouts) == 4
    first = found.json["series"]["<script>"]["alarms"][0]
    for layout in layouts:
        assert (layout["spills"], layout["collisions"], layout["scripts"]) == (False, 0, 0)
        assert layout["smallest"] >= 12
        assert layout["filled"] > 0.7
        assert layout["alarms_from"] == pytest.approx((first - 201) / 99, abs=0.02)
        assert "<script>" in layout["text"]
