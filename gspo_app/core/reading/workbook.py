"""Excel and OpenDocument workbooks into a grid, from their raw cells."""

from __future__ import annotations

import itertools
import re
import zipfile
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gspo_app.core.data.table import ReadOptions, check_size
from gspo_app.core.errors import Cancelled, InputError, listing, suggestion
from gspo_app.core.limits import MOST_CELLS
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.archives import check_unpacked
from gspo_app.core.reading.grid import Grid

_FILLED_CELL = re.compile(rb"""c [^>]*?\br=["']([A-Z]{1,7})([0-9]{1,12})["'][^>]*(?<!/)>""")
_ODS_PARTS = re.compile(rb"<table:table(-row|-cell|)\s?([^>]*)>|</table:table-row>")
_ODS_REPEATS = re.compile(rb"""-repeated=["']([0-9]{1,18})""")


def _chunks(member: IO[bytes], monitor: Monitor) -> Any:
    """Pieces of an XML file, cut between tags. Reading also proves the size that it declares."""
    rest = b""
    while piece := member.read(1 << 20):
        monitor.check()
        whole, mark, tail = (rest + piece).rpartition(b"<")
        rest = (mark + tail)[: 1 << 16]
        yield whole


def _xlsx_extent(member: IO[bytes], monitor: Monitor) -> int:
    rows = columns = 0
    for chunk in _chunks(member, monitor):
        if found := _FILLED_CELL.findall(chunk):
            letters, numbers = zip(*found, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((c - 64) * 26**k for k, c in enumerate(reversed(last))))
            rows = max(rows, *map(int, set(numbers)))
    return rows * columns


def _ods_extent(member: IO[bytes], monitor: Monitor) -> int:
    most = rows = columns = row = column = 0
    for chunk in _chunks(member, monitor):
        for part, attributes in _ODS_PARTS.findall(chunk):
            repeated = _ODS_REPEATS.search(attributes)
            times = int(repeated[1]) if repeated else 1
            if part == b"-row":
                row += times
                column = 0
            elif part == b"-cell":
                column += times
                if b"value-type" in attributes:
                    rows = row
                    columns = max(columns, column)
                    most = max(most, rows * columns)
            elif attributes.startswith(b"table:name"):
                rows = columns = row = 0
    return most


def _check_archive(path: Path, monitor: Monitor) -> None:
    """The library lays every sheet out in full, so its extent must be known beforehand."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(entry.file_size for entry in archive.infolist()), path.stat().st_size)
        names = archive.namelist()
        if "xl/workbook.xml" not in names and "content.xml" not in names:
            raise InputError(
                "This archive is not an xlsx or ods workbook, and holds no table. Save the table "
                "as xlsx or CSV, and open that."
            )
        for name in names:
            if name.endswith(".xml"):
                measure = _ods_extent if name == "content.xml" else _xlsx_extent
                with archive.open(name) as member:
                    extent = measure(member, monitor)
                if extent > MOST_CELLS:
                    raise InputError(
                        f"A sheet spans {extent:,} cells, and GSPo takes at most {MOST_CELLS:,}. "
                        "Delete any stray cells far from the table, or copy it to a new workbook."
                    )


def _choose_sheet(book: CalamineWorkbook, names: list[str], asked: str | None) -> Any:
    if asked is not None:
        if asked not in names and asked.isdecimal() and 1 <= int(asked) <= len(names):
            asked = names[int(asked) - 1]
        if asked not in names:
            raise InputError(
                f"There is no sheet called '{asked}'.{suggestion(asked, names)} "
                f"The workbook has {listing(names, 20)}."
            )
        return book.get_sheet_by_name(asked)
    hidden = {s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
    sheets = []
    for name in [name for name in names if name not in hidden] or names:
        sheets.append(sheet := book.get_sheet_by_name(name))
        if sheet.height > 10 and sheet.width > 1:  # a cover or a code book has few numbers
            rows = itertools.islice(sheet.iter_rows(), 200)
            if sum(sum(isinstance(c, int | float) for c in row) > 1 for row in rows) >= 10:
                return sheet
    return max(sheets, key=lambda sheet: sheet.height * sheet.width)


def read_sheet(path: Path, asked: ReadOptions, monitor: Monitor) -> tuple[Grid, str, list[str]]:
    """The grid of one sheet, its name, and the names of all."""
    grid = Grid()
    try:
        with path.open("rb") as file:
            if file.read(2) == b"PK":
                _check_archive(path, monitor)
            file.seek(0)
            book = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        sheet = _choose_sheet(book, names, asked.sheet)
        check_size(sheet.height, min(sheet.width, 1))
        rows = sheet.iter_rows() if sheet.height else iter(())
        if asked.transpose:
            grid.add_turned(rows)
        while block := list(itertools.islice(rows, max(1, 50_000 // max(1, sheet.width)))):
            monitor.check()
            grid.add_rows(block)
            monitor.report(f"Reading sheet {sheet.name}", min(1.0, grid.rows / sheet.height))
    except (InputError, Cancelled, PermissionError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(
            f"The workbook cannot be read ({error}). It may be damaged or have a password; open it "
            "in your spreadsheet program and save it again as xlsx or CSV."
        ) from None
    return grid, sheet.name, names
