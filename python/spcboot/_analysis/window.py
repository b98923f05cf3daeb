"""One window of a backtest, whether of one series or of a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.estimate import Estimate
from spcboot._base.naming import pickled
from spcboot._design.design import Design
from spcboot._design.joint import JointDesign


@pickled
@dataclass(frozen=True)
class Window:
    """One window of a backtest. Positions count from the first reading of the whole history.

    Attributes:
        start: Where its Phase I begins.
        alarmed: None if the window has no outcome; `error` then says why.
        at: The index entry of `first_alarm`.
        limit: The upper one, where the sides differ.
        doubts: The names of the design's diagnostics.
    """

    start: int
    alarmed: bool | None = None
    first_alarm: int | None = None
    at: Any = None
    limit: Estimate | None = None
    doubts: str = ""
    error: str | None = None
    design: Design | JointDesign | None = None


def check_watched(charted: Floats, noun: str) -> None:
    """Refuse a window that is mostly gaps, which would pass for a quiet one."""
    if 2 * np.count_nonzero(np.isnan(charted)) > len(charted):
        raise ValueError(f"over half of the {noun} to monitor are missing")
