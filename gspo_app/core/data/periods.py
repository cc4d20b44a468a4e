"""Months, quarters and weeks as statistical offices write them, counted from the year 0."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Sequence

import numpy as np

from gspo_app.core.words import split, vocabulary

_YEARS = range(1000, 2200)
_PARTS = {"month": 12, "quarter": 4, "half": 2, "week": 53}
_ENDINGS = frozenset("st nd rd th er e o".split())  # of 1st and 1er


@functools.cache
def _months() -> dict[str, int]:
    entries = enumerate(vocabulary("rows")["months"].entries, 1)
    return {word: number for number, entry in entries for word in entry.split("/")}


def _count(year: int, part: int, parts: int) -> float | None:
    if not 1 <= part <= parts:
        return None
    if parts < _PARTS["week"]:
        return year * parts + part - 1
    return datetime.date.fromisocalendar(year, 1, 1).toordinal() // 7 + part - 1


def _period(label: str) -> tuple[int, float | None]:
    """Into how many parts it cuts the year, and which it is."""
    known = vocabulary("rows")
    words = [w for w in split(label) if w not in _ENDINGS | {"de", "of"}]
    numbers = sorted((word for word in words if word.isdecimal()), key=len)
    marks = [word for word in words if not word.isdecimal()]
    if len(marks) > 1 or not numbers or len(numbers[-1]) not in (2, 4):
        return 0, None
    year = int(numbers[-1])
    if marks and marks[0] in _months() and len(numbers) == 1:
        if year < 100:
            year += 2000 if year < 50 else 1900
        return 12, _count(year, _months()[marks[0]], 12)
    parts = next((n for kind, n in _PARTS.items() if known[kind].any_of(marks)), 0) if marks else 12
    if year not in _YEARS or len(numbers) != 2 or len(numbers[0]) > 2 or not parts:
        return 0, None
    return parts, _count(year, int(numbers[0]), parts)


def read_periods(labels: Sequence[str]) -> list[float] | None:
    """If all are periods of one length: 2011M01, Q3 2011, 2019-W02, März 2011 or 2011/12."""
    pairs = [split(label) for label in labels[:400]]
    if all(len(p) == 2 and "".join(p).isdecimal() and len(p[0]) == 4 for p in pairs):
        if all((int(a) + 1) % 100 == int(b) % 100 for a, b in pairs) and len(pairs) == len(labels):
            return [float(a) for a, _ in pairs]  # years of school or of accounts
    periods = []
    for label in labels:
        periods.append(_period(label))
        if periods[-1][1] is None or periods[-1][0] != periods[0][0]:
            return None
    return [float(count or 0) for _, count in periods]


def _counted(years: np.ndarray, parts: np.ndarray, whole: int) -> np.ndarray | None:
    """If both are whole numbers in their ranges."""
    if np.abs([years - years.round(), parts - parts.round()]).max() > 1e-4:
        return None
    pairs = zip(years.round().tolist(), parts.round().tolist(), strict=True)
    counts = [_count(int(y), int(p), whole) if 1800 <= y < 2100 else None for y, p in pairs]
    return None if None in counts else np.array(counts, dtype=np.float64)


def month_dot_year(levels: np.ndarray) -> np.ndarray | None:
    """1.2011 to 12.2020, which read as decimals."""
    is_near = 1 < len(levels) < 4000 and 1 < levels.min() and levels.max() < 13
    return _counted(levels % 1 * 10_000, levels // 1, 12) if is_near else None


def coded_periods(levels: np.ndarray) -> np.ndarray | None:
    """The distinct numbers of a column of times, if they are codes such as 201101 or 2011.4."""
    if (months := month_dot_year(levels)) is not None or not 1 < len(levels) < 100_000:
        return months
    for scale, digits in ((1, 10), (1, 100), (10, 10), (100, 100)):
        years = levels // scale
        parts = (levels / scale - years) * digits
        if len(np.unique(years)) < 2 or np.abs(levels).max() > 1e7:
            continue
        if digits == 10:
            wholes = [4]
        elif parts.max() < 12.5 or parts.max() > 50:
            wholes = [4, 12, 53]
        else:
            continue
        for whole in wholes:
            if (counts := _counted(years, parts, whole)) is not None:
                return counts
    return None
