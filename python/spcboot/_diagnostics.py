"""Doubts about a Phase I sample, each with its remedy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spcboot._checks import Floats
from spcboot._models import ARMA


@dataclass(frozen=True)
class Finding:
    """One doubt: its `name` for programs, what was seen, and what to do."""

    name: str
    message: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.message[0].upper()}{self.message[1:]}. {self.remedy}."


def diagnose(readings: Floats, model: ARMA, residuals: Floats) -> tuple[Finding, ...]:
    """What in the sample weakens a design's promise."""
    found = []
    count = np.count_nonzero(~np.isnan(residuals))
    if count < 50:
        remedy = "Collect 100 or more, and add them with design.renew"
        found.append(Finding("short", f"{count} readings are few to fit a model to", remedy))
    if model.ar and count * (1 - sum(model.ar)) < 14:
        remedy = "Chart the differences with d=1, or collect a longer sample"
        found.append(Finding("unit_root", "the readings wander like a random walk", remedy))
    return tuple(found)
