"""Checks of the table as a whole: how it lies, what was left out, and its size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.checks.look import Look
from gspo_app.core.data.long import long_notice
from gspo_app.core.data.reasons import left_out_notices
from gspo_app.core.data.table import Table
from gspo_app.core.errors import DECLINED, IMPUTED, TRANSPOSE, Notice, Remedy, count
from gspo_app.core.sample.summary import Summary


def long_table(look: Look) -> Iterator[Notice]:
    if notice := long_notice(look.table):
        yield notice


def _seems_turned(table: Table, summary: Summary) -> bool:
    """Names down the first column, beside columns that are too many or nearly the same."""
    first, *others = table.columns
    if table.source.asked.transpose or len(first.labels) < table.rows or first.declared:
        return False
    if len(others) < 5 or any(column.labels for column in others):
        return False
    if len(others) > 2 * table.rows:
        return True
    used = [column.values for column in table.columns if column.name in summary.names]
    means = np.nanmean(used, axis=1)
    deviations = np.nanstd(used, axis=1)
    correlations = summary.moments.straight.correlation
    is_alike = np.ptp(means) < np.median(deviations) / 2 and max(deviations) < 2 * min(deviations)
    return bool(is_alike and np.median(correlations[np.triu_indices(len(correlations), 1)]) > 0.6)


def turned_table(look: Look) -> Iterator[Notice]:
    if look.table.covariance is None and _seems_turned(look.table, look.summary):
        text = (
            f"The variables may be in the rows: '{look.table.names[0]}' names each row, and the "
            "other columns look like cases. If so, transpose the table."
        )
        yield Notice(text, warning=True, remedies=(Remedy(TRANSPOSE),))


def left_out_columns(look: Look) -> Iterator[Notice]:
    redundancy = look.summary.redundancy
    reasons = look.summary.left_out.items()
    yield from left_out_notices({n: why for n, why in reasons if n not in redundancy.left_out})
    if redundancy.left_out:
        yield redundancy.notice


def rows_set_aside(look: Look) -> Iterator[Notice]:
    if rows := look.summary.rows_wild:
        yield Notice(
            f"The search set aside {count(rows, 'row')} with outliers in several columns, "
            "which can create false edges.",
            advice="Check them for errors, or use ranks to keep them.",
        )


def rows_used(look: Look) -> Iterator[Notice]:
    summary = look.summary
    if name := summary.rows.imputation:
        remedies = Remedy(IMPUTED, (("imputation", name),)), Remedy(DECLINED, ((name,),))
        is_stated = look.variables.asked.rows.imputation
        yield Notice(summary.rows_statement, remedies=() if is_stated else remedies)
    elif summary.has_rows_notice:
        yield Notice(summary.rows_statement)


def too_few_rows(look: Look) -> Iterator[Notice]:
    summary = look.summary
    rows = int(summary.moments.rows)
    width = int(summary.moments.heads.sum())
    if rows < width:
        text = (
            f"There are more variables than rows ({width:,} columns, {count(rows, 'row')}). Only "
            "the strongest edges can be found, and their directions are unreliable."
        )
        yield Notice(text, warning=True)
    elif rows < max(50, 5 * width):
        noun = "effective row" if summary.design else "row"
        text = (
            f"Only {count(rows, noun)} for "
            f"{count(len(summary.names), 'variable')}: too few to find weak edges or trust "
            "directions."
        )
        yield Notice(text, warning=True)
