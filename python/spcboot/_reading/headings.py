"""A header of several rows: which has the names, which the units, and which only more detail."""

from __future__ import annotations

import re

from spcboot._reading import roles, units, words
from spcboot._reading.kinds import CLOCK, DATE, GAP, NUMBER, TEXT, VALUES, is_timed, width_of_values
from spcboot._reading.lines import Line

# A data type, a print format, or what was done to the samples.
_FORMAT = re.compile(
    r"l?real|flt|(float|double|single|u?int|[sd]int|uint|ieee|fp)\d*|d?word|bool(ean)?|long|"
    r"analog|digital|number|numeric|decimal|integer|\d+[nsd]|%[\d.]*[a-z]|[#0][#0.,]*#|f\d+\.\d+|"
    r"avg|average|mean|smp|sample|tot|total|min|max|std|raw|interpolated|snapshot|inst",
    re.IGNORECASE,
)
_OF_TIME = ("time", "second", "millisecond")
_DEEPEST = 30


def is_units(line: Line, kinds: list[str]) -> bool:
    over = [cell for cell in _over(line, kinds, NUMBER) if cell]
    is_said = is_timed(kinds[:1]) and roles.has(line.cells[0], "row of units")
    return is_said or (bool(over) and 2 * sum(map(units.is_unit, over)) >= len(over))


def is_labelled(line: Line, kinds: list[str]) -> bool:
    """Whether the cell above the times says that the row has units, limits or the like."""
    return is_timed(kinds[:1]) and roles.has(line.cells[0], "row of units", "row of details")


def block_of(lines: list[Line], kinds: list[str]) -> list[Line]:
    """The last of these lines, as far up as they may each say something of every column."""
    needed = width_of_values(kinds)
    block: list[Line] = []
    for line in lines[: -_DEEPEST - 1 : -1]:
        has_numbers = NUMBER in (
            k for k, over in zip(line.kinds, kinds, strict=False) if over in VALUES
        )
        is_worded = not has_numbers or is_labelled(line, kinds) or _heads_times(line, kinds)
        fits = needed <= len(line.cells) and line.used <= len(kinds) + 1 and DATE not in line.kinds
        if not (fits and is_worded) or words.is_rule(line.raw) or line.raw.startswith("#"):
            break
        # A row of descriptions that are all empty looks like a blank line.
        if (
            block
            and block[0].after_blank
            and not (_heads_times(line, kinds) and _lacks_names(block, kinds))
        ):
            break
        block.insert(0, line)
    return block


def names_among(block: list[Line], kinds: list[str]) -> Line | None:
    def merits(line: Line) -> tuple[bool, ...]:
        names = _over(line, kinds, NUMBER)
        is_said = is_timed(kinds[:1]) and roles.has(line.cells[0], "row of names")
        return (
            not is_units(line, kinds),
            len(set(names)) == len(names),
            is_said or _heads_times(line, kinds),
            not _is_detail(line, kinds),
        )

    worded = [line for line in block if _names_each(line, _without_parts(block, kinds))]
    if not worded:
        return None
    top = max(map(merits, worded))
    *others, chosen = [line for line in worded if merits(line) == top]
    has_units_below = any(is_units(a, kinds) for a in block if a.number > chosen.number)
    for upper in reversed(others):
        is_sparse = "" in (*_over(chosen, kinds, DATE), *_over(chosen, kinds, CLOCK))
        describes = (has_units_below or top[2]) and _words(chosen, kinds) > 1.5 * _words(
            upper, kinds
        )
        if is_sparse or describes:
            chosen = upper
    return chosen


def below_names(lines: list[Line], kinds: list[str]) -> list[Line]:
    """Those of the lines after the names that go on with the header."""
    below = []
    for line in lines:
        describes = is_timed(kinds) and not line.has_value
        if words.is_rule(line.raw) or not (
            describes or is_units(line, kinds) or _is_detail(line, kinds)
        ):
            break
        below.append(line)
    return below


