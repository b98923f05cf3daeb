"""From lines of text to tables. A file is one batch of lines, and a stream is many."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.messages import capitalised, option, say
from spcboot._base.words import counted
from spcboot._reading import cells, numbers, shapes, times
from spcboot._reading.body import Body
from spcboot._reading.cells import Cells
from spcboot._reading.header import Layout, spaced_cells
from spcboot._reading.kinds import CLOCK, DATE, GAP, NUMBER, TEXT, VALUES, column_kind
from spcboot._reading.options import ALIGNED, NONE, SPACES, ReadOptions
from spcboot._reading.table import Field, Table, locate
from spcboot._reading.timeline import Timeline

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", SPACES: "spaces", ALIGNED: "spaces"}
_PATIENCE = 20  # cells of text after which a stream's column is no longer expected to be numeric


@dataclass
class _Column:
    """What is known of a column so far."""

    name: str
    unit: str | None
    kind: str = GAP
    seen: Counter[str] = field(default_factory=Counter)
    mark: str | None = None


class Parser:
    def __init__(
        self, layout: Layout, options: ReadOptions, notes: list[str], *, whole: bool
    ) -> None:
        if layout.problem:
            raise ValueError(layout.problem)
        self._layout, self._options, self._notes, self._whole = layout, options, notes, whole
        self._timeline = Timeline(options.dayfirst, self._note)
        self._columns: list[_Column] = []
        self._time: list[int] = []
        self.body = Body(layout, options, self._note)
        self.height = 0
        self._describe_layout()

    def parse(self, data: bytes | memoryview, first_line: int) -> Table | None:
        """The table of these whole lines, or None if they hold no data."""
        doubts = [self._layout.doubt] if self._layout.doubt else []
        rows = cells.split(data, self._layout.delimiter, first_line)
        batch = self.body.columns(rows, doubts, whole=self._whole)
        if not batch or not len(batch[0]):
            return None
        self._classify(batch)
        moments = self._moments(batch)
        fields = self._fields(batch)
        row_numbers = np.arange(self.height + 1, self.height + len(batch[0]) + 1)
        self.height += len(row_numbers)
        if moments is not None and not self._whole:
            self._timeline.watch(moments, doubts)
        elif moments is not None:
            order = self._timeline.order(moments, batch[self._time[0]], doubts)
            if order is not None:
                moments, row_numbers = moments[order], row_numbers[order]
                for found in filter(None, (each.numbers for each in fields)):
                    found.values = found.values[order]
        index = None if moments is None else moments.view("M8[us]")
        notes = (*self._notes, *(capitalised(doubt) + "." for doubt in doubts))
        return Table(index, row_numbers, notes, tuple(fields), tuple(doubts))

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def _describe_layout(self) -> None:
        layout = self._layout
        if layout.delimiter != NONE and self._options.delimiter is None:
            self._note(f"Cells are split at {_DELIMITERS.get(layout.delimiter, 'bars')}.")
        if above := (layout.header or layout.data[0]).number - 1:
            self._note(f"Skipped {counted(above, 'line')} above the table.")
        if self._options.layout == "wrapped":
            self._note("The lines were joined into one series.")
        elif self._options.layout == "transposed":
            self._note("Each line was read as a variable.")
        elif layout.header:
            units = f", and the units on line {layout.units.number:,}" if layout.units else ""
            self._note(f"The names are on line {layout.header.number:,}{units}.")
        else:
            self._note("There is no header, so the columns are named by number.")

    def _classify(self, batch: list[Cells]) -> None:
        if not self._columns:
            names = _distinct(self.body.names, len(batch), self._note)
            units = _units(self._layout, len(batch))
            self._columns = [_Column(*pair) for pair in zip(names, units, strict=True)]
        for column, own in zip(self._columns, batch, strict=True):
            if column.kind in VALUES or (column.kind == TEXT and not self._may_change(column)):
                continue
            if column.kind == GAP:
                column.seen.clear()
            column.seen.update(shapes.sample(own))
            column.kind = column_kind(column.seen, self._options.missing)

    def _may_change(self, column: _Column) -> bool:
        """Whether a stream's column may yet turn out to be numeric."""
        few = column.kind == TEXT and column.seen.total() < _PATIENCE
        return not self._whole and (column.kind == GAP or few)

    def _moments(self, batch: list[Cells]) -> Integers | None:
        if not self._time:
            self._time = self._time_columns(batch)
        if not self._time:
            return None
        dates, *clocks = (batch[at] for at in self._time)
        column = self._columns[self._time[0]]
        if column.kind != DATE:
            return self._timeline.from_numbers(dates, column.name)
        return self._timeline.from_text(dates, clocks[0] if clocks else None)

    def _time_columns(self, batch: list[Cells]) -> list[int]:
        """The column of dates, and that of the times of day if the dates have none."""
        names, wanted = [column.name for column in self._columns], self._options.time
        if isinstance(wanted, tuple):
            chosen = [locate(each, names) for each in wanted]
        else:
            dated = [at for at, column in enumerate(self._columns) if column.kind == DATE]
            # 18.00.00 has the shape of a date as well, so unmistakable dates come first.
            dated.sort(key=lambda at: _is_clock(batch[at]))
            chosen = [at for at in dated if _has_dates(batch[at])][:1]
            chosen = chosen or self._numbered_dates(batch)
        if len(chosen) == 1 and self._columns[chosen[0]].kind == DATE:
            first = chosen[0]
            beside = [at for at in (first + 1, first - 1) if 0 <= at < len(batch)]
            apart = [at for at, column in enumerate(self._columns) if column.kind == CLOCK]
            if not _has_clock(batch[first]):
                chosen += [at for at in beside + apart if _is_clock(batch[at])][:1]
        if chosen:
            self._note(f"Times come from {' and '.join(repr(names[at]) for at in chosen)}.")
        elif wanted is None and any(column.kind == CLOCK for column in self._columns):
            self._note("Times of day have no dates, so the rows are in the file's order.")
        return chosen

    def _numbered_dates(self, batch: list[Cells]) -> list[int]:
        """A numeric column whose name and size both say that it holds dates."""
        for at, column in enumerate(self._columns):
            named = re.fullmatch(r"(?i)(date|datum)?[ _/]?(time ?(stamp)?)?", column.name)
            if (
                column.kind == NUMBER
                and named
                and times.from_numbers(numbers.scan(batch[at]).values)
            ):
                # A "time" in whole numbers may well be seconds since the start.
                values = numbers.scan(batch[at][:1000]).values
                if column.name.casefold() != "time" or _look_like_days(values):
                    return [at]
                self._note(
                    say("If {!r} holds dates, give {}.", column.name, option("time", column.name))
                )
        return []

    def _fields(self, batch: list[Cells]) -> list[Field]:
        scans = {
            at: numbers.scan(batch[at])
            for at, column in enumerate(self._columns)
            if at not in self._time and (column.kind in (NUMBER, GAP) or self._may_change(column))
        }
        for at, found in scans.items():
            column = self._columns[at]
            if column.kind == GAP and found.counts[numbers.OTHER] < len(found.values):
                column.kind = NUMBER  # the sample missed its few readings
            if column.kind == NUMBER:
                column.mark = self._options.decimal or column.mark or found.mark
        marks = {column.mark for column in self._columns if column.mark}
        if "," in marks:
            self._note("Numbers have decimal commas.")
        shared = marks.pop() if len(marks) == 1 else None
        any_numeric = any(self._columns[at].kind == NUMBER for at in scans)
        fields = []
        for at, column in enumerate(self._columns):
            if at in scans and (column.kind == NUMBER or self._may_change(column)):
                result = self._settle(column, scans[at], shared)
                unit = column.unit or ("%" if scans[at].percents else None)
                listed = column.kind == NUMBER or not any_numeric
                fields.append(Field(column.name, unit, result, listed=listed))
            else:
                fields.append(Field(column.name, refusal=self._refusal(at, batch[at])))
        return fields

    def _settle(self, column: _Column, found: numbers.Scan, shared: str | None) -> numbers.Numbers:
        mark = column.mark or shared
        if mark is None and found.counts[numbers.MAYBE_POINT]:
            mark = numbers.customary_mark(found, self._layout.delimiter)
        grouped = {".": numbers.MAYBE_COMMA, ",": numbers.MAYBE_POINT}.get(mark or "")
        if grouped and found.counts[grouped]:
            self._note(f"Column {column.name!r} has thousands marks.")
        cited = found.cite(grouped) if grouped and found.counts[grouped] else None
        result = numbers.settle(found, mark, self._options.missing, cite=self._whole)
        if cited and not column.mark and not found.counts[numbers.PLAIN] and self._whole:
            result.doubts.append(
                say(
                    "{} was read as thousands, because other columns have the decimal mark {!r}. "
                    "If that is right, say so with {}",
                    cited,
                    mark,
                    option("decimal", mark or "."),
                )
            )
        if 0 < found.percents < len(found.values) - sum(result.gaps.values()):
            result.doubts.append("only some numbers have a % sign, which was ignored")
        return result

    def _refusal(self, at: int, own: Cells) -> str:
        column = self._columns[at]
        if at in self._time or column.kind in (DATE, CLOCK):
            return "holds times, not readings"
        if column.kind == GAP:
            return "has no values"
        texts = own[:200].texts()
        example = next((i for i, t in enumerate(texts) if column_kind({t: 1}, ()) == TEXT), 0)
        return say(
            "holds text, such as {} (a word that marks a gap can be named with `--missing WORD`)",
            own.cite(example),
        )


