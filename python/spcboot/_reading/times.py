"""Cells as dates and times of day, in microseconds from 1970."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spcboot._base.checks import Floats, Integers
from spcboot._base.durations import DAY, SECOND
from spcboot._base.times import NO_TIME
from spcboot._reading import numbers, shapes
from spcboot._reading.cells import Cells
from spcboot._reading.spellings import TimeForm, form_of, month_of

_LEAP_YEAR = 2000  # for a format that has no year, so that any day is in the calendar


@dataclass
class TimeScan:
    """A column's times under either order of day and month, NO_TIME where a cell is not a time.

    Those that are `zoned` are in UTC, and `offsets` has the seconds that were taken from them.
    """

    day_first: Integers
    month_first: Integers
    zoned: NDArray[np.bool_]
    offsets: NDArray[np.int32] | None = None
    short_years: bool = False
    zone_name: str | None = None

    def add_offsets(self, at: Integers | slice, seconds: ArrayLike) -> None:
        if self.offsets is None:
            self.offsets = np.zeros(len(self.zoned), np.int32)
        self.zoned[at], self.offsets[at] = True, seconds


def scan(cells: Cells, *, clock: bool = False, spelling: str | None = None) -> TimeScan:
    size = len(cells)
    result = TimeScan(np.full(size, NO_TIME), np.full(size, NO_TIME), np.zeros(size, bool))
    for group in shapes.groups(cells):
        form = form_of(group.shape, clock=clock, spelling=spelling, loose=True)
        if form is None or form.has_date == clock:
            continue
        if form.spans:
            _by_arithmetic(group, form, result)
            has_day = "former" in form.spans or "day" in form.spans
            result.short_years |= len(form.word("year")) == 2 and has_day and not spelling
            continue
        for at in group.at.tolist():
            result.day_first[at], offset = _by_dateutil(cells.text(at))
            if offset is not None:
                result.add_offsets(slice(at, at + 1), offset)
        result.month_first[group.at] = result.day_first[group.at]
    return result


def step_by_years(moments: Integers) -> bool:
    """Whether the date usually moves by a year or more, as when a day is taken for the year."""
    steps = np.abs(np.diff(moments[moments != NO_TIME] // DAY))
    return bool(steps.any() and np.median(steps[steps > 0]) >= 365)


def lacks_years(cells: Cells) -> bool:
    """Whether cells such as Apr-14, Apr-15 are days of a month, and not months of a year."""
    return step_by_years(scan(cells).day_first) and bool(re.fullmatch(r"\D+\d\d", cells.text(0)))


def part_values(cells: Cells, part: str) -> Floats:
    """The numbers in a column of years, hours or the like. Months may be named."""
    values = numbers.scan(cells).values
    if part == "month" and np.isnan(values).any():
        codes, labels = cells.labels(most=100)
        if labels:
            named = np.array([month_of(label.rstrip(".")) or np.nan for label in labels])
            return np.where(np.isnan(values), named[codes], values)
    return values


def from_parts(parts: dict[str, Floats]) -> TimeScan:
    """Dates from a year and a month, a day of the month or a day of the year."""
    known = np.logical_and.reduce([(each >= 0) & (each < 10_000) for each in parts.values()])
    whole = {part: np.where(known, each, 1).astype(np.int64) for part, each in parts.items()}
    one = np.ones(1, np.int64)
    year = np.where(whole["year"] < 100, _full_years(whole["year"]), whole["year"])
    days, exists = _days(year, whole.get("month", one), whole.get("day", one))
    moments = np.where(known & exists, (days + whole.get("day of year", one) - 1) * DAY, NO_TIME)
    return TimeScan(moments, moments.copy(), np.zeros(len(moments), bool))


def _full_years(years: Integers) -> Integers:
    return years + np.where(years < 69, 2000, 1900)  # as POSIX has it


def _by_arithmetic(group: shapes.Alike, form: TimeForm, result: TimeScan) -> None:
    spans, where = form.spans, group.where

    def field(name: str, default: int = 0) -> Integers:
        if name not in spans:
            return np.array([default])
        digits = group.integers(spans[name])
        # A field that never changes is one number, and costs nothing in the sums below.
        return digits[:1] if digits[0] == digits[-1] and digits.min() == digits.max() else digits

    hour, minute, second = field("hour"), field("minute"), field("second")
    valid = (minute < 60) & (second <= 60)
    if hour.max() > 23:
        valid = valid & (hour * 3600 + minute * 60 + second <= 86_400)
    if "half" in spans:
        valid = valid & (hour <= 12)
        hour = hour % 12 + (12 if form.word("half") == "p" else 0)
    offset = (field("zone_hour") * 60 + field("zone_minute")) * (
        -60 if form.word("sign") == "-" else 60
    )
    within_day = ((hour * 60 + minute) * 60 + second - offset) * SECOND
    if "fraction" in spans:
        within_day = within_day + field("fraction") * SECOND // 10 ** len(form.word("fraction"))
    if "sign" in spans or "utc" in spans or form.word("zone") in ("z", "utc", "gmt"):
        result.add_offsets(where, offset)
    elif "zone" in spans:
        result.zone_name = form.word("zone").upper()
    year = field("year", _LEAP_YEAR if form.has_date else 1970)
    if len(form.word("year")) == 2:
        year = _full_years(year)

    def moments(month: Integers, day: Integers) -> Integers:
        days, exists = _days(year, month, day)
        if "week" in spans:  # the Monday of a week, of which the first has the 4th of January
            days = days + 3 - (days + 6) % 7 + 7 * (field("week") - 1)
            exists = exists & (field("week") >= 1) & (field("week") <= 53)
        elif "day_of_year" in spans:
            days = days + field("day_of_year") - 1
            exists = exists & (field("day_of_year") >= 1) & (field("day_of_year") <= 366)
        found: Integers = days * DAY + within_day
        return found if valid.all() and exists.all() else np.where(valid & exists, found, NO_TIME)

    if "former" in spans:
        former, latter = field("former"), field("latter")
        result.day_first[where] = moments(latter, former)
        result.month_first[where] = moments(former, latter)
    else:
        month = 3 * field("quarter") - 2 if "quarter" in spans else field("month", form.month or 1)
        result.day_first[where] = result.month_first[where] = moments(month, field("day", 1))


def _days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Days from 1970, and whether the calendar has such a date."""
    months = (year - 1970) * 12 + month - 1
    low = months.min()
    if low == months.max():
        months, month = months[:1], month if month.min() < 1 or month.max() > 12 else month[:1]
    firsts = np.arange(low, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = firsts.take(months - low) + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts.take(months - low + 1))
    return days, exists


def _by_dateutil(text: str) -> tuple[int, int | None]:
    """A time, and its offset in seconds if it has one."""
    from dateutil import parser

    # dateutil takes GMT+1 to be west of Greenwich, as POSIX does and no export means.
    text = re.sub(r"(?i)\b(gmt|utc) ?(?=[-+]\d)", "", text)
    try:
        moment = parser.parse(text, default=datetime.datetime(1970, 1, 1))
        offset = moment.utcoffset()
        moment = moment.replace(tzinfo=None) - (offset or datetime.timedelta())
    except (ValueError, OverflowError):
        return NO_TIME, None
    seconds = None if offset is None else int(offset.total_seconds())
    return int(np.datetime64(moment, "us").astype(np.int64)), seconds
