"""Hypothesis strategies for models, charts and readings."""

import numpy as np
from hypothesis import strategies as st

import spcboot as sb


def _stable(reflections):
    coefficients = np.empty(0)
    for k in reflections:
        coefficients = np.r_[coefficients - k * coefficients[::-1], k]
    return coefficients


def _polynomials(longest):
    return st.lists(st.floats(-0.8, 0.8), max_size=longest).map(_stable)


def models(d=st.integers(0, 1)):
    return st.builds(
        sb.ARMA,
        ar=_polynomials(3),
        ma=_polynomials(2).map(np.negative),
        mean=st.floats(-2, 2),
        sigma=st.floats(0.1, 10),
        d=d,
    )


SIDED = st.sampled_from(["two", "upper", "lower"])
GLRS = st.builds(sb.GLR, st.integers(1, 12), SIDED)
SIMPLE_CHARTS = st.one_of(
    st.builds(sb.EWMA, st.floats(0.05, 1), SIDED),
    st.builds(sb.CUSUM, st.floats(0, 1), st.floats(0, 1), SIDED),
    st.builds(sb.Shewhart, st.integers(1, 4), SIDED),
)


@st.composite
def readings(draw, model, longest=60):
    """Simulated readings with a step somewhere, and some gaps."""
    size = draw(st.integers(3, longest))
    y = model.simulate(size, rng=draw(st.integers(0, 1000)))
    y[draw(st.integers(0, size)) :] += model.sigma * draw(st.floats(-6, 6))
    y[draw(st.lists(st.integers(0, size - 1), max_size=min(6, size - 2)))] = np.nan
    return y
