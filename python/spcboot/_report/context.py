"""What a report knows of its data besides the result, and how it names a reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from spcboot._checks import Integers

if TYPE_CHECKING:
    from spcboot._monitoring import Monitoring


@dataclass(frozen=True)
class Context:
    """Where the readings came from. The command line knows this; a call from Python does not.

    Attributes:
        first_row: The file's row of the reading at position 0. With None, positions are shown.
        facts: Labelled lines for the section on reproducing the result.
        overall: The promise for many charts together, if there is one.
    """

    source: str = ""
    first_row: int | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    facts: Sequence[tuple[str, str]] = ()
    command: str = ""
    warnings: Sequence[str] = ()
    overall: str = ""

    @property
    def noun(self) -> str:
        return "position" if self.first_row is None else "row"

    def number(self, position: int) -> int:
        return int(position) + (self.first_row or 0)

    def when(self, result: Monitoring, position: int) -> str:
        """A reading by its time or label, if it has one, and by its number."""
        numbered = f"{self.noun} {self.number(position):,}"
        label = label_of(result, position)
        return f"{label} ({numbered})" if label else numbered


def label_of(result: Monitoring, position: int) -> str:
    """The reading's entry in the index, or "" if that says no more than its position."""
    label = None if result._labels is None else result._label(position)
    if isinstance(label, int | np.integer):
        return "" if label == position else f"index {label}"
    return stamp(label)


def stamp(label: Any) -> str:
    """A label as text. Times lose the parts that are zero, down to minutes.

    >>> stamp(np.datetime64("2024-03-01T06:30:00.000"))
    '2024-03-01 06:30'
    """
    if hasattr(label, "to_datetime64") and getattr(label, "tz", None) is None:
        label = label.to_datetime64()
    if not isinstance(label, np.datetime64):
        return "" if label is None else str(label)
    if np.isnat(label):
        return ""
    text = str(np.datetime_as_string(label, unit="auto")).replace("T", " ")
    return text if " " in text else f"{text} 00:00"


def run_bounds(result: Monitoring) -> Integers:
    """Where each of `result.events` begins in `result.alarms`, and then where the last ends."""
    starts = np.searchsorted(result.alarms, [event[0] for event in result._events])
    return np.append(starts, len(result.alarms))


def amount(size: float, unit: str | None) -> str:
    """A shift, signed and to three digits."""
    digits = f"{size:+,.0f}" if 1000 <= abs(size) < 1e9 else f"{size:+.3g}"
    return f"{digits} {unit}" if unit else digits
