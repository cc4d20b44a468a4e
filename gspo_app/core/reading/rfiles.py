"""R's rds and RData files, with all that the classes of their columns say."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.data.table import ReadOptions, Source, Table, check_size
from gspo_app.core.errors import InputError, Notice, listing
from gspo_app.core.reading.frames import plain_table
from gspo_app.core.reading.labels import Labels, with_labels

# R's numbers for its types.
_LIST = 2
_VECTOR = 19
_ATOMS = (10, 13, 14, 16)
_PLAIN = ("LGL", "INT", "REAL", "STR")
_SECONDS = {"Date": 86_400, "POSIXct": 1}  # in the unit of each
Part = tuple[str, Any, Labels]  # a column's name, its values, and what is said of them


def _refuse_if_too_large(path: Path) -> None:
    """By the first numbers of the file, which count the columns and rows of its first frame."""
    with path.open("rb") as file:
        start = file.read(2000)
    at = start.index(b"X\n") + 2

    def number(skip: int = 0) -> int:
        nonlocal at
        at += skip + 4
        return int(struct.unpack_from(">i", start, at - 4)[0])

    extra = number(8) if number() == 3 else 8  # the versions of R, and the name of an encoding
    kind = number(extra) & 0xFF
    if kind == _LIST:  # of named objects: a symbol comes first
        kind = number(number(8)) & 0xFF
    if kind == _VECTOR and (columns := number()) and number() & 0xFF in _ATOMS:
        check_size(number(), columns)


class _Objects:
    """Reads the parser's tree. Its own conversion drops labels, and columns that share a name."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        self.skipped: list[str] = []

    def text(self, char: Any) -> str | None:
        from rdata.conversion import convert_char

        while char.info.type.name != "CHAR":
            char = char.referenced_object or char.value
        found = convert_char(char, default_encoding=self._encoding)
        return found.decode("latin-1") if isinstance(found, bytes) else found

    def named(self, pairs: Any) -> dict[str, Any]:
        found = {}
        while pairs is not None and pairs.info.type.name == "LIST":
            node, rest = pairs.value
            found[self.text(pairs.tag) or ""] = node.referenced_object or node
            pairs = rest
        return found

    def values(self, node: Any) -> np.ndarray:
        """Of a plain vector, with NaN or None for NA. Empty for anything else."""
        if node is None or node.info.type.name not in _PLAIN:
            return np.empty(0)
        if node.info.type.name == "STR":
            return np.array(list(map(self.text, node.value)), dtype=object)
        numbers = np.ma.filled(np.ma.asarray(node.value).astype(np.float64), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)

    def _column(self, node: Any, about: dict[str, Any]) -> tuple[Any, Labels]:
        classes = set(self.values(about.get("class")))
        values = self.values(node)
        wording = "".join(map(str, self.values(about.get("label", about.get("units")))[:1]))
        if "integer64" in classes:
            whole = np.ascontiguousarray(node.value).view(np.int64)
            values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        if "factor" in classes:
            levels = self.values(about.get("levels")).tolist()
            texts = np.array([None, *levels], dtype=object)[np.nan_to_num(values).astype(int)]
            known = list(dict.fromkeys(level for level in levels if level is not None))
            return pd.Categorical(texts, known, "ordered" in classes), Labels({}, None, wording)
        for kind in classes & _SECONDS.keys():
            seconds = np.where(np.abs(values) < 1e10, values * _SECONDS[kind], np.nan)
            return pd.to_datetime(seconds.round(), unit="s"), Labels({}, None, wording)
        gaps = pd.Series(values).isin(self.values(about.get("na_values"))).to_numpy()
        if len(span := self.values(about.get("na_range"))) == 2:
            gaps = gaps | ((span[0] <= values) & (values <= span[1]))
        codes = about.get("labels", about.get("value.labels"))
        names = self.values(self.named(codes.attributes).get("names")) if codes else ()
        labels = dict(zip(self.values(codes).tolist(), map(str, names), strict=False))
        return np.where(gaps, np.nan, values), Labels(labels, None, wording)

    def parts(self, node: Any, name: str = "") -> Iterator[Part]:
        """The columns of a frame, a matrix or a vector, one by one."""
        about = self.named(node.attributes)
        kind = node.info.type.name
        shape = self.values(about.get("dim")).astype(int).tolist()
        if "data.frame" in self.values(about.get("class")).tolist():
            for title, inner in zip(self.values(about.get("names")), node.value, strict=True):
                yield from self.parts(inner, f"{name}.{title}" if name else title or "")
        elif kind not in _PLAIN or len(shape) > 2:
            self.skipped.append(name)
        elif len(shape) == 2 and shape[1] != 1:
            titles = self.values(about["dimnames"].value[1]) if "dimnames" in about else ()
            for k, values in enumerate(self.values(node).reshape(shape[::-1])):
                title = titles[k] if len(titles) else f"V{k + 1}"
                yield f"{name}.{title}" if name else title, values, Labels({}, None, "")
        else:
            yield name, *self._column(node, about)

    def size(self, node: Any) -> int:
        """The cells of a frame or a matrix; 0 for anything else."""
        about = self.named(node.attributes)
        if "data.frame" in self.values(about.get("class")).tolist():
            return sum(len(column.value) for column in node.value)
        return len(node.value) if len(self.values(about.get("dim"))) == 2 else 0

    def tables(self, top: Any) -> dict[str, Any]:
        if self.size(top):
            return {"": top}
        inner = self.named(top)
        if top.info.type.name == "VEC":
            names = self.values(self.named(top.attributes).get("names")).tolist()
            inner = dict(zip(names or map(str, range(1, 10_000)), top.value, strict=False))
        return {str(name): node for name, node in inner.items() if self.size(node)}


def read_r(path: Path, source: Source) -> Table:
    from rdata.parser import parse_data

    if path.stat().st_size > 2000 and not source.asked.sheet:
        with path.open("rb") as file:
            is_binary = b"X\n" in file.read(8)
        if is_binary:
            _refuse_if_too_large(path)
    with warnings.catch_warnings(action="ignore"):  # of a file's ending, and of bad bytes
        parsed = parse_data(path.read_bytes())
        objects = _Objects(source.asked.encoding or parsed.extra.encoding or "utf-8")
        frames = objects.tables(parsed.object)
        if not frames:
            raise InputError("It holds no data frame. Save one with saveRDS, or as CSV.")
        name = source.asked.sheet or max(frames, key=lambda name: objects.size(frames[name]))
        if name not in frames:
            raise InputError(f"It has no data frame '{name}'. It has {listing(frames, 20)}.")
        parts = list(objects.parts(frames[name]))
    notices = []
    if len(frames) > 1:
        source = replace(source, found=ReadOptions(sheet=name), sheets=tuple(frames))
        others = listing(sorted(set(frames) - {name}))
        notices.append(Notice(f"Read the data frame '{name}'. The file also has {others}."))
    if objects.skipped:
        notices.append(Notice(f"Not read, for their cells are lists: {listing(objects.skipped)}."))
    frame = pd.DataFrame({k: values for k, (_, values, _) in enumerate(parts)})
    table = plain_table(frame.set_axis([title for title, _, _ in parts], axis=1), source)
    table = with_labels(table, [labels for _, _, labels in parts])
    return replace(table, notices=(*notices, *table.notices))
