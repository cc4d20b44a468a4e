"""Dates as numbers of days."""

from __future__ import annotations

import re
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
    readings: list[np.ndarray] = []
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


def _scatter(days: np.ndarray) -> tuple[int, int, int]:
    """Days taken for years spread over decades, and days taken for months leave some unused."""
    known = days[~np.isnan(days)].astype(np.int64).astype("datetime64[D]")
    months = known.astype("datetime64[M]").astype(np.int64)
    years = int(np.ptp(months // 12)) if len(months) else 0
    return len(days) - len(known), years, -len(np.unique(months % 12))


def read_loose_days(labels: Sequence[str]) -> np.ndarray:
    """As `read_days`, for dates that follow no rhythm, such as those of patients' visits."""
    slashed = [re.sub(r"[-.]", "/", label) for label in labels]
    if not all(re.fullmatch(r"\d\d?/\d\d?/\d\d(\d\d)?", text) for text in slashed[:20]):
        return read_days(labels)
    forms = "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%y/%m/%d"
    return min((read_days(slashed, [(form, False)]) for form in forms), key=_scatter)


def may_be_digit_dates(low: float, high: float) -> bool:
    """Do numbers between these look like 20190312?"""
    return bool(18e6 < low and high < 21e6)


def read_digit_dates(numbers: np.ndarray) -> np.ndarray:
    return read_days([f"{number:.0f}" for number in numbers], [("%Y%m%d", False)])
