"""Public data and published tables, which are kept beside the checkout and not in it."""

from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The Tennessee Eastman columns that are commonly charted: all but the analysers'.
USUAL_COLUMNS = [*range(22), *range(41, 52)]


def shared(relative):
    """The path of a file under ../shared. Skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not beside this checkout")
    return path


def plant_series(name):
    return np.loadtxt(shared(f"data/plant/{name}.csv"), skiprows=1)


def numacc4():
    return np.loadtxt(shared("data/nist/NUMACC4.DAT"), skiprows=60)


def tennessee_eastman(name):
    """A run as its file has it: a column for each variable, but a row for each in "d00"."""
    return np.loadtxt(shared(f"data/tennessee-eastman/{name}.dat"))
