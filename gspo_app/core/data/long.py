"""Tables in which the variables are levels of one column. They may not run as they are."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.column import DATE, Column
from gspo_app.core.data.reshape import FEWEST_YEARS, case_of_each_row, year_columns
from gspo_app.core.data.table import Table
from gspo_app.core.errors import SPREAD, Notice, Remedy, listing
from gspo_app.core.words import split, vocabulary

_MOST_COLUMNS = 25  # of a long table


def _called(table: Table, meaning: str) -> list[Column]:
    """A column's names come before its codes, and a telling word before a mere "name"."""
    known = vocabulary("rows")[meaning]
    vague = {"name", "key"}
    columns = [column for column in table.columns if known.any_of(split(column.name))]
    columns = [
        column
        for column in columns
        if len(words := split(column.name)) == 1 or known.any_of({*words} - vague)
    ]
    return sorted(columns, key=lambda column: "code" in split(column.name))


def _have_own_scales(names: Column, values: Column) -> bool:
    """Repeated measures of one thing differ far less than measures of different things."""
    groups = (values.values[names.values == level] for level in range(min(len(names.labels), 30)))
    deviations = [present.std() for group in groups if len(present := group[~np.isnan(group)]) > 4]
    return len(deviations) > 1 and max(deviations) > 8 * min(deviations)


def long_notice(table: Table) -> Notice | None:
    if table.covariance is not None:
        return None
    texts = [
        column for column in table.columns if len(column.labels) > 1 and column.declared != DATE
    ]
    named = [column for column in _called(table, "measure") if column in texts]
    years = year_columns(table)
    numbers = [column for column in _called(table, "value") if not column.labels]
    options: list[tuple[Column, Column | None]] = [(column, None) for column in named]
    if len(years) < FEWEST_YEARS:
        few = numbers[:2] if len(table.columns) <= _MOST_COLUMNS else []
        options = [(names, values) for values in few for names in named]
        options += [(n, v) for v in few for n in texts if n not in named and _have_own_scales(n, v)]
    for names, values in options:
        others = [
            column
            for column in table.columns
            if column not in (names, values) and column not in years
        ]
        cases = case_of_each_row(names, others)
        if cases is not None and cases.max() + 1 <= table.rows / 1.5:
            where = f"its value in '{values.name}'" if values else "a column for each year"
            text = (
                f"Each row seems to hold one measure, such as {listing(names.labels[:2])}, with "
                f"{where}. GSPo needs a column for each measure, so this graph means little."
            )
            target = (names.name, values.name) if values else (names.name,)
            return Notice(
                text, (names.name,), True, "Names the measures.", (Remedy(SPREAD, (target,)),)
            )
    return None
