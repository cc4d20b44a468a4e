"""The length of follow-up, from the columns in which a file keeps it.

That is one column of lengths; or one for the cases with the event and one for the others; or the
two ends of follow-up, as dates or as numbers such as ages.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.column import DATE, Column
from gspo_app.core.data.dates import (
    may_be_digit_dates,
    read_digit_dates,
    read_loose_days,
)
from gspo_app.core.data.groups import codes_of, groupings
from gspo_app.core.data.table import Table
from gspo_app.core.data.units import unit_of
from gspo_app.core.errors import InputError, check_column
from gspo_app.core.variables.event_words import is_named, words_for
from gspo_app.core.variables.follow_up import Duration
from gspo_app.core.words import split

SLIPS = 0.03  # of the rows
_NEARLY_ALL = 0.9
_FEWEST_CASES = 5
_PLACEHOLDER = re.compile(r"\b(9999|2999|1899|1900)\b")
_CONTINUING = 0.05  # the least share of rows that start where the one before has stopped


def holds_dates(column: Column) -> bool:
    """As texts; or under the name of a date, as counts of days or as numbers like 20190312."""
    if column.labels:
        return column.declared == DATE
    if not is_named(column, "date") or np.isnan(column.values).all():
        return False
    low, high = np.nanmin(column.values), np.nanmax(column.values)
    return bool(3000 < low <= high < 1e5 or may_be_digit_dates(low, high))


def _days_of_numbers(values: np.ndarray) -> np.ndarray:
    if np.nanmax(values) < 1e5:
        return values
    levels, places = np.unique(values, return_inverse=True)
    return read_digit_dates(levels)[places]


def _numbers(*columns: Column) -> list[np.ndarray]:
    """Dates are read together, so that day and month have one order in all."""
    if not holds_dates(columns[0]):
        return [column.values for column in columns]
    labels = list(dict.fromkeys(label for column in columns for label in column.labels))
    if not labels:
        return [_days_of_numbers(column.values) for column in columns]
    days = dict(zip(labels, read_loose_days(labels).tolist(), strict=True))
    return [column.by_label(days[label] for label in column.labels) for column in columns]


def _without_placeholders(column: Column) -> Column:
    """Databases write a date such as 9999-12-31 for what has not happened."""
    real = [label for label in column.labels if not _PLACEHOLDER.search(label)]
    return column.with_levels(real) if 0 < len(real) < len(column.labels) else column


def _length_of_unit(column: Column) -> float | None:
    """Of the unit of time in its name or its cells, if there is one."""
    units = (unit_of(word) for word in (column.unit, *split(column.name)) if len(word) > 1)
    return next((unit.size for unit in units if unit.kind == "time"), None)


def _are_alike(column: Column, time: Column) -> bool:
    return bool(column.labels) == bool(time.labels) and holds_dates(column) == holds_dates(time)


def _like(table: Table, flag: Column, time: Column) -> list[Column]:
    """The other columns of dates, or of numbers."""
    others = [column for column in table.columns if column.name not in (flag.name, time.name)]
    return [_without_placeholders(column) for column in others if _are_alike(column, time)]


def blank_rows(flag: Column, time: Column) -> np.ndarray:
    """The rows of those values of the flag for which the time is hardly ever given."""
    codes = codes_of(flag.values)
    sizes = np.bincount(codes)
    gaps = np.bincount(codes, np.isnan(time.values))
    is_blank = (sizes >= _FEWEST_CASES) & (gaps > _NEARLY_ALL * sizes)
    return np.asarray(is_blank[codes] & ~np.isnan(flag.values))


def _other_time(table: Table, flag: Column, time: Column) -> Column | None:
    """What gives the time where this one is blank; or beside a last contact, the event's date."""
    blank = blank_rows(flag, time)
    is_last_seen = is_named(time, "last_seen", "exit") and not is_named(time, "event")
    wanted = ("event",) if is_last_seen else ("last_seen", "exit")
    others = [other for other in _like(table, flag, time) if is_named(other, *wanted)]
    if not holds_dates(time):
        others = [other for other in others if is_named(other, "span", "unit", "units")]
    if blank.any():
        others = [other for other in others if np.isnan(other.values[blank]).mean() < 0.5]
    else:
        others = [other for other in others if is_last_seen and _is_only_for_some(flag, other)]
    return min(others, key=lambda c: (np.isnan(c.values[blank]).sum(), c.name), default=None)


def _is_only_for_some(flag: Column, time: Column) -> bool:
    """Is it blank for some values of the flag, and given for the others?"""
    blank = blank_rows(flag, time)
    given = ~np.isnan(time.values[~blank & ~np.isnan(flag.values)])
    return bool(blank.any() and given.any() and given.mean() > _NEARLY_ALL)


def _rest_of_name(column: Column, meaning: str) -> list[str]:
    words = (word for word in split(column.name) if word not in words_for("filler"))
    return [word for word in words if word not in words_for(meaning)]


