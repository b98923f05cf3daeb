"""From a user's `rng` to the seeds of the core."""

from __future__ import annotations

import hashlib
from typing import TypeAlias, Union

import numpy as np

from spcboot._base.checks import shown

# Quoted, because touching `np.random` would import it with the package.
Rng: TypeAlias = Union[
    int, "np.random.Generator", "np.random.SeedSequence", "np.random.BitGenerator", None
]


def seed_from(rng: Rng) -> int:
    """A 64-bit seed. One that is passed back as `rng` gives itself, so a result can be repeated."""
    if isinstance(rng, int | np.integer) and 0 <= int(rng) < 2**64:
        return int(rng)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a numpy Generator or None, not {shown(rng)}"
        ) from None
    # Short enough to survive any reader of JSON.
    return int(generator.integers(2**53))


def child_seed(seed: int, *names: object) -> int:
    """An unrelated seed that depends only on `seed` and the text of `names`."""
    text = "\0".join(map(str, (seed, *names))).encode(errors="backslashreplace")
    return int.from_bytes(hashlib.sha256(text).digest()[:8], "big") >> 11
