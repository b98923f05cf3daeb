"""The file behind --state: the charts' memory and their place in the input, written as one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from spcboot._base import codec
from spcboot._base.checks import Integers
from spcboot._cli.ledger import packed, unpacked
from spcboot._cli.place import Place
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._monitoring.streaming import is_state_of, restored_stream, state_of

_FIRST_PARTS = {"streams", "place", "positions", "unreported"}


@dataclass
class Owed:
    """What was charted, but is not yet known to have reached its output.

    Attributes:
        lines, records: The alarms as text and as JSON. The first release kept only some text.
        more: How many further alarms there were.
        is_json: They were to go into a closing JSON object, so they surely were not delivered.
        sheet: For --csv, the rows in words, the file's size before them, and their text if short.
    """

    lines: list[str] = field(default_factory=list)
    records: list[str] = field(default_factory=list)
    more: int = 0
    is_json: bool = False
    sheet: tuple[str, int, str | None] | None = None


@dataclass
class State:
    """What one run hands to the next.

    Attributes:
        places: One for each series that keeps its own clock, or else one for all, under None.
        positions: Where each column was, for an input that carries on without its header.
        recent: The times of each series' latest rows, where an alarm's onset may lie.
        heard: When a new row last came, in seconds of the wall clock.
        first_rows: The row at which each series began, where --rows chose one.
    """

    streams: dict[Any, Any]
    places: dict[Any, Place] = field(default_factory=dict)
    positions: dict[Any, int] = field(default_factory=dict)
    owed: Owed = field(default_factory=Owed)
    recent: dict[Any, Integers] = field(default_factory=dict)
    heard: float | None = None
    first_rows: dict[Any, int] = field(default_factory=dict)

    def save(self, path: str) -> None:
        sharing: dict[int, list[Any]] = {}
        for name, times in self.recent.items():
            sharing.setdefault(id(times), []).append(name)
        parts = {
            "streams": {name: state_of(stream) for name, stream in self.streams.items()},
            "places": {name: place.saved() for name, place in self.places.items()},
            "owed": vars(self.owed),
            "recent": [(names, packed(self.recent[names[0]])) for names in sharing.values()],
        }
        codec.save(vars(self) | parts, path)


def resumed(path: str, designs: Mapping[Any, Design], *, restart: bool) -> State | None:
    """The state in this file, or None if there is none yet."""
    if not os.path.exists(path):
        return None
    afresh = "To start afresh, name a new file"
    if not os.path.getsize(path):
        raise UsageError(
            f"--state {path} is empty, so the place that it held is lost. Restore it from a copy, "
            "or delete it to start afresh"
        )
    try:
        saved = codec.read(path)
    except ValueError:
        saved = None
    if isinstance(saved, dict) and saved.keys() == _FIRST_PARTS:
        saved = _upgraded(**saved)
    if hasattr(saved, "belongs_to"):
        raise UsageError(
            f"--state {path} is from a stream in Python, not from spcboot monitor. {afresh}"
        )
    if not isinstance(saved, dict) or saved.keys() != State.__dataclass_fields__.keys():
        raise UsageError(f"--state {path} is damaged, or is not from spcboot monitor. {afresh}")
    states = saved["streams"]
    if states.keys() != designs.keys() or not all(
        is_state_of(states[n], designs[n]) for n in states
    ):
        raise UsageError(f"--state {path} belongs to another design, or other columns. {afresh}")
    if any(each.restart != restart for each in states.values()):
        raise UsageError(f"--state {path} was begun with{'out' * restart} --restart. {afresh}")
    owed = Owed(**saved["owed"])
    owed.lines, owed.records = list(owed.lines), list(owed.records)
    recent = [dict.fromkeys(names, unpacked(times)) for names, times in saved["recent"]]
    return State(
        {name: restored_stream(designs[name], each) for name, each in states.items()},
        {name: Place.restored(each) for name, each in saved["places"].items()},
        saved["positions"],
        owed,
        {name: times for group in recent for name, times in group.items()},
        saved["heard"],
        saved["first_rows"],
    )


def _upgraded(place: Any, unreported: Any, **kept: Any) -> dict[str, Any]:
    """A state of the first release, in today's parts."""
    return vars(State({})) | kept | {"places": {None: place}, "owed": {"lines": unreported}}