def _distinct(given: list[str], width: int, note: Callable[[str], None]) -> list[str]:
    names: dict[str, None] = {}
    for at in range(width):
        name = original = (given[at] if at < len(given) else "") or f"column {at + 1}"
        while name in names:
            name = f"{name} (column {at + 1})"
        if name != original:
            note(f"The name {original!r} is repeated, and became {name!r}.")
        names[name] = None
    return list(names)


def _units(layout: Layout, width: int) -> list[str | None]:
    found = layout.units.cells if layout.units else []
    if layout.units and layout.delimiter in (SPACES, ALIGNED):
        found = spaced_cells(layout.units, layout.kinds) or []
    bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit) for unit in found] + [""] * width
    return [unit if unit.strip("-") else None for unit in bare[:width]]


def _look_like_days(values: Floats) -> bool:
    """Whether numbers fall on whole seconds, and not on round decimals, as parts of a day do."""
    seconds = values * 86_400
    return bool(
        (np.abs(seconds - seconds.round()) < 0.02).all() and (values.round(4) != values).any()
    )


def _is_clock(own: Cells) -> bool:
    """Whether the cells are times of day. Dates such as 01.03.24 pass too."""
    return bool((times.scan(own[:50], clock=True).day_first != times.NAT).any())


def _has_dates(own: Cells) -> bool:
    """Whether most of the cells that look like dates are in the calendar."""
    found = times.scan(own[:: len(own) // 200 + 1])
    real = (found.day_first != times.NAT) | (found.month_first != times.NAT)
    return bool(real.mean() > 0.9 if _is_clock(own) else real.any())


def _has_clock(own: Cells) -> bool:
    """Whether dates come with a time of day other than midnight."""
    found = times.scan(own[:: len(own) // 200 + 1])
    moments = np.maximum(found.day_first, found.month_first)
    return bool((moments[moments != times.NAT] % times.DAY).any())
