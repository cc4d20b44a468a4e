"""The one reader of tables, for the window, the command and the library."""

from __future__ import annotations

import codecs
import csv
import io
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from gspo_app.core.data import covariance, text
from gspo_app.core.data.columns import parse_cells, to_column
from gspo_app.core.data.grid import Grid
from gspo_app.core.data.layout import find_layout
from gspo_app.core.data.spelling import read_number, vote_decimal
from gspo_app.core.data.table import ReadOptions, Source, Table, unique_names, unprotect
from gspo_app.core.errors import InputError, Notice, listing, reading
from gspo_app.core.monitor import Monitor

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed archive",
    b"PAR1": "a Parquet file",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b"{\\rtf": "a text document",
    b"/knowledge": "a knowledge file",
    b"graph nodes:": "a graph",
    b'{"': "a JSON document",
    b'[{"': "a JSON document",
}


def read_table(
    path: str | os.PathLike[str], options: ReadOptions | None = None, monitor: Monitor | None = None
) -> Table:
    """Read any supported file. What it is follows from its first bytes, not from its name."""
    path, monitor = Path(path), monitor or Monitor()
    source = Source(name=path.name, path=os.path.abspath(path), asked=options or ReadOptions())
    monitor.report(f"Reading {path.name}")
    with reading(path):
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _read_workbook(path, source, monitor)
        stata = start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta"
        if stata or start.startswith((b"$FL2", b"$FL3")):
            from gspo_app.core.data.statfiles import read_statistics_file

            return read_statistics_file(path, "Stata" if stata else "SPSS", source)
        for mark, what in _OTHER_FORMATS.items():
            if start.lstrip().lower().startswith(mark.lower()):
                raise InputError(
                    f"This is {what}, not a table. Save the data as CSV or xlsx and open that."
                )
        return _read_text_file(path, start, source, monitor)


def read_pasted(
    pasted: str, options: ReadOptions | None = None, monitor: Monitor | None = None
) -> Table:
    source = Source(name="Pasted table", asked=options or ReadOptions())
    monitor = monitor or Monitor()
    return _read_text(io.StringIO(pasted, newline=None), source, None, monitor.check, monitor)


def _read_workbook(path: Path, source: Source, monitor: Monitor) -> Table:
    from gspo_app.core.data.workbook import read_sheet

    grid, sheet, sheets = read_sheet(path, source.asked.sheet, monitor)
    cells = (cell for row in grid.head.values() for cell in row[:200])
    shown = source.asked.decimal or vote_decimal(map(read_number, cells))
    found = ReadOptions(sheet=sheet, decimal=shown or ".")
    notices = []
    if len(sheets) > 1 and source.asked.sheet is None:
        others = listing(name for name in sheets if name != sheet)
        notices.append(Notice(f"Read the sheet '{sheet}'. The workbook also has {others}."))
    source = replace(source, found=found, sheets=tuple(sheets))
    return _to_table(grid, source, shown is not None, notices, monitor)


def _read_text_file(path: Path, start: bytes, source: Source, monitor: Monitor) -> Table:
    asked, size = source.asked.encoding, max(1, path.stat().st_size)
    for encoding in [asked] if asked else text.likely_encodings(start):
        try:
            codecs.lookup(encoding)
            with path.open(encoding=encoding) as stream:

                def tick(stream: TextIO = stream) -> None:
                    monitor.check()
                    monitor.report(f"Reading {path.name}", stream.buffer.tell() / size)

                return _read_text(stream, source, encoding, tick, monitor)
        except UnicodeError:
            continue
        except LookupError as error:
            if type(error) is not LookupError:
                raise
            raise InputError(f"'{asked}' is no encoding. Try utf-8, utf-16 or cp1252.") from None
    raise InputError(f"The text is not valid {encoding}. Choose another encoding, such as cp1252.")


def _read_text(
    stream: TextIO, source: Source, encoding: str | None, tick: Callable[[], None], monitor: Monitor
) -> Table:
    head = text.read_head(stream)
    if covariance.looks_like_covariance(head):
        source = replace(source, found=ReadOptions(encoding=encoding))
        return covariance.read_covariance(head + stream.read(), source)
    grid = Grid()
    try:
        content = text.TextTable(stream, head, source.asked.separator, source.asked.decimal)
        content.fill(grid, tick)
    except csv.Error as error:
        raise InputError(f"The text cannot be split into rows ({error}). Save it as CSV.") from None
    notices = []
    if encoding in ("cp1252", "latin-1") and not source.asked.encoding:
        notices.append(
            Notice(
                f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set the "
                "encoding."
            )
        )
    if content.has_row_names:
        notices.append(
            Notice("The header is one name short; the first column was taken as row names.")
        )
    found = ReadOptions(encoding=encoding, separator=content.separator, decimal=content.decimal)
    return _to_table(grid, replace(source, found=found), content.certain, notices, monitor)


def _to_table(
    grid: Grid, source: Source, certain: bool, notices: list[Notice], monitor: Monitor
) -> Table:
    """`certain` says that the decimal mark is known, not assumed."""
    asked, parsed = source.asked, {}
    for position, cells in grid.take_columns().items():
        monitor.check()
        parsed[position] = parse_cells(
            cells, source.found.decimal or ".", certain, asked.missing_codes
        )
    if not parsed or not grid.head:
        raise InputError(
            "It is empty. GSPo needs a column for each variable and a row for each case."
        )
    layout = find_layout(list(parsed.values()), list(grid.head), grid.lengths, asked.header)
    if not len(layout.rows):
        raise InputError(
            "There are no rows of values. GSPo needs a row for each case under the names."
        )
    header = [] if layout.header is None else grid.head[layout.header]
    given = {k: unprotect(header[k]) if k < len(header) else "" for k in parsed}
    kept = [k for k in parsed if given[k] or parsed[k].filled[layout.rows].any()]
    if len(kept) < 2:
        how = f" with the separator '{source.found.separator}'" if source.found.separator else ""
        raise InputError(
            f"Only one column was found{how}. GSPo needs at least two, side by side; check the "
            "separator, or the sheet."
        )
    if layout.header is None:
        names, renamed = [f"V{k + 1}" for k in range(len(kept))], []
        if asked.header is None:
            renamed.append(Notice("No row of names was found, so the columns are called V1, V2, …"))
    else:
        names, renamed = unique_names(given[k] for k in kept)
    notices = [*notices, *layout.notices, *renamed]
    columns = []
    for name, k in zip(names, kept, strict=True):
        monitor.check()
        column, said = to_column(name, parsed.pop(k), layout.rows)
        columns.append(column)
        notices += said
    found = replace(source.found, header=0 if layout.header is None else layout.header + 1)
    table = Table(replace(source, found=found), tuple(columns), len(layout.rows), tuple(notices))
    covariance.refuse_bare_matrix(table)
    return table
