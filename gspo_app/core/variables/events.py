"""From a flag and its time to one variable."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.data.edits import levels_of
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, check_column, count, listing
from gspo_app.core.variables.durations import blank_rows, read_duration
from gspo_app.core.variables.event_levels import event_levels
from gspo_app.core.variables.follow_up import Duration, FollowUp, Levels, martingale_residuals
from gspo_app.core.variables.variable import Variable

_MOST_LEVELS = 12


def _check_not_negative(duration: Duration) -> None:
    if len(negative := np.flatnonzero(duration.values < 0)) and duration.starts is None:
        raise InputError(
            f"The time '{duration}' is negative in {count(len(negative), 'row')}, first in row "
            f"{negative[0] + 1} of the data. Correct it, or mark it as a missing code."
        )


def _as_spelled(flag: Column, asked: str) -> str:
    levels = levels_of(flag)
    for level in (asked, asked.removesuffix(".0"), {"True": "1", "False": "0"}.get(asked)):
        if level in levels:
            return level
    raise InputError(f"'{flag.name}' has no value '{asked}'. It has {listing(levels)}.")


def read_follow_up(
    table: Table, entry: str | None, flag_name: str, time_name: str, *asked: str
) -> FollowUp:
    """Any value of the flag but those of the event counts as censoring."""
    for name in (flag_name, time_name):
        check_column(name, table.names)
    if table.covariance is not None:
        raise InputError("A time to an event needs the rows of the data, not a covariance matrix.")
    flag = table.column(flag_name)
    if not 2 <= len(levels_of(flag)) <= _MOST_LEVELS:
        raise InputError(
            f"'{flag_name}' cannot mark an event: it needs one value for the event and one for "
            "censoring. Name the flag first, and then the time."
        )
    duration = read_duration(table, flag, table.column(time_name), entry)
    _check_not_negative(duration)
    time = Column(time_name, duration.values)
    levels = tuple(_as_spelled(flag, level) for level in asked)
    rivals: tuple[Levels, ...] = ()
    if not levels:
        levels, rivals = event_levels(flag, time)
    values = [np.unique(flag.values)[levels_of(flag).index(level)] for level in levels]
    has_event = np.where(np.isnan(flag.values), np.nan, np.isin(flag.values, values))
    if (has_event[blank_rows(Column(flag_name, has_event), time)] == 0).any():
        raise InputError(
            f"'{time_name}' is blank for the cases without the event '{flag_name}'. Fill in how "
            "long each of them was followed, or analyse the flag alone as a yes or no."
        )
    events = np.where(np.isnan(time.values), np.nan, has_event)
    if not np.nansum(events):
        raise InputError(f"No row has both the event '{flag_name}' and a time in '{time_name}'.")
    return FollowUp(flag_name, duration, levels, events, rivals)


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
        read_follow_up(table, choices.entry, flag, *time_and_levels)
        for flag, time_and_levels in choices.events.items()
        if choices.included.get(flag) is not False
    ]
