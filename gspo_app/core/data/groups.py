"""Columns that say which rows belong together: sites, schools, blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.column import Column, distinct_values
from gspo_app.core.data.reasons import A_GROUP, A_SUBJECT
from gspo_app.core.data.table import Table
from gspo_app.core.words import split, vocabulary

_FEWEST_CLUSTERS = 6
MOST_BLOCKS = 300
BY_CHANCE = -14  # the logarithm of a chance of one in a million


def commonest(counts: np.ndarray, most: int) -> np.ndarray:
    """The positions of the greatest counts, in their own order."""
    return np.sort(np.argsort(-counts, kind="stable")[:most])


def codes_of(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def paired(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A code for each combination of two codes."""
    return codes_of(a * (b.max() + 1) + b)


def joint_codes(columns: Sequence[Column]) -> np.ndarray:
    """For each row, the number of its combination of levels."""
    codes = codes_of(columns[0].as_levels())
    for column in columns[1:]:
        codes = paired(codes, codes_of(column.as_levels()))
    return codes


def determines(groups: np.ndarray, values: np.ndarray) -> bool:
    """Do the rows of each group share one value, gaps aside?"""
    seen = ~np.isnan(groups) & ~np.isnan(values)
    if not seen.any():
        return False
    codes = codes_of(groups[seen])
    return bool(paired(codes, codes_of(values[seen])).max() == codes.max())


def is_named_block(column: Column) -> bool:
    known = vocabulary("trials")
    words = split(column.name)
    words = [word for word in words if word not in ("id", "no", "nr", "code", "study", "trial")]
    if len(words) != 1 or not (words[0] in known["block"] or words[0] in known["institution"]):
        return False
    levels = len(distinct_values(column))
    fewest = 2 if words[0] in known["block"] else 3
    return fewest <= levels <= min(MOST_BLOCKS, len(column.values) / 2)


def is_named_group(table: Table, column: Column) -> bool:
    """Is it called a site or the like, or does it look like the id of a subject?"""
    profile = table.profiles[column.name]
    return profile.reason in (A_SUBJECT, A_GROUP) or is_named_block(column)


def groupings(table: Table) -> list[Column]:
    """The columns that may say which rows belong together."""
    return [
        column
        for column, profile in zip(table.columns, table.profiles.values(), strict=True)
        if profile.reason in (A_SUBJECT, A_GROUP)
        or (len(column.labels) >= _FEWEST_CLUSTERS and not column.declared)
        or is_named_block(column)
    ]


def is_set_by_group(values: np.ndarray, groups: np.ndarray) -> bool:
    """Do the rows of each group share one value, and not by chance?"""
    seen = ~np.isnan(values) & ~np.isnan(groups)
    values = codes_of(values[seen])
    groups = codes_of(groups[seen])
    if seen.mean() < 0.5 or groups.max() + 1 < _FEWEST_CLUSTERS or not values.any():
        return False
    group_values = np.zeros(groups.max() + 1, dtype=int)
    group_values[groups] = values
    shares = np.bincount(values) / len(values)
    log_chance = (np.bincount(groups) - 1) @ np.log(shares[group_values])
    return bool((group_values[groups] == values).all() and log_chance < BY_CHANCE)
