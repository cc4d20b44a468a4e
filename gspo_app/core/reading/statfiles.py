"""Files that hold typed columns: SPSS, Stata and SAS with their labels, R and Parquet."""

from __future__ import annotations

import codecs
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.data.scales import is_no_answer
from gspo_app.core.data.table import (
    CATEGORY,
    ORDINAL,
    Column,
    ReadOptions,
    Source,
    Table,
    check_size,
    format_number,
)
from gspo_app.core.errors import CATEGORICAL, InputError, Notice, Remedy, listing
from gspo_app.core.limits import MOST_LEVELS
from gspo_app.core.reading.frames import plain_table

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "iso8859-1": "ISO-8859-1", "shift_jis": "SHIFT_JIS"}


def program_of(path: Path, start: bytes) -> str | None:
    """Whose file this is, if it is one of those read here."""
    signs = {
        "Stata": start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta",
        "SPSS": start.startswith((b"$FL2", b"$FL3")),
        "SPSS portable": b"SPSS PORT FILE" in start[:200] or path.suffix.lower() == ".por",
        "SAS": start[12:20] == b"\xc2\xea\x81\x60\xb3\x14\x11\xcf",
        "SAS transport": start.startswith(b"HEADER RECORD*******LIB"),
        "Parquet": start.startswith(b"PAR1\x15") or path.suffix.lower() == ".parquet",
        "R": start.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")),
    }
    return next((program for program, fits in signs.items() if fits), None)


def read_typed_file(path: Path, program: str, source: Source) -> Table:
    try:
        if program == "R":
            return _read_r(path, source)
        if program == "Parquet":
            return _read_parquet(path, source)
        return _read_labelled(path, program, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The {program} file cannot be read ({error}). Save it again from the program that "
            "made it, or as CSV."
        ) from None


def _read_parquet(path: Path, source: Source) -> Table:
    from pyarrow.parquet import ParquetFile

    with path.open("rb") as file:
        content = ParquetFile(file)
        check_size(content.metadata.num_rows, content.metadata.num_columns)
        return plain_table(content.read().to_pandas(), source)


def _read_r(path: Path, source: Source) -> Table:
    import rdata

    with warnings.catch_warnings(action="ignore"):  # of classes that it reads as their parent
        content = rdata.conversion.convert(
            rdata.parser.parse_data(path.read_bytes()), default_encoding=source.asked.encoding
        )
    objects = content if isinstance(content, dict) else {"": content}
    frames = {
        str(name): own if isinstance(own, pd.DataFrame) else own.to_pandas()
        for name, own in objects.items()
        if isinstance(own, pd.DataFrame) or len(getattr(own, "dims", ())) == 2
    }
    if not frames:
        raise InputError("It holds no data frame. Save one with saveRDS, or as CSV.")
    name = source.asked.sheet or max(frames, key=lambda name: frames[name].size)
    if name not in frames:
        raise InputError(f"It has no data frame '{name}'. It has {listing(frames, 20)}.")
    if len(frames) == 1:
        return plain_table(frames[name], source)
    source = replace(source, found=ReadOptions(sheet=name), sheets=tuple(frames))
    table, others = plain_table(frames[name], source), listing(sorted(set(frames) - {name}))
    notice = Notice(f"Read the data frame '{name}'. The file also has {others}.")
    return replace(table, notices=(notice, *table.notices))


