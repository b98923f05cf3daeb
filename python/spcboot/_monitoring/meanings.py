"""What an alarm means, in the data's units."""

from spcboot._base.words import amount
from spcboot._values.charts import Chart, Part, Sees


def part_named(chart: Chart, name: str | None) -> Part:
    """The part that an alarm names, or else the whole chart as one."""
    return next((part for part in chart.parts if part.name == name), Part(chart))


def finding(part: Part, size: float, sigma: float, unit: str | None = None) -> str:
    """What a `part` saw, given its `size` and the usual noise. It reads on with "since"."""
    own = f" {unit}" if unit else ""
    if part.sees == "stuck":
        return f"the reading has been stuck at {size:.10g}{own}"
    if part.sees == "spread":
        return f"the noise has {_change(size)} (sd {sigma:.3g} to {size * sigma:.3g}{own})"
    shift = f"a shift of about {amount(size, unit)}"
    return part.finding if part.counts else ": ".join(filter(None, [part.finding, shift]))


def in_brief(kind: Sees, size: float, unit: str | None) -> str:
    """An alarm's size, for a cell of a table."""
    if kind == "stuck":
        return f"stuck at {size:.10g}"
    return f"noise x {_rounded(size)}" if kind == "spread" else amount(size, unit)


def _rounded(factor: float) -> str:
    return f"{factor:,.0f}" if factor >= 10 else f"{factor:.2g}"


def _change(factor: float) -> str:
    for whole, word in ((0.5, "halved"), (2, "doubled"), (3, "tripled")):
        if abs(factor / whole - 1) < 0.05:
            return word
    return f"grown {_rounded(factor)}-fold" if factor > 1 else f"fallen to {factor:.0%}"
