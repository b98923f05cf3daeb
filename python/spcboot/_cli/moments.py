"""The times of rows, as the outputs write them."""

from typing import Any

import numpy as np

from spcboot._base.checks import Integers
from spcboot._base.words import conjoined, signed_offset, stamp, stamp_of_iso
from spcboot._cli.selecting import Block

_MOST_CHANGES = 1000


class Moment(str):
    """A time in UTC, as JSON has it, that knows its offset on the file's clock, in seconds."""

    offset = 0


class Zone:
    """The UTC offsets that a series' rows have had, and the time from which each held."""

    def __init__(self) -> None:
        self._since, self._offsets = np.empty(0, np.int64), np.empty(0, np.int64)

    def learn(self, block: Block) -> None:
        if block.offsets is None or block.times is None:
            return
        known = ~np.isnat(block.times)
        since = np.append(self._since, block.times[known].view(np.int64))
        offsets = np.append(self._offsets, block.offsets[known].view(np.int64))
        changes = np.flatnonzero(np.diff(offsets, prepend=offsets[:1] - 1))[-_MOST_CHANGES:]
        self._since, self._offsets = np.maximum.accumulate(since[changes]), offsets[changes]

    def iso(self, times: Any) -> list[str | None]:
        """As the function `iso`, but `shown_time` gives these on the file's clock."""
        texts = iso(times)
        if not self._offsets.any():
            return texts
        offsets = self._offsets_at(times).tolist()
        return [text and _moment(text, each) for text, each in zip(texts, offsets, strict=True)]

    def local(self, times: Any) -> Any:
        """These times on the file's clock."""
        return times + self._offsets_at(times).view("m8[s]") if self._offsets.any() else times

    def __str__(self) -> str:
        """The offsets that it has had, unless it is UTC or has none."""
        offsets = dict.fromkeys(self._offsets.tolist()) if self._offsets.any() else ()
        return conjoined([f"UTC{signed_offset(each)}" for each in offsets])

    def _offsets_at(self, times: Any) -> Integers:
        places = self._since.searchsorted(times.view(np.int64), "right") - 1
        return np.asarray(self._offsets.take(places, mode="clip"))


def iso(times: Any) -> list[str | None]:
    """Times in ISO 8601, to the second unless they are finer."""
    texts = np.datetime_as_string(times.astype("M8[us]")).tolist()
    return [None if text == "NaT" else text.removesuffix(".000000") for text in texts]


def shown_time(time: str | None) -> str:
    """An ISO time as the text output has it: on the file's clock."""
    if not isinstance(time, Moment):
        return stamp_of_iso(time)
    local = np.datetime64(time) + np.timedelta64(time.offset, "s")
    return stamp(local) + signed_offset(time.offset) * bool(time.offset)


def _moment(text: str, offset: int) -> Moment:
    moment = Moment(text)
    moment.offset = offset
    return moment
