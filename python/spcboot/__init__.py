"""Control charts for autocorrelated readings that false-alarm as rarely as you asked.

Start with `design`, which turns in-control readings into a `Design` that monitors new ones.
"""

import importlib as _importlib
import typing as _typing

from spcboot import _core, exact
from spcboot._charts import CUSUM, EWMA, GLR, Chart, Shewhart
from spcboot._design import Design
from spcboot._designing import design
from spcboot._errors import DataWarning
from spcboot._estimate import Estimate
from spcboot._files import load
from spcboot._fit import fit_ar
from spcboot._given_process import control_limit, run_length
from spcboot._models import ARMA
from spcboot._monitoring import Alarm, Monitoring
from spcboot._options import StochasticApproximation
from spcboot._regression import LeastSquares, SparsePCR
from spcboot._run_length import RunLength
from spcboot._shifts import Drift, Pulse, Shift, Spread, Step
from spcboot._stream import Stream
from spcboot._targets import ARL, FalseAlarm, PointRate, Target

if _typing.TYPE_CHECKING:
    from spcboot import closed_form
    from spcboot._backtest import Backtest, backtest
    from spcboot._choosing import rank_charts
    from spcboot._compare import compare
    from spcboot._fit_arma import fit_arma
    from spcboot._many import DesignSet, MonitoringSet, design_many
    from spcboot._reading import Table, read
    from spcboot._study import Study, study
else:
    # What the main job does not need is imported when it is first used.
    _LAZY = {
        "Backtest": "_backtest",
        "backtest": "_backtest",
        "rank_charts": "_choosing",
        "compare": "_compare",
        "fit_arma": "_fit_arma",
        "DesignSet": "_many",
        "MonitoringSet": "_many",
        "design_many": "_many",
        "Table": "_reading",
        "read": "_reading",
        "Study": "_study",
        "study": "_study",
    }

    def __getattr__(name: str) -> object:
        if name == "closed_form":
            return _importlib.import_module("spcboot.closed_form")
        if name in _LAZY:
            return getattr(_importlib.import_module(f"spcboot.{_LAZY[name]}"), name)
        raise AttributeError(f"module 'spcboot' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__version__ = _core.VERSION

__all__ = [
    "ARL",
    "ARMA",
    "CUSUM",
    "EWMA",
    "GLR",
    "Alarm",
    "Backtest",
    "Chart",
    "DataWarning",
    "Design",
    "DesignSet",
    "Drift",
    "Estimate",
    "FalseAlarm",
    "LeastSquares",
    "Monitoring",
    "MonitoringSet",
    "PointRate",
    "Pulse",
    "RunLength",
    "Shewhart",
    "Shift",
    "SparsePCR",
    "Spread",
    "Step",
    "StochasticApproximation",
    "Stream",
    "Study",
    "Table",
    "Target",
    "backtest",
    "closed_form",
    "compare",
    "control_limit",
    "design",
    "design_many",
    "exact",
    "fit_ar",
    "fit_arma",
    "load",
    "rank_charts",
    "read",
    "run_length",
    "study",
]
