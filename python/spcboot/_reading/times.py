"""Cells as dates and times of day, in microseconds from 1970."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Floats, Integers
from spcboot._reading import shapes
from spcboot._reading.cells import Cells

NAT = np.iinfo(np.int64).min
SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_CLOCK = r"""(?P<hour>00?)(?P<colon>[:.])(?P<minute>00)
    (?:(?P=colon)(?P<second>00)(?:[.,:](?P<fraction>0{1,9}))?)?(?:\ ?(?P<half>[ap])\.?m\.?)?"""
_COMPACT_CLOCK = r"(?P<hour>00)(?P<minute>00)(?P<second>00)?(?:\.(?P<fraction>0{1,9}))?"
_ZONE = r"""(?:\ ?(?P<zone>z|utc|gmt|(?-i:[A-Z]{1,3}T)))?
    (?:\ ?(?P<sign>[-+])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?)?"""
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<former>00?)(?P<mark>[-/.])(?P<latter>00?)(?P=mark)(?P<year>0000|00)",
    r"(?P<day>00?)\.?[-/ ]?(?P<name>[a-z]{3,9})\.?[-/ ]?(?P<year>0000|00)",
    r"(?P<name>[a-z]{3,9})\.?[-/ ](?P<day>00?)(?:,\ ?|[-/ ])(?P<year>0000|00)",
    r"(?P<year>0000)[-/ ](?P<name>[a-z]{3,9})[-/ ](?P<day>00?)",
)
_TEMPLATES = (
    *(rf"{date}(?:(?:,?\ +|[t_:]){_CLOCK}{_ZONE})?" for date in _DATES),
    rf"(?P<year>0000)(?P<month>00)(?P<day>00)t{_COMPACT_CLOCK}{_ZONE}",
    r"(?P<year>0000)-(?P<month>00)",
    r"(?P<name>[a-z]{3,9})[- ](?P<year>0000)",
    rf"(?=00?:|00?\.00\.00){_CLOCK}{_ZONE}",
)


@dataclass(frozen=True)
class Form:
    """Where the fields of a time of some shape are. Without `spans`, dateutil finds them."""

    shape: str
    spans: dict[str, tuple[int, int]]
    month: int | None = None

    @property
    def has_date(self) -> bool:
        return not self.spans or "year" in self.spans

    def word(self, name: str) -> str:
        return self.shape[slice(*self.spans.get(name, (0, 0)))].lower()


@dataclass
class Scan:
    """A column's times under either order of day and month, NAT where a cell is not a time."""

    day_first: Integers
    month_first: Integers
    zoned: NDArray[np.bool_]
    short_years: bool = False
    zone_name: str | None = None


@lru_cache(maxsize=4096)
def form_of(shape: str, *, clock: bool = False) -> Form | None:
    """With `clock`, only a time of day will do: 18.00.00 has the shape of a date too."""
    if "0" not in shape:
        return None
    for template in _TEMPLATES[-1:] if clock else _TEMPLATES:
        found = re.fullmatch(rf'\s*"?\s*{template}\s*"?\s*', shape, re.VERBOSE | re.IGNORECASE)
        if found:
            spans = {name: found.span(name) for name, text in found.groupdict().items() if text}
            month = _month(found["name"]) if "name" in spans else None
            if month or "name" not in spans:
                return Form(shape, spans, month)
    # dateutil makes a date of almost anything, so it sees only cells with a month's name, a day,
    # a year and no other number.
    date = re.sub(r"00?(:00){1,2}(\.0+)?|[-+]00:?00|00? ?[apAP][mM]", "", shape)
    worded = sorted(re.findall("0+", date)) in (["0", "0000"], ["00", "0000"])
    if worded and not clock:
        names = re.findall("[A-Za-z]+", date)
        if any(map(_month, names)) and all(map(_is_date_word, names)):
            return Form(shape, {})
    return None


def _month(name: str) -> int | None:
    from dateutil.parser import parserinfo

    return parserinfo().month(name)


def _is_date_word(word: str) -> bool:
    from dateutil.parser import parserinfo

    known = parserinfo()
    return bool(
        known.month(word)
        or known.weekday(word) is not None
        or known.ampm(word) is not None
        or known.jump(word)
        or known.utczone(word)
    )


