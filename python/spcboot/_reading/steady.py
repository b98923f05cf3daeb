"""A quick way through a pipe's batches, for the columns that bring nothing but plain numbers.

A row of a thousand tags is a thousand columns of one cell. They are scanned as one column here,
and any that holds something else is left to the parser's full treatment.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spcboot._base.checks import Floats
from spcboot._reading import numbers
from spcboot._reading.cells import Cells
from spcboot._reading.options import ReadOptions
from spcboot._reading.quality import Judgement
from spcboot._reading.table import Field, TimeAxis

_FEWEST_COLUMNS = 8


class Steady:
    def __init__(self, options: ReadOptions) -> None:
        self._missing = options.missing
        # Each column's last field, and a bit for each kind of evidence that is no news in it.
        self._known: dict[int, tuple[Field, int]] = {}

    def learn(self, at: int, field: Field | None, mark: str | None, sure: str | None) -> None:
        """Note a column's field, the decimal mark it was read with, and any it has shown."""
        if field is None:
            self._known.pop(at, None)
            return
        usual = [numbers.PLAIN, numbers.MAYBE.get(mark or ""), numbers.SURE.get(sure or "")]
        self._known[at] = field, sum(1 << each for each in usual if each is not None)

    def fields(
        self, batch: list[Cells], verdicts: Sequence[Judgement]
    ) -> dict[int, tuple[Field, Floats]]:
        """The earlier field and the new readings of each column that has nothing new to settle."""
        marked = {at for each in verdicts if each.doubt or each.marks.any() for at in each.judges}
        places = [at for at in self._known if at not in marked]
        if len(places) < _FEWEST_COLUMNS:
            return {}
        starts = np.concatenate([batch[at].starts for at in places])
        ends = np.concatenate([batch[at].ends for at in places])
        found = numbers.scan(replace(batch[0], starts=starts, ends=ends))
        usual = np.repeat([self._known[at][1] for at in places], len(batch[0]))
        is_plain = (usual >> found.evidence) & 1 == 1
        is_plain &= ~(
            numbers.named_gaps(found, ".", self._missing)
            | numbers.named_gaps(found, ",", self._missing)
        )
        if found.unit_codes is not None:
            is_plain &= found.unit_codes == 0
        shape = len(places), -1
        columns = zip(
            places,
            found.values.reshape(shape),
            is_plain.reshape(shape).all(axis=1).tolist(),
            strict=True,
        )
        return {at: (self._known[at][0], values) for at, values, plain in columns if plain}


def refilled(field: Field, values: Floats, axis: TimeAxis) -> Field:
    """The field with these readings. `dataclasses.replace` would take as long as all the rest."""
    return Field(
        field.name, field.unit, numbers.Numbers(values), "", field.listed, axis, field.aliases
    )
