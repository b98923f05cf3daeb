"""Grouping a column's cells by shape: the cell's text with each digit replaced by 0.

A million cells have a handful of shapes. Each shape is interpreted once, by a regular expression,
and the digits of all its cells are then combined in the core.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spcboot import _core
from spcboot._base.checks import Integers
from spcboot._reading import words
from spcboot._reading.cells import WIDEST, Cells

_BLOCK = 1 << 17  # cells at a time: enough to spread each shape's cost, with small temporaries
_ZERO = ord("0")
# Every character that `words.plain` replaces has one of these bytes.
_IS_TYPOGRAPHIC = np.isin(np.arange(256), (0xA0, 0xE2, 0xE3, 0xEF))


@dataclass(frozen=True)
class Group:
    """The cells of one shape: their positions in the column, and their bytes, one cell a row."""

    shape: str
    at: Integers
    letters: NDArray[np.uint8]

    def integers(self, span: tuple[int, int]) -> Integers:
        """The whole number that this stretch of digits (18 at most) spells in each cell."""
        return _core.integers(self.letters, range(*span))


def groups(cells: Cells) -> Iterator[Group]:
    for start in range(0, len(cells), _BLOCK):
        letters = _letters(cells[start : start + _BLOCK])
        shapes = letters - np.uint8(_ZERO)
        shapes *= (shapes < 10).view(np.uint8)
        np.subtract(letters, shapes, out=shapes)
        for at in _core.alike(shapes):
            shape = shapes[at[0]].tobytes().rstrip(b"\0").decode(errors="replace")
            own = letters if len(at) == len(letters) else letters.take(at, axis=0)
            at += start
            yield Group(shape, at, own)


def spellings(cells: Cells) -> dict[str, Integers]:
    """The positions of each distinct text, in order of first appearance."""
    codes, labels = cells.labels()
    order = np.argsort(codes, kind="stable")
    return dict(zip(labels, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False))


def sample(cells: Cells) -> Counter[str]:
    """The texts of up to about 500 cells that are not empty, spread over the column."""
    spread = cells[:: max(1, len(cells) // 50_000)]
    if not (spread.ends > spread.starts).any():
        spread = cells
    filled = np.flatnonzero(spread.ends > spread.starts)
    return Counter(spread[filled[:: len(filled) // 500 | 1]].texts())


def _letters(cells: Cells) -> NDArray[np.uint8]:
    """The cells as rows of bytes, padded with zeros to a multiple of eight."""
    lengths = cells.ends - cells.starts
    width = min(WIDEST, max(8, -(-int(lengths.max()) // 8) * 8))
    letters = _core.cell_rows(cells.data, cells.starts, cells.ends, width).reshape(-1, width)
    if letters.max() > 127 or width == WIDEST:
        odd = np.flatnonzero(letters.ravel() > 127)
        odd = odd[_IS_TYPOGRAPHIC.take(letters.ravel().take(odd))] // width
        for at in np.union1d(odd, np.flatnonzero(lengths > width)).tolist():
            text = words.plain(cells.text(at)).encode()
            if len(text) > width:
                text = text[: width - 1] + b"~"  # so that what is left is not taken for a number
            letters[at] = np.frombuffer(text.ljust(width, b"\0"), np.uint8)
    return letters
