"""What the core does with values that it does not know, with too little memory, and with a bug."""

import sys
from dataclasses import dataclass
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

import spcboot as sb
from command_line import python
from spcboot import _core
from spcboot._base.messages import Option, parts_of


@dataclass(frozen=True)
class Lookalike:
    kind: object
    smoothing: float = 0.1
    sided: str = "two"


@pytest.mark.parametrize("kind", ["double_ewma", None, 3])
def test_a_chart_is_not_an_ewma_for_having_its_fields(kind):
    with pytest.raises(ValueError, match=r"the chart Lookalike has .*kind.* takes ewma, cusum"):
        _core.exact_arl(Lookalike(kind), 2.7, 0.0, 0.0)


def test_the_tag_decides_between_two_sets_of_fields():
    both = SimpleNamespace(kind="shewhart", smoothing=0.1, subgroup=1, aligned=False, sided="two")
    assert _core.exact_arl(both, 3.0, 0.0, 0.0) == pytest.approx(370.398, abs=1e-3)
    target = SimpleNamespace(kind="arl", probability=0.2, within=200, length=370.398)
    assert _core.exact_limit(sb.Shewhart(), target, 0.0) == pytest.approx(3.0, abs=1e-5)


def test_a_target_without_a_run_length_is_refused():
    with pytest.raises(ValueError, match='the target PointRate has the kind "point_rate"'):
        _core.exact_limit(sb.EWMA(), sb.PointRate(), 0.0)


def test_a_panic_outside_the_pool_is_an_ordinary_exception():
    with pytest.raises(RuntimeError, match="report this call as a bug"):
        # The outputs are too short, which the package never lets happen.
        _core.Monitor(sb.ARMA(), sb.EWMA(), "residuals", (3.0, 3.0), False).update(
            np.zeros(100), np.zeros(100), np.zeros(1), np.zeros(1), np.zeros(0)
        )


STARVED = """
import resource
import numpy as np
import spcboot as sb

model = sb.ARMA(ar=[0.5])
x = model.simulate(50, rng=1)
design = sb.design(x, rng=1, threads=2)
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 120 * 2**20,) * 2)
for call in [
    lambda: sb.design(x, replicates=200_000_000, threads=2),
    lambda: model.simulate(200_000_000),
    lambda: design.run_length(replicates=20_000_000, threads=2),
    lambda: sb.design(x, sb.Shewhart(), sb.PointRate(), replicates=19_000_000, threads=2),
]:
    try:
        call()
    except MemoryError as error:
        print(error)
print(sb.design(x, rng=1, threads=2).limit == design.limit)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_failed_allocation_is_a_memory_error_and_the_package_works_on():
    printed = python(STARVED)
    assert printed.count("not enough memory") == 4
    assert printed.endswith("True\n")


@pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
def test_the_naive_limit_assumes_normal_noise_with_a_guarantee_too():
    x = np.random.default_rng(1).standard_t(3, 200)
    target = sb.FalseAlarm(guarantee=0.9)
    design = sb.design(x, sb.Shewhart(), target, innovations="resampled", replicates=50, rng=1)
    each = 1 - 0.8 ** (1 / 200)
    assert design.naive_limit == pytest.approx(NormalDist().inv_cdf(1 - each / 2))


def test_a_message_from_the_core_keeps_its_terms():
    with pytest.raises(ValueError, match=r"^order=30 needs more") as caught:
        sb.fit_ar(np.random.default_rng(1).normal(size=40), order=30)
    assert Option("order", "30") in parts_of(caught.value)
