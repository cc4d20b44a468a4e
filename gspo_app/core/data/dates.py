"""Dates as numbers of days."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

# A format, and whether the day comes first. The earlier wins a tie.
_FORMS = [("ISO8601", False), (None, False), (None, True)]
_FORMS += [(form, False) for form in ("%y/%m/%d", "%y-%m-%d", "%b-%y", "%b %y", "mixed")]


def _unevenness(days: np.ndarray) -> tuple[int, float]:
    gaps = np.diff(np.unique(days[~np.isnan(days)]))
    return int(np.isnan(days).sum()), float(gaps.max(initial=0) / gaps.min(initial=np.inf))


def read_days(
    labels: Sequence[str], forms: Sequence[tuple[str | None, bool]] = _FORMS
) -> np.ndarray:
    """NaN for what is no date. Of the ways to read them, that with the most even steps wins."""
    import pandas as pd

    texts = pd.Series(labels, dtype=object)
    readings = []
    for form, day_first in forms:
        if form == "mixed" and not all(np.isnan(days).any() for days in readings):
            break  # it reads each date by itself, and so may swap day and month in some
        with warnings.catch_warnings(action="ignore"):  # of a format that it had to guess
            dates = pd.to_datetime(texts, "coerce", day_first, utc=True, format=form)
        moments = dates.dt.tz_localize(None).to_numpy().astype("datetime64[us]")
        readings.append(np.where(np.isnat(moments), np.nan, moments.astype(np.int64) / 86_400e6))
        if form == "ISO8601" and not np.isnan(readings[0]).any():
            break
    return min(readings, key=_unevenness)
