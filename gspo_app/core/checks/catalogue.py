"""Every check, in one list."""

from __future__ import annotations

from gspo_app.core.checks import columns, conditions, events, latents, ratings, rows, shape
from gspo_app.core.checks.look import Check, Look
from gspo_app.core.errors import Notice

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
    events.assumed,
    latents.measurement,
    latents.directions,
    latents.shared_errors,
    ratings.codes_beside_scales,
    ratings.straight_lining,
    columns.missing_codes,
    columns.rare_levels,
    columns.tied_levels,
    columns.heavy_skew,
    columns.numbers_as_codes,
    shape.too_few_rows,
)


def run_checks(look: Look) -> list[Notice]:
    """The reader's notices, and those of the checks."""
    return [*look.table.notices, *(notice for check in CHECKS for notice in check(look))]
