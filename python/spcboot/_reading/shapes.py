"""Grouping a column's cells by shape: the cell's text with each digit replaced by 0.

A million cells have a handful of shapes. Each shape is interpreted once, by a regular expression,
and the digits of all its cells are then combined by array arithmetic.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spcboot._checks import Integers
from spcboot._reading import words
from spcboot._reading.cells import WIDEST, Cells

_BLOCK = 1 << 15  # cells at a time, so that the temporaries stay in cache
_ZERO = ord("0")
_ZEROED = str.maketrans("123456789", "0" * 9)
_KEEP_FIRST = np.tri(WIDEST + 1, WIDEST, -1, dtype=np.uint8) * np.uint8(255)


@dataclass(frozen=True)
class Group:
    """The cells of one shape: their positions in the column, and their bytes, one cell a row."""

    shape: str
    at: Integers
    letters: NDArray[np.uint8]

    def digits(self, places: Iterable[int]) -> NDArray[np.uint64]:
        """The whole number that the digits at these places (19 at most) spell in each cell."""
        total, zeros = np.zeros(len(self.at), np.uint64), 0
        for place in places:
            total *= np.uint64(10)
            total += self.letters[:, place]
            zeros = zeros * 10 + _ZERO
        total -= np.uint64(zeros % 2**64)
        return total

    def integers(self, span: tuple[int, int]) -> Integers:
        return self.digits(range(*span)).view(np.int64)


def shape_of(text: str) -> str:
    return words.plain(text).translate(_ZEROED)


def groups(cells: Cells) -> Iterator[Group]:
    for start in range(0, len(cells), _BLOCK):
        letters = _letters(cells[start : start + _BLOCK])
        digits = letters - np.uint8(_ZERO)
        shapes = letters - digits * (digits < 10)
        for at in _alike(shapes):
            shape = shapes[at[0]].tobytes().rstrip(b"\0").decode("latin-1")
            own = letters if len(at) == len(letters) else letters.take(at, axis=0)
            yield Group(shape, at + start, own)


def spellings(cells: Cells) -> dict[str, Integers]:
    """The positions of each distinct text, in order of first appearance."""
    found: dict[str, list[Integers]] = {}
    for start in range(0, len(cells), _BLOCK):
        for at in _alike(_letters(cells[start : start + _BLOCK])):
            found.setdefault(words.plain(cells.text(start + at[0])), []).append(at + start)
    return {text: np.sort(np.concatenate(parts)) for text, parts in found.items()}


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
    windows = np.ndarray((len(cells.data) - width + 1,), f"V{width}", cells.data, strides=(1,))
    letters: NDArray[np.uint8] = windows[cells.starts].view(np.uint8).reshape(-1, width)
    letters &= np.ascontiguousarray(_KEEP_FIRST[:, :width]).take(lengths, axis=0, mode="clip")
    if letters.max() > 127 or width == WIDEST:
        for at in np.flatnonzero((letters > 127).any(axis=1) | (lengths > width)).tolist():
            text = words.plain(cells.text(at)).encode()
            if len(text) > width:
                text = text[: width - 1] + b"~"  # so that what is left is not taken for a number
            letters[at] = np.frombuffer(text.ljust(width, b"\0"), np.uint8)
    return letters


def _alike(rows: NDArray[np.uint8]) -> Iterator[Integers]:
    """The positions of equal rows. Common ones are peeled off first, and the rest hashed."""
    parts = np.ascontiguousarray(rows.view(np.uint64).T)
    left = np.arange(len(rows))
    rare = 0
    while len(left) > 32 and rare < 8:
        same = (parts == parts[:, :1]).all(axis=0)
        if same.all():
            yield left
            return
        found, others = np.flatnonzero(same), np.flatnonzero(~same)
        yield left.take(found)
        rare += len(found) * 100 < len(left)
        left, parts = left.take(others), parts.take(others, axis=1)
    rest: dict[bytes, list[int]] = {}
    for at in left.tolist():
        rest.setdefault(rows[at].tobytes(), []).append(at)
    yield from map(np.array, rest.values())
