"""The watcher: readings in, incidents out, for as long as it is left running.

A `Watch` is the front of a `Plant`, which feeds rows to a `Track` for each series. A track charts
them against its baseline, which its `Subject` fits, and which it renews. `Precedents` lift its
thresholds over what is rare but normal, an `Episode` turns points beyond them into one incident,
and the `FirstBaseline` shows a drift. The `Logbook` numbers and groups what the tracks report.
"""
