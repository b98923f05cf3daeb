"""Small pieces of HTML. Each takes plain text, and escapes it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress

from spcboot._base.words import counted, printable

_ROWS_IN_VIEW = 12
_UNBROKEN = re.compile(r"\b\d{4}-\d\d-\d\d( \d\d:\d\d)?|\((row|position) [\d,]+\)")


class Markup(str):
    """Text that is HTML already."""


def safe(text: object) -> str:
    """Any text as HTML that shows it, with no control character."""
    return text if isinstance(text, Markup) else escape(printable(text))


def _prose(text: object) -> str:
    """As `safe`, and no line breaks within a time or a row's number."""
    return text if isinstance(text, Markup) else _UNBROKEN.sub(r"<i>\g<0></i>", safe(text))


def tag(name: str, text: str, kind: str = "") -> Markup:
    attribute = f' class="{kind}"' if kind else ""
    inner = _prose(text) if name in ("p", "strong") else safe(text)
    return Markup(f"<{name}{attribute}>{inner}</{name}>")


def definitions(pairs: Iterable[tuple[str, str]]) -> str:
    items = "".join(tag("dt", label) + tag("dd", text) for label, text in pairs)
    return items and f"<dl>{items}</dl>"


def bullets(lines: Iterable[str], kind: str = "doubts") -> str:
    items = "".join(tag("li", line) for line in lines)
    return items and f'<ul class="{kind}">{items}</ul>'


def banner(tone: str, headline: str, rest: str) -> str:
    """The verdict. `tone` is "alarmed", "quiet", "unsure" or "neutral"."""
    return f'<p class="verdict {tone}">{tag("strong", headline)} {_prose(rest)}</p>'


def badge(tone: str, text: str) -> Markup:
    """A state in a word or two, in the colours of a `banner`."""
    return tag("span", text, f"badge {tone}")


def section(heading: str, markup: str) -> str:
    """A heading and what is under it, or nothing if that is empty."""
    return markup and tag("h2", heading) + markup


def folded(summary: str, markup: str) -> str:
    return markup and f"<details>{tag('summary', summary)}{markup}</details>"


def scrolling(table: str) -> str:
    """Lets a table that is wider than the window scroll by itself."""
    return f'<div class="scroll">{table}</div>'


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table whose rows become cards on a phone. A cell that is `Markup` explains itself there."""

    def cell(heading: str, value: object) -> str:
        label = f' data-label="{heading}"' * (not isinstance(value, Markup))
        return f"<td{label}>{_prose(value)}</td>"

    filled = [any(row[place] != "" for row in rows) for place in range(len(headings))]
    head = "".join(tag("th", heading) for heading in compress(headings, filled))
    body = "".join(
        f"<tr>{''.join(compress(map(cell, headings, row), filled))}</tr>" for row in rows
    )
    whole = f'<table class="cards"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return body and scrolling(whole)


def long_table(headings: Sequence[str], rows: Sequence[Sequence[object]], noun: str) -> str:
    """A table with all but its first rows folded away. Each row is one `noun`."""
    shown, rest = rows[:_ROWS_IN_VIEW], rows[_ROWS_IN_VIEW:]
    more = folded(counted(len(rest), f"more {noun}"), table(headings, rest))
    return table(headings, shown) + more
