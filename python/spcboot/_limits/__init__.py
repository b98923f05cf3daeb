"""Scenarios, plans, limits and run lengths, as plain figures."""
