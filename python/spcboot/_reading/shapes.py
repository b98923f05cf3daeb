"""Grouping a column's cells by shape: the cell's text with each digit replaced by 0.

A million cells have a handful of shapes. Each shape is interpreted once, by a regular expression,
and the digits of all its cells are then combined by array arithmetic.
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from spcboot._checks import Integers
from spcboot._reading import words
from spcboot._reading.cells import WIDEST, Cells

_BLOCK = 1 << 17  # cells at a time: enough to spread each shape's cost, with small temporaries
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_JOINS = ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF), (32, 10_000, 0xFFFFFFFF))
_ZERO = ord("0")
_ZEROED = str.maketrans("123456789", "0" * 9)
_KEEP_FIRST = np.tri(WIDEST + 1, WIDEST, -1, dtype=np.uint8) * np.uint8(255)


@dataclass(frozen=True)
class Group:
    """The cells of one shape: their positions in the column, and their bytes, one cell a row."""

    shape: str
    at: Integers
    letters: NDArray[np.uint8]

    def digits(self, places: Sequence[int]) -> NDArray[np.uint64]:
        """The whole number that the digits at these places (19 at most) spell in each cell."""
        total = self._eight_digits(places[: (len(places) - 1) % 8 + 1])
        for start in range((len(places) - 1) % 8 + 1, len(places), 8):
            total *= np.uint64(10**8)
            total += self._eight_digits(places[start : start + 8])
        return total

    def _eight_digits(self, places: Sequence[int]) -> NDArray[np.uint64]:
        """Packs the digits into one word, then joins them in pairs, fours and eights at once."""
        count, width = self.letters.shape
        steps = (len(places) - 1).bit_length()
        runs = []
        for offset, bits, mask in _runs(tuple(places), 2**steps, width):
            word = np.ndarray((count,), "<u8", self.letters, offset, (width,))
            word = word >> np.uint64(bits) if bits >= 0 else word << np.uint64(-bits)
            word &= np.uint64(mask)
            runs.append(word)
        packed: NDArray[np.uint64] = reduce(operator.ior, runs)
        for bits, scale, mask in _JOINS[:steps]:
            packed *= np.uint64(1 + (scale << bits))
            packed >>= np.uint64(bits)
            if bits < 32:  # the last shift leaves nothing to clear
                packed &= np.uint64(mask & (1 << 8 * 2**steps) - 1)
        return packed

    def integers(self, span: tuple[int, int]) -> Integers:
        return self.digits(range(*span)).view(np.int64)


@lru_cache(maxsize=4096)
def _runs(places: tuple[int, ...], size: int, width: int) -> list[tuple[int, int, int]]:
    """For each run of adjacent digits: the byte at which to load a word, and the right shift and
    mask that put the run in its place among `size` digits."""
    runs = []
    slots = enumerate(places, size - len(places))
    for shift, run in groupby(slots, lambda pair: pair[1] - pair[0]):
        offset = min(max(shift, 0), width - 8)
        runs.append((offset, 8 * (shift - offset), sum(0x0F << 8 * slot for slot, _ in run)))
    return runs


def shape_of(text: str) -> str:
    return words.plain(text).translate(_ZEROED)


def groups(cells: Cells) -> Iterator[Group]:
    for start in range(0, len(cells), _BLOCK):
        letters = _letters(cells[start : start + _BLOCK])
        shapes = letters - np.uint8(_ZERO)
        shapes *= (shapes < 10).view(np.uint8)
        np.subtract(letters, shapes, out=shapes)
        for at in _alike(shapes):
            shape = shapes[at[0]].tobytes().rstrip(b"\0").decode("latin-1")
            own = letters if len(at) == len(letters) else letters.take(at, axis=0)
            at += start
            yield Group(shape, at, own)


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
    starts = np.ascontiguousarray(cells.starts)
    lengths = cells.ends - starts
    width = min(WIDEST, max(8, -(-int(lengths.max()) // 8) * 8))
    windows = np.ndarray((len(cells.data) - width + 1,), f"V{width}", cells.data, strides=(1,))
    letters: NDArray[np.uint8] = windows[starts].view(np.uint8).reshape(-1, width)
    letters &= np.ascontiguousarray(_KEEP_FIRST[:, :width]).take(lengths, axis=0, mode="clip")
    if letters.max() > 127 or width == WIDEST:
        for at in np.flatnonzero((letters > 127).any(axis=1) | (lengths > width)).tolist():
            text = words.plain(cells.text(at)).encode()
            if len(text) > width:
                text = text[: width - 1] + b"~"  # so that what is left is not taken for a number
            letters[at] = np.frombuffer(text.ljust(width, b"\0"), np.uint8)
    return letters


def _alike(rows: NDArray[np.uint8]) -> list[Integers]:
    """The positions of equal rows, in order of first appearance."""
    if (rows[:100] == rows[0]).all() and (rows[1:] == rows[:-1]).all():
        return [np.arange(len(rows))]
    parts = rows.view(np.uint64)
    mixed = parts[:, 0] * _MIXER
    for at in range(1, parts.shape[1]):
        mixed ^= mixed >> np.uint64(32)
        mixed += parts[:, at]
        mixed *= _MIXER
    # numpy sorts 16-bit keys in linear time. Should two rows share one, sort the rows themselves.
    keys = (mixed >> np.uint64(48)).astype(np.uint16)
    order = np.argsort(keys, kind="stable")
    cuts = _changes(parts.take(order, axis=0))
    if (keys[order[cuts]] == keys[order[cuts - 1]]).any():
        order = np.lexsort(parts.T)
        cuts = _changes(parts.take(order, axis=0))
    return sorted(np.split(order, cuts), key=lambda at: int(at[0]))


def _changes(parts: NDArray[np.uint64]) -> Integers:
    """The rows that differ from the row before."""
    differing: Integers = np.flatnonzero(parts[1:] != parts[:-1]) // parts.shape[1] + 1
    return np.unique(differing)
