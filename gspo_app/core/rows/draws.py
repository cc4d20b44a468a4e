"""What a random draw depended on, and which columns are its other arms."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.data.groups import (
    MOST_BLOCKS,
    codes_of,
    determines,
    groupings,
    is_named_group,
)
from gspo_app.core.data.table import Table
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import ARM, BLOCK, OFFERED, PRESUMED, SEEN, Role

_DIFFERS = 0.05  # the p-value under which rates differ by a column that is named like a block
_CLEARLY = 1e-4  # the same for any other column
_CLEAR_OVERLAP = 7  # rows that two unrelated columns of 0 and 1 would share


def _are_arms(a: np.ndarray, b: np.ndarray) -> bool:
    """Columns of two values, whose higher ones never meet although they would by chance."""
    if any(len(np.unique(values[~np.isnan(values)])) != 2 for values in (a, b)):
        return False
    first, second = a == np.nanmax(a), b == np.nanmax(b)
    return not (first & second).any() and first.mean() * second.sum() >= _CLEAR_OVERLAP


def _is_placed(z: str, x: str, known: Knowledge) -> bool:
    """Has the user said which of the two comes first?"""
    if known.tiers_rule_out(x, z) or known.tiers_rule_out(z, x):
        return True
    return (x, z) in known.forbidden or (x, z) in known.required


def find_draws(
    table: Table, cases: Cases, known: Knowledge, skipped: Collection[str]
) -> Iterator[Role]:
    """The arms and blocks of each randomised variable. The `skipped` columns have other roles."""
    kinds = {variable.column.name: variable.kind for variable in cases.variables}
    groups = groupings(table)
    rows = cases.arrangement
    free = [candidate for candidate in table.columns if candidate.name not in skipped]
    free = [
        candidate
        for candidate in free
        if kinds.get(candidate.name) in (BINARY, CATEGORY) or candidate in groups
    ]
    for variable, drawn in zip(cases.variables, cases.values, strict=True):
        x = variable.column.name
        if x not in known.randomised or x in skipped:
            continue
        for column in free:
            z = column.name
            values = cases.levels_of(column)
            is_named = is_named_group(table, column)
            is_arm = z != x and not is_named and _are_arms(drawn, values)
            if z in known.randomised:
                if is_arm:
                    yield Role(ARM, z, SEEN, x)
                continue
            if _is_placed(z, x, known) and (z in kinds or known.tiers_rule_out(z, x)):
                continue  # an earlier variable is held fixed in any case, and a later one never
            if is_arm:
                yield Role(ARM, z, OFFERED, x)
            if kinds.get(z) == BINARY and not is_named:
                continue
            if codes_of(values).max() >= MOST_BLOCKS or determines(values, drawn):
                continue
            if rows and rows.is_panel and determines(rows.subjects, values):
                continue  # comparing within subjects holds it fixed
            p_value = dependence_p(drawn, values, variable.kind in (BINARY, CATEGORY), True)
            if p_value < _DIFFERS and _is_placed(z, x, known):
                yield Role(BLOCK, z, SEEN, x)
            elif p_value < _DIFFERS and is_named:
                yield Role(BLOCK, z, PRESUMED, x)
            elif p_value < _CLEARLY:
                yield Role(BLOCK, z, OFFERED, x)
