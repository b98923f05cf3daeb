"""What kind of thing a cell or a column holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from spcboot._reading import numbers, spellings, words
from spcboot._reading.cells import WIDEST

NUMBER, DATE, CLOCK, GAP, TEXT = "number", "date", "clock", "gap", "text"
VALUES = (NUMBER, DATE, CLOCK)


def kind_of(cell: str, missing: tuple[str, ...] = ()) -> str:
    if kind := _value_kind(
        words.shape_of(cell if len(cell) <= WIDEST else f"{cell[: WIDEST - 1]}~")
    ):
        return kind
    return GAP if words.is_gap(cell, missing) else TEXT


def has_unit(cell: str) -> bool:
    """Whether a cell is a number with its unit, such as 72.0 °C."""
    form = numbers.form_of(words.shape_of(cell))
    return bool(form and form.unit)


def is_timed(kinds: Sequence[str]) -> bool:
    """Whether any of these cells or columns holds a time."""
    return DATE in kinds or CLOCK in kinds


def width_of_values(kinds: Sequence[str]) -> int:
    """The number of columns up to the last that holds values."""
    return max((at + 1 for at, kind in enumerate(kinds) if kind in VALUES), default=1)


@lru_cache(maxsize=4096)
def _value_kind(shape: str) -> str | None:
    if numbers.form_of(shape):
        return NUMBER
    if form := spellings.form_of(shape):
        return DATE if form.has_date else CLOCK
    return None


def column_kind(cells: Mapping[str, int], missing: tuple[str, ...]) -> str:
    """The commonest kind of value, unless text prevails. `cells` counts each distinct text.

    A status word that we do not know may fill most of a column of readings, so text is weighed
    by its variety as well as by its amount.
    """
    counts: Counter[str] = Counter()
    variety = 0
    for cell, count in cells.items():
        kind = kind_of(cell, missing)
        counts[kind] += count
        variety += kind == TEXT
    best = max(VALUES, key=counts.__getitem__)
    if counts[best] and (counts[best] >= counts[TEXT] or counts[best] > 2 * variety):
        return best
    return TEXT if counts[TEXT] else GAP
