"""What the user has left unsaid about the rows, and the table shows.

Ids may start again in each site, a diary's rows follow each other only within a day, and a column
may number stacked imputations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import DATE, Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import is_named_block, joint_codes
from gspo_app.core.data.reasons import IMPUTATIONS
from gspo_app.core.data.subjects import is_called, is_time_like
from gspo_app.core.data.table import Table

_MOST_TRIED = 40  # columns


def _are_distinct(columns: Sequence[Column]) -> bool:
    """Do they tell the rows apart, but for a few that were entered twice?"""
    codes = joint_codes(columns)
    return bool(codes.max() + 1 > 0.98 * len(codes))


def _times(table: Table, design: RowDesign) -> list[Column]:
    stated = [table.column(name) for name in (design.day, design.time) if name]
    return stated or [
        column for column in table.columns if is_time_like(column) or is_called(column, "beep")
    ]


def restarting_groups(table: Table, design: RowDesign) -> list[Column]:
    """The columns within whose levels the ids seem to start again."""
    if not design.subject or design.within:
        return []
    subject = table.column(design.subject)
    times = _times(table, design)
    if times and _are_distinct([subject, *times]):
        return []
    taken = {*design.roles(table.weight), *design.no_role}
    subjects = joint_codes([subject]).max() + 1
    groups = []
    candidates = [column for column in table.columns if column.labels or is_named_block(column)]
    for group in candidates[:_MOST_TRIED]:
        if group.name in taken or group in times:
            continue
        if times:
            fits = _are_distinct([group, subject, *times])
        else:
            codes = joint_codes([group])
            fits = is_named_block(group) or np.count_nonzero(np.diff(codes)) <= codes.max()
        if fits and joint_codes([group, subject]).max() + 1 > 1.3 * subjects:
            groups.append(group)
    return groups


def _with_days(table: Table, design: RowDesign) -> RowDesign:
    named = dict(zip(table.names, table.columns, strict=True))
    subject_columns = [named[name] for name in (design.subject, *design.within) if name]
    time = named[design.time] if design.time else None
    if (
        time
        and _are_distinct([*subject_columns, time])
        and (time.declared == DATE or not is_called(time, "beep"))
    ):
        return design
    taken = {*design.roles(table.weight), *design.no_role}
    free = [column for column in table.columns if column.name not in taken]
    for day in [column for column in (time, *free) if column and is_called(column, "day")]:
        days = joint_codes([*subject_columns, day])
        if 2 * (days.max() + 1) > table.rows:
            continue
        counters = [time] if time and time is not day else [c for c in free if is_called(c, "beep")]
        beeps = (column for column in counters if _are_distinct([*subject_columns, day, column]))
        if beep := next(beeps, None):
            return replace(design, day=day.name, time=beep.name)
        if time is None and np.count_nonzero(np.diff(days)) <= days.max():  # each day is one run
            return replace(design, day=day.name)
    return design


def split_subject(table: Table, design: RowDesign) -> RowDesign:
    """The subject may be written as several columns, such as "site,id"."""
    if design.subject and design.subject not in table.names and "," in design.subject:
        *within, subject = (name.strip() for name in design.subject.split(","))
        return replace(design, subject=subject, within=(*within, *design.within))
    return design


def _with_imputation(table: Table, choices: Choices) -> RowDesign:
    design = choices.rows
    for name, profile in table.profiles.items():
        if profile.reason == IMPUTATIONS and not design.imputation:
            if name not in design.mentioned and not choices.included.get(name):
                return replace(design, imputation=name)
    return design


def complete_design(table: Table, choices: Choices) -> RowDesign:
    design = split_subject(table, _with_imputation(table, choices))
    if table.covariance is not None or not design.roles(table.weight).keys() <= set(table.names):
        return design
    if _times(table, design):  # then the values prove it; without times it can only be offered
        sites = [group for group in restarting_groups(table, design) if is_named_block(group)]
        design = replace(design, within=(sites[0].name,)) if sites else design
    return _with_days(table, design) if design.is_timed and not design.day else design
