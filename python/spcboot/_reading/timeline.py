"""A table's index: the order of day and month, offsets, and the order of the rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Integers
from spcboot._base.messages import say
from spcboot._base.words import counted
from spcboot._reading import numbers, times
from spcboot._reading.cells import Cells
from spcboot._reading.options import DAY_ORDER, NO_TIME
from spcboot._reading.times import DAY, HOUR, NAT


class Timeline:
    """Reads the time column, batch after batch, and keeps to what earlier batches settled."""

    def __init__(self, dayfirst: bool | None, note: Callable[[str], None]) -> None:
        self._dayfirst = dayfirst
        self._note = note
        self._zoned: bool | None = None
        self._latest = NAT

    def from_text(self, dates: Cells, clocks: Cells | None) -> Integers:
        found = times.scan(dates)
        if clocks is not None:
            clock = times.scan(clocks, clock=True)
            for moments in (found.day_first, found.month_first):
                known = (moments != NAT) & (clock.day_first != NAT)
                moments[:] = np.where(known, moments // DAY * DAY + clock.day_first, NAT)
            found.zoned |= clock.zoned
        if found.short_years and self._dayfirst is None:
            _check_year_last(found.day_first, dates)
        moments = self._choose_order(found, dates)
        self._check_zones(found, moments, dates)
        if found.short_years:
            self._note("Two-digit years were taken to come last, and to lie in 1969 to 2068.")
        return moments

    def from_numbers(self, cells: Cells, name: str) -> Integers:
        found = times.from_numbers(numbers.scan(cells).values)
        if found is None:
            raise ValueError(
                say(
                    "column {!r} does not hold dates: it has {}. Name another time column, or "
                    "give {}",
                    name,
                    cells.cite(0),
                    NO_TIME,
                )
            )
        self._note(f"Column {name!r} was read as {found[1]}.")
        return found[0]

    def _choose_order(self, found: times.Scan, dates: Cells) -> Integers:
        by_day, by_month = found.day_first, found.month_first
        differ = by_day != by_month
        if not differ.any():
            return by_day
        only_day, only_month = differ & (by_month == NAT), differ & (by_day == NAT)
        if only_day.any() and only_month.any():
            raise ValueError(
                say(
                    "the dates mix two orders: {} has the day first, and {} the month. Correct "
                    "the file, or give {}",
                    dates.cite(int(only_day.argmax())),
                    dates.cite(int(only_month.argmax())),
                    NO_TIME,
                )
            )
        if self._dayfirst is None:
            if only_day.any() or only_month.any():
                self._dayfirst = bool(only_day.any())
                reason = f"{dates.cite(int((only_day | only_month).argmax()))} shows"
            else:
                self._dayfirst = _day_first_by_spacing(by_day, by_month)
                reason = "their sequence shows"
            if self._dayfirst is None:
                raise ValueError(
                    say(
                        "the date {} may have the day or the month first, and no other row "
                        "settles it. Give {}",
                        dates.cite(int(differ.argmax())),
                        DAY_ORDER,
                    )
                )
            self._note(f"Dates have the {'day' if self._dayfirst else 'month'} first, as {reason}.")
        contrary = only_month if self._dayfirst else only_day
        if contrary.any():
            raise ValueError(
                say(
                    "the date {} cannot have the {} first. Choose between {}",
                    dates.cite(int(contrary.argmax())),
                    "day" if self._dayfirst else "month",
                    DAY_ORDER,
                )
            )
        return by_day if self._dayfirst else by_month

    def _check_zones(self, found: times.Scan, moments: Integers, dates: Cells) -> None:
        known = moments != NAT
        if self._zoned is None and known.any():
            self._zoned = bool(found.zoned[known.argmax()])
        odd = known & (found.zoned != bool(self._zoned))
        if odd.any():
            raise ValueError(
                say(
                    "some times have a UTC offset and some have none, from {}. Correct the file, "
                    "or give {}",
                    dates.cite(int(odd.argmax())),
                    NO_TIME,
                )
            )
        if self._zoned:
            self._note("Times have UTC offsets, and were converted to UTC.")
        if found.zone_name:
            self._note(f"Times were kept as written, without their zone ({found.zone_name}).")

    def order(self, moments: Integers, dates: Cells, doubts: list[str]) -> Integers | None:
        """The rows in time order, or None if they are in it already."""
        known = np.flatnonzero(moments != NAT)
        if len(known) < len(moments):
            doubts.append(
                f"no time could be read in {counted(len(moments) - len(known), 'row')}, from "
                f"{dates.cite(int((moments == NAT).argmax()))}. Check that such rows are readings"
            )
        steps = np.diff(moments[known])
        if repeats := int(np.count_nonzero(steps == 0)):
            self._note(f"The time repeats that of the row before in {counted(repeats, 'row')}.")
        if not (steps < 0).any():
            return None
        order = np.arange(len(moments))
        if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
            self._note("The file has the newest row first, and was reversed.")
            order, known = order[::-1], known[::-1]
        back = self._steps_back(moments[known])
        if len(back):
            doubts.append(
                say(
                    "the rows were out of time order, at {}, and have been sorted. To keep the "
                    "file's order, give {}",
                    dates.cite(int(known[back[0]])),
                    NO_TIME,
                )
            )
            # A row without a time stays behind the row that it followed.
            timed = np.where(moments[order] != NAT, np.arange(len(order)), 0)
            order = order[np.argsort(moments[order][np.maximum.accumulate(timed)], kind="stable")]
        return order

    def watch(self, moments: Integers, doubts: list[str]) -> None:
        """Report what `order` would, on a stream, whose rows cannot be moved."""
        known = moments[moments != NAT]
        if len(known) < len(moments):
            doubts.append("no time could be read in some rows. Check that they are readings")
        if self._latest != NAT:
            known = np.append(self._latest, known)
        if len(self._steps_back(known)):
            doubts.append("the time goes backwards, but a stream is taken in order of arrival")
        if len(known):
            self._latest = known[-1]

    def _steps_back(self, moments: Integers) -> Integers:
        """Where time goes back, other than by the hour that ends summer time."""
        back = np.flatnonzero(np.diff(moments) < 0) + 1
        clock_change = ends_summer_time(moments[back - 1], moments[back]) & (not self._zoned)
        if clock_change.any():
            self._note("The clock goes back where summer time ends; the rows there were not moved.")
        return np.compress(~clock_change, back)


def ends_summer_time(before: Integers, after: Integers) -> NDArray[np.bool_]:
    """Whether each step back in time is one that clocks take."""
    month = after.view("M8[us]").astype("M8[M]").view(np.int64) % 12 + 1
    sunday = (after // DAY) % 7 == 3
    night = (before - after <= HOUR) & (after % DAY < 4 * HOUR)
    return np.asarray(night & sunday & np.isin(month, (3, 4, 10, 11)))


def _check_year_last(moments: Integers, dates: Cells) -> None:
    """Refuse dates such as 24-03-01, 24-03-02, which step by years if the year is last."""
    steps = np.abs(np.diff(moments[moments != NAT] // DAY))
    if steps.any() and np.median(steps[steps > 0]) >= 365:
        raise ValueError(
            say(
                "the date {} may have its year first. If so, save four-digit years or give {}; if"
                " the year is last, give {}",
                dates.cite(0),
                NO_TIME,
                DAY_ORDER,
            )
        )


def _day_first_by_spacing(by_day: Integers, by_month: Integers) -> bool | None:
    """Whether the day comes first, if just one order runs one way, or just one runs evenly.

    Twelve days in a row are as even as twelve months in a row, and settle nothing.
    """
    one_way, unevenness = [], []
    for moments in (by_day, by_month):
        steps = np.diff(moments[moments != NAT])
        steps = steps[steps != 0]
        if len(steps) < 2:
            return None
        long = steps[np.abs(steps) > HOUR]  # a change of clock is no evidence
        one_way.append(bool((long > 0).all() or (long < 0).all()))
        sizes = np.sort(np.abs(steps))
        unevenness.append(sizes[-1] / sizes[(len(sizes) - 1) // 2])
    if one_way[0] != one_way[1]:
        return one_way[0]
    if all(one_way) and min(unevenness) < 4 and max(unevenness) > 5 * min(unevenness):
        return bool(unevenness[0] < unevenness[1])
    return None
