"""A joint design in plain words."""

from __future__ import annotations

import numpy as np

from spcboot._base.messages import say
from spcboot._base.words import agreeing, counted, percent, quoted
from spcboot._fitting.joint.groups import Group
from spcboot._limits.joint import JointBlueprint, groups_of
from spcboot._showing.summary import doubt_sections

_GROUPS_SHOWN = 6


def title(design: JointBlueprint) -> str:
    """What is charted."""
    return f"{design.chart} chart of {counted(len(design.columns), 'column')} together"


def sections(design: JointBlueprint) -> list[tuple[str, str]]:
    """Labels and sentences, for the terminal and for pages alike."""
    main, *others = groups_of(design)
    parts = [
        ("Model", _model(design, main) + _sample(design)),
        *(("Group", _model(design, group)) for group in others[:_GROUPS_SHOWN]),
        ("Group", f"And {len(others) - _GROUPS_SHOWN} more." * (len(others) > _GROUPS_SHOWN)),
        ("Limit", _limit(design)),
        ("Promise", _promise(design)),
        ("Method", _method(design)),
        ("Advice", _advice(design)),
        *doubt_sections(design),
    ]
    return [(label, text) for label, text in parts if text]


def _model(design: JointBlueprint, group: Group) -> str:
    names = [design.columns[column] for column in sorted(group.columns)]
    text = f"VAR({group.order}) of {counted(len(names), 'column')}: {quoted(names)}."
    if group.pace.step > 1:
        how = "They hold their values, and are" if group.held else "They are"
        text += f" {how} charted when they are read, about every {group.pace.step:.2g} rows."
    return text


def _sample(design: JointBlueprint) -> str:
    if not len(design.phase1):
        return " Its parameters are known."
    gaps = int(np.count_nonzero(np.isnan(design.phase1)))
    missing = (
        f", in which {agreeing(gaps, 'reading was', 'readings were')} missing or left out"
        * bool(gaps)
    )
    return f" From {counted(len(design.phase1), 'row')}{missing}."


def _limit(design: JointBlueprint) -> str:
    limits = design.limits
    if len(limits) == 1:
        return f"{next(iter(limits.values()))}."
    each = "; ".join(f"{name} {limit}" for name, limit in limits.items())
    return f"1, for the largest of five statistics, each over its own limit: {each}."


def _promise(design: JointBlueprint) -> str:
    if not design.target.horizon:
        return design.target.promise
    target = design.target.as_false_alarm()
    average = " That is an average over Phase I samples like this one." * bool(len(design.phase1))
    in_time = f" {target.in_time(design.step)}" if design.step else ""
    return (
        f"A {percent(target.probability)} chance of any false alarm, from all the columns "
        f"together, within {target.within:,} rows while the process is in control."
        + average
        + in_time
    )


def _method(design: JointBlueprint) -> str:
    group = groups_of(design)[0]
    heavy = 0 if group.freedom is None else int(np.isfinite(group.freedom).sum())
    noise = "normal noise"
    if heavy or group.shared:
        noise = "heavy-tailed noise" + f" in {heavy} of {len(group.columns)} sources" * bool(heavy)
    refits = "refits of the model, studentised by held-out heights," if group.rows else "runs"
    method = f"{design.replicates:,} {refits} with {noise}"
    return f"{method}; seed {design.seed}. ± is Monte Carlo error."


def _advice(design: JointBlueprint) -> str:
    if design.coupled:
        return ""
    return say(
        "The columns look independent: none predicts another. Separate charts are better then, and "
        "find a step in one column sooner. Use `design_many(table, overall=True)|--overall in "
        "place of --joint`."
    )
