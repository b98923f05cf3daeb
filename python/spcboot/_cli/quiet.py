"""Notices, by the wall clock, that a pipe has stopped sending."""

from __future__ import annotations

import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Batch = TypeVar("Batch")
_USUAL_WAITS, _LEAST_SECONDS, _SECONDS_UNSEEN = 5, 5.0, 60.0


@dataclass
class Cadence:
    """How long a feed may say nothing.

    Attributes:
        seconds: The user's limit. Without it, the limit is five of the feed's usual waits.
        step: The seconds between the times of its rows, if those are known.
    """

    seconds: float | None = None
    step: float | None = None
    _waits: deque[float] = field(default_factory=lambda: deque(maxlen=9))

    def waited(self, seconds: float) -> None:
        # The pieces of one burst say nothing of the time between bursts.
        if seconds > 0.05:
            self._waits.append(seconds)

    @property
    def limit(self) -> float:
        if self.seconds is not None:
            return self.seconds
        waits = list(self._waits)
        usual = max(self.step or 0, statistics.median_low(waits) if waits[1:] else 0)
        return max(_LEAST_SECONDS, _USUAL_WAITS * usual) if usual else _SECONDS_UNSEEN


def noticing_quiet(
    batches: Iterable[Batch], pace: Cadence, on_quiet: Callable[[float], None]
) -> Iterator[Batch]:
    """The batches. `on_quiet` is given the seconds waited, once for each wait that is too long.

    It is called from another thread, but only while this one is waiting for a batch.
    """
    source = iter(batches)
    while True:
        limit, began = min(pace.limit, threading.TIMEOUT_MAX), time.monotonic()
        with _timer(limit, on_quiet):
            try:
                batch = next(source)
            except StopIteration:
                return
        pace.waited(time.monotonic() - began)
        yield batch


@contextmanager
def _timer(seconds: float, on_quiet: Callable[[float], None]) -> Iterator[None]:
    failures: list[Exception] = []

    def ring() -> None:
        try:
            on_quiet(seconds)
        except Exception as error:
            failures.append(error)

    timer = threading.Timer(seconds, ring)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
    if failures:
        raise failures[0]
