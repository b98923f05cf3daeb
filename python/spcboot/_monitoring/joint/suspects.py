"""Which columns are behind an alarm, since when, and in what way."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.naming import pickled
from spcboot._base.words import amount

# An onset is looked for in this many rows.
LOOK_BACK = 50
# Evidence is on the scale of χ² with one degree of freedom. A column seldom passes this by chance.
CLEAR = 12.0
_FEWEST, _MOST = 3, 10
_VERBS = {"moved": "moved", "noisy": "grew noisy", "broke": "broke with the others"}


@pickled
@dataclass(frozen=True)
class Suspect:
    """A column, and what it did.

    Attributes:
        kind: "moved" if it left its prediction on one side, "noisy" if it scattered about it, or
            "broke" if it looks ordinary by itself, but no longer agrees with the other columns.
        size: Its mean prediction error since the onset, in its own units.
        evidence: On the scale of χ² with one degree of freedom: above 12 is clear.
    """

    column: Hashable
    kind: Literal["moved", "noisy", "broke"]
    size: float
    evidence: float

    def __str__(self) -> str:
        return described(self, None)


def described(suspect: Suspect, unit: str | None) -> str:
    """A suspect in a few words."""
    name = f"column {suspect.column}" if isinstance(suspect.column, int) else suspect.column
    size = f" by about {amount(suspect.size, unit)}" * (suspect.kind == "moved")
    return f"{name} {_VERBS[suspect.kind]}{size}"


def leading(suspects: Sequence[Suspect], most: int = 3) -> list[Suspect]:
    """The first suspect, and those after it that are worth a mention."""
    least = max(CLEAR, suspects[0].evidence / 10) if suspects else 0
    return [*suspects[:1], *(each for each in suspects[1:most] if each.evidence >= least)]


def accuse(
    columns: Sequence[Hashable], evidence: Floats, recent: Floats, spreads: Floats, ties: Floats
) -> tuple[int, tuple[Suspect, ...]]:
    """How many rows ago the fault began, and the suspects, likeliest first.

    `recent` has the rows up to the alarm: each column's standardised prediction error, and then the
    same given the other columns. `spreads` are the errors' standard deviations. `ties` marks the
    columns that follow exactly from others, and so can only break with them.
    """
    ranked = np.argsort(-np.nan_to_num(evidence, nan=-1), kind="stable")[:_MOST]
    ranked = ranked[~np.isnan(evidence[ranked])]
    ranked = ranked[: max(_FEWEST, int(np.count_nonzero(evidence[ranked] > CLEAR)))]
    if not len(ranked):
        return 0, ()
    backward = recent[::-1][:, :, ranked]
    shifted, scattered, means = _changes(backward)
    changed = np.maximum(shifted, scattered)
    age = int(changed[:, :, 0].max(1).argmax())
    suspects = []
    for place, column in enumerate(ranked):
        alone, given = changed[age, :, place]
        kind: Literal["moved", "noisy", "broke"] = "noisy"
        if ties[column] or alone < min(CLEAR, given / 2):
            kind = "broke"
        elif shifted[age, 0, place] >= scattered[age, 0, place]:
            kind = "moved"
        size = float(means[age, 0, place] * spreads[column])
        suspects.append(Suspect(columns[column], kind, size, float(evidence[column])))
    return age, tuple(suspects)


def _changes(backward: Floats) -> tuple[Floats, Floats, Floats]:
    """For each stretch up to the alarm, twice the log likelihood ratio of a shift in the errors and
    of a rise in their variance, and their mean."""
    values = np.nan_to_num(backward)
    counts = np.maximum(np.cumsum(~np.isnan(backward), axis=0), 1)
    means = np.cumsum(values, axis=0) / counts
    squares = np.maximum(np.cumsum(values**2, axis=0) / counts, 1)
    return counts * means**2, counts * (squares - 1 - np.log(squares)), means
