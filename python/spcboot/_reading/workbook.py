"""A worksheet as tab-separated lines, so that it is read as any other table is."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
import zlib
from typing import Any

from spcboot._base.errors import require
from spcboot._base.messages import say
from spcboot._reading import limits
from spcboot._reading.options import ReadOptions
from spcboot._reading.words import folded

_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')


def is_workbook(opening: bytes | str) -> bool:
    return opening[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0") if type(opening) is bytes else False


def sheet_as_text(data: bytes, options: ReadOptions, notes: list[str]) -> bytes:
    """Line n of the result is row n of the sheet."""
    calamine = require("python_calamine", extra="excel", purpose="Reading a workbook")
    try:
        if data.startswith(b"PK"):
            _check_unpacked_size(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _choose(book, options.sheet, notes)
        if sheet.end:
            limits.check_cells((sheet.end[0] + 1) * (sheet.end[1] + 1))
        rows = sheet.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, OSError) as error:
        raise ValueError(
            f"the input cannot be read as a workbook ({error}). It may be damaged, protected by "
            "a password or an archive: save the sheet as .xlsx or CSV"
        ) from None
    mark = options.decimal or "."
    return "".join("\t".join([_text(cell, mark) for cell in row]) + "\n" for row in rows).encode()


def _check_unpacked_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            with archive.open(name) as member:
                extent = _EXTENT.search(member.read(4096))
            # A sheet is loaded as a full rectangle, however few of its cells are filled.
            if extent:
                columns = sum((c - 64) * 26**at for at, c in enumerate(reversed(extent[1])))
                limits.check_cells(columns * int(extent[2]))


def _choose(book: Any, wanted: str | int | None, notes: list[str]) -> Any:
    names: list[str] = book.sheet_names
    listed = ", ".join(repr(name) for name in names)
    if wanted is None:
        for about in book.sheets_metadata:
            if not str(about.visible).endswith(".Visible") or "WorkSheet" not in str(about.typ):
                continue
            sheet = book.get_sheet_by_name(about.name)
            if sheet.height and any(_has_number(row) for row in sheet.iter_rows()):
                break
        else:
            sheet = book.get_sheet_by_index(0)
        others = say(" Choose among {} with `--sheet NAME`.", listed) if names[1:] else ""
        notes.append(say("Read the sheet {!r}.{}", sheet.name, others))
        return sheet
    matches = [name for name in names if folded(name) == folded(str(wanted))]
    if isinstance(wanted, str) and matches:
        name = wanted if wanted in names else matches[0]
    elif str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        name = names[int(wanted) - 1]
    else:
        raise ValueError(f"the workbook has no sheet {wanted!r}. Its sheets are {listed}")
    notes.append(f"Read the sheet {name!r}.")
    return book.get_sheet_by_name(name)


def _has_number(row: list[Any]) -> bool:
    return any(type(cell) in (int, float) for cell in row)


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A stored 1.234 is not in doubt, and a fourth decimal says so.
        return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", mark)
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
