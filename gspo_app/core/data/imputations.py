"""A table that holds each case several times, with its gaps filled in several ways.

SPSS and Stata stack the imputations under the data as it was, which they number 0. mice and SAS
may leave that out. Stata's mlong style repeats only the cases that had a gap.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.errors import InputError
from gspo_app.core.words import split, vocabulary

_MOST_IMPUTATIONS = 500
_ALIKE = 0.3  # the least share of a case's cells that are the same in all imputations, less chance


class Stack(NamedTuple):
    rows: np.ndarray  # [imputation, case]: the row of the table
    originals: np.ndarray | None  # the same for the data as it was
    bookkeeping: tuple[str, ...]  # further columns that only serve the stacking

    def observed(self, values: np.ndarray) -> np.ndarray:
        """[variable, case], with the gaps that the data had."""
        if self.originals is not None:
            return values[:, self.originals]
        observed = values[:, self.rows[0]]
        for rows in self.rows[1:]:
            observed[observed != values[:, rows]] = np.nan
        return observed


def _is_called(column: Column, meaning: str) -> bool:
    return "".join(split(column.name)) in vocabulary("rows")[meaning]


def _by_id(blocks: Sequence[np.ndarray], ids: np.ndarray) -> np.ndarray | None:
    """The row of each of the first block's cases in every block; its own where that lacks it."""
    first = blocks[0][np.argsort(ids[blocks[0]])]
    if not (np.diff(ids[first]) > 0).all():
        return None
    rows = np.tile(first, (len(blocks), 1))
    for block_rows, block in zip(rows, blocks, strict=True):
        places = np.searchsorted(ids[first], ids[block]).clip(max=len(first) - 1)
        if (ids[first][places] != ids[block]).any() or len(np.unique(places)) < len(block):
            return None
        block_rows[places] = block
    return rows


def _aligned(blocks: Sequence[np.ndarray], others: Sequence[Column]) -> np.ndarray | None:
    """By a column that names each case, or else by the order of the rows."""
    for column in sorted(others, key=lambda other: not _is_called(other, "imputed_case")):
        if (rows := _by_id(blocks, column.values)) is not None:
            return rows[:, np.argsort(rows[0])]
    return np.array(blocks) if len({len(block) for block in blocks}) == 1 else None


def read_stack(column: Column, columns: Sequence[Column]) -> Stack:
    """`column` numbers the imputations."""
    levels = np.unique(column.values)
    has_originals = not column.labels and levels[0] == 0
    has_originals = has_originals or column.level_text(levels[0]).lower().startswith("orig")
    rows = None
    if 2 <= len(levels) - has_originals <= _MOST_IMPUTATIONS and not np.isnan(levels).any():
        blocks = [np.flatnonzero(column.values == level) for level in levels]
        rows = _aligned(blocks, [other for other in columns if other is not column])
    if rows is None:
        raise InputError(
            f"'{column.name}' does not number two or more imputations of the same cases. Each "
            "must list them in one order, or the table must have a column that names each case."
        )
    bookkeeping = tuple(other.name for other in columns if _is_called(other, "imputed_case"))
    return (
        Stack(rows[1:], rows[0], bookkeeping) if has_originals else Stack(rows, None, bookkeeping)
    )


def _are_the_same_cases(stack: Stack, columns: Sequence[Column]) -> bool:
    values = np.array([column.values for column in columns if column.name not in stack.bookkeeping])
    first, last = values[:, stack.rows[0]], values[:, stack.rows[-1]]
    by_chance = (first == np.roll(last, len(stack.rows[0]) // 3 + 1, axis=1)).mean()
    return bool((first == last).mean() - by_chance > _ALIKE * (1 - by_chance))


def find_imputations(columns: Sequence[Column]) -> Column | None:
    """The column that is named as if it numbered imputations, if the values bear that out."""
    for column in columns:
        if _is_called(column, "imputation") and len(column.values):
            with suppress(InputError):
                others = [other for other in columns if other is not column]
                if others and _are_the_same_cases(read_stack(column, columns), others):
                    return column
    return None
