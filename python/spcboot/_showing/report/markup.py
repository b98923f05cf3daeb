"""Small pieces of HTML. Each takes plain text, and escapes it."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape


def tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def definitions(pairs: Iterable[tuple[str, str]]) -> str:
    return f"<dl>{''.join(tag('dt', label) + tag('dd', text) for label, text in pairs)}</dl>"


def bullets(lines: Iterable[str]) -> str:
    return f'<ul class="doubts">{"".join(tag("li", line) for line in lines)}</ul>'


def banner(tone: str, headline: str, rest: str) -> str:
    """The verdict. `tone` is "alarmed", "quiet", "unsure" or "neutral"."""
    return f'<p class="verdict {tone}">{tag("strong", headline)} {escape(rest)}</p>'


def folded(summary: str, markup: str) -> str:
    return f"<details>{tag('summary', summary)}{markup}</details>"


def scrolling(table: str) -> str:
    """Lets a table that is wider than the window scroll by itself."""
    return f'<div class="scroll">{table}</div>'
