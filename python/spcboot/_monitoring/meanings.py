"""What an alarm means, in the data's units."""

from typing import Any

from spcboot._values.charts import Part


def meaning(part: Part, size: float, sigma: float, since: Any) -> str:
    """What a `part` saw, given the `size` of its finding and the usual noise."""
    if part.sees == "stuck":
        return f"the reading has been stuck at {size:.10g} since {since}"
    if part.sees == "spread":
        return f"the noise has {_change(size)} since {since} (sd {sigma:.3g} to {size * sigma:.3g})"
    if part.counts:
        return f"{part.finding}, since {since}"
    shift = f"a shift of about {size:+.3g} since {since}"
    return f"{part.finding}: {shift}" if part.finding else shift


def _change(factor: float) -> str:
    for whole, word in ((0.5, "halved"), (2, "doubled"), (3, "tripled")):
        if abs(factor / whole - 1) < 0.05:
            return word
    return (
        f"grown {factor:.2g}-fold"
        if 1 < factor < 100
        else (f"grown {factor:,.0f}-fold" if factor > 1 else f"fallen to {factor:.0%}")
    )
