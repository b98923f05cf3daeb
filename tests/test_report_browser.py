"""Every kind of page in headless Chromium: at a desk and on a phone, zoomed and hovered."""

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from browser import CHROMIUM, Browser
from command_line import MODEL, hours, simulated

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
X = simulated()
HOSTILE = '</script><b>x</b><a href="#y">%{y}</a>&amp;'
LONG = "PLANT1.UNIT3.FIC20417.PV.a_long_name_with_nowhere_to_break"
KINDS = ("one", "lots", "scheme", "many", "joint", "capability", "watch", "watch_many")
DESK, PHONE = 1200, 360

LAYOUT = """(() => {
  const boxes = query => [...document.querySelectorAll(query)]
    .filter(each => each.checkVisibility({visibilityProperty: true}))
    .map(each => each.getBoundingClientRect()).filter(box => box.width);
  const overlap = (a, b) => a.left < b.right && b.left < a.right
    && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  const labels = boxes("figure text, figcaption, .legend"), width = innerWidth;
  const wide = [document.documentElement, ...document.querySelectorAll(".scroll")];
  return {
    scrolls: wide.some(each => each.scrollWidth > each.clientWidth),
    spills: labels.some(box => box.left < 0 || box.right > width),
    collisions: labels.filter(a => labels.some(b => a !== b && overlap(a, b))).length,
    is_legible: labels.length > 3 && labels.every(box => box.height >= 12),
    is_filled: boxes(".panel").every(box => box.width > 0.62 * Math.min(width, 980)),
    is_verdict_in_view: boxes(".verdict strong")[0].bottom < 400,
  };
})()"""
TIDY = {"scrolls": False, "spills": False, "collisions": 0}
TIDY |= {"is_legible": True, "is_filled": True, "is_verdict_in_view": True}
PLOTS = "[...document.querySelector('figure').querySelectorAll('.zoomable')]"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    opened = Browser(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def shown():
    table = pd.DataFrame({HOSTILE: X, LONG: simulated(step_at=300, seed=2)}, hours(300))
    table.iloc[260:290, 1] = np.nan
    old, new = table[:200], table[200:]
    many = sb.design_many(old, replicates=500, rng=1).monitor(new)
    lots = pd.Series(X[200:], [f"{HOSTILE} {row}" for row in range(100)])
    return {
        "one": many[HOSTILE],
        "lots": sb.Design(MODEL, sb.EWMA(), 3.0).monitor(lots),
        "scheme": sb.design(old[HOSTILE], sb.Scheme(), replicates=500, rng=1).monitor(new[HOSTILE]),
        "many": many,
        "joint": sb.design_joint(old, replicates=100, rng=1).monitor(new),
        "capability": sb.capability(old[LONG], lower=17, upper=25, replicates=500, rng=1),
        "watch": sb.watch(table[HOSTILE], learn=200, rng=1),
        "watch_many": sb.watch(table, learn=200, rng=1),
    }


def opened(browser, result, folder, width):
    """Opens an interactive report, and gives the edges of its first plot."""
    result.report(folder / "report.html", interactive=True)
    browser.open(folder / "report.html", width, 1600)
    browser.wait_for("!!document.querySelector('figure').querySelector('.drawn')")
    return browser.value("document.querySelector('.panel').getBoundingClientRect().toJSON()")


def hovered(browser, box, share, value):
    """The lines of the label beside the mouse, at this value and this far along the first plot."""
    low, high = browser.value(f"{PLOTS}[0].layout.yaxis.range")
    y = box["top"] + box["height"] * (high - value) / (high - low)
    browser.mouse("Moved", box["left"] + share * box["width"], y)
    lines = "[...document.querySelectorAll('.hovertext .line')].map(each => each.textContent)"
    return browser.wait_for(lines)


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_fits_a_desk_and_a_phone(browser, shown, tmp_path, kind):
    shown[kind].report(tmp_path / "report.html")
    browser.open(tmp_path / "report.html", DESK)
    browser.value("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (DESK, 650, PHONE):
        browser.resize(width)
        assert browser.value(LAYOUT) == TIDY, width
    assert browser.value("document.scripts.length") == 0 and not browser.problems


def test_alarms_are_drawn_where_they_came(browser, shown, tmp_path):
    shown["one"].report(tmp_path / "report.html")
    browser.open(tmp_path / "report.html", PHONE)
    limit, alarms = (
        browser.value(f"document.querySelector('path.{kind}').getBoundingClientRect().toJSON()")
        for kind in ("limit", "alarm")
    )
    share = (alarms["left"] - limit["left"]) / limit["width"]
    assert share == pytest.approx(shown["one"].first_alarm / 99, abs=0.02)


@pytest.mark.parametrize("width", [DESK, PHONE])
def test_hovering_gives_a_reading_and_dragging_zooms_every_plot(browser, shown, tmp_path, width):
    box, row = opened(browser, shown["one"], tmp_path, width), int(X[200:].argmax())
    assert browser.value(LAYOUT) == TIDY
    time = str(hours(300)[200 + row]).replace("T", " ")
    assert hovered(browser, box, row / 99, X.max()) == [f"{X.max():g}", time, f"position {row}"]

    def rows_in_view():
        ranges = browser.value(f"{PLOTS}.map(each => each.layout.xaxis.range)")
        return (np.array(ranges, "M8[ms]") - hours(300)[200]) / np.timedelta64(1, "h")

    browser.drag(*(box["left"] + box["width"] * np.array([0.5, 0.75])), box["top"] + 50)
    browser.wait_for("!document.querySelector('button').hidden")
    # To within two pixels.
    assert rows_in_view() == pytest.approx(np.array([[49.5, 74.25]] * 2), abs=200 / box["width"])
    browser.value("document.querySelector('button').click()")
    assert rows_in_view().tolist() == [[0, 99]] * 2
    assert not browser.problems


def test_labels_stay_text_in_ticks_and_under_the_mouse(browser, shown, tmp_path):
    box, row = opened(browser, shown["lots"], tmp_path, DESK), int(X[200:].argmax())
    assert hovered(browser, box, row / 99, X.max())[1] == f"{HOSTILE} {row}"
    assert browser.value("document.querySelector('.xtick').textContent").startswith("</script")
    assert browser.value("document.querySelectorAll('a').length") == 0 and not browser.problems


@pytest.mark.parametrize("kind", ["many", "joint", "capability", "watch"])
def test_every_kind_of_page_can_be_interactive(browser, shown, tmp_path, kind):
    opened(browser, shown[kind], tmp_path, PHONE)
    assert browser.value(LAYOUT) == TIDY
    assert browser.value(f"{PLOTS}.every(each => each.querySelector('.trace'))")
    assert browser.value("document.querySelectorAll('figure a').length") == 0
    assert not browser.problems
