"""Designs for a whole table of series, and their monitoring."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from spcboot import _files
from spcboot._charts import EWMA, Chart, check_chart
from spcboot._checks import flag, shown
from spcboot._design import Design
from spcboot._designing import plan_and_carry_out
from spcboot._errors import warn
from spcboot._estimate import Estimate
from spcboot._monitoring import Monitoring
from spcboot._options import Options
from spcboot._phase1 import leaving_out
from spcboot._planning import plan
from spcboot._rows import Rows
from spcboot._running import Progress, Runner
from spcboot._seeds import Rng, child_seed, seed_from
from spcboot._series import TIMING_REMEDY, Series, as_series, timing_problem
from spcboot._summary import promise
from spcboot._targets import FalseAlarm, Target, check_target

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_SERIES = 1_000_000
_NAMES_SHOWN = 5
Value = TypeVar("Value")


class _ByName(Mapping[Any, Value]):
    """A read-only mapping from the names of the series that worked."""

    _members: dict[Any, Value]
    errors: dict[Any, str]

    def __getitem__(self, name: Any) -> Value:
        if name in self.errors:
            raise KeyError(f"{name!r} failed: {self.errors[name]}")
        return self._members[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def _failures(self) -> str:
        return "".join(f"\n  {name} failed: {cause}" for name, cause in self.errors.items())

    def _warn_of_failures(self, verb: str) -> None:
        if self.errors:
            first = list(self.errors.items())[:_NAMES_SHOWN]
            causes = "; ".join(f"{name!r} ({cause})" for name, cause in first)
            warn(f"{len(self.errors):,} series could not be {verb}, as .errors lists: {causes}")


@dataclass(frozen=True)
class Alarmed:
    """One series that alarmed. `peak` is its furthest point, as a multiple of the limit."""

    name: Any
    first_alarm: int
    at: Any
    direction: str
    size: float
    alarms: int
    peak: float


class AlarmRanking(Rows[Alarmed]):
    """The series that alarmed, earliest first, and among equals the furthest beyond its limit."""

    _columns: ClassVar[tuple[str, ...]] = ("name", "at", "direction", "size", "alarms", "peak")


@dataclass(frozen=True, eq=False, repr=False)
class MonitoringSet(_ByName[Monitoring]):
    """A mapping from each series' name to its `Monitoring`. `errors` says why any has none."""

    _members: dict[Any, Monitoring]
    errors: dict[Any, str]

    @property
    def ranking(self) -> AlarmRanking:
        """The series that alarmed, earliest first."""
        rows = []
        for name, result in self.items():
            if result.events:
                first, (lower, upper) = result.events[0], result.design._limits
                peak = float(
                    max(np.nanmax(result._signed) / upper, -np.nanmin(result._signed) / lower)
                )
                found = (first.position, first.label, first.direction, first.size)
                rows.append(Alarmed(name, *found, len(result.alarms), peak))
        rows.sort(key=lambda row: (row.first_alarm, -row.peak))
        return AlarmRanking(tuple(rows), f"{len(rows):,} of {len(self):,} series alarmed.")

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: an overview, and then the charts, alarms first."""
        from spcboot._report import write_report

        write_report(self, path)

    def _repr_html_(self) -> str:
        from spcboot._report import overview_html

        return overview_html(self)

    def __repr__(self) -> str:
        ranking = self.ranking
        return (repr(ranking) if len(ranking) else ranking.caption) + self._failures()


@dataclass(frozen=True)
class _Listed:
    name: Any
    order: int
    limit: Estimate | None
    doubts: str


class _Listing(Rows[_Listed]):
    _columns: ClassVar[tuple[str, ...]] = ("name", "order", "limit", "doubts")


@dataclass(frozen=True, eq=False, repr=False)
class DesignSet(_ByName[Design]):
    """A mapping from each series' name to its `Design`.

    Attributes:
        errors: For each series that has no design, why.
        overall: The target for all the charts together, if one was shared out over them.
        seed: Passed as `rng`, it repeats every design.
    """

    _members: dict[Any, Design]
    errors: dict[Any, str]
    overall: FalseAlarm | None
    seed: int

    def monitor(self, table: Any, *, follows: bool = False, restart: bool = False) -> MonitoringSet:
        """Chart each series' column of `table`. A bad or absent one does not lose the rest."""
        flag("follows", follows), flag("restart", restart)
        columns = _columns(table)
        results, errors, timing = {}, {}, _Timing()
        for name, design in self.items():
            try:
                if name not in columns:
                    raise ValueError("the table has no such column")
                series = as_series(
                    table[name] if columns[name] is None else columns[name], repr(name)
                )
                timing.check(series.index)
                result = design.monitor(series.values, follows=follows, restart=restart)
                results[name] = replace(result, _labels=series.index)
            except (TypeError, ValueError) as error:
                errors[name] = str(error)
        monitored = MonitoringSet(results, errors)
        if not results:
            raise ValueError(f"no series could be monitored:{monitored._failures()[:500]}")
        monitored._warn_of_failures("monitored")
        return monitored

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every design to one JSON file, for `load`."""
        for name in (*self, *self.errors):
            if not all(
                isinstance(part, str | int)
                for part in (name if isinstance(name, tuple) else [name])
            ):
                raise TypeError(
                    f"only text and integers can be saved as names, not {shown(name)}; rename it"
                )
        _files.save(self, path)

    def _listing(self, most: int = 20) -> _Listing:
        rows = [
            _Listed(
                name,
                len(design.model.ar),
                Estimate(design.limit, design.standard_error) if design.limit else None,
                ", ".join(finding.name for finding in design.diagnostics),
            )
            for name, design in list(self.items())[:most]
        ]
        first = next(iter(self.values()))
        scope = "All together" if self.overall else "Each"
        caption = (
            f"{len(self):,} {first.chart} charts. {scope}: {promise(self.overall or first.target)}"
        )
        return _Listing(tuple(rows), caption + (f" The first {most}:" if len(self) > most else ""))

    def __repr__(self) -> str:
        return repr(self._listing()) + self._failures()

    def _repr_html_(self) -> str:
        return self._listing()._repr_html_()


class _Timing:
    """Warns once of a table's timestamps, not once for each of its columns."""

    def __init__(self) -> None:
        self.last: Any = None
        self.problems: set[str] = set()

    def check(self, index: Any) -> None:
        problem = None if index is self.last else timing_problem(index)
        self.last = index
        if problem and problem not in self.problems:
            self.problems.add(problem)
            warn(f"In the table, {problem}. {TIMING_REMEDY}.")


