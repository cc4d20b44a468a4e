"""The raw cells of a sheet or text file, before anyone knows where the table in it lies.

Every source delivers blocks of rows. Numbers go into float arrays at once and each distinct
text is kept once, so a large file never exists as Python objects.
"""

from __future__ import annotations

import datetime
import itertools
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.data.column import format_number
from gspo_app.core.data.table import check_size
from gspo_app.core.executors import Threads
from gspo_app.core.limits import MOST_VARIABLES
from gspo_app.core.monitor import Monitor

HEAD_ROWS = 120  # the names of the columns are looked for among these
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(eq=False)
class Cells:
    """One column. Where `codes` is not −1 the cell is that entry of `texts`, else a number."""

    numbers: np.ndarray
    codes: np.ndarray | None = None
    texts: list[str] = field(default_factory=list)


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else format_number(cell)
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return "" if cell is None else unicodedata.normalize("NFC", str(cell).strip())


def to_cells(values: np.ndarray, plain_text: bool = False) -> Cells:
    """Split an array of anything into numbers and texts.

    With `plain_text`, text that Python reads as a number is taken as one right away.
    """
    if values.dtype.kind in "fiu" and not np.isinf(values).any():
        return Cells(np.asarray(values, dtype=np.float64))
    codes, distinct = pd.factorize(values.astype(object))
    numbers = np.full(len(distinct) + 1, np.nan)
    places = np.full(len(distinct) + 1, -1, np.int32)
    texts: dict[str, int] = {}
    for k, cell in enumerate(distinct):
        number = math.nan
        if isinstance(cell, str):
            if plain_text and "_" not in cell:
                number = _plain_number(cell)
            if len(cell) < 8:
                number = _TRUTH.get(cell.strip().lower(), number)
        elif not isinstance(cell, datetime.timedelta | complex):
            number = _plain_number(cell)
        if math.isfinite(number):
            numbers[k] = number
        elif text := cell_text(cell):
            places[k] = texts.setdefault(text, len(texts))
    return Cells(numbers[codes], places[codes] if texts else None, list(texts))


def _plain_number(cell: Any) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError, OverflowError):
        return math.nan


class Grid:
    """Collects blocks of rows. `lengths` counts the fields of each row of a text file."""

    def __init__(self) -> None:
        self.rows = 0
        self.head: dict[int, list[str]] = {}  # the first rows that hold anything, as written
        self._blocks: list[tuple[int, dict[int, Cells]]] = []
        self._used: set[int] = set()
        self._lengths: list[np.ndarray] = []

    @property
    def lengths(self) -> np.ndarray | None:
        return np.concatenate(self._lengths) if self._lengths else None

    def add_rows(
        self, rows: Sequence[Sequence[Any]], plain_text: bool = False, count: bool = False
    ) -> None:
        for k, row in enumerate(rows):
            if len(self.head) == HEAD_ROWS:
                break
            if any(texts := [cell_text(cell) for cell in row]):
                self.head[self.rows + k] = texts
        width = max(map(len, rows), default=0)
        if width > 2 * MOST_VARIABLES:  # fine if all that is stray separators
            width = (
                max(max((k for k, cell in enumerate(row) if cell != ""), default=0) for row in rows)
                + 1
            )
            check_size(0, width if width > 2 * MOST_VARIABLES else 0)
        block = np.full((len(rows), width), None, dtype=object)
        for k, row in enumerate(rows):
            block[k, : len(row)] = row[:width]
        lengths = np.fromiter(map(len, rows), np.int32, len(rows)) if count else None
        self.add_columns(len(rows), [to_cells(column, plain_text) for column in block.T], lengths)

    def add_turned(self, rows: Iterable[Sequence[Any]], plain_text: bool = False) -> None:
        """Take a whole table whose variables are in its rows. Titles and notes are dropped."""
        kept = []
        for row in rows:
            if any(cell not in ("", None) for cell in row[1:]):
                kept.append(row)
                check_size(len(row), len(kept))
        self.add_rows(list(itertools.zip_longest(*kept, fillvalue="")), plain_text)

    def add_columns(self, rows: int, columns: list[Cells], lengths: np.ndarray | None) -> None:
        filled = {
            k: cells
            for k, cells in enumerate(columns)
            if cells.texts or not np.isnan(cells.numbers[0]) or not np.isnan(cells.numbers).all()
        }
        self._used.update(filled)
        self._blocks.append((rows, filled))
        self.rows += rows
        if lengths is not None:
            self._lengths.append(lengths)
        check_size(self.rows - HEAD_ROWS, len(self._used))

    def take_columns(self) -> dict[int, Cells]:
        """The columns that hold anything, by position. The grid gives its memory up to them."""
        used = sorted(self._used)
        joined = Threads(None if self.rows > 100_000 else 1).map(self._join, used, Monitor())
        return dict(zip(used, joined, strict=True))

    def _join(self, position: int) -> Cells:
        numbers = np.empty(self.rows)
        codes = None
        start = 0
        texts: dict[str, int] = {}
        for rows, block in self._blocks:
            cells = block.pop(position, None)
            numbers[start : start + rows] = np.nan if cells is None else cells.numbers
            if cells is not None and cells.codes is not None:
                if codes is None:
                    codes = np.full(self.rows, -1, dtype=np.int32)
                places = [texts.setdefault(text, len(texts)) for text in cells.texts]
                codes[start : start + rows] = np.array([*places, -1], np.int32)[cells.codes]
            start += rows
        return Cells(numbers, codes, list(texts))
