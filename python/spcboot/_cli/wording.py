"""The library's messages, which speak Python, in the terms of the command line."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from spcboot._design import Design


class UsageError(Exception):
    """An error that is already worded for the command line."""


_READING = "missing|delimiter|decimal|encoding|header|skip|sheet|layout|time|dayfirst"
_SAME_NAME = (
    "smoothing|k|head_start|window|subgroup|sided|probability|within|guarantee|rate|on|order|"
    "max_order|method|thin|exclude|innovations|block_length|solver|interval|inner|replicates|"
    "inner_replicates|threads|overall|lags|restart|follows|components|sparsity"
)
_RENAMED = {"rng": "seed", "length": "arl", "exog": "inputs", "size": "shift"}
_KEYWORD = "|".join([_SAME_NAME, _READING, *_RENAMED])
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
# Quoted names and cells are the user's text. A quote after = begins an option's value.
_QUOTED = re.compile(r"""(?<![=\w])('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")
_PHRASES = [
    (rf""" \((?:{_READING})=(?:"[^"]*"|[^)]*)\)""", ""),
    (r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)\.0+\b", r"\1 \2"),
    (r"\buse d=0\b", "drop --difference"),
    (r"\bd=1\b", "--difference"),
    (r",? and add them with (?:design\.)?renew\b(?:\(\w*\))?", ", and design again"),
    (r"\bdesign\.renew\b(?:\(\w*\))?", "a longer --phase1"),
    (r"\b(?:design\.)?plot_diagnostics\(\)", "--report"),
    (r", as \.errors lists:", ":"),
    (r" in their \.diagnostics", ""),
    (r" run_length\(\) shows what it does\.", ""),
    (r"\bexclude=this finding's \.positions", "--exclude with those rows (--json lists them)"),
    (r"(readings?, first at) (\d+):", r"\1 position \2:"),
    (r"\brenew the design\b", "design again"),
    (r"\bleave exog out\b", "drop --inputs"),
    (r"\bregression=SparsePCR\(\)", "--regression sparse-pcr"),
    (r"\bmake it NaN\b", "name it with --missing"),
    (r"\bput NaN\b", "add a row with an empty cell"),
    (rf"\bARL\(({_NUMBER}), guarantee=({_NUMBER})\)", r"--arl \1 --guarantee \2"),
    (rf"\bARL\(({_NUMBER})\)", r"--arl \1"),
    (r"\ba FalseAlarm target\b", "--probability"),
    (r"\bPointRate\b", "--rate"),
    (r"\bShewhart\(\)", "--chart shewhart"),
    (r"\b(overall|restart|follows)=True\b", r"--\1"),
]


def _flag(keyword: str) -> str:
    return "--" + _RENAMED.get(keyword, keyword).replace("_", "-")


def _assignment(found: re.Match[str]) -> str:
    value = (found[2] or "").strip("'\"")
    return f"{_flag(found[1])} {value}".rstrip()


@dataclass(frozen=True)
class Wording:
    """Rewords messages about one stretch of a file.

    `subject` stands for the library's x and y, and `first_row` is the row at its position 0.

    >>> Wording("column 'flow'", 101)("x jumps at position 4. Use d=1, or exclude=[4, 9]")
    "column 'flow' jumps at row 105. Use --difference, or --exclude 105,110"
    """

    subject: str = "the column"
    first_row: int = 1

    def __call__(self, message: object) -> str:
        text = " ".join(str(message).split("\n"))
        kept = _QUOTED.findall(text)
        text = _QUOTED.sub("\0", text.replace("\0", ""))
        for pattern, replacement in _PHRASES:
            text = re.sub(pattern, replacement, text)
        text = re.sub(r"\bexclude=\[([\d, ]+)\]", self._listed_rows, text)
        text = re.sub(r"\bexclude=(?:slice|range)\((\d+), (\d+|None)\)", self._sliced_rows, text)
        text = re.sub(r"\bposition(s?) (\d+(?:(?:,|, | and | to )\d+)*)", self._rows, text)
        value = r"""('[^']*'|"[^"]*"|[\w-]+(?:[.,]\d+)*)?"""
        text = re.sub(rf"(?<![\w(])({_KEYWORD})={value}(?![^(]*\))", _assignment, text)
        text = re.sub(rf"^({_KEYWORD})(?= must| \(with)", lambda found: _flag(found[1]), text)
        text = re.sub(r"\b(?:max_order|inner_replicates)\b", lambda found: _flag(found[0]), text)
        text = re.sub(r"(?<![^ (])[xy](?= [a-z]|[,.;] |$)", lambda _: self.subject, text)
        return re.sub("\0", lambda _: kept.pop(0), text)

    def design(self, design: Design) -> Design:
        """The design with its doubts reworded, for showing only."""
        findings = tuple(
            replace(each, message=self(each.message), remedy=self(each.remedy))
            for each in design.diagnostics
        )
        return replace(design, diagnostics=findings) if findings else design

    def _shifted(self, positions: str) -> str:
        number = r"\d+(?:,\d{3}(?!\d))*"
        return re.sub(
            number, lambda at: str(int(at[0].replace(",", "")) + self.first_row), positions
        )

    def _rows(self, found: re.Match[str]) -> str:
        return f"row{found[1]} {self._shifted(found[2])}"

    def _listed_rows(self, found: re.Match[str]) -> str:
        return f"--exclude {self._shifted(found[1]).replace(' ', '')}"

    def _sliced_rows(self, found: re.Match[str]) -> str:
        last = "end" if found[2] == "None" else int(found[2]) + self.first_row - 1
        return f"--exclude {int(found[1]) + self.first_row}..{last}"
