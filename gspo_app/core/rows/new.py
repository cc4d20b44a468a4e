"""The values of the chosen variables, without the rows that are no new cases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.imputations import Stack, read_stack
from gspo_app.core.data.reasons import Reason
from gspo_app.core.errors import count
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.variable import Variable


def _gather(variables: list[Variable], rows: int) -> np.ndarray:
    return np.array([variable.values for variable in variables]).reshape(len(variables), rows)


def _imputed(
    values: np.ndarray, variables: list[Variable], stack: Stack, imputation: int | None
) -> np.ndarray:
    """In the rows of the first imputation: the values of one, or those that were observed."""
    if imputation is not None:
        values[:, stack.rows[0]] = values[:, stack.rows[imputation]]
        return values
    observed = stack.observed(values)
    for v, variable in enumerate(variables):
        if variable.is_latent:  # or one imputed item would cost the whole score
            observed[v] = values[v, stack.rows].mean(axis=0)
    values[:, stack.rows[0]] = observed
    return values


class NewRows(NamedTuple):
    variables: list[Variable]
    values: np.ndarray  # [variable, row of the table]
    reasons: dict[str, Reason]
    is_new: np.ndarray  # for each row: it repeats no other case
    statements: tuple[str, ...]


def find_new_rows(prepared: Variables, design: RowDesign, imputation: int | None) -> NewRows:
    table = prepared.table
    roles = design.roles(table.weight)
    variables = [variable for name, variable in prepared.analysed.items() if name not in roles]
    reasons = prepared.left_out
    is_new = np.ones(table.rows, dtype=bool)
    statements = []
    if design.imputation:
        stack = read_stack(table.column(design.imputation), table.columns)
        variables = [
            variable for variable in variables if variable.column.name not in stack.bookkeeping
        ]
        reasons = {name: why for name, why in reasons.items() if name not in stack.bookkeeping}
        values = _imputed(_gather(variables, table.rows), variables, stack, imputation)
        is_new = np.isin(np.arange(table.rows), stack.rows[0])
        statements.append(
            f"'{design.imputation}' numbers {len(stack.rows)} imputations of "
            f"{count(stack.rows.shape[1], 'case')}. The graph uses the values that were observed, "
            "and effects are pooled by Rubin's rules."
        )
    else:
        values = _gather(variables, table.rows)
    if design.distinct:
        is_repeat = is_new & prepared.weights.is_repeat
        is_new &= ~is_repeat
        statements.append(f"Left out {count(int(is_repeat.sum()), 'repeated row')}.")
    return NewRows(variables, values, reasons, is_new, tuple(statements))
