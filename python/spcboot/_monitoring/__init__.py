"""Charting new readings, and what came of it, as plain figures."""
