"""A design in plain words."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace
from datetime import timedelta

import numpy as np

from spcboot._base.estimate import Estimate
from spcboot._limits.blueprint import Blueprint, mean_of_design, unit_of
from spcboot._values.targets import Target

_WIDTH = 88
_INDENT = 11
# A target is untested if it allows less than one false alarm in this many times Phase I.
_FAR_BEYOND = 10


def summarise(design: Blueprint) -> str:
    """The title, then each section under its label."""
    return "\n".join([title(design), *labelled(sections(design))])


def labelled(parts: list[tuple[str, str]]) -> list[str]:
    """The lines of some paragraphs, each beside its label."""
    lines = []
    for label, text in parts:
        lines += textwrap.wrap(
            text,
            _WIDTH,
            initial_indent=f"  {label}".ljust(_INDENT),
            subsequent_indent=" " * _INDENT,
            break_on_hyphens=False,
        )
    return lines


def title(design: Blueprint) -> str:
    """What is charted."""
    subject = f" of {design.name}" if design.name else ""
    return f"{design.chart} chart on the {design.on}{subject}{mean_of_design(design).given}"


def sections(design: Blueprint) -> list[tuple[str, str]]:
    """Labels and sentences, for the terminal and for pages alike."""
    parts = [
        ("Clock", str(design.basis.timing or "")),
        *mean_of_design(design).sections(),
        ("Model", _model(design)),
        ("Limit", _limit(design)),
        ("Promise", promise(design.target, step_of(design))),
        ("Reach", _reach(design)),
        ("Naive", _naive(design)),
        ("Method", _method(design)),
        *(("Doubt", str(finding)) for finding in design.diagnostics),
    ]
    return [(label, text) for label, text in parts if text]


def _percent(share: Estimate) -> str:
    return f"{Estimate(100 * share.value, 100 * share.standard_error)}%"


def _model(design: Blueprint) -> str:
    model = design.model
    text = f"{model}."
    if remainder := mean_of_design(design).remainder:
        # The intercept leaves a mean that is only rounding.
        mean = model.mean if abs(model.mean) > 1e-6 * model.sigma else 0.0
        text = f"{remainder} are {replace(model, mean=mean)}."
    if len(design.phase1):
        text += f" From {_usable(design):,} readings"
        text += f"; {design.gaps:,} more were missing or left out (gaps)." if design.gaps else "."
    if design.thin > 1:
        text += f" One reading in {design.thin} is used, and only those are counted below."
    return text


def _limit(design: Blueprint) -> str:
    if design.limit is None:
        lower, upper = design.limits
        text = f"{-lower:.4g} and {upper:.4g}, standardised (± {design.standard_error:.2g})."
    else:
        text = f"{Estimate(design.limit, design.standard_error)}, standardised."
    if design.on == "observations":
        # Enough digits to tell the limits from a large mean.
        digits = 5 + max(0, math.floor(math.log10(1 + abs(design.model.mean) / unit_of(design))))
        sides = {"below": design.lower, "above": design.upper}
        crossings = [f"{word} {at:.{digits}g}" for word, at in sides.items() if math.isfinite(at)]
        origin = f" from {own}'s value" if (own := mean_of_design(design).origin) else ""
        text += f" In the data's units{origin}, it alarms {' or '.join(crossings)}."
    if design.warning_limit is not None:
        text += f" Between {design.warning_limit:.4g} and that, a point is a warning and no alarm."
    return text


def _usable(design: Blueprint) -> int:
    return int(np.count_nonzero(~np.isnan(design.phase1)))


def step_of(design: Blueprint) -> timedelta | None:
    """The time from one charted reading to the next."""
    return design.step and design.step * design.thin


def promise(target: Target | None, step: timedelta | None = None) -> str:
    """What a design with this target promises: in time too, if its readings are `step` apart."""
    if target and step:
        target = target.in_readings(step)
        return f"{target.promise} {target.in_time(step)}"
    unpromised = "None: this limit was not designed by simulation. run_length() shows what it does."
    return target.promise if target else unpromised


def _reach(design: Blueprint) -> str:
    count = _usable(design) // design.thin
    if not design.target or not count:
        return ""
    between = 1 / design.target.rate_per_reading
    if between < _FAR_BEYOND * count:
        return ""
    return (
        f"The target allows one false alarm in about {_roughly(between)} readings, "
        f"{_roughly(between / count)} times as many as Phase I holds, so the promise rests on the "
        f"model. To test it takes a history of about {_roughly(3 * between)} in-control readings, "
        "enough to expect three false alarms."
    )


def _roughly(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"


def _naive(design: Blueprint) -> str:
    if design.basis.naive is None:
        return ""
    if design.target and design.target.is_per_point:
        return f"For normal readings the limit would be {design.basis.naive}."
    costs = []
    if design.basis.naive_false_alarm:
        costs.append(f"have a {_percent(design.basis.naive_false_alarm)} chance of a false alarm")
    if design.basis.naive_miss:
        costs.append(f"miss the target for {_percent(design.basis.naive_miss)} of Phase I samples")
    return (
        f"The naive limit, {design.basis.naive}, takes the fitted model for the truth. It would "
        f"{', and '.join(costs)}."
    )


def _method(design: Blueprint) -> str:
    if design.basis.options is None:
        return ""
    if design.target and design.target.is_per_point:
        return f"Percentiles from {design.basis.noise}; seed {design.seed}. ± is Monte Carlo error."
    guaranteed = design.target and design.target.guarantee
    interval = f" ({design.basis.options.interval.capitalize()} interval)" if guaranteed else ""
    fit = mean_of_design(design).refitted
    return (
        f"Bootstrap of {fit}{interval} with {design.basis.noise}; seed {design.seed}. "
        "± is Monte Carlo error."
    )
