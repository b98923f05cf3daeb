"""Round trips against Python's own `csv`, `float` and `datetime`, on simulated tables."""

import contextlib
import csv
import datetime
import io
import traceback
import warnings

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from spcboot._reading import follow, read

FINITE = st.floats(allow_nan=False, allow_infinity=False)


def taken(table, key):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a drawn number may look like a sentinel
        return table[key].values


@st.composite
def exports(draw):
    """The bytes of a file, its times and its two numeric columns."""
    cell = st.one_of(st.floats(-1e6, 1e6), st.integers(-999, 999).map(float), st.just(np.nan))
    rows = [(1.5, 2.5), *draw(st.lists(st.tuples(cell, cell), max_size=12))]
    start = draw(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)))
    step = datetime.timedelta(seconds=draw(st.integers(1, 10**6)))
    times = [start + n * step for n in range(len(rows))]
    mark, gap = draw(st.sampled_from(".,")), draw(st.sampled_from(["", "NA", "Bad Input"]))
    out = io.StringIO()
    writer = csv.writer(
        out,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    )
    writer.writerows(draw(st.sampled_from([[], [["Report 7"], []], [["Rows", "12"]]])))
    writer.writerow(["Time", "a", "Note", "b é"])
    for moment, row in zip(times, rows, strict=True):
        a, b = (gap if np.isnan(x) else repr(x).replace(".", mark) for x in row)
        writer.writerow([moment.isoformat(" "), a, draw(st.text('ab ,;"\n', max_size=6)), b])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return out.getvalue().encode(encoding), np.array(times, "M8[us]"), np.array(rows)


@settings(max_examples=100)
@given(exports())
def test_round_trip_against_the_csv_module(export):
    content, times, rows = export
    table = read(io.BytesIO(content))
    assert_array_equal(np.column_stack([taken(table, "a"), taken(table, "b é")]), rows)
    assert_array_equal(table.index, times)


@given(exports(), st.integers(1, 90))
def test_following_in_pieces_of_any_size_gives_the_same(export, size):
    content, times, rows = export

    class Trickle(io.BytesIO):
        def read1(self, _):
            return self.read(size)

    batches = list(follow(Trickle(content)))
    assert_array_equal(np.concatenate([taken(batch, "b é") for batch in batches]), rows[:, 1])
    assert_array_equal(np.concatenate([batch.index for batch in batches]), times)
    assert_array_equal(np.concatenate([batch.rows for batch in batches]), np.arange(len(rows)) + 1)


@given(st.lists(FINITE, min_size=1), st.sampled_from(["{!r}", "{:.18e}", "{:.6g}", "{:.25g}"]))
@example([9007199254740993, 2**63 + 1025], "{}")
def test_numbers_against_float(numbers, form):
    cells = [form.format(number) for number in numbers]
    table = read(io.StringIO("\n".join(["x", *cells])), decimal=".")
    assert taken(table, "x").tolist() == [float(cell) for cell in cells]


def test_long_numbers_against_float_in_bulk():
    rng = np.random.default_rng(1)
    wholes, points = rng.integers(10**16, 9 * 10**18, 150_000), rng.integers(1, 17, 150_000)
    cells = [f"{w[:p]}.{w[p:]}" for w, p in zip(map(str, wholes), points, strict=True)]
    assert_array_equal(taken(read(io.StringIO("\n".join(cells))), 1), list(map(float, cells)))


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_thousands_marks_against_format(numbers, marks):
    cells = [f"{number:,.2f}" for number in numbers]
    content = "a;x\n" + "".join(f"1;{c.translate(str.maketrans(',.', marks))}\n" for c in cells)
    expected = [float(cell.replace(",", "")) for cell in cells]
    assert taken(read(io.StringIO(content)), "x").tolist() == expected


SCRAPS = [
    *'\n\n\n,,;\t "#-.12x',
    "1.5",
    "1,234",
    "NA",
    "2024-01-13",
    "01/02/03",
    "10:00",
    "é",
    "Sum",
]
OPTIONS = [
    *({"layout": layout} for layout in (None, "table", "wrapped", "transposed")),
    *({"header": header} for header in (True, False, 1, 2)),
    *({"delimiter": delimiter} for delimiter in (",", "space", "aligned", "none")),
    *({"time": time} for time in (1, (1, 2))),
    {"skip": 1},
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(SCRAPS), max_size=30).map("".join), st.sampled_from(OPTIONS))
@example("at Mar 1 2024|x", {"layout": "wrapped"})
def test_any_text_is_read_or_refused_by_our_own_message(content, options):
    for tables in (lambda file: [read(file, **options)], lambda file: follow(file, **options)):
        with refusals_allowed():
            for table in tables(io.StringIO(content)):
                assert all(len(taken(table, name)) == len(table) for name in table.names)


@contextlib.contextmanager
def refusals_allowed():
    try:
        yield
    except ValueError as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        if "spcboot" not in frame.filename or not frame.line.startswith("raise"):
            raise
