"""The windows of a joint chart's backtest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from spcboot._base.errors import holding_warnings
from spcboot._base.estimate import Estimate
from spcboot._base.matrix import Matrix
from spcboot._base.messages import renumbered
from spcboot._base.seeds import child_seed
from spcboot._base.series import Series
from spcboot._design.joint import JointDesign, lags_of, phase1_of
from spcboot._engine.running import Runner
from spcboot._fitting.timing import in_steps
from spcboot._limits.joint import JointPlan, plan_joint
from spcboot._values.joint import JointChart
from spcboot._values.options import Options
from spcboot._values.targets import Target

_KEYWORDS = ("order", "replicates")


class JointHistory:
    """A long table, with a row for each step of its clock: `steps` has NaN rows at its holes."""

    def __init__(self, table: Any, exclude: Any, times: Any, options: dict[str, Any]) -> None:
        if unknown := [name for name in options if name not in _KEYWORDS]:
            raise TypeError(f"a joint backtest takes order and replicates, but not {unknown[0]}")
        self._order, self._replicates = (
            lags_of(options.get("order", "aicc")),
            options.get("replicates"),
        )
        self._table = phase1_of(table, exclude, times)
        laid_out = in_steps(self._table.first, self._table.values, Options())
        self.steps, self.findings, self._timing = (
            laid_out.columns,
            laid_out.findings,
            laid_out.timing,
        )
        self.apart = self._timing.clock.step if self._timing else None

    def windows(
        self,
        starts: range,
        sizes: tuple[int, int],
        chart: JointChart,
        target: Target,
        seed: int,
        runner: Runner,
    ) -> Iterator[dict[str, Any]]:
        """The fields of each `Window`, which designs on so many steps and monitors so many more."""
        plans: list[JointPlan | ValueError] = []
        for start in starts:
            rows = self.steps[start : start + sizes[0]]
            sample = Matrix(rows, self._table.names, Series(rows[:, 0]))
            own, keywords = (
                child_seed(seed, start),
                {"order": self._order, "replicates": self._replicates},
            )
            try:
                plans.append(plan_joint(sample, chart, target, own, **keywords))
            except ValueError as error:
                plans.append(error)
        ready = [each for each in plans if isinstance(each, JointPlan)]
        results = iter(runner.run([job for each in ready for job in each.jobs]))
        for start, planned in zip(starts, plans, strict=True):
            if isinstance(planned, ValueError):
                cause = renumbered(planned, lambda at, start=start: self._position(start + at))  # type: ignore[misc]
                yield {"start": self._position(start), "error": cause}
            else:
                [design] = planned.finish([next(results) for _ in planned.jobs], JointDesign)
                yield {"start": self._position(start)} | self._monitored(
                    design, start + sizes[0], sizes[1]
                )

    def _monitored(self, design: JointDesign, first: int, count: int) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "design": design,
            "limit": Estimate(design.limit, design.standard_error),
            "doubts": ", ".join(dict.fromkeys(finding.name for finding in design.diagnostics)),
        }
        columns = [self._table.names.index(name) for name in design.columns]
        with holding_warnings():
            result = design.monitor(self.steps[first : first + count, columns], follows=True)
        # A window that is mostly gaps would pass for a quiet one.
        if 2 * np.count_nonzero(np.isnan(result.statistic)) > count:
            return fields | {"error": "over half of the rows to monitor are missing"}
        if result.first_alarm is None:
            return fields | {"alarmed": False}
        position, labels = self._position(first + result.first_alarm), self._table.first.labels
        at = position if labels is None else labels[position]
        return fields | {"alarmed": True, "first_alarm": position, "at": at}

    def _position(self, step: int) -> int:
        return self._timing.position(step) if self._timing else step
