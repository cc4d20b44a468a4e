"""A column of times as steps, in which the next row of a series is about 1 later."""

from __future__ import annotations

import re
import warnings

import numpy as np

from gspo_app.core.data.table import DATE, ORDINAL, Column
from gspo_app.core.errors import InputError, listing

_SLACK = 0.25  # of a step: months differ in length, and clocks jitter
_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")


def _unevenness(days: np.ndarray) -> tuple[int, float]:
    gaps = np.diff(np.unique(days[~np.isnan(days)]))
    return int(np.isnan(days).sum()), float(gaps.max(initial=0) / gaps.min(initial=np.inf))


def _dates(labels: tuple[str, ...]) -> np.ndarray:
    """In days. Whether the day or the month comes first is told by which gives even steps."""
    import pandas as pd

    texts, readings = pd.Series(labels, dtype=object), []
    for form, day_first in (("ISO8601", False), (None, False), (None, True), ("mixed", False)):
        with warnings.catch_warnings(action="ignore"):  # of a format that it had to guess
            dates = pd.to_datetime(texts, "coerce", day_first, utc=True, format=form)
        readings.append(((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy())
        if form == "ISO8601" and not np.isnan(readings[0]).any():
            break
    days = min(readings, key=_unevenness)
    if len(days) > 10 and (days == np.floor(days)).all():
        dates = days.astype(np.int64).astype("datetime64[D]")
        if np.is_busday(dates).all():  # then Monday follows Friday
            return np.busday_count(dates.min(), dates).astype(np.float64)
    return days


def read_times(column: Column) -> np.ndarray:
    """Numbers, dates, numbered texts such as "wave 3", or levels in an order."""
    if not column.labels or column.declared == ORDINAL:
        return column.values
    parts = [_NUMBERED.fullmatch(label) for label in column.labels]
    if column.declared != DATE and len({part and (part[1], part[3]) for part in parts}) == 1:
        if all(parts):
            return column.by_label(float(part[2]) for part in parts if part)
    days = _dates(column.labels)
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
