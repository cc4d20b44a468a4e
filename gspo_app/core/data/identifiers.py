"""Is a column of whole numbers only the name of each row?"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.column import Column
from gspo_app.core.data.subjects import is_named_subject

_ID_NAME = re.compile(r"(^|[^a-zA-Z])(?i:id|index|identifier|unnamed)($|[^a-zA-Z])|[a-z]I[dD]$")
_ROW_NAMES = re.compile(r"Column 1|\.\.\.1|(?i:row[._ ]?(names?|num(ber)?)?)")
_DISTINCT = 0.95  # of the rows: a few may have been entered twice
_TIES_BY_CHANCE = 12  # a measurement that should have so many ties is never without them
_FEWEST_IDS = 30
_MOST_OTHERS = 40


def _expected_ties(distinct: np.ndarray) -> float:
    """How many values would repeat, were they measured with this density and rounded."""
    spacings = (distinct[10:] - distinct[:-10]) / 10
    return float((0.45 / spacings).sum())


def _goes_with_nothing(column: Column, columns: Sequence[Column]) -> bool:
    others = [other for other in columns if other is not column and not other.labels][:_MOST_OTHERS]
    p_values = [dependence_p(column.values, other.values, False, False) for other in others]
    return sum(p_value < 1e-6 for p_value in p_values) <= sum(map(_counts_rows, others))


def _counts_rows(column: Column) -> bool:
    return bool((np.diff(column.values) > 0).all())


def is_identifier(column: Column, distinct: np.ndarray, columns: Sequence[Column]) -> bool:
    """By its name, or because it counts the rows, or never repeats although a measure would."""
    present = int(np.count_nonzero(~np.isnan(column.values)))
    repeats = present - len(distinct)
    if len(distinct) < max(5, _DISTINCT * present):
        return False
    if _ID_NAME.search(column.name):
        return "index" not in column.name.lower() or len(column.name) <= 7
    if present < 8:
        return False
    if _ROW_NAMES.fullmatch(column.name) or is_named_subject(column):
        return True
    span = distinct[-1] - distinct[0] + 1
    if not repeats and (span == present or (span <= 3 * present and _counts_rows(column))):
        return True
    if present < _FEWEST_IDS:
        return False
    is_ranking = span <= 1.1 * present
    if not is_ranking and _expected_ties(distinct) > _TIES_BY_CHANCE + 5 * repeats:
        return True
    if column.name == "X" and _counts_rows(column):
        return True  # what R calls the row names of a file that it has read back
    is_long = distinct[0] >= 1e6 and len(f"{distinct[0]:.0f}") == len(f"{distinct[-1]:.0f}")
    return not repeats and (_counts_rows(column) or is_long) and _goes_with_nothing(column, columns)
