"""Checks, messages, seeds, series, tables and saved files. It imports no other layer."""
