"""Results as JSON and CSV, for programs and spreadsheets."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import repeat, zip_longest
from typing import Any

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.durations import written
from spcboot._base.words import printable
from spcboot._cli.concerns import Concern
from spcboot._cli.console import Console
from spcboot._cli.moments import iso
from spcboot._cli.tally import Tally
from spcboot._cli.tallying import Charts
from spcboot._design.design import Design
from spcboot._design.results import Monitoring
from spcboot._fitting.diagnostics import Finding
from spcboot._fitting.regression.result import Regression
from spcboot._monitoring.charted import sources_of
from spcboot._values.charts import Chart

HEADINGS = (
    *("row", "time", "column", "reading", "predicted", "residual"),
    *("statistic", "lower", "upper", "alarm"),
)
_CELLS_AT_ONCE = 50_000


def as_json(data: Any) -> str:
    """Strict JSON in ASCII, with null for what is not finite."""
    return json.dumps(_finite(data), allow_nan=False)


def of_design(design: Design, first_row: int) -> dict[str, Any]:
    """`first_row` is that of Phase I."""

    return {
        "column": design.name,
        "chart": _of_chart(design.chart),
        "target": of_value(design.target),
        "on": design.on,
        "limit": design.limit,
        "standard_error": design.standard_error,
        "lower": design.lower,
        "upper": design.upper,
        "naive_limit": design.naive_limit,
        "naive_false_alarm": design.naive_false_alarm,
        "model": {name: getattr(design.model, name) for name in ("mean", "sigma", "ar", "ma", "d")},
        "regression": design.regression and _of_regression(design.regression),
        "innovations": design.innovations,
        "seed": design.seed,
        "n_phase1": len(design.phase1),
        "phase1_gaps": design.gaps,
        "step_seconds": design.step and design.step.total_seconds(),
        "periods": [
            each if isinstance(each, int | float) else written(each) for each in design.periods
        ],
        "diagnostics": of_findings(design.diagnostics, first_row),
    }


def of_value(value: Any) -> dict[str, Any] | None:
    """A target or a joint chart: its name and its fields."""
    return value and {"name": type(value).__name__, **vars(value)}


def _of_chart(chart: Chart) -> dict[str, Any]:
    """Its name and its constants, with the keywords that are in use. A scheme has its parts."""
    record: dict[str, Any] = {"name": type(chart).__name__}
    for each in fields(chart) if chart.kind != "scheme" else ():  # type: ignore[arg-type]
        if (value := getattr(chart, each.name)) != each.default or not each.kw_only:
            record[each.name] = value
    parts = [{"name": part.name, "kind": part.sees, "limit": part.limit} for part in chart.parts]
    return record | ({"parts": parts} if parts else {})


def of_findings(findings: Iterable[Finding], first_row: int) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "message": each.message,
            "remedy": each.remedy,
            "rows": [at + first_row for at in each.positions],
        }
        for each in findings
    ]


def _of_regression(fit: Regression) -> dict[str, Any]:
    return {
        "method": type(fit.method).__name__,
        "inputs": fit.inputs,
        "lags": fit.lags,
        "intercept": fit.intercept,
        "coefficients": dict(zip(fit.terms, fit.coefficients.ravel().tolist(), strict=True)),
        "r_squared": fit.r_squared,
    }


def of_tally(tally: Tally) -> dict[str, Any]:
    return {
        "n_monitored": tally.count,
        "gaps": tally.gaps,
        "absent": tally.absent,
        "holes": [vars(hole) for hole in tally.holes],
        "alarms": [row for row, _ in tally.alarms],
        "alarm_times": [time for _, time in tally.alarms],
        "extrapolated": tally.extrapolated,
        "events": [vars(run) for run in tally.runs],
    }


def of_health(concerns: Iterable[Concern]) -> dict[str, Any]:
    return {"health": [vars(each) for each in concerns]}


class Sheet:
    """CSV for a file, or for standard output if the path is "-". Text never becomes a formula."""

    def __init__(self, path: str, headings: Sequence[str], console: Console, *, add: bool) -> None:
        self._path, self._headings, self._console = path, headings, console
        self._begun = add and path != "-" and os.path.isfile(path) and os.path.getsize(path) > 0

    def write(self, lines: Iterable[str]) -> None:
        text = ("" if self._begun else line_of(self._headings)) + "".join(lines)
        if self._path == "-":
            self._console.out(text, end="")
        else:
            with open(
                self._path, "a" if self._begun else "w", encoding="utf-8", newline=""
            ) as file:
                file.write(text)
        self._begun = True

    def write_pieces(self, pieces: Iterable[str]) -> None:
        for piece in pieces:
            self.write([piece])

    @property
    def size(self) -> int:
        """The bytes that the next lines will come after."""
        is_kept = self._begun and self._path != "-" and os.path.isfile(self._path)
        return os.path.getsize(self._path) if is_kept else 0

    def mend(self, size: int, lines: str) -> None:
        """Finish writing lines that were begun when the file had this size."""
        meant = (("" if size else line_of(self._headings)) + lines).encode()
        if self.size > size:
            with open(self._path, "rb+") as file:
                file.seek(size)
                if meant.startswith(found := file.read(len(meant))):
                    file.write(meant[len(found) :])
                    return
        self.end_line()
        self.write([lines])

    def end_line(self) -> None:
        """Keep the next line apart from one that was cut short."""
        if size := self.size:
            with open(self._path, "rb+") as file:
                file.seek(size - 1)
                file.write(b"\n" * (file.read(1) != b"\n"))


def write_table(path: str, rows: Sequence[dict[str, Any]], console: Console) -> None:
    """Records with the same keys, as CSV."""
    Sheet(path, list(rows[0]), console, add=False).write(line_of(row.values()) for row in rows)


def of_readings(results: Mapping[Any, Monitoring], charts: Charts) -> Iterator[str]:
    """Pieces of CSV: a line for each reading of series that keep one clock, in order of rows."""
    step = max(1, _CELLS_AT_ONCE // max(1, len(results)))
    for start in range(0, max(map(len, results.values()), default=0), step):
        part = slice(start, start + step)
        series = [_lines(n, each, part, charts.tallies[n]) for n, each in results.items()]
        yield "".join(line for row in zip_longest(*series, fillvalue="") for line in row)


def line_of(cells: Iterable[Any]) -> str:
    """A line of CSV in which a spreadsheet will evaluate no text.

    >>> line_of(["=1+1", -1.5, float("nan"), "a,b"])
    '\\'=1+1,-1.5,,"a,b"\\n'
    """
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_inert, cells))
    return buffer.getvalue()


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return _finite(value)
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _lines(name: Any, result: Monitoring, part: slice, tally: Tally) -> Iterable[str]:
    """Only the name can need quotes, and the csv module would spend longer on the numbers."""
    positions = np.arange(*part.indices(len(result))) + result.start
    given = positions if (sources := sources_of(result)) is None else sources[part]
    times = repeat(None) if result.labels is None else iso(result.labels[part])
    column, limits = (
        line_of(cells)[:-1] for cells in ([str(name)], [result.design.lower, result.design.upper])
    )
    arrays = (result.readings, result.predicted, result.residuals, result.plotted)
    numbers = map(",".join, zip(*(_cells(each[part]) for each in arrays), strict=True))
    marks = np.isin(positions, result.alarms).astype(int).tolist()
    rows = zip((given + tally.first_row).tolist(), times, numbers, marks, strict=False)
    return (f"{row},{time or ''},{column},{own},{limits},{mark}\n" for row, time, own, mark in rows)


def _cells(values: Floats) -> list[str]:
    return [repr(value) if math.isfinite(value) else "" for value in values.tolist()]


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {str(key): _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(each) for each in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
