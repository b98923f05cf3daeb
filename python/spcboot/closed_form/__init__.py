"""Limits for an EWMA of residuals, widened by formula for the error in an estimated model."""

from spcboot.closed_form._apley_lee import ApleyLee, apley_lee
from spcboot.closed_form._first_order import apley, testik
from spcboot.closed_form._result import ClosedForm
from spcboot.closed_form._variance import ewma_variance

__all__ = ["ApleyLee", "ClosedForm", "apley", "apley_lee", "ewma_variance", "testik"]


# Pickles then hold the public names.
ApleyLee.__module__ = ClosedForm.__module__ = __name__
