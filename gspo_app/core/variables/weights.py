"""How much each row of the table counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.repeats import first_rows
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, count
from gspo_app.core.variables.variable import Variable

_LARGE_COUNT = 10  # as the usual weight of a row
_NOTHING = 1e-100  # as a weight; 0 would make a mean of such rows undefined


class Weights(NamedTuple):
    values: np.ndarray  # for each row
    is_repeat: np.ndarray  # for each row: it is dropped, since it repeats an earlier one
    are_counts: bool = False

    @property
    def as_cases(self) -> np.ndarray:
        """Scaled to add up to the number of cases, which for survey weights is Kish's."""
        if self.are_counts:
            return self.values
        shares = self.values / self.values.max(initial=_NOTHING)
        return np.asarray(shares * shares.sum() / (shares @ shares))


def _checked(column: Column) -> np.ndarray:
    if column.labels:
        raise InputError(f"'{column.name}' holds text, so it cannot be a weight. Choose numbers.")
    if len(negative := np.flatnonzero(column.values < 0)):
        raise InputError(
            f"The weight '{column.name}' is negative in {count(len(negative), 'row')}, first in "
            f"row {negative[0] + 1} of the data. Correct it, or mark it as a missing code."
        )
    if not (column.values > 0).any():
        raise InputError(f"No row has a weight above 0 in '{column.name}'. Choose another column.")
    return column.values


def _are_counts(column: Column, chosen: Sequence[Variable], design: RowDesign) -> bool:
    """Whole numbers are, unless they are large and the rows are no cross-table."""
    is_used = column.values > 0
    weights = column.values[is_used]
    whole = bool((weights == np.floor(weights)).all())
    if design.weighting == "counts" and not whole:
        raise InputError(
            f"'{column.name}' has fractions, so it cannot count cases. Take it as survey weights."
        )
    if design.weighting != "auto" or not whole or design.subject or design.is_timed:
        return design.weighting == "counts"
    if np.median(weights) < _LARGE_COUNT:
        return True
    values = np.reshape([variable.values[is_used] for variable in chosen], (-1, len(weights)))
    cells = sum(math.log(len(np.unique(row))) for row in values)
    is_distinct = np.unique(np.nan_to_num(values, nan=-np.inf), axis=1).shape[1] == len(weights)
    return is_distinct and cells < math.log(10 * len(weights))


def read_weights(table: Table, design: RowDesign, chosen: Sequence[Variable]) -> Weights:
    """The `chosen` columns show whether the rows are the cells of a cross-table."""
    if table.covariance is not None:
        return Weights(np.empty(0), np.empty(0, dtype=bool))
    values = np.ones(table.rows)
    are_counts = False
    for name, role in design.roles(table.weight).items():
        if role == "weight":
            column = table.column(name)
            values = np.nan_to_num(_checked(column))
            are_counts = _are_counts(column, chosen, design)
    is_repeat = np.zeros(table.rows, dtype=bool)
    if design.distinct:
        is_repeat = ~first_rows(table, design)
    return Weights(np.where(is_repeat, 0, values).clip(_NOTHING), is_repeat, are_counts)
