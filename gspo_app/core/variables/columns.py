"""Which columns are chosen, and as what kind."""

from __future__ import annotations

from gspo_app.core.data.choices import Choices, is_included
from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.data.reasons import Reason
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, check_column
from gspo_app.core.limits import MOST_LEVELS
from gspo_app.core.variables.captions import in_named_unit
from gspo_app.core.variables.variable import Variable


def select_columns(table: Table, choices: Choices) -> tuple[list[Variable], dict[str, Reason]]:
    """The columns that are chosen, and why others were left out without the user's word."""
    names = table.names
    roles = choices.rows.roles(table.weight)
    for name in (*choices.included, *choices.kinds, *roles, *choices.rows.mentioned):
        check_column(name, names)
    variables = []
    reasons = {}
    for column, profile in zip(table.columns, table.profiles.values(), strict=True):
        if column.name in roles:
            continue
        asked = choices.included.get(column.name)
        kind = choices.kinds.get(column.name, profile.kind)
        if not is_included(column.name, profile, choices):
            if profile.reason and asked is not False:
                reasons[column.name] = profile.reason
            continue
        if kind not in profile.kinds:
            if profile.kind == BINARY:  # with two values, all kinds come to the same
                kind = BINARY
            elif kind == CATEGORY and table.covariance is None:
                raise InputError(
                    f"'{column.name}' has more than {MOST_LEVELS} different values, too many for a "
                    "category. Group them first, or leave it a number."
                )
            else:
                raise InputError(
                    f"'{column.name}' cannot be {kind}; it can be {' or '.join(profile.kinds)}."
                )
        variables.append(Variable(in_named_unit(column), kind, bool(asked)))
    return variables, reasons