def design_many(
    table: Any,
    chart: Chart = EWMA(),
    target: Target = FalseAlarm(),
    *,
    overall: bool = False,
    exclude: Any = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
    **options: Any,
) -> DesignSet:
    """Design a chart for each column of a data frame or 2-D array, or each entry of a mapping.

    A series' seed comes from `rng` and its name, so other columns do not change its limit. One
    that fails is named in a warning and in `.errors`. Further keywords are those of `design`.

    Args:
        overall: Make a `FalseAlarm` target hold for all m charts together. Each then gets the
            probability 1 − (1 − p)^(1/m): exact for independent series, cautious for most others.
        executor: Any `concurrent.futures.Executor`, such as a Dask client's `get_executor()`. Its
            workers use `threads` threads each, 1 by default. The results are the same.

    >>> import spcboot as sb
    >>> plant = {name: sb.ARMA(ar=[0.5]).simulate(200, rng=seed) for seed, name in enumerate("abc")}
    >>> designs = sb.design_many(plant, rng=1)
    >>> designs.monitor({"a": [0.1, 0.3], "b": [0.2, 25.0], "c": [0.0, -0.4]}).ranking[0].name
    'b'
    """
    charts, checked = (check_chart(chart),), Options.from_keywords(options)
    runner, seed = Runner(threads, progress, executor), seed_from(rng)
    columns = _columns(table)
    each_target = (
        _shared_out(target, len(columns)) if flag("overall", overall) else check_target(target)
    )
    samples, errors, timing = {}, {}, _Timing()
    for name, column in columns.items():
        try:
            series = as_series(table[name] if column is None else column, "x")
            timing.check(series.index)
            samples[name] = Series(leaving_out(series.values, exclude), name=str(name))
        except (TypeError, ValueError) as error:
            errors[name] = str(error)
    planners = [
        partial(plan, series, charts, each_target, checked, child_seed(seed, name))
        for name, series in samples.items()
    ]
    designs = {}
    for name, outcome in zip(samples, plan_and_carry_out(planners, runner), strict=True):
        if isinstance(outcome, ValueError):
            errors[name] = str(outcome)
        else:
            designs[name] = outcome[0]
    errors = {name: errors[name] for name in columns if name in errors}
    result = DesignSet(
        designs, errors, target if overall and isinstance(target, FalseAlarm) else None, seed
    )
    if not designs:
        raise ValueError(f"no series could be designed:{result._failures()[:500]}")
    result._warn_of_failures("designed")
    if doubted := [name for name, each in designs.items() if each.diagnostics]:
        names = ", ".join(map(repr, doubted[:_NAMES_SHOWN]))
        warn(
            f"{len(doubted):,} of {len(designs):,} designs have doubts in their .diagnostics, "
            f"such as {names}."
        )
    return result


def _shared_out(target: Target, count: int) -> FalseAlarm:
    if not isinstance(target, FalseAlarm):
        raise ValueError(f"overall=True shares out a FalseAlarm target, not {check_target(target)}")
    # Šidák's correction, for the guarantee too: then every chart meets its share at once.
    probability = -math.expm1(math.log1p(-target.probability) / count)
    guarantee = target.guarantee and target.guarantee ** (1 / count)
    if guarantee and guarantee > 0.999:
        raise ValueError(
            f"a guarantee of {target.guarantee:g} for {count:,} charts together needs "
            f"{guarantee:.5f} for each, and the most is 0.999; drop the guarantee, or overall"
        )
    return FalseAlarm(probability, target.within, guarantee)


def _columns(table: Any) -> dict[Hashable, Any]:
    """Each column by name. None stands for `table[name]`, which may itself refuse."""
    if hasattr(table, "columns") or (hasattr(table, "keys") and getattr(table, "ndim", 2) == 2):
        found = table.keys() if hasattr(table, "keys") else table.columns
        names = [name.item() if isinstance(name, np.generic) else name for name in found]
        columns = dict.fromkeys(names)
        if len(columns) < len(names):
            repeated = next(name for name in columns if names.count(name) > 1)
            raise ValueError(f"table has two columns named {repeated!r}; rename one")
    elif isinstance(table, np.ndarray) and table.ndim == 2:
        columns = dict(enumerate(table.T[: MAX_SERIES + 1]))
    else:
        raise TypeError(
            "table must be a data frame, a mapping of names to series, or a 2-D array with a "
            f"column for each series, not {shown(table)}"
        )
    if not 0 < len(columns) <= MAX_SERIES:
        raise ValueError(f"table must have from 1 to {MAX_SERIES:,} columns")
    return columns
