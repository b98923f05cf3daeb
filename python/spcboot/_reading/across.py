"""Tables with a subgroup on each line: which columns are its readings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from spcboot._reading.options import ReadOptions
from spcboot._reading.table import locate
from spcboot._reading.words import folded

_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")
_LABEL = re.compile(r"(sample|subgroup|group|batch|lot|no|nr|number|id|#|date|time|day|hour)\b.*")


def joined_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The columns that `across` names; or else those numbered in turn, such as x1 to x5; or else
    all that follow the labels. With none, the lines are no subgroups."""
    if given := options.across or options.recalled("across"):
        return [locate(each, names) for each in given]
    families: dict[tuple[str, str], dict[int, int]] = {}
    for at, name in enumerate(names):
        if found := _NUMBERED.fullmatch(name):
            families.setdefault((found[1], found[3]), {})[int(found[2])] = at
    in_turn = [each for each in families.values() if 1 < len(each) == max(each) - min(each) + 1]
    if in_turn:
        return sorted(max(in_turn, key=len).values())
    readings = [at for at, name in enumerate(names) if name and not _LABEL.fullmatch(folded(name))]
    return readings if 1 < len(readings) < len(names) and readings[0] > 0 else []
