"""Everything worth saying about the data before a result is believed."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from gspo_app.core.checks.codes import likely_codes, stray_zeros
from gspo_app.core.checks.rows import design_notices
from gspo_app.core.checks.summary import Summary
from gspo_app.core.data.choices import Choices, left_out_notices
from gspo_app.core.data.edits import levels_of
from gspo_app.core.data.table import BINARY, CATEGORY, ORDINAL, Column, Table, format_number
from gspo_app.core.errors import (
    CATEGORICAL,
    EXCLUDE,
    MERGE,
    MISSING,
    RANKS,
    TRANSPOSE,
    Notice,
    Remedy,
    count,
    listing,
)

_HEAVY_SKEW = 2.0
_RARE_LEVEL = 5  # rows
_LOOKED_AT = 50_000  # rows, for the shape of a column
_MOST_BUTTONS = 12
_known: WeakKeyDictionary[Summary, list[Notice]] = WeakKeyDictionary()


def _skew(values: np.ndarray) -> float:
    scaled = values / np.abs(values).max()
    centred = scaled - scaled.mean()
    squares = centred * centred
    return float(squares @ centred / len(values) / max(squares.mean() ** 1.5, 1e-300))


def _gap_notices(columns: list[Column]) -> list[Notice]:
    """Codes and zeros that may stand for gaps. Columns with the same kind share a notice."""
    coded, zeroed = [], []
    for column in columns:
        values = column.values[~np.isnan(column.values)]
        if codes := likely_codes(values):
            coded.append((column.name, *map(format_number, codes)))
        elif stray_zeros(values):
            zeroed.append((column.name, "0"))
    found = ", ".join(sorted({code for own in coded for code in own[1:]}, key=float))
    texts = (
        (coded, f"{found} {'lie' if ',' in found else 'lies'} far from all other values"),
        (zeroed, "a spike at 0 stands apart from all other values"),
    )
    return [
        Notice(
            f"In {listing(names := tuple(own[0] for own in targets), 12)}, {what}. If that stands "
            "for a missing value, treat it as one: it can make false edges.",
            names,
            True,
            "May hold a code for missing.",
            _remedies(MISSING, targets, each=targets is zeroed),
        )
        for targets, what in texts
        if targets
    ]


def _remedies(action: str, targets: Sequence[tuple[str, ...]], each: bool) -> tuple[Remedy, ...]:
    if each:
        return tuple(Remedy(action, (own,)) for own in targets[:_MOST_BUTTONS])
    return (Remedy(action, tuple(targets)),) * bool(targets)


def _rare_remedies(columns: list[Column]) -> tuple[Remedy, ...]:
    """The rare levels become one, with the next rarest if need be. Of two levels, none can."""
    merges, lost = [], []
    for column in columns:
        counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)[1]
        order, levels = np.argsort(counts, kind="stable"), levels_of(column)
        enough = int(np.searchsorted(np.cumsum(counts[order]), _RARE_LEVEL)) + 1
        rare = sorted(order[: max(enough, int((counts < _RARE_LEVEL).sum()))].tolist())
        if len(rare) < len(levels):
            merges.append((column.name, "(rare levels)", *(levels[k] for k in rare)))
        else:
            lost.append((column.name,))
    return _remedies(MERGE, merges, each=False) + _remedies(EXCLUDE, lost, each=True)


def _seems_turned(table: Table, summary: Summary) -> bool:
    """Names down the first column, beside columns that are too many or nearly the same."""
    first, *rest = table.columns
    if table.source.asked.transpose or len(first.labels) < table.rows or first.declared:
        return False
    if len(rest) < 5 or any(column.labels for column in rest):
        return False
    if len(rest) > 2 * table.rows:
        return True
    used = [column.values for column in table.columns if column.name in summary.names]
    centres, spreads = np.nanmean(used, axis=1), np.nanstd(used, axis=1)
    links = summary.moments.straight.correlation
    is_alike = np.ptp(centres) < np.median(spreads) / 2 and max(spreads) < 2 * min(spreads)
    return bool(is_alike and np.median(links[np.triu_indices(len(links), 1)]) > 0.6)


def data_notices(table: Table, choices: Choices, summary: Summary) -> list[Notice]:
    """Worked out once for each summary, since it takes a pass over the data."""
    if summary not in _known:
        _known[summary] = _find_notices(table, choices, summary)
    return list(_known[summary])


def _column_notices(table: Table, choices: Choices, summary: Summary) -> list[Notice]:
    columns = {column.name: column for column in table.columns}
    kinds = dict(zip(summary.window.variables, summary.kinds, strict=False))
    numbers = [name for name, kind in kinds.items() if kind not in (CATEGORY, BINARY)]
    notices = _gap_notices([columns[name] for name in numbers if not columns[name].labels])
    named = {name for notice in notices for name in notice.columns}
    skewed, rare, coded = [], [], []
    for name, kind in kinds.items():
        values = columns[name].values
        values = values[~np.isnan(values)]
        if kind in (CATEGORY, BINARY):
            counts = np.unique(values, return_counts=True)[1]
            if counts.min() < _RARE_LEVEL and summary.weighting != "counts":
                rare.append(name)
        elif not choices.ranks and name not in named:
            skewed += [name] * (abs(_skew(values[:: 1 + len(values) // _LOOKED_AT])) > _HEAVY_SKEW)
        if kind == ORDINAL and name not in choices.kinds and not columns[name].declared:
            coded.append(name)
    if _seems_turned(table, summary):
        text = (
            f"The variables may be in the rows: '{table.names[0]}' names each row, and the other "
            "columns look like cases. If so, transpose the table."
        )
        notices.insert(0, Notice(text, warning=True, remedies=(Remedy(TRANSPOSE),)))
    for group, warning, brief, text, remedies in (
        (
            rare,
            True,
            "Rare levels.",
            f"Levels with under {_RARE_LEVEL} rows in {{}}: they can show little.",
            _rare_remedies([columns[name] for name in rare]),
        ),
        (
            skewed,
            True,
            "Heavy skew.",
            "Heavy skew in {}: links that rest on a few extreme rows count for less. Ranks may "
            "find more.",
            (Remedy(RANKS),),
        ),
        (
            coded,
            False,
            "If these are codes, make it a category.",
            f"Taken as ordered numbers: {{}}. If the numbers are only codes, change the type from "
            f"{ORDINAL} to {CATEGORY}.",
            _remedies(CATEGORICAL, [(name,) for name in coded], each=True),
        ),
    ):
        if group:
            text = text.format(listing(group, 12))
            notices.append(Notice(text, tuple(group), warning, brief, remedies))
    return notices


def _find_notices(table: Table, choices: Choices, summary: Summary) -> list[Notice]:
    notices = [*table.notices, *left_out_notices(summary.left_out), *summary.notices]
    if summary.policy == "em" or summary.rows_used < summary.rows_total or summary.design:
        notices.append(Notice(summary.rows_statement))
    if table.covariance is None:
        notices += design_notices(table, choices, summary.window.variables, summary.weighting)
        notices += _column_notices(table, choices, summary)
    if summary.moves_together:
        text = (
            "Most of these series move together within one step, as if something unmeasured "
            "drove them all. So no edge within a step counts as a cause, and no effect is given."
        )
        notices.append(Notice(text, warning=True))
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
            f"Only {'the worth of ' * bool(summary.design)}{count(rows, 'row')} for "
            f"{count(len(summary.names), 'variable')}: too few to "
            "find weak edges or trust directions."
        )
        notices.append(Notice(text, warning=True))
    return notices
