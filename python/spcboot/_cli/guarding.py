"""Keeps a long-running command's state whole: one owner at a time, and an orderly stop."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from spcboot._cli.wording import UsageError


@contextmanager
def locked(state: str | None) -> Iterator[None]:
    """Own a state file. The system frees the lock when its process ends, however that happens."""
    if state is None:
        yield
        return
    from filelock import FileLock, Timeout

    # The state itself is replaced at each save, so a lock on it would not last.
    lock = FileLock(f"{os.path.realpath(state)}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise UsageError(
            f"--state {state} is in use by another spcboot; stop that one, or name another file"
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def ending_on_sigterm() -> Iterator[None]:
    """A service manager's request to stop is taken as Ctrl-C."""
    is_default = signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    with _handling([signal.SIGTERM] * is_default, signal.default_int_handler):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until a step is whole. The step must not wait on a pipe."""
    asked: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    armed = [each for each in stops if signal.getsignal(each) is signal.default_int_handler]
    with _handling(armed, lambda number, _: asked.append(number)):
        yield
    if asked:
        raise KeyboardInterrupt


@contextmanager
def _handling(
    signals: Iterable[signal.Signals], handler: Callable[[int, FrameType | None], object]
) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    before = {each: signal.signal(each, handler) for each in signals if is_main}
    try:
        yield
    finally:
        for each, earlier in before.items():
            signal.signal(each, earlier)
