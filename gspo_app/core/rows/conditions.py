"""Which rows belong to which condition, and what the user has said of their targets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.errors import InputError, listing, suggestion
from gspo_app.core.words import split, vocabulary

SMALLEST_CONDITION = 5
MOST_CONDITIONS = 500


def _reference(names: list[str], column: Column, asked: str | None) -> str:
    """Unless one is asked for: one that is called a control, or else the first row's."""
    if asked is None:
        words = vocabulary("rows")["reference"]
        called = (n for n in names if words.any_of([*split(n), "".join(split(n))]))
        return min(called, key=len, default=names[0])
    for name in (asked, asked.removesuffix(".0")):
        if name in names:
            return name
    raise InputError(
        f"'{column.name}' has no condition '{asked}' of at least {SMALLEST_CONDITION} rows. It has "
        f"{listing(names, 12)}."
    )


def read_conditions(column: Column, design: RowDesign) -> tuple[np.ndarray, list[str], list[str]]:
    """Each row's condition or −1, their names with the reference first, and those too small."""
    values = column.as_levels()
    codes = np.full(len(column.values), -1)
    levels, first, sizes = np.unique(values[~np.isnan(values)], True, return_counts=True)
    kept = [k for k in np.argsort(first).tolist() if sizes[k] >= SMALLEST_CONDITION]
    if not 2 <= len(kept) <= MOST_CONDITIONS:
        raise InputError(
            f"'{column.name}' has {len(kept):,} of its values in {SMALLEST_CONDITION} or more "
            f"rows, and GSPo takes 2 to {MOST_CONDITIONS} such conditions. Choose another column."
        )
    named = {column.level_text(levels[k]): levels[k] for k in kept}
    reference = _reference(list(named), column, design.reference)
    names = [reference, *(name for name in named if name != reference)]
    for k, name in enumerate(names):
        codes[values == named[name]] = k
    return codes, names, [column.level_text(level) for level in levels[sizes < SMALLEST_CONDITION]]


def check_targets(design: RowDesign, conditions: Sequence[str], variables: Sequence[str]) -> None:
    for level, variable in design.targets:
        if level not in conditions[1:]:
            raise InputError(
                f"A target is stated for '{level}', which is none of the conditions beside the "
                f"reference: {listing(conditions[1:], 12)}."
            )
        if variable not in variables:
            raise InputError(
                f"The target '{variable}' is not in the analysis. Include it, or state "
                f"another.{suggestion(variable, variables)}"
            )


def stated_targets(
    design: RowDesign, conditions: Sequence[str], names: Sequence[str]
) -> np.ndarray:
    """[condition after the reference, variable]."""
    stated = np.zeros((len(conditions) - 1, len(names)), dtype=bool)
    for level, variable in design.targets:
        if level in conditions[1:] and variable in names:
            stated[conditions.index(level) - 1, names.index(variable)] = True
    return stated
