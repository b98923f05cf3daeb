"""The words that exports use for gaps, markers and totals."""

from __future__ import annotations

import re
import unicodedata

STATUS_PHRASES = (
    "Bad Input|I/O Timeout|No Data|No Result|No Sample|No Value|Not Connect|Not Connected|"
    "Comm Fail|Calc Failed|Calc Off|Scan Off|Scan Timeout|Pt Created|Intf Shut|Over Range|"
    "Under Range|Out of Serv|Out of Service|Unit Down|Arc Off-line|Bad Data|Bad Total|"
    "Bad Quality|Invalid Data|Tag not found|No Good Data|No Events Found|Not Available|Bad Output|"
    "Bad Lab Data|Bad Narg|Invalid Float|Failed Calc|No Lab Data|Input Error|Trend Error|"
    "Access Denied|Comm Error|Comm Loss|Sensor Fault|Sensor Failure|Open Circuit|Out of Range"
)
# Sentences and codes that say why there is no reading.
_STATUS = re.compile(
    r"\[-\d+\].*|(bad|uncertain)(: .*| ?\(0x.*)|no (good )?(data|values?|events?) .*|"
    r"resize to show all values|-?1\.#(qnan|snan|ind|inf)\d*|#{3,}|\*{3,}|\?{2,}|[-+]{4,}|"
    r"[-+]?(over|under)(flow|range)|[-+]over|burn ?out|unavailable|undefined",
    re.IGNORECASE,
)
_INSTRUMENT = re.compile(r"\w*[A-Za-z]{2}[-_]?\d{3,}\w*|\S*[A-Za-z]\S*[./\\:]\S*[A-Za-z]\S*")
_MARKER = re.compile(r"\$RT_[A-Z]+\$")  # a Siemens panel's start, stop, fault and count
_GAP_WORDS = (
    r"|NA|N/A|N.A.|NaN|-NaN|NaT|<NA>|null|(null)|none|nil|missing|\N|-|--|---|–|—|.|?|*|"
    "Bad|Shutdown|Configure|Failed|#N/A|#NA|#NV|#DIV/0!|#VALUE!|#REF!|#NUM!|#NAME?|#NULL!"
)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?totals?|sum|summe|gesamt|average|avg|mean|mittelwert", re.IGNORECASE
)
_STATISTIC = re.compile(r"min(imum)?|max(imum)?|median|count|st(an)?d(ard)?\.? ?(dev\w*)?", re.I)
# How the labels above can begin.
SUMMARY_OPENINGS = "gra sub tot sum ges ave avg mea mit min max med cou std sta"
_PLAIN_FORMS = {
    **{0xFEE0 + code: code for code in range(0x21, 0x7F)},  # full-width letters and digits
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "−–"), ord("-")),
    ord("’"): ord("'"),
}
_ZEROED = str.maketrans("123456789", "0" * 9)


def cleaned(cell: str) -> str:
    """A cell without its padding and quotes."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def plain(cell: str) -> str:
    """A cell with typographic digits, signs and spaces replaced by ASCII."""
    return cell if cell.isascii() else cell.translate(_PLAIN_FORMS)


def shape_of(cell: str) -> str:
    """A cell with each digit replaced by 0."""
    return plain(cell).translate(_ZEROED)


def folded(name: str) -> str:
    """What is left of a name when case and spacing are set aside."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


_GAPS = frozenset(folded(word) for word in f"{_GAP_WORDS}|{STATUS_PHRASES}".split("|"))
_STATUSES = frozenset(map(folded, STATUS_PHRASES.split("|")))


def is_gap(cell: str, missing: tuple[str, ...] = ()) -> bool:
    word = folded(cell)
    is_sodium = cell == "Na"
    is_known = (word in _GAPS and not is_sodium) or bool(_STATUS.fullmatch(cell))
    return is_known or any(word == folded(plain(each)) for each in missing)


def is_status(cell: str) -> bool:
    """Whether a cell is a historian's word for a reading that failed."""
    return folded(cell) in _STATUSES


def is_instrument(cell: str) -> bool:
    """Whether text has the look of a tag, as TT101 and Oven.PV have."""
    return len(cell) < 100 and bool(_INSTRUMENT.fullmatch(cell))


def is_marker(cell: str) -> bool:
    return bool(_MARKER.fullmatch(cell))


def is_summary(cell: str, *, among_text: bool) -> bool:
    """Whether a cell labels a row of totals. Among text, "Max" may be the operator."""
    cell = cell.rstrip(":. ")
    return bool(_SUMMARY.fullmatch(cell) or (not among_text and _STATISTIC.fullmatch(cell)))


def is_rule(line: str) -> bool:
    """Whether a line only underlines a header or fences a block."""
    return bool(re.fullmatch(r"(?=.*[-=_*~]{4})[-=_*~+|:,;\s]+|(\s*\|[-: ]+)+\|\s*|```\w*", line))
