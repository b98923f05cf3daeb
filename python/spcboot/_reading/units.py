"""Units: which words are units, and how one converts to another of its kind."""

from __future__ import annotations

import re

import numpy as np

from spcboot._base.checks import Floats

_PREFIXES = {
    "": 1.0,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
    "T": 1e12,
    "h": 1e2,
    "c": 1e-2,
    "m": 1e-3,
    "µ": 1e-6,
    "μ": 1e-6,
    "u": 1e-6,
    "n": 1e-9,
}
_BASES = "W Wh V A Ah VA VAr var Pa bar barg bara Hz N Nm J S Ω ohm g m l L s mol B b bps Sv"
# Each symbol's base, and its size in that base.
_SCALES = {
    **{p + base: (base, size) for base in _BASES.split() for p, size in _PREFIXES.items()},
    **{f"{p}i{base}": (base, 1024.0**n) for base in "Bb" for n, p in enumerate("KMGT", 1)},
    **dict.fromkeys(("min", "mins"), ("s", 60.0)),
    **dict.fromkeys(("h", "hr", "hour", "hours"), ("s", 3600.0)),
    **dict.fromkeys(("day", "days"), ("s", 86_400.0)),
    "sec": ("s", 1.0),
    "t": ("g", 1e6),
    "KB": ("B", 1e3),
    "KW": ("W", 1e3),
}
_POWERS = np.array([float(10**n) for n in range(23)])  # those that a float holds exactly
_OTHERS = re.compile(
    r".{0,6}[%°ºµμ²³℃℉‰].{0,6}|\w{1,4}(/\w{1,4})+|(?i:deg(rees?)?[ _]?\w?|volts?|amps?|percent)|"
    r"N?m\d|[CFK€$£]|psi[ag]?|PSI[AG]?|pp[mb]|rpm|RPM|[gl]pm|[GL]PM|s?cfm|cP|NTU|ft|in|lbs?|gal|"
    r"dB[mA]?|lux|lx|atm|[Tt]orr|(mm|cm|in)(Hg|H\dO|WC)"
)
_IN_HEADERS = re.compile(
    r"[(\[].*[)\]]|(?i:units?)|-|TS|RN|yr|mo|dy|mn|(?i:(yy|dd|mm|hh)[ymdhs:/. -]+)"
)


def is_symbol(text: str) -> bool:
    """Whether text is a unit that may follow a number."""
    return text in _SCALES or bool(_OTHERS.fullmatch(text))


def is_unit(cell: str) -> bool:
    """Whether a cell belongs in a row of units."""
    return is_symbol(cell) or bool(_IN_HEADERS.fullmatch(cell))


def ratio(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`, if they measure the same thing.

    >>> ratio("t/h", "kg/h"), ratio("kW", "kg")
    (1000.0, None)
    """
    (base, size), (other, wanted) = _scale(unit), _scale(target)
    return size / wanted if base == other else None


def plainest(units: list[str]) -> str:
    """The one that the others are best converted to: without a prefix, or else the smallest."""
    return min(units, key=lambda unit: (_scale(unit)[1] != 1, _scale(unit)[1]))


def converted(values: Floats, factor: float) -> Floats:
    """Values times a factor, to 15 digits, so that 1.003 kW is 1003 W and no less."""
    scaled = values * factor
    with np.errstate(all="ignore"):
        places = 14 - np.floor(np.log10(np.abs(scaled)))
        shift = _POWERS.take(places.astype(np.int8), mode="clip")
        return np.where((places >= 0) & (places <= 22), np.rint(scaled * shift) / shift, scaled)


def _scale(unit: str) -> tuple[str, float]:
    above, stroke, below = unit.partition("/")
    base, size = _SCALES.get(above, (above, 1.0))
    return base + stroke + below, size
