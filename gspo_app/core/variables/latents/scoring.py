"""From the user's groups of items to latent variables."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CATEGORY, CONTINUOUS, Column
from gspo_app.core.data.reasons import CONSTANT, EMPTY
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, check_column
from gspo_app.core.variables.latents.factors import weighted_mean
from gspo_app.core.variables.latents.measurement import LEAST_RELIABILITY, Scores
from gspo_app.core.variables.variable import Variable


def _item_columns(table: Table, choices: Choices, name: str) -> list[Column]:
    """Naming a column as an item asks for it, unless it is also excluded."""
    roles = choices.rows.roles(table.weight)
    if name in table.names and name not in choices.measures[name]:
        raise InputError(f"'{name}' is already a column. Give the latent variable another name.")
    columns = []
    for item in choices.measures[name]:
        check_column(item, table.names)
        column = table.column(item)
        profile = table.profiles[item]
        if choices.included.get(item) is False:
            continue
        if item in roles:
            raise InputError(f"'{item}' is the {roles[item]}, so it cannot measure '{name}'.")
        if profile.reason in (CONSTANT, EMPTY):
            raise InputError(f"'{item}' does not vary, so it cannot measure '{name}'. Take it out.")
        if choices.kinds.get(item, profile.kind) == CATEGORY and len(column.labels) != 2:
            raise InputError(
                f"'{item}' is a category, so it cannot measure '{name}'. Put its levels in order, "
                "or take it out."
            )
        columns.append(column)
    if len(columns) == 1 and name not in choices.reliability:
        raise InputError(
            f"'{name}' has only the column '{columns[0].name}', which cannot show how reliable it "
            "is. Add more columns, or state its reliability."
        )
    return columns


def item_groups(table: Table, choices: Choices) -> dict[str, list[Column]]:
    """The items of each latent variable that has any left. Refuses those that cannot be items."""
    if choices.measures and table.covariance is not None:
        raise InputError("Latent variables need the rows of the data, not a covariance matrix.")
    groups = {name: _item_columns(table, choices, name) for name in choices.measures}
    return {name: columns for name, columns in groups.items() if columns}


def latent_variable(scores: Scores, weights: np.ndarray, is_corrected: bool) -> Variable:
    """Its unit is the standard deviation of the latent variable, or else of the plain score."""
    variance = float(weighted_mean(scores.values**2, weights))
    if is_corrected:
        error = float(weighted_mean(scores.errors, weights))
        variance = max(variance - error, LEAST_RELIABILITY * variance)
    variance = max(variance, 1e-12)
    column = Column(scores.measurement.name, scores.values / np.sqrt(variance))
    errors = scores.errors / variance if is_corrected else None
    return Variable(column, CONTINUOUS, True, is_latent=True, errors=errors)