def _is_named_entry(entry: Column, time: Column) -> bool:
    if holds_dates(time):
        return not is_named(entry, "birth", "event", "last_seen", "exit")
    if "age" in split(time.name) and "age" in split(entry.name):
        return split(entry.name) == ["age"] or is_named(entry, "entry", "origin")
    is_a_pair = _rest_of_name(entry, "entry") == _rest_of_name(time, "exit")
    return is_a_pair and is_named(entry, "entry") and is_named(time, "exit")


def _comes_before(entry: Column, times: Sequence[Column]) -> bool:
    start, *ends = _numbers(entry, *times)
    end = np.fmax.reduce(ends)
    lengths = (end - start)[~np.isnan(end)]
    if not len(lengths):
        return False
    return bool((lengths < 0).mean() <= SLIPS and (lengths > 0).mean() > 0.5)


def _likely_entry(table: Table, flag: Column, times: Sequence[Column]) -> Column | None:
    """By its name and its values. Of several, one that is called a start, and then the fullest."""
    time = times[0]

    def may_be_entry(other: Column) -> bool:
        if _is_named_entry(other, time):
            return True
        is_span = is_named(other, "span") and not other.labels
        return is_span and _are_intervals(table, other.values, time.values)

    def rank(entry: Column) -> tuple[bool, bool, int, str]:
        gaps = int(np.isnan(entry.values).sum())
        return not is_named(entry, "entry"), not is_named(entry, "origin"), gaps, entry.name

    entries = filter(may_be_entry, _like(table, flag, time))
    return min((entry for entry in entries if _comes_before(entry, times)), key=rank, default=None)


def _start_at_ends(start: np.ndarray, end: np.ndarray) -> bool:
    """Do many rows start together, and has every later start an end of its own to follow?"""
    later = start[start > np.fmin.reduce(start)]
    if not _CONTINUING < len(later) / len(start) < 1 - _CONTINUING:
        return False
    ends = Counter(end.tolist())
    return (Counter(later.tolist()) & ends).total() > (1 - SLIPS) * len(later)


def _are_intervals(table: Table, start: np.ndarray, end: np.ndarray) -> bool:
    """Do rows start where a subject's previous one has stopped, far more often than by chance?"""
    if _start_at_ends(start, end):
        return True
    by_chance = (start == np.roll(end, len(end) // 2)).mean()
    orders = (np.lexsort((start, subject.as_levels())) for subject in groupings(table)[:3])
    for order in (np.arange(len(end)), *orders):
        if (start[order][1:] == end[order][:-1]).mean() > _CONTINUING + 3 * by_chance:
            return True
    return False


def _entry(
    table: Table, flag: Column, times: Sequence[Column], stated: str | None
) -> Column | None:
    """A stated date is no start for a time in numbers, which counts from 0 already."""
    if stated is None:
        return _likely_entry(table, flag, times)
    if not stated:
        return None
    check_column(stated, table.names)
    entry = table.column(stated)
    if stated in [time.name for time in times] or (entry.labels and not holds_dates(entry)):
        raise InputError(
            f"Follow-up cannot start at '{stated}'. Choose another column of dates or of numbers."
        )
    return entry if _are_alike(entry, times[0]) else None


def read_duration(table: Table, flag: Column, time: Column, stated_entry: str | None) -> Duration:
    """Without a `stated_entry` it is detected. An empty name says that there is none."""
    if time.labels and not holds_dates(time):
        raise InputError(
            f"'{time.name}' holds text, so it cannot be the time to an event. Give a column with "
            "the length of follow-up, or with the date on which it ended."
        )
    time = _without_placeholders(time)
    other = _other_time(table, flag, time)
    times = [time, other] if other else [time]
    entry = _entry(table, flag, times, stated_entry)
    if holds_dates(time) and entry is None:
        raise InputError(
            f"'{time.name}' holds dates, and it is not clear when follow-up began. Name the column "
            "with that date (Counted from, or --entry), or give the length of follow-up."
        )
    columns = [*times, entry] if entry else times
    numbers = dict(zip(columns, _numbers(*columns), strict=True))
    end = numbers[time]
    if other:
        own, others = _length_of_unit(time), _length_of_unit(other)
        if own and others and not holds_dates(time):
            numbers[other] = numbers[other] * others / own
        first, second = (other, time) if is_named(other, "event") else (time, other)
        end = np.where(np.isnan(numbers[first]), numbers[second], numbers[first])
    duration = Duration(time.name, end, other.name if other else "")
    if entry is None:
        return duration
    start = numbers[entry]
    duration = duration._replace(entry=entry.name, is_in_days=holds_dates(time))
    if _are_intervals(table, start, end):
        return duration._replace(values=np.where(end > start, end, np.nan), starts=start)
    lengths = (end - start).round(9)
    backward = int((lengths < 0).sum())
    return duration._replace(values=np.where(lengths < 0, np.nan, lengths), backward=backward)
