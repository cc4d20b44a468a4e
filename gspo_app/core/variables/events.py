"""From a flag and its time to one variable."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.data.edits import levels_of
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, check_column, count, listing
from gspo_app.core.variables.event_pairs import event_level, lacks_censored_times
from gspo_app.core.variables.follow_up import FollowUp, martingale_residuals
from gspo_app.core.variables.variable import Variable

_MOST_LEVELS = 12


def _check_time(time: Column) -> None:
    if time.labels:
        raise InputError(
            f"'{time.name}' holds text or dates, so it cannot be the time to an event. Give a "
            "column with the length of follow-up, such as a number of days."
        )
    if len(negative := np.flatnonzero(time.values < 0)):
        raise InputError(
            f"The time '{time.name}' is negative in {count(len(negative), 'row')}, first in row "
            f"{negative[0] + 1} of the data. Correct it, or mark it as a missing code."
        )


def _chosen_level(flag: Column, time: Column, asked: Sequence[str]) -> str:
    levels = levels_of(flag)
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"'{flag.name}' cannot mark an event: it needs one value for the event and one for "
            "censoring. Name the flag first, and then the time."
        )
    if not asked:
        return event_level(flag, time)
    spellings = asked[0], asked[0].removesuffix(".0"), {"True": "1", "False": "0"}.get(asked[0])
    for level in spellings:
        if level in levels:
            return level
    raise InputError(f"'{flag.name}' has no value '{asked[0]}'. It has {listing(levels)}.")


def read_follow_up(table: Table, flag_name: str, time_name: str, *level: str) -> FollowUp:
    """Any value of the flag but that of the event counts as censoring."""
    for name in (flag_name, time_name):
        check_column(name, table.names)
    if table.covariance is not None:
        raise InputError("A time to an event needs the rows of the data, not a covariance matrix.")
    flag = table.column(flag_name)
    time = table.column(time_name)
    _check_time(time)
    chosen = _chosen_level(flag, time, level)
    value = np.unique(flag.values)[levels_of(flag).index(chosen)]
    has_event = np.where(np.isnan(flag.values), np.nan, flag.values == value)
    if lacks_censored_times(has_event, time.values):
        raise InputError(
            f"'{time_name}' is blank for the cases without the event '{flag_name}'. Fill in how "
            "long each of them was followed, or analyse the flag alone as a yes or no."
        )
    events = np.where(np.isnan(flag.values + time.values), np.nan, flag.values == value)
    if not np.nansum(events):
        raise InputError(f"No row has both the event '{flag_name}' and a time in '{time_name}'.")
    return FollowUp(flag_name, time_name, chosen, time.values, events)


def event_variable(follow_up: FollowUp, weights: np.ndarray) -> Variable:
    residuals = martingale_residuals(follow_up, weights)
    return Variable(Column(follow_up.flag, residuals), CONTINUOUS, True, follow_up=follow_up)


def follow_ups(table: Table, choices: Choices) -> list[FollowUp]:
    """Of the user's events, but for those whose flag is excluded."""
    design = choices.rows
    roles = choices.rows.roles(table.weight)
    if choices.events and (design.is_timed or design.between):
        raise InputError(
            "A time to an event cannot be combined with a series or with the means of subjects. "
            "Choose one of them."
        )
    for name in choices.event_columns & {*roles, *choices.items}:
        raise InputError(f"'{name}' is part of a time to an event, and can have no other role.")
    return [
        read_follow_up(table, flag, *time_and_level)
        for flag, time_and_level in choices.events.items()
        if choices.included.get(flag) is not False
    ]
