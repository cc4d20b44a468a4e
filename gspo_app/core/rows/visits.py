"""The visits of a panel. They are read from a column, and never from the order of the rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import BY_CHANCE, codes_of, determines
from gspo_app.core.data.subjects import is_time_like
from gspo_app.core.data.table import Table
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import OFFERED, SEEN, STATED, VISIT, Role

_MOST_VISITS = 60
_ROWS_A_VISIT = 4
_FILLED = 0.5  # of the grid of subjects and visits


def visit_codes(table: Table, cases: Cases, design: RowDesign, name: str) -> np.ndarray:
    """The visit of each row of the cases."""
    rows = cases.arrangement
    if rows and rows.steps is not None and name == (design.time or ""):
        return codes_of(rows.steps)
    return codes_of(cases.levels_of(table.column(name)))


def _are_few(codes: np.ndarray) -> bool:
    return bool(0 < codes.max() < min(_MOST_VISITS, len(codes) / _ROWS_A_VISIT))


def _are_scheduled(codes: np.ndarray, subjects: np.ndarray) -> bool:
    """Does no subject have a level twice, although a measurement would often repeat?"""
    cells = subjects * (codes.max() + 1) + codes
    sizes = np.bincount(subjects)
    if len(np.unique(cells)) < len(cells):
        return False
    if len(cells) < _FILLED * len(sizes) * (codes.max() + 1):
        return False
    repeats = ((np.bincount(codes) / len(codes)) ** 2).sum()
    pairs = (sizes * (sizes - 1) / 2).sum()
    return bool(pairs * np.log1p(-repeats) < BY_CHANCE)


def find_visits(table: Table, cases: Cases, design: RowDesign, known: Knowledge) -> Iterator[Role]:
    if design.visit:
        yield Role(VISIT, design.visit, STATED)
        return
    rows = cases.arrangement
    if rows is None or not rows.has_many_subjects:
        return
    if rows.steps is not None:
        if _are_few(codes_of(rows.steps[rows.cases])):
            yield Role(VISIT, design.time or "", SEEN)
        return
    draws = [cases.levels_of(c) for c in table.columns if c.name in known.randomised]
    free = [c for c in table.columns if c.name not in design.roles(table.weight)]
    visits: list[np.ndarray] = []
    named: list[Column] = []
    for column in sorted(free, key=lambda c: (not is_time_like(c), c.name)):
        codes = codes_of(cases.levels_of(column))
        if not _are_few(codes) or any(determines(codes, other) for other in (*draws, *visits)):
            continue
        if _are_scheduled(codes, rows.at_once.groups):
            visits.append(codes)
            yield Role(VISIT, column.name, SEEN)
        elif is_time_like(column) and column.name not in known.tier_of:
            named.append(column)
    if named and draws and not visits:
        yield Role(VISIT, named[0].name, OFFERED)
