"""The first lines of a file, cell by cell, from which its layout is judged."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from spcboot._reading import cells
from spcboot._reading.kinds import NUMBER, TEXT, VALUES, has_unit, is_timed, kind_of


@dataclass(frozen=True)
class Line:
    """A line that is not blank, with its cells and their kinds."""

    number: int
    raw: str
    cells: list[str]
    kinds: list[str]
    after_blank: bool

    @property
    def used(self) -> int:
        """The number of cells, leaving out empty ones at the end."""
        return max((at + 1 for at, cell in enumerate(self.cells) if cell), default=0)

    @property
    def has_value(self) -> bool:
        return any(kind in self.kinds for kind in VALUES)


def lines_of(head: bytes, delimiter: str, first_line: int, missing: tuple[str, ...]) -> list[Line]:
    rows = cells.split(head, delimiter, first_line)
    lines, after_blank = [], False
    for at, blank in enumerate(rows.blank(delimiter)):
        if not blank:
            texts = [text if text.strip(",;") else "" for text in rows.row(at).texts()]
            kinds = [kind_of(text, missing) for text in texts]
            lines.append(Line(rows.lines.line(at), rows.raw(at), texts, kinds, after_blank))
        after_blank = bool(blank)
    _demote_names(lines)
    return lines


def _demote_names(lines: list[Line]) -> None:
    """Make text of a cell such as "10 m" that stands over plain numbers: it is a column's name."""
    amounts: Counter[int] = Counter()
    plain: Counter[int] = Counter()
    found = []
    for line in lines:
        for at, kind in enumerate(line.kinds):
            if kind == NUMBER and has_unit(line.cells[at]):
                amounts[at] += 1
                found.append((line, at))
            elif kind == NUMBER:
                plain[at] += 1
    for line, at in found:
        if not is_timed(line.kinds) and (amounts[at] < 2 or amounts[at] < plain[at]):
            line.kinds[at] = TEXT
