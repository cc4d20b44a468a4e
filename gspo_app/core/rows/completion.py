"""What a design of the rows leaves unsaid, where the table makes it plain.

Ids may start again in each site, and a diary's rows follow each other only within a day.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import is_named_block, joint_codes
from gspo_app.core.data.subjects import is_called, is_time_like
from gspo_app.core.data.table import DATE, Column, Table

_MOST_TRIED = 40  # columns


def _are_distinct(columns: Sequence[Column]) -> bool:
    """Do they tell the rows apart, but for a few that were entered twice?"""
    codes = joint_codes(columns)
    return bool(codes.max() + 1 > 0.98 * len(codes))


def restarting_groups(table: Table, design: RowDesign) -> list[Column]:
    """The columns within whose levels the ids seem to start again."""
    named, roles = dict(zip(table.names, table.columns, strict=True)), design.roles(table.weight)
    if not design.subject or design.within or not roles.keys() <= named.keys():
        return []
    subject = named[design.subject]
    times = [named[name] for name in (design.day, design.time) if name]
    times = times or [own for own in table.columns if is_time_like(own) or is_called(own, "beep")]
    if times and _are_distinct([subject, *times]):
        return []
    subjects, found = joint_codes([subject]).max() + 1, []
    for group in [own for own in table.columns if own.labels or is_named_block(own)][:_MOST_TRIED]:
        if group.name in roles or group in times:
            continue
        runs = np.count_nonzero(np.diff(joint_codes([group]))) <= joint_codes([group]).max()
        fits = _are_distinct([group, subject, *times]) if times else runs
        found += [group] * bool(fits and joint_codes([group, subject]).max() + 1 > 1.3 * subjects)
    return found


def _with_days(table: Table, design: RowDesign) -> RowDesign:
    named = dict(zip(table.names, table.columns, strict=True))
    who = [named[name] for name in (design.subject, *design.within) if name]
    time = named[design.time] if design.time else None
    if (
        time
        and _are_distinct([*who, time])
        and (time.declared == DATE or not is_called(time, "beep"))
    ):
        return design
    free = [own for own in table.columns if own.name not in design.roles(table.weight)]
    for day in [own for own in (time, *free) if own and is_called(own, "day")]:
        days = joint_codes([*who, day])
        if 2 * (days.max() + 1) > table.rows:
            continue
        counters = [time] if time and time is not day else [c for c in free if is_called(c, "beep")]
        if beep := next((own for own in counters if _are_distinct([*who, day, own])), None):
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


def complete_design(table: Table, design: RowDesign) -> RowDesign:
    design = split_subject(table, design)
    if table.covariance is not None or not design.roles(table.weight).keys() <= set(table.names):
        return design
    if sites := list(filter(is_named_block, restarting_groups(table, design))):
        design = replace(design, within=(sites[0].name,))
    return _with_days(table, design) if design.is_timed and not design.day else design
