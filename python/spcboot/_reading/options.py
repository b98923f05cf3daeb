"""The options of `read` and `follow`, and how messages spell them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from spcboot._base.checks import choice, flag, instance, integer, settle, shown
from spcboot._base.messages import either, option, say

SPACES = " "  # any run of spaces and tabs
ALIGNED = "  "  # two or more spaces, so that a cell may hold single ones
NONE = ""  # one column
DELIMITER_NAMES = {"tab": "\t", "space": SPACES, "aligned": ALIGNED, "none": NONE}

DAY_ORDER = (
    either("--dayfirst", "dayfirst=True") + " or " + either("--monthfirst", "dayfirst=False")
)
NO_TIME = either("--no-time", "time=False")
NO_HEADER = either("--no-header", "header=False")


def delimiter_option(delimiter: str) -> str:
    names = {character: name for name, character in DELIMITER_NAMES.items()}
    return option("delimiter", names.get(delimiter, delimiter))


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The checked keywords of `read`, which describes them."""

    missing: Any = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | int | None = None
    skip: int | None = None
    sheet: str | int | None = None
    layout: str | None = None
    time: str | int | Sequence[str | int] | None = None
    dayfirst: bool | None = None
    # The source is still being written, so a last line without its line end is not read.
    growing: bool = False

    def __post_init__(self) -> None:
        settle(self, missing=_spellings(self.missing), time=_time_columns(self.time))
        if self.delimiter is not None:
            settle(self, delimiter=_delimiter(self.delimiter))
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.header is not None and not isinstance(self.header, bool):
            line = integer("header", self.header, at_least=1, at_most=10**9)
            settle(self, header=line)
        if self.skip is not None:
            settle(self, skip=integer("skip", self.skip, at_least=0, at_most=10**9))
        if self.header_line is not None and self.header_line <= (self.skip or 0):
            raise ValueError(
                say("`header={}` is among the lines that `skip={}` drops", self.header, self.skip)
            )
        if self.sheet is not None and not isinstance(self.sheet, str):
            sheet = integer("sheet", self.sheet, at_least=1, at_most=10**6)
            settle(self, sheet=sheet)
        if self.layout is not None:
            choice("layout", self.layout, ("table", "wrapped", "transposed"))
        if self.dayfirst is not None:
            settle(self, dayfirst=flag("dayfirst", self.dayfirst))

    @property
    def header_line(self) -> int | None:
        return None if isinstance(self.header, bool) else self.header

    @property
    def dropped_lines(self) -> int:
        """How many lines at the top are not to be looked at."""
        return self.header_line - 1 if self.header_line else self.skip or 0

    @property
    def reshaped(self) -> bool:
        return self.layout in ("wrapped", "transposed")


def _spellings(missing: Any) -> tuple[str, ...]:
    if missing is None:
        return ()
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    items = tuple(missing) if several else (missing,)
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | numbers.Real):
            raise TypeError(f"missing must hold numbers or words, not {shown(item)}")
    return tuple(item.strip() if isinstance(item, str) else f"{float(item):.17e}" for item in items)


def _time_columns(time: Any) -> tuple[str | int, ...] | None:
    if time is None:
        return None
    if time is False:
        return ()
    items = tuple(time) if isinstance(time, list | tuple) else (time,)
    if len(items) > 2 or any(isinstance(i, bool) or not isinstance(i, str | int) for i in items):
        raise TypeError(
            "time must be a column's name or number, a (date, time of day) pair of them, or "
            f"False, not {shown(time)}"
        )
    return items


def _delimiter(given: Any) -> str:
    instance("delimiter", given, str, 'a character such as ";"')
    found: str = "\t" if given == "\\t" else DELIMITER_NAMES.get(given.lower(), given)
    usable = len(found) == 1 and found.isascii() and not found.isalnum() and found not in '"\r\n\0'
    if not usable and found not in DELIMITER_NAMES.values():
        raise ValueError(
            say("`delimiter`")
            + f" must be one punctuation mark or one of {', '.join(DELIMITER_NAMES)}, "
            f"not {shown(given)}"
        )
    return found


def _check_encoding(encoding: str) -> None:
    instance("encoding", encoding, str, 'a name such as "cp1252"')
    try:
        "a".encode(encoding)
    except (LookupError, UnicodeError):
        raise ValueError(
            f"encoding {encoding!r} is not known. Common ones are utf-8, utf-16, cp1252 and gbk"
        ) from None
