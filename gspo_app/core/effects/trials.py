"""Trials as they are really run: by cluster, within blocks, over visits, and with dropout."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.groups import MOST_BLOCKS, codes_of, groupings, is_set_by_group
from gspo_app.core.data.subjects import is_time_like
from gspo_app.core.data.table import Table
from gspo_app.core.effects.comparison import Layout, has_levels
from gspo_app.core.rows.cases import Cases

UNLIKELY = 0.01  # as a p-value: more than a fair draw or chance dropout would give
_MOST_VISITS, _ROWS_A_VISIT = 60, 4


class Dropout(NamedTuple):
    """The groups of the cause that lack the outcome most and least often, each with that share."""

    most: tuple[str, float]
    least: tuple[str, float]


def _visits(cases: Cases, skipped: Collection[int]) -> tuple[str, np.ndarray] | None:
    """In a panel, the visit of each case: what changes for all subjects alike goes with it."""
    rows = cases.arrangement
    if rows is None or not rows.has_many_subjects:
        return None
    starts = np.cumsum(rows.group_sizes) - rows.group_sizes
    name, times = "the visit", np.arange(len(rows.cases)) - starts[rows.groups]
    if rows.steps is not None:
        times = rows.steps[rows.cases]
    else:
        for v, variable in enumerate(cases.variables):
            if is_time_like(variable.column):
                if v in skipped:
                    return None
                name, times = variable.column.name, cases.values[v]
                break
    codes = codes_of(times)
    return (name, codes) if codes.max() < min(_MOST_VISITS, len(codes) / _ROWS_A_VISIT) else None


def layout_of(table: Table, cases: Cases, x: int, y: int, is_drawn: bool) -> Layout:
    """For the effect of node x on node y. Blocks that are variables are held fixed as such."""
    rows, visits = cases.arrangement, _visits(cases, (x, y))
    factors, clusters = [visits] if visits else [], list[tuple[str, np.ndarray]]()
    if cases.origin is None or (rows and (rows.is_panel or rows.steps is not None)):
        return Layout(tuple(factors))
    used, cause = [variable.column.name for variable in cases.variables], cases.values[x]
    for column in groupings(table):
        groups = column.as_levels()[cases.origin]
        if column.name in (used[x], used[y], *cases.variables[x].column.parts):
            continue
        if is_set_by_group(cause, groups):
            clusters.append((column.name, codes_of(groups)))
        elif is_drawn and column.name not in used and codes_of(groups).max() < MOST_BLOCKS:
            if dependence_p(cause, groups, has_levels(cases.nodes[x]), True) < UNLIKELY:
                factors.append((column.name, codes_of(groups)))
    return Layout(tuple(factors), min(clusters, key=lambda own: own[1].max(), default=None))


def unbalanced(cases: Cases, x: int, others: list[int]) -> tuple[int, ...]:
    """Those of the nodes that a draw of x was clearly not independent of."""
    cause, nodes = cases.of_nodes([x])[0], cases.nodes
    return tuple(
        v
        for v in others
        if dependence_p(cause, cases.of_nodes([v])[0], has_levels(nodes[x]), has_levels(nodes[v]))
        < UNLIKELY / len(others)
    )


def dropout(cases: Cases, x: int, y: int) -> Dropout | None:
    """If the outcome is missing clearly more often at some values of the cause."""
    values, variable = cases.of_nodes([x, y]), cases.nodes[x]
    cause, outcome = values[:, ~np.isnan(values[0])]
    gaps = np.isnan(outcome) * 1.0
    if not gaps.any() or dependence_p(cause, gaps, has_levels(variable), True) >= UNLIKELY:
        return None
    if has_levels(variable):
        groups = {variable.level_text(level): cause == level for level in np.unique(cause)}
    else:
        groups = {"high": cause > cause.mean(), "low": cause <= cause.mean()}
    shares = sorted((float(gaps[rows].mean()), name) for name, rows in groups.items())
    return Dropout(shares[-1][::-1], shares[0][::-1])
