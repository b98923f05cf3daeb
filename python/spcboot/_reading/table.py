"""What reading gives: a table, and the columns taken from it."""

from __future__ import annotations

import difflib
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Floats, Integers, shown
from spcboot._base.errors import require, warn
from spcboot._base.messages import either, say
from spcboot._base.naming import pickled
from spcboot._base.words import counted
from spcboot._reading.numbers import Numbers, likely_sentinels
from spcboot._reading.words import folded

if TYPE_CHECKING:
    import pandas as pd


@pickled
@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """The readings of one column, in time order.

    `values` has NaN for each gap, and `gaps` counts them by their spelling in the file ("" for an
    empty cell). `index` is the table's, and `unit` comes from a units row.
    """

    name: str
    values: Floats
    index: NDArray[np.datetime64] | None
    unit: str | None
    gaps: dict[str, int]

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        unit = f" [{self.unit}]" if self.unit else ""
        gaps = counted(sum(self.gaps.values()), "gap")
        return f"<Column {self.name!r}{unit}: {counted(len(self), 'row')}, {gaps}>"


@pickled
@dataclass(frozen=True)
class Field:
    """One of the file's columns. If it has no `numbers`, `refusal` says why."""

    name: str
    unit: str | None = None
    numbers: Numbers | None = None
    refusal: str = ""
    listed: bool = False


@pickled
@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The columns of a file, with the rows in time order. `read` makes one.

    `index` holds the rows' times (None without a time column), `rows` each row's number among the
    file's data rows, from 1, and `notes` what was detected or skipped.
    """

    index: NDArray[np.datetime64] | None
    rows: Integers
    notes: tuple[str, ...]
    _fields: tuple[Field, ...]
    _doubts: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the numeric columns."""
        return tuple(field.name for field in self._fields if field.listed)

    def keys(self) -> tuple[str, ...]:
        return self.names

    def column(self, name_or_number: str | int | None = None) -> Column:
        """A numeric column, by its name in any case or spacing, or by its number.

        Numbers count from 1 over all the file's columns. With neither, the table must have just
        one numeric column. Errors and warnings about a column's cells are raised here.
        """
        warn_of_doubts(self)  # first, as one may explain why a name is not found
        if name_or_number is None:
            if len(self.names) != 1:
                raise ValueError(say("choose a column by name or number. {}", choices(self)))
            name_or_number = self.names[0]
        field = self._fields[locate(name_or_number, [field.name for field in self._fields])]
        if field.numbers is None:
            raise ValueError(say("column {!r} {}. {}", field.name, field.refusal, choices(self)))
        if field.numbers.problem:
            raise ValueError(say("column {!r}: {}", field.name, field.numbers.problem))
        for doubt in field.numbers.doubts:
            warn(say("column {!r}: {}", field.name, doubt))
        for code in likely_sentinels(field.numbers.values):
            typed = repr(code).removesuffix(".0")
            flag = either(f"--missing {typed}", f"missing={typed}")
            warn(
                say(
                    "column {!r}: {} looks like a code for a missing reading, but was read as a "
                    "number. If it is one, give {}",
                    field.name,
                    typed,
                    flag,
                )
            )
        values, gaps = field.numbers.values.copy(), dict(field.numbers.gaps)
        return Column(field.name, values, self.index, field.unit, gaps)

    def to_frame(self) -> pd.DataFrame:
        """The numeric columns as a pandas DataFrame, indexed by time or else by `rows`."""
        pandas = require("pandas", extra="pandas", purpose="Table.to_frame")
        index = self.rows if self.index is None else self.index
        frame: pd.DataFrame = pandas.DataFrame({n: self[n].values for n in self.names}, index=index)
        return frame

    def __getitem__(self, name_or_number: str | int) -> Column:
        return self.column(name_or_number)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and folded(name) in map(folded, self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table of {counted(len(self), 'row')}: {_listed(self.names)}>"


def warn_of_doubts(table: Table) -> None:
    """Give the warnings about the file as a whole."""
    for doubt in table._doubts:
        warn(doubt)


def choices(table: Table) -> str:
    """The columns that can be chosen, for a message."""
    if not table.names:
        return say("No column is numeric: check `--delimiter CHAR`")
    return f"The numeric columns are {_listed(table.names)}"


def all_names(table: Table) -> list[str]:
    """The names of all the file's columns, numeric or not."""
    return [field.name for field in table._fields]


def locate(wanted: str | int, names: Sequence[str]) -> int:
    """The position of the column with this name, or with this number counted from 1."""
    if isinstance(wanted, str):
        if wanted in names:
            return names.index(wanted)
        keys = [folded(name) for name in names]
        matches = [name for name, key in zip(names, keys, strict=True) if key == folded(wanted)]
        if len(matches) == 1:
            return names.index(matches[0])
        if matches:
            raise ValueError(f"{wanted!r} fits {_listed(matches)}. Spell one of them exactly")
        if not wanted.strip().isdecimal():
            close = difflib.get_close_matches(folded(wanted), keys, n=5)
            close += [key for key in keys if folded(wanted) in key]
            near = [names[keys.index(key)] for key in dict.fromkeys(close)]
            hint = f"Near matches: {_listed(near)}" if near else f"The columns are {_listed(names)}"
            raise ValueError(f"there is no column {wanted!r}. {hint}")
        wanted = int(wanted)
    if isinstance(wanted, bool) or not isinstance(wanted, SupportsIndex):
        raise TypeError(f"a column is chosen by name or number, not by {shown(wanted)}")
    if not 1 <= operator.index(wanted) <= len(names):
        raise ValueError(f"there is no column {wanted}: they are numbered from 1 to {len(names)}")
    return operator.index(wanted) - 1


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 25:,} more" if len(names) > 25 else ""
    return ", ".join(map(shown, names[:25])) + more