def scan(cells: Cells, *, clock: bool = False) -> Scan:
    size = len(cells)
    result = Scan(np.full(size, NAT), np.full(size, NAT), np.zeros(size, bool))
    for group in shapes.groups(cells):
        form = form_of(group.shape, clock=clock)
        if form is None or form.has_date == clock:
            continue
        if form.spans:
            _by_arithmetic(group, form, result)
        else:
            for at in group.at:
                result.day_first[at], result.zoned[at] = _by_dateutil(cells.text(at))
            result.month_first[group.at] = result.day_first[group.at]
    return result


def _by_arithmetic(group: shapes.Group, form: Form, result: Scan) -> None:
    spans = form.spans

    def field(name: str, default: int = 0) -> Integers:
        return group.integers(spans[name]) if name in spans else np.array([default])

    hour, minute, second = field("hour"), field("minute"), field("second")
    valid = (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= 86_400)
    if "half" in spans:
        valid &= hour <= 12
        hour = hour % 12 + (12 if form.word("half") == "p" else 0)
    offset = (field("zone_hour") * 60 + field("zone_minute")) * (
        -1 if form.word("sign") == "-" else 1
    )
    within_day = ((hour * 60 + minute - offset) * 60 + second) * SECOND
    if "fraction" in spans:
        within_day += field("fraction") * SECOND // 10 ** len(form.word("fraction"))
    if "sign" in spans or form.word("zone") in ("z", "utc", "gmt"):
        result.zoned[group.at] = True
    elif "zone" in spans:
        result.zone_name = form.word("zone").upper()
    year = field("year", 1970)
    if len(form.word("year")) == 2:
        year += np.where(year < 69, 2000, 1900)  # as POSIX has it
        result.short_years = True

    def moments(month: Integers, day: Integers) -> Integers:
        days, exists = _days(year, month, day)
        return np.where(valid & exists, days * DAY + within_day, NAT)

    if "former" in spans:
        former, latter = field("former"), field("latter")
        result.day_first[group.at] = moments(latter, former)
        result.month_first[group.at] = moments(former, latter)
    else:
        either = moments(field("month", form.month or 1), field("day", 1))
        result.day_first[group.at] = result.month_first[group.at] = either


def _days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Days from 1970, and whether the calendar has such a date."""
    months = (year - 1970) * 12 + month - 1
    low = months.min()
    firsts = np.arange(low, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = firsts.take(months - low) + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts.take(months - low + 1))
    return days, exists


def _by_dateutil(text: str) -> tuple[int, bool]:
    from dateutil import parser

    try:
        moment = parser.parse(text, default=datetime.datetime(1970, 1, 1))
        offset = moment.utcoffset()
        moment = moment.replace(tzinfo=None) - (offset or datetime.timedelta())
    except (ValueError, OverflowError):
        return NAT, False
    return int(np.datetime64(moment, "us").astype(np.int64)), offset is not None


def from_numbers(values: Floats) -> tuple[Integers, str] | None:
    """Times that are written as numbers, and the convention that their size shows."""
    known = np.isfinite(values)
    if not known.any():
        return None
    given, moments = values[known], np.full(len(values), NAT)
    low, high = given.min(), given.max()
    if low >= 20_000 and high < 80_000:
        # Serial days carry rounding error well above a microsecond.
        moments[known] = np.rint((given - 25_569) * 86_400_000).astype(np.int64) * 1000
        return moments, "spreadsheet serial days"
    if low >= 19_000_101 and high <= 21_001_231 and (given % 1 == 0).all():
        whole = given.astype(np.int64)
        days, exists = _days(whole // 10_000, whole // 100 % 100, whole % 100)
        moments[known] = days * DAY
        return (moments, "dates written as yyyymmdd") if exists.all() else None
    for unit, per_second in (("seconds", 1), ("milliseconds", 1000)):
        if low >= 3e8 * per_second and high < 5e9 * per_second:
            moments[known] = np.rint(given * (SECOND / per_second))
            return moments, f"Unix {unit}, in UTC"
    return None
