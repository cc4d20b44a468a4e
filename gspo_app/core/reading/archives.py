"""A table inside a compressed file."""

from __future__ import annotations

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from gspo_app.core.errors import InputError, listing
from gspo_app.core.limits import MOST_PACKING_RATIO, MOST_UNPACKED_BYTES
from gspo_app.core.monitor import Monitor

TABLE_ENDINGS = (
    ".csv .tsv .xlsx .xlsm .xls .ods .sav .zsav .por .dta .sas7bdat .xpt .parquet .rds .rdata .rda "
    ".dat .data .txt"
).split()
_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def check_unpacked(unpacked: int, size: int) -> None:
    if unpacked > min(MOST_UNPACKED_BYTES, max(size * MOST_PACKING_RATIO, 32 << 20)):
        raise InputError(
            f"The file would unpack from {size / 1e6:,.1f} MB to {unpacked / 1e6:,.0f} MB or more, "
            "far more than a table should. It may be damaged; save the data as CSV and open that."
        )


def _tables_in(path: Path) -> list[str]:
    """The likeliest first: a text file is often only a description."""
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    except _DAMAGE:
        return []
    if {"xl/workbook.xml", "content.xml", "[Content_Types].xml"} & set(sizes):
        return []
    paths = {name: PurePosixPath(name.lower()) for name in sizes}
    names = [n for n, p in paths.items() if p.suffix in TABLE_ENDINGS and p.name[0] != "."]
    return sorted(names, key=lambda name: (paths[name].suffix == ".txt", -sizes[name], name))


def is_packed(path: Path, start: bytes) -> bool:
    return start.startswith(tuple(_STREAMS)) or (start.startswith(b"PK") and bool(_tables_in(path)))


def unpack(
    path: Path, start: bytes, member: str | None, folder: Path, monitor: Monitor
) -> tuple[Path, list[str]]:
    """The unpacked file, and the tables of a zip archive with the chosen one first."""
    names = _tables_in(path) if start.startswith(b"PK") else []
    if member in names:
        names.sort(key=lambda name: name != member)
    elif member is not None and len(names) > 1:
        raise InputError(f"The archive has no '{member}'. It has {listing(names, 20)}.")
    ending = PurePosixPath(names[0] if names else path.stem).suffix.lower()
    if ending not in TABLE_ENDINGS:
        ending = ""
    target = folder / f"table{ending}"
    size = path.stat().st_size

    def copy(stream: Any) -> None:
        with stream, target.open("wb") as out:
            while piece := stream.read(1 << 20):
                monitor.check()
                out.write(piece)
                check_unpacked(out.tell(), size)

    try:
        if names:
            with zipfile.ZipFile(path) as archive:
                copy(archive.open(names[0]))
        else:
            copy(next(opener for mark, opener in _STREAMS.items() if start.startswith(mark))(path))
    except _DAMAGE as error:
        raise InputError(
            f"It cannot be unpacked ({error}). It may be damaged or have a password; unpack it "
            "yourself, or get another copy."
        ) from None
    return target, names
