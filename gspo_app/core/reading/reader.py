"""The one reader of tables, for the window, the command and the library."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from gspo_app.core.data.answers import interpret
from gspo_app.core.data.spelling import is_code_list, read_number, vote_decimal
from gspo_app.core.data.table import ReadOptions, Source, Table, unique_names
from gspo_app.core.errors import InputError, Notice, listing, reading
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading import archives, covariance, text
from gspo_app.core.reading.columns import parse_cells, to_column
from gspo_app.core.reading.grid import Grid
from gspo_app.core.reading.headers import build_names
from gspo_app.core.reading.layout import find_layout
from gspo_app.core.reading.stack import stack_tables
from gspo_app.core.reading.statfiles import program_of, read_typed_file

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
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
    return interpret(_read_plain(Path(path), options, monitor or Monitor()))


def _read_plain(path: Path, options: ReadOptions | None, monitor: Monitor) -> Table:
    """Each column by itself, without a look at what the answers mean."""
    source = Source(name=path.name, path=os.path.abspath(path), asked=options or ReadOptions())
    monitor.report(f"Reading {path.name}")
    with reading(path):
        return _read_file(path, source, monitor)


def _read_file(path: Path, source: Source, monitor: Monitor, depth: int = 0) -> Table:
    with path.open("rb") as file:
        start = file.read(4096)
    if depth < 2 and archives.is_packed(path, start):  # an rds file in a zip is packed twice
        return _read_packed(path, start, source, monitor, depth)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(path, source, monitor)
    if program := program_of(path, start):
        table = read_typed_file(path, program, source)
        return _turned(table, monitor) if source.asked.transpose else table
    for mark, what in _OTHER_FORMATS.items():
        if start.lstrip().lower().startswith(mark.lower()):
            raise InputError(
                f"This is {what}, not a table. Save the data as CSV or xlsx and open that."
            )
    return _read_text_file(path, start, source, monitor)


def _read_packed(path: Path, start: bytes, source: Source, monitor: Monitor, depth: int) -> Table:
    """The tables of an archive are chosen as the sheets of a workbook are."""
    with tempfile.TemporaryDirectory(prefix="gspo-") as folder:
        inner, names = archives.unpack(path, start, source.asked.sheet, Path(folder), monitor)
        if len(names) < 2:
            return _read_file(inner, source, monitor, depth + 1)
        unasked = replace(source, asked=replace(source.asked, sheet=None))
        table = _read_file(inner, unasked, monitor, depth + 1)
    found = replace(table.source.found, sheet=names[0])
    notice = Notice(f"Read '{names[0]}'. The archive also has {listing(names[1:])}.")
    source = replace(source, found=found, sheets=tuple(sorted(names)))
    return replace(table, source=source, notices=(notice, *table.notices))


def _turned(table: Table, monitor: Monitor) -> Table:
    grid = Grid()
    rows = ([c.text(row) for c in table.columns] for row in range(table.rows))
    grid.add_turned(rows, plain_text=True)
    return _to_table(grid, table.source, True, [], monitor)


def read_pasted(
    pasted: str, options: ReadOptions | None = None, monitor: Monitor | None = None
) -> Table:
    source = Source(name="Pasted table", asked=options or ReadOptions())
    monitor = monitor or Monitor()
    stream = io.StringIO(pasted, newline=None)
    return interpret(_read_text(stream, source, None, monitor.check, monitor))


def _read_workbook(path: Path, source: Source, monitor: Monitor) -> Table:
    from gspo_app.core.reading.workbook import read_sheet

    grid, sheet, sheets = read_sheet(path, source.asked, monitor)
    columns = itertools.zip_longest(*(row[:200] for row in grid.head.values()), fillvalue="")
    cells = (cell for column in columns if not is_code_list(column) for cell in column)
    known_mark = source.asked.decimal or vote_decimal(map(read_number, cells))
    found = ReadOptions(sheet=sheet, decimal=known_mark or ".")
    notices = []
    if len(sheets) > 1 and source.asked.sheet is None:
        others = listing(name for name in sheets if name != sheet)
        notices.append(Notice(f"Read the sheet '{sheet}'. The workbook also has {others}."))
    source = replace(source, found=found, sheets=tuple(sheets))
    return _to_table(grid, source, known_mark is not None, notices, monitor)


def _read_text_file(path: Path, start: bytes, source: Source, monitor: Monitor) -> Table:
    asked = source.asked.encoding
    size = max(1, path.stat().st_size)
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
            raise InputError(
                f"'{asked}' is not an encoding. Try utf-8, utf-16 or cp1252."
            ) from None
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
        if source.asked.transpose:
            grid.add_turned(content.rows(tick), content.decimal == ".")
        else:
            content.fill(grid, tick)
    except csv.Error as error:
        raise InputError(f"The text cannot be split into rows ({error}). Save it as CSV.") from None
    notices = []
    if encoding in ("cp1252", "latin-1") and not source.asked.encoding:
        notices.append(
            Notice(
                f"The text is not UTF-8 and was read as {encoding}.",
                advice="If names look wrong, set the encoding.",
            )
        )
    if content.has_row_names:
        notices.append(
            Notice("The header is one name short; the first column was taken as row names.")
        )
    if content.ambiguous:
        doubt = (
            f"'{content.ambiguous}' could have a decimal or a thousands mark, and was read as a "
            "decimal."
        )
        advice = "If that is wrong, set the decimal mark to a comma."
        notices.append(Notice(doubt, warning=True, advice=advice))
    found = ReadOptions(encoding=encoding, separator=content.separator, decimal=content.decimal)
    return _to_table(grid, replace(source, found=found), content.certain, notices, monitor)


def _to_table(
    grid: Grid, source: Source, certain: bool, notices: list[Notice], monitor: Monitor
) -> Table:
    """`certain` says that the decimal mark is known, not assumed."""
    asked = source.asked
    parsed = {}
    for position, cells in grid.take_columns().items():
        monitor.check()
        parsed[position] = parse_cells(
            cells, source.found.decimal or ".", certain, asked.missing_codes
        )
    if not parsed or not grid.head:
        raise InputError(
            "It is empty. GSPo needs a column for each variable and a row for each case."
        )
    layout = find_layout(parsed, grid.head, grid.lengths, asked.header)
    if not len(layout.rows):
        raise InputError(
            "There are no rows of values. GSPo needs a row for each case under the names."
        )
    given = notes = dict.fromkeys(parsed, "")
    if layout.headers:
        given, notes = (
            dict(zip(parsed, texts, strict=True))
            for texts in build_names(grid.head, layout.headers, list(parsed))
        )
    kept = [k for k in parsed if given[k] or parsed[k].filled[layout.rows].any()]
    if len(kept) < 2:
        how = f" with the separator '{source.found.separator}'" if source.found.separator else ""
        raise InputError(
            f"Only one column was found{how}. GSPo needs at least two, side by side; check the "
            "separator, or the sheet."
        )
    if layout.header is None:
        names = [f"V{k + 1}" for k in range(len(kept))]
        renamed = []
        if asked.header is None:
            renamed.append(Notice("No row of names was found, so the columns are called V1, V2, …"))
    else:
        names, renamed = unique_names(given[k] for k in kept)
    notices = [*notices, *layout.notices, *renamed]
    columns = []
    for name, k in zip(names, kept, strict=True):
        monitor.check()
        column, column_notices = to_column(name, parsed.pop(k), layout.rows)
        columns.append(replace(column, description=notes[k] or column.description))
        notices += column_notices
    found = replace(source.found, header=0 if layout.header is None else layout.header + 1)
    table = Table(replace(source, found=found), tuple(columns), len(layout.rows), tuple(notices))
    covariance.refuse_bare_matrix(table)
    return table


def read_stacked(
    paths: Sequence[str | os.PathLike[str]],
    options: ReadOptions | None = None,
    monitor: Monitor | None = None,
) -> Table:
    """Several files, or else all sheets of one, each as a condition."""
    options = options or ReadOptions()
    monitor = monitor or Monitor()
    files = [Path(path) for path in paths]
    tables = [_read_plain(file, options, monitor) for file in files]
    titles = [file.stem for file in files]
    if len(files) == 1:
        titles = list(tables[0].source.sheets)
        tables = [_read_plain(files[0], replace(options, sheet=title), monitor) for title in titles]
    return stack_tables(tables, titles, [os.path.abspath(file) for file in files], options)
