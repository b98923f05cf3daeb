"""A known table, written in random combinations of layouts, is read back or accounted for."""

import csv
import datetime
import gzip
import io
import re
from dataclasses import dataclass

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from exports import index_of, table_of, warned

TAGS = ("TT101", "PT102", "Total")
UNIX = datetime.datetime(1970, 1, 1)
# The names of the time columns, and their cells for a time in UTC.
CLOCKS = (
    (["Time"], lambda t: [f"{t}"]),
    (["@timestamp"], lambda t: [f"{t:%b %d, %Y @ %H:%M:%S}.000"]),
    (["Timestamp"], lambda t: [f"{t:%Y%m%d%H%M%S}"]),
    (["When"], lambda t: [f"DT#{t:%Y-%m-%d-%H:%M:%S}"]),
    (["When"], lambda t: [f"{t + datetime.timedelta(hours=1):%a %b %d %Y %H:%M:%S} GMT+0100"]),
    (["time"], lambda t: [str(int((t - UNIX).total_seconds()) * 10**9)]),
    (["Date", "Time"], lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M:%S}"]),
    (["Year", "Month", "Day", "Hour", "Minute"], lambda t: f"{t:%Y %m %d %H %M}".split()),
)
QUALITIES = (("Quality", "Good", "Bad"), ("Quality", "192", "24"), ("Validity", "1", "0"))
STATUSES = ("", "Bad Input", "[-11059] No Good Data For Calculation")
LEFT_OUT = ("Total", "Mean", "$RT_OFF$", "# calibration")


@dataclass
class Export:
    """A file, each tag's times and readings, and how many other rows of numbers it has."""

    content: bytes
    series: dict
    marked: int
    extras: int


def either(draw, *choices):
    return draw(st.sampled_from(choices))


@st.composite
def exports(draw):
    layout = either(draw, "wide", "interleaved", "stacked", "paired")
    tags, count = TAGS[: draw(st.integers(2, 3))], draw(st.integers(4, 15))
    time_names, time_cells = either(draw, *(CLOCKS[:-1] if layout == "paired" else CLOCKS))
    quality, unit = either(draw, None, *QUALITIES), either(draw, "", "", " °C", " kW")
    delimiter, mark = either(draw, (",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ","))
    rng = np.random.default_rng(draw(st.integers(0, 999)))

    series, cells, marked = {}, {}, 0
    for n, tag in enumerate(tags):
        start = datetime.datetime(2025, 4, 14, 22, 0 if layout == "wide" else 7 * n)
        times = [start + datetime.timedelta(minutes=30 * row) for row in range(count)]
        values = rng.normal(20 * n, 3, count).round(2)
        fates = ["good", "good", *rng.choice(["good"] * 6 + ["status", "marked"], count - 2)]
        cells[tag] = []
        for row, fate in enumerate(fates):
            cell = f"{values[row]:.2f}".replace(".", mark) + unit
            is_marked = fate == "marked" and quality is not None
            own = [rng.choice(STATUSES) if fate == "status" else cell]
            cells[tag].append(
                (time_cells(times[row]), [*own, quality[1 + is_marked]] if quality else own)
            )
            values[row] = np.nan if is_marked or fate == "status" else values[row]
            marked += is_marked
        series[tag] = times, values

    def names(tag):
        return [tag, quality[0]] if quality else [tag]

    by_row = [[cells[tag][row] for tag in tags] for row in range(count)]
    if layout == "wide":
        header = time_names + [name for tag in tags for name in names(tag)]
        rows = [row[0][0] + [cell for _, own in row for cell in own] for row in by_row]
    elif layout == "paired":
        header = [name for tag in tags for name in time_names + names(tag)]
        rows = [[cell for time, own in row for cell in time + own] for row in by_row]
    else:
        header = [*time_names, either(draw, "Tag", "Sensor"), *names("Value")]
        pairs = [(tag, row) for row in range(count) for tag in tags]
        pairs.sort(key=lambda pair: pair[0] if layout == "stacked" else 0)
        rows = [[*cells[tag][row][0], tag, *cells[tag][row][1]] for tag, row in pairs]
    if draw(st.booleans()):
        rows.reverse()
    if draw(st.booleans()):
        header, rows = [*header, "Kind"], [[*row, "Average"] for row in rows]

    valued = [name in (*tags, "Value") for name in header]
    block = either(draw, [], [["Kiln 4, simulated"], []], [["Site", "North"], ["Rate", "30"], []])
    block = [*block, header]
    for word in draw(st.lists(st.sampled_from(["Outlet of the kiln", "FLT", "kW"]), unique=True)):
        block.append([word * is_value for is_value in valued])
    inserts = draw(st.lists(st.sampled_from(["restart", "separators", *LEFT_OUT]), max_size=3))
    pieces = [[row] for row in rows]
    for what in inserts:
        extra = [[what, *("12" * is_value for is_value in valued[1:])]]
        extra = {"restart": block, "separators": [[""] * len(header)]}.get(what, extra)
        pieces.insert(draw(st.integers(1, len(pieces))), extra)

    out = io.StringIO()
    writer = csv.writer(
        out, delimiter=delimiter, quoting=either(draw, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    writer.writerows(block + [row for piece in pieces for row in piece])
    content = out.getvalue().encode(either(draw, "utf-8", "utf-8-sig", "utf-16", "cp1252"))
    extras = sum(what in LEFT_OUT for what in inserts)
    return Export(either(draw, bytes, gzip.compress)(content), series, marked, extras)


@settings(max_examples=150)
@given(exports())
def test_every_row_is_in_the_result_or_counted_in_a_warning(export):
    table = table_of(export.content)
    assert sorted(table.names) == sorted(export.series)
    columns, warnings = warned(lambda: [table[tag] for tag in export.series])
    for column, (times, values) in zip(columns, export.series.values(), strict=True):
        assert_array_equal(column, values)
        assert_array_equal(column.index, index_of(times))
        assert sum(column.gaps.values()) == np.isnan(values).sum()
    left_out, marked = (re.findall(each, warnings) for each in (r"left out (\d+)", r"marks (\d+)"))
    assert (sum(map(int, left_out)), sum(map(int, marked))) == (export.extras, export.marked)
    assert len(warnings.splitlines()) == len(left_out) + len(marked), warnings
