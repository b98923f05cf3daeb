"""Takes apart the text that the package writes."""

import csv
import io
import json


def unwrapped(shown):
    """`str(shown)` on one line, so that a phrase is found wherever the lines break."""
    return " ".join(str(shown).split())


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def strict_json(text):
    """Refuses NaN and Infinity, which Python reads but JSON does not have."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def json_lines(text):
    return [strict_json(line) for line in text.splitlines()]
