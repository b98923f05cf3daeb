"""Control charts for autocorrelated readings that false-alarm as rarely as you asked."""

from spcboot._charts import CUSUM, EWMA, GLR, Shewhart
from spcboot._errors import DataWarning
from spcboot._models import ARMA
from spcboot._targets import ARL, FalseAlarm, PointRate

__all__ = [
    "ARL",
    "ARMA",
    "CUSUM",
    "EWMA",
    "GLR",
    "DataWarning",
    "FalseAlarm",
    "PointRate",
    "Shewhart",
]
