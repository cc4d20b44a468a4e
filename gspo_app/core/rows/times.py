"""A column of times as steps, in which the next row of a series is about 1 later."""

from __future__ import annotations

import re

import numpy as np

from gspo_app.core.data.column import DATE, ORDINAL, Column
from gspo_app.core.data.dates import may_be_digit_dates, read_days, read_digit_dates
from gspo_app.core.data.periods import coded_periods, read_periods
from gspo_app.core.errors import InputError, listing

_SLACK = 0.25  # of a step: months differ in length, and clocks jitter
_NUMBERED = re.compile(r"(\D*?)((?:(?<![^\W\dtT])[-+])?\d+)(\D*)")  # a sign in t-3, but not wave-3


def _without_days_off(days: np.ndarray) -> np.ndarray:
    """In daily data that never has one or two days of the week, the next day follows them."""
    if len(days) < 11 or np.isnan(days).any():
        return days
    whole = np.rint(days - days.min()).astype(np.int64)
    worked = np.bincount(whole % 7, minlength=7) > 0
    if np.abs(days - days.min() - whole).max() > 0.1 or worked.sum() not in (5, 6):
        return days
    if np.median(np.diff(np.unique(whole))) > 1:
        return days
    return (whole // 7 * worked.sum() + np.cumsum(worked)[whole % 7]).astype(np.float64)


def _from_numbers(values: np.ndarray) -> np.ndarray:
    """They may be codes for dates or periods, which jump at the end of a month or a year."""
    seen = ~np.isnan(values)
    times = values.copy()
    levels, places = np.unique(values[seen], return_inverse=True)
    counted = coded_periods(levels)
    if counted is None and len(levels) > 1 and may_be_digit_dates(levels[0], levels[-1]):
        days = read_digit_dates(levels)
        counted = None if np.isnan(days).any() else _without_days_off(days)
    if counted is not None:
        times[seen] = counted[places]
    return times


def read_times(column: Column) -> np.ndarray:
    """Numbers, dates, periods, numbered texts such as "wave 3", or levels in an order."""
    if not column.labels:
        return _from_numbers(column.values)
    if periods := read_periods(column.labels):
        return column.by_label(periods)
    if column.declared == ORDINAL:
        return column.values
    parts = [_NUMBERED.fullmatch(label) for label in column.labels]
    if column.declared != DATE and len({part and (part[1], part[3]) for part in parts}) == 1:
        if all(parts):
            return column.by_label(float(part[2]) for part in parts if part)
    days = _without_days_off(read_days(column.labels))
    if np.isnan(days).any():
        unread = [label for label, day in zip(column.labels, days, strict=True) if np.isnan(day)]
        raise InputError(
            f"The order in time of {listing(unread, 3)} in '{column.name}' is not known. Use "
            "numbers or dates, or put its levels in order (Edit Variable, or --order)."
        )
    return column.by_label(days)


def to_steps(times: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """`times` rise within each subject. The step is their usual distance."""
    gaps = np.diff(times)[np.diff(subjects) == 0]
    if not len(gaps):
        return np.zeros(len(times))
    sizes, counts = np.unique(gaps, return_counts=True)
    step = sizes[counts.argmax()] if 4 * counts.max() >= len(gaps) else np.median(gaps)
    usual = gaps[np.abs(gaps / step - 1) <= _SLACK]
    return (times - times.min()) / (usual.mean() if len(usual) else step)


def follows(steps: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """For each row but the first: is it the next step of the row before it?"""
    return (np.abs(np.diff(steps) - 1) <= _SLACK) & (np.diff(subjects) == 0)
