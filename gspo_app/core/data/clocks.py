"""Columns of times: of the day, of a duration, or periods such as 2011M01."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.column import DATE, Column, distinct_values
from gspo_app.core.data.periods import month_dot_year, read_periods
from gspo_app.core.data.subjects import is_called
from gspo_app.core.data.table import Table
from gspo_app.core.errors import Notice, listing
from gspo_app.core.words import split

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap])?(?:\.?m\.?|h|uhr)?")
_NIGHT = 3.0  # hours without a value, from which the day is taken to begin after them


def read_clock(text: str) -> float | None:
    """In the unit of its first part: hours, or the minutes of a duration."""
    if (match := _CLOCK.fullmatch(text.lower())) is None:
        return None
    first = int(match[1])
    if match[4]:  # a.m. or p.m.
        first %= 12
    if match[4] == "p":
        first += 12
    return first + int(match[2]) / 60 + float((match[3] or "0").replace(",", ".")) / 3600


def past_midnight(hours: Sequence[float]) -> list[float]:
    """Times that gather around midnight go on past 24, so that 00:15 follows 23:30."""
    times = np.unique(hours)
    gaps = np.diff(times)
    if (
        times[-1] >= 24
        or not len(gaps)
        or gaps.max() < max(_NIGHT, 2 * (times[0] + 24 - times[-1]))
    ):
        return list(hours)
    last_of_night = times[gaps.argmax()]
    return [hour + 24 if hour <= last_of_night else hour for hour in hours]


def _as_hours(column: Column, hours: dict[str, float]) -> Column:
    """The column as numbers. `hours` has those of the labels that read as a clock."""
    hours = dict(zip(hours, past_midnight(list(hours.values())), strict=True))
    values = column.by_label(hours.get(label, np.nan) for label in column.labels)
    unread = np.flatnonzero(np.isnan(values) & ~np.isnan(column.values))
    strays = {k: column.text(k) for k in unread.tolist()}
    is_rising = (np.diff(values) > 0).mean() > 0.9
    is_named_time = len(split(column.name)) == 1 and is_called(column, "time")
    declared = DATE if is_rising or is_named_time else None
    return replace(column, values=values, labels=(), declared=declared, strays=strays)


def _as_time(column: Column) -> Column:
    """Periods are dates. Times of day are numbers, and stay dates only if they time the rows."""
    labels = column.labels
    if not labels:
        if not 1 < column.values[0] < 13 or not 0.18 <= column.values[0] % 1 < 0.21:
            return column
        levels = distinct_values(column)
        is_dated = len(np.unique(levels // 1)) > 3 and month_dot_year(levels) is not None
        return replace(column, declared=DATE) if is_dated else column
    if (
        column.declared in (None, DATE)
        and sum(":" in label for label in labels[:20]) > min(len(labels), 20) / 2
    ):
        hours = {label: hour for label in labels if (hour := read_clock(label)) is not None}
        if len(hours) > max(2, 0.9 * len(labels)):
            return _as_hours(column, hours)
    return replace(column, declared=DATE) if len(labels) > 2 and read_periods(labels) else column


def with_times(table: Table) -> Table:
    columns = tuple(map(_as_time, table.columns))
    pairs = zip(table.columns, columns, strict=True)
    clocks = tuple(
        new.name for old, new in pairs if old.labels and not new.labels and not new.declared
    )
    if columns == table.columns:
        return table
    notices = list(table.notices)
    if clocks:
        text = (
            f"Taken as numbers, in the unit before the first colon: {listing(clocks)}. Times that "
            "gather around midnight go on past 24."
        )
        notices.append(Notice(text, clocks, brief="Times, taken as numbers."))
    return replace(table, columns=columns, notices=tuple(notices))
