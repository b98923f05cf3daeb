"""The file behind --state: the charts' memory and their place in the input, written as one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from spcboot._base import codec
from spcboot._cli.resuming import Place
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._design.results import Stream, restored_stream
from spcboot._monitoring.charting import state_of

_PARTS = {"streams", "place", "positions", "unreported"}


@dataclass
class State:
    """What one run hands to the next.

    Attributes:
        positions: Where each column was, for an input that carries on without its header.
        unreported: Alarms that were charted, but are not yet known to have been printed.
    """

    streams: dict[Any, Stream]
    place: Place = field(default_factory=Place)
    positions: dict[Any, int] = field(default_factory=dict)
    unreported: list[str] = field(default_factory=list)

    def save(self, path: str) -> None:
        streams = {name: state_of(stream) for name, stream in self.streams.items()}
        codec.save(vars(self) | {"streams": streams, "place": vars(self.place)}, path)


def resumed(path: str, designs: Mapping[Any, Design], *, restart: bool) -> State | None:
    """The state in this file, or None if there is none yet."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    afresh = "To start afresh, name a new file"
    try:
        saved = codec.read(path)
    except ValueError:
        saved = None
    if not isinstance(saved, dict) or saved.keys() != _PARTS:
        raise UsageError(f"--state {path} is damaged, or is not from spcboot monitor. {afresh}")
    states = saved["streams"]
    if states.keys() != designs.keys() or not all(states[n].belongs_to(designs[n]) for n in states):
        raise UsageError(f"--state {path} belongs to another design, or other columns. {afresh}")
    if any(each.restart != restart for each in saved["streams"].values()):
        raise UsageError(f"--state {path} was begun with{'out' * restart} --restart. {afresh}")
    streams = {
        name: restored_stream(designs[name], each) for name, each in saved["streams"].items()
    }
    return State(streams, Place(**saved["place"]), saved["positions"], list(saved["unreported"]))
