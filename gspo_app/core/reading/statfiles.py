"""Files that hold typed columns: SPSS, Stata and SAS with their labels, R and Parquet."""

from __future__ import annotations

import codecs
import struct
from dataclasses import replace
from pathlib import Path

from gspo_app.core.data.table import (
    ReadOptions,
    Source,
    Table,
    check_size,
)
from gspo_app.core.errors import InputError
from gspo_app.core.reading.frames import plain_table
from gspo_app.core.reading.labels import Labels, with_labels
from gspo_app.core.reading.rfiles import read_r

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
            return read_r(path, source)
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


def _iconv_name(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return _ICONV_NAMES.get(name) or name.upper().replace("ISO8859", "ISO-8859").replace("_", "-")


def _read_labelled(path: Path, program: str, source: Source) -> Table:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[program])
    asked = source.asked.encoding
    options = {"encoding": _iconv_name(asked)} if asked and program != "SPSS portable" else {}
    metadata = read(str(path), metadataonly=True, **options)[1]
    check_size(metadata.number_rows or 0, metadata.number_columns)
    frame, metadata = read(str(path), **options)
    found = ReadOptions(encoding=(metadata.file_encoding or "").lower() or None)
    table = plain_table(frame, replace(source, found=found))
    labels = [
        Labels(
            metadata.variable_value_labels.get(name, {}),
            metadata.variable_measure.get(name),
            metadata.column_names_to_labels.get(name),
        )
        for name in frame
    ]
    table = with_labels(table, labels)
    if program == "SPSS" and (position := _spss_weight(path)) is not None:
        kinds = zip(table.names, metadata.readstat_variable_types.values(), strict=True)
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
