"""Public files, against their documented sizes and against numpy and pandas told the layout."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from public_data import plant_series, shared
from spcboot import DataWarning
from spcboot._reading import read

pytestmark = pytest.mark.filterwarnings("error::spcboot.DataWarning")
PANDAS_ROUNDING = 1e-14  # its default parser can miss the nearest float


@pytest.mark.parametrize(
    ("name", "skip", "shape"),
    [
        ("nist/NEGIZ4.DAT", 50, (559, 5)),
        ("nist/MAVRO.DAT", 25, (50, 1)),
        ("nist/LEW.DAT", 25, (200, 1)),
        ("nist/DZIUBA1.DAT", 25, (1000, 4)),
        ("nist/RANDWALK.DAT", 25, (500, 1)),
        ("nist/GAS_FURNACE.DAT", 25, (296, 2)),
        ("nist/NUMACC4.DAT", 60, (1001, 1)),
        ("exports/debutanizer_data.txt", 4, (2394, 8)),
        *((f"tennessee-eastman/d0{n}_te.dat", 0, (960, 52)) for n in (0, 1, 4)),
    ],
)
def test_text_in_columns_against_loadtxt(name, skip, shape):
    path = shared(f"data/{name}")
    frame = read(path).to_frame()
    assert frame.shape == shape
    assert_array_equal(frame, np.loadtxt(path, skiprows=skip, ndmin=2))


@pytest.mark.parametrize(
    ("name", "delimiter", "rows", "time_format"),
    [
        ("plant/series_a.csv", ",", 197, None),
        ("plant/series_c.csv", ",", 226, None),
        ("plant/distillate-flowrate.csv", ",", 44_640, None),
        ("plant/flotation-cell.csv", ",", 2922, "%d/%m/%Y %H:%M:%S"),
        ("exports/kamyr-digester.csv", ",", 301, None),
        ("exports/valve1_0.csv", ";", 1147, "%Y-%m-%d %H:%M:%S"),
    ],
)
def test_delimited_files_against_pandas(name, delimiter, rows, time_format):
    path = shared(f"data/{name}")
    table, expected = read(path), pd.read_csv(path, sep=delimiter)
    numeric = expected.select_dtypes("number")
    assert (len(table), table.names) == (rows, tuple(numeric.columns.str.strip()))
    assert_allclose(table.to_frame(), numeric, rtol=PANDAS_ROUNDING)
    if time_format:
        assert_array_equal(table.index, pd.to_datetime(expected.iloc[:, 0], format=time_format))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_air_quality_against_pandas(suffix):
    path = shared(f"data/exports/AirQualityUCI.{suffix}")
    if suffix == "csv":
        expected = pd.read_csv(path, sep=";", decimal=",")
    else:
        expected = pd.read_excel(path, engine="openpyxl")
    table = read(path, missing=-200)
    expected = expected.iloc[:9357, 2:15].replace(-200, np.nan)
    assert_allclose(table.to_frame(), expected, rtol=PANDAS_ROUNDING)
    assert_array_equal(table.index, pd.date_range("2004-03-10 18:00", periods=9357, freq="h"))
    unnamed = read(path)
    for name in unnamed.names:
        with pytest.warns(DataWarning, match="--missing -200"):
            unnamed.column(name)


def test_wrapped_series_a_against_its_csv():
    path = shared("data/exports/seriesa.dat")
    with pytest.raises(ValueError, match=r"line 17.*--layout wrapped"):
        read(path)
    expected = plant_series("series_a")
    assert_array_equal(read(path, layout="wrapped").column(), expected)


def test_transposed_tennessee_eastman_against_loadtxt():
    path = shared("data/tennessee-eastman/d00.dat")
    with pytest.raises(ValueError, match="--layout transposed"):
        read(path)
    assert_array_equal(read(path, layout="transposed").to_frame(), np.loadtxt(path).T)
