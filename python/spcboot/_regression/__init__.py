"""Regression of an output on its inputs. What it leaves is the series that a chart watches."""

from spcboot._regression.methods import LeastSquares, SparsePCR

__all__ = ["LeastSquares", "SparsePCR"]
