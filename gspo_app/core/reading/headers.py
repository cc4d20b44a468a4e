"""Headers of several rows: which rows they are, and the names that they make."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gspo_app.core.data.table import unprotect
from gspo_app.core.reading.columns import Parsed

Head = Mapping[int, list[str]]  # the first rows as written
_MOST_ROWS = 3  # above or below the row that was found first
_FILLER = re.compile(r"(open-ended )?response|\{\"ImportId\".*", re.IGNORECASE | re.DOTALL)


def _cell(head: Head, row: int, position: int) -> str:
    return unprotect(head[row][position]) if position < len(head[row]) else ""


def _numbers_spans(head: Head, row: int, positions: Sequence[int]) -> bool:
    """Years or visits under merged cells: the same under each, or nothing anywhere else."""
    spans: list[list[str]] = []
    for k in positions:
        if _cell(head, row - 1, k) or not spans:
            spans.append([])
        spans[-1].append(_cell(head, row, k))
    wide = [tuple(span) for span in spans if len(span) > 1]
    if not wide or not all(all(span) and len(set(span)) == len(span) for span in wide):
        return False
    single = [span[0] for span in spans if len(span) == 1]
    return (len(wide) > 1 and len(set(wide)) == 1) or (bool(single) and not any(single))


def _continues(columns: Mapping[int, Parsed], head: Head, row: int, below: np.ndarray) -> bool:
    """Does the row under a header hold more of it: words that its columns never hold again?"""
    odd = usual = fills_gap = 0
    for position, column in columns.items():
        if not np.isnan(column.numbers[row]):
            usual += 1
        elif column.codes is not None and column.is_word[row]:
            words = column.codes[below][column.is_word[below]]
            levels = np.unique(words)
            numbers = np.count_nonzero(~np.isnan(column.numbers[below]))
            is_known = column.codes[row] in levels
            usual += is_known and len(levels) > 1  # a tick box repeats its heading
            odd += not is_known and (int(numbers) > len(words) or len(levels) <= len(words) / 3)
            odd += not is_known and bool(_FILLER.fullmatch(column.word(row)))
            fills_gap += position > 0 and not _cell(head, row - 1, position)
    return usual <= odd / 5 and (odd > 1 or fills_gap > 0)


def _faults(names: Sequence[str]) -> int:
    repeats = len(names) - len(set(names))
    return repeats + sum(not name or bool(_FILLER.fullmatch(name)) for name in names)


def header_rows(
    columns: Mapping[int, Parsed], head: Head, found: int, rows: np.ndarray, upward: bool
) -> list[int]:
    """`rows` are those that hold anything. One above `found` counts if it mends the names."""
    block = [found]
    positions = [k for k, c in columns.items() if c.filled[found:].any()]
    while len(block) <= _MOST_ROWS and (row := block[-1] + 1) in head:
        below = rows[np.searchsorted(rows, row + 1) :][:2000]
        if len(below) < 5 + _MOST_ROWS or not (
            _continues(columns, head, row, below[2:]) or _numbers_spans(head, row, positions)
        ):
            break
        block.append(row)
    while upward and found - block[0] < _MOST_ROWS and any(head.get(block[0] - 1, ())[1:]):
        taller = [block[0] - 1, *block]
        new, old = (
            _faults(build_names(head, candidate, positions)[0]) for candidate in (taller, block)
        )
        if new >= old or re.fullmatch(r"#.*|.*:", head[taller[0]][0]):  # a comment, or "Date:"
            break
        block = taller
    return block


def build_names(
    head: Head, rows: Sequence[int], positions: Sequence[int]
) -> tuple[list[str], list[str]]:
    """The names, and what else the header says of each column.

    A heading spans the blanks to its right, as a merged cell does. A lower row joins a name only
    while that is blank or shared, so units and the wording of questions stay out of it.
    """
    cells = [[_cell(head, row, k) for k in positions] for row in rows]
    if len(rows) == 1:
        return cells[0], [""] * len(positions)
    cells = [["" if _FILLER.fullmatch(cell) else cell for cell in row] for row in cells]
    for depth, row in enumerate(cells[:-1]):
        for k in range(1, len(row)):
            divided = all(any(lower[j] for lower in cells[depth + 1 :]) for j in (k - 1, k))
            if not row[k] and divided and all(up[k] == up[k - 1] for up in cells[:depth]):
                row[k] = row[k - 1]
    names = list(cells[0])
    notes = [""] * len(positions)
    for row in cells[1:]:
        times = Counter(names)
        for k, cell in enumerate(row):
            if cell != names[k]:
                joined = names if not names[k] or times[names[k]] > 1 else notes
                joined[k] = f"{joined[k]} {cell}".strip()
    return names, notes
