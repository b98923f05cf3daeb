"""Following a pipe."""

import gc
import io
import os
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from command_line import posix_only
from exports import batches_of
from spcboot import DataWarning
from spcboot._reading import follow, read

pytestmark = pytest.mark.filterwarnings("error::spcboot.DataWarning")


class Feed:
    """Hands over one piece at each read, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.taken = iter(pieces), 0

    def read1(self, size):
        self.taken += 1
        return next(self.pieces, "").encode()

    read = readline = read1


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ([], "{}.5\n"),
        (["Flow 101\r\n"], "{},5\r\n"),
        (["tag,x\n"], "A,{}.5\n"),
        (["Line 3\n", "\n", "t;x\n", ";m3/h\n"], "2024-01-01 10:00:0{0};{0},5\n"),
        (["SKIP 25\n", "x\n", "-----\n"], "  {}.5\r"),
    ],
)
def test_each_row_is_yielded_before_the_next_read(head, row):
    feed = Feed(head + [row.format(n) for n in (1, 2, 3)])
    seen = [(feed.taken - len(head), *b.rows, *b.column().values) for b in follow(feed)]
    assert seen == [(1, 1, 1.5), (2, 2, 2.5), (3, 3, 3.5)]


@posix_only
def test_a_real_pipe_that_stays_open():
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # so that reading ahead ends the stream, and cannot hang
    with open(reading, "rb") as source, open(writing, "wb", buffering=0) as sink:
        batches = follow(source)
        sink.write(b"x\n1.5\n2.")
        assert next(batches)["x"].values.tolist() == [1.5]
        sink.write(b"5\n")
        assert next(batches)["x"].values.tolist() == [2.5]


def values(content, **options):
    return np.concatenate([batch["x"] for batch in batches_of(content, **options)])


def test_a_column_may_open_with_gaps():
    content = "t,x\n2024-01-01,Bad Input\n2024-01-02,\n2024-01-03,1\n2024-01-04,NA\n"
    assert_array_equal(values(content), [np.nan, np.nan, 1, np.nan])


def test_blank_lines_are_gaps_only_before_a_reading():
    assert_array_equal(values("x\n1\n\n2\n\n\n", layout="table"), [1, np.nan, 2])


def test_what_earlier_rows_settled_is_kept():
    batches = batches_of("t;x\n31/01/2024;1,5\n01/02/2024;1.234\n")
    assert batches[1].index[0] == np.datetime64("2024-02-01")
    assert batches[1]["x"].values[0] == 1234


def test_ambiguous_dates_need_the_option():
    with pytest.raises(ValueError, match=r"line 2.*--dayfirst"):
        values("t,x\n01/02/2024,1\n13/02/2024,2\n")


def test_messages_count_lines_across_batches():
    with pytest.raises(ValueError, match=r"'3\.\.1' on line 5"):
        values("Title\nt,x\n2024-01-01,1\n2024-01-02,2\n2024-01-03,3..1\n")


def test_newest_first_cannot_be_reversed_and_says_so():
    with pytest.warns(DataWarning, match="goes backwards"):
        assert values("t,x\n2024-01-02,2\n2024-01-01,1\n").tolist() == [2, 1]


def test_quoted_line_break_and_layouts():
    assert values('n,x\na,1\n"b\nc",2\n').tolist() == [1, 2]
    assert values("x 1 2\ny 3 4\n", layout="transposed").tolist() == [1, 2]
    wrapped = follow(io.StringIO("1 2 3\n4\n"), layout="wrapped")
    assert [batch.rows.tolist() for batch in wrapped] == [[1, 2, 3], [4]]


def test_a_feed_without_rows_yields_nothing():
    assert batches_of("t,x\n") == batches_of("") == []


@pytest.mark.parametrize("mark", ".,")
def test_a_wide_pipe_reads_as_the_whole_file(mark):
    rng = np.random.default_rng(4)
    cells = rng.normal(50, 9, (30, 12)).round(3).astype(str).astype(object)
    cells[0] = "50.5"
    for odd in ("-200", "Bad Input", "1.2.3", "7 kg", "1,234.5", "", "61"):
        cells[rng.integers(1, 30, 4), rng.integers(12, size=4)] = odd
    rows = [";".join([*row, "Bad" if n == 9 else "Good"]) for n, row in enumerate(cells)]
    content = "\n".join([";".join([*"abcdefghijkl", "a quality"]), *rows, ""])
    content = content.translate(str.maketrans(".,", ",.")) if mark == "," else content
    options = {"missing": -200, "bad_cells": "gap"}
    with pytest.warns(DataWarning):
        whole = read(io.StringIO(content), **options).to_frame()
        parts = [batch.to_frame() for batch in batches_of(content, **options)]
    assert whole.shape == (30, 12) and np.isnan(whole["a"].iloc[9])
    assert_array_equal(np.concatenate(parts), whole)


def test_memory_does_not_grow():
    pieces = ("".join(f"n{i}-{j},{j}.5\n" for j in range(500)) for i in range(120))
    tracemalloc.start()
    try:
        held = []
        for count, _ in enumerate(follow(Feed(pieces))):
            if count in (20, 119):
                gc.collect()  # which also empties the interpreter's lists of freed objects
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert len(held) == 120
    assert held[-1] - held[20] < 100_000  # the rows between take 650,000 bytes
