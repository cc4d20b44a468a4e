"""Groups of rows that share one value of a variable, so that the groups are what counts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from gspo_app.core.data.groups import (
    codes_of,
    determines,
    groupings,
    is_named_group,
    is_set_by_group,
    paired,
)
from gspo_app.core.data.table import Table
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import CLUSTER, SEEN, Role

_MOST_ARMS = 20
_LOOKED_AT = 2000  # rows, to rule most variables out at once


def _suspects(values: np.ndarray, groups: np.ndarray) -> list[int]:
    """The variables that never differ within a group, among the first rows."""
    order = np.argsort(groups[:_LOOKED_AT], kind="stable")
    is_same_group = np.diff(groups[order]) == 0
    differs = np.abs(np.diff(values[:, order], axis=1)) > 0
    return np.flatnonzero(~(differs & is_same_group).any(axis=1)).tolist()


def _highest(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each group, a code of its highest value: its arm, whenever that sets in."""
    seen = ~np.isnan(groups)
    codes = codes_of(groups[seen])
    highest = np.full(codes.max() + 1, -np.inf)
    np.fmax.at(highest, codes, values[seen])
    return codes_of(highest)


def _names_the_arms(arms: Mapping[str, np.ndarray], x: str, known: Knowledge) -> bool:
    """Is each group one arm, or one cell of a factorial design? `arms` has each group's."""
    count = len(arms[x])
    if count > _MOST_ARMS:
        return False
    cells = arms[x]
    for name in arms.keys() & set(known.randomised):
        cells = paired(cells, arms[name])
    if cells.max() + 1 == count:
        return True
    return any(
        (a.max() + 1) * (b.max() + 1) == count == paired(a, b).max() + 1
        for a, b in itertools.product([arms[x]], arms.values())
    )


def find_clusters(
    table: Table, cases: Cases, known: Knowledge, visits: np.ndarray | None
) -> Iterator[Role]:
    """Within subjects, a cluster is a group of subjects that share a value at each visit."""
    rows = cases.arrangement
    subjects = None
    if rows and rows.is_panel and not rows.conditions:
        subjects = rows.subjects
    elif rows and rows.steps is not None:
        return
    for column in groupings(table):
        groups = cells = cases.levels_of(column)
        if subjects is not None:
            if visits is None or not determines(subjects, groups) or determines(groups, subjects):
                continue
            cells = np.where(np.isnan(groups), np.nan, paired(codes_of(groups), visits))
        arms = {}
        for v in _suspects(cases.values, cells):
            candidate = cases.variables[v].column
            values = cases.values[v]
            if (
                candidate is column
                or column.name in candidate.parts
                or not is_set_by_group(values, cells)
            ):
                continue
            is_all_time = visits is not None and determines(visits, values)
            if subjects is None or not (is_all_time or determines(subjects, values)):
                arms[candidate.name] = _highest(values, groups)
        for name in arms:
            if is_named_group(table, column) or not _names_the_arms(arms, name, known):
                yield Role(CLUSTER, column.name, SEEN, name)
