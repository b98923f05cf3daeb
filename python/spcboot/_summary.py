"""A design in plain words."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING

from spcboot._estimate import Estimate
from spcboot._regression.result import describe, highlights
from spcboot._targets import ARL, FalseAlarm, PointRate, Target

if TYPE_CHECKING:
    from spcboot._design import Design

_WIDTH = 88
_INDENT = 11


def summarise(design: Design) -> str:
    """The title, then each section under its label."""
    lines = [title(design)]
    for label, text in sections(design):
        lines += textwrap.wrap(
            text,
            _WIDTH,
            initial_indent=f"  {label}".ljust(_INDENT),
            subsequent_indent=" " * _INDENT,
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def title(design: Design) -> str:
    """What is charted."""
    subject = f" of {design.name}" if design.name else ""
    given = ", given its inputs" if design.regression else ""
    return f"{design.chart} chart on the {design.on}{subject}{given}"


def sections(design: Design) -> list[tuple[str, str]]:
    """Labels and sentences, for the terminal and for pages alike."""
    fit = design.regression
    parts = [
        ("Inputs", describe(fit) if fit else ""),
        ("Effects", highlights(fit) if fit else ""),
        ("Model", _model(design)),
        ("Limit", _limit(design)),
        ("Promise", promise(design.target)),
        ("Naive", _naive(design)),
        ("Method", _method(design)),
        *(("Doubt", str(finding)) for finding in design.diagnostics),
    ]
    return [(label, text) for label, text in parts if text]


def percent(share: float) -> str:
    """A share as few digits of a percentage."""
    return f"{100 * share:.4g}%"


def _percent(share: Estimate) -> str:
    return f"{Estimate(100 * share.value, 100 * share.standard_error)}%"


def _model(design: Design) -> str:
    model = design.model
    text = f"{model}."
    if design.regression:
        # The intercept leaves a mean that is only rounding.
        mean = model.mean if abs(model.mean) > 1e-6 * model.sigma else 0.0
        text = f"The regression's errors are {replace(model, mean=mean)}."
    if len(design.phase1):
        text += f" From {len(design.phase1) - design.gaps:,} readings"
        text += f"; {design.gaps:,} more were missing or left out (gaps)." if design.gaps else "."
    if design._thin > 1:
        text += f" One reading in {design._thin} is used, and only those are counted below."
    return text


def _limit(design: Design) -> str:
    if design.limit is None:
        lower, upper = design._limits
        text = f"{-lower:.4g} and {upper:.4g}, standardised (± {design.standard_error:.2g})."
    else:
        text = f"{Estimate(design.limit, design.standard_error)}, standardised."
    if design.on == "observations":
        # Enough digits to tell the limits from a large mean.
        digits = 5 + max(0, math.floor(math.log10(1 + abs(design.model.mean) / design._unit)))
        sides = {"below": design.lower, "above": design.upper}
        crossings = [f"{word} {at:.{digits}g}" for word, at in sides.items() if math.isfinite(at)]
        origin = " from the regression's value" if design.regression else ""
        text += f" In the data's units{origin}, it alarms {' or '.join(crossings)}."
    if design.warning_limit is not None:
        text += f" Between {design.warning_limit:.4g} and that, a point is a warning and no alarm."
    return text


def promise(target: Target | None) -> str:
    """What a target says, for someone who has not met it before."""
    if isinstance(target, PointRate):
        return (
            f"About {percent(target.rate)} of in-control points fall outside the limits. A rate "
            "per point is no run-length promise: correlated points cross in clusters, and the "
            "error in the model is not allowed for."
        )
    if not isinstance(target, FalseAlarm | ARL):
        return "None: this limit was not designed by simulation. run_length() shows what it does."
    sure = f"With {percent(target.guarantee)} confidence, " if target.guarantee else ""
    if isinstance(target, ARL):
        return (
            f"{sure}this chart runs at least {target.length:,g} in-control readings on average "
            "before a false alarm (its ARL)."
        )
    chance = (
        f"{percent(target.probability)} chance of a false alarm within {target.within:,} readings"
    )
    if sure:
        return f"{sure}this chart has at most a {chance}."
    return (
        f"A {chance} while the process is in control. That is an average over Phase I samples "
        "like this one; a guarantee makes it hold for this one."
    )


def _naive(design: Design) -> str:
    if design._naive is None:
        return ""
    if isinstance(design.target, PointRate):
        return f"For normal readings the limit would be {design._naive}."
    costs = []
    if design._naive_false_alarm:
        costs.append(f"have a {_percent(design._naive_false_alarm)} chance of a false alarm")
    if design._naive_miss:
        costs.append(f"miss the target for {_percent(design._naive_miss)} of Phase I samples")
    return (
        f"The naive limit, {design._naive}, takes the fitted model for the truth. It would "
        f"{', and '.join(costs)}."
    )


def _method(design: Design) -> str:
    if design._options is None:
        return ""
    if isinstance(design.target, PointRate):
        return f"Percentiles from {design._noise}; seed {design.seed}. ± is Monte Carlo error."
    guaranteed = getattr(design.target, "guarantee", None) is not None
    interval = f" ({design._options.interval.capitalize()} interval)" if guaranteed else ""
    fit = "the fit to the cross-validated errors" if design.regression else "the whole fit"
    return (
        f"Bootstrap of {fit}{interval} with {design._noise}; seed {design.seed}. "
        "± is Monte Carlo error."
    )
