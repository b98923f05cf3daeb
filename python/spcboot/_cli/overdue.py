"""Notices the tags of a long file that have stopped, while the others' times move on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from spcboot._base.times import NO_TIME, tomorrow
from spcboot._cli.concerns import Concern
from spcboot._cli.moments import Zone, shown_time
from spcboot._cli.tallying import Charts
from spcboot._monitoring.health import longest_wait
from spcboot._reading.table import Table, latest_instants


def newest_in(table: Table) -> int:
    """The latest believable time of any tag in a long file, or else `NO_TIME`."""
    ends = latest_instants(table)
    return int(ends[ends <= tomorrow()].max(initial=NO_TIME))


class RollCall:
    """A tag is overdue after ten of its longer waits, or of the slowest tag's if it has none."""

    def __init__(self, charts: Charts) -> None:
        self._charts = charts
        self._last: dict[Any, int] = {}
        self._patience: dict[Any, int] = {}
        self._began: int | None = None
        self._overdue: set[Any] = set()
        self._fresh: set[Any] = set()
        # How far the tags have come; None unless the input is a long file.
        self._newest: int | None = None

    def hear(self, newest: int) -> None:
        """Note that some tag of the input, charted or not, is at this time."""
        self._newest = newest if self._newest is None else max(self._newest, newest)

    def take(self, names: Iterable[Any]) -> None:
        """Note that rows of these tags have been charted."""
        self._fresh.update(names)

    def call(self) -> None:
        """Tell of the tags that are overdue."""
        if self._newest is None:
            return
        tallies, health = self._charts.tallies, self._charts.health
        for name in tallies.keys() & (self._fresh if self._last else tallies):
            times = tallies[name].recent
            if len(times := times[(times != NO_TIME) & (times <= tomorrow())]):
                self._last[name] = int(times[-1])
                self._began = int(times[0]) if self._began is None else self._began
                if wait := longest_wait(times):
                    self._patience[name] = wait
        self._fresh.clear()
        if not self._patience or self._began is None:
            return
        now, longest = max(self._newest, *self._last.values()), max(self._patience.values())
        for name in tallies:
            last, key = self._last.get(name), (name, "overdue")
            since = self._began if last is None else last
            if now - since <= self._patience.get(name, longest):
                if name in self._overdue:
                    self._overdue.remove(name)
                    health.end(key, f"column {name!r} was silent, and is sending again")
            elif name not in self._overdue:
                self._overdue.add(name)
                zones = (each.zone for each in (tallies[name], *tallies.values()) if str(each.zone))
                time, later = next(zones, Zone()).iso(np.array([since, now]))
                message = (
                    f"column {name!r} is silent: it has sent nothing since {shown_time(time)}, "
                    f"while other tags have reached {shown_time(later)}"
                )
                health.note(Concern("silent", message, name, ongoing=True, time=time), key)
