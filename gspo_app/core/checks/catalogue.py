"""Every check, in one list."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from gspo_app.core.checks import columns, conditions, latents, rows, shape
from gspo_app.core.checks.look import Check, Look
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Table
from gspo_app.core.errors import Notice
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.rows.study_wording import study_notices
from gspo_app.core.sample.summary import Summary

CHECKS: tuple[Check, ...] = (
    shape.long_table,
    shape.turned_table,
    shape.left_out_columns,
    shape.rows_set_aside,
    shape.rows_used,
    conditions.likely_condition,
    conditions.small_conditions,
    rows.repeated_rows,
    rows.series,
    rows.unused_time,
    rows.weights,
    rows.moving_together,
    latents.measurement,
    columns.missing_codes,
    columns.rare_levels,
    columns.tied_levels,
    columns.heavy_skew,
    columns.numbers_as_codes,
    shape.too_few_rows,
)
_known: WeakKeyDictionary[Summary, list[Notice]] = WeakKeyDictionary()


def data_notices(
    table: Table, choices: Choices, summary: Summary, study: StudyDesign, known: Knowledge
) -> list[Notice]:
    """The design's, the reader's and the checks'. The last are worked out once for each summary."""
    if summary not in _known:
        look = Look(
            table, summary.completed(choices), summary, study, bool(choices.rows.imputation)
        )
        _known[summary] = [*table.notices, *(notice for check in CHECKS for notice in check(look))]
    randomised = study.completed(known).randomised
    design = study_notices(table, summary.rows, study, randomised, summary.names)
    return [*design, *_known[summary]]
