"""Two simulated series, and the means to write them in the layouts of historians and loggers."""

import datetime
import io
import warnings

import numpy as np

from spcboot import follow, read

COUNT = 24
START = datetime.datetime(2025, 4, 14, 6)
TIMES = [START + n * datetime.timedelta(minutes=90) for n in range(COUNT)]
LATER = [moment + datetime.timedelta(minutes=7) for moment in TIMES]
OVEN = (72 + np.random.default_rng(1).normal(size=COUNT)).round(2).tolist()
DRAFT = (4 + np.random.default_rng(2).normal(size=COUNT) / 10).round(2).tolist()
BAD_ROWS = (5, 17)


def lines(*templates, rows=range(COUNT), **more):
    """Each template for each row. `more` has (good, bad) pairs of cells, for the BAD_ROWS."""

    def fields(n):
        unix = int(TIMES[n].replace(tzinfo=datetime.timezone.utc).timestamp())
        marks = {name: pair[n in BAD_ROWS] for name, pair in more.items()}
        return {
            "n": n,
            "t": TIMES[n],
            "u": LATER[n],
            "a": OVEN[n],
            "b": DRAFT[n],
            "s": unix,
        } | marks

    return "".join(each.format(**fields(n)) + "\n" for n in rows for each in templates)


def with_gaps(values, rows=BAD_ROWS):
    return [np.nan if n in rows else value for n, value in enumerate(values)]


def index_of(times):
    return np.array(times, "M8[us]")


def table_of(content, **options):
    return read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def batches_of(content, **options):
    """The tables of a pipe that brings a line at a time."""
    return list(follow(io.StringIO(content), **options))


def piped(content, name, **options):
    """One series' readings and times from such a pipe."""
    columns = [batch[name] for batch in batches_of(content, **options) if name in batch]
    times = None if columns[0].index is None else np.concatenate([c.index for c in columns])
    return np.concatenate(columns), times


def warned(action):
    """What an action returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    return result, "\n".join(dict.fromkeys(str(each.message) for each in caught))
