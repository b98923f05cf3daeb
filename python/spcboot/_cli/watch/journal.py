"""What has happened since a state was last saved: a file that only grows, a line at a time."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from typing import Any

from spcboot._base import codec
from spcboot._cli.wording import UsageError


class Journal:
    """Each line has a checksum, and the `edition` of the saved state that it follows."""

    def __init__(self, state: str) -> None:
        self.path = f"{os.path.realpath(state)}.journal"
        self.size = 0

    def entries(self, edition: str) -> Iterator[dict[str, Any]]:
        """Those that follow this edition. A last line that a crash cut short is dropped."""
        if not os.path.exists(self.path):
            return
        with open(self.path, "rb") as file:
            for number, line in enumerate(file, 1):
                checksum, _, text = line.partition(b" ")
                if checksum != _checksum(text):
                    if file.read(1):
                        raise UsageError(
                            f"{self.path} is damaged at line {number:,}. Remove that line and "
                            "those after it, and give the rows again"
                        )
                    break
                self.size += len(line)
                follows, entry = json.loads(text)
                if follows == edition:
                    yield codec.decode(entry)

    def add(self, edition: str, entry: dict[str, Any], *, sync: bool) -> None:
        """With `sync`, the entry outlives a power cut as well as a kill."""
        text = json.dumps([edition, codec.encode(entry, packed=True)]).encode() + b"\n"
        line = _checksum(text) + b" " + text
        try:
            with open(self.path, "ab") as file:
                file.truncate(self.size)  # past any line that was cut short
                file.write(line)
                if sync:
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.path) from None
        self.size += len(line)

    def clear(self) -> None:
        if os.path.exists(self.path):
            os.remove(self.path)
        self.size = 0


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)
