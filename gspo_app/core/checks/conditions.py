"""Checks of a table that pools several conditions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.checks.look import Look
from gspo_app.core.errors import ASSIGNED, OBSERVED, Notice, Remedy, listing
from gspo_app.core.rows.conditions import MOST_CONDITIONS, SMALLEST_CONDITION
from gspo_app.core.words import split, vocabulary

_SMALL = 30  # rows


def likely_condition(look: Look) -> Iterator[Notice]:
    """By its name, or by three or more levels in runs of rows, one of which is called a control."""
    design = look.choices.rows
    words = vocabulary("rows")
    if design.condition or design.subject or design.is_timed or look.table.covariance is not None:
        return
    for column in look.table.columns:
        is_named = words["condition"].any_of(split(column.name))
        levels = len(column.labels)
        has_control = levels > 2 and any(
            words["reference"].any_of(split(label)) for label in column.labels[:MOST_CONDITIONS]
        )
        if not is_named and not has_control:
            continue
        sizes = np.unique(column.values, return_counts=True)[1]
        in_runs = np.count_nonzero(np.diff(column.values)) < len(sizes)
        is_coarse = 1 < len(sizes) <= MOST_CONDITIONS and np.median(sizes) >= 4 * SMALLEST_CONDITION
        if is_coarse and (in_runs or (is_named and levels)):
            text = (
                f"'{column.name}' seems to name {len(sizes):,} conditions. Pooled as they are, "
                "they can make false edges. Compared with each other, they can show directions."
            )
            flag = "condition", column.name
            remedies = Remedy(ASSIGNED, (flag,)), Remedy(OBSERVED, (flag, ("not-assigned",)))
            yield Notice(text, (column.name,), True, "May name conditions.", remedies)
            return


def small_conditions(look: Look) -> Iterator[Notice]:
    sizes = zip(look.summary.conditions, look.summary.condition_rows, strict=True)
    if small := [name for name, rows in sizes if rows < _SMALL]:
        yield Notice(f"With under {_SMALL} rows, only large changes show in {listing(small)}.")
