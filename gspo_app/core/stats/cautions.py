"""Everything worth saying about the data before a result is believed."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from gspo_app.core.data.choices import Choices, left_out_notices
from gspo_app.core.data.table import BINARY, CATEGORY, ORDINAL, Table, format_number
from gspo_app.core.errors import Notice, count, listing
from gspo_app.core.stats.summary import Summary

_HEAVY_SKEW = 2.0
_RARE_LEVEL = 5  # rows
_LOOKED_AT = 50_000  # rows, for the shape of a column
_CODES = (-9999, -999, -99, -9, 99, 999, 9999, 99999)
_known: WeakKeyDictionary[Summary, list[Notice]] = WeakKeyDictionary()


def _skew(values: np.ndarray) -> float:
    scaled = values / np.abs(values).max()
    centred = scaled - scaled.mean()
    squares = centred * centred
    return float(squares @ centred / len(values) / max(squares.mean() ** 1.5, 1e-300))


def _likely_code(values: np.ndarray) -> float | None:
    """An extreme such as −999 that lies far from all other values."""
    for extreme in (values.min(), values.max()):
        if extreme in _CODES:
            rest = values[values != extreme]
            if np.ptp(rest) > 0 and np.abs(rest - extreme).min() > 1.5 * np.ptp(rest):
                return float(extreme)
    return None


def data_notices(table: Table, choices: Choices, summary: Summary) -> list[Notice]:
    """Worked out once for each summary, since it takes a pass over the data."""
    if summary not in _known:
        _known[summary] = _find_notices(table, choices, summary)
    return list(_known[summary])


def _find_notices(table: Table, choices: Choices, summary: Summary) -> list[Notice]:
    notices = [*table.notices, *left_out_notices(summary.left_out), *summary.notices]
    if summary.policy == "em" or summary.rows_used < summary.rows_total:
        notices.append(Notice(summary.rows_statement))
    skewed, rare, coded = [], [], []
    columns = {column.name: column for column in table.columns}
    for name, kind in (
        zip(summary.names, summary.kinds, strict=True) if table.covariance is None else ()
    ):
        values = columns[name].values
        values = values[~np.isnan(values)]
        if kind in (CATEGORY, BINARY):
            if np.unique(values, return_counts=True)[1].min() < _RARE_LEVEL:
                rare.append(name)
        elif (code := _likely_code(values)) is not None:
            text = (
                f"In '{name}', {format_number(code)} lies far from all other values. If it stands "
                "for a missing value, give it as a missing-value code."
            )
            notices.append(Notice(text, (name,), warning=True))
        elif (
            not choices.ranks and abs(_skew(values[:: 1 + len(values) // _LOOKED_AT])) > _HEAVY_SKEW
        ):
            skewed.append(name)
        if kind == ORDINAL and name not in choices.kinds and not columns[name].declared:
            coded.append(name)
    for group, warning, brief, text in (
        (
            skewed,
            True,
            "Heavy skew.",
            "Heavy skew in {}: links that rest on a few extreme rows count for less. Ranks may "
            "find more.",
        ),
        (
            rare,
            True,
            "Rare levels.",
            f"Levels with under {_RARE_LEVEL} rows in {{}}: they can show little. "
            "Consider merging levels in your spreadsheet.",
        ),
        (
            coded,
            False,
            "If these are codes, make it a category.",
            f"Taken as ordered numbers: {{}}. If the numbers are only codes, change the type from "
            f"{ORDINAL} to {CATEGORY}.",
        ),
    ):
        if group:
            notices.append(Notice(text.format(listing(group, 12)), tuple(group), warning, brief))
    rows, width = int(summary.moments.rows), int(summary.moments.heads.sum())
    if rows < width:
        text = (
            f"There are more variables than rows ({width:,} columns, {count(rows, 'row')}). Only "
            "the "
            "strongest edges can be found, and their directions are unreliable."
        )
        notices.append(Notice(text, warning=True))
    elif rows < max(50, 5 * width):
        text = (
            f"Only {count(rows, 'row')} for {count(len(summary.names), 'variable')}: too few to "
            "find weak edges or trust directions."
        )
        notices.append(Notice(text, warning=True))
    return notices