def units_among(below: list[Line], kinds: list[str]) -> Line | None:
    """The row of units. Any short words will do, if they are all that follows the names."""
    if found := next((line for line in below if is_units(line, kinds)), None):
        return found
    if len(below) != 1 or _is_detail(below[0], kinds):
        return None
    is_short = all(len(cell) <= 10 for cell in _over(below[0], kinds, NUMBER))
    return below[0] if is_short else None


def labelled_units(preamble: list[Line], kinds: list[str]) -> Line | None:
    """LabVIEW gives the units far above the names, in line with the columns."""
    for line in preamble:
        if line.cells[0] == "Y_Unit_Label" and line.used <= len(kinds):
            return Line(line.number, line.raw, ["", *line.cells[1:]], line.kinds, line.after_blank)
    return None


def completed(names: list[str], header: Line, block: list[Line], kinds: list[str]) -> list[str]:
    """The names, with those that are missing or repeated made up from the other rows."""
    names = list(names)
    for at, kind in enumerate(kinds[: len(names)]):
        if kind in VALUES and not names[at]:
            cells = [line.cells[at] for line in block if at < len(line.cells)]
            names[at] = next((cell for cell in cells if roles.has(cell, *_OF_TIME)), "")
    pairs = [
        at
        for at in range(1, min(len(kinds), len(names)))
        if kinds[at - 1 : at + 1] == [DATE, NUMBER]
    ]
    for at in pairs:  # a tag's name above its times, and nothing above its readings
        if not names[at] and names[at - 1] and not roles.has(names[at - 1], "time"):
            names[at - 1], names[at] = "", names[at - 1]
    numeric = [at for at, kind in enumerate(kinds[: len(names)]) if kind == NUMBER]
    if len({names[at] for at in numeric}) == len(numeric):
        return names
    for line in (each for each in reversed(block) if each.number < header.number):
        groups = [next(filter(None, line.cells[at::-1]), "") for at in numeric]
        own = ["" if roles.has(names[at], "value") else names[at] for at in numeric]
        joined = [" ".join(filter(None, pair)) for pair in zip(groups, own, strict=True)]
        if all(joined) and len(set(joined)) == len(joined):
            renamed = dict(zip(numeric, joined, strict=True))
            return [renamed.get(at, name) for at, name in enumerate(names)]
    return names


def _over(line: Line, kinds: list[str], wanted: str) -> list[str]:
    return [cell for cell, kind in zip(line.cells, kinds, strict=False) if kind == wanted]


def _heads_times(line: Line, kinds: list[str]) -> bool:
    over = [cell for cell, kind in zip(line.cells, kinds, strict=False) if kind in VALUES]
    return any(roles.has(cell, "time") for cell in (*over[:1], *_over(line, kinds, DATE)))


def _is_detail(line: Line, kinds: list[str]) -> bool:
    over = [cell for cell in _over(line, kinds, NUMBER) if cell]
    return is_labelled(line, kinds) or (bool(over) and all(map(_FORMAT.fullmatch, over)))


def _without_parts(block: list[Line], kinds: list[str]) -> list[str]:
    """The kinds, with a recorder's fractions of a second counted among the times."""
    timing = [line for line in block if _heads_times(line, kinds)]
    parts = {
        n for line in timing for n, cell in enumerate(line.cells) if roles.has(cell, *_OF_TIME)
    }
    return [CLOCK if n in parts and n and kinds[n - 1] == CLOCK else k for n, k in enumerate(kinds)]


def _names_each(line: Line, kinds: list[str]) -> bool:
    """Whether a line has words over the numbers, but for an index, which may have none."""
    over = [found for found, kind in zip(line.kinds, kinds, strict=False) if kind == NUMBER]
    if over[:1] == [GAP] and kinds[0] == NUMBER:
        over = over[1:]
    return set(over) == {TEXT}


def _lacks_names(block: list[Line], kinds: list[str]) -> bool:
    return all(is_units(line, kinds) or _is_detail(line, kinds) for line in block) and not any(
        _heads_times(line, kinds) for line in block
    )


def _words(line: Line, kinds: list[str]) -> int:
    return sum(len(cell.split()) for cell in _over(line, kinds, NUMBER))
