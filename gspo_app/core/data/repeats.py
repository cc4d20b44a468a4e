"""Rows that were entered or merged in more than once, as against rows that are alike by chance."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import codes_of
from gspo_app.core.data.reasons import AN_ID, TIMES
from gspo_app.core.data.table import Table

_FEWEST = 3  # repeats that are worth a notice
_LEAST_SHARE = 0.02  # the same, as a share of the rows
_NEAR = 0.25  # the most rows that differ in one cell only, for each that is repeated


def _cells(table: Table, design: RowDesign, derived: Collection[str] = ()) -> np.ndarray:
    """[column, row], as codes. A row that is entered again may get another number and date."""
    roles = design.roles(table.weight)
    origin = table.columns[-1] if table.source.stacked else None  # it names each row's file
    compared = [
        codes_of(column.as_levels())
        for column, profile in zip(table.columns, table.profiles.values(), strict=True)
        if column.name not in derived
        if column.name in roles or (column is not origin and profile.reason not in (AN_ID, TIMES))
    ]
    return np.array(compared).reshape(len(compared), table.rows)


def _hashed(cells: np.ndarray) -> np.ndarray:
    """A random key for each cell's value. Their sums tell rows apart."""
    rng = np.random.default_rng(0)
    keys = [rng.integers(2**64, size=codes.max() + 1, dtype=np.uint64)[codes] for codes in cells]
    return np.array(keys, dtype=np.uint64).reshape(cells.shape)


def first_rows(table: Table, design: RowDesign) -> np.ndarray:
    """For each row, whether no earlier one is the same."""
    keys = _hashed(_cells(table, design)).sum(axis=0)
    is_first = np.zeros(table.rows, dtype=bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    return is_first


def count_repeats(table: Table, design: RowDesign, derived: Collection[str]) -> int:
    """The rows that repeat an earlier one, or 0 if chance could account for them.

    Rows that are alike by chance have common values, and many more are alike but for one cell.
    The `derived` columns would hide that, since they change with their sources.
    """
    cells = _cells(table, design, derived)
    hashes = _hashed(cells)
    keys = hashes.sum(axis=0)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    log_chances = sum(np.log(np.bincount(codes)[codes[first]] / table.rows) for codes in cells)
    is_unlikely = log_chances + np.log(table.rows) < np.log(0.01)
    repeats = table.rows - len(first)
    if (counts - 1) @ is_unlikely < max(_FEWEST, _LEAST_SHARE * table.rows, repeats / 2):
        return 0
    near = max(
        len(first) - len(np.unique((keys - column_hashes)[first])) for column_hashes in hashes
    )
    return repeats if near <= _NEAR * (counts > 1).sum() else 0
