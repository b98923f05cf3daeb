"""Ambiguous, faulty and oversized input: each message names the cause and an option that works."""

import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from exports import table_of
from spcboot import DataWarning
from spcboot._reading import limits, read

pytestmark = pytest.mark.filterwarnings("error::spcboot.DataWarning")
NAN = np.nan
WIDE = " ".join(map(str, range(12))) + "\n"


def last_column(content, **options):
    table = table_of(content, **options)
    return table[table.names[-1]].values


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("1,5\n2,5\n", "line 1.*--decimal ,", {"decimal": ","}, [1.5, 2.5]),
        ("1,5\n2,5\n", "line 1.*--delimiter ,", {"delimiter": ","}, [5, 5]),
        ("Flow, l/s\n1,5\n", "line 2.*--decimal ,", {"decimal": ","}, [1.5]),
        ("a;x\n1;1.234\n", "'1.234' on line 2.*--decimal ,", {"decimal": ","}, [1234]),
        ("x\n998\n1.002\n", "'1.002' on line 3.*--decimal", {"decimal": "."}, [998, 1.002]),
        ('a,x\n1,"1,234"\n', "'1,234' on line 2.*--decimal", {"decimal": "."}, [1234]),
        ("a;x\n1;1.5\n2;2,5\n", "mixed.*line 3.*--missing", {"missing": "2,5"}, [1.5, NAN]),
        ("x\n1\n<0.01\n3\n", "line 3.*--missing '<0.01'", {"missing": "<0.01"}, [1, NAN, 3]),
        ("x\n1\n1e999\n", "line 3.*--missing 1e999", {"missing": "1e999"}, [1, NAN]),
        ("t,x\n01/02/2024,1\n", "line 2.*--dayfirst", {"dayfirst": True}, [1]),
        (
            "t,x\n01/01/2024,1\n02/01/2024,2\n03/01/2024,3\n",
            "line 3.*--monthfirst",
            {"dayfirst": False},
            [1, 2, 3],
        ),
        ("t,x\n13/01/2024,1\n01/14/2024,2\n", "line 3.*--no-time", {"time": False}, [1, 2]),
        ("t,x\n24-03-01,1\n24-03-02,2\n", "line 2.*year first", {"time": False}, [1, 2]),
        ("t,x\n2024-01-01 10:00Z,1\n2024-01-01 11:00,2\n", "line 3", {"time": False}, [1, 2]),
        ("1 2 3\n4 5 6\n7\n", "line 3.*--layout wrapped", {"layout": "wrapped"}, range(1, 8)),
        ("1 2 3\n4 5 6\n7\n", "line 3.*--layout table", {"layout": "table"}, [3, 6, NAN]),
        (WIDE * 2, "--layout transposed", {"layout": "transposed"}, range(12)),
        (f"a {WIDE}b {WIDE}", "--layout transposed", {"layout": "transposed"}, range(12)),
        (WIDE * 2, "--layout table", {"layout": "table"}, [11, 11]),
        ("a b c\n1 2\n3 4 5\n6 7 8\n", "line 2 has 2 of 3", {"layout": "table"}, [NAN, 5, 8]),
        ("a,b\n1,2,3\n4,5,6\n", "line 1 has 2 names.*--no-header", {"header": False}, [3, 6]),
        ("words\n" * 400 + "x\n1\n", "--skip", {"skip": 400}, [1]),
    ],
)
def test_refusal_names_the_option_that_settles_it(content, message, options, expected):
    with pytest.raises(ValueError, match=message):
        last_column(content)
    assert_array_equal(last_column(content, **options), expected)


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("x\n1\n-999\n2\n", "--missing -999", {"missing": [-999]}, [1, NAN, 2]),
        ("x\n1\n9999.0\n2\n", "--missing 9999", {"missing": "9999"}, [1, NAN, 2]),
        ("x\n1\nOffline\n2\n", "'Offline' on line 3", {"missing": "offline"}, [1, NAN, 2]),
        ("x\n1\ninf\n2\n", "'inf' on line 3", {"missing": "inf"}, [1, NAN, 2]),
        ("x\nOff\n1\n2\n", "--header 1", {"header": 1, "missing": "Off"}, [NAN, 1, 2]),
        ("a,x\nOff,Off\n1,2\n", "'Off' on line 2", {"missing": "Off"}, [NAN, 2]),
        ("x\n1\n\n2\n", "line 3.*--layout table", {"layout": "table"}, [1, NAN, 2]),
        ("x\n1\n\n2\n", "line 3.*--layout wrapped", {"layout": "wrapped"}, [1, 2]),
        ("a,x\n1,2\n3\n4,5\n", "line 3 has 1 of 2", {"layout": "table"}, [2, NAN, 5]),
        ("a;x\n1,5;1.234\n", "read as thousands", {"decimal": ","}, [1234]),
        ("t,x\n2024-02-28,1\n2024-02-30,2\n", "'2024-02-30' on line 3", {"time": False}, [1, 2]),
        ("a,b\n1,2\n3,4\n\nc,x\n5,6\n7,8\n9,9\n", "above the table", {"header": 5}, [6, 8, 9]),
    ],
)
def test_warning_names_the_option_that_settles_it(content, message, options, expected):
    with pytest.warns(DataWarning, match=message):
        last_column(content)
    assert_array_equal(last_column(content, **options), expected)


def test_a_sentinel_value_among_its_like_is_a_reading():
    assert last_column("x\n-564\n-200\n300\n").tolist() == [-564, -200, 300]
    assert last_column("x\n990\n999\n995\n").tolist() == [990, 999, 995]


def test_trouble_in_other_columns_is_not_raised():
    assert last_column("a;b;c;d;x\n1.234;-999;1;1;5\n2.345;2;1.2.3;Off;6\n").tolist() == [5, 6]


def test_numbers_as_names_by_option():
    assert read(io.StringIO("101;102\n1;2\n"), header=True).names == ("101", "102")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "empty"),
        (b"a,b\n", {}, "no rows of numbers"),
        (b"a,b\n1,2\n3,4\n5,6,7\n", {}, "line 4 has 3 cells"),
        (gzip.compress(b"x\n1\n", mtime=0)[:-6], {}, "gzip file is cut short"),
        (bytes(range(256)), {}, "binary"),
        (b"PK\x03\x04 cut short", {}, "cannot be read as a workbook"),
        (b"x\n\xb0\n", {"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        (b"x\n1\n", {"encoding": "klingon"}, "not known"),
        (b"x\n1\n", {"sheet": 1}, "for workbooks"),
        (b"x\n1\n", {"delimiter": "ab"}, "delimiter must be"),
        (b"x\n1\n", {"skip": 9}, "empty after line 2"),
        (b"x\n1\n", {"time": "x"}, "does not hold dates"),
    ],
)
def test_bad_input_is_named(content, options, message):
    with pytest.raises(ValueError, match=message):
        table_of(content, **options)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "sparse.csv", "w+b") as file:
        file.truncate(limits.BYTES + 1)
        with pytest.raises(ValueError, match="limit of 500,000,000 bytes"):
            read(file)
        assert file.tell() == 0


@pytest.mark.parametrize(
    ("piece", "times", "message"),
    [
        (b"1", limits.LINE_BYTES + 1, "line 1 is longer than the limit"),
        (b"1,", limits.COLUMNS + 1, "limit of 10,000"),
        (b"1\n", limits.CELLS + 1, "limit of 50,000,000 cells"),
    ],
)
def test_other_limits(piece, times, message):
    with pytest.raises(ValueError, match=message):
        table_of(piece * times)
