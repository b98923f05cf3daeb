"""Notices, by the wall clock, that a pipe has stopped sending."""

from __future__ import annotations

import math
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

Batch = TypeVar("Batch")
PULSE_SECONDS = 60.0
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
    batches: Iterable[Batch],
    pace: Cadence,
    on_quiet: Callable[[float], None],
    on_pulse: Callable[[], None] = lambda: None,
) -> Iterator[Batch]:
    """The batches. `on_quiet` is given the seconds waited, once for each wait that is too long.

    `on_pulse` is called for each minute of any wait. Both are called from another thread, but only
    while this one is waiting for a batch.
    """
    source = iter(batches)
    while True:
        began = time.monotonic()
        with _meanwhile(partial(_wait, pace.limit, on_quiet, on_pulse)):
            try:
                batch = next(source)
            except StopIteration:
                return
        pace.waited(time.monotonic() - began)
        yield batch


def _wait(
    limit: float,
    on_quiet: Callable[[float], None],
    on_pulse: Callable[[], None],
    ended: threading.Event,
) -> None:
    left = limit
    while not ended.wait(waited := min(left, PULSE_SECONDS)):
        left -= waited
        if left > 0:
            on_pulse()
        else:
            on_quiet(limit)
            left = math.inf


@contextmanager
def _meanwhile(work: Callable[[threading.Event], None]) -> Iterator[None]:
    """Do some work on another thread. It is told when to end, and its failure is raised here."""
    ended, failures = threading.Event(), list[Exception]()

    def run() -> None:
        try:
            work(ended)
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
    if failures:
        raise failures[0]
