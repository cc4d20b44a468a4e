"""Long tables of names and values, and the World Bank's layout with a column for each year."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.table import Table, check_size, unique_names
from gspo_app.core.errors import InputError, Notice, listing

_YEAR = re.compile(r"(?:X|YR|Y)? ?((?:1[89]|20)\d\d)(?: \[YR\d{4}\])?")
FEWEST_YEARS = 3


def year_columns(table: Table) -> dict[Column, int]:
    matches = ((column, _YEAR.fullmatch(column.name)) for column in table.columns)
    return {column: int(year[1]) for column, year in matches if year and not column.labels}


def _codes(column: Column) -> np.ndarray:
    return np.unique(column.as_levels(), return_inverse=True)[1]


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _taken(column: Column, rows: np.ndarray) -> Column:
    return replace(column, values=column.values[rows], strays={}, parts=())


def _gathered(table: Table) -> tuple[list[Column], Column]:
    """A row for each year of each row, and the values."""
    years = year_columns(table)
    if len(years) < FEWEST_YEARS:
        raise InputError("--spread takes NAMES,VALUES, unless there is a column for each year.")
    rows = np.arange(table.rows).repeat(len(years))
    others = [_taken(column, rows) for column in table.columns if column not in years]
    year = Column("year", np.tile(np.array(list(years.values()), dtype=float), table.rows))
    return [*others, year], Column("", np.array([column.values for column in years]).T.ravel())


def case_of_each_row(names: Column, others: list[Column]) -> np.ndarray | None:
    """By the first columns that, together with the name, tell all rows apart."""
    measures = _codes(names)
    cases = np.zeros(len(names.values), dtype=np.int64)
    for column in others:
        codes = _codes(column)
        if _joined(measures, codes).max() > measures.max() and codes.max() + 1 < len(codes) / 1.5:
            cases = _joined(cases, codes)
            if _joined(cases, measures).max() + 1 == len(cases):
                return cases
    return None


def spread(table: Table, by: str, value: str | None = None) -> Table:
    """With a column for each level of `by`. Without a `value`, the values are in years' columns."""
    columns = list(table.columns)
    if value is None:
        columns, values = _gathered(table)
    elif value == by or value not in table.names or columns[table.names.index(value)].labels:
        raise InputError(f"'{value}' does not hold numbers. Name the one that holds the values.")
    else:
        values = columns.pop(table.names.index(value))
    names = next((column for column in columns if column.name == by), None)
    if names is None:
        raise InputError(f"'{by}' holds values. Name the column that says what was measured.")
    named = np.flatnonzero(~np.isnan(names.values))
    others = [_taken(column, named) for column in columns if column is not names]
    names = _taken(names, named)
    numbers = values.values[named]
    if (cases := case_of_each_row(names, others) if len(named) else None) is None:
        raise InputError(
            f"The other columns do not tell which rows of '{by}' belong to one case. Add a column "
            "that does, or remove the rows that occur twice."
        )
    levels, measures = np.unique(names.values, return_inverse=True)
    first = np.unique(cases, return_index=True)[1]
    check_size(len(first), len(levels) + len(others))
    cells = np.full((len(levels), len(first)), np.nan)
    cells[measures, cases] = numbers
    kept = [other for other in others if _joined(cases, _codes(other)).max() == cases.max()]
    made = [_taken(other, first) for other in kept]
    made += map(Column, map(names.level_text, levels), cells)
    titles, notices = unique_names(column.name for column in made)
    text = f"Made a column of each of the {len(levels):,} levels of '{by}'."
    if lost := [other.name for other in others if other not in kept]:
        text += f" Dropped, because they vary within a case: {listing(lost)}."
    made = [replace(column, name=title) for column, title in zip(made, titles, strict=True)]
    weight = table.weight if table.weight in titles else None
    all_notices = (
        *(notice for notice in table.notices if not notice.remedies),
        Notice(text),
        *notices,
    )
    return replace(table, columns=tuple(made), rows=len(first), notices=all_notices, weight=weight)