def _iconv_name(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return _ICONV_NAMES.get(name) or name.upper().replace("ISO8859", "ISO-8859").replace("_", "-")


def _read_labelled(path: Path, program: str, source: Source) -> Table:
    import pyreadstat

    read, asked = getattr(pyreadstat, _READERS[program]), source.asked.encoding
    options = {"encoding": _iconv_name(asked)} if asked and program != "SPSS portable" else {}
    about = read(str(path), metadataonly=True, **options)[1]
    check_size(about.number_rows or 0, about.number_columns)
    frame, about = read(str(path), **options)
    found = ReadOptions(encoding=(about.file_encoding or "").lower() or None)
    table = plain_table(frame, replace(source, found=found))
    columns, notices = [], list(table.notices)
    with_gaps, gaps, doubtful = [], set(), []
    for name, column in zip(frame.columns, table.columns, strict=True):
        labels = about.variable_value_labels.get(name, {})
        measure, wording = about.variable_measure.get(name), about.column_names_to_labels.get(name)
        column, lost = _without_refusals(column, labels)
        column = _labelled(column, labels, measure)
        columns.append(replace(column, description=wording or ""))
        with_gaps += [column.name] * bool(lost)
        gaps.update(lost)
        if (
            measure == "nominal"
            and not column.labels
            and not all(map(is_no_answer, labels.values()))
        ):
            doubtful.append(column.name)
    if gaps:
        text = f"In {listing(with_gaps)}, taken as missing: {listing(sorted(gaps))}."
        notices.append(Notice(text, tuple(with_gaps), brief="Refusals and the like are missing."))
    for name in doubtful:
        text = (
            f"'{name}' is marked as nominal, but few of its codes have labels: taken as a number."
        )
        notices.append(Notice(text, (name,), True, remedies=(Remedy(CATEGORICAL, ((name,),)),)))
    table = replace(table, columns=tuple(columns), notices=tuple(notices))
    if program == "SPSS" and (position := _spss_weight(path)) is not None:
        kinds = zip(table.names, about.readstat_variable_types.values(), strict=True)
        table = replace(table, weight=[name for name, kind in kinds if kind != "string"][position])
    return table


def _spss_weight(path: Path) -> int | None:
    """Which of the numeric variables is the active weight. pyreadstat does not tell.

    The header gives the number of its record, and texts take one record for every eight bytes.
    """
    with path.open("rb") as file:
        header = file.read(176)
        order = "<" if header[64] else ">"
        numbers = 0
        for _ in range(struct.unpack_from(f"{order}i", header, 76)[0]):
            _, width, has_label, gaps = struct.unpack_from(f"{order}4i", file.read(32))
            label = struct.unpack(f"{order}i", file.read(4))[0] if has_label else 0
            file.seek(-(-label // 4) * 4 + 8 * abs(gaps), 1)
            numbers += width == 0
    return numbers - 1 if numbers else None


def _without_refusals(column: Column, labels: dict[Any, str]) -> tuple[Column, list[str]]:
    gaps = {code: label for code, label in labels.items() if is_no_answer(label)}
    if column.labels:
        lost = [gaps[code] for code in column.labels if code in gaps]
        return column.with_levels([code for code in column.labels if code not in gaps]), lost
    codes = [c for c in gaps if not isinstance(c, str) and (column.values == c).any()]
    values = np.where(np.isin(column.values, codes), np.nan, column.values)
    return replace(column, values=values), [gaps[code] for code in codes]


def _labelled(column: Column, labels: dict[Any, str], measure: str | None) -> Column:
    """Codes are a category if nearly all have labels, or if they are nominal, unless ordered."""
    if column.labels or measure == "scale":
        return column
    if measure == "ordinal":
        return replace(column, declared=ORDINAL)
    present = ~np.isnan(column.values)
    codes = np.unique(column.values[present]).tolist()
    named = sum(code in labels for code in codes) / max(1, len(codes))
    nominal = measure == "nominal" and (len(codes) <= 10 or named >= 0.5)
    if not (named == 1 or (len(codes) <= MOST_LEVELS and (nominal or named >= 0.75))):
        return column
    values = np.where(present, np.searchsorted(codes, column.values), np.nan)
    names = [str(labels.get(code, format_number(code))) for code in codes]
    if len(set(names)) < len(names):
        names = [f"{name} ({format_number(c)})" for name, c in zip(names, codes, strict=True)]
    return Column(column.name, values, tuple(names), CATEGORY)
