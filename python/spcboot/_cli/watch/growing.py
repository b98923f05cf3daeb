"""--follow: a file read as a pipe is, waiting at its end for more."""

from __future__ import annotations

import io
import os
import time
from typing import Any

_POLL_SECONDS = 0.2


class Growing(io.RawIOBase):
    """It ends only when the file is replaced or cut short, as when a log is rotated."""

    def __init__(self, path: str) -> None:
        self._path, self._file = path, io.FileIO(path)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._file.readinto(buffer)):
            if self._is_replaced():
                return self._file.readinto(buffer) or 0
            time.sleep(_POLL_SECONDS)
        return count

    def close(self) -> None:
        self._file.close()
        super().close()

    def _is_replaced(self) -> bool:
        try:
            now = os.stat(self._path)
        except FileNotFoundError:
            return False  # between the rename and the new file
        is_same = os.path.samestat(now, os.fstat(self._file.fileno()))
        return not is_same or now.st_size < self._file.tell()
