"""The times of rows, as the outputs write them."""

from typing import Any

import numpy as np

from spcboot._base.words import stamp


def iso(times: Any) -> list[str | None]:
    """Times in ISO 8601, to the second unless they are finer."""
    texts = np.datetime_as_string(times.astype("M8[us]")).tolist()
    return [None if text == "NaT" else text.removesuffix(".000000") for text in texts]


def spoken(time: str | None) -> str:
    """An ISO time as the text output has it."""
    return stamp(np.datetime64(time)) if time else ""
