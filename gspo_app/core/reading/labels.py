"""The labels that statistics programs keep beside their values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gspo_app.core.data.column import CATEGORY, ORDINAL, Column, format_number
from gspo_app.core.data.scales import is_no_answer
from gspo_app.core.data.table import Table
from gspo_app.core.errors import CATEGORICAL, Notice, Remedy, listing
from gspo_app.core.limits import MOST_LEVELS


class Labels(NamedTuple):
    codes: dict[Any, str]
    measure: str | None  # nominal, ordinal or scale
    wording: str | None


def _without_refusals(column: Column, labels: dict[Any, str]) -> tuple[Column, list[str]]:
    gaps = {code: label for code, label in labels.items() if is_no_answer(label)}
    if column.labels:
        gaps |= {
            level: level
            for level in column.labels
            if column.declared == ORDINAL and is_no_answer(level)
        }
        lost = [gaps[code] for code in column.labels if code in gaps]
        if lost:  # its cells can then no longer be read anew
            column = replace(column, declared=column.declared or CATEGORY)
        return column.with_levels([code for code in column.labels if code not in gaps]), lost
    codes = [c for c in gaps if not isinstance(c, str) and (column.values == c).any()]
    values = np.where(np.isin(column.values, codes), np.nan, column.values)
    return replace(column, values=values), [gaps[code] for code in codes]


def _labelled(column: Column, labels: dict[Any, str], measure: str | None) -> Column:
    """Codes are a category if nearly all have labels, or if they are nominal, unless ordered."""
    if column.labels or not (labels or measure) or measure == "scale":
        return column
    if measure == "ordinal":
        return replace(column, declared=ORDINAL)
    present = ~np.isnan(column.values)
    codes = np.unique(column.values[present]).tolist()
    named = sum(code in labels for code in codes) / max(1, len(codes))
    nominal = measure == "nominal" and (len(codes) <= 10 or named >= 0.5)
    if not (named == 1 or (len(codes) <= MOST_LEVELS and (nominal or named >= 0.75))):
        return column
    values = np.where(present, np.searchsorted(codes, column.values), np.nan)
    names = [str(labels.get(code, format_number(code))) for code in codes]
    if len(set(names)) < len(names):
        names = [f"{name} ({format_number(c)})" for name, c in zip(names, codes, strict=True)]
    return Column(column.name, values, tuple(names), CATEGORY)


def with_labels(table: Table, labelled: Sequence[Labels]) -> Table:
    """`labelled` has an entry for each column."""
    columns = []
    notices = list(table.notices)
    with_gaps = []
    gaps = set()
    doubtful = []
    for column, (labels, measure, wording) in zip(table.columns, labelled, strict=True):
        column, lost = _without_refusals(column, labels)
        column = _labelled(column, labels, measure)
        columns.append(replace(column, description=wording or column.description))
        if lost:
            with_gaps.append(column.name)
        gaps.update(lost)
        if (
            measure == "nominal"
            and not column.labels
            and not all(map(is_no_answer, labels.values()))
        ):
            doubtful.append(column.name)
    if gaps:
        text = f"In {listing(with_gaps)}, taken as missing: {listing(sorted(gaps))}."
        notices.append(Notice(text, tuple(with_gaps), brief="Refusals and the like are missing."))
    for name in doubtful:
        text = (
            f"'{name}' is marked as nominal, but few of its codes have labels: taken as a number."
        )
        notices.append(Notice(text, (name,), True, remedies=(Remedy(CATEGORICAL, ((name,),)),)))
    return replace(table, columns=tuple(columns), notices=tuple(notices))
