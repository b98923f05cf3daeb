"""Regression of an output on its inputs. What it leaves is the series that a chart watches."""
