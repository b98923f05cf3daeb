"""Keeps the page of --report up to date."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from spcboot._cli.concerns import Health, in_view
from spcboot._cli.console import Console
from spcboot._cli.outcome import provenance
from spcboot._reading import Table
from spcboot._watching.batches import Intake
from spcboot._watching.page import write_watch_report
from spcboot._watching.plant import Plant

# The most of a feed's time that goes on its page, and the seconds between pages when all is calm.
_SHARE, _CALM = 0.05, 60.0


class Reporter:
    """A history is written once, with all its rows. A feed's page is rewritten as it goes."""

    def __init__(
        self, args: Namespace, console: Console, plant: Plant, health: Health, *, is_feed: bool
    ) -> None:
        self._args, self._console, self._plant, self._is_feed = args, console, plant, is_feed
        self._health = health
        self._batches: list[Intake] = []
        self._soonest = self._due = 0.0
        self._was_quiet = False
        self._units: dict[Any, str] = {}

    def note_units(self, table: Table, watched: Iterable[Any]) -> None:
        if new := set(watched) - self._units.keys():
            self._units |= {name: table[name].unit or "" for name in new & set(table.names)}

    def keep(self, batches: Iterable[Intake]) -> None:
        if not self._is_feed:
            self._batches += batches

    def refresh(self, *, is_quiet: bool, is_news: bool) -> None:
        """Rewrite a feed's page, if that is due. A failure stops no watching."""
        began = time.monotonic()
        self._due = min(self._due, self._soonest) if is_news else self._due
        # No later row may come to bring a page that says so.
        if self._is_feed and (began >= self._due or is_quiet != self._was_quiet):
            try:
                self.write(is_quiet=is_quiet)
            except OSError as error:
                self._console.concerned = True
                self._console.warn(f"--report could not be written: {error.strerror}", worded=True)
            self._soonest = began + (time.monotonic() - began) / _SHARE
            self._due, self._was_quiet = max(self._soonest, began + _CALM), is_quiet

    def write(self, *, is_quiet: bool) -> None:
        args, plant = self._args, self._plant
        context = replace(
            provenance(args, self._console, (), (), plant.rules.seed, is_whole=not self._is_feed),
            first_row=1,
            units=self._units,
            concerns=in_view(list(self._health)),
            silence="no more rows are coming" * is_quiet,
        )
        write_watch_report(plant, args.report, context, self._batches)
